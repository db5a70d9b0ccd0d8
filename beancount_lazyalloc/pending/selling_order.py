"""The lots that come first on the day of a fill, and a warning if the entry sells others.

It may, if the fund was bought since the plan, or if its owner picked the lots. The written lots
stay, since only the broker knows what it sold.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal

from beancount.core.data import Booking, Posting

from ..core.entries import cost_of, units_of
from ..core.lots import Lot, LotUnits, is_long_term, sell_from
from ..core.messages import Message, listed, warning
from ..core.prices import Prices, Quote
from ..ledger.lots import HeldLots, selling_method
from .draft import Draft
from .orders import PendingOrder


def lots_at_the_fill(
    draft: Draft,
    filled: Sequence[PendingOrder],
    account: str,
    fund: str,
    currency: str,
    less: Iterable[Posting] = (),
) -> list[Lot]:
    """The lots of one cost currency that are held before the entry, in the order of selling.

    That order goes by the date and the price of the fill. What `less` sells is taken off.
    """
    held: LotUnits = defaultdict(Decimal)
    for units, cost in (*draft.held_before(account), *((p.units, cost_of(p)) for p in less)):
        if units and units.number and units.currency == fund and cost and cost.currency == currency:
            held[cost] += units.number
    quotes = [
        Quote(fund, order.price, currency, draft.date, "fetched")
        for order in filled
        if (order.account, order.commodity, order.currency) == (account, fund, currency)
        and order.price
    ]
    prices = Prices(draft.ledger.quotes.on(draft.date), currency, quotes[-1:])
    return HeldLots(draft.ledger, prices).sort(account, fund, held, draft.posted_after(account))


def other_lots_first(draft: Draft, filled: Sequence[PendingOrder]) -> Iterator[Message]:
    """A warning for each sale whose gain would differ under its account's method of selling."""
    sales: dict[tuple[str, str, str], list[Lot]] = defaultdict(list)
    for order in filled:
        if order.closes and order.units < 0:
            for posting in draft.booked(*order.keys):
                if cost := cost_of(posting):
                    sale = order.account, order.commodity, cost.currency
                    sales[sale].append(Lot(units_of(posting), cost))
    for (account, fund, currency), sold in sales.items():
        method = selling_method(draft.ledger, account)
        if not method or draft.ledger.accounts.booking(account) is Booking.NONE:
            continue
        lots = lots_at_the_fill(draft, filled, account, fund, currency)
        first = sell_from(lots, -sum((lot.units for lot in sold), Decimal(0)))
        if _for_gains(draft, first) != _for_gains(draft, sold):
            named = [
                f"{-lot.units:f} from the lot of {cost.date} at {cost.number:f}"
                for lot in first
                if (cost := lot.cost)
            ]
            yield warning(
                "other-lots-first",
                f'On {draft.date}, "{method}" sells other lots of {fund} than the entry does: '
                f"{listed(named)}. If the broker sold those, change the lots and the gain in the "
                "editor.",
            )


def _for_gains(draft: Draft, sold: Iterable[Lot]) -> dict[tuple[Decimal, bool], Decimal]:
    """The units by cost and term, which is all that a gain depends on."""
    units: dict[tuple[Decimal, bool], Decimal] = defaultdict(Decimal)
    for lot in sold:
        if lot.cost:
            units[lot.cost.number, is_long_term(lot.cost, draft.date)] += lot.units
    return units
