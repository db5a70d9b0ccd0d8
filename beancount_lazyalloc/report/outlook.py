"""How many months of one amount it takes to reach the bands, and the targets."""

from ..core.errors import FieldError
from ..core.messages import hint, listed
from ..core.money import MAX_AMOUNT
from ..model import Portfolio
from ..orders.problem import plain_household
from ..request import Request, minor_units
from ..solver.projection import Projection
from .plan_records import Outlook
from .to_balance import amount_to_balance


def find_outlook(portfolio: Portfolio, request: Request) -> Outlook:
    """The outlook for the request's monthly amount, within the account that it names."""
    currency = portfolio.currency
    monthly = minor_units("monthly", request.monthly or 0, currency)
    if not monthly:
        raise FieldError("monthly", "Nothing a month changes nothing. Give another amount than 0.")
    size, household = abs(monthly), plain_household(portfolio, 1 if monthly > 0 else -1, request)
    text = "The outlook assumes today's prices and targets, and leaves out fees and whole shares."
    messages = [hint("outlook-method", text)]
    projection = Projection(household, MAX_AMOUNT * 10**currency.places)

    def months_for(amount: int | None) -> int | None:
        months = None if amount is None else -(-amount // size)
        return None if months is None or (months and months * size >= projection.most) else months

    to_targets, to_bands = months_for(projection.to_targets), months_for(projection.to_bands())
    if to_bands and projection.outside(to_bands * size):
        to_bands = None
    if to_targets and not projection.levels(to_targets * size):
        text = f"In month {to_targets:,} the portfolio passes its targets, but cannot stay on them."
        messages.append(hint("outlook-passes-targets", text))
        to_targets = None
    if monthly < 0 and None in (to_bands, to_targets):
        what = "the portfolio" if projection.most >= portfolio.worth() else "all that may be sold"
        text = f"The withdrawals empty {what} in month {max(-(-projection.most // size), 1):,}."
        messages.append(hint("outlook-runs-out", text))
    if to_targets is None:
        messages += amount_to_balance(portfolio, household).messages
    if to_bands is None:
        stuck = [portfolio.label(key) for key in projection.stuck(10 * portfolio.worth())]
        why = f", since this money cannot bring {listed(stuck)} inside" if stuck else ""
        text = f"The bands are never all reached{why}. Try a plan with --to-band."
        messages.append(hint("outlook-misses-bands", text))
    elif to_targets is None:
        text = "With --rebalance a plan goes to the targets now, and with --to-band to the bands."
        messages.append(hint("outlook-misses-targets", text))
    return Outlook(currency.decimal(monthly), to_bands, to_targets, tuple(messages))


def contribution_to_bands(portfolio: Portfolio, request: Request) -> int | None:
    """The least contribution that reaches the bands, before fees and whole shares, if any does."""
    largest = MAX_AMOUNT * 10**portfolio.currency.places // 2
    return Projection(plain_household(portfolio, 1, request), largest).to_bands()
