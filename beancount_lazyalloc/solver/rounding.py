"""Rounding to whole minor units."""

from collections.abc import Sequence
from math import floor

from .water_filling import Exact


def nearest(number: Exact) -> int:
    """Round half away from zero, as a broker's statement does."""
    return nearest_ratio(*number.as_integer_ratio())


def nearest_ratio(top: int, bottom: int) -> int:
    """Round `top / bottom` half away from zero, without making a Fraction."""
    whole = (2 * abs(top) + bottom) // (2 * bottom)
    return whole if top >= 0 else -whole


def apportion(amounts: Sequence[Exact], total: int) -> list[int]:
    """Round by largest remainder, ties to the first, so that the parts add up to `total`.

    `total` is their sum, or that rounded. A part moves to a neighbouring integer at most, so it
    keeps its sign and any integer bound.
    """
    if total < 0:
        return [-part for part in apportion([-amount for amount in amounts], -total)]
    parts = [floor(amount) for amount in amounts]
    uneven = [i for i, amount in enumerate(amounts) if amount.denominator > 1]
    uneven.sort(key=lambda i: parts[i] - amounts[i])
    for i in uneven[: total - sum(parts)]:
        parts[i] += 1
    return parts
