"""Putting a plan together from its orders and their booking."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from decimal import Decimal

from ..entry.gains import in_minor_units
from ..entry.transaction import Booked, to_text
from ..money import Currency, to_short_decimal
from ..portfolio.holdings import Snapshot
from ..request import Request
from ..trading.orders import Placed
from .records import Gain, Order, Plan, Quantity
from .rows import Table


def assemble(
    snapshot: Snapshot,
    table: Table,
    request: Request,
    placed: Placed,
    booked: Booked,
    notes: Sequence[str],
) -> Plan:
    """The plan. `notes` are those on the ledger as a whole."""
    currency = snapshot.currency
    gains = _gains(booked, currency)
    orders = tuple(_orders(placed, booked, gains, currency))
    fees = sum(order.fee for order in placed.orders)
    invested = sum(order.amount for order in placed.orders)
    rows, classes, total = table.after(orders)
    priced = snapshot.commodities() | {row.commodity for row in rows if row.commodity}
    priced |= {fill.currency.code for fill in booked.fills}
    return Plan(
        portfolio=snapshot.portfolio.name,
        date=snapshot.date,
        currency=currency.code,
        trades=request.trades,
        rebalance=request.rebalance,
        contribution=currency.decimal(placed.contribution),
        fees=currency.decimal(fees),
        leftover=currency.decimal(placed.contribution - invested - fees),
        to_balance=table.to_balance,
        to_balance_withdrawal=table.to_balance_withdrawal,
        rows=rows,
        classes=classes,
        total=total,
        orders=orders,
        gain=_gain(list(gains.values()), currency) if gains else None,
        transaction=booked.transaction,
        entry=to_text(booked.transaction) if booked.transaction else None,
        notes=(
            *notes,
            *snapshot.notes,
            *snapshot.prices.notes(priced),
            *placed.notes,
            *booked.notes,
        ),
    )


def _gains(booked: Booked, currency: Currency) -> dict[int, list[int]]:
    """The short-term and long-term gain of each order that has one, by the order's identity."""
    gains: dict[int, list[int]] = defaultdict(lambda: [0, 0])
    for gain, minor in zip(booked.gains, in_minor_units(booked.gains, currency), strict=True):
        gains[id(gain.fill.order)][gain.long_term] += minor
    return dict(gains)


def _gain(parts: list[list[int]], currency: Currency) -> Gain:
    short, long = map(sum, zip(*parts, strict=True))
    return Gain(*map(currency.decimal, (short, long, short + long)))


def _orders(
    placed: Placed, booked: Booked, gains: dict[int, list[int]], currency: Currency
) -> Iterator[Order]:
    fills = defaultdict(list)
    for fill in booked.fills:
        fills[id(fill.order)].append(fill)
    for order in placed.orders:
        own = fills[id(order)]
        yield Order(
            holding=order.offer.holding.account,
            account=order.offer.account,
            commodity=order.offer.commodity,
            units=sum((fill.units for fill in own), Decimal(0)),
            price=to_short_decimal(order.price, currency.places),
            quote=Quantity(own[0].price, own[0].currency.code),
            amount=currency.decimal(order.amount),
            fee=currency.decimal(order.fee),
            gain=_gain([gains[id(order)]], currency) if id(order) in gains else None,
        )
