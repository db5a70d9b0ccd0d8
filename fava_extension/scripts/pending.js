// The forms of pending plans: the entry follows what is typed, and what is typed is not lost.

import { unask } from "./questions.js";

const TYPING_PAUSE_MS = 150;
const PROBLEM_PAUSE_MS = 750;

const fieldsOf = (form) => [...form.querySelectorAll("input, select")];
// Not the field's name, which is its place among the orders, and changes if the editor moves one.
const labelOf = (field) => field.getAttribute("aria-label") ?? field.name;
const defaultOf = (field) => field.defaultValue ?? field.options[0].value;
const typedIn = (form) => fieldsOf(form).filter((field) => field.value !== defaultOf(field));

export class PendingForms {
  #page;
  #timers = new WeakMap();
  /** For each plan by its digest: its title, and what was typed by label. */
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
   * Put back what was typed. If one plan has gone and one is new, the editor has changed that plan.
   * Unless that happened just now, it has to have kept its date and narration too.
   */
  restore(redrawn) {
    const forms = this.#forms;
    const gone = Object.keys(this.#drafts).filter((digest) => !forms.some(({ dataset }) => dataset.digest === digest));
    const fresh = forms.filter(({ dataset }) => !(dataset.digest in this.#drafts));
    for (const form of fresh) {
      const alone = redrawn && gone.length === 1 && fresh.length === 1 && !this.#drafts[gone[0]].unseen;
      const same = gone.filter((digest) => alone || this.#drafts[digest]?.title === form.dataset.title);
      const twins = fresh.filter(({ dataset }) => dataset.title === form.dataset.title);
      if (same.length === 1 && twins.length === 1) {
        this.#drafts[form.dataset.digest] = this.#drafts[same[0]];
        delete this.#drafts[same[0]];
      }
    }
    for (const form of forms) {
      const typed = this.#drafts[form.dataset.digest]?.typed ?? {};
      for (const field of fieldsOf(form)) field.value = typed[labelOf(field)] ?? field.value;
    }
    for (const form of forms) if (typedIn(form).length) this.changed(form);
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
      return { title: form.dataset.title, typed: Object.fromEntries([...hidden, ...typed]) };
    };
    const faulty = this.#page.root.querySelector("#la-faulty");
    const unseen = Object.entries(faulty ? this.#drafts : {}).map(([digest, old]) => [digest, { ...old, unseen: true }]);
    const seen = this.#forms.map((form) => [form.dataset.digest, draft(form)]);
    const wanted = ([digest, { typed, unseen }]) => digest !== except?.dataset.digest && (!unseen || Object.keys(typed).length);
    this.#drafts = Object.fromEntries([...unseen, ...seen].filter(wanted));
    try {
      sessionStorage.setItem(this.#store, JSON.stringify(this.#drafts));
    } catch {
      // Without storage, they last as long as the page.
    }
  }
}
