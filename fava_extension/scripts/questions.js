// A button that asks once more. The press that asked, doubled or held down, is not the answer.

const THINKING_MS = 500;

export const statusOf = (button) => button.closest(".la-actions").querySelector("[role=status]");

export function say(button, text, wrong = false) {
  const status = statusOf(button);
  status.dataset.resting ??= status.textContent;
  status.textContent = text;
  status.classList.toggle("la-wrong", wrong);
}

/** Keep a button from being pressed for a moment. */
export function holdBack(button) {
  const focused = [button, document.body].includes(document.activeElement);
  button.disabled = true;
  setTimeout(() => {
    button.disabled = Boolean(button.closest("#la-result[aria-busy]"));
    if (focused && [button, document.body].includes(document.activeElement)) button.focus();
  }, THINKING_MS);
}

/** Turn a button into the answer to a question. */
export function askAgain(button, label, question) {
  button.dataset.label ??= button.textContent;
  button.dataset.again = "";
  button.textContent = label;
  say(button, question, true);
  holdBack(button);
}

/** Take back a pending plan's questions and messages, since they were about other numbers. */
export function unask(form) {
  for (const button of form.querySelectorAll("[data-again]")) {
    button.textContent = button.dataset.label;
    delete button.dataset.again;
  }
  const status = form.querySelector(".la-actions [role=status]");
  status.textContent = status.dataset.resting ?? status.textContent;
  status.classList.remove("la-wrong");
  showRemoval(form, false);
}

/** Show what Remove would take out, in place of what Confirm would write. */
export function showRemoval(form, shown) {
  form.querySelector(".la-removal").hidden = !shown;
  form.querySelector(".la-review").hidden = shown;
}

/** Whether an event is only an echo of the press that asked a question. */
export function isEcho(event) {
  return Boolean(event.target.closest("[data-again]")) && (event.repeat || event.detail > 1);
}
