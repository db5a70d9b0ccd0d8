// Keeps the URL and the plan in step with the form. The server renders all that is shown.

const TYPING_PAUSE_MS = 120;
const TRADING = ["amount", "withdraw", "rebalance", "use-cash"];
const MINUS = /^\s*[-−–]\s*/;

/** The URL of one of the extension's endpoints, with the page's state. */
function endpoint(name) {
  return new URL(`${name}${location.search}`, location.href);
}

async function fetchJson(url, options) {
  const response = await fetch(url, options);
  if (!response.ok) {
    throw new Error(response.statusText);
  }
  return response.json();
}

/** The clipboard API needs HTTPS or localhost, and Fava is often run without either. */
async function copyText(text) {
  try {
    await navigator.clipboard.writeText(text);
    return true;
  } catch {
    const focused = document.activeElement;
    const area = Object.assign(document.createElement("textarea"), { value: text, readOnly: true });
    area.style.cssText = "position: fixed; top: 0; opacity: 0";
    document.body.append(area);
    area.select();
    const copied = document.execCommand("copy");
    area.remove();
    focused?.focus();
    return copied;
  }
}

class Page {
  /** Counts the changes to the form. Only the answer to the last one is shown. */
  #latest = 0;
  #timer;

  constructor(root) {
    this.root = root;
    this.form = root.querySelector("form");
    this.result = root.querySelector("#la-result");
    const { amount } = this.form.elements;

    this.form.addEventListener("input", (event) => this.changed(event.target));
    this.form.addEventListener("submit", (event) => {
      event.preventDefault();
      this.changed();
    });
    this.result.addEventListener("click", ({ target }) => {
      if (target.id === "la-copy") this.copy();
      if (target.id === "la-add") this.add(target);
    });
    // Fava swaps the textarea for an editor, some time later and without its label.
    new MutationObserver(() => {
      this.result.querySelector(".cm-content")?.setAttribute("aria-label", "Transaction");
    }).observe(this.result, { childList: true, subtree: true });

    if (amount.value !== amount.defaultValue) this.changed(amount);
    for (const input of this.form.querySelectorAll(".la-masked")) {
      input.value = new URLSearchParams(location.search).getAll(input.name).join(" ");
    }
    if (!document.activeElement?.closest("header") && matchMedia("(pointer: fine)").matches) {
      amount.focus({ preventScroll: true });
      amount.setSelectionRange(amount.value.length, amount.value.length);
    }
  }

  changed(field) {
    const { amount, withdraw } = this.form.elements;
    if (field === amount && MINUS.test(amount.value)) withdraw.value = "1";
    if (field?.name === "withdraw") amount.value = amount.value.replace(MINUS, "");

    const url = new URL(location.href);
    const values = new FormData(this.form);
    for (const { name } of this.form.querySelectorAll("[name]:not([type=hidden])")) {
      if (values.get(name)?.trim()) url.searchParams.set(name, values.get(name));
      else url.searchParams.delete(name);
    }
    url.searchParams.delete("added");
    history.replaceState(history.state, "", url);

    // The plan on the screen is no longer the one asked for, so it may not be copied or added.
    this.result.setAttribute("aria-busy", "true");
    for (const button of this.result.querySelectorAll("button")) button.disabled = true;
    const turn = ++this.#latest;
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => this.refresh(turn), TYPING_PAUSE_MS);
  }

  async refresh(turn) {
    if (!this.root.isConnected) return;
    const update = await fetchJson(endpoint("plan")).catch(() => ({
      html: this.root.querySelector("#la-unreachable").innerHTML,
      beside: {},
      currency: "",
    }));
    if (turn === this.#latest) this.show(update);
  }

  show({ html, beside, currency }) {
    this.result.innerHTML = html;
    this.result.removeAttribute("aria-busy");
    this.root.querySelector("#la-currency").textContent = currency;
    this.root.querySelector("#la-spoken").textContent =
      this.result.querySelector("h2")?.textContent ?? "";
    for (const message of this.form.querySelectorAll("[data-field]")) {
      const { field } = message.dataset;
      message.textContent = beside[field] ?? "";
      for (const control of this.form.querySelectorAll(`[name="${field}"]`)) {
        control.setAttribute("aria-invalid", field in beside);
      }
      if (field in beside) message.closest("details")?.setAttribute("open", "");
    }
  }

  say(text) {
    const status = this.result.querySelector("#la-status");
    if (status) status.textContent = text;
  }

  async copy() {
    const copied = await copyText(`${this.result.querySelector("#la-entry").value}\n`);
    this.say(copied ? "✓ Copied." : "The browser refused. Select the text, and copy it.");
  }

  async add(button) {
    const turn = this.#latest;
    button.disabled = true;
    this.say("Checking the ledger and adding…");
    let update;
    try {
      update = await fetchJson(endpoint("add"), {
        method: "POST",
        headers: { "Content-Type": "application/json" },
        body: JSON.stringify({ token: button.dataset.token }),
      });
    } catch {
      button.disabled = turn !== this.#latest;
      this.say("Fava did not answer. Try again: the plan is added once at most.");
      return;
    }
    if (!this.root.isConnected) return;
    if (update.added) {
      // A whole load, so that the rest of Fava knows of the entry too.
      const url = new URL(location.href);
      for (const name of TRADING) url.searchParams.delete(name);
      url.searchParams.set("added", update.added);
      location.assign(url);
    } else if (turn === this.#latest) {
      this.show(update);
      this.result.querySelector("#la-refusal").focus();
    }
  }
}

const started = new WeakSet();

export default {
  onExtensionPageLoad() {
    const root = document.querySelector("#lazyalloc");
    if (root?.querySelector("form") && !started.has(root)) {
      started.add(root);
      new Page(root);
    }
  },
};
