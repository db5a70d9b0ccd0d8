"""Orders as they are booked: in lots, at a price, in the currency that the account trades in."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from ..core.errors import LazyAllocError
from ..core.money import Currency, to_decimal
from ..ledger.declared.parsers import IN_COST
from ..ledger.habits import Habits
from ..ledger.lots import Lot
from ..model import Snapshot
from ..orders.solving import Order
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


def fill_orders(snapshot: Snapshot, habits: Habits, orders: Sequence[Order]) -> list[Fill]:
    """The fills for some orders."""
    codes = [usual_currency(snapshot, habits, *order.offer[1:3]) for order in orders]
    fills: list[Fill] = []
    for order, size, code in zip(orders, size_orders(snapshot, orders, codes), codes, strict=True):
        account, commodity = order.offer.account, order.offer.commodity
        if commodity == snapshot.currency.code:
            lots = [Lot(size)]
        elif size < 0:
            lots = habits.lots.sold(account, commodity, -size)
        else:
            at_cost = habits.purchases.style(account, commodity).at_cost
            lots = habits.lots.bought(account, commodity, size, at_cost=at_cost)
        first, *more = _by_currency(snapshot, order, lots, code)
        first = first._replace(fee=order.fee)
        has_cost = first.lots[-1].new if size > 0 else first.lots[0].cost
        if order.fee and has_cost and snapshot.settings(account).fee_account == IN_COST:
            fee = snapshot.currency.major(order.fee) / first.rate
            first = first._replace(charge=to_decimal(fee, first.currency.places))
        fills += [first, *more]
    return fills


def usual_currency(snapshot: Snapshot, habits: Habits, account: str, commodity: str) -> str:
    """The currency that the account pays in, else the one that the fund is quoted in."""
    home, route = snapshot.currency.code, snapshot.prices.route(commodity)
    if not route:
        return home
    habit = habits.purchases.style(account, commodity).currency
    if habit and habit != commodity and snapshot.prices.find(habit):
        return habit
    # Pence are a way to quote, and no account holds them.
    return (
        home
        if snapshot.is_money(commodity)
        else next(h.to for h in route if snapshot.is_money(h.to))
    )


def _by_currency(snapshot: Snapshot, order: Order, lots: list[Lot], usual: str) -> Iterator[Fill]:
    """A lot's price has to be in the currency of its cost."""
    groups = defaultdict(list)
    for lot in lots:
        groups[lot.cost.currency if lot.cost else usual].append(lot)
    amounts = [order.amount]
    if len(groups) > 1:
        sizes = [Fraction(sum(lot.units for lot in group)) for group in groups.values()]
        amounts = apportion([order.amount * size / sum(sizes) for size in sizes], order.amount)
    for (code, group), amount in zip(groups.items(), amounts, strict=True):
        rate = snapshot.prices.of(code, order.offer.account)
        if not rate:
            raise LazyAllocError(
                f"{order.offer.account} has lots that cost {code}, whose price is 0. "
                f"Add a line like: {snapshot.date} price {code} 1.00 {snapshot.currency.code}"
            )
        home = code == snapshot.currency.code
        currency = snapshot.currency if home else Currency.of(code, snapshot.ledger.options)
        yield Fill(
            order, group, amount, _price(snapshot, order, group, currency, rate), currency, rate
        )


def _price(
    snapshot: Snapshot, order: Order, lots: list[Lot], currency: Currency, rate: Fraction
) -> Decimal:
    """The quote as it is written, else the converted price to the places that matter."""
    route = snapshot.prices.route(order.offer.commodity)
    if route and not route[0].inverse and route[0].to == currency.code:
        return route[0].quote.number
    units = sum((lot.units for lot in lots), Decimal(0))
    weight = Fraction(units) * order.price / rate
    return factor(
        units, weight, min(currency.major(1) / 20, abs(weight) * RATE_LIMIT / 10), currency.places
    )
