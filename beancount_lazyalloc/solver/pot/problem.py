"""The search for placeable orders, stated in integers.

Minimise `sum(cost(x)) + idle * (budget - sum(x))**2` with `sum(x + fee) <= budget`. That is the
drift D times a common denominator, less a constant.
"""

from collections.abc import Sequence
from fractions import Fraction
from math import lcm
from typing import NamedTuple

from ..broker_terms import Run

# Leaves room between integers for the multipliers that the bounds try.
_RESOLUTION = 1 << 16


class Variable(NamedTuple):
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
    """What one variable trades."""

    variable: Variable
    run: Run
    steps: int


class Term(NamedTuple):
    """A holding's term of the drift, `(x - goal)**2 / weight`, and the amounts `x` can be."""

    key: int
    goal: Fraction
    weight: Fraction
    runs: tuple[Run, ...]


class PotProblem(NamedTuple):
    """The variables, the budget, the cost of leaving it idle, and the most orders."""

    variables: tuple[Variable, ...]
    budget: int
    idle: int
    cap: int | None

    @classmethod
    def of(
        cls, terms: Sequence[Term], budget: int, idle_weight: Fraction, cap: int | None
    ) -> "PotProblem":
        """Bring the terms of the drift to a common denominator."""
        slopes = [term.goal / term.weight for term in terms]
        scale = _RESOLUTION * lcm(
            idle_weight.numerator,
            *{term.weight.numerator for term in terms},
            *{slope.denominator for slope in slopes},
        )
        variables = tuple(
            Variable(
                term.key,
                scale // term.weight.numerator * term.weight.denominator,
                scale // slope.denominator * slope.numerator * -2,
                term.runs,
            )
            for term, slope in zip(terms, slopes, strict=True)
        )
        return cls(variables, budget, scale // idle_weight.numerator * idle_weight.denominator, cap)

    def cost(self, choices: Sequence[Choice]) -> int | None:
        """The drift of a plan, or None if it cannot be placed."""
        if self.cap is not None and sum(run.orders for _, run, _ in choices) > self.cap:
            return None
        drift, rest, fees = 0, self.budget, 0
        for variable, run, steps in choices:
            amount = run.amount(steps)
            drift += variable.cost(amount)
            rest -= amount
            fees += run.fee(steps)
        return drift + self.idle * rest * rest if fees <= rest else None

    def ceiling(self) -> int:
        """More than the cost of any plan differs from that of any other, or from 0."""
        drift, reach = 0, abs(self.budget)
        for variable in self.variables:
            most = max(abs(run.amount(run.last)) for run in variable.runs)
            drift += (variable.square * most + 2 * abs(variable.linear)) * most
            reach += most
        return drift + self.idle * reach * reach + 1
