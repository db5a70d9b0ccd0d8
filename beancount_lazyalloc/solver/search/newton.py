"""A projected Newton method on the dual of a quadratic program. Nothing here knows about money.

The problem: each piece `z` lies between 0 and its length, and has a convex quadratic cost. Each row
is an offset plus a weighted sum of the pieces, and has a square for its cost, or a limit of 0.

With a multiplier `y` on each row, every piece has a best value of its own, which is a clamped
linear function of `y`. So the dual is concave, smooth, and quadratic wherever the same pieces are
clamped. A Newton step finds the top of that quadratic, and a line search through the points where a
piece meets a bound makes sure that each step climbs. The step is cut off where a multiplier meets
its own bound.

Only `+`, `-`, `*` and `/` are used, in a fixed order, so every machine gets the same floats.
"""

from collections.abc import Sequence
from math import fsum, inf
from typing import NamedTuple

# The give of a row where the dual is flat. The step is then long, and the line search ends it.
_FLAT = 1e-8
# A multiplier above this is reason to ask whether the limits can hold at all.
_SUSPECT = 30.0
# By how much one step may raise the multipliers, and where the method gives up on them.
_GROWTH, _HOPELESS = 1e4, 1e20
_MOST_STEPS, _MOST_WORK = 50, 200_000
Column = Sequence[tuple[int, float]]


class Row(NamedTuple):
    """The cost of a sum `v`, which is the greatest `y * v - give * y**2 / 2` for `y` in a range.

    Any `y` makes it the square `v**2 / (2 * give)`. With no give, a `y` from 0 to some price
    charges that price for what lies above 0, and one with no upper end forbids it.
    """

    give: float
    low: float
    high: float

    @property
    def is_limit(self) -> bool:
        """Whether it has to hold, at any price."""
        return not self.give and self.high == inf


class Pieces(NamedTuple):
    """The pieces, as lists of one length.

    Attributes:
        gives: How far each moves back when its price rises by 1.
        wishes: Where each would lie at the present multipliers, if it had no bounds.
        inside: Those that lay between their bounds in the last solution, by index.
    """

    lengths: list[float]
    gives: list[float]
    columns: list[Column]
    wishes: list[float]
    inside: list[int]


class Ascent(NamedTuple):
    """How the method ended, and the work that it took."""

    feasible: bool
    converged: bool
    work: int


def ascend(
    rows: Sequence[Row],
    offsets: Sequence[float],
    pieces: Pieces,
    multipliers: list[float],
    scale: float,
) -> Ascent:
    """Move the multipliers and the pieces' wishes to the optimum. `scale` is a typical give."""
    tolerance, work, size = max(1e-3, 1e-12 * scale), 0, 0.0
    if any(not 0 <= pieces.wishes[key] <= pieces.lengths[key] for key in pieces.inside):
        work += _restore(rows, offsets, pieces, multipliers, scale)
    for _ in range(_MOST_STEPS):
        if work > _MOST_WORK:
            break
        work += len(pieces.lengths) + len(rows) + 4
        slopes, unclamped = _slopes(rows, offsets, pieces, multipliers)
        moving = [
            key
            for key, (row, y, slope) in enumerate(zip(rows, multipliers, slopes, strict=True))
            if (y > row.low or slope > tolerance) and (y < row.high or slope < -tolerance)
        ]
        if all(-tolerance <= slopes[key] <= tolerance for key in moving):
            return Ascent(True, True, work)
        largest = max(map(abs, multipliers))
        if largest > _SUSPECT and _is_infeasible(rows, offsets, pieces, multipliers):
            return Ascent(False, True, work)
        if largest > _HOPELESS:
            break
        while True:
            step, effort = _newton_step(rows, moving, unclamped, slopes, _FLAT * scale)
            work += effort
            room = {
                key: ((rows[key].high if step[key] > 0 else rows[key].low) - multipliers[key])
                / step[key]
                for key in moving
                if step[key]
            }
            if all(room.values()):
                break
            moving = [key for key in moving if room.get(key) != 0]
        if not room:
            break
        # A step beyond Newton's overshoots where the dual is curved. Two in a row would zigzag.
        longest = min(*room.values(), 1.0 if size > 1.001 else inf)
        # Where the limits cannot hold, the dual climbs for ever.
        longest = min(longest, _GROWTH * max(largest, _SUSPECT) / max(map(abs, step)))
        size = _line_search(rows, moving, pieces, slopes, step, longest, tolerance)
        for key, most in room.items():
            if size < most:
                multipliers[key] += size * step[key]
            else:
                multipliers[key] = rows[key].high if step[key] > 0 else rows[key].low
    return Ascent(True, False, work)


def _slopes(
    rows: Sequence[Row],
    offsets: Sequence[float],
    pieces: Pieces,
    multipliers: list[float],
) -> tuple[list[float], list[tuple[float, Column]]]:
    """The dual's slope in each row, and the pieces that lie between their bounds."""
    slopes = [v - row.give * y for v, row, y in zip(offsets, rows, multipliers, strict=True)]
    unclamped = []
    for length, give, column, wish in zip(
        pieces.lengths, pieces.gives, pieces.columns, pieces.wishes, strict=True
    ):
        if wish >= 0:
            if wish > length:
                wish = length
            else:
                unclamped.append((give, column))
            for key, entry in column:
                slopes[key] += entry * wish
    return slopes, unclamped


def _is_infeasible(
    rows: Sequence[Row], offsets: Sequence[float], pieces: Pieces, multipliers: list[float]
) -> bool:
    """Whether the limits, weighed by their multipliers, add up to one that cannot hold (Farkas)."""
    weights = [y if row.is_limit else 0.0 for row, y in zip(rows, multipliers, strict=True)]
    terms = [weight * offset for weight, offset in zip(weights, offsets, strict=True)]
    for length, column in zip(pieces.lengths, pieces.columns, strict=True):
        price = 0.0
        for key, entry in column:
            price += entry * weights[key]
        if price < 0:
            terms.append(price * length)
    return fsum(terms) > 1e-6 * max(map(abs, weights)) + 1e-14 * fsum(map(abs, terms))


def _restore(
    rows: Sequence[Row],
    offsets: Sequence[float],
    pieces: Pieces,
    multipliers: list[float],
    scale: float,
) -> int:
    """Take the step that is right if the same pieces as last time lie between their bounds.

    The least change of cost sends a piece that is nearly straight to a bound. Without this step,
    it would take one of its own to bring each back.
    """
    slopes, unclamped = _slopes(rows, offsets, pieces, multipliers)
    for index in pieces.inside:
        wish, column = pieces.wishes[index], pieces.columns[index]
        if beyond := wish - min(max(wish, 0.0), pieces.lengths[index]):
            unclamped.append((pieces.gives[index], column))
            for key, entry in column:
                slopes[key] += entry * beyond
    moving = [key for key, row in enumerate(rows) if row.low < multipliers[key] < row.high]
    step, work = _newton_step(rows, moving, unclamped, slopes, scale)
    for key in moving:
        after = min(max(multipliers[key] + step[key], rows[key].low), rows[key].high)
        step[key], multipliers[key] = after - multipliers[key], after
    for index, (give, column) in enumerate(zip(pieces.gives, pieces.columns, strict=True)):
        price = 0.0
        for key, entry in column:
            price += entry * step[key]
        pieces.wishes[index] -= give * price
    return work + len(pieces.lengths)


def _newton_step(
    rows: Sequence[Row],
    moving: list[int],
    unclamped: list[tuple[float, Column]],
    slopes: list[float],
    least_give: float,
) -> tuple[list[float], int]:
    """Solve the Newton system by sparse elimination, in the order of the rows."""
    matrix = {key: {key: rows[key].give} for key in moving}
    for give, column in unclamped:
        for key, entry in column:
            if key in matrix:
                line, scaled = matrix[key], give * entry
                for other, second in column:
                    if other >= key and other in matrix:
                        line[other] = line.get(other, 0.0) + scaled * second
    for key, line in matrix.items():
        line[key] += max(least_give, 1e-13 * line[key])
    step, work, pivots = [0.0] * len(rows), len(unclamped), {}
    for key in moving:
        step[key] = slopes[key]
    for key, line in matrix.items():
        pivots[key] = pivot = max(line.pop(key), least_give / 10)
        work += 1 + len(line) * len(line) // 10
        for other, entry in line.items():
            factor, below = entry / pivot, matrix[other]
            step[other] -= factor * step[key]
            for third, second in line.items():
                if third >= other:
                    below[third] = below.get(third, 0.0) - factor * second
    for key in reversed(moving):
        value = step[key]
        for other, entry in matrix[key].items():
            value -= entry * step[other]
        step[key] = value / pivots[key]
    return step, work


def _line_search(
    rows: Sequence[Row],
    moving: list[int],
    pieces: Pieces,
    slopes: list[float],
    step: list[float],
    longest: float,
    tolerance: float,
) -> float:
    """Find how far along the step the dual climbs, and move the wishes there."""
    climb = base = largest = 0.0
    for key in moving:
        climb += slopes[key] * step[key]
        base += rows[key].give * step[key] * step[key]
        largest = max(largest, abs(step[key]))
    # A piece bends the dual from where it leaves one bound to where it meets the other.
    speeds, events = [], []
    for length, give, column, wish in zip(
        pieces.lengths, pieces.gives, pieces.columns, pieces.wishes, strict=True
    ):
        price = 0.0
        for key, entry in column:
            price += entry * step[key]
        speeds.append(speed := give * price)
        if speed:
            leaves, meets = (wish - length) / speed, wish / speed
            if speed < 0:
                leaves, meets = meets, leaves
            if meets > 0 and leaves < longest:
                events.append((leaves if leaves > 0 else 0.0, -1, speed * price))
                events.append((meets, 1, -speed * price))
    events.sort()
    events.append((longest, 0, 0.0))
    size, bend, bending = 0.0, base, 0
    for point, change, more in events:
        point = min(point, longest)
        if bend > 0 and bend * (point - size) >= climb:
            size += climb / bend
            break
        if size and climb <= 1e-3 * tolerance * largest:
            break
        climb, size = climb - bend * (point - size), point
        if size == longest:
            break
        bending -= change
        bend = bend + more if bending else base
    pieces.wishes[:] = [w - size * speed for w, speed in zip(pieces.wishes, speeds, strict=True)]
    return size
