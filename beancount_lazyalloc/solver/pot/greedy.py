"""The greedy heuristic: round the exact plan toward zero, then take the best step while one helps.

It proves nothing. The search falls back on its plan when it is cut short.
"""

import heapq
from collections.abc import Callable, Sequence
from fractions import Fraction

from ..water_filling import Exact, level_out
from .continuous import solve_continuous
from .problem import Choice, PotProblem, Variable


def greedy(problem: PotProblem) -> list[Choice]:
    """A good plan, found quickly. Under tight limits it may be one that cannot be placed."""
    variables = problem.variables
    amounts = _exact(variables, problem.budget)
    if problem.cap is not None:
        by_size = sorted(
            zip(variables, amounts, strict=True),
            key=lambda pair: (not pair[0].runs[0].orders, -abs(pair[1])),
        )
        variables = tuple(variable for variable, _ in by_size[: problem.cap])
        amounts = _exact(variables, problem.budget)
    walk = _Walk(problem, [_toward_zero(*pair) for pair in zip(variables, amounts, strict=True)])
    walk.move(-1, lambda _change, _spend: walk.fees > walk.rest)
    walk.move(1, lambda change, spend: change < 0 and walk.fees + spend <= walk.rest)

    stepped = [choice for choice in walk.choices if not choice.run.continuous]
    return stepped + solve_continuous(
        [(variable, run) for variable, run, _ in walk.choices if run.continuous],
        problem.budget - sum(run.amount(steps) for _, run, steps in stepped),
        sum(run.fee(steps) for _, run, steps in stepped),
        problem.idle,
    )


def _exact(variables: Sequence[Variable], budget: int) -> list[Fraction]:
    ends = [
        [run.amount(steps) for run in variable.runs for steps in (run.first, run.last)]
        for variable in variables
    ]
    lows, highs = [min(end) for end in ends], [max(end) for end in ends]
    return level_out(
        [-variable.goal for variable in variables],
        _weights(variables),
        lows,
        highs,
        max(sum(lows), min(sum(highs), budget)),
    ).amounts


def _weights(variables: Sequence[Variable]) -> list[Exact]:
    """Weights in proportion to `1 / square`, with the large common factor taken out."""
    return [Fraction(variables[0].square, variable.square) for variable in variables]


def _toward_zero(variable: Variable, amount: Fraction) -> Choice:
    for run in reversed(variable.runs):
        if (steps := run.steps_under(amount)) >= run.first:
            return Choice(variable, run, run.clamp(steps))
    return Choice(variable, variable.runs[0], variable.runs[0].first)


class _Walk:
    """A plan that is changed one step at a time."""

    def __init__(self, problem: PotProblem, choices: list[Choice]) -> None:
        self.idle = problem.idle
        self.choices = choices
        self.rest = problem.budget - sum(run.amount(steps) for _, run, steps in choices)
        self.fees = sum(run.fee(steps) for _, run, steps in choices)

    def move(self, way: int, wanted: Callable[[int, int], bool]) -> None:
        """Raise (1) or lower (-1) amounts, the least change of drift first, while it is wanted.

        A step only gets worse as others are taken, so a stale key is checked when it comes up.
        """
        heap = [(step[0], i) for i in range(len(self.choices)) if (step := self._step(i, way))]
        heapq.heapify(heap)
        while heap:
            key, i = heapq.heappop(heap)
            if not (step := self._step(i, way)):
                continue
            change, amount, fee, choice = step
            if change <= key:
                if not wanted(change, amount + fee):
                    continue
                self.choices[i] = choice
                self.rest -= amount
                self.fees += fee
            heapq.heappush(heap, (change, i))

    def _step(self, i: int, way: int) -> tuple[int, int, int, Choice] | None:
        """The next amount that way: the change of drift, of amount and of fee, and the choice."""
        variable, run, steps = self.choices[i]
        outward = way * variable.runs[-1].sign
        stride = max(1, self.fees - self.rest) if run.continuous else 1
        if way > 0 and run.continuous and run.orders:
            return None
        choice = Choice(variable, run, run.clamp(steps + outward * stride))
        if choice.steps == steps:
            index = variable.runs.index(run) + outward
            if not 0 <= index < len(variable.runs):
                return None
            other = variable.runs[index]
            choice = Choice(variable, other, other.first if outward > 0 else other.last)
        before, after = run.amount(steps), choice.run.amount(choice.steps)
        amount = after - before
        change = (
            variable.cost(after)
            - variable.cost(before)
            + self.idle * amount * (amount - 2 * self.rest)
        )
        return change, amount, choice.run.fee(choice.steps) - run.fee(steps), choice
