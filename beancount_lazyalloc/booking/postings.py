"""Making single postings, and adding up what postings weigh."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from decimal import Decimal
from fractions import Fraction

from beancount.core.amount import Amount
from beancount.core.data import Posting
from beancount.core.position import CostSpec

from ..core.entries import commodity_of, escaped, units_of
from ..core.lots import Lot
from ..core.money import Currency, to_decimal
from .digits import is_near, shortest_price
from .fills import Fill


def plain_posting(account: str, number: Decimal, code: str, price: Amount | None = None) -> Posting:
    """A posting with no cost."""
    return Posting(account, Amount(number, code), None, price, None, None)


def cost_spec(lot: Lot) -> CostSpec | None:
    """A lot that exists, as a sale names it. The label is escaped, since no printer does that."""
    if not lot.cost:
        return None
    number, currency, date, label = lot.cost
    return CostSpec(
        number, None, currency, None if lot.average else date, label and escaped(label), False
    )


def lot_postings(fill: Fill) -> Iterator[Posting]:
    """A posting for each lot of a fill."""
    account, commodity, code = fill.order.account, fill.order.commodity, fill.currency.code
    for lot in fill.lots:
        cost, price = cost_spec(lot), None if commodity == code else Amount(fill.price, code)
        if lot.new:
            cost, price = CostSpec(fill.price, fill.charge or None, code, None, None, False), None
        yield Posting(account, Amount(lot.units, commodity), cost, price, None, None)


def residuals(postings: Iterable[Posting]) -> dict[str, Decimal]:
    """What the postings weigh in each currency, summed to 28 digits as Beancount does."""
    sums: dict[str, Decimal] = defaultdict(Decimal)
    for posting in postings:
        units, cost, price = units_of(posting), posting.cost, posting.price
        if isinstance(cost, CostSpec) and cost.currency and cost.number_per is not None:
            each = cost.number_per
            each = (each * units + cost.number_total) / units if cost.number_total else each
            sums[cost.currency] += units * each
        elif price and price.number is not None:
            sums[price.currency] += units * price.number
        else:
            sums[commodity_of(posting)] += units
    return sums


def converted_posting(account: str, weight: Fraction, fill: Fill, home: Currency) -> Posting:
    """A posting in the portfolio's currency that weighs exactly this much in a fill's.

    A few cents get more decimals, since rounding them would bend the rate.
    """
    places, exact = home.places, weight * fill.rate
    while not is_near(units := to_decimal(exact, places), exact):
        places += 1
    price = Amount(shortest_price(units, weight, Fraction(0), 2), fill.currency.code)
    return plain_posting(account, units, home.code, price)
