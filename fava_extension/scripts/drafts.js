// What was typed for each pending plan, and which plan is which once the ledger has changed.
//
// A plan has a `digest` of its text, a `title`, a `place` in the list, and `orders`: pairs of a trade (a side,
// a fund and an account) and its numbers. One that cannot be read has no orders.

const isTyped = (draft) => Object.keys(draft.typed).length > 0;
const ordersOf = ({ orders }) => orders.map(String).sort().join("|");
const contentOf = (plan) => `${plan.title}|${ordersOf(plan)}`;

/** Whether a plan is where another was, with some of its trades, and with other numbers in one at most. */
function looksEdited(draft, plan) {
  const old = new Map(draft.orders);
  const shared = plan.orders.filter(([trade]) => old.has(trade));
  const edited = shared.filter(([trade, numbers]) => old.get(trade) !== numbers);
  const related = !old.size || !plan.orders.length || (shared.length > 0 && edited.length <= 1);
  return related && draft.place === plan.place;
}

/**
 * Pair new plans with the drafts of plans that have gone. Those of equal content pair in their order. Others
 * must be the only ones that fit, and no plan may have been confirmed since: that may be where the old one went.
 */
function pairUp(drafts, plans, confirmedCount) {
  const pairs = new Map();
  const pairBy = (markOf, fits) => {
    const before = drafts.filter((draft) => ![...pairs.values()].includes(draft));
    const after = plans.filter((plan) => !pairs.has(plan));
    for (const plan of after.filter(markOf)) {
      const [old, now] = [before, after].map((all) => all.filter((each) => markOf(each) === markOf(plan)));
      const draft = old[now.indexOf(plan)];
      if (old.length === now.length && fits(draft, plan, now.length)) pairs.set(plan, draft);
    }
  };
  const isSole = (draft, plan, count) => count === 1 && confirmedCount <= draft.confirmedCount;
  pairBy(contentOf, () => true);
  pairBy(ordersOf, isSole);
  pairBy(({ title }) => title, (draft, plan, count) => isSole(draft, plan, count) && looksEdited(draft, plan));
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
   * Take up the plans that the page now shows. `found` has for each its `id` and `typed`, whether that was
   * `carried` over from another text, and the `doubtful` drafts that may be its own but are left out.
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
      const { id = `${Math.random()}`, typed = {}, orders = [] } = draft ?? {};
      const carried = Boolean(draft && isTyped(draft) && (draft.carried || draft.closed || draft.digest !== plan.digest));
      drafts.push({ ...plan, orders: plan.orders.length ? plan.orders : orders, id, typed, carried, errorCount, confirmedCount });
      const doubtful = draft ? [] : spare.filter(({ title, closed }) => !closed || title === plan.title);
      return { id, typed, carried, doubtful };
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
