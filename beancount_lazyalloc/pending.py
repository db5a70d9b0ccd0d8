"""Plans in the ledger that are still flagged `!`, and booking them with the broker's numbers."""

from collections.abc import Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from beancount.core import data, flags

from .declared.parsers import IN_COST
from .entry.fills import fill_orders
from .entry.transaction import HELD_BACK, book, to_text
from .errors import LazyAllocError, listed
from .history.evidence import looks_like_fee
from .history.postings import commodity_of, cost_of, source_of, units_of
from .market.quotes import Quote
from .money import to_short_decimal
from .plan import Planner
from .portfolio.snapshot import Holding
from .report.desk import Desk
from .request import Request
from .solver.rounding import apportion, nearest
from .trading.offers import Offer
from .trading.orders import Order


class Execution(NamedTuple):
    """One order of a pending entry, as it was planned or as the broker carried it out.

    Attributes:
        units: Negative for a sale.
        price: In `currency`.
        fee: In the portfolio's currency.
    """

    account: str
    commodity: str
    units: Decimal
    price: Decimal
    currency: str
    fee: Decimal


class Pending(NamedTuple):
    """A pending entry, its portfolio's currency, its orders, and its rates of exchange.

    Attributes:
        fee_accounts: Where no account for fees is known, those to choose from. The likeliest is
            first, or "" if none is likely.
    """

    entry: data.Transaction
    currency: str
    executions: list[Execution]
    rates: dict[str, Decimal]
    fee_accounts: list[str]


def read_pending(planner: Planner, entry: data.Transaction) -> Pending:
    """The orders of a pending entry."""
    desk = _desk(planner, entry)
    snapshot, home = desk.snapshot, desk.snapshot.currency
    found: dict[tuple[str, str], Execution] = {}
    rates, charged = {}, Decimal(0)
    for posting in entry.postings:
        key, units = (posting.account, commodity_of(posting)), units_of(posting)
        rate, kind = (
            posting.price or cost_of(posting),
            snapshot.ledger.declarations.accounts.kind(key[0]),
        )
        if _holding(desk, *key):
            price, code = (
                (rate.number or Decimal(0), rate.currency) if rate else (Decimal(1), key[1])
            )
            first = found.get(key, Execution(*key, Decimal(0), price, code, home.decimal(0)))
            found[key] = first._replace(units=first.units + units)
        elif kind == "expenses" and key[1] == home.code:
            charged += units
        elif rate and rate.number and key[1] == home.code and kind != "income":
            rates[rate.currency] = to_short_decimal(Fraction(rate.number), 2, digits=7)
    known = all(desk.habits.counter.fees(*key) for key in found)
    executions = _with_fees(desk, list(found.values()), charged)
    return Pending(entry, home.code, executions, rates, [] if known else _fee_accounts(desk, entry))


def confirmed_postings(
    planner: Planner,
    pending: Pending,
    executions: Sequence[Execution],
    rates: Mapping[str, Decimal],
    fee_account: str | None = None,
) -> str:
    """The lines of the entry's postings, with its cash and its gains worked out again."""
    entry, (entries, errors, options) = pending.entry, planner.load
    others = [each for each in entries if source_of(each) != source_of(entry)]
    quotes = [
        Quote(code, 1 / n, pending.currency, entry.date, "fetched") for code, n in rates.items()
    ]
    desk = _desk(Planner(others, errors, options), entry, quotes)
    filled = [execution for execution in executions if execution.units]
    if not filled:
        raise LazyAllocError("No order has any units. Remove the entry instead.")
    sides = {execution.units > 0 for execution in pending.executions}
    side = 0 if len(sides) > 1 else 1 if True in sides else -1
    orders = [_order(desk, execution, side) for execution in filled]
    fills = fill_orders(
        desk.snapshot, desk.habits, orders, [execution.units for execution in filled]
    )
    booking = book(desk.snapshot, desk.habits, fills, fee_account=fee_account)
    if not booking.transaction:
        raise LazyAllocError(" ".join(note for note in booking.notes if note.startswith(HELD_BACK)))

    kind = desk.snapshot.ledger.declarations.accounts.kind
    known = {posting.account for posting in (*booking.transaction.postings, *booking.cash)}
    known |= set(pending.fee_accounts[:1])
    for planned in pending.executions:
        offer = _order(desk, planned._replace(units=abs(planned.units)), side).offer
        accounts = offer.cash, desk.habits.counter.fees(offer.account, offer.commodity)
        known |= {offer.account, *(found.account for found in accounts if found)}
    if foreign := sorted(
        {p.account for p in entry.postings if kind(p.account) != "income"} - known
    ):
        raise LazyAllocError(
            f"The entry posts to {listed(foreign)}, which a plan would not. Confirm it in "
            "the editor."
        )
    return to_text(booking.transaction._replace(flag=flags.FLAG_OKAY)).partition("\n")[2]


def _desk(planner: Planner, entry: data.Transaction, quotes: Sequence[Quote] = ()) -> Desk:
    targets = planner.portfolios.targets(entry.date)
    owners = [owner[0] for posting in entry.postings if (owner := targets.owner(posting.account))]
    if not owners:
        raise LazyAllocError("None of its accounts is in a portfolio. Confirm it in the editor.")
    return planner.desk(Request(entry.date, quotes=tuple(quotes)), owners[0])


def _holding(desk: Desk, account: str, commodity: str) -> Holding | None:
    own = (
        h for h in desk.snapshot.holdings if account in h.accounts and h.fund in (None, commodity)
    )
    return next(own, None)


def _fee_accounts(desk: Desk, entry: data.Transaction) -> list[str]:
    accounts, used = desk.snapshot.ledger.declarations.accounts, {p.account for p in entry.postings}
    names = [
        a
        for a in sorted(accounts.opens)
        if accounts.kind(a) == "expenses" and desk.snapshot.is_open(a)
    ]
    likely = [name for name in names if name in used] or list(filter(looks_like_fee, names))
    return list(dict.fromkeys([likely[0] if len(likely) == 1 else "", *names]))


def _with_fees(desk: Desk, executions: list[Execution], charged: Decimal) -> list[Execution]:
    """Share the entry's fees out as the settings do. A fee in a lot's cost is taken out of it."""
    snapshot, home = desk.snapshot, desk.snapshot.currency
    expected, in_cost = [], []
    for account, commodity, units, price, code, _ in executions:
        settings = snapshot.settings(account, commodity)
        fee = (settings.sale_fee if units < 0 else None) or settings.fee
        in_cost.append(settings.fee_account == IN_COST)
        size = home.minor(abs(units) * price) * (snapshot.prices.find(code) or 0)
        flat = home.minor(fee.flat.number)
        size = (size - flat) / (1 + fee.rate) if in_cost[-1] and units > 0 else size
        expected.append(flat + size * fee.rate)
    weights = [fee * (not own) for fee, own in zip(expected, in_cost, strict=True)]
    weights = weights if any(weights) else [Fraction(not k) for k in range(len(weights))]
    total = nearest(home.minor(charged))
    shares = apportion([total * weight / sum(weights) for weight in weights], total)
    result = []
    for execution, due, own, share in zip(executions, expected, in_cost, shares, strict=True):
        minor, price = nearest(due) if own else share, execution.price
        if own and execution.units > 0 and (rate := snapshot.prices.find(execution.currency)):
            each = home.major(minor) / rate / Fraction(execution.units)
            price = to_short_decimal(Fraction(round(Fraction(price) - each, 6)), 2)
        result.append(execution._replace(price=price, fee=home.decimal(minor)))
    return result


def _order(desk: Desk, execution: Execution, side: int) -> Order:
    snapshot, (account, commodity, units, price, code, fee) = desk.snapshot, execution
    holding = _holding(desk, account, commodity)
    if holding is None:
        raise LazyAllocError(
            f"{commodity} in {account} is no holding without this entry. Confirm it in the editor."
        )
    balance = next((b for b in holding.balances if b[:2] == (account, commodity)), None)
    if units < 0 and -units > (held := balance.units if balance else Decimal(0)):
        raise LazyAllocError(f"{account} holds {held:f} {commodity}, so it cannot sell {-units:f}.")
    each = Fraction(price) * snapshot.prices.of(code, account)
    amount, charge = nearest(snapshot.currency.minor(units) * each), snapshot.currency.minor(fee)
    if not amount or charge.denominator > 1:
        what = f"fee for {commodity} is finer" if amount else f"order of {commodity} is worth less"
        raise LazyAllocError(f"The {what} than {snapshot.currency.show(1)}. Check its numbers.")
    cash = desk.habits.cash.of(holding, account, side=side)
    offer = Offer(holding, account, commodity, cash, False, None, balance, None)
    return Order(offer, amount, int(charge), each)
