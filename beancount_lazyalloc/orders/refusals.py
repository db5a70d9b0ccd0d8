"""Which limit it is that leaves no plan."""

from ..core.account_names import within
from ..core.errors import FieldError, LazyAllocError
from ..core.messages import listed
from ..model import Snapshot
from ..solver.household import UnplaceableError
from ..solver.solve import solve
from ..solver.terms import Terms
from .problem import Funding


def check_available(snapshot: Snapshot, funding: Funding) -> None:
    """Refuse to withdraw more than the portfolio is worth."""
    total, show = sum(funding.household.budgets), snapshot.currency.show
    if total < 0 and -total > (worth := max(snapshot.worth(), 0)):
        for budget, amount in enumerate(funding.household.budgets):
            if (
                -amount > (held := sum(terms.held for terms in _sales(funding, budget)))
                and held < worth
            ):
                raise over_budget(snapshot, funding, budget)
        raise FieldError(
            _field(funding),
            f"{show(-total)} is more than the portfolio holds: {show(worth)} is available. "
            "Withdraw that or less.",
        )


def over_budget(snapshot: Snapshot, funding: Funding, budget: int) -> LazyAllocError:
    """What may be traded cannot take a contribution, or give a withdrawal."""
    household, scope = funding.household, funding.scopes[budget]
    side = "buy" if household.budgets[budget] > 0 else "sell"
    barred = [
        holding.name
        for holding in snapshot.holdings
        for account in holding.accounts
        for commodity in [balance.commodity for balance in holding.balances] or [holding.fund or ""]
        if within(account, scope) and not snapshot.settings(account, commodity).may(side)
    ]
    limits = [f"only accounts in {scope} may trade"] if scope else []
    if barred:
        limits.append(f"lazyalloc-trade does not let {listed(list(dict.fromkeys(barred)))} {side}")
    shelters = {
        offer.holding.name
        for offer, position in zip(*funding.menu[:2], strict=True)
        if offer.sheltered
        and household.budget_of(position) != budget
        and within(offer.account, scope)
    }
    if shelters:
        limits.append(f"the sheltered {listed(sorted(shelters), 4)} must be named with --into")
    why = f", since {' and '.join(limits)}" if limits else ""
    if side == "buy":
        mend = "Lift a limit, or give" if limits else "Give"
        return LazyAllocError(
            f"No holding with a target above 0 may be bought{why}. "
            f"{mend} a target to an open account whose fund has a price above 0."
        )
    sellable = sum(terms.held for terms in _sales(funding, budget))
    return FieldError(
        _field(funding),
        f"Only {snapshot.currency.show(sellable)} is available{why}. "
        f"Withdraw that or less{', or lift the limit' if limits else ''}.",
    )


def unplaceable(snapshot: Snapshot, funding: Funding) -> LazyAllocError:
    """The money is there, but no orders on the brokers' terms raise it."""
    household, show = funding.household, snapshot.currency.show
    asked = {budget: -amount for budget, amount in enumerate(household.budgets) if amount < 0}
    if (cap := household.max_orders) is not None and _placeable(funding):
        orders = f"{cap} orders" if cap > 1 else "one order"
        message = (
            f"{show(sum(asked.values()))} cannot be raised with {orders}. Allow more, or "
            "withdraw less."
        )
        return FieldError("max-orders", message)

    def most(budget: int) -> int:
        return sum(max(t.held - t.fee(t.held), 0) for t in _sales(funding, budget) if t.sellable)

    budget = min(asked, key=lambda budget: most(budget) - asked[budget], default=0)
    sources, scope, limits = _sales(funding, budget), funding.scopes[budget], []
    if any(not terms.sellable for terms in sources):
        limits.append("lazyalloc-min-trade bars the sale of what is worth less")
    if any(terms.flat or terms.rate for terms in sources):
        limits.append("lazyalloc-fee is paid out of each sale")
    if most(budget) >= asked.get(budget, 0):
        return FieldError(
            _field(funding),
            "A cash account cannot raise its part, since "
            f"{' and '.join(limits) or 'of its terms'}. "
            "Withdraw without rebalancing, or give each account its own amount.",
        )
    return FieldError(
        _field(funding),
        f"Orders{f' in {scope}' if scope else ''} can raise at most {show(most(budget))}, "
        f"since {' and '.join(limits)}. Withdraw less, or lift the limit.",
    )


def over_cap(snapshot: Snapshot, least: int) -> LazyAllocError:
    """The money cannot be raised within the cap on gains."""
    return FieldError(
        "max-gain",
        f"The least gain with which the money can be raised is {snapshot.currency.show(least)}. "
        "Allow that much, or withdraw less.",
    )


def _field(funding: Funding) -> str:
    return "into" if funding.by_account else "amount"


def _sales(funding: Funding, budget: int) -> list[Terms]:
    household = funding.household
    return [p.sell for p in household.positions if p.sell and household.budget_of(p) == budget]


def _placeable(funding: Funding) -> bool:
    try:
        solve(
            funding.household._replace(
                max_orders=None, max_gain=None, rebalance=False, to_band=False
            )
        )
    except UnplaceableError:
        return False
    return True
