"""Water-filling: the exact plan for one pot of money, in one pass.

Minimise `sum((value + x)**2 / weight)` over amounts `x` between bounds that add up to a total. The
answer is `x = clamp(level * weight - value, low, high)`, since then nothing can pass from a higher
holding to a lower one. The sum of these is piecewise linear in the level, so sorting the points at
which a holding meets a bound finds it. The bounds are all that tells a contribution from a
withdrawal or a rebalancing.
"""

from collections.abc import Sequence
from fractions import Fraction
from math import lcm
from typing import NamedTuple

Exact = int | Fraction
_ZERO = Fraction(0)


class Levelled(NamedTuple):
    """Each holding's part, and the value per unit of weight at which those that trade end."""

    amounts: list[Fraction]
    level: Fraction


class OutOfBoundsError(ValueError):
    """No amounts within the bounds add up to the total."""


def magnitude(number: Exact) -> Exact:
    """The absolute value. The built-in loses the type of an int or a Fraction."""
    return -number if number < 0 else number


def level_out(
    values: Sequence[Exact],
    weights: Sequence[Exact],
    lows: Sequence[Exact],
    highs: Sequence[Exact | None],
    total: Exact,
) -> Levelled:
    """Level the holdings with `total`. A high bound of None is no bound.

    A holding of weight 0 receives nothing, and is drawn on before any other.
    """
    scale = lcm(
        total.denominator,
        *{n.denominator for n in (*values, *lows, *highs) if n is not None},
    )
    weight_scale = lcm(*{n.denominator for n in weights})
    whole_highs = [None if n is None else n.numerator * (scale // n.denominator) for n in highs]
    amounts, level = level_integers(
        _scaled(values, scale),
        _scaled(weights, weight_scale),
        _scaled(lows, scale),
        whole_highs,
        int(total * scale),
        scale,
    )
    return Levelled(amounts, level * weight_scale)


def level_integers(
    values: Sequence[int],
    weights: Sequence[int],
    lows: Sequence[int],
    highs: Sequence[int | None],
    total: int,
    scale: int,
) -> Levelled:
    """Do `level_out` for money that is counted in parts of `1 / scale`."""
    amounts = [_ZERO] * len(values)

    def fill(members: list[int], shares: Sequence[int], part: int) -> Fraction:
        top, bottom = _find_level(members, values, shares, lows, highs, part)
        for i in members:
            amount = top * shares[i] - values[i] * bottom
            high = highs[i]
            if amount < lows[i] * bottom:
                amount = lows[i] * bottom
            elif high is not None and amount > high * bottom:
                amount = high * bottom
            if amount:
                amounts[i] = Fraction(amount, bottom * scale)
        return Fraction(top, bottom * scale)

    wanted = [i for i, weight in enumerate(weights) if weight]
    unwanted = [i for i, weight in enumerate(weights) if not weight]
    drawn = sum(lows[i] for i in unwanted)
    ceilings = [highs[i] for i in wanted]
    if None not in ceilings:
        drawn = max(drawn, total - sum(filter(None, ceilings)))
    if drawn > 0 or total - drawn < sum(lows[i] for i in wanted):
        raise OutOfBoundsError
    level = fill(wanted, weights, total - drawn)
    if drawn:
        highs = [0] * len(values)
        fill(unwanted, [1] * len(values), drawn)
    return Levelled(amounts, level)


def _find_level(
    members: list[int],
    values: Sequence[int],
    weights: Sequence[int],
    lows: Sequence[int],
    highs: Sequence[int | None],
    total: int,
) -> tuple[int, int]:
    """Raise the level past each point at which a holding meets a bound, until `total` is used."""
    # An event is (value, weight) where a holding starts to move, and both negated where it stops.
    events = []
    for i in members:
        low, high = lows[i], highs[i]
        if low != high:
            events.append((values[i] + low, weights[i]))
            if high is not None:
                events.append((-values[i] - high, -weights[i]))
    if not events:
        return 0, 1
    # Two ratios that differ do so by at least 1 / (w1 * w2), so this integer key orders exactly.
    shift = 2 * max(weights).bit_length()
    events.sort(key=lambda event: (event[0] << shift) // event[1])

    money, moving = total - sum(lows[i] for i in members), 0
    for value, weight in events:
        if moving and (money * weight - value * moving) * weight <= 0:
            break
        money += value
        moving += weight
    return money, moving


def _scaled(numbers: Sequence[Exact], scale: int) -> list[int]:
    return [n.numerator * (scale // n.denominator) for n in numbers]
