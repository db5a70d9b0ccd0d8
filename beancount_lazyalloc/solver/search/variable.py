"""One position's part in the problem: what each of its amounts costs, and adds to the rows.

The amounts fall into *segments*, on each of which all but the square is linear. The bounds are
taken over those. For the relaxation, a range of amounts is made convex: a fee or a charge for the
order is spread over all that may be traded, and the lots' gains give way to their convex hull.
"""

from bisect import bisect_left
from itertools import pairwise
from math import floor
from typing import NamedTuple

from ..broker_terms import Placeable
from .costs import Costs
from .newton import Column

# A relaxed amount that is this near to one that can be placed counts as that one.
NEAR = 0.5
_FEW_STEPS = 50


class Entries(NamedTuple):
    """The rows that a variable is in.

    Attributes:
        amount: Those of its amount, each with a factor.
        cash, unspent: Those that its cash adds to, and those that it takes from.
        gain: That of the gains, if there is one.
        orders: That of the number of orders, if there is one, with what an order adds.
    """

    amount: Column
    cash: tuple[int, ...] = ()
    unspent: tuple[int, ...] = ()
    gain: int | None = None
    orders: Column = ()


class Segment(NamedTuple):
    """Amounts from `low` to `high`. Cost, cash and gain each have a value at 0 and a slope."""

    low: int
    high: int
    cost: float
    cost_slope: float
    cash: float
    cash_slope: float
    gain: float
    gain_slope: float


class Piece(NamedTuple):
    """A stretch of a relaxed range. It leads away from `start`, upward or downward by `sign`."""

    start: float
    sign: int
    length: float
    slope: float
    square: float
    column: Column


class Range(NamedTuple):
    """The amounts that a node leaves to a variable.

    Attributes:
        anchor: The one that is nearest to 0. The pieces lead away from it.
        offsets: What the relaxation adds to the rows at the anchor.
    """

    low: int
    high: int
    segments: list[Segment]
    anchor: int
    offsets: Column
    pieces: list[Piece]


class Variable:
    """An amount to be chosen.

    Attributes:
        account: Its cash account; None where it is no order, but a sum that the rows need.
        gains: Amounts in rising order, each with its gain. Between them the gain is linear.
        curvature: The square with which its amount enters D, shared classes included.
        wanted: It has a target above 0.
        rounding: By how much its cash can lie off its segment's line.
    """

    def __init__(
        self,
        amounts: Placeable,
        entries: Entries,
        costs: Costs,
        *,
        account: int | None = None,
        gains: list[tuple[int, float]] | None = None,
        curvature: float = 0.0,
        wanted: bool = True,
    ) -> None:
        self.amounts, self.entries, self.costs = amounts, entries, costs
        self.account, self.gains, self.curvature, self.wanted = (
            account,
            gains or [],
            curvature,
            wanted,
        )
        self.rounding = 0.5 * ((amounts.step % 1 > 0) + bool(amounts.buy.rate or amounts.sell.rate))
        self._ranges: dict[tuple[int, int], Range] = {}
        self._segments = self._all_segments()

    def cost(self, amount: int) -> float:
        """What an amount adds to D, apart from the rows."""
        return (
            self.costs.square * amount * amount
            + self.costs.linear(amount)
            + self.costs.fixed(amount)
        )

    def gain(self, amount: float) -> float:
        """The taxable gain of an amount."""
        if not self.gains:
            return 0.0
        index = min(max(bisect_left(self.gains, (amount,)), 1), len(self.gains) - 1)
        (low, first), (high, second) = self.gains[index - 1 : index + 1]
        return first + (second - first) * (amount - low) / (high - low)

    def is_like(self, other: "Variable") -> bool:
        """Whether the two could swap their amounts to no effect."""
        own, theirs = ((vars(v.amounts), v.entries, v.costs, v.gains) for v in (self, other))
        return own == theirs

    def has_fixed_cost(self, amount: float) -> bool:
        """Whether placing an order on this side costs something, however small it is."""
        return bool(self.amounts.terms(amount).flat or self.costs.fixed(amount))

    def is_coarse(self, own: Range) -> bool:
        """Whether the search counts its steps in a range, or else rounds to them at the end."""
        return not self.amounts.fine or own.high - own.low <= _FEW_STEPS * self.amounts.step

    def add_to(self, sums: list[float], amount: int) -> None:
        """Add what an amount comes to in each row."""
        for key, value in self._column(amount, self.amounts.cash(amount), self.gain(amount), 1):
            sums[key] += value

    def range(self, low: int, high: int) -> Range:
        """The amounts between two that can be placed."""
        if not (found := self._ranges.get((low, high))):
            found = self._ranges[low, high] = self._relaxed(low, high)
        return found

    def _column(self, amount: float, cash: float, gain: float, orders: float) -> Column:
        entries = self.entries
        column = [(key, factor * amount) for key, factor in entries.amount]
        column += [(key, cash) for key in entries.cash]
        column += [(key, -cash) for key in entries.unspent]
        if gain and entries.gain is not None:
            column.append((entries.gain, gain))
        column += [(key, factor * orders) for key, factor in entries.orders]
        return column

    def _all_segments(self) -> list[Segment]:
        amounts, kink = self.amounts, self.costs.kink
        cuts = {amounts.lowest - 1, -1, 0, amounts.highest, *(each for each, _ in self.gains)}
        if kink is not None:
            cuts.add(floor(kink))
        if amounts.lowest and amounts.sell.at_most(-amounts.lowest) != -amounts.lowest:
            cuts.add(amounts.lowest)
        segments = []
        for after, last in pairwise(sorted(cuts)):
            low, high = amounts.at_least(after + 1), amounts.at_most(last)
            if after < low <= high <= last:
                span, terms = high - low or 1, amounts.terms(low)
                cost, gain = self.costs.linear(low), self.gain(low)
                slope, gain_slope = (
                    (self.costs.linear(high) - cost) / span,
                    (self.gain(high) - gain) / span,
                )
                rate = float(terms.rate)
                segments.append(
                    Segment(
                        low,
                        high,
                        cost - slope * low + self.costs.fixed(low),
                        slope,
                        terms.flat if low else 0,
                        1 + rate if low > 0 else 1 - rate,
                        gain - gain_slope * low,
                        gain_slope,
                    )
                )
        return segments

    def _relaxed(self, low: int, high: int) -> Range:
        segments = [
            each
            if low <= each.low and each.high <= high
            else each._replace(low=max(each.low, low), high=min(each.high, high))
            for each in self._segments
            if each.high >= low and each.low <= high
        ]
        anchor, amounts = min(max(low, 0), high), self.amounts
        flat = amounts.terms(anchor).flat if anchor else 0
        rate = float(amounts.terms(anchor).rate)
        cash = anchor + flat + rate * abs(anchor)
        # Both limits on the cash are eased, so that no plan of the range is lost.
        unpaid = max(amounts.terms(end).flat if end else 0 for end in (low, high)) - flat
        offsets = [
            *(self._column(anchor, cash, self.gain(anchor), 1) if anchor else ()),
            *((key, -self.rounding) for key in self.entries.cash if self.rounding),
            *((key, -self.rounding - unpaid) for key in self.entries.unspent),
        ]
        pieces = [
            piece
            for end in (low, high)
            if end != anchor
            for piece in self._pieces(segments, anchor, end)
        ]
        return Range(low, high, segments, anchor, offsets, pieces)

    def _pieces(self, segments: list[Segment], anchor: int, end: int) -> list[Piece]:
        """The way from the anchor to one end."""
        amounts, square = self.amounts, self.costs.square
        sign, whole = (1 if end > anchor else -1), abs(end - anchor)
        hull = [(0.0, 0.0), (whole, 0.0)]
        if self.gains:
            ends = {(point - anchor) * sign for each in segments for point in each[:2]}
            points = sorted(each for each in ends if each >= 0)
            hull = _lower_hull([(each, self.gain(anchor + sign * each)) for each in points])
        kink = 0.0 if self.costs.kink is None else (self.costs.kink - anchor) * sign
        spread, terms = (0.0 if anchor else 1 / whole), amounts.terms(end)
        cash = sign + float(terms.rate)
        # Between two neighbours, the chord of the square lies above the square, and is as true.
        neighbours = amounts.at_least(min(anchor, end) + 1) == max(anchor, end)
        pieces = []
        for (near, first), (far, second) in pairwise(hull):
            column = dict(self._column(sign, cash, (second - first) / (far - near), spread))
            for key in self.entries.cash:
                column[key] += terms.flat * spread
            kinked = near < kink < far and not neighbours
            for begin, stop in pairwise((near, kink, far) if kinked else (near, far)):
                start, length = anchor + sign * begin, stop - begin
                slope = (
                    self.costs.linear(start + sign * length) - self.costs.linear(start)
                ) / length
                slope += self.costs.fixed(end) * spread + square * (
                    2 * start * sign + length * neighbours
                )
                own = 0.0 if neighbours else square
                pieces.append(Piece(start, sign, length, slope, own, list(column.items())))
        return pieces


def _lower_hull(points: list[tuple[float, float]]) -> list[tuple[float, float]]:
    """The corners of the greatest convex curve under some points, by Andrew's monotone chain."""
    hull: list[tuple[float, float]] = []
    for x, y in points:
        while len(hull) > 1:
            (x0, y0), (x1, y1) = hull[-2:]
            if (y1 - y0) * (x - x0) < (y - y0) * (x1 - x0) - 1e-6 * (x - x0):
                break
            hull.pop()
        hull.append((x, y))
    return hull
