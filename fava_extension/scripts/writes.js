// Posting a change to the ledger. Every press ends with a change, or with a message that is seen.

import { askAgain, holdBack, say, statusOf } from "./questions.js";

const NO_ANSWER = "Fava did not answer. Try again: the change is made once at most. If that goes on, open Fava's start page.";
const GONE = "Nothing was changed. The ledger has changed, and that plan may no longer be pending. Check the plans that are listed.";

/** The button in the page as it is drawn now, if its plan is still there. */
function successor(root, button) {
  if (button.isConnected) return button;
  const same = [...root.querySelectorAll(`[data-action="${button.dataset.action}"]`)];
  const shown = same.filter((each) => each.form?.dataset.plan === button.form?.dataset.plan && each.offsetParent);
  return shown.find((each) => each.textContent === button.textContent) ?? shown[0];
}

/** Say why. The cursor goes there too, unless it has moved on from where it was at the press. */
function refuse(page, button, answer, turn, pressedIn) {
  const name = button.dataset.action;
  const now = successor(page.root, button);
  if (answer.html && turn === page.turn && page.show(answer)) {
    page.root.querySelector("#la-refusal").focus();
    if (answer.again) holdBack(page.root.querySelector("#la-add"));
  } else if (!now || answer.html) {
    page.notice(!now && button.form?.dataset.digest && answer.refusal !== NO_ANSWER ? GONE : answer.refusal);
  } else if (answer.again && now === button) {
    askAgain(button, "Yes, confirm it", answer.refusal);
  } else {
    now.disabled = name === "add" && turn !== page.turn;
    say(now, answer.refusal, true);
    statusOf(now).dataset.refused = name;
    if ([document.body, now, pressedIn].includes(document.activeElement)) statusOf(now).focus();
  }
}

/** Keep a panel's fields as they are while they are saved, since the page that follows shows the ledger's. */
function lock(root, { dataset }, locked) {
  const name = { save: "target", settings: "setting" }[dataset.action];
  for (const field of root.querySelectorAll(`[data-of="${name}"]`)) field[field.options ? "disabled" : "readOnly"] = locked;
}

/** Post a change. Once it is made the page is loaded whole, so that the rest of Fava knows of it. */
export async function write(page, button, body, { dropped = [], kept = [], query, done } = {}) {
  const { turn } = page;
  const pressedIn = document.activeElement;
  const sent = JSON.stringify(body.numbers);
  page.notice("");
  button.disabled = true;
  say(button, "Checking the ledger and writing…");
  lock(page.root, button, true);
  page.writes++;
  const answer = await page
    .ask(button.dataset.action, { token: button.dataset.token, ...body }, query)
    .catch(() => ({ refusal: NO_ANSWER }));
  if (answer.added) done?.();
  if (!page.root.isConnected) return;
  if (answer.added) {
    const url = new URL(location.href);
    for (const field of dropped) url.searchParams.delete(field);
    for (const pair of kept) url.searchParams.append(...pair);
    url.searchParams.set("added", answer.added);
    url.hash = "";
    location.assign(url);
    return;
  }
  // A question about numbers that have been typed over since is only a message.
  if (body.numbers && JSON.stringify(page.pending.numbers(button.form)) !== sent) answer.again = false;
  lock(page.root, button, false);
  page.writes--;
  await page.catchUp();
  refuse(page, button, answer, turn, pressedIn);
}
