// The forms of pending plans: the entry follows what is typed, and what is typed is not lost.

import { Drafts } from "./drafts.js";
import { unask } from "./questions.js";

const TYPING_PAUSE_MS = 150;
const PROBLEM_PAUSE_MS = 750;

const fieldsOf = (form) => [...form.querySelectorAll("input, select")];
// Not the field's name, which is its place among the orders, and changes if the editor moves one.
// A field with no aria-label lies in a label, after its text.
const labelOf = (field) => field.getAttribute("aria-label") ?? field.labels[0].firstChild.textContent.trim();
const defaultOf = (field) => field.defaultValue ?? field.options[0].value;
const typedIn = (form) => fieldsOf(form).filter((field) => field.value !== defaultOf(field));
const planOf = (form, place) => ({
  digest: form.dataset.digest,
  title: form.dataset.title,
  place,
  orders: [...form.querySelectorAll("[data-trade]")].map((row) => [row.dataset.trade, fieldsOf(row).map(defaultOf).join(" ")]),
});
const listed = (typed) => typed.map(([label, value]) => `${label}: ${value}`).join("; ");
const news = (text) => Object.assign(document.createElement("p"), { className: "la-box la-news", role: "alert", textContent: text });

/** What to say of a form whose plan has changed since something was typed for it. */
function carriedNews(form, typed) {
  const labels = fieldsOf(form).map(labelOf);
  const unused = Object.entries(typed).filter(([label]) => !labels.includes(label));
  const used = typedIn(form).map((field) => [labelOf(field), field.value + (defaultOf(field) && `, not the entry’s ${defaultOf(field)}`)]);
  return [
    "The ledger has changed here.",
    used.length ? `Check that what you typed before still fits. ${listed(used)}.` : "",
    unused.length ? `This has no field now, and is left out: ${listed(unused)}.` : "",
  ].join(" ");
}

function doubtfulNews(drafts) {
  const typed = listed(drafts.flatMap((draft) => Object.entries(draft.typed)));
  return `What you typed before the ledger changed may be for another plan, so it is left out. Type it again if it is for this one. ${typed}.`;
}

export class PendingForms {
  #page;
  #timers = new WeakMap();
  #drafts = new Drafts();
  /** What was typed for plans that have gone, by their ids. It is shown until they are back. */
  #notes = new Map();

  constructor(page) {
    this.#page = page;
  }

  get #forms() {
    return [...this.#page.root.querySelectorAll("#la-pending form:has([data-action])")];
  }

  /** The fields that differ from the entry, as the server reads them. */
  numbers(form) {
    const read = ({ name, value }) => [name, this.#page.numbers.read(value, !name.startsWith("total"))];
    return Object.fromEntries(typedIn(form).map(read));
  }

  /** Put back what was typed, and say so where that is in doubt. */
  restore() {
    const forms = this.#forms;
    const { found, missed } = this.#drafts.follow(forms.map(planOf), JSON.parse(this.#page.root.querySelector("#la-ledger").dataset.ledger));
    forms.forEach((form, k) => {
      const { id, typed, carried, doubtful } = found[k];
      form.dataset.plan = id;
      this.#notes.delete(id);
      for (const field of fieldsOf(form)) field.value = typed[labelOf(field)] ?? field.value;
      if (typedIn(form).length) this.changed(form);
      const text = carried ? carriedNews(form, typed) : doubtful.length && doubtfulNews(doubtful);
      if (text) form.querySelector(".la-review").before(news(text));
    });
    for (const { id, title, typed } of missed.filter((draft) => !this.#notes.has(draft.id))) {
      const note = news(`“${title}” is no longer listed as it was, so check what the ledger has. You had typed ${listed(Object.entries(typed))}.`);
      this.#notes.set(id, note);
      // Once the cursor is back in its place, which scrolls too.
      setTimeout(() => note.scrollIntoView({ block: "center" }));
    }
    this.#page.root.prepend(...this.#notes.values());
  }

  /** Forget what was typed for a plan that is confirmed or removed. */
  forget(form) {
    this.#drafts.forget(form.dataset.digest);
  }

  changed(form) {
    unask(form);
    const typed = typedIn(form);
    for (const field of fieldsOf(form)) field.classList.toggle("la-typed", typed.includes(field));
    const values = Object.fromEntries(typed.map((field) => [labelOf(field), field.value]));
    this.#drafts.update(form.dataset.digest, fieldsOf(form).map(labelOf), values);
    form.querySelector(".la-review").setAttribute("aria-busy", "true");
    this.#later(form, TYPING_PAUSE_MS, () => this.#review(form));
  }

  async #review(form) {
    const [slot, turn] = [form.querySelector(".la-review"), this.#timers.get(form)];
    const body = { token: form.querySelector("[data-token]").dataset.token, numbers: this.numbers(form) };
    const { html, problem } = await this.#page.ask("review", body).catch(() => ({ problem: "Fava did not answer." }));
    if (turn !== this.#timers.get(form)) return;
    const draw = () => {
      // A button that moves while it is held down would lose the press.
      if (this.#page.root.querySelector("button:active")) return this.#later(form, TYPING_PAUSE_MS, draw);
      slot.innerHTML = html ?? '<p class="la-box la-problem"></p>';
      if (problem) slot.firstChild.textContent = problem;
      slot.removeAttribute("aria-busy");
    };
    // A problem waits, since what is being typed is probably not finished.
    this.#later(form, problem ? PROBLEM_PAUSE_MS : 0, draw);
  }

  #later(form, delay, task) {
    clearTimeout(this.#timers.get(form));
    this.#timers.set(form, setTimeout(() => form.isConnected && task(), delay));
  }
}
