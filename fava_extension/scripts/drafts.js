// What was typed for each pending plan, and which plan is which once the ledger has changed.
//
// A plan has a `digest` of its text, a `title`, its `trades` (each a side, a fund and an account), and the
// `numbers` in their fields. One that cannot be read has no trades.

const isTyped = (draft) => Object.keys(draft.typed).length > 0;
const contentOf = ({ title, trades, numbers }) => [title, trades, numbers].join("|");
const ordersOf = ({ trades, numbers }) => trades.length && [trades, numbers].join("|");

/**
 * Whether a plan with other content can be an edit of one that has gone. They share a trade, if both are
 * known, and no plan has been confirmed since: that may be where the other went.
 */
function mayBeEdit(draft, plan, confirmedCount) {
  const related = !draft.trades.length || !plan.trades.length || plan.trades.some((trade) => draft.trades.includes(trade));
  return related && confirmedCount <= draft.confirmedCount;
}

/** Pair new plans with drafts: those of equal content in their order, then the only ones with a title or orders. */
function pairUp(drafts, plans, confirmedCount) {
  const pairs = new Map();
  for (const markOf of [contentOf, ({ title }) => title, ordersOf]) {
    const before = drafts.filter((draft) => ![...pairs.values()].includes(draft));
    const after = plans.filter((plan) => !pairs.has(plan));
    for (const plan of after.filter(markOf)) {
      const [old, now] = [before, after].map((all) => all.filter((each) => markOf(each) === markOf(plan)));
      if (old.length !== now.length) continue;
      const draft = old[now.indexOf(plan)];
      if (markOf === contentOf || (now.length === 1 && mayBeEdit(draft, plan, confirmedCount))) pairs.set(plan, draft);
    }
  }
  return pairs;
}

export class Drafts {
  /**
   * Each plan as it was last seen, with `typed` by label, an `id` that outlasts edits, and the ledger's
   * counts of that time. One that is `closed` has gone, and only its very text brings it back.
   */
  #all;
  #store = `lazyalloc drafts ${location.pathname}`;

  constructor() {
    try {
      this.#all = JSON.parse(sessionStorage.getItem(this.#store)) ?? [];
    } catch {
      this.#all = [];
    }
  }

  /**
   * Take up the plans that the page now shows, and give as `found` each one's `id`, `typed` and what has `changed`:
   * "kept" if that was typed for another text, "lost" if something that may be its own is not there.
   * `missed` are the drafts that were typed for, and whose plans have just gone.
   *
   * A `settled` plan was confirmed or removed on the page, and has no successor. A plan that goes as an
   * error comes may only be unreadable, so its draft is not closed.
   */
  follow(plans, { settled, errorCount, confirmedCount }) {
    const known = (plan) => this.#all.find(({ digest }) => digest === plan.digest);
    const isUnsettled = ({ digest }) => !settled.includes(digest);
    const gone = this.#all.filter((draft) => !plans.some(({ digest }) => digest === draft.digest));
    const open = gone.filter((draft) => isUnsettled(draft) && !draft.closed);
    const pairs = pairUp(open, plans.filter((plan) => !known(plan)), confirmedCount);
    const unpaired = gone.filter((draft) => isTyped(draft) && ![...pairs.values()].includes(draft));
    const spare = unpaired.filter(isUnsettled);
    const drafts = [];
    const found = plans.map((plan) => {
      const draft = known(plan) ?? pairs.get(plan);
      const { id = `${Math.random()}`, typed = {}, trades = [] } = draft ?? {};
      drafts.push({ ...plan, trades: plan.trades.length ? plan.trades : trades, id, typed, errorCount, confirmedCount });
      const lost = !draft && spare.some(({ title, closed }) => !closed || title === plan.title);
      const kept = draft && isTyped(draft) && (draft.closed || draft.digest !== plan.digest);
      return { id, typed, changed: lost ? "lost" : kept ? "kept" : null };
    });
    this.#save([...drafts, ...spare.map((draft) => ({ ...draft, closed: draft.closed || errorCount <= draft.errorCount }))]);
    return { found, missed: unpaired.filter(({ closed }) => !closed) };
  }

  /** Note what a plan's fields hold. What was typed in fields that it lacks just now stays. */
  update(digest, labels, typed) {
    const draft = this.#all.find((each) => each.digest === digest);
    if (!draft) return;
    const hidden = Object.entries(draft.typed).filter(([label]) => !labels.includes(label));
    draft.typed = { ...Object.fromEntries(hidden), ...typed };
    this.#save(this.#all);
  }

  forget(digest) {
    this.#save(this.#all.filter((draft) => draft.digest !== digest));
  }

  #save(drafts) {
    this.#all = drafts;
    try {
      sessionStorage.setItem(this.#store, JSON.stringify(drafts));
    } catch {
      // Without storage, they last as long as the page.
    }
  }
}
