"""What goes into and out of each cash account, and what to do so that each can pay."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from decimal import Decimal

from ..booking.transaction import Booking
from ..core.entries import commodity_of, units_of
from ..core.messages import listed
from ..core.money import places_of
from ..ledger.habits import Habits
from ..model import Snapshot
from .records import Cash


def cash_rows(snapshot: Snapshot, habits: Habits, booking: Booking) -> list[Cash]:
    """A row for each cash account that is used, and each currency that it is posted."""
    known = {offer.cash.account for fill in booking.fills if (offer := fill.order.offer).cash}
    posted: dict[tuple[str, str], Decimal] = defaultdict(Decimal)
    for posting in booking.cash:
        if posting.account in known and units_of(posting):
            posted[posting.account, commodity_of(posting)] += units_of(posting)
    for account in known - {account for account, _ in posted}:
        posted[account, habits.cash.tender(account).commodity] = snapshot.currency.decimal(0)
    rows = []
    for (account, code), amount in sorted(posted.items()):
        balance = habits.cash.balance(account, code)
        padded = balance.quantize(amount) if places_of(balance) < places_of(amount) else balance
        rows.append(Cash(account, code, padded, amount))
    return rows


def cash_notes(
    snapshot: Snapshot, booking: Booking, rows: Sequence[Cash], *, transfer: bool
) -> Iterator[str]:
    """Each transfer, and what has to be paid in besides."""
    currency, received = snapshot.currency, defaultdict[str, int](int)
    if moves := list(_transfers(booking)) if transfer else []:
        each = [
            f"{currency.show(amount)} from {source} to {sink}" for source, sink, amount in moves
        ]
        yield f"Once the sales have settled, move {listed(each, 30)}, and book that as a transfer."
    for _, sink, amount in moves:
        received[sink] += amount
    lacking = []
    for account, code, balance, posted in rows:
        lacks = (
            -posted
            - balance
            - (currency.decimal(received[account]) if code == currency.code else 0)
        )
        if posted < 0 < lacks and snapshot.ledger.declarations.accounts.kind(account) == "assets":
            lacking.append(f"{lacks:,f} {code} into {account}, which holds {balance:,f}")
    if lacking:
        yield f"Before you order, pay {'; and '.join(lacking)}."


def _transfers(booking: Booking) -> Iterator[tuple[str, str, int]]:
    """From the cash accounts whose sales bring in more than they spend, to the others."""
    nets: dict[str, int] = defaultdict(int)
    for fill in booking.fills:
        if (offer := fill.order.offer).cash and not offer.sheltered:
            nets[offer.cash.account] += fill.amount + fill.fee
    for source in sorted(nets, key=nets.__getitem__):
        for sink in sorted(nets, key=nets.__getitem__, reverse=True):
            if (amount := min(-nets[source], nets[sink])) > 0:
                nets[source], nets[sink] = nets[source] + amount, nets[sink] - amount
                yield source, sink, amount
