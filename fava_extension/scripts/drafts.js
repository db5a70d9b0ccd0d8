// What was typed for each pending plan, and which plan is which once the ledger has changed.
//
// A plan is { digest, title, orders, funds }. Its digest holds for as long as its text does.

const isTyped = (draft) => Object.keys(draft.typed).length > 0;

/**
 * Whether a plan can be an edit of one that has gone. Unless it is the same but for its text, it needs
 * one of its funds, and no plan may have been confirmed since: that may be where the other went.
 */
function mayFollow(draft, plan, confirmed) {
  if (draft.title === plan.title && draft.orders === plan.orders) return true;
  const related = !draft.funds.length || !plan.funds.length || plan.funds.some((fund) => draft.funds.includes(fund));
  return related && confirmed <= draft.confirmed;
}

/** Pair plans that have gone with new ones, in their order, where as many of each have one mark. */
function pairUp(gone, fresh, confirmed) {
  const pairs = new Map();
  for (const markOf of [({ title, orders }) => title + orders, ({ title }) => title, ({ orders }) => orders]) {
    const before = gone.filter((draft) => ![...pairs.values()].includes(draft));
    const after = fresh.filter((plan) => !pairs.has(plan));
    for (const plan of after.filter(markOf)) {
      const [old, now] = [before, after].map((plans) => plans.filter((each) => markOf(each) === markOf(plan)));
      const draft = old[now.indexOf(plan)];
      if (old.length === now.length && mayFollow(draft, plan, confirmed)) pairs.set(plan, draft);
    }
  }
  return pairs;
}

export class Drafts {
  /**
   * Each plan as it was last seen, with `typed` by label, an `id` that outlasts edits, and how many plans
   * were `confirmed` then. One that is `away` is no longer there.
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
   * `dropped` are the plans that were typed for, and have just gone.
   *
   * A `settled` plan was confirmed or removed on the page, and has no successor. Where the ledger is
   * `faulty`, a plan that has gone may only be unreadable. Otherwise just its very text brings it back.
   */
  follow(plans, { settled, faulty, confirmed }) {
    const known = (plan) => this.#all.find(({ digest }) => digest === plan.digest);
    const shown = plans.map(({ digest }) => digest);
    const gone = this.#all.filter(({ digest }) => !shown.includes(digest) && !settled.includes(digest));
    const fresh = plans.filter((plan) => !known(plan));
    const pairs = pairUp(gone.filter(({ away }) => !away), fresh, confirmed);
    const unpaired = this.#all.filter((draft) => !shown.includes(draft.digest) && ![...pairs.values()].includes(draft));
    const left = unpaired.filter((draft) => isTyped(draft) && gone.includes(draft));
    const found = plans.map((plan) => {
      const draft = known(plan) ?? pairs.get(plan);
      const lost = !draft && left.some(({ title, away }) => !away || title === plan.title);
      const kept = draft && isTyped(draft) && (draft.away || draft.digest !== plan.digest);
      return { id: draft?.id ?? `${Math.random()}`, typed: draft?.typed ?? {}, changed: lost ? "lost" : kept ? "kept" : null };
    });
    const dropped = unpaired.filter((draft) => isTyped(draft) && !draft.away);
    const waiting = left.map((draft) => ({ ...draft, away: draft.away || !faulty }));
    this.#save([...plans.map((plan, k) => ({ ...plan, id: found[k].id, typed: found[k].typed, confirmed })), ...waiting]);
    return { found, dropped };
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
