"""Changing the units of postings that may take from lots. The lots that are written stay first."""

from collections.abc import Callable, Sequence
from decimal import Decimal

from beancount.core import data
from beancount.core.position import Cost, CostSpec

from ..core.entries import commodity_of, cost_of, escaped, units_of
from ..core.lots import Lot
from ..core.messages import listed, warning
from .draft import CannotTellError, Draft, Key


class SpareLots:
    """The lots that the entry as it is written leaves, in the order in which they would be sold."""

    def __init__(self, written: Draft, queue: Callable[[str, str], list[Lot]]) -> None:
        self._written, self._queue = written, queue
        self._left: dict[tuple[str, str], dict[Cost, Decimal]] = {}
        # The lot of each posting that was added here.
        self._added: dict[Key, Cost] = {}

    def resize(
        self, draft: Draft, keys: Sequence[Key], units: Decimal, *, is_cash: bool = False
    ) -> tuple[Key, ...]:
        """Make some postings of one fund add up to these units, and give those that then do.

        A money fund that `is_cash` is overdrawn once its lots run out, as it is in a plan.
        """
        old = sum((units_of(draft.postings[key].parsed) for key in keys), Decimal(0))
        added: list[Key] = []
        if abs(units) < abs(old):
            self._shrink(draft, keys, abs(old - units))
        elif units != old and self._names_a_lot(keys[-1]):
            added, lacking = self._take_more(draft, keys[-1], old - units)
            if lacking and not is_cash:
                posting = draft.postings[keys[-1]]
                fund = commodity_of(posting.parsed)
                raise CannotTellError(f"{posting.account} has no more lots of {fund} to sell from.")
            added += self._overdraw(draft, keys[-1], lacking) if lacking else []
        elif units != old:
            last = units_of(draft.postings[keys[-1]].parsed)
            draft.set_units(keys[-1], units if len(keys) == 1 else last + units - old)
        return tuple(key for key in (*keys, *added) if key in draft.postings)

    def _shrink(self, draft: Draft, keys: Sequence[Key], fewer: Decimal) -> None:
        for key in reversed(keys):
            own = units_of(draft.postings[key].parsed)
            if not (cut := min(fewer, abs(own))):
                continue
            if self._names_a_lot(key) and not self._is_overdraft(key):
                left, cost = self._lots(key), self._lot(key)
                left[cost] = left.get(cost, 0) + cut
            draft.set_units(key, _tidy(own - cut.copy_sign(own)))
            fewer -= cut

    def _take_more(self, draft: Draft, key: Key, more: Decimal) -> tuple[list[Key], Decimal]:
        """Take more from the spare lots. Give the new postings, and the units still missing."""
        posting, left, own = draft.postings[key], self._lots(key), self._lot(key)
        fund, price = commodity_of(posting.parsed), posting.parsed.price
        added, named = [], []
        for cost in dict.fromkeys([own, *left]):
            taken = min(more, left.get(cost, more * 0))
            if not taken or cost.currency != own.currency or cost.date > draft.date:
                continue
            left[cost] -= taken
            more -= taken
            if cost == own:
                draft.set_units(key, _tidy(units_of(posting.parsed) - taken))
                continue
            rest = f"{fund} {_braces(cost)}" + (
                f" @ {price.number:f} {price.currency}" if price else ""
            )
            added.append(self._add(draft, key, cost, _tidy(-taken), rest))
            named.append(f"{taken:f} from the lot of {cost.date}")
        if named:
            text = (
                f"The lots of {fund} that are written do not hold that many units, so it also "
                f"sells {listed(named)}. If the broker sold others, change them in the editor."
            )
            draft.tell(warning("more-lots-sold", text))
        return added, more

    def _overdraw(self, draft: Draft, key: Key, lacking: Decimal) -> list[Key]:
        """Add to the posting if it is an overdraft already, or else write one below it."""
        posting, cost = draft.postings[key], self._lot(key)
        fund = commodity_of(posting.parsed)
        text = (
            f"{posting.account} has too little {fund} for these fills, so the entry overdraws it. "
            "Book what you paid in before this entry."
        )
        draft.tell(warning("money-fund-overdrawn", text))
        if not self._is_overdraft(key):
            rest = f"{fund} {{{cost.number:f} {cost.currency}}}"
            overdraft = cost._replace(date=draft.date, label=None)
            return [self._add(draft, key, overdraft, -lacking, rest)]
        draft.set_units(key, units_of(posting.parsed) - lacking)
        return []

    def _add(self, draft: Draft, after: Key, lot: Cost, units: Decimal, rest: str) -> Key:
        key = draft.add(after, draft.postings[after].account, units, rest)
        self._added[key] = lot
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

    def _is_overdraft(self, key: Key) -> bool:
        """Whether a posting opens a negative lot, and sells from none that is held."""
        held = self._written.held_before(self._written.name(key[:1]))
        return all(lot.cost != self._lot(key) for lot in held)

    def _lot(self, key: Key) -> Cost:
        cost = self._added.get(key) or cost_of(self._written.booked(key)[-1])
        assert cost is not None
        return cost

    def _lots(self, key: Key) -> dict[Cost, Decimal]:
        written = key[:1]
        own = self._written.name(written), commodity_of(self._written.postings[written].parsed)
        if own not in self._left:
            left = self._left[own] = {}
            for lot in self._queue(*own):
                if lot.cost:
                    left[lot.cost] = left.get(lot.cost, 0) + lot.units
        return self._left[own]


def _tidy(units: Decimal) -> Decimal:
    """Without the zeros that a subtraction leaves at the end."""
    return units.quantize(1) if units == units.to_integral_value() else units.normalize()


def _braces(cost: Cost) -> str:
    label = f', "{escaped(cost.label)}"' if cost.label else ""
    return f"{{{cost.number:f} {cost.currency}, {cost.date}{label}}}"
