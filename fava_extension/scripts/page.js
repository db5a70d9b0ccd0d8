// The page: the plan follows the form, and the trial and the other sections follow the plan.

import { actions } from "./actions.js";
import { followCursor } from "./chart.js";
import { FILTERS, Form } from "./form.js";
import { keep } from "./keep.js";
import { Numbers } from "./numbers.js";
import { PendingForms } from "./pending.js";
import { goOn, onKey } from "./keyboard.js";
import { isEcho } from "./questions.js";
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

/** The values of the parameters that a section depends on. `joined` are the funds that get a first target. */
function keyOf(section) {
  const params = new URLSearchParams(location.search);
  for (const { value, dataset } of document.querySelectorAll('#la-targets [data-of="target"]:not([data-empty])')) {
    if (value.trim()) params.append("joined", dataset.key);
  }
  return section.dataset.on.split(" ").map((name) => params.getAll(name)).join("|");
}

class Page {
  /** Counts the changes to the form. Only the answer to the last one is shown. */
  turn = 0;
  /** The writes that are under way. The page is not drawn anew under one, or under a press. */
  writes = 0;
  #pressed = false;
  /** The state of the ledger's files in the last answer. */
  #heard;
  #redrawing = Promise.resolve();
  #timer;
  #pausedAt = 0;
  #goesOn = false;
  #drawn = new Map();

  constructor(root) {
    this.root = root;
    this.#heard = root.dataset.state;
    this.numbers = new Numbers(root.dataset);
    this.sorter = new Sorter(root, this.numbers);
    this.pending = new PendingForms(this);
    this.check = oneAtATime(() => this.#check());
    this.follow = oneAtATime(() => this.#follow());
    this.#listen();

    const amount = root.querySelector("#la-amount");
    const typedEarly = amount && amount.value !== amount.defaultValue;
    const stale = restoreTyped();
    this.#takeOver();
    root.dataset.ready = "";
    if (!amount) return;
    if (typedEarly || stale) this.changed(typedEarly ? amount : undefined);
    else this.#afterPlan();
    if (!document.activeElement?.closest("header, #la-pending") && matchMedia("(pointer: fine)").matches) {
      amount.focus({ preventScroll: true });
      amount.setSelectionRange(amount.value.length, amount.value.length);
    }
  }

  #listen() {
    const { root } = this;
    root.addEventListener("input", ({ target }) => {
      // A ticker changes no plan until it is added, but the URL keeps it.
      if (target.closest(".la-new")) history.replaceState(history.state, "", this.form.url());
      else if (target.form === this.form.element) this.changed(target);
      else if (target.form?.dataset.digest) this.pending.changed(target.form);
    });
    root.addEventListener("submit", (event) => {
      event.preventDefault();
      if (event.target === this.form.element) this.changed();
    });
    root.addEventListener("keydown", (event) => onKey(this, event));
    // This event does not bubble.
    root.addEventListener("toggle", ({ target }) => this.#toggled(target), true);
    root.addEventListener("click", (event) => {
      const button = event.target.closest("[data-action]");
      if (button && !isEcho(event)) actions[button.dataset.action](this, button);
    });
    root.addEventListener("pointerdown", ({ target }) => (this.#pressed = Boolean(target.closest("button"))));
    // Fava swaps the textarea for an editor, some time later and without its label.
    new MutationObserver(() => {
      this.result.querySelector(".cm-content")?.setAttribute("aria-label", "Transaction");
    }).observe(root, { childList: true, subtree: true });

    const listening = new AbortController();
    const on = (type, task) => addEventListener(type, () => (root.isConnected ? task() : listening.abort()), listening);
    const release = () => {
      this.#pressed = false;
      this.catchUp();
    };
    on("pointerup", () => setTimeout(release));
    on("pointercancel", release);
    // Back from the editor.
    on("focus", () => this.ask("state").catch(() => {}));
  }

  #toggled(panel) {
    if (panel.id === "la-brokers" && this.#isStale()) this.changed();
    // Beside the plan the panels scroll by themselves, and one that is opened comes to their top.
    const panels = panel.closest(".la-panels");
    if (panels && panel.open && panel.contains(document.activeElement)) {
      panels.scrollTop = panel.offsetTop;
      document.activeElement.scrollIntoView({ block: "nearest" });
    }
  }

  /** Whether the URL lags behind the Brokers panel, which the plan follows while it is open. */
  #isStale() {
    const tried = (url) => String(new URL(url).searchParams.getAll("setting").sort());
    return tried(this.form.url()) !== tried(location.href);
  }

  /** Take over a drawing of the page, and show the URL's state in its form. */
  #takeOver() {
    const { root } = this;
    this.form = new Form(root.querySelector("#la-form"), this.numbers);
    this.result = root.querySelector("#la-result");
    this.form.fill(new URLSearchParams(location.search));
    this.#drawn = new Map([...root.querySelectorAll("[data-drawn]")].map((section) => [section, keyOf(section)]));
    this.pending.restore();
  }

  /**
   * Ask the server after something that the user did. If the ledger has changed, the page is drawn
   * anew. What is asked in the background does not do that, or a plan could change under a click.
   */
  async ask(name, body, query) {
    const answer = await ask(name, body, query);
    this.#heard = answer.state ?? this.#heard;
    this.catchUp();
    return answer;
  }

  /** Resolves once the page shows the ledger as it was last heard of, as far as that can be done. */
  catchUp() {
    this.#redrawing = this.#redrawing.then(() => this.#redraw()).catch(() => {});
    return this.#redrawing;
  }

  async #redraw() {
    const { root, turn } = this;
    const busy = () => this.writes || this.#pressed || !root.isConnected;
    if (this.#heard === root.dataset.state || busy()) return;
    const { html, state } = await ask("page");
    if (busy()) return;
    const drawing = document.createElement("template");
    drawing.innerHTML = html;
    const [restore, notice] = [keep(root), root.querySelector("#la-notice")];
    root.innerHTML = drawing.content.querySelector("#lazyalloc").innerHTML;
    if (notice) root.prepend(notice);
    this.#heard = root.dataset.state = state;
    this.#takeOver();
    restore();
    this.form.summarise();
    this.sorter.apply();
    if (turn === this.turn) this.#afterPlan();
    else this.changed();
  }

  /** Show a message that has no other place, or with no text, take it away. */
  notice(text) {
    this.root.querySelector("#la-notice")?.remove();
    if (!text) return;
    const notice = document.createElement("p");
    Object.assign(notice, { id: "la-notice", className: "la-box la-problem", role: "alert", tabIndex: -1, textContent: text });
    this.root.prepend(notice);
    notice.focus();
  }

  /** Have the plan follow the form. With `goOn`, the cursor then goes to what comes next. */
  changed(field, { goOn = false } = {}) {
    this.#goesOn = goOn;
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

  /** Show a plan, unless the page has no place for one. */
  show({ html, beside, warnings, currency }) {
    if (!this.form.element.elements.amount) return false;
    const unfolded = this.result.querySelector(".la-fold[open]:not([data-explains])");
    this.result.innerHTML = html;
    if (unfolded) this.result.querySelector(".la-fold")?.setAttribute("open", "");
    this.result.removeAttribute("aria-busy");
    this.root.querySelector("#la-currency").textContent = currency;
    this.root.querySelector("#la-spoken").textContent = this.result.querySelector("h2")?.textContent ?? "";
    this.form.showMessages(beside, warnings);
    this.sorter.apply();
    if (this.#goesOn) goOn(this.root);
    this.#goesOn = false;
    this.#afterPlan();
    return true;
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
    const update = await this.ask("plan").catch(() => ({ html: unreachable, beside: {}, warnings: {}, currency: "" }));
    if (turn !== this.turn) return;
    const { portfolio, ...mistyped } = update.beside;
    if (Object.keys({ ...mistyped, ...update.warnings }).length) this.#afterPause(() => this.show(update));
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
    const { checked, token, html, state } = await ask("check").catch(() => ({}));
    if (!slot.isConnected) return;
    slot.removeAttribute("aria-busy");
    if (token !== slot.dataset.token) {
      const changed = state && state !== this.root.dataset.state;
      const why = changed ? "The ledger has changed" : "This transaction could not be tried on the ledger";
      slot.textContent = `${why}. Press Enter in the amount to plan again.`;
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
      if (!section.isConnected) return;
      const open = [...section.querySelectorAll("details[open]")].map(({ id }) => id);
      const focused = section.contains(document.activeElement) ? document.activeElement : null;
      const known = focused && [...section.querySelectorAll('[data-of="target"]')].map(({ dataset }) => dataset.key);
      section.innerHTML = html;
      this.#drawn.set(section, key);
      for (const id of open) section.querySelector(`#${id}`)?.setAttribute("open", "");
      for (const group of section.querySelectorAll("[data-readings]")) followCursor(group);
      if (section.querySelector("[data-of]")) this.form.fill(new URLSearchParams(location.search));
      // The cursor goes to a fund that was just added, or else stays where it was.
      const fields = [...section.querySelectorAll("[data-of]")];
      const added = known && fields.find(({ dataset }) => dataset.of === "target" && !known.includes(dataset.key));
      const same = focused && fields.find(({ dataset }) => dataset.of === focused.dataset.of && dataset.key === focused.dataset.key);
      if (focused) (same ?? added ?? section.querySelector("details[open] summary"))?.focus();
    }
    const isCurrent = [...this.#drawn].every(([section, key]) => key === keyOf(section));
    if (isCurrent && this.root.isConnected && (this.form.bringBack() || this.#isStale())) this.changed();
  }
}

export function start(root) {
  new Page(root);
}
