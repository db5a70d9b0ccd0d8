// What has to outlast drawing the page anew: typed text, open panels, and the cursor.

import { defaultOf } from "./form.js";

/** What names a control in this drawing of the page and in the next. */
function nameOf(control) {
  const { of, key, action } = control.dataset;
  const own = (of && `${of} ${key}`) || control.id || control.getAttribute("aria-label") || action || control.name;
  return `${control.closest("#la-pending form")?.dataset.plan ?? ""}|${own}|${control.type === "radio" ? control.value : ""}`;
}

/** Note the page's state, and give a function that puts it back. Pending plans keep their own. */
export function keep(root) {
  const fields = () => [...root.querySelectorAll("input[type=text], select[data-of]")].filter((each) => !each.closest("#la-pending"));
  const typed = new Map(fields().filter((each) => each.value !== defaultOf(each)).map((each) => [nameOf(each), each.value]));
  const open = [...root.querySelectorAll("details[id][open]")].map(({ id }) => id);
  const focused = root.contains(document.activeElement) ? document.activeElement : null;
  const [name, start, end] = focused ? [nameOf(focused), focused.selectionStart, focused.selectionEnd] : [];

  return () => {
    for (const field of fields()) field.value = typed.get(nameOf(field)) ?? field.value;
    for (const id of open) root.querySelector(`#${id}`)?.setAttribute("open", "");
    const control = [...root.querySelectorAll("input, select, button")].find((each) => nameOf(each) === name);
    control?.focus();
    if (control?.type === "text") control.setSelectionRange(start, end);
  };
}
