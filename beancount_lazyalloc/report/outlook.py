"""How many months of one amount it takes to reach the bands, and the targets."""

from ..core.errors import FieldError
from ..core.limits import MAX_AMOUNT
from ..core.messages import listed
from ..request import Request, minor_units
from ..solver.projection import Projection
from .desk import Desk
from .records import Outlook
from .to_balance import levelling


def outlook(desk: Desk, request: Request) -> Outlook:
    """The outlook for the request's monthly amount, within the account that it names."""
    snapshot, currency = desk.snapshot, desk.snapshot.currency
    monthly = minor_units("monthly", request.monthly or 0, currency)
    if not monthly:
        raise FieldError("monthly", "Nothing a month changes nothing. Give another amount than 0.")
    size, household = abs(monthly), desk.household(1 if monthly > 0 else -1, request)
    notes = [
        "The outlook assumes today's prices and targets, and leaves out fees and whole shares."
    ]
    ahead = Projection(household, MAX_AMOUNT * 10**currency.places)

    def months_for(amount: int | None) -> int | None:
        months = None if amount is None else -(-amount // size)
        return None if months is None or (months and months * size >= ahead.most) else months

    to_targets, to_bands = months_for(ahead.to_targets), months_for(ahead.to_bands())
    if to_bands and ahead.outside(to_bands * size):
        to_bands = None
    if to_targets and not ahead.levels(to_targets * size):
        notes.append(
            f"In month {to_targets:,} the portfolio passes its targets, but cannot stay on them."
        )
        to_targets = None
    if monthly < 0 and None in (to_bands, to_targets):
        what = "the portfolio" if ahead.most >= snapshot.worth() else "all that may be sold"
        notes.append(f"The withdrawals empty {what} in month {max(-(-ahead.most // size), 1):,}.")
    if to_targets is None and (reason := levelling(snapshot, household).reason):
        notes.append(reason)
    if to_bands is None:
        stuck = [snapshot.label(key) for key in ahead.stuck(10 * snapshot.worth())]
        why = f", since this money cannot bring {listed(stuck)} inside" if stuck else ""
        notes.append(
            f"The bands are never all reached{why}. --to-band sells the least that reaches them."
        )
    elif to_targets is None:
        notes.append("--rebalance goes to the targets now, and --to-band to the bands.")
    return Outlook(currency.decimal(monthly), to_bands, to_targets, tuple(notes))
