"""The terms of D that belong to one position. docs/method.md gives the reasons."""

from collections.abc import Callable, Iterator, Sequence
from typing import Literal, NamedTuple

from ..broker_terms import SMALL_CHANGE
from ..household import Household
from .weights import Weights

# The least D: as it is; inside every band; inside those that the exact plan reaches, and near the
# others; or near them all. Or else the least gain alone.
Aim = Literal["targets", "bands", "some bands", "near bands", "least gain"]

# In priorities, the cost of a minor unit that is sold for the bands, and of one that stays outside.
_SOLD, OUTSIDE_BAND = 2, 8
# An order out of turn counts as idle money: at least this much, or this part of the amount.
_OUT_OF_TURN, _OUT_OF_TURN_PART = 5_000, 20
# A minor unit away from the exact plan, and one of gain, cost this over an average class's size.
_DEPARTURE, _TAX = 8_000, 4_000


class Costs(NamedTuple):
    """What a position's amount adds to D, apart from the rows.

    Attributes:
        square: That of the classes which it has to itself.
        slope: For each minor unit of the amount.
        sold: For each one that is sold, beside that.
        exact: Its amount in the exact plan.
        departure, oversold: For each minor unit away from that, and for each sold beyond it.
        purchase, sale: For placing an order on this side.
    """

    square: float = 0.0
    slope: float = 0.0
    sold: float = 0.0
    exact: float = 0.0
    departure: float = 0.0
    oversold: float = 0.0
    purchase: float = 0.0
    sale: float = 0.0

    def linear(self, amount: float) -> float:
        """The part that is convex and linear in stretches."""
        _, slope, sold, exact, departure, oversold, _, _ = self
        cost = (slope - sold if amount < 0 else slope) * amount
        if departure:
            cost += departure * (abs(amount - exact) - abs(exact))
        return cost + oversold * max(min(exact, 0) - amount, 0) if oversold else cost

    def fixed(self, amount: float) -> float:
        """The part that is the same for any order on this side."""
        return self.purchase if amount > 0 else self.sale if amount else 0.0

    @property
    def kink(self) -> float | None:
        """Where the linear part bends, if it does so anywhere but at 0."""
        return self.exact if self.departure or (self.oversold and self.exact < 0) else None


def costs_of(
    household: Household, weights: Weights, members: Sequence[int], aim: Aim
) -> Iterator[Costs]:
    """The costs of each of these positions."""
    if aim == "least gain":
        yield from (Costs() for _ in members)
        return
    positions = household.positions
    rivals = [i for i in members if any(weights.is_shared(key) for key, _ in positions[i].parts)]
    in_turn, has_rival = _turns(household, weights, rivals), set(rivals)
    dearest = max((float(p.sell.step or 0) for i in members if (p := positions[i]).sell), default=0)
    # If only the rivals had to keep to the exact plan, the others' orders would bear all the fees.
    keeps_all = any(map(weights.is_shared, range(len(household.classes)))) and not any(
        (terms.step or 0) >= SMALL_CHANGE for terms in household.terms()
    )
    for index in members:
        costs = _drift(household, weights, index)
        sheltered = household.sheltered(positions[index])
        departure = _DEPARTURE / weights.average * (sheltered or weights.keeps_gain_cap)
        if index in has_rival:
            amount = household.budgets[household.budget_of(positions[index])]
            idle, under = max(_OUT_OF_TURN, abs(amount) / _OUT_OF_TURN_PART), -weights.height(index)
            purchase, sale = (
                0.0 if in_turn(index, side) else size * (max(under, 0) + size / weights.average)
                for side, size in ((1, idle), (-1, max(idle, dearest)))
            )
            lots = positions[index].tranches
            tax = _TAX / weights.average * max(float(lots[0].gain), 0) if lots else 0.0
            costs = costs._replace(sold=tax, departure=departure, purchase=purchase, sale=sale)
        elif keeps_all:
            costs = costs._replace(departure=departure)
        if aim != "targets" and household.rebalance:
            price = _SOLD * weights.priority
            sale = costs.sale + price * dearest * (costs.exact >= 0)
            sold = 0.0 if sheltered and household.shelters_first else price
            costs = costs._replace(sold=costs.sold + sold, oversold=price, sale=sale)
        if aim in ("some bands", "near bands"):
            costs = _with_fees(household, index, costs, OUTSIDE_BAND * weights.priority)
        yield costs


def _drift(household: Household, weights: Weights, index: int) -> Costs:
    """The classes that a position has to itself, and the money that it keeps from lying idle."""
    position = household.positions[index]
    idle = weights.idle[household.budget_of(position)]
    is_shunned = household.unwanted(position) or (
        not household.rebalance
        and household.may_buy(position)
        and weights.height(index) > weights.idle_own.get(position.account, idle) + 1e-9
    )
    square, slope = 0.0, weights.priority * is_shunned - 2 * idle
    for key, exact_part in position.parts:
        if not weights.is_shared(key):
            part = float(exact_part)
            square += part * part / weights.sizes[key]
            slope += 2 * part * weights.gaps[key] / weights.sizes[key]
    return Costs(square, slope, exact=weights.exact[index])


def _with_fees(household: Household, index: int, costs: Costs, price: float) -> Costs:
    """Charge for fees, since paying them would pass for a way to shrink what is over its band."""
    position = household.positions[index]
    if buy := position.buy:
        rate, flat = price * float(buy.rate), price * buy.flat
        costs = costs._replace(
            slope=costs.slope + rate, sold=costs.sold + rate, purchase=costs.purchase + flat
        )
    if sell := position.sell:
        rate, flat = price * float(sell.rate), price * sell.flat
        costs = costs._replace(sold=costs.sold + rate, sale=costs.sale + flat)
    return costs


def _turns(
    household: Household, weights: Weights, rivals: Sequence[int]
) -> Callable[[int, int], bool]:
    """Gives whether an order for one of these positions, on a side of 1 or -1, is in turn."""
    exact, positions = weights.exact, household.positions
    traded = {key for index in rivals if exact[index] for key, _ in positions[index].parts}

    def queue(index: int, side: int) -> tuple[object, ...]:
        position = positions[index]
        number = household.budget_of(position)
        is_pooled = weights.budgets[number].sharing == "pooled"
        return position.parts, side, number, None if is_pooled else position.account

    first: dict[tuple[object, ...], int] = {}
    for index in sorted(rivals, key=lambda index: positions[index].buy_rank):
        if household.may_buy(positions[index]):
            first.setdefault(queue(index, 1), index)
    for index in sorted(rivals, key=lambda index: positions[index].sell_rank):
        if household.may_sell(positions[index]):
            first.setdefault(queue(index, -1), index)

    def in_turn(index: int, side: int) -> bool:
        is_untouched = traded.isdisjoint(key for key, _ in positions[index].parts)
        return exact[index] * side > 0 or (is_untouched and first.get(queue(index, side)) == index)

    return in_turn
