"""The lots of each balance, in the order in which its account sells them."""

from collections import defaultdict
from collections.abc import Iterator
from decimal import Decimal
from fractions import Fraction
from functools import cache
from itertools import chain
from typing import NamedTuple

from beancount.core.data import Booking
from beancount.core.position import Cost

from ..core.entries import cost_of
from ..core.money import Currency, to_short_decimal
from ..model import Snapshot
from .inference.evidence import is_long_term
from .postings import Lots


class Lot(NamedTuple):
    """Units in a lot that exists, in a new one, or held without cost.

    Attributes:
        average: The cost is the average of all lots, and its date only tells the term.
    """

    units: Decimal
    cost: Cost | None = None
    new: bool = False
    average: bool = False


class LotQueues:
    """Which lots an order closes, and whether it opens one."""

    def __init__(self, snapshot: Snapshot) -> None:
        self._snapshot, self._accounts = snapshot, snapshot.ledger.declarations.accounts
        self.queue = cache(self._find_queue)
        self._shorts = cache(self._find_shorts)

    def sold(self, account: str, commodity: str, units: Decimal) -> list[Lot]:
        """The lots from which to sell this many units."""
        taken: dict[Cost | None, Lot] = {}
        for lot in self.queue(account, commodity):
            if units <= 0:
                break
            before = taken[lot.cost].units if lot.cost in taken else 0
            taken[lot.cost] = lot._replace(units=before - min(lot.units, units))
            units -= lot.units
        return list(taken.values())

    def bought(self, account: str, commodity: str, units: Decimal, *, at_cost: bool) -> list[Lot]:
        """A new lot, after covering what is sold short: Beancount holds no lots of both signs."""
        shorts, lots = self._shorts(account, commodity), []
        if None in shorts:
            return [Lot(units)]
        for cost in _labelled_twins_first([cost for cost in shorts if cost]):
            if units:
                lots.append(Lot(min(units, -shorts[cost]), cost))
                units -= lots[-1].units
        return [*lots, Lot(units, new=at_cost)] if units else lots

    def paid(self, account: str, cost: Cost) -> Fraction:
        """What a unit of a lot cost, in the portfolio's currency at today's rate."""
        return Fraction(cost.number) * self._snapshot.prices.of(cost.currency, account)

    def tax_rank(self, account: str, commodity: str, cost: Cost) -> tuple[bool, bool, Fraction]:
        """Losses first, then long-term gains, then the rest; each by gain for the money raised."""
        share = self.paid(account, cost) / (self._snapshot.prices.of(commodity, account) or 1)
        return share < 1, share < 1 and not is_long_term(cost, self._snapshot.date), -share

    def _find_shorts(self, account: str, commodity: str) -> Lots:
        if self._accounts.booking(account) is Booking.NONE:
            return {}
        held = self._snapshot.ledger.history.lots(account, commodity, self._snapshot.date)
        return {cost: units for cost, units in held.items() if units < 0}

    def _find_queue(self, account: str, commodity: str) -> list[Lot]:
        """All that is held, in the order of selling. What a later entry sells comes last."""
        snapshot = self._snapshot
        lots = snapshot.ledger.history.lots(account, commodity, snapshot.date)
        held = netted(lots)
        if self._accounts.booking(account) is Booking.NONE:
            return self._at_average(lots, held)
        later: Lots = defaultdict(Decimal)
        for move in snapshot.ledger.history.after(account, snapshot.date):
            if (cost := cost_of(move.posting)) and move.commodity == commodity and move.units < 0:
                later[cost] -= move.units
        costs = self._in_order(account, commodity, [cost for cost in held if cost])
        order = list(chain(_labelled_twins_first(costs), [None] * (None in held)))
        spare = [Lot(held[cost] - later.get(cost, 0), cost) for cost in order]
        promised = [Lot(min(held[cost], later[cost]), cost) for cost in order if cost in later]
        return [lot for lot in spare + promised if lot.units > 0]

    def _in_order(self, account: str, commodity: str, costs: list[Cost]) -> list[Cost]:
        method = (
            self._snapshot.settings(account).lots or self._accounts.booking(account).name
        ).lower()
        # The sort is stable either way, so lots of one day keep the order that Beancount gives
        # them.
        costs = sorted(costs, key=lambda cost: cost.date, reverse=method == "lifo")
        if method == "hifo":
            costs.sort(key=lambda cost: -self.paid(account, cost))
        elif method == "min-tax":
            costs.sort(key=lambda cost: self.tax_rank(account, commodity, cost))
        return costs

    def _at_average(self, lots: Lots, held: Lots) -> list[Lot]:
        """Under NONE booking every unit costs the average of the basis that is left."""
        units: dict[str, Decimal] = defaultdict(Decimal)
        basis: dict[str, Fraction] = defaultdict(Fraction)
        for cost, number in lots.items():
            if cost:
                units[cost.currency] += number
                basis[cost.currency] += Fraction(number) * Fraction(cost.number)
        terms: dict[tuple[str, bool] | None, Lot] = {}
        for cost, number in held.items():
            key = cost and (cost.currency, is_long_term(cost, self._snapshot.date))
            if key not in terms and cost and units[cost.currency] > 0:
                places = Currency.of(cost.currency, self._snapshot.ledger.options).places
                mean = max(basis[cost.currency] / Fraction(units[cost.currency]), Fraction(0))
                cost = Cost(
                    to_short_decimal(mean, places, digits=10), cost.currency, cost.date, None
                )
            lot = terms.get(key, Lot(Decimal(0), cost, average=bool(cost)))
            terms[key] = lot._replace(units=lot.units + number)
        return list(terms.values())


def netted(lots: Lots) -> Lots:
    """A negative lot, as a sale under NONE booking leaves, is set against the oldest others."""
    owed = -sum((number for number in lots.values() if number < 0), Decimal(0))
    if not owed:
        return lots
    held = {}
    for cost, number in lots.items():
        if number > owed:
            held[cost] = number - owed
        if number > 0:
            owed -= min(owed, number)
    return held


def _labelled_twins_first(costs: list[Cost]) -> Iterator[Cost]:
    """A lot with no label cannot be told from a labelled one of the same cost and date."""
    labelled = defaultdict(list)
    for cost in costs:
        if cost.label:
            labelled[cost[:3]].append(cost)
    done = set()
    for cost in costs:
        for twin in (*(() if cost.label else labelled.get(cost[:3], ())), cost):
            if twin not in done:
                done.add(twin)
                yield twin
