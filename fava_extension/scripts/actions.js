// What the buttons do: copy, add, fetch quotes, save targets, and confirm or remove an entry.

import { ask } from "./server.js";

const TRADING = ["amount", "withdraw", "rebalance", "to-band", "transfer", "max-gain", "use-cash"];
const NO_ANSWER = "Fava did not answer. Try again: the change is made once at most.";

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

function say(button, text, wrong = false) {
  const status = button.closest(".la-actions").querySelector("[role=status]");
  status.textContent = text;
  status.classList.toggle("la-wrong", wrong);
}

/** Post a change. Once it is made the page is loaded whole, so that the rest of Fava knows of it. */
async function write(page, button, name, body, dropped, query) {
  const turn = page.turn;
  button.disabled = true;
  say(button, "Checking the ledger and writing…");
  const answer = await ask(name, { token: button.dataset.token, ...body }, query).catch(() => ({ refusal: NO_ANSWER }));
  if (!page.root.isConnected) return;
  if (answer.added) {
    const url = new URL(location.href);
    for (const field of dropped) url.searchParams.delete(field);
    url.searchParams.set("added", answer.added);
    location.assign(url);
  } else if (answer.refusal) {
    button.disabled = name === "add" && turn !== page.turn;
    say(button, answer.refusal, true);
  } else if (turn === page.turn) {
    page.show(answer);
    page.root.querySelector("#la-refusal").focus();
  }
}

export const actions = {
  async copy(page, button) {
    const copied = await copyText(`${page.root.querySelector("#la-entry").value}\n`);
    say(button, copied ? "✓ Copied." : "The browser refused. Select the text, and copy it.");
  },

  add(page, button) {
    const named = location.search.match(/into=[^&]*(=|%3D)/i) ? ["into"] : [];
    return write(page, button, "add", { again: "again" in button.dataset }, [...TRADING, ...named, "price"]);
  },

  save(page, button) {
    return write(page, button, "save", {}, ["target"], page.form.url(true).search);
  },

  reset(page) {
    for (const field of page.root.querySelectorAll('[data-of="target"]')) field.value = field.defaultValue;
    page.changed();
  },

  confirm(page, button) {
    const fields = [...button.closest("form").querySelectorAll("input, select")];
    const numbers = Object.fromEntries(fields.map(({ name, value }) => [name, page.numbers.read(value, true)]));
    return write(page, button, "confirm", { numbers }, []);
  },

  remove(page, button) {
    if (button.dataset.sure) return write(page, button, "remove", {}, []);
    button.dataset.sure = "1";
    button.textContent = "Yes, remove it";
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
