"""The lots that the sales of a pending entry close, and for how long each was held."""

from collections import defaultdict
from collections.abc import Iterator
from decimal import Decimal
from typing import NamedTuple

from beancount.core import data
from beancount.core.position import Cost

from ..core.entries import commodity_of, cost_of, units_of
from ..core.lots import is_long_term, netted
from .draft import Draft, Key


class Closed(NamedTuple):
    """Units of one cost and one term."""

    units: Decimal
    cost: Cost
    long_term: bool


class HoldingPeriods:
    """Under NONE booking a sale names no lot. As in a plan, it is set against the oldest units."""

    def __init__(self, draft: Draft) -> None:
        self._draft = draft
        self._left: dict[tuple[str, str, str], dict[bool, Decimal]] = {}

    def close(self, key: Key) -> Iterator[Closed]:
        """What a posting closes, after those that were asked for before it."""
        draft, account = self._draft, self._draft.name(key)
        undated = not getattr(draft.postings[key].parsed.cost, "date", None)
        pooled = draft.ledger.accounts.booking(account) is data.Booking.NONE
        for posting in draft.booked(key):
            if not (cost := cost_of(posting)):
                continue
            units = units_of(posting)
            left = self._held(account, commodity_of(posting), cost) if pooled and undated else {}
            for long_term, held in left.items():
                if taken := min(held, -units):
                    left[long_term] -= taken
                    units += taken
                    yield Closed(-taken, cost, long_term)
            if units:
                yield Closed(units, cost, units < 0 and is_long_term(cost, draft.date))

    def _held(self, account: str, commodity: str, like: Cost) -> dict[bool, Decimal]:
        own = account, commodity, like.currency
        if own not in self._left:
            left = self._left[own] = defaultdict(Decimal)
            lots = {
                lot.cost: lot.units.number or Decimal(0)
                for lot in self._draft.held_before(account)
                if lot.units.currency == commodity
            }
            for cost, units in netted(lots).items():
                if cost and cost.currency == like.currency:
                    left[is_long_term(cost, self._draft.date)] += units
        return self._left[own]
