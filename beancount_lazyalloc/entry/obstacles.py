"""Why a transaction would not pass bean-check. One that would not is never suggested."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from decimal import Decimal

from beancount.core import data, interpolate

from ..declared.accounts import lineage
from ..declared.faults import place
from ..history.postings import commodity_of, units_of
from ..portfolio.holdings import Snapshot
from .fills import Fill


def obstacles(
    snapshot: Snapshot, fills: Sequence[Fill], postings: list[data.Posting]
) -> Iterator[str]:
    """Each reason, with how to mend it."""
    accounts = snapshot.declarations.accounts
    for account, commodity in dict.fromkeys((p.account, commodity_of(p)) for p in postings):
        if not accounts.is_open(account, snapshot.date):
            yield f"{account} is not open on {snapshot.date}. Choose another date or account."
        elif not accounts.allows(account, commodity):
            yield f"{account} may not hold {commodity}. Add {commodity} to its open directive."
    for fill in fills:
        account = fill.order.offer.account
        if accounts.booking(account) is data.Booking.AVERAGE and any(n.cost for n in fill.lots):
            yield (
                f"Beancount cannot book a sale from {account}, whose method is AVERAGE. "
                'Give its open directive another, like "FIFO" or "NONE".'
            )
        if any(lot.promised for lot in fill.lots):
            yield (
                f"a sale after {snapshot.date} needs the lots that {account} would sell. "
                "Choose a date after that sale."
            )
    yield from _broken_assertion(snapshot, postings)
    residual = interpolate.compute_residual(postings)
    if not residual.is_small(interpolate.infer_tolerances(postings, snapshot.options)):
        yield (
            f"its numbers are beyond the 28 digits that Beancount keeps, and leave {residual} "
            "unbalanced. Book the orders by hand."
        )


def later_sales(snapshot: Snapshot, fills: Sequence[Fill]) -> Iterator[str]:
    """A loaded ledger no longer shows whether a sale named its lot, so this is only a note."""
    for account in dict.fromkeys(fill.order.offer.account for fill in fills):
        moves = snapshot.history.after(account, snapshot.date)
        if sale := next((m for m in moves if m.units < 0 and m.posting.cost), None):
            yield (
                f"{account} has a later sale, at {place(sale.entry.meta)}. Unless it names its "
                "lot, it may book differently after this transaction."
            )


def _broken_assertion(snapshot: Snapshot, postings: list[data.Posting]) -> Iterator[str]:
    changes: dict[tuple[str, str], Decimal] = defaultdict(Decimal)
    for posting in postings:
        for account in lineage(posting.account):
            changes[account, commodity_of(posting)] += units_of(posting)

    # A pad fills the first assertion of each currency that follows it, whatever the gap.
    filled: dict[str, set[str]] = {}
    broken = None
    checks = snapshot.history.checks
    for check in checks if checks and checks[-1].date > snapshot.date else ():
        if isinstance(check, data.Pad):
            filled[check.account] = set()
            continue
        key = check.account, check.amount.currency
        padded = check.account in filled and key[1] not in filled[check.account]
        filled.get(check.account, set()).add(key[1])
        if check.date > snapshot.date and changes.get(key):
            if padded:
                changes[key] = Decimal(0)
            else:
                broken = check
    if broken:
        yield (
            f"it would break the balance assertion of {broken.account} at {place(broken.meta)}. "
            f"Choose {broken.date} or a later date."
        )
