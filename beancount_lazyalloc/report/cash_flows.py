"""What goes into and out of each cash account, and what to do so that each can pay."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from decimal import ROUND_UP, Decimal
from fractions import Fraction
from functools import partial

from ..booking.transaction import BookedOrders
from ..core.account_names import within
from ..core.entries import commodity_of, root_of, units_of
from ..core.messages import Message, listed, warning
from ..core.money import places_of, to_decimal, to_short_decimal
from ..model import Portfolio
from ..orders.tradable import CashGroup
from .plan_records import Cash


def cash_rows(portfolio: Portfolio, booking: BookedOrders) -> list[Cash]:
    """A row for each cash account that is used, and each currency that it is posted."""
    known = {cash.name for order in booking.orders if (cash := order.position.cash)}
    posted: dict[tuple[str, str], Decimal] = defaultdict(Decimal)
    for posting in booking.cash:
        if posting.account in known and units_of(posting):
            posted[posting.account, commodity_of(posting)] += units_of(posting)
    for account in known - {account for account, _ in posted}:
        posted[account, portfolio.cash_account(account).commodity] = portfolio.currency.decimal(0)
    rows = []
    for (account, code), amount in sorted(posted.items()):
        balance = portfolio.cash_account(account).balance(code)
        # With the amount's places, and no more zeros that an interpolated posting left.
        trimmed = to_short_decimal(Fraction(balance), places_of(amount), digits=60)
        rows.append(Cash(account, code, trimmed, amount))
    return rows


def cash_messages(
    portfolio: Portfolio,
    booking: BookedOrders,
    rows: Sequence[Cash],
    invested: Mapping[CashGroup, int],
    *,
    transfer: bool,
) -> Iterator[Message]:
    """The transfers to make, and what else has to be paid in before the orders are placed.

    `invested` is each cash account's own balance, where that is part of the amount.
    """
    currency, received = portfolio.currency, defaultdict[str, int](int)
    if moves := list(_transfers(booking, invested)) if transfer else []:
        each = [
            f"{currency.show(amount)} from {source} to {sink}" for source, sink, amount in moves
        ]
        sells = any(order.amount < 0 for order in booking.orders)
        when = "Once the sales have settled" if sells else "Before you order"
        text = f"{when}, move {listed(each, 30)}, and book that as a transfer."
        yield warning("transfer-needed", text)
    for _, sink, amount in moves:
        received[sink] += amount
    lacking, overdrawn, spent = [], [], []
    for account, code, balance, posted in rows:
        if posted >= 0 or not within(account, root_of("assets", portfolio.options)):
            continue
        needed = -posted - (currency.decimal(received[account]) if code == currency.code else 0)
        shown = partial(portfolio.shown, commodity=code)
        debt = max(-to_decimal(Fraction(balance), places_of(posted)), Decimal(0))
        # Where the overdraft comes off the amount, paying it in is a part of the plan.
        is_covered = any(group.cash == account and own < 0 for group, own in invested.items())
        if needed > (has := balance if is_covered else max(balance, Decimal(0))):
            # Rounded up, so that what is paid in is enough.
            lacks = (needed - has).quantize(posted, ROUND_UP)
            more = f", which holds {shown(balance)}" if balance >= 0 else ""
            more += f", of which {shown(debt)} is for its overdraft" * is_covered
            lacking.append(f"{shown(lacks)} {code} into {account}{more}")
        if debt and not is_covered:
            overdrawn.append(f"{account} is overdrawn by {shown(debt)} {code}")
        later = [each for each in portfolio.cash_account(account).later if each.commodity == code]
        if balance > 0 and (low := next((each for each in later if each.units < needed), None)):
            spent.append(f"{account} at {shown(low.units)} {code} on {low.date}")
    words = [f"Before you order, pay {'; and '.join(lacking)}."] * bool(lacking)
    words += [f"Apart from this plan, {listed(overdrawn)}."] * bool(overdrawn)
    if words:
        yield warning("cash-short", " ".join(words))
    if spent:
        yield warning(
            "cash-spent-later",
            f"The plan uses cash that later entries spend. Even without it, they leave "
            f"{listed(spent)}. If they are already ordered, plan for that date instead.",
        )


def _transfers(
    booking: BookedOrders, invested: Mapping[CashGroup, int]
) -> Iterator[tuple[str, str, int]]:
    """The transfers from the cash accounts that have more than they spend, to the others."""
    owns = {group.cash: own for group, own in invested.items() if not group.sheltered}
    nets = defaultdict(int, {name: -own for name, own in owns.items() if name})
    for order in booking.orders:
        if (cash := order.position.cash) and not order.position.sheltered:
            nets[cash.name] += order.amount + order.fee
    for source in sorted(nets, key=nets.__getitem__):
        for sink in sorted(nets, key=nets.__getitem__, reverse=True):
            if (amount := min(-nets[source], nets[sink])) > 0:
                nets[source], nets[sink] = nets[source] + amount, nets[sink] - amount
                yield source, sink, amount
