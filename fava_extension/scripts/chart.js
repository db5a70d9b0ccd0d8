// One cursor across a portfolio's small charts, moved by the pointer or by the keyboard.

const KEYS = { ArrowLeft: -1, ArrowDown: -1, ArrowRight: 1, ArrowUp: 1, PageDown: -12, PageUp: 12, Home: -1e9, End: 1e9 };

export function followCursor(group) {
  const { months, charts } = JSON.parse(group.dataset.readings);
  const figures = [...group.querySelectorAll("figure")];
  let at;

  function moveTo(index) {
    at = Math.max(0, Math.min(months.length - 1, index));
    group.style.setProperty("--at", `${(((at + 0.5) * 100) / months.length).toFixed(2)}%`);
    group.querySelector(".la-month").textContent = months[at];
    figures.forEach((figure, k) => {
      const plot = figure.querySelector(".la-plot");
      figure.querySelector(".la-reading").textContent = charts[k][at] || "not held";
      plot.setAttribute("aria-valuenow", at);
      plot.setAttribute("aria-valuetext", `${months[at]}. ${charts[k][at] || "not held"}`);
    });
  }

  for (const plot of group.querySelectorAll(".la-plot")) {
    const follow = ({ clientX }) => {
      const { left, width } = plot.getBoundingClientRect();
      moveTo(Math.floor(((clientX - left) / width) * months.length));
    };
    plot.addEventListener("pointermove", follow);
    plot.addEventListener("pointerdown", follow);
    plot.addEventListener("keydown", (event) => {
      if (event.key in KEYS) {
        event.preventDefault();
        moveTo(at + KEYS[event.key]);
      }
    });
  }
  moveTo(months.length - 1);
}
