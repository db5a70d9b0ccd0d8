"""The search for placeable orders, stated in integers.

Minimise `sum(cost(x)) + idle * (budget - sum(x))**2` with `sum(x + fee) <= budget`. That is the
drift D times a common denominator, less a constant.
"""

from collections.abc import Sequence
from fractions import Fraction
from math import lcm
from typing import NamedTuple

from ..terms import Run

# Leaves room between integers for the prices of money that the bounds try.
_RESOLUTION = 1 << 16


class Fund(NamedTuple):
    """A holding that may trade, with the amounts that it can be given."""

    key: int
    square: int
    linear: int
    runs: tuple[Run, ...]

    def cost(self, amount: int) -> int:
        """What trading `amount` adds to the drift."""
        return (self.square * amount + self.linear) * amount

    @property
    def goal(self) -> Fraction:
        """The amount that would bring it to its target."""
        return Fraction(-self.linear, 2 * self.square)


class Choice(NamedTuple):
    """What one fund trades."""

    fund: Fund
    run: Run
    steps: int


class Wish(NamedTuple):
    """A holding's term of the drift, `(x - goal)**2 / weight`, and the amounts `x` can be."""

    key: int
    goal: Fraction
    weight: Fraction
    runs: tuple[Run, ...]


class Problem(NamedTuple):
    """The funds, the money, the cost of leaving it idle, and the most orders."""

    funds: tuple[Fund, ...]
    budget: int
    idle: int
    cap: int | None

    @classmethod
    def of(
        cls, wishes: Sequence[Wish], budget: int, idle_weight: Fraction, cap: int | None
    ) -> "Problem":
        """Bring the terms of the drift to a common denominator."""
        slopes = [wish.goal / wish.weight for wish in wishes]
        scale = _RESOLUTION * lcm(
            idle_weight.numerator,
            *{wish.weight.numerator for wish in wishes},
            *{slope.denominator for slope in slopes},
        )
        funds = tuple(
            Fund(
                wish.key,
                scale // wish.weight.numerator * wish.weight.denominator,
                scale // slope.denominator * slope.numerator * -2,
                wish.runs,
            )
            for wish, slope in zip(wishes, slopes, strict=True)
        )
        return cls(funds, budget, scale // idle_weight.numerator * idle_weight.denominator, cap)

    def cost(self, choices: Sequence[Choice]) -> int | None:
        """The drift of a plan, or None if it cannot be placed."""
        if self.cap is not None and sum(run.orders for _, run, _ in choices) > self.cap:
            return None
        drift, rest, fees = 0, self.budget, 0
        for fund, run, steps in choices:
            amount = run.amount(steps)
            drift += fund.cost(amount)
            rest -= amount
            fees += run.fee(steps)
        return drift + self.idle * rest * rest if fees <= rest else None

    def ceiling(self) -> int:
        """More than the cost of any plan differs from that of any other, or from 0."""
        drift, reach = 0, abs(self.budget)
        for fund in self.funds:
            most = max(abs(run.amount(run.last)) for run in fund.runs)
            drift += (fund.square * most + 2 * abs(fund.linear)) * most
            reach += most
        return drift + self.idle * reach * reach + 1
