"""The postings of a plan: its lots, its fees, its cash and its gains."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from beancount.core import interpolate
from beancount.core.amount import Amount
from beancount.core.data import Posting
from beancount.core.position import Cost

from ..history.postings import commodity_of, units_of
from ..money import Currency, places_of, to_decimal, to_short_decimal
from ..portfolio.holdings import Snapshot
from ..trading.orders import Order
from .cash import pay, plain_posting
from .counterparts import Counterparts
from .digits import factor, tolerant_places
from .fills import Fill
from .gains import Gain, booked_gains, exact_gains


class Draft(NamedTuple):
    """The postings, the gains that they book, and notes."""

    postings: list[Posting]
    gains: list[Gain]
    notes: list[str]


def draft(
    snapshot: Snapshot, counterparts: Counterparts, orders: Sequence[Order], fills: Sequence[Fill]
) -> Draft:
    """Write the postings."""
    home, allows = snapshot.currency, snapshot.declarations.accounts.allows
    gains = exact_gains(snapshot, fills)
    tolerant = {
        gain.fill.currency
        for gain in gains
        if gain.exact
        and allows(counterparts.find("gains", gain.fill.order), gain.fill.currency.code)
    }
    payment = pay(snapshot, counterparts, fills, tolerant)
    gains = list(booked_gains(snapshot, gains, payment.imbalances))

    fees: dict[str, int] = defaultdict(int)
    for order in orders:
        if order.fee:
            fees[counterparts.find("fee_account", order)] += order.fee
    postings = [
        *(posting for fill in fills for posting in _lot_postings(snapshot, fill)),
        *(plain_posting(account, home.decimal(fee), home.code) for account, fee in fees.items()),
        *payment.postings,
    ]
    postings += _gain_postings(snapshot, counterparts, gains, postings)
    inexact = bool(payment.imbalances[home] or _residual(postings, home))
    return Draft(_without_zeros(postings, home, inexact=inexact), gains, payment.notes)


def _lot_postings(snapshot: Snapshot, fill: Fill) -> Iterator[Posting]:
    account, commodity = fill.order.offer.account, fill.order.offer.commodity
    for lot in fill.lots:
        cost, price = lot.cost, Amount(fill.price, fill.currency.code)
        if lot.new:
            cost = Cost(fill.price, fill.currency.code, snapshot.date, None)
        priced = not lot.new and commodity != fill.currency.code
        yield Posting(
            account, Amount(lot.units, commodity), cost, price if priced else None, None, None
        )


def _gain_postings(
    snapshot: Snapshot, counterparts: Counterparts, gains: list[Gain], others: list[Posting]
) -> list[Posting]:
    """A gain is booked in its lots' currency, or converted where its account takes no such."""
    home, allows = snapshot.currency, snapshot.declarations.accounts.allows
    groups = defaultdict(list)
    for gain in gains:
        if gain.exact or gain.booked:
            groups[counterparts.find("gains", gain.fill.order), gain.fill.currency].append(gain)

    postings, converted = [], []
    for (account, currency), group in groups.items():
        number = -sum((gain.booked for gain in group), Decimal(0))
        if currency == home or allows(account, currency.code):
            postings.append(plain_posting(account, number, currency.code))
        else:
            converted.append((account, group[0].fill, number))
    last = {fill.currency: account for account, fill, _ in converted}
    for account, fill, number in converted:
        # The currency may have no tolerance, so its last posting takes exactly what is left.
        is_last = last[fill.currency] == account
        weight = -_residual(others + postings, fill.currency) if is_last else Fraction(number)
        if weight:
            units = to_decimal(weight * fill.rate, home.places)
            units = units or to_short_decimal(weight * fill.rate, home.places, digits=2)
            price = Amount(factor(units, weight, Fraction(0), 2), fill.currency.code)
            postings.append(plain_posting(account, units, home.code, price))
    return postings


def _without_zeros(postings: list[Posting], home: Currency, *, inexact: bool) -> list[Posting]:
    """Drop the postings of nothing, but leave one that gives the tolerance that is needed."""
    places = tolerant_places(home)
    own = [posting for posting in postings if commodity_of(posting) == home.code]
    tolerant = any(units_of(p) and places_of(units_of(p)) == places for p in own)
    anchor = max(own, key=lambda p: abs(units_of(p))) if inexact and not tolerant else None
    kept = []
    for posting in postings:
        if posting is anchor:
            number = to_decimal(Fraction(units_of(posting)), places)
            kept.append(posting._replace(units=Amount(number, home.code)))
        elif units_of(posting) or commodity_of(posting) != home.code:
            kept.append(posting)
    return kept


def _residual(postings: list[Posting], currency: Currency) -> Fraction:
    left = interpolate.compute_residual(postings).get_currency_units(currency.code)
    return Fraction(left.number or 0)
