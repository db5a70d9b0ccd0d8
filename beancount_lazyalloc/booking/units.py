"""The units of each order, with as few decimals as let the transaction balance."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from decimal import Decimal
from fractions import Fraction
from functools import partial
from itertools import count

from ..core.money import Currency, places_of, to_decimal
from ..model import Order, Portfolio
from ..solver.rounding import nearest, nearest_ratio
from .digits import RATE_LIMIT, refine_worst, tolerance


def size_orders(
    portfolio: Portfolio, orders: Sequence[Order], codes: Sequence[str]
) -> list[Decimal]:
    """Each order's units, worth its amount to the minor unit. `codes` are their currencies.

    The rounding errors of the orders in one currency add up. At home they have to stay within
    Beancount's tolerance, and abroad they must not bend the rate of exchange.
    """
    currency = portfolio.currency
    fixed = [_fixed_units(portfolio, order) for order in orders]
    finer = {i: _ever_finer(order, currency) for i, order in enumerate(orders) if fixed[i] is None}
    units = [next(finer[i]) if number is None else number for i, number in enumerate(fixed)]

    def error(index: int) -> Fraction:
        return Fraction(units[index]) * orders[index].price - currency.major(orders[index].amount)

    def refine(free: list[int], which: int) -> Fraction:
        units[free[which]] = next(finer[free[which]], units[free[which]])
        return error(free[which])

    groups = defaultdict(list)
    for index, code in enumerate(codes):
        groups[code].append(index)
    for code, group in groups.items():
        slack = tolerance(currency, portfolio.options)
        if code != currency.code:
            net = currency.major(abs(sum(orders[index].amount for index in group)))
            slack = net * RATE_LIMIT / 4 or slack / 2
        free = [index for index in group if index in finer]
        rest = sum((error(index) for index in group if index not in finer), Fraction(0))
        if slack:
            start = rest if abs(rest) < slack else Fraction(0)
            refine_worst(list(map(error, free)), slack, partial(refine, free), start)
    return units


def _fixed_units(portfolio: Portfolio, order: Order) -> Decimal | None:
    """The units where there is no choice: money, whole steps, or all that is held."""
    position, currency = order.position, portfolio.currency
    if position.commodity == currency.code:
        return currency.decimal(order.amount)
    if position.balance and -order.amount == position.balance.worth:
        return -position.balance.units
    step = position.step
    if not step and portfolio.prices.market.is_money(position.commodity):
        step = Currency.of(position.commodity, portfolio.options).decimal(1)
    if not step:
        return None
    steps = nearest(order.amount / (currency.minor(step) * order.price))
    whole = (steps or (1 if order.amount > 0 else -1)) * Fraction(step)
    return _at_most_held(order, to_decimal(whole, places_of(step)))


def _ever_finer(order: Order, currency: Currency) -> Iterator[Decimal]:
    """Units that are worth the order's amount, each nearer to it than the last."""
    exact = order.amount / currency.minor(order.price)
    top, bottom = exact.as_integer_ratio()
    # The miss to beat, as a ratio to `bottom`: at first half a minor unit, or less of a small
    # order.
    last, scale = abs(top), max(2 * abs(order.amount), 4 * RATE_LIMIT.denominator)
    for places in count():
        shift = 10**places
        whole = nearest_ratio(top * shift, bottom)
        if (miss := abs(whole * bottom - top * shift)) * scale < last * shift:
            yield _at_most_held(order, Decimal(f"{whole}E-{places}"))
            last, scale = miss, shift
        if not last:
            return


def _at_most_held(order: Order, units: Decimal) -> Decimal:
    return max(units, -order.position.balance.units) if order.position.balance else units
