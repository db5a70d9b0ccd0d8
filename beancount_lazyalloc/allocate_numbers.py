"""`allocate`: the lazy allocation method on plain numbers, with no ledger."""

from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction
from math import lcm

from .core.errors import LazyAllocError
from .core.money import check_count, ratio, to_short_decimal
from .solver.water_filling import level_integers

_Number = int | Decimal | Fraction


def allocate(
    values: Sequence[_Number], targets: Sequence[_Number], contribution: _Number
) -> list[Fraction]:
    """Split a contribution, or a withdrawal if it is negative, by the lazy allocation method.

    >>> allocate([100, 200], [50, 50], 110)
    [Fraction(105, 1), Fraction(5, 1)]

    Args:
        values: What each holding is worth now.
        targets: Each holding's target, as a weight relative to the others.
        contribution: The money to put in.

    Returns:
        Each holding's part, exact and in the order given.

    Raises:
        ValueError: The input is not valid, or the withdrawal is more than there is.
    """
    try:
        count, target_count = len(values), len(targets)
    except TypeError:
        raise LazyAllocError("Give the values and the targets as sequences.") from None
    if count != target_count:
        raise LazyAllocError(
            f"There are {count} values and {target_count} targets. Give one of each per holding."
        )
    check_count(count)
    weights, _ = _integers(targets)
    if not any(weights) or min(weights) < 0:
        raise LazyAllocError("Give targets of 0 or more, at least one of them above 0.")
    worths, scale = _integers([*values, contribution])
    total = worths.pop()

    if total >= 0:
        return level_integers(worths, weights, [0] * count, [None] * count, total, scale).amounts
    available = max(sum(worths), 0)
    if -total > available:
        raise LazyAllocError(
            f"Only {to_short_decimal(Fraction(available, scale), 0, digits=28):f} is available. "
            "Withdraw that or less."
        )
    lows = [-worth if worth > 0 else 0 for worth in worths]
    return level_integers(worths, weights, lows, [0] * count, total, scale).amounts


def _integers(numbers: Sequence[_Number]) -> tuple[list[int], int]:
    ratios = [ratio(number) for number in numbers]
    scale = lcm(*{bottom for _, bottom in ratios})
    return [top * (scale // bottom) for top, bottom in ratios], scale
