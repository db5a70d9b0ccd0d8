"""The exact plan: the best one if any amount could be traded for free."""

from collections import defaultdict
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

from .gain_cap import best_under_cap
from .household import BudgetError, Household
from .levelling import Exact, OutOfBoundsError, magnitude
from .model import Model
from .pot.pools import Pot


class ExactPlan(NamedTuple):
    """What each position trades, whether the work sufficed, and whether it is proved best."""

    amounts: list[Exact]
    finished: bool = True
    proved: bool = True


class Part(NamedTuple):
    """Positions that share no class and no budget with any others, and so are solved apart."""

    members: list[int]
    budgets: list[int]


def exact_plan(household: Household) -> ExactPlan:
    """The exact plan for a whole household.

    Raises:
        BudgetError: What may be traded cannot take, or give, one of the budgets.
    """
    amounts: list[Exact] = [0] * len(household.positions)
    finished = proved = True
    for part in parts_of(household):
        plan = plan_for_part(household, part)
        finished, proved = finished and plan.finished, proved and plan.proved
        for index in part.members:
            amounts[index] = plan.amounts[index]
    return ExactPlan(amounts, finished, proved)


def plan_for_part(household: Household, part: Part) -> ExactPlan:
    """The exact plan in which only this part trades."""
    finished = proved = True
    if pot := as_pot(household, part):
        try:
            found = pot.level(household.budgets[part.budgets[0]])
        except OutOfBoundsError:
            raise BudgetError(part.budgets[0]) from None
    else:
        model = Model(household, part.members)
        if household.max_gain is None:
            outcome = model.solve(model.curves, model.start)
        else:
            outcome, proved = best_under_cap(model, household.max_gain)
        found, finished = outcome.amounts, outcome.finished
    if _is_dust(household, part, found):
        found = {}
    return ExactPlan([found.get(i, 0) for i in range(len(household.positions))], finished, proved)


def parts_of(household: Household) -> list[Part]:
    """The parts that can be solved apart. A cap on gains links them all."""
    by_budget = defaultdict(list)
    for index, position in enumerate(household.positions):
        by_budget[household.budget_of(position)].append(index)
    for budget, amount in enumerate(household.budgets):
        if amount and budget not in by_budget:
            raise BudgetError(budget)
    trading = [key for key in by_budget if household.rebalance or household.budgets[key]]
    if len(trading) == 1:
        return [Part(by_budget[trading[0]], trading)]

    linked: list[tuple[set[int], list[int]]] = []
    for budget in trading:
        classes = {key for i in by_budget[budget] for key, _ in household.positions[i].parts}
        classes |= set() if household.max_gain is None else {-1}
        budgets = [budget]
        for other in [each for each in linked if not each[0].isdisjoint(classes)]:
            linked.remove(other)
            classes, budgets = classes | other[0], other[1] + budgets
        linked.append((classes, budgets))
    return [Part(sorted(i for key in keys for i in by_budget[key]), keys) for _, keys in linked]


def as_pot(household: Household, part: Part) -> Pot | None:
    """The part as one pot of money, if that is all it is: then one pass solves it."""
    if len(part.budgets) > 1 or household.to_band or household.max_gain is not None:
        return None
    positions = [household.positions[index] for index in part.members]
    amount, both = household.budgets[part.budgets[0]], household.rebalance
    accounts = {position.account for position in positions}
    if len(accounts) > 1 and (both or any(household.accounts[key].own for key in accounts)):
        return None
    sell = both or amount < 0
    if any(
        len(position.parts) > 1 or (sell and _lots_compete(position.tranches))
        for position in positions
    ):
        return None
    return Pot(household, part.members, buy=both or amount > 0, sell=sell)


def _lots_compete(tranches: Sequence[tuple[int, Exact, int]]) -> bool:
    return bool(tranches) and tranches[0][2] != tranches[-1][2]


def _is_dust(household: Household, part: Part, amounts: dict[int, Fraction]) -> bool:
    """Whether a rebalancing would only chase the rounding of the last one."""
    if any(household.budgets[key] for key in part.budgets) or household.to_band:
        return False
    changes: dict[int, Exact] = defaultdict(int)
    for index, amount in amounts.items():
        for key, share in household.positions[index].parts if amount else ():
            changes[key] += share * amount
    return sum(map(magnitude, changes.values())) <= 2 * len(part.members)
