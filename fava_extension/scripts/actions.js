// What the buttons do: copy, add, fetch quotes, save targets, and confirm or remove an entry.

import { askAgain, say, showRemoval, unask } from "./questions.js";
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
    return write(page, button, { again: "again" in button.dataset }, { dropped: [...TRADING, ...named, "price"] });
  },

  save(page, button) {
    return write(page, button, {}, { dropped: ["target"], query: page.form.url(true).search });
  },

  reset(page) {
    for (const field of page.root.querySelectorAll('[data-of="target"]')) field.value = field.defaultValue;
    page.changed();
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
