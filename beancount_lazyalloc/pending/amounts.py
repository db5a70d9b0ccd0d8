"""Writing the amount of a posting so that it weighs what the entry needs."""

from decimal import Decimal
from fractions import Fraction

from beancount.core.position import CostSpec

from ..booking.digits import is_near, shortest_price
from ..core.entries import commodity_of, units_of
from ..core.market import SUBUNITS
from ..core.money import MAX_PLACES, Currency, places_of, to_decimal, to_short_decimal
from .draft import CannotTellError, Draft, Key


def without_rounding(gap: Fraction, currency: Currency, count: int) -> Fraction:
    """What a posting holds beyond its `count` orders. A minor unit for each is only rounding."""
    return gap if abs(gap) > currency.major(count) else Fraction(0)


def as_fine_as(currency: Currency, number: Decimal) -> Currency:
    """The currency with more places, if the number needs them."""
    return currency._replace(places=max(currency.places, places_of(number.normalize())))


def in_full(number: Decimal, currency: Currency) -> Decimal:
    """With the currency's places, and any more that the number needs."""
    return to_decimal(Fraction(number), as_fine_as(currency, number).places)


def rounded(draft: Draft, key: Key, number: Fraction) -> Decimal:
    """Money for a posting: to the minor unit, or as finely as the posting is written."""
    posting = draft.postings[key].parsed
    written = units_of(posting)
    places = as_fine_as(draft.currency(commodity_of(posting)), written).places
    # One decimal gives a tolerance to a currency that has none, so it stays.
    return to_decimal(Fraction(to_decimal(number, places)), max(places, min(places_of(written), 1)))


def padded(number: Decimal, currency: Currency) -> Decimal:
    """With at least the currency's places."""
    return to_decimal(Fraction(number), max(currency.places, places_of(number)))


def shortest(number: Fraction, slack: Fraction, places: int) -> Decimal:
    """The number with the fewest places, from `places` on, that leave it within the slack."""
    for more in range(MAX_PLACES):
        if abs(Fraction(near := to_decimal(number, places + more)) - number) <= slack:
            break
    return near


def rate_of(draft: Draft, key: Key) -> Decimal | None:
    """What one unit of a posting weighs, if it has a cost or a price."""
    posting = draft.booked(key)[0]
    rate = getattr(posting.cost or posting.price, "number", None)
    return rate if isinstance(rate, Decimal) else None


def exchange_rate(draft: Draft, key: Key) -> Decimal | None:
    """A posting's rate. For `-0.50 GBP @ 100.8 GBX` it is 100, since the rest is rounding."""
    return Decimal(100) if is_at_100_pence(draft, key) else rate_of(draft, key)


def shown_rate(draft: Draft, key: Key) -> Decimal | None:
    """A posting's rate of exchange, cut to the digits that a field or a message shows."""
    rate = exchange_rate(draft, key)
    return rate and to_short_decimal(Fraction(rate), 2, digits=7)


def is_at_100_pence(draft: Draft, key: Key) -> bool:
    """Whether a posting changes pounds into pence, or their like, with no more than rounding."""
    pounds, pence = currencies_of(draft, key)
    if SUBUNITS.get(pence) != pounds or not rate_of(draft, key):
        return False
    gap = Fraction(draft.units([key], pounds)) - draft.weight([key], pence) / 100
    return not without_rounding(gap, draft.currency(pounds), len(draft.postings) - 1)


def currencies_of(draft: Draft, key: Key) -> tuple[str, str]:
    """What a posting's units are of, and what its price is in, if it has one."""
    posting = draft.postings[key].parsed
    return commodity_of(posting), posting.price.currency if posting.price else ""


def exchange(draft: Draft, key: Key, weight: Fraction, rate: Decimal, *, in_cents: bool) -> None:
    """Give a posting like `-500.00 EUR @ 1.2135 USD` a weight, at a rate.

    Cash moves in whole cents. A few cents of gain get more places, so as not to bend the rate.
    """
    exact = weight / Fraction(rate)
    units = rounded(draft, key, exact)
    while not in_cents and not is_near(units, exact):
        units = to_decimal(exact, places_of(units) + 1)
    draft.set_units(key, units)
    if units:
        fit_rate(draft, key, weight, rate)


def fit_rate(draft: Draft, key: Key, weight: Fraction, rate: Decimal) -> None:
    """Write the rate if it gives the weight nearly enough, else a total or a finer rate."""
    posting = draft.postings[key]
    assert posting.parsed.price is not None
    units, currency = units_of(posting.parsed), draft.currency(posting.parsed.price.currency)
    if units * weight.numerator <= 0:
        raise CannotTellError(f"No rate fits the amount of {posting.account}.")
    # Beancount works to 28 digits.
    weight = Fraction(Decimal(weight.numerator) / weight.denominator)
    # A posting with no amount would be given even a miss that is tolerated.
    swallows = any(other.is_left_out for other in draft.postings.values())
    slack = Fraction(0) if swallows else draft.tolerance(currency.code) / 2
    total = to_short_decimal(abs(weight), currency.places, digits=28)
    if "AT" in posting.spans and abs(Fraction(units * rate) - weight) <= slack:
        same = rate == posting.parsed.price.number
        draft.put(key, posting if same else posting.with_price(rate, total=False))
    elif abs(Fraction(units * (total / abs(units))) - weight) <= slack:
        draft.put(key, posting.with_price(total, total=True))
    else:
        draft.put(key, posting.with_price(shortest_price(units, weight, slack, 2), total=False))


def charge_of(draft: Draft, key: Key) -> Decimal:
    """What a purchase adds to its lot's cost as a whole: the 4.95 of `{74.00 # 4.95 USD}`."""
    posting = draft.postings[key]
    cost = posting.parsed.cost
    charge = cost.number_total if isinstance(cost, CostSpec) and "HASH" in posting.spans else None
    return charge if isinstance(charge, Decimal) else Decimal(0)


def add_to_cost(draft: Draft, key: Key, more: Decimal) -> None:
    """Add to what a purchase's lot costs as a whole, and leave its price."""
    posting = draft.postings[key]
    cost = posting.parsed.cost
    if isinstance(cost, CostSpec) and "LCURLCURL" in posting.spans:
        draft.put(key, posting.with_cost((cost.number_total or 0) + more))
    else:
        draft.put(key, posting.with_charge(charge_of(draft, key) + more))
