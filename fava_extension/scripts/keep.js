// What has to outlast drawing the page anew: typed text, open panels, and the cursor.

/** What names a control in this drawing of the page and in the next. */
function nameOf(control) {
  const { of, key, action } = control.dataset;
  const own = control.id || control.getAttribute("aria-label") || (of && `${of} ${key}`) || action || control.name;
  return `${control.closest("#la-pending form")?.dataset.plan ?? ""}|${own}|${control.type === "radio" ? control.value : ""}`;
}

/** Note the page's state, and give a function that puts it back. Pending plans keep their own. */
export function keep(root) {
  const fields = () => [...root.querySelectorAll("input[type=text]")].filter((each) => !each.closest("#la-pending"));
  const typed = new Map(fields().filter((each) => each.value !== each.defaultValue).map((each) => [nameOf(each), each.value]));
  const open = [...root.querySelectorAll("details")].map((panel) => panel.open);
  const focused = root.contains(document.activeElement) ? document.activeElement : null;
  const [name, start, end] = focused ? [nameOf(focused), focused.selectionStart, focused.selectionEnd] : [];

  return () => {
    for (const field of fields()) field.value = typed.get(nameOf(field)) ?? field.value;
    root.querySelectorAll("details").forEach((panel, k) => (panel.open ||= Boolean(open[k])));
    const control = [...root.querySelectorAll("input, select, button")].find((each) => nameOf(each) === name);
    control?.focus();
    if (control?.type === "text") control.setSelectionRange(start, end);
  };
}
