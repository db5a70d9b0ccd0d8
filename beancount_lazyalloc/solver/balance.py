"""How much money would level a portfolio."""

from collections.abc import Sequence
from fractions import Fraction
from math import ceil


def to_balance(values: Sequence[Fraction], targets: Sequence[Fraction]) -> int:
    """The smallest contribution that levels every holding with a target. Targets add up to 1."""
    wanted = [(value, target) for value, target in zip(values, targets, strict=True) if target]
    return ceil(max(value / target for value, target in wanted) - sum(v for v, _ in wanted))


def to_balance_by_withdrawal(values: Sequence[Fraction], targets: Sequence[Fraction]) -> int | None:
    """The smallest withdrawal that does so. No sale can level a negative balance: then None."""
    if min(values) < 0:
        return None
    level = min(value / target for value, target in zip(values, targets, strict=True) if target)
    return ceil(sum(values) - level)
