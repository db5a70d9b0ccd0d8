// The targets and new funds that were typed for portfolios that are not shown. They last as long as the tab.

const storeOf = (portfolio) => `lazyalloc aside ${location.pathname} ${portfolio}`;
const NOTHING = { typed: [], funds: [] };

export function aside(portfolio) {
  try {
    return JSON.parse(sessionStorage.getItem(storeOf(portfolio))) ?? NOTHING;
  } catch {
    return NOTHING;
  }
}

/** With null, forget what was put aside. */
export function putAside(portfolio, draft) {
  try {
    if (draft) sessionStorage.setItem(storeOf(portfolio), JSON.stringify(draft));
    else sessionStorage.removeItem(storeOf(portfolio));
  } catch {
    // A browser that allows no storage keeps nothing.
  }
}
