// Sorting a table by a column. Rows move with the deeper rows that follow them, within their group.

const collator = new Intl.Collator(undefined, { numeric: true });

function sorted(rows, compare) {
  const trees = [];
  for (const row of rows) {
    const depth = Number(row.dataset.depth ?? 0);
    if (trees.length && depth > trees.at(-1).depth) trees.at(-1).below.push(row);
    else trees.push({ row, depth, below: [] });
  }
  trees.sort((one, other) => compare(one.row, other.row));
  return trees.flatMap(({ row, below }) => [row, ...sorted(below, compare)]);
}

export class Sorter {
  /** The column and the direction by each table's name, kept as the tables are drawn anew. */
  #orders = new Map();

  constructor(root, numbers) {
    this.root = root;
    this.numbers = numbers;
    root.addEventListener("click", ({ target }) => {
      const head = target.closest("[data-sortable] thead th:has(button)");
      if (!head) return;
      const first = head.matches(".la-right") ? "descending" : "ascending";
      const flipped = { ascending: "descending", descending: "ascending" }[head.getAttribute("aria-sort")];
      this.#orders.set(head.closest("table").dataset.sortable, [head.textContent, flipped ?? first]);
      this.apply();
    });
  }

  apply() {
    for (const table of this.root.querySelectorAll("[data-sortable]")) {
      const [name, direction] = this.#orders.get(table.dataset.sortable) ?? [];
      for (const head of table.tHead.rows[0].cells) {
        if (head.textContent === name) this.#sort(table, head, direction);
        else head.removeAttribute("aria-sort");
      }
    }
  }

  #sort(table, head, direction) {
    head.setAttribute("aria-sort", direction);
    const text = (row) => row.cells[head.cellIndex].textContent.trim();
    const number = (row) => this.numbers.shown(text(row)) || 0;
    const rising = head.matches(".la-right")
      ? (one, other) => number(one) - number(other)
      : (one, other) => collator.compare(text(one), text(other));
    const compare = direction === "ascending" ? rising : (one, other) => rising(other, one);
    for (const body of table.tBodies) {
      body.append(...sorted([...body.rows].filter((row) => !row.matches(".la-heading")), compare));
    }
  }
}
