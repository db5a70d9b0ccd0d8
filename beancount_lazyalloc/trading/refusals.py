"""Which limit it is that leaves no plan."""

from ..errors import FieldError, LazyAllocError, listed
from ..portfolio.holdings import Snapshot, worth_of
from ..solver.one_account import Pool, UnplaceableError, solve
from .offers import Shelf


def check_available(snapshot: Snapshot, total: int) -> None:
    """Refuse to withdraw more than the portfolio is worth."""
    worth = max(worth_of(snapshot.holdings), 0)
    if -total > worth:
        show = snapshot.currency.show
        raise FieldError(
            "amount",
            f"{show(-total)} is more than the portfolio holds: {show(worth)} is available. "
            "Withdraw that or less.",
        )


def out_of_bounds(
    snapshot: Snapshot, shelves: list[Shelf], total: int, into: str | None
) -> LazyAllocError:
    """What may be traded cannot take the contribution, or give the withdrawal."""
    side = "buy" if total > 0 else "sell"
    settings = snapshot.declarations.settings
    barred = [
        holding.account
        for holding in snapshot.holdings
        if not all(settings(account).may(side) for account in holding.accounts)
    ]
    limits = [f"only accounts in {into} may trade"] if into else []
    if barred:
        limits.append(f"lazyalloc-trade does not let {listed(barred)} {side}")
    why = f", since {' and '.join(limits)}" if limits else ""
    if total > 0:
        mend = "Lift a limit, or give" if limits else "Give"
        return LazyAllocError(
            f"No holding with a target above 0 may be bought{why}. "
            f"{mend} a target to an open account whose fund has a price above 0."
        )
    sellable = sum(offer.terms.held for shelf in shelves for offer in shelf.sell)
    return FieldError(
        "amount",
        f"Only {snapshot.currency.show(sellable)} is available{why}. "
        f"Withdraw that or less{', or lift the limit' if limits else ''}.",
    )


def unplaceable(
    snapshot: Snapshot, pools: list[Pool], total: int, cap: int | None
) -> LazyAllocError:
    """The money is there, but no orders on the broker's terms raise it."""
    show = snapshot.currency.show
    if cap is not None and _placeable(pools, total):
        orders = f"{cap} orders" if cap > 1 else "one order"
        message = f"{show(-total)} cannot be raised with {orders}. Allow more, or withdraw less."
        return FieldError("max-orders", message)
    sources = [terms for pool in pools for terms in pool.sell]
    most = sum(max(t.held - t.fee(t.held), 0) for t in sources if t.sellable)
    limits = []
    if any(not terms.sellable for terms in sources):
        limits.append("lazyalloc-min-trade bars the sale of what is worth less")
    if any(terms.flat or terms.rate for terms in sources):
        limits.append("lazyalloc-fee is paid out of each sale")
    return FieldError(
        "amount",
        f"Orders can raise at most {show(most)}, since {' and '.join(limits)}. "
        "Withdraw less, or lift the limit.",
    )


def _placeable(pools: list[Pool], total: int) -> bool:
    try:
        solve([pool._replace(buy=None) for pool in pools], total, effort=0)
    except UnplaceableError:
        return False
    return True
