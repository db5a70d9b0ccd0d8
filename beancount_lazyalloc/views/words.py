"""The wording that the terminal and the page share."""

from collections.abc import Callable
from decimal import Decimal

from ..declared.settings import DEFAULT_PORTFOLIO
from ..report.records import Plan


def title(plan: Plan, number: Callable[[Decimal], str]) -> str:
    """What the plan is for: `Contribute 2,500.00 USD to kids`."""
    named = plan.portfolio != DEFAULT_PORTFOLIO
    name = f'the portfolio "{plan.portfolio}"' if named else "the portfolio"
    if not plan.trades:
        return f"Where {name} stands"
    if plan.rebalance and not plan.contribution:
        return f"Rebalance {name}"
    verb, link = ("Withdraw", "from") if plan.contribution < 0 else ("Contribute", "to")
    words = f"{verb} {number(plan.contribution.copy_abs())} {plan.currency}"
    return words + (f" {link} {name}" if named else "") + (" and rebalance" * plan.rebalance)


def leftover_label(plan: Plan) -> str:
    """What the money that is not invested is called."""
    return "Raised beyond the amount" if plan.contribution < 0 else "Left over"
