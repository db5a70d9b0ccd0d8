"""The least amount that levels a portfolio, by purchases alone or by sales alone."""

from collections import defaultdict
from fractions import Fraction
from math import ceil
from typing import NamedTuple

from .household import Household
from .program.active_set import FAR, Program, Sum, Variable, WorkLimitError
from .quadratic_model import MAX_WORK
from .water_filling import Exact


class Balancing(NamedTuple):
    """The size of the amount, or None with the classes that no amount brings to their targets."""

    amount: int | None
    obstacles: list[int]


def to_balance(household: Household, sign: int) -> Balancing:
    """For a contribution (1) or a withdrawal (-1) that the household's positions may trade."""
    classes = household.classes
    judged = {key: each for key, each in enumerate(classes) if each.target or each.band}
    if sign < 0 and (
        empty := [key for key, each in judged.items() if each.value < bool(each.target)]
    ):
        return Balancing(None, empty)
    room: dict[int, Exact] = defaultdict(int)
    ranges = []
    for position in household.positions:
        if sign > 0 and position.buy and not household.unwanted(position):
            ranges.append((position, FAR))
        elif sign < 0 and position.sell:
            ranges.append((position, position.sell.held))
    for position, most in ranges:
        for key, _ in position.parts:
            room[key] += most

    levels = [each.value / each.target for each in classes if each.target]
    level = max(levels) if sign > 0 else min(levels)
    needs = {key: sign * (level * each.target - each.value) for key, each in judged.items()}
    stuck = [k for k, need in needs.items() if not 0 <= need <= room[k] + classes[k].holdings]
    if not any(len(position.parts) > 1 for position, _ in ranges):
        counted = classes if sign < 0 else judged.values()
        amount = ceil(sign * (level - sum(each.value for each in counted)))
        return Balancing(None if stuck else amount, stuck)

    # A linear program: the level is one more variable, and every class has to meet it.
    rows = {key: row for row, key in enumerate(judged)}
    variables = [
        Variable(
            0, (0, most), [{rows[k]: sign * part for k, part in p.parts if k in rows}].__getitem__
        )
        for p, most in ranges
    ]
    column = {rows[key]: -each.target for key, each in judged.items()}
    variables.append(Variable(0, (0, FAR), [column].__getitem__))
    program = Program([Sum(each.value, 0, 0) for each in judged.values()], variables, MAX_WORK)
    try:
        if program.keep_limits(range(len(rows))) <= len(ranges):
            program.minimise({k: [1] for k in range(len(ranges))})
            *amounts, level = program.values()
            if sign > 0 or level >= len(ranges):
                return Balancing(ceil(sum(amounts, Fraction(0))), [])
    except WorkLimitError:
        pass
    return Balancing(None, stuck)
