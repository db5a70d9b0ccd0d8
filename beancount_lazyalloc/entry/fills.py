"""Orders as they are booked: in lots, at a price, in the currency that the account trades in."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from ..errors import LazyAllocError
from ..money import Currency
from ..portfolio.habits import Habits
from ..portfolio.holdings import Snapshot
from ..solver.rounding import apportion
from ..trading.orders import Order
from .digits import factor, settle, tolerance
from .lots import Lot, lots_bought, lots_sold
from .units import size_orders


class Fill(NamedTuple):
    """The part of an order that is paid in one currency: all of it, unless its lots differ.

    Attributes:
        amount: In minor units of the portfolio's currency.
        price: In `currency`.
        rate: What one unit of `currency` is worth in the portfolio's.
    """

    order: Order
    lots: list[Lot]
    amount: int
    price: Decimal
    currency: Currency
    rate: Fraction

    @property
    def units(self) -> Decimal:
        """The units of all its lots."""
        return sum((lot.units for lot in self.lots), Decimal(0))

    @property
    def worth(self) -> Fraction:
        """The units at the price, as Beancount multiplies them."""
        return sum((Fraction(lot.units * self.price) for lot in self.lots), Fraction(0))


def fill_orders(
    snapshot: Snapshot, habits: Habits, orders: Sequence[Order]
) -> tuple[list[Fill], list[str]]:
    """The fills, worth their amounts within Beancount's tolerance, and notes on their prices."""
    paid_in = [_usual_currency(snapshot, habits, order) for order in orders]
    sizes = size_orders(snapshot, orders, [code == snapshot.currency.code for code in paid_in])
    fills: list[Fill] = []
    for order, units, code in zip(orders, sizes, paid_in, strict=True):
        if order.amount < 0:
            lots = lots_sold(snapshot, order, -units)
        else:
            style = habits.style(order.offer.account, order.offer.commodity)
            lots = lots_bought(snapshot, order, units, at_cost=style.at_cost)
        fills += _split(snapshot, order, lots, code)
    fitted = _fit_prices(snapshot, fills)
    notes = [
        f"{new.order.offer.commodity} is booked at {new.price:f} {new.currency.code} in place of "
        f"{old.price:f}, so that its units come to their rounded amount."
        for old, new in zip(fills, fitted, strict=True)
        if old.price != new.price
    ]
    return fitted, notes


def must_be_exact(fills: Sequence[Fill], currency: Currency) -> bool:
    """Whether the sellgains plugin would allow the currency no imbalance at all.

    It checks a transaction whose lots all have a price, and then has a tolerance only for the
    currencies of those prices.
    """
    closing = {fill.currency for fill in fills for lot in fill.lots if lot.cost}
    opening = any(lot.new for fill in fills for lot in fill.lots)
    return bool(closing) and not opening and currency not in closing


def _usual_currency(snapshot: Snapshot, habits: Habits, order: Order) -> str:
    """The currency that the account pays in, else the one that the fund is quoted in."""
    commodity, home = order.offer.commodity, snapshot.currency.code
    route = snapshot.prices.route(commodity)
    if not route:
        return home
    habit = habits.style(order.offer.account, commodity).currency
    if habit and habit != commodity and snapshot.prices.find(habit):
        return habit
    return home if snapshot.prices.market.is_money(commodity) else route[0].to


def _split(snapshot: Snapshot, order: Order, lots: list[Lot], usual: str) -> Iterator[Fill]:
    """A lot's price has to be in the currency of its cost."""
    groups = defaultdict(list)
    for lot in lots:
        groups[lot.cost.currency if lot.cost else usual].append(lot)
    sizes = [sum(lot.units for lot in group) for group in groups.values()]
    whole = Fraction(sum(sizes))
    amounts = apportion([order.amount * Fraction(size) / whole for size in sizes], order.amount)
    for (code, group), size, amount in zip(groups.items(), sizes, amounts, strict=True):
        rate = snapshot.prices.of(code, order.offer.account)
        if not rate:
            raise LazyAllocError(
                f"{order.offer.account} has lots that cost {code}, whose price is 0. "
                f"Add a line like: {snapshot.date} price {code} 1.00 {snapshot.currency.code}"
            )
        currency = Currency.of(code, snapshot.options)
        price = _price(snapshot, order, Decimal(size), currency, rate)
        yield Fill(order, group, amount, price, currency, rate)


def _price(
    snapshot: Snapshot, order: Order, units: Decimal, currency: Currency, rate: Fraction
) -> Decimal:
    """The quote as it is written, else the converted price to the places that matter."""
    route = snapshot.prices.route(order.offer.commodity)
    if route and not route[0].inverse and route[0].to == currency.code:
        return route[0].quote.number
    weight = Fraction(units) * order.price / rate
    return factor(units, weight, currency.major(1) / 20, currency.places)


def _fit_prices(snapshot: Snapshot, fills: list[Fill]) -> list[Fill]:
    """Where fixed units leave too large an imbalance, let the price take up the rounding."""
    currency, fitted = snapshot.currency, list(fills)
    home = [index for index, fill in enumerate(fills) if fill.currency == currency]
    slack = Fraction(0) if must_be_exact(fills, currency) else tolerance(currency, snapshot.options)

    def error(fill: Fill) -> Fraction:
        return fill.worth - currency.major(fill.amount)

    def refine(which: int) -> Fraction:
        fill = fills[home[which]]
        price = factor(fill.units, currency.major(fill.amount), slack / len(home), currency.places)
        fitted[home[which]] = fill._replace(price=price)
        return error(fitted[home[which]])

    settle([error(fills[index]) for index in home], slack, refine)
    return fitted
