"""Changing the units of postings that may take from lots. The lots that are written stay first.

A money fund that pays for the orders gives up its lots in the same way. Once they run out it is
overdrawn, as it is in a plan.
"""

from collections.abc import Callable, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from beancount.core import data
from beancount.core.amount import Amount
from beancount.core.position import Cost, CostSpec

from ..core.entries import commodity_of, cost_of, escaped, units_of
from ..core.lots import Lot
from ..core.messages import Message, listed, warning
from ..core.money import MAX_PLACES, Currency, to_short_decimal
from .draft import CannotTellError, Draft, Key


class _Sale(NamedTuple):
    """What new postings sell from, and where they go.

    Attributes:
        account: As the loaded ledger names it.
        currency: That of the cost of the lots.
        places: The fewest decimals to write.
    """

    after: Key
    account: str
    fund: str
    currency: str
    price: Amount | None
    places: int


class SpareLots:
    """The lots that the entry as it is written leaves, in the order in which they would be sold.

    `queue` gives the lots of an account and a fund, less what some postings sell.
    """

    def __init__(
        self, written: Draft, queue: Callable[[str, str, list[data.Posting]], list[Lot]]
    ) -> None:
        self._written, self._queue = written, queue
        self._left: dict[tuple[str, str], dict[Cost, Decimal]] = {}
        # The lot of each posting that was added here; None for an overdraft.
        self._added: dict[Key, Cost | None] = {}

    def resize(
        self, draft: Draft, keys: Sequence[Key], units: Decimal, *, cash: Currency | None = None
    ) -> tuple[Key, ...]:
        """Make some postings of one fund add up to these units, and give those that then do.

        For a money fund that pays, `cash` is the currency that it stands for.
        """
        old = sum((units_of(draft.postings[key].parsed) for key in keys), Decimal(0))
        added: list[Key] = []
        if abs(units) < abs(old):
            self._shrink(draft, keys, abs(old - units), cash.places if cash else 0)
        elif units != old and self._names_a_lot(keys[-1]):
            added = self._grow(draft, keys[-1], old - units, cash)
        elif units != old:
            last = units_of(draft.postings[keys[-1]].parsed)
            draft.set_units(keys[-1], units if len(keys) == 1 else last + units - old)
        return tuple(key for key in (*keys, *added) if key in draft.postings)

    def pay(
        self, draft: Draft, after: Key, account: str, units: Amount, price: Amount
    ) -> tuple[Key, ...]:
        """Add the postings with which a money fund pays these units, where it has none yet."""
        places = draft.currency(price.currency).places
        sale = _Sale(after, account, units.currency, price.currency, price, places)
        taken, missing = self._take(draft, sale, units.number or Decimal(0))
        overdraft = [self._overdraw(draft, sale, price.number, missing)] if missing else []
        return (*taken, *overdraft)

    def _shrink(self, draft: Draft, keys: Sequence[Key], fewer: Decimal, places: int) -> None:
        for key in reversed(keys):
            posting = draft.postings[key].parsed
            own = units_of(posting)
            if not (cut := min(fewer, abs(own))):
                continue
            if self._names_a_lot(key) and (lot := self._lot(key)):
                left = self._lots(draft.name(key), commodity_of(posting))
                left[lot] = left.get(lot, 0) + cut
            draft.set_units(key, _tidy(own - cut.copy_sign(own), places))
            fewer -= cut

    def _grow(self, draft: Draft, key: Key, more: Decimal, cash: Currency | None) -> list[Key]:
        """Take more from a posting's own lot, and then from others. Give the new postings."""
        posting, lot = draft.postings[key].parsed, self._lot(key)
        account, fund, places = draft.name(key), commodity_of(posting), cash.places if cash else 0
        if not lot and cash:
            draft.set_units(key, _tidy(units_of(posting) - more, places))
            draft.tell(_overdrawn(account, fund))
            return []
        missing, added = more, list[Key]()
        if lot:
            left = self._lots(account, fund)
            if own := min(more, left.get(lot, Decimal(0))):
                left[lot] -= own
                draft.set_units(key, _tidy(units_of(posting) - own, places))
            sale = _Sale(key, account, fund, lot.currency, posting.price, places)
            taken, missing = self._take(draft, sale, more - own)
            if named := [
                f"{units:f} from the lot of {cost.date}" for cost, units in taken.values()
            ]:
                text = (
                    f"The lots of {fund} that are written do not hold that many units, so it also "
                    f"sells {listed(named)}. If the broker sold others, change them in the editor."
                )
                draft.tell(warning("more-lots-sold", text))
            added += taken
            if missing and cash:
                return [*added, self._overdraw(draft, sale, lot.number, missing)]
        if missing:
            paid = f" that were bought in {lot.currency}" if lot else ""
            raise CannotTellError(f"{posting.account} has no more lots of {fund}{paid}.")
        return added

    def _take(
        self, draft: Draft, sale: _Sale, units: Decimal
    ) -> tuple[dict[Key, tuple[Cost, Decimal]], Decimal]:
        """Add a posting for each spare lot that is needed. Give those, and what is missing."""
        left, taken = self._lots(sale.account, sale.fund), {}
        price = f" @ {sale.price.number:f} {sale.price.currency}" if sale.price else ""
        for cost in left:
            if cost.currency == sale.currency and (own := min(units, left[cost])):
                left[cost] -= own
                units -= own
                rest = f"{sale.fund} {braces(cost)}{price}"
                key = draft.add(sale.after, sale.account, _tidy(-own, sale.places), rest)
                self._added[key], taken[key] = cost, (cost, own)
        return taken, units

    def _overdraw(self, draft: Draft, sale: _Sale, each: Decimal | None, units: Decimal) -> Key:
        rest = f"{sale.fund} {{{each:f} {sale.currency}}}"
        key = draft.add(sale.after, sale.account, _tidy(-units, sale.places), rest)
        self._added[key] = None
        draft.tell(_overdrawn(sale.account, sale.fund))
        return key

    def _names_a_lot(self, key: Key) -> bool:
        """Whether a posting sells from one lot, and leaves Beancount no choice of others."""
        if key not in self._written.postings:
            return key in self._added
        posting, written = self._written.postings[key].parsed, self._written
        cost, method = posting.cost, written.ledger.accounts.booking(written.name(key))
        if not isinstance(cost, CostSpec) or units_of(posting) > 0 or method is data.Booking.NONE:
            return False
        return isinstance(cost.number_per, Decimal) or bool(cost.date or cost.label)

    def _lot(self, key: Key) -> Cost | None:
        """The lot that a posting sells from. None if it opens a negative one, as overdrafts do."""
        if key in self._added:
            return self._added[key]
        cost = cost_of(self._written.booked(key)[-1])
        held = self._written.held_before(self._written.name(key))
        return cost if any(lot.cost == cost for lot in held) else None

    def _lots(self, account: str, fund: str) -> dict[Cost, Decimal]:
        if (account, fund) not in self._left:
            left = self._left[account, fund] = {}
            keys = (key for key in self._written.postings if self._written.name(key) == account)
            sales = [posting for posting in self._written.booked(*keys) if units_of(posting) < 0]
            for lot in self._queue(account, fund, sales):
                if lot.cost:
                    left[lot.cost] = left.get(lot.cost, 0) + lot.units
        return self._left[account, fund]


def _overdrawn(account: str, fund: str) -> Message:
    return warning(
        "money-fund-overdrawn",
        f"{account} has too little {fund} for these fills, so the entry overdraws it. "
        "Book what you paid in before this entry.",
    )


def _tidy(units: Decimal, places: int) -> Decimal:
    """Without the zeros that a subtraction leaves at the end, but with at least these places."""
    return to_short_decimal(Fraction(units), places, digits=MAX_PLACES)


def braces(cost: Cost) -> str:
    """A lot, as a posting names it."""
    label = f', "{escaped(cost.label)}"' if cost.label else ""
    return f"{{{cost.number:f} {cost.currency}, {cost.date}{label}}}"
