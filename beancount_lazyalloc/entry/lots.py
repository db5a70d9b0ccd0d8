"""Which lots an order closes, and whether it opens one."""

import datetime
from collections import defaultdict
from collections.abc import Callable, Iterator
from decimal import Decimal
from fractions import Fraction
from itertools import chain
from typing import Any, NamedTuple

from beancount.core.data import Booking
from beancount.core.position import Cost

from ..history.postings import cost_of
from ..portfolio.holdings import Lots, Snapshot
from ..trading.orders import Order


class Lot(NamedTuple):
    """Units that an order moves: in a lot that exists, in a new one, or held without cost.

    Attributes:
        promised: A sale with a later date needs these units.
    """

    units: Decimal
    cost: Cost | None = None
    new: bool = False
    promised: bool = False


def is_long_term(cost: Cost, date: datetime.date) -> bool:
    """Whether a lot has been held for over a year."""
    return (date.year - 1, date.month, date.day) > cost.date.timetuple()[:3]


def lots_sold(snapshot: Snapshot, order: Order, units: Decimal) -> list[Lot]:
    """The lots from which to sell this many units, in the account's order of selling."""
    assert order.offer.position is not None
    held = _netted(order.offer.position.lots)
    costs = _in_order_of_sale(snapshot, order, [cost for cost in held if cost])
    bare = [None] if None in held else []
    later = _sold_later(snapshot, order)

    taken: Lots = defaultdict(Decimal)
    for spare_only in (True, False):
        for cost in chain(_labelled_twins_first(costs), bare):
            if units <= 0:
                break
            left = held[cost] - taken.get(cost, 0) - (later.get(cost, 0) if spare_only else 0)
            if left > 0:
                taken[cost] += min(left, units)
                units -= min(left, units)
    return [
        Lot(-number, cost, promised=number > held[cost] - later.get(cost, 0))
        for cost, number in taken.items()
    ]


def lots_bought(snapshot: Snapshot, order: Order, units: Decimal, *, at_cost: bool) -> list[Lot]:
    """A new lot, after covering what is sold short: Beancount holds no lots of both signs."""
    offer, lots = order.offer, []
    nets = snapshot.declarations.accounts.booking(offer.account) is Booking.NONE
    for position in offer.holding.positions:
        if (position.account, position.commodity) != (offer.account, offer.commodity) or nets:
            continue
        if position.lots.get(None, 0) < 0:
            return [Lot(units)]
        shorts = [cost for cost, number in position.lots.items() if cost and number < 0]
        for cost in _labelled_twins_first(shorts):
            if units:
                lots.append(Lot(min(units, -position.lots[cost]), cost))
                units -= lots[-1].units
    return [*lots, Lot(units, new=at_cost)] if units else lots


def _netted(lots: Lots) -> Lots:
    """Under NONE booking a sale is a negative lot. It is set against the oldest of the others."""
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


def _in_order_of_sale(snapshot: Snapshot, order: Order, costs: list[Cost]) -> list[Cost]:
    declarations, account = snapshot.declarations, order.offer.account
    method = declarations.settings(account).lots or declarations.accounts.booking(account).name

    def paid(cost: Cost) -> Fraction:
        return Fraction(cost.number) * snapshot.prices.of(cost.currency, account)

    def by_tax(cost: Cost) -> tuple[bool, bool, Fraction]:
        gains = paid(cost) < order.price
        return gains, gains and not is_long_term(cost, snapshot.date), -paid(cost)

    oldest_first = sorted(costs, key=lambda cost: cost.date)
    keys: dict[str, Callable[[Cost], Any]] = {"hifo": lambda cost: -paid(cost), "min-tax": by_tax}
    if key := keys.get(method.lower()):
        oldest_first.sort(key=key)
    return oldest_first[::-1] if method.lower() == "lifo" else oldest_first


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


def _sold_later(snapshot: Snapshot, order: Order) -> Lots:
    """The units of each lot that entries after the date take."""
    taken: Lots = defaultdict(Decimal)
    if snapshot.declarations.accounts.booking(order.offer.account) is not Booking.NONE:
        for move in snapshot.history.after(order.offer.account, snapshot.date):
            cost = cost_of(move.posting)
            if cost and move.commodity == order.offer.commodity and move.units < 0:
                taken[cost] -= move.units
    return taken
