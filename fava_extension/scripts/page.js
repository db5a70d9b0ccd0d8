// The page: the plan follows the form, and the trial and the other sections follow the plan.

import { actions } from "./actions.js";
import { followCursor } from "./chart.js";
import { FILTERS, Form } from "./form.js";
import { Numbers } from "./numbers.js";
import { ask, oneAtATime } from "./server.js";
import { Sorter } from "./sort.js";

const TYPING_PAUSE_MS = 120;
// Errors and trials wait longer, since what is being typed is probably not finished.
const LONG_PAUSE_MS = 900;

/** The state as the last page was given it, and as it was left. */
let previous;

function part(params, filters) {
  const kept = [...params].filter(([name]) => FILTERS.includes(name) === filters && name !== "added");
  return new URLSearchParams(kept).toString();
}

/**
 * Without the Navigation API, Fava's router does not see a URL that we replace. A change of filter
 * then brings back the URL that it last loaded, and what was typed since has to be put back.
 */
function restoreTyped() {
  const url = new URL(location.href);
  const [given, filters] = [part(url.searchParams, false), part(url.searchParams, true)];
  const same = previous?.path === url.pathname;
  if (same && previous.given === given && previous.filters !== filters && previous.typed !== given) {
    url.search = [filters, previous.typed].filter(Boolean).join("&");
    history.replaceState(history.state, "", url);
  }
  const stale = same && previous.typed !== previous.given;
  const known = same && previous.filters === filters && previous.typed === given ? previous.given : given;
  previous = { path: url.pathname, given: known, filters, typed: part(url.searchParams, false) };
  return stale;
}

/** The values of the parameters that a section depends on. */
function keyOf(section) {
  const params = new URLSearchParams(location.search);
  return section.dataset.on.split(" ").map((name) => params.getAll(name)).join("|");
}

class Page {
  /** Counts the changes to the form. Only the answer to the last one is shown. */
  turn = 0;
  #timer;
  #pausedAt = 0;
  #drawn = new Map();

  constructor(root) {
    this.root = root;
    this.numbers = new Numbers(root.dataset);
    this.form = new Form(root.querySelector("#la-form"), this.numbers);
    this.result = root.querySelector("#la-result");
    this.sorter = new Sorter(root, this.numbers);
    this.check = oneAtATime(() => this.#check());
    this.follow = oneAtATime(() => this.#follow());

    root.addEventListener("input", ({ target }) => target.form === this.form.element && this.changed(target));
    root.addEventListener("submit", (event) => {
      event.preventDefault();
      if (event.target === this.form.element) this.changed();
    });
    root.addEventListener("click", ({ target }) => {
      const button = target.closest("[data-action]");
      if (button) actions[button.dataset.action](this, button);
    });
    // Fava swaps the textarea for an editor, some time later and without its label.
    new MutationObserver(() => {
      this.result.querySelector(".cm-content")?.setAttribute("aria-label", "Transaction");
    }).observe(this.result, { childList: true, subtree: true });

    for (const section of root.querySelectorAll("[data-drawn]")) this.#drawn.set(section, keyOf(section));
    const { amount } = this.form.element.elements;
    const typedEarly = amount && amount.value !== amount.defaultValue;
    const stale = restoreTyped();
    this.form.fill(new URLSearchParams(location.search));
    if (!amount) return;
    if (typedEarly || stale) this.changed(typedEarly ? amount : undefined);
    else this.#afterPlan();
    if (!document.activeElement?.closest("header") && matchMedia("(pointer: fine)").matches) {
      amount.focus({ preventScroll: true });
      amount.setSelectionRange(amount.value.length, amount.value.length);
    }
  }

  changed(field) {
    this.form.agree(field);
    this.form.summarise();
    if (!this.form.element.elements.amount) return;
    const url = this.form.url();
    history.replaceState(history.state, "", url);
    previous.typed = part(url.searchParams, false);
    this.#pausedAt = performance.now() + (field?.type === "text" ? LONG_PAUSE_MS : 0);

    // The plan on the screen is no longer the one asked for, so it may not be copied or added.
    this.result.setAttribute("aria-busy", "true");
    for (const button of this.result.querySelectorAll("[data-action]")) button.disabled = true;
    const turn = ++this.turn;
    this.#later(TYPING_PAUSE_MS, () => this.#refresh(turn));
  }

  show({ html, beside, warnings, currency }) {
    this.result.innerHTML = html;
    this.result.removeAttribute("aria-busy");
    this.root.querySelector("#la-currency").textContent = currency;
    this.root.querySelector("#la-spoken").textContent = this.result.querySelector("h2")?.textContent ?? "";
    this.form.showMessages(beside, warnings);
    this.sorter.apply();
    this.#afterPlan();
  }

  #later(delay, task) {
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => this.root.isConnected && task(), delay);
  }

  #afterPause(task) {
    this.#later(this.#pausedAt - performance.now(), task);
  }

  async #refresh(turn) {
    const unreachable = this.root.querySelector("#la-unreachable").innerHTML;
    const update = await ask("plan").catch(() => ({ html: unreachable, beside: {}, warnings: {}, currency: "" }));
    if (turn !== this.turn) return;
    const { portfolio, ...slips } = update.beside;
    if (Object.keys({ ...slips, ...update.warnings }).length) this.#afterPause(() => this.show(update));
    else this.show(update);
  }

  #afterPlan() {
    this.#afterPause(() => {
      this.check();
      this.follow();
    });
  }

  /** Have the plan that is shown tried on the ledger. */
  async #check() {
    const slot = this.result.querySelector("#la-verdict[aria-busy]");
    if (!slot || this.result.hasAttribute("aria-busy")) return;
    const { checked, token, html } = await ask("check").catch(() => ({}));
    if (!slot.isConnected) return;
    slot.removeAttribute("aria-busy");
    if (token !== slot.dataset.token) {
      slot.textContent = "This transaction could not be tried on the ledger. Press Enter to try again.";
      return;
    }
    slot.innerHTML = html;
    for (const part of this.result.querySelectorAll("[data-needs-trial]")) part.hidden = !checked;
  }

  /** Bring each section up to date whose parameters have changed since it was drawn. */
  async #follow() {
    for (const section of this.root.querySelectorAll("[data-section]")) {
      const key = keyOf(section);
      if (this.#drawn.get(section) === key || !this.root.isConnected) continue;
      const { html } = await ask(section.dataset.section);
      const open = [...section.querySelectorAll("details[open]")].map(({ id }) => id);
      section.innerHTML = html;
      this.#drawn.set(section, key);
      for (const id of open) section.querySelector(`#${id}`)?.setAttribute("open", "");
      for (const group of section.querySelectorAll("[data-readings]")) followCursor(group);
      if (section.querySelector("[data-of]")) this.form.fillLists(new URLSearchParams(location.search));
    }
  }
}

export function start(root) {
  new Page(root);
}
