"""The contribution, and the withdrawal, that would bring a portfolio to its targets."""

from collections.abc import Sequence
from decimal import Decimal
from typing import NamedTuple

from ..core.messages import Message, are, hint, listed
from ..model import Portfolio
from ..solver.exact_plan import exact_plan
from ..solver.household import Household
from ..solver.rounding import nearest
from ..solver.to_balance import to_balance


class AmountToBalance(NamedTuple):
    """The size of the amount, with its fees. Where there is none, a message says why."""

    amount: Decimal | None
    messages: Sequence[Message] = ()


def amount_to_balance(portfolio: Portfolio, household: Household) -> AmountToBalance:
    """The contribution if the household's first budget is 1, or the withdrawal if it is -1."""
    sign = household.budgets[0]
    reachable = [position for position in household.positions if household.budget_of(position) == 0]
    amount, obstacles = to_balance(household._replace(positions=reachable), sign)
    if amount is None:
        return AmountToBalance(
            None, [hint("cannot-balance", _reason(portfolio, household, obstacles))]
        )
    amount = min(amount, portfolio.worth()) if sign < 0 else amount
    if amount > 0 and any(
        (terms := p.buy or p.sell) and (terms.flat or terms.rate) for p in reachable
    ):
        plan = exact_plan(household._replace(budgets=[sign * amount, *household.budgets[1:]]))
        amount += sign * sum(
            p.fee(nearest(x)) for p, x in zip(household.positions, plan.amounts, strict=True)
        )
    return AmountToBalance(portfolio.currency.decimal(max(amount, 0)))


def _reason(portfolio: Portfolio, household: Household, obstacles: list[int]) -> str:
    buying, classes = household.budgets[0] > 0, household.classes
    opening = f"No {'contribution' if buying else 'withdrawal'} levels the portfolio, since"
    if any(len(position.parts) > 1 for position in household.positions) and not any(
        classes[k].value <= 0 or not classes[k].target for k in obstacles
    ):
        return (
            f"{opening} no mix of the funds that may be {'bought' if buying else 'sold'} meets "
            "the targets."
        )
    unwanted = [k for k in obstacles if buying and not classes[k].target]
    empty = [k for k in obstacles if not buying and classes[k].value < 1]
    names = [portfolio.label(index) for index in (unwanted or empty or obstacles)[:9]]
    if unwanted:
        return f"{opening} only a sale brings {listed(names)} to a target of 0."
    if empty:
        return f"{opening} {listed(names)} {are(names)} empty or in debt."
    sheltered = any(account.sheltered for account in household.accounts)
    how = "bought" if buying else "sold"
    return (
        f"{opening} not enough of {listed(names)} may be {how}{' outside a shelter' * sheltered}."
    )
