// What Enter does in a field. It never writes what a second look might have changed: it goes on to the button.

import { isEcho, say } from "./questions.js";

function offer(button, words) {
  if (!button || button.disabled) return;
  button.focus();
  if (!("again" in button.dataset)) say(button, words);
}

export function onKey(page, event) {
  if (event.isComposing) return;
  if (event.key === "Enter") onEnter(page, event);
  // Whoever types on after Enter means the amount.
  else if (event.target.id === "la-next" && /^(.|Backspace)$/.test(event.key) && !event.ctrlKey && !event.metaKey) {
    page.form.element.elements.amount.focus();
  }
}

function onEnter(page, event) {
  const { target } = event;
  if (target.id === "la-next") return page.changed(undefined, { goOn: true });
  // A key that is held down must not press the button that it has just reached.
  if (isEcho(event) || (event.repeat && target.matches("[data-action]"))) return event.preventDefault();
  // On a refusal, it presses the button that was refused once more.
  if (target.matches("[role=status]") && !event.repeat) return target.parentElement.querySelector(`[data-action="${target.dataset.refused}"]`)?.click();
  if (!target.matches("input, select")) return;
  event.preventDefault();
  const part = target.closest(".la-new, .la-blocker, .la-setup, #la-targets, #la-brokers, #la-pending form");
  const button = part?.querySelector(part.matches(".la-new") ? "button" : ":is([data-action=save], [data-action=settings], [data-action=confirm])");
  if (part?.matches(".la-new, .la-blocker, .la-setup")) button?.click();
  else if (part?.matches("#la-pending form")) offer(button, "Press Enter again to confirm these numbers.");
  else {
    page.changed(undefined, { goOn: !button });
    offer(button, "Press Enter again to save.");
  }
}

/** After Enter: to the field at fault, to a refusal, or to what can be done with the plan. */
export function goOn(root) {
  const shown = (selector) => [...root.querySelectorAll(selector)].find((each) => each.offsetParent);
  (shown("[aria-invalid=true]") ?? shown("#la-result > .la-problem") ?? shown("#la-next"))?.focus();
}
