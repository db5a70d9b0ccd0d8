// Keeps the form and the URL in step. A field with `data-of` is one NAME=NUMBER of that parameter.

import { aside, putAside } from "./aside.js";

export const FILTERS = ["time", "account", "filter", "conversion", "interval", "charts"];
const AMOUNTS = ["amount", "max-gain", "monthly"];
const LISTS = ["into", "price", "target", "setting"];
// The lists whose fields come filled in, and count only once they are changed.
const FILLED = ["target", "setting"];
// The value of `setting` that tries the Brokers panel as it is filled in.
const AS_SHOWN = "shown";
const ON = /^(1|true|on|yes)$/i;
const MINUS = /^\s*[-−–]\s*/;

export const defaultOf = (field) => field.defaultValue ?? [...field.options].find((option) => option.defaultSelected)?.value ?? "";
/** What a field means: its text, or what stands for an empty one. */
const meaning = (field) => field.value.trim() || (field.dataset.empty ?? "");
const isChanged = (field) => field.value !== defaultOf(field);
const hasDecimals = (name) => name === "price" || name === "target";

/** The NAME=NUMBER pairs of a parameter. Quotes may stand several to one. */
export function pairsOf(params, name) {
  const texts = params.getAll(name).filter((text) => text.includes("="));
  const each = name === "price" ? texts.join(" ").replace(/\s*=\s*/g, "=").split(/\s+(?=\S+=)/) : texts;
  return each.filter(Boolean).map((text) => {
    const at = text.lastIndexOf("=");
    const key = text.slice(0, at).trim();
    return name === "price" ? [key.toUpperCase(), text.slice(at + 1).replace(/[,;\s]+$/, "")] : [key, text.slice(at + 1)];
  });
}

export class Form {
  constructor(element, numbers) {
    this.element = element;
    this.numbers = numbers;
  }

  get #named() {
    return [...this.element.elements].filter(({ name, type }) => name && type !== "hidden");
  }

  #listed(name) {
    return [...this.element.querySelectorAll(`[data-of="${name}"]`)];
  }

  /** Show the URL's state, except in a field that was already typed in. */
  fill(params) {
    const minus = MINUS.test(params.getAll("amount").at(-1) ?? "");
    for (const control of this.#named) {
      const { name, type } = control;
      const text = params.getAll(name).findLast((each) => name !== "into" || !each.includes("=")) ?? "";
      if (type === "checkbox") control.checked = ON.test(text);
      else if (type === "radio") control.checked = Boolean(control.value) === (ON.test(text) || minus);
      else if (type === "select-one") control.value = text;
      else if (control.value === control.defaultValue) {
        control.value = AMOUNTS.includes(name) ? this.numbers.write(text) : text;
      }
    }
    this.#fillLists(params);
  }

  /** Fill the fields by fund, account and target. A name that has none gets one, to mend it in. */
  #fillLists(params) {
    for (const name of LISTS) {
      for (const [key, text] of pairsOf(params, name)) {
        const field = this.#listed(name).find((each) => each.dataset.key === key) ?? this.#addField(name, key);
        const isKept = field && (field === document.activeElement || (!field.value && field.dataset.empty === text));
        if (field && !isKept) field.value = field.options ? text : this.numbers.write(text, hasDecimals(name));
      }
    }
    this.summarise();
  }

  #addField(name, key) {
    const list = this.element.querySelector(`[data-list="${name}"]`);
    if (!list) return null;
    const row = this.element.querySelector("#la-extra").content.firstElementChild.cloneNode(true);
    row.querySelector("span").textContent = key;
    Object.assign(row.querySelector("input").dataset, { of: name, key });
    list.append(row);
    list.closest("details")?.removeAttribute("hidden");
    return row.querySelector("input");
  }

  /** Keep fields that exclude or imply each other in agreement, after one of them has changed. */
  agree(field) {
    const { amount, withdraw, into, rebalance, "to-band": toBand } = this.element.elements;
    if (!amount || !field) return;
    if (field === amount && MINUS.test(amount.value)) withdraw.value = "1";
    if (field.name === "withdraw") amount.value = amount.value.replace(MINUS, "");
    if (field === rebalance && field.checked) toBand.checked = false;
    if (field === toBand && field.checked) rebalance.checked = false;
    if (field.dataset.of === "into" && field.value) amount.value = into.value = "";
    if ((field === amount || field === into) && field.value) {
      for (const each of this.#listed("into")) each.value = "";
    }
    if (field.name === "portfolio") this.#leaveFor(field.value);
  }

  /** Another portfolio has other targets. What was typed for this one is put aside. */
  #leaveFor(portfolio) {
    const { searchParams } = new URL(location.href);
    const [old, targets] = [searchParams.get("portfolio") ?? "", this.#listed("target")];
    const typed = targets.filter(isChanged).map(({ dataset, value }) => [dataset.key, value]);
    if (typed.length || searchParams.has("new")) putAside(old, { typed, funds: searchParams.getAll("new") });
    for (const each of [...this.#listed("into"), ...targets]) each.value = defaultOf(each);
    this.#setNewFunds(aside(portfolio).funds);
  }

  /** Once the panels are those of the chosen portfolio, put back the targets that were typed for it, if any. */
  bringBack() {
    const portfolio = this.element.elements.portfolio?.value ?? "";
    const typed = new Map(aside(portfolio).typed);
    putAside(portfolio, null);
    for (const field of this.#listed("target")) field.value = typed.get(field.dataset.key) ?? field.value;
    return typed.size > 0;
  }

  /** The settings in the URL that have no field just now, as those of another portfolio's brokers. */
  unshownSettings() {
    const shown = this.#listed("setting").map(({ dataset }) => dataset.key);
    const pairs = pairsOf(new URLSearchParams(location.search), "setting");
    return pairs.filter(([key]) => !shown.includes(key)).map((pair) => pair.join("="));
  }

  /** Put a list's fields back to what the ledger has. */
  reset(name) {
    for (const field of this.#listed(name)) field.value = defaultOf(field);
    if (name === "target") this.#setNewFunds([]);
  }

  #setNewFunds(funds) {
    const url = new URL(location.href);
    url.searchParams.delete("new");
    for (const fund of funds) url.searchParams.append("new", fund);
    history.replaceState(history.state, "", url);
  }

  /** The page's URL with the form's state. */
  url(allTargets = false) {
    const url = new URL(location.href);
    const params = url.searchParams;
    const values = new FormData(this.element);
    const set = (name, texts) => {
      if (texts.length === 1) return params.set(name, texts[0]);
      params.delete(name);
      for (const text of texts) params.append(name, text);
    };
    const pairs = (name, fields) =>
      fields.filter(meaning).map((field) => {
        const text = field.options ? field.value : this.numbers.read(meaning(field), hasDecimals(name));
        return `${field.dataset.key}=${text}`;
      });

    for (const { name } of this.#named) {
      const text = values.get(name)?.trim() ? values.get(name) : "";
      const own = text ? [AMOUNTS.includes(name) ? this.numbers.read(text) : text] : [];
      set(name, name === "into" && !text ? pairs(name, this.#listed(name)) : own);
    }
    set("price", [pairs("price", this.#listed("price")).join(" ")].filter(Boolean));
    const targets = this.#listed("target");
    const tried = allTargets || targets.some(isChanged);
    set("target", tried ? pairs("target", targets) : []);
    const settings = pairs("setting", this.#listed("setting").filter(isChanged));
    const isShown = !settings.length && this.element.querySelector("#la-brokers[open][data-unsaved]");
    set("setting", [...this.unshownSettings(), ...(isShown ? [AS_SHOWN] : settings)]);
    params.delete("added");
    return url;
  }

  /** Say on each closed panel how many of its fields are set, and sum the targets. */
  summarise() {
    for (const panel of this.element.querySelectorAll("details")) {
      const isSet = (each) => (each.type === "checkbox" ? each.checked : FILLED.includes(each.dataset.of) ? isChanged(each) : each.value);
      const count = [...panel.querySelectorAll("[name], [data-of]")].filter(isSet).length;
      const label = panel.querySelector(".la-count");
      label.textContent = count ? `${count} set` : (label.dataset.resting ?? "");
    }
    // The evidence was for the value that the field came with.
    for (const field of this.#listed("setting")) field.closest(".la-setting").classList.toggle("la-changed", isChanged(field));
    for (const sum of this.element.querySelectorAll("[data-sum]")) {
      const own = this.#listed("target").filter(({ dataset }) => (dataset.group ?? "") === sum.dataset.sum);
      const total = own.reduce((sofar, { value }) => sofar + (parseFloat(value.replace(",", ".")) || 0), 0);
      sum.textContent = `${String(Math.round(total * 100) / 100).replace(".", this.numbers.decimal)}%`;
      sum.classList.toggle("la-wrong", Math.abs(total - 100) > 0.1);
    }
  }

  /** Put each message beside its field, and open the panel that it is in. */
  showMessages(beside, warnings) {
    for (const message of this.element.querySelectorAll("[data-field]")) {
      const { field } = message.dataset;
      message.textContent = beside[field] ?? "";
      for (const control of this.element.querySelectorAll(`[aria-describedby~="${message.id}"]`)) {
        const { key } = control.dataset;
        const named = field === "setting" ? control.getAttribute("aria-label") : key;
        const meant = !key || field === "target" || (control.value && beside[field]?.includes(named));
        if (control.matches("input, select")) control.setAttribute("aria-invalid", field in beside && Boolean(meant));
        // The server was sent the number in another spelling.
        if (control.type === "text") message.textContent = message.textContent.replace(`"${this.numbers.read(control.value)}"`, () => `"${control.value}"`);
      }
      if (field in beside) message.closest("details")?.setAttribute("open", "");
    }
    for (const warning of this.element.querySelectorAll("[data-warn]")) {
      warning.textContent = warnings[warning.dataset.warn] ?? "";
    }
  }
}
