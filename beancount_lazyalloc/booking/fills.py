"""Orders as they are booked: in lots, at a price, in the currency that the account trades in."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from ..core.errors import LazyAllocError
from ..core.lots import Lot, buy_into, sell_from
from ..core.money import Currency, to_decimal
from ..model import Order, Portfolio, Position
from ..solver.rounding import apportion
from .digits import RATE_LIMIT, factor
from .units import size_orders


class Fill(NamedTuple):
    """The part of an order that is paid in one currency: all of it, unless its lots differ.

    Attributes:
        amount, fee: In minor units of the portfolio's currency.
        price: In `currency`.
        rate: What one unit of `currency` is worth in the portfolio's.
        charge: The fee in `currency`, where it goes into the cost of the lots.
    """

    order: Order
    lots: list[Lot]
    amount: int
    price: Decimal
    currency: Currency
    rate: Fraction
    fee: int = 0
    charge: Decimal = Decimal(0)

    @property
    def units(self) -> Decimal:
        """The units of all its lots."""
        return sum((lot.units for lot in self.lots), Decimal(0))

    @property
    def worth(self) -> Fraction:
        """The units at the price, with the charge, as Beancount multiplies them."""
        if not self.charge:
            return Fraction(sum(lot.units * self.price for lot in self.lots))
        *others, last = (lot.units for lot in self.lots)
        total = last * self.price + self.charge
        return Fraction(
            sum(n * self.price for n in others)
            + (last * (total / last) if self.amount > 0 else total)
        )

    def at_worth(self, worth: Fraction, slack: Fraction) -> "Fill":
        """This fill at the shortest price that makes it worth this much, give or take `slack`."""
        slack = min(slack, abs(worth) * RATE_LIMIT / 4)
        return self._replace(
            price=factor(self.units, worth - Fraction(self.charge), slack, self.currency.places)
        )


def fill_orders(portfolio: Portfolio, orders: Sequence[Order]) -> list[Fill]:
    """Give each order its units, its lots and its price."""
    codes = [_usual_currency(portfolio, order.position) for order in orders]
    fills: list[Fill] = []
    for order, size, code in zip(orders, size_orders(portfolio, orders, codes), codes, strict=True):
        position, style = order.position, order.position.style()
        if position.commodity == portfolio.currency.code:
            lots = [Lot(size)]
        elif size < 0:
            lots = sell_from(position.lots(), -size)
        else:
            lots = buy_into(style.short_lots, size, at_cost=style.at_cost)
        first, *more = _by_currency(portfolio, order, lots, code)
        first = first._replace(fee=order.fee)
        has_cost = first.lots[-1].new if size > 0 else first.lots[0].cost
        if order.fee and has_cost and style.fee_in_cost:
            fee = portfolio.currency.major(order.fee) / first.rate
            first = first._replace(charge=to_decimal(fee, first.currency.places))
        fills += [first, *more]
    return fills


def _usual_currency(portfolio: Portfolio, position: Position) -> str:
    """The currency that the account pays in, else the one that the fund is quoted in."""
    commodity = position.commodity
    home, route = portfolio.currency.code, portfolio.prices.route(commodity)
    if not route:
        return home
    paid_in = position.style().currency
    if paid_in and paid_in != commodity and portfolio.prices.find(paid_in):
        return paid_in
    # Pence are a way to quote, and no account holds them.
    return (
        home
        if portfolio.is_money(commodity)
        else next(h.to for h in route if portfolio.is_money(h.to))
    )


def _by_currency(portfolio: Portfolio, order: Order, lots: list[Lot], usual: str) -> Iterator[Fill]:
    """A fill for each currency that the lots cost, since a lot's price has to be in that one."""
    groups = defaultdict(list)
    for lot in lots:
        groups[lot.cost.currency if lot.cost else usual].append(lot)
    amounts = [order.amount]
    if len(groups) > 1:
        sizes = [Fraction(sum(lot.units for lot in group)) for group in groups.values()]
        amounts = apportion([order.amount * size / sum(sizes) for size in sizes], order.amount)
    for (code, group), amount in zip(groups.items(), amounts, strict=True):
        rate = portfolio.prices.of(code, order.position.account)
        if not rate:
            raise LazyAllocError(
                f"{order.position.account} has lots that cost {code}, whose price is 0. "
                "Add a line like:",
                example=f"{portfolio.date} price {code} 1.00 {portfolio.currency.code}",
            )
        home = code == portfolio.currency.code
        currency = portfolio.currency if home else Currency.of(code, portfolio.options)
        yield Fill(
            order, group, amount, _price(portfolio, order, group, currency, rate), currency, rate
        )


def _price(
    portfolio: Portfolio, order: Order, lots: list[Lot], currency: Currency, rate: Fraction
) -> Decimal:
    """The quote as it is written, else the converted price to the places that matter."""
    route = portfolio.prices.route(order.position.commodity)
    if route and not route[0].inverse and route[0].to == currency.code:
        return route[0].quote.number
    units = sum((lot.units for lot in lots), Decimal(0))
    weight = Fraction(units) * order.price / rate
    return factor(
        units, weight, min(currency.major(1) / 20, abs(weight) * RATE_LIMIT / 10), currency.places
    )
