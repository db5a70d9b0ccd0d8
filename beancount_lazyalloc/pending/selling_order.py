"""Whether the lots that an entry sells are those that come first on the day of its fill.

They may not be, if the fund was bought since the plan. The written lots stay, since only the
broker knows what it sold.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal

from beancount.core.data import Booking

from ..core.entries import cost_of, units_of
from ..core.lots import Lot, LotUnits, is_long_term, sell_from
from ..core.messages import Message, listed, warning
from ..ledger.lots import HeldLots
from .draft import Draft
from .orders import PendingOrder

# Under any other booking method, the owner picks the lots.
_ORDERS = {"fifo", "lifo", "hifo", "min-tax"}


def other_lots_first(
    draft: Draft, orders: Sequence[PendingOrder], lots: HeldLots
) -> Iterator[Message]:
    """A warning for each sale whose gain would differ in the account's order of selling."""
    sales: dict[tuple[str, str, str], list[Lot]] = defaultdict(list)
    for order in orders:
        if order.closes and order.units < 0 and _has_an_order(draft, lots, order.account):
            for posting in draft.booked(*order.keys):
                if cost := cost_of(posting):
                    sale = order.account, order.commodity, cost.currency
                    sales[sale].append(Lot(units_of(posting), cost))
    for (account, fund, currency), sold in sales.items():
        queue = _queue(draft, lots, account, fund, currency)
        first = sell_from(queue, -sum((lot.units for lot in sold), Decimal(0)))
        if _for_gains(draft, first) != _for_gains(draft, sold):
            named = [
                f"{-lot.units:f} from the lot of {cost.date} at {cost.number:f}"
                for lot in first
                if (cost := lot.cost)
            ]
            yield warning(
                "other-lots-first",
                f'On {draft.date}, the order "{lots.method(account)}" sells other lots of {fund} '
                f"than the entry does: {listed(named)}. If the broker sold those, change the lots "
                "and the gain in the editor.",
            )


def _has_an_order(draft: Draft, lots: HeldLots, account: str) -> bool:
    at_average = draft.ledger.accounts.booking(account) is Booking.NONE
    return not at_average and lots.method(account) in _ORDERS


def _queue(draft: Draft, lots: HeldLots, account: str, fund: str, currency: str) -> list[Lot]:
    """The lots of one cost currency that are held before the entry, in the order of selling."""
    held: LotUnits = {
        lot.cost: lot.units.number or Decimal(0)
        for lot in draft.held_before(account)
        if lot.units.currency == fund and lot.cost and lot.cost.currency == currency
    }
    after = draft.ledger.postings.after(account, draft.date)
    return lots.sort(account, fund, held, (p for p in after if not draft.is_own(p.entry)))


def _for_gains(draft: Draft, sold: Iterable[Lot]) -> dict[tuple[Decimal, bool], Decimal]:
    """The units by cost and term, which is all that a gain depends on."""
    units: dict[tuple[Decimal, bool], Decimal] = defaultdict(Decimal)
    for lot in sold:
        if lot.cost:
            units[lot.cost.number, is_long_term(lot.cost, draft.date)] += lot.units
    return units
