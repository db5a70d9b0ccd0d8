"""The headings and labels that the terminal and the page share."""

from collections.abc import Callable, Sequence
from decimal import Decimal

from ..core.entries import DEFAULT_PORTFOLIO
from .records import Cash, Outlook, Plan

Number = Callable[[Decimal], str]


def title(plan: Plan, number: Number) -> str:
    """What the plan is for: `Contribute 2,500.00 USD to kids`."""
    named = plan.portfolio != DEFAULT_PORTFOLIO
    name = f'the portfolio "{plan.portfolio}"' if named else "the portfolio"
    if not plan.trades:
        return f"Where {name} stands"
    if plan.aim and not plan.contribution:
        return f"Rebalance {name}" if plan.aim == "targets" else f"Bring {name} inside its bands"
    if plan.orders and not plan.contribution:
        return f"Move money within {name}"
    verb, link = ("Withdraw", "from") if plan.contribution < 0 else ("Contribute", "to")
    words = f"{verb} {number(plan.contribution.copy_abs())} {plan.currency}"
    words += " in all" * (not plan.aim and len({order.amount > 0 for order in plan.orders}) > 1)
    aim = {"targets": " and rebalance", "bands": " and sell to the bands", None: ""}[plan.aim]
    return words + (f" {link} {name}" if named else "") + aim


def leftover_label(plan: Plan) -> str:
    """What the money that is not invested is called."""
    return "Raised beyond the amount" if plan.contribution < 0 else "Left over"


def cash_flow(rows: Sequence[Cash], number: Number) -> str:
    """What a cash account does: `pays 2,500.00 USD`."""
    flows = [
        f"{'pays' if row.amount < 0 else 'receives'} {number(row.amount.copy_abs())} {row.currency}"
        for row in rows
        if row.amount
    ]
    return " and ".join(flows) or "stays as it is: the sales pay for the purchases"


def outlook_words(outlook: Outlook, currency: str, number: Number) -> str:
    """How long a monthly amount takes."""

    def when(months: int | None, state: str) -> str:
        if not months:
            return f"{'never' if months is None else 'already'} {state}"
        return f"{state} after {months:,} month{'s' * (months > 1)}"

    verb = "Contributing" if outlook.monthly > 0 else "Withdrawing"
    return (
        f"{verb} {number(outlook.monthly.copy_abs())} {currency} a month, the portfolio is "
        f"{when(outlook.months_to_band, 'inside its bands')}, and "
        f"{when(outlook.months_to_balance, 'on target')}."
    )
