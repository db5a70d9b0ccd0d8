"""The exact plan: the best one if any amount could be traded for free."""

from collections import defaultdict
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

from .gain_cap import best_under_cap
from .household import BudgetError, Household
from .pot import Pot
from .quadratic_model import Model
from .water_filling import Exact, OutOfBoundsError, magnitude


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
    household = separated(household)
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


def separated(household: Household) -> Household:
    """The same problem, with a budget of its own for each cash account that shares no money."""
    owned, count = [0] * len(household.budgets), [0] * len(household.budgets)
    for account in household.accounts:
        owned[account.budget] += account.own
        count[account.budget] += 1
    budgets, accounts = list(household.budgets), []
    for account in household.accounts:
        key, moves = account.budget, household.transfer and not account.sheltered
        if count[key] > 1 and owned[key] == household.budgets[key] and not moves:
            budgets[key] -= account.own
            account = account._replace(budget=len(budgets))
            budgets.append(account.own)
        accounts.append(account)
    return household._replace(accounts=accounts, budgets=budgets)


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

    # Union-find, over the budgets and the classes.
    parents: dict[object, object] = {}

    def root(key: object) -> object:
        while (parent := parents.setdefault(key, key)) != key:
            parents[key] = parents[parent]
            key = parent
        return key

    for budget in trading:
        classes = {key for i in by_budget[budget] for key, _ in household.positions[i].parts}
        for key in classes if household.max_gain is None else [-1]:
            parents[root(("class", key))] = root(budget)
    linked = defaultdict(list)
    for budget in trading:
        linked[root(budget)].append(budget)
    parts = [
        Part(sorted(i for key in keys for i in by_budget[key]), keys) for keys in linked.values()
    ]
    return [part for part in parts if len(part.members) > 1 or household.budgets[part.budgets[0]]]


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
