"""The amounts of orders that have no step, once it is settled which of them are placed."""

from collections.abc import Sequence
from fractions import Fraction

from ..levelling import OutOfBoundsError, spread
from ..rounding import apportion
from ..terms import Run
from .problem import Choice, Fund


def settle(orders: Sequence[tuple[Fund, Run]], rest: int, fees: int, idle: int) -> list[Choice]:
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
        return [Choice(fund, run, _ends(run)[0]) for fund, run in orders]


def _beside_cash(orders: Sequence[tuple[Fund, Run]], rest: int, idle: int) -> list[Choice]:
    """Idle money takes part as one more holding."""
    amounts = spread(
        [*(-fund.goal for fund, _ in orders), 0],
        [*(Fraction(1, fund.square) for fund, _ in orders), Fraction(1, idle)],
        [*(run.amount(_ends(run)[0]) for _, run in orders), 0],
        [*(run.amount(_ends(run)[1]) for _, run in orders), None],
        rest,
    ).amounts
    return [
        Choice(fund, run, run.steps_under(amount))
        for (fund, run), amount in zip(orders, apportion(amounts, rest), strict=False)
    ]


def _spending_all(orders: Sequence[tuple[Fund, Run]], cash: int) -> list[Choice]:
    """Level what each order takes with its fee: `slope * amount + offset`."""
    lines = [run.cash_line() for _, run in orders]
    highs = [run.spend(_ends(run)[1]) for _, run in orders]
    cash = min(cash, sum(highs))
    spends = spread(
        [-slope * o[0].goal - offset for o, (slope, offset) in zip(orders, lines, strict=True)],
        [Fraction(slope**2, o[0].square) for o, (slope, _) in zip(orders, lines, strict=True)],
        [run.spend(_ends(run)[0]) for _, run in orders],
        highs,
        cash,
    ).amounts
    choices, spare = [], 0
    for (fund, run), spend in zip(orders, apportion(spends, cash), strict=True):
        # A rounded fee skips some totals; what one order cannot use passes to the next.
        steps = run.most_for(spend + spare)
        spare += spend - run.spend(steps)
        choices.append(Choice(fund, run, steps))
    return choices


def _ends(run: Run) -> tuple[int, int]:
    """The steps of the lowest amount and of the highest."""
    return (run.first, run.last) if run.sign > 0 else (run.last, run.first)
