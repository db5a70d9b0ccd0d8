// What the buttons do: copy, add, fetch quotes, save targets and settings, and confirm or remove an entry.

import { pairsOf } from "./form.js";
import { askAgain, say, showRemoval, statusOf, unask } from "./questions.js";
import { ask } from "./server.js";
import { write } from "./writes.js";

const TRADING = ["amount", "withdraw", "rebalance", "to-band", "transfer", "max-gain", "use-cash"];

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

export const actions = {
  async copy(page, button) {
    const copied = await copyText(`${page.root.querySelector("#la-entry").value}\n`);
    say(button, copied ? "✓ Copied." : "The browser refused. Select the text, and copy it.");
  },

  add(page, button) {
    const named = location.search.match(/into=[^&]*(=|%3D)/i) ? ["into"] : [];
    // A quote that gets no line in the ledger stays in its field.
    const written = [...page.root.querySelector("#la-entry").value.matchAll(/^\S+ price (\S+)/gm)].map(([, fund]) => fund);
    const unwritten = pairsOf(new URLSearchParams(location.search), "price").filter(([fund]) => !written.includes(fund));
    const kept = unwritten.map((pair) => ["price", pair.join("=")]);
    return write(page, button, { again: "again" in button.dataset }, { dropped: [...TRADING, ...named, "price"], kept });
  },

  save(page, button) {
    return write(page, button, {}, { dropped: ["target", "new"], query: page.form.url(true).search });
  },

  /** Save the Brokers panel, or only the accounts that a blocker asks for. */
  settings(page, button) {
    const asked = [...(button.closest(".la-blocker")?.querySelectorAll("[data-only]") ?? [])];
    const only = asked.filter(({ value }) => value).map(({ dataset, value }) => `${dataset.key}=${value}`);
    if (asked.length) return write(page, button, { only });
    return write(page, button, {}, { dropped: ["setting"], kept: page.form.unshownSettings().map((text) => ["setting", text]) });
  },

  reset(page, button) {
    page.form.reset(button.dataset.resets);
    say(button, statusOf(button).dataset.resting ?? statusOf(button).textContent);
    page.changed();
  },

  /** Give a new fund a field among the targets, once the server has taken its name. */
  async join(page, button) {
    const [fund, broker] = button.parentElement.querySelectorAll("input, select");
    const withFund = () => {
      const url = page.form.url();
      url.searchParams.delete("ticker");
      url.searchParams.append("new", `${broker.value}=${fund.value.trim()}`);
      return url;
    };
    const { beside } = await page.ask("plan", undefined, withFund().search).catch(() => ({ beside: { new: "Fava did not answer." } }));
    page.root.querySelector("#la-new-message").textContent = beside.new ?? "";
    fund.setAttribute("aria-invalid", "new" in beside);
    if (beside.new) return fund.focus();
    history.replaceState(history.state, "", withFund());
    fund.value = "";
    page.changed();
  },

  /** Open the panel that a message speaks of, and put the cursor in its control. */
  show(page, { dataset }) {
    const named = page.root.querySelector(`#la-${dataset.control}, details:has([data-list="${dataset.control}"])`);
    const panel = named?.closest("details");
    panel?.setAttribute("open", "");
    const own = [...(panel?.querySelectorAll("[data-key]") ?? [])].find((each) => each.dataset.key === dataset.key);
    (own ?? (named === panel ? panel?.querySelector("input, select") : named))?.focus();
  },

  date(page, button) {
    const { date } = page.form.element.elements;
    date.value = button.dataset.date;
    page.changed(date, { goOn: true });
  },

  confirm(page, button) {
    const { form } = button;
    const body = { numbers: page.pending.numbers(form), again: "again" in button.dataset };
    unask(form);
    return write(page, button, body, { done: () => page.pending.forget(form) });
  },

  remove(page, button) {
    const { form } = button;
    const sure = "again" in button.dataset;
    unask(form);
    if (sure) return write(page, button, {}, { done: () => page.pending.forget(form) });
    showRemoval(form, true);
    askAgain(button, "Yes, remove it", "Take these lines out of the ledger?");
  },

  async fetch(page, button) {
    button.disabled = true;
    say(button, "Fetching…");
    const { quotes, notes } = await ask("fetch", {}).catch(() => ({ quotes: {}, notes: ["Fava did not answer."] }));
    const more = [];
    for (const field of page.root.querySelectorAll('[data-of="price"]')) {
      const [number, currency] = quotes[field.dataset.key]?.split(" ") ?? [];
      if (currency === field.dataset.currency) field.value = page.numbers.write(number, true);
      else if (number) more.push(`${field.dataset.key} came in ${currency}, which its prices are not in.`);
    }
    button.disabled = false;
    const count = Object.keys(quotes).length - more.length;
    say(button, [...(count ? [`✓ Fetched ${count}.`] : []), ...notes, ...more].join(" "));
    page.changed();
  },

  suggest(page, button) {
    page.form.element.elements.monthly.value = button.dataset.amount;
    page.changed();
  },
};
