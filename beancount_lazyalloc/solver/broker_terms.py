"""What a broker accepts, as runs of amounts that can be placed. Money is in minor units."""

from collections.abc import Sequence
from fractions import Fraction
from math import ceil, floor
from typing import NamedTuple

from .rounding import nearest_ratio
from .water_filling import Exact


class Terms(NamedTuple):
    """The terms on which one commodity is bought or sold.

    Attributes:
        step: What the smallest quantity is worth; None where any amount can be traded.
        minimum: The smallest order.
        flat: The fee for an order.
        rate: The fee as a share of the order.
        held: In a sale, what all of it fetches. All of it can be sold, in whole steps or not.
    """

    step: Fraction | None = None
    minimum: int = 0
    flat: int = 0
    rate: Exact = 0
    held: int = 0

    def fee(self, size: int) -> int:
        """The fee for an order of this size, rounded half up."""
        if not size:
            return 0
        if not self.rate:
            return self.flat
        top, bottom = self.rate.as_integer_ratio()
        return self.flat + nearest_ratio(size * top, bottom)

    @property
    def free(self) -> bool:
        """Whether nothing but the minimum stands in an order's way."""
        return not (self.step or self.flat or self.rate)

    @property
    def sellable(self) -> bool:
        """Whether what is held makes an order."""
        return self.held >= max(self.minimum, 1)

    @property
    def smallest(self) -> int:
        """The size of the smallest purchase."""
        run = _run(1, self, 0, 0, 1, 0)
        return run.size(run.first)


class Run(NamedTuple):
    """One order of `first` to `last` steps, on top of earlier ones that sell all they can.

    Attributes:
        sign: 1 buys, -1 sells.
        top, bottom: What a step is worth, as a ratio. Without a step it is one minor unit.
        base, base_fee: What the earlier orders come to, and their fees.
        orders: The number of orders, with this one.
    """

    sign: int
    terms: Terms
    top: int
    bottom: int
    first: int
    last: int
    base: int
    base_fee: int
    orders: int

    def size(self, steps: int) -> int:
        """The size of this order, rounded half up."""
        if self.sign < 0 and steps * self.top >= self.terms.held * self.bottom:
            return self.terms.held
        return (2 * steps * self.top + self.bottom) // (2 * self.bottom)

    def amount(self, steps: int) -> int:
        """What the holding gains, by all the orders."""
        return self.sign * (self.base + self.size(steps))

    def fee(self, steps: int) -> int:
        """The fees of all the orders."""
        return self.base_fee + self.terms.fee(self.size(steps))

    def spend(self, steps: int) -> int:
        """The cash that all the orders take."""
        return self.amount(steps) + self.fee(steps)

    def steps_under(self, amount: Exact) -> int:
        """The most steps that trade no more than `amount`, whether or not they can be placed."""
        return (self.sign * amount - self.base) * self.bottom // self.top

    def cash_line(self) -> tuple[Exact, Exact]:
        """The slope and the offset of the cash that an amount takes, before its fee is rounded."""
        rate = self.terms.rate
        return 1 + self.sign * rate, self.base_fee + self.terms.flat - rate * self.base

    def most_for(self, cash: Exact) -> int:
        """The steps of the highest amount that takes no more than `cash`, else of the lowest."""
        slope, offset = self.cash_line()
        lowest = self.first if self.sign > 0 else self.last
        steps = self.steps_under(floor((cash - offset + Fraction(1, 2)) / slope))
        # A step's size is rounded, so one more may still fit.
        steps = self.clamp(steps + self.sign * (not self.continuous))
        while self.spend(steps) > cash and steps != lowest:
            steps -= self.sign
        return steps

    def clamp(self, steps: int) -> int:
        """The nearest count of steps that can be placed."""
        return self.first if steps < self.first else self.last if steps > self.last else steps

    @property
    def continuous(self) -> bool:
        """Whether it takes any amount between its ends."""
        return self.terms.step is None


NO_TRADE = Run(1, Terms(), 1, 1, 0, 0, 0, 0, 0)


def purchase_runs(terms: Terms, most: int) -> list[Run]:
    """The purchases that cost no more than `most`."""
    run = _run(1, terms, 0, 0, 1, most)
    return [run] if run.first <= run.last else []


def sale_runs(sources: Sequence[Terms]) -> list[Run]:
    """The sales that draw on each source in turn, passing over those under their minimum."""
    runs: list[Run] = []
    base = base_fee = 0
    for terms in sources:
        if terms.sellable:
            runs.append(_run(-1, terms, base, base_fee, len(runs) + 1, terms.held))
            base += terms.held
            base_fee += terms.fee(terms.held)
    return runs


def or_no_trade(runs: list[Run], *, capped: bool) -> tuple[Run, ...]:
    """Add the choice of not trading: as the first run's zeroth step, where that is all it is."""
    terms = runs[0].terms if runs else Terms()
    if runs and runs[0].first == 1 and not (capped or terms.flat or (terms.rate and terms.step)):
        return (runs[0]._replace(first=0), *runs[1:])
    return (NO_TRADE, *runs)


def _run(sign: int, terms: Terms, base: int, base_fee: int, orders: int, most: int) -> Run:
    top, bottom = terms.step.as_integer_ratio() if terms.step else (1, 1)
    # Sizes are rounded, so half a minor unit under the minimum still reaches it.
    first = ceil(Fraction((2 * terms.minimum - 1) * bottom, 2 * top)) if terms.minimum else 1
    last = -(-most * bottom // top) if sign < 0 else ((2 * most + 1) * bottom - 1) // (2 * top)
    return Run(sign, terms, top, bottom, first, last, base, base_fee, orders)
