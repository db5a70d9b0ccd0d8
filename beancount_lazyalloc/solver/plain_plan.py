"""The exact plan in whole minor units: the plan wherever no broker's terms stand in its way."""

from collections import defaultdict
from collections.abc import Sequence

from .exact_plan import as_pot, exact_plan, parts_of, separated
from .household import Household
from .rounding import apportion
from .water_filling import Exact


def plain_plan(household: Household) -> tuple[list[int], bool, bool]:
    """The amounts, whether the work sufficed to find them, and whether they are proved best."""
    exact, apart = exact_plan(household), separated(household)
    amounts = [0] * len(household.positions)
    for part in parts_of(apart):
        pot = as_pot(apart, part)
        members = pot.members if pot else part.members
        for index, amount in rounded(apart, members, exact.amounts).items():
            amounts[index] = amount
    return amounts, exact.finished, exact.proved


def rounded(household: Household, members: Sequence[int], exact: Sequence[Exact]) -> dict[int, int]:
    """Round some positions' amounts so that each cash account's net stays exact.

    A budget that only buys or only sells is rounded as a whole, however many accounts share it.
    """
    budgets: dict[int, dict[int, list[int]]] = defaultdict(lambda: defaultdict(list))
    for index in members:
        position = household.positions[index]
        budgets[household.budget_of(position)][position.account].append(index)
    amounts: dict[int, int] = {}
    for budget, accounts in budgets.items():
        groups = list(accounts.values())
        if not (household.rebalance or any(household.accounts[key].own for key in accounts)):
            groups = [[i for i in members if household.positions[i].account in accounts]]
        nets = [sum(exact[index] for index in group) for group in groups]
        for net, group in zip(apportion(nets, household.budgets[budget]), groups, strict=True):
            traded = [index for index in group if exact[index]]
            amounts |= zip(traded, apportion([exact[index] for index in traded], net), strict=True)
    return amounts
