"""Water-filling for the orders that have no step, once it is settled which of them are placed.

Their drift is convex, so either its least point leaves enough for the fees, or the best plan spends
all the money.
"""

from collections.abc import Sequence
from fractions import Fraction

from ..broker_terms import Run
from ..rounding import apportion
from ..water_filling import OutOfBoundsError, level_out
from .problem import Choice, Variable


def solve_continuous(
    orders: Sequence[tuple[Variable, Run]], rest: int, fees: int, idle: int
) -> list[Choice]:
    """Level `orders` with the `rest` of the budget, of which `fees` is already owed.

    Where they cannot keep to the budget, the result is the one that comes nearest.
    """
    if not orders:
        return []
    try:
        choices = _beside_cash(orders, rest, idle)
        if sum(run.spend(steps) for _, run, steps in choices) <= rest - fees:
            return choices
        return _spending_all(orders, rest - fees)
    except OutOfBoundsError:
        return [Choice(variable, run, _ends(run)[0]) for variable, run in orders]


def _beside_cash(orders: Sequence[tuple[Variable, Run]], rest: int, idle: int) -> list[Choice]:
    """The least drift if fees were free. Cash that is left over has a term of its own."""
    amounts = level_out(
        [*(-variable.goal for variable, _ in orders), 0],
        [*(Fraction(1, variable.square) for variable, _ in orders), Fraction(1, idle)],
        [*(run.amount(_ends(run)[0]) for _, run in orders), 0],
        [*(run.amount(_ends(run)[1]) for _, run in orders), None],
        rest,
    ).amounts
    return [
        Choice(variable, run, run.steps_under(amount))
        for (variable, run), amount in zip(orders, apportion(amounts, rest), strict=False)
    ]


def _spending_all(orders: Sequence[tuple[Variable, Run]], cash: int) -> list[Choice]:
    """The least drift among the plans that spend all of the cash, fees included."""
    lines = [run.cash_line() for _, run in orders]
    highs = [run.spend(_ends(run)[1]) for _, run in orders]
    cash = min(cash, sum(highs))
    spends = level_out(
        [-slope * o[0].goal - offset for o, (slope, offset) in zip(orders, lines, strict=True)],
        [Fraction(slope**2, o[0].square) for o, (slope, _) in zip(orders, lines, strict=True)],
        [run.spend(_ends(run)[0]) for _, run in orders],
        highs,
        cash,
    ).amounts
    choices, spare = [], 0
    for (variable, run), spend in zip(orders, apportion(spends, cash), strict=True):
        # A rounded fee skips some totals; what one order cannot use passes to the next.
        steps = run.most_for(spend + spare)
        spare += spend - run.spend(steps)
        choices.append(Choice(variable, run, steps))
    return choices


def _ends(run: Run) -> tuple[int, int]:
    """The steps of the lowest amount and of the highest."""
    return (run.first, run.last) if run.sign > 0 else (run.last, run.first)
