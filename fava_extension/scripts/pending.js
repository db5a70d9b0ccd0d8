// The forms of pending plans: the entry follows what is typed, and what is typed is not lost.

import { say, unask } from "./questions.js";

const TYPING_PAUSE_MS = 150;
const PROBLEM_PAUSE_MS = 750;
const KEPT = "This entry has changed. Its fields still have what you typed before: check that it fits.";

const fieldsOf = (form) => [...form.querySelectorAll("input, select")];
// Not the field's name, which is its place among the orders, and changes if the editor moves one.
const labelOf = (field) => field.getAttribute("aria-label") ?? field.name;
const defaultOf = (field) => field.defaultValue ?? field.options[0].value;
const typedIn = (form) => fieldsOf(form).filter((field) => field.value !== defaultOf(field));
const marksOf = (form) => ({
  title: form.dataset.title,
  orders: [...form.querySelectorAll(".la-fills input")].map((field) => [labelOf(field), field.defaultValue]).join(),
});

export class PendingForms {
  #page;
  #timers = new WeakMap();
  /** For each plan by its digest: its title and orders, and what was typed by label. */
  #drafts;
  #store = `lazyalloc ${location.pathname}`;

  constructor(page) {
    this.#page = page;
    try {
      this.#drafts = JSON.parse(sessionStorage.getItem(this.#store)) ?? {};
    } catch {
      this.#drafts = {};
    }
  }

  get #forms() {
    return [...this.#page.root.querySelectorAll("#la-pending form:has([data-action])")];
  }

  /** The fields that differ from the entry, as the server reads them. */
  numbers(form) {
    const read = ({ name, value }) => [name, this.#page.numbers.read(value, !name.startsWith("total"))];
    return Object.fromEntries(typedIn(form).map(read));
  }

  /**
   * Put back what was typed. A plan that is new is taken for one that has gone, as the editor has
   * changed it, if it has that one's date and narration, or else its units and prices. One that was
   * confirmed or removed on the page, in whichever tab, has no successor.
   */
  restore() {
    const forms = this.#forms;
    const settled = this.#page.root.querySelector("#la-ledger").dataset.settled.split(" ");
    const accounted = [...settled, ...forms.map(({ dataset }) => dataset.digest)];
    const gone = Object.keys(this.#drafts).filter((digest) => !accounted.includes(digest));
    const fresh = forms.filter(({ dataset }) => !(dataset.digest in this.#drafts));
    const edited = [];
    for (const markOf of [({ title }) => title, ({ orders }) => orders]) {
      for (const form of fresh.filter((each) => !edited.includes(each))) {
        const mark = markOf(marksOf(form));
        const same = gone.filter((digest) => markOf(this.#drafts[digest] ?? {}) === mark);
        if (!mark || same.length !== 1 || fresh.filter((each) => markOf(marksOf(each)) === mark).length > 1) continue;
        this.#drafts[form.dataset.digest] = this.#drafts[same[0]];
        delete this.#drafts[same[0]];
        edited.push(form);
      }
    }
    for (const form of forms) {
      const typed = this.#drafts[form.dataset.digest]?.typed ?? {};
      for (const field of fieldsOf(form)) field.value = typed[labelOf(field)] ?? field.value;
    }
    for (const form of forms.filter((each) => typedIn(each).length)) {
      this.changed(form);
      if (edited.includes(form)) say(form.querySelector("[data-action]"), KEPT);
    }
    this.#save();
  }

  /** Forget what was typed for a plan that is confirmed or removed. */
  forget(form) {
    this.#save(form);
  }

  changed(form) {
    unask(form);
    const typed = typedIn(form);
    for (const field of fieldsOf(form)) field.classList.toggle("la-typed", typed.includes(field));
    this.#save();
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

  /** A mistake in the ledger can hide a plan or its fields. What was typed there waits for them. */
  #save(except) {
    const draft = (form) => {
      const shown = fieldsOf(form).map(labelOf);
      const hidden = Object.entries(this.#drafts[form.dataset.digest]?.typed ?? {}).filter(([label]) => !shown.includes(label));
      const typed = typedIn(form).map((field) => [labelOf(field), field.value]);
      return { ...marksOf(form), typed: Object.fromEntries([...hidden, ...typed]) };
    };
    const faulty = this.#page.root.querySelector("#la-ledger[data-faulty]");
    const waiting = Object.entries(faulty ? this.#drafts : {}).filter(([, { typed }]) => Object.keys(typed).length);
    const drafts = [...waiting, ...this.#forms.map((form) => [form.dataset.digest, draft(form)])];
    this.#drafts = Object.fromEntries(drafts.filter(([digest]) => digest !== except?.dataset.digest));
    try {
      sessionStorage.setItem(this.#store, JSON.stringify(this.#drafts));
    } catch {
      // Without storage, they last as long as the page.
    }
  }
}
