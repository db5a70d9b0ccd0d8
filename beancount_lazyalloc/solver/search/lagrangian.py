"""The Lagrangian bound on a node of the search.

It prices the rows at the relaxation's multipliers, and lets each variable take the amount that
suits it best of those that can be placed. No plan of the node has a lower D (weak duality),
whatever the multipliers are. Unlike the relaxation, the bound feels steps, fees, minimums and the
cap on orders. It also says how far each amount would lift it, which rules most of them out.
"""

from collections import Counter
from math import ceil, floor, inf, sqrt
from typing import NamedTuple

from .knapsack import Option
from .problem import OrderProblem
from .relaxation import Ends, Relaxed
from .variable import Segment

_MOST_OPTIONS = 60


class _Choice(NamedTuple):
    """A segment at the multipliers: its least value, and the line to which the square is added."""

    least: float
    constant: float
    slope: float
    segment: Segment


class Lagrangian:
    """The bound on a node's plans.

    Attributes:
        prices: The multipliers. That of a class which only one variable can still change is 0,
            since its square is then taken as it is.
        linked: The variables that share a class with another that is not settled.
    """

    def __init__(self, problem: OrderProblem, relaxed: Relaxed) -> None:
        self._problem, self._relaxed, node = problem, relaxed, relaxed.node
        self.prices = prices = list(node.multipliers)
        if problem.rows.orders is not None:
            prices[problem.rows.orders] = 0.0
        self.bound, self.linked = node.cost, set[int]()
        self._members = Counter(
            row for key in node.ranges for row, _ in problem.variables[key].entries.amount
        )
        for key, (row, offset) in enumerate(zip(problem.rows.all, relaxed.offsets, strict=True)):
            if key in problem.rows.classes and self._members[key] < 2:
                prices[key] = 0.0
                self.bound += offset * offset / (2 * row.give)
            elif price := prices[key]:
                # A high multiplier magnifies the floats' errors, which must not lift the bound.
                self.bound += price * (offset - row.give * price / 2) - 1e-14 * abs(price * offset)
        self._squares: dict[int, float] = {}
        self._terms: dict[int, tuple[float, float]] = {}
        self._choices = {key: self._priced(key) for key in node.ranges}
        self.order_price = 0.0 if problem.rows.cap is None else self._price_orders(problem.rows.cap)
        self._least = {key: min(choices).least for key, choices in self._choices.items()}
        for least in self._least.values():
            self.bound += least

    def narrower(self, cutoff: float) -> dict[int, Ends]:
        """New ends for the variables that have amounts with which D cannot be under the cutoff."""
        found: dict[int, Ends] = {}
        for key, choices in self._choices.items() if cutoff < inf else ():
            amounts, own = self._problem.variables[key].amounts, self._relaxed.node.ranges[key]
            most = self._least[key] + cutoff - self.bound
            alive = [choice for choice in choices if choice.least <= most]
            low, high = alive[0].segment.low, alive[-1].segment.high
            if not amounts.fine:
                first = self._within(key, alive[0], most)
                last = first if len(alive) == 1 else self._within(key, alive[-1], most)
                if first[0] > low:
                    low = min(amounts.at_least(first[0]), high)
                if last[1] < high:
                    high = max(amounts.at_most(last[1]), low)
            if low > own.low or high < own.high:
                found[key] = low, high
        return found

    def options(self, key: int, lift: float) -> list[Option] | None:
        """A variable's amounts that lift the bound by less than this. None if they are many."""
        variable, least = self._problem.variables[key], self._least[key]
        amounts, square, found = variable.amounts, self._squares[key], []
        for choice in self._choices[key]:
            if choice.least > least + lift:
                continue
            low, high = self._within(key, choice, least + lift)
            if high - low > _MOST_OPTIONS * amounts.step:
                return None
            _, constant, slope, segment = choice
            cash_price, rounding = self._terms[key]
            amount = amounts.at_least(low)
            while amount <= high:
                cash = amounts.cash(amount)
                value = (square * amount + slope) * amount + constant - least
                if rounding and amount:
                    value += rounding + cash_price * (
                        cash - segment.cash - segment.cash_slope * amount
                    )
                found.append(Option(value, amount, cash))
                if amount == segment.high:
                    break
                amount = amounts.at_least(amount + 1)
        return sorted(found) or None

    def step_cost(self, key: int) -> float:
        """About what one step away from a variable's best amount lifts the bound by."""
        step = self._problem.variables[key].amounts.step
        return self._squares[key] * step * step

    def _priced(self, key: int) -> list[_Choice]:
        problem, prices, variable = self._problem, self.prices, self._problem.variables[key]
        entries, square, step = variable.entries, variable.costs.square, variable.amounts.step
        price = cash_price = 0.0
        for row, factor in entries.amount:
            price += factor * prices[row]
            if row in problem.rows.classes:
                if self._members[row] > 1:
                    self.linked.add(key)
                else:
                    square += factor * factor / (2 * problem.rows.all[row].give)
                    price += factor * self._relaxed.offsets[row] / problem.rows.all[row].give
        for cash_row, unspent in zip(entries.cash, entries.unspent, strict=True):
            cash_price += prices[cash_row] - prices[unspent]
        rounding = variable.rounding * abs(cash_price)
        gain_price = 0.0 if entries.gain is None else prices[entries.gain]
        self._squares[key], self._terms[key] = square, (cash_price, rounding)
        choices = []
        for segment in self._relaxed.node.ranges[key].segments:
            low, high, cost, cost_slope, cash, cash_slope, gain, gain_slope = segment
            constant = cost + cash_price * cash + gain_price * gain - (rounding if low else 0)
            slope = cost_slope + price + cash_price * cash_slope + gain_price * gain_slope
            best: float = low if slope > 0 else high
            if square:
                best = -slope / (2 * square)
                best = low if best <= low else high if best >= high else round(best / step) * step
            choices.append(
                _Choice((square * best + slope) * best + constant, constant, slope, segment)
            )
        return choices

    def _price_orders(self, cap: int) -> float:
        """The best multiplier for the cap is what the first order that misses out would save."""
        node = self._relaxed.node
        orders = node.undecided(self._problem)
        savings = [
            next(c.least for c in self._choices[key] if not c.segment.low)
            - min(self._choices[key]).least
            for key in orders
            if not node.ranges[key].anchor
        ]
        spare = cap - len(node.settled) - len(orders) + len(savings)
        if not 0 <= spare < len(savings) or not (price := sorted(savings, reverse=True)[spare]):
            return 0.0
        self.bound -= price * (cap - len(node.settled))
        for key in orders:
            self._choices[key] = [
                c._replace(least=c.least + price, constant=c.constant + price)
                if c.segment.low
                else c
                for c in self._choices[key]
            ]
        return price

    def _within(self, key: int, choice: _Choice, most: float) -> Ends:
        """The part of a segment in which its value is no more than `most`."""
        _, constant, slope, (low, high, *_) = choice
        first, last = float(low), float(high)
        if square := self._squares[key]:
            centre = -slope / (2 * square)
            reach = sqrt(max(centre * centre + (most - constant) / square, 0.0))
            first, last = centre - reach, centre + reach
        elif slope > 0:
            last = (most - constant) / slope
        elif slope:
            first = (most - constant) / slope
        return (
            low if first <= low + 1 else ceil(min(first, high) - 1),
            high if last >= high - 1 else floor(max(last, low) + 1),
        )
