"""The continuous relaxation of the orders, and rounding it to a plan that can be placed."""

from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

from ..broker_terms import Run
from ..program import active_set
from ..program.active_set import Program, Sum
from ..rounding import apportion, nearest
from ..water_filling import Exact, magnitude
from .problem import JointProblem, Variable


class Relaxation(NamedTuple):
    """The best amounts if steps could be divided, their drift, and the work that it took."""

    amounts: list[Fraction]
    drift: Fraction
    work: int


def ends(variable: Variable) -> tuple[int, int]:
    """The lowest and the highest amount of a variable."""
    run = variable.run
    near, far = 0 if variable.optional else run.amount(run.first), run.amount(run.last)
    return (near, far) if run.sign > 0 else (far, near)


def cash_line(variable: Variable) -> tuple[Exact, Exact]:
    """The slope and the offset of a line that never lies above the cash that an order takes."""
    run = variable.run
    if run.first == run.last and not variable.optional:
        return 1, run.fee(run.first)
    rounding = Fraction(1, 2) if run.terms.rate else 0
    return 1 + run.sign * run.terms.rate, (0 if variable.optional else run.terms.flat) - rounding


def relax(problem: JointProblem, variables: Sequence[Variable], work: int) -> Relaxation | None:
    """Solve the relaxation, or give None if even that overspends a purse."""
    starts = [v.run.sign * min(map(abs, ends(v))) for v in variables]
    gaps, idle = problem.sums(list(zip(variables, starts, strict=True)))
    first_idle, first_cash = len(gaps), len(gaps) + len(idle)
    spent: list[Exact] = [0] * len(idle)
    columns = []
    for variable, start in zip(variables, starts, strict=True):
        slope, offset = cash_line(variable)
        spent[variable.purse] += slope * start + offset
        own = {first_idle + variable.purse: -1, first_cash + variable.purse: slope}
        columns.append({**dict(variable.parts), **own})
    program = Program(
        [
            *map(Sum, gaps + idle),
            *(Sum(s, high=p.budget) for s, p in zip(spent, problem.purses, strict=True)),
        ],
        [
            active_set.Variable(start, sorted(set(ends(variable))), [column].__getitem__)
            for variable, start, column in zip(variables, starts, columns, strict=True)
        ],
        work,
    )
    if program.keep_limits(range(first_cash, first_cash + len(idle))):
        return None
    program.minimise_squares(dict(enumerate([*problem.sizes, *(p.size for p in problem.purses)])))
    amounts = program.values()
    drift = problem.drift(list(zip(variables, amounts, strict=True)))
    return Relaxation(amounts, drift, work - program.work + 20 * (len(variables) + first_cash))


def round_to_plan(
    problem: JointProblem, variables: Sequence[Variable], amounts: Sequence[Exact]
) -> list[int] | None:
    """Steps near these amounts that overspend no purse, or None if this finds none.

    Purchases are rounded down and sales up, and what a purse still lacks is taken from its
    purchases and then from more sales, the largest first.
    """
    by_size = sorted(
        range(len(variables)), key=lambda k: (variables[k].optional, -magnitude(amounts[k]))
    )
    steps = [0] * len(variables)
    purses: list[list[int]] = [[] for _ in problem.purses]
    for k in by_size[: problem.cap]:
        purses[variables[k].purse].append(k)
    for purse, members in zip(problem.purses, purses, strict=True):
        continuous = [k for k in members if variables[k].run.continuous]
        parts = [amounts[k] for k in continuous]
        whole = dict(zip(continuous, apportion(parts, nearest(sum(parts))), strict=True))
        for k in members:
            run, amount = variables[k].run, whole.get(k, amounts[k])
            under = run.steps_under(amount)
            under += run.sign < 0 and run.amount(under) > amount
            if not variables[k].optional or under >= (run.first if run.sign > 0 else 1):
                steps[k] = run.clamp(under)
        over = sum(variables[k].run.spend(steps[k]) for k in members) - purse.budget
        for k in sorted(
            members, key=lambda k: (-variables[k].run.sign, not variables[k].run.continuous)
        ):
            if over > 0:
                run, before = variables[k].run, steps[k]
                found = most_within(run, run.spend(before) - over)
                if found is None:
                    found = run.last if run.sign < 0 else 0 if variables[k].optional else run.first
                steps[k] = found
                over += run.spend(found) - run.spend(before)
        if over > 0:
            return None
    return steps


def most_within(run: Run, cash: Exact) -> int | None:
    """The steps of the highest amount in a run that takes no more than `cash`, if any does."""
    steps = run.most_for(cash)
    return steps if run.spend(steps) <= cash else None
