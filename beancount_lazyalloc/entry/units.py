"""The units of each order, with as few decimals as let the transaction balance."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from fractions import Fraction
from itertools import count

from ..money import Currency, places_of, to_decimal
from ..portfolio.holdings import Snapshot
from ..solver.rounding import nearest
from ..trading.orders import Order
from .digits import settle, tolerance


def size_orders(snapshot: Snapshot, orders: Sequence[Order], home: Sequence[bool]) -> list[Decimal]:
    """Each order's units, worth its amount to the minor unit.

    `home` tells the orders that are paid in the portfolio's currency. Their rounding errors add
    up in the transaction, where an exchange rate takes up those of the others.
    """
    currency = snapshot.currency
    units, free, fixed_error = [], [], Fraction(0)
    for index, order in enumerate(orders):
        fixed = _fixed_units(snapshot, order)
        if fixed is None:
            finer = _ever_finer(order, currency)
            units.append(next(finer))
            if home[index]:
                free.append((index, finer))
        else:
            units.append(fixed)
            if home[index]:
                fixed_error += _error(order, fixed, currency)

    def refine(which: int) -> Fraction:
        index, finer = free[which]
        units[index] = next(finer, units[index])
        return _error(orders[index], units[index], currency)

    if slack := tolerance(currency, snapshot.options):
        errors = [_error(orders[index], units[index], currency) for index, _ in free]
        settle(errors, slack, refine, fixed_error if abs(fixed_error) < slack else Fraction(0))
    return units


def _fixed_units(snapshot: Snapshot, order: Order) -> Decimal | None:
    """The units where there is no choice: money, whole steps, or all that is held."""
    offer, currency = order.offer, snapshot.currency
    if offer.commodity == currency.code:
        return currency.decimal(order.amount)
    if offer.position and -order.amount == offer.position.worth:
        return -offer.position.units
    step = offer.step
    if not step and snapshot.prices.market.is_money(offer.commodity):
        step = Currency.of(offer.commodity, snapshot.options).decimal(1)
    if not step:
        return None
    steps = nearest(order.amount / (currency.minor(step) * order.price))
    whole = (steps or (1 if order.amount > 0 else -1)) * Fraction(step)
    return _at_most_held(order, to_decimal(whole, places_of(step)))


def _ever_finer(order: Order, currency: Currency) -> Iterator[Decimal]:
    """Units that are worth the order's amount, each nearer to it than the last."""
    exact = order.amount / currency.minor(order.price)
    last = Fraction(1, 2) / currency.minor(order.price)
    for places in count():
        units = to_decimal(exact, places)
        if (miss := abs(Fraction(units) - exact)) < last:
            yield _at_most_held(order, units)
            last = miss
        if not last:
            return


def _at_most_held(order: Order, units: Decimal) -> Decimal:
    return max(units, -order.offer.position.units) if order.offer.position else units


def _error(order: Order, units: Decimal, currency: Currency) -> Fraction:
    return Fraction(units) * order.price - currency.major(order.amount)
