"""The amounts whose plans level a portfolio, or why there are none."""

from decimal import Decimal
from typing import NamedTuple

from ..core.messages import are, listed
from ..model import Snapshot
from ..solver.balance import to_balance
from ..solver.exact import exact_plan
from ..solver.household import Household
from ..solver.rounding import nearest


class Levelling(NamedTuple):
    """The size of the amount, with fees; or None, and the reason."""

    amount: Decimal | None
    reason: str | None = None


def levelling(snapshot: Snapshot, household: Household) -> Levelling:
    """For a household whose first budget is 1 for a contribution, or -1 for a withdrawal."""
    sign = household.budgets[0]
    reachable = [position for position in household.positions if household.budget_of(position) == 0]
    amount, obstacles = to_balance(household._replace(positions=reachable), sign)
    if amount is None:
        return Levelling(None, _reason(snapshot, household, obstacles))
    amount = min(amount, snapshot.worth()) if sign < 0 else amount
    if amount > 0 and any(
        (terms := p.buy or p.sell) and (terms.flat or terms.rate) for p in reachable
    ):
        plan = exact_plan(household._replace(budgets=[sign * amount, *household.budgets[1:]]))
        amount += sign * sum(
            p.fee(nearest(x)) for p, x in zip(household.positions, plan.amounts, strict=True)
        )
    return Levelling(snapshot.currency.decimal(max(amount, 0)))


def _reason(snapshot: Snapshot, household: Household, obstacles: list[int]) -> str:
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
    names = [snapshot.label(index) for index in (unwanted or empty or obstacles)[:9]]
    if unwanted:
        return f"{opening} only a sale brings {listed(names)} to a target of 0."
    if empty:
        return f"{opening} {listed(names)} {are(names)} empty or in debt."
    sheltered = any(account.sheltered for account in household.accounts)
    how = "bought" if buying else "sold"
    return (
        f"{opening} not enough of {listed(names)} may be {how}{' outside a shelter' * sheltered}."
    )
