"""The lots that come first on the day of a fill, and a warning if the entry sells others.

The entry may sell other lots if the fund was bought since the plan, or if its owner picked them.
The written lots stay, since only the broker knows what it sold.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from functools import partial

from beancount.core.data import Booking, Posting
from beancount.core.position import Cost

from ..core.entries import cost_of, units_of
from ..core.lots import Lot, LotUnits, is_long_term, sell_from
from ..core.market import Quote
from ..core.messages import Message, listed, warning
from ..core.prices import Prices
from ..ledger.lots import HeldLots, selling_method
from .draft import Draft
from .lots import braces
from .orders import PendingOrder


def lots_at_the_fill(
    draft: Draft,
    filled: Sequence[PendingOrder],
    account: str,
    fund: str,
    less: Iterable[Posting] = (),
    *,
    keep_for_later: bool = True,
) -> list[Lot]:
    """The lots held before the entry, in the order of selling at the fill's date and price.

    Args:
        less: Sales to take off first.
        keep_for_later: A lot that a later entry sells comes last, as it does in a plan.
    """
    held: dict[Cost, Decimal] = defaultdict(Decimal)
    for units, cost in (*draft.held_before(account), *((p.units, cost_of(p)) for p in less)):
        if units and units.number and units.currency == fund and cost:
            held[cost] += units.number
    if not held:
        return []
    quotes = [
        Quote(fund, order.price, order.currency, draft.date, "fetched")
        for order in filled
        if (order.account, order.commodity) == (account, fund) and order.price
    ]
    currency = quotes[0].currency if quotes else next(iter(held)).currency
    prices = Prices(draft.ledger.quotes.on(draft.date), currency, quotes[:1])
    # With no rate for its currency, a lot can be neither ranked nor planned.
    ranked: LotUnits = {cost: units for cost, units in held.items() if prices.find(cost.currency)}
    later = draft.posted_after(account) if keep_for_later else []
    return HeldLots(draft.ledger, prices).sort(account, fund, ranked, later)


def other_lots_first(draft: Draft, filled: Sequence[PendingOrder]) -> Iterator[Message]:
    """A warning for each sale whose gain would differ under its account's method of selling."""
    sales: dict[tuple[str, str], list[Lot]] = defaultdict(list)
    for order in filled:
        if order.closes and order.units < 0:
            sales[order.account, order.commodity] += [
                Lot(units_of(p), cost) for p in draft.booked(*order.keys) if (cost := cost_of(p))
            ]
    for (account, fund), sold in sales.items():
        method = selling_method(draft.ledger, account)
        if not method or draft.ledger.accounts.booking(account) is Booking.NONE:
            continue
        units = -sum((lot.units for lot in sold), Decimal(0))
        queue = partial(lots_at_the_fill, draft, filled, account, fund)
        written, first = _for_gains(draft, sold), sell_from(queue(keep_for_later=False), units)
        if written == _for_gains(draft, first):
            continue
        if written != _for_gains(draft, sell_from(queue(keep_for_later=True), units)):
            named = [f"{-lot.units:f} {fund} {braces(lot.cost)}" for lot in first if lot.cost]
            yield warning(
                "other-lots-first",
                f'On {draft.date}, "{method}" sells other lots than the entry does: '
                f"{listed(named)}. If the broker sold those, change the lots and the gain in the "
                "editor.",
            )


def _for_gains(draft: Draft, sold: Iterable[Lot]) -> dict[tuple[Decimal, str, bool], Decimal]:
    """The units by cost and term, which is all that a gain depends on."""
    units: dict[tuple[Decimal, str, bool], Decimal] = defaultdict(Decimal)
    for lot in sold:
        if cost := lot.cost:
            units[cost.number, cost.currency, is_long_term(cost, draft.date)] += lot.units
    return units
