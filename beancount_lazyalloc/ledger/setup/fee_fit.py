"""The fee that some trades were charged: flat, in percent, both, or else one that covers them all.

| sizes | fees | gives |
| --- | --- | --- |
| 500, 2,000 | 4.95, 4.95 | 4.95 |
| 2,000, 3,000 | 5.00, 7.50 | 0.25% |
| 400, 700, 1,200 | 1.04, 1.07, 1.12 | 1 + 0.01% |
| 1,000, 2,000, 8,000 | 10.00, 10.00, 20.00 | 0.25% but at least 10, which is set as their sum |
| 500, 900, 700 | 1.10, 1.00, 1.40 | 1.40, which is not exact |

Tariffs change, so the longest run of the latest trades that has one exact fee decides.
"""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from math import ceil
from statistics import median_low
from typing import NamedTuple

# A run of this many trades sets older ones aside.
_RUN = 3
_FAR, _APART = 3, Fraction(11, 10)
_MOST_PLACES = 7
_HIGHEST_RATE = Fraction(1, 10)


class Charge(NamedTuple):
    """What one transaction paid for its orders, in minor units. `slack` is its rounding."""

    orders: int
    size: Fraction
    fee: Fraction
    slack: Fraction

    @property
    def each(self) -> Fraction:
        """The fee for one of its orders."""
        return self.fee / self.orders


class Tariff(NamedTuple):
    """Minor units for each order, plus a part of its size."""

    flat: int = 0
    rate: Fraction = Fraction(0)

    def excess(self, charge: Charge) -> Fraction:
        """How much more it asks than was charged."""
        return self.flat * charge.orders + self.rate * charge.size - charge.fee

    def explains(self, charge: Charge) -> bool:
        """Whether it asks what was charged, but for rounding."""
        return abs(self.excess(charge)) <= charge.slack

    def plus(self, other: "Tariff") -> "Tariff":
        """Both together."""
        return Tariff(self.flat + other.flat, self.rate + other.rate)


FREE = Tariff()


class Fit(NamedTuple):
    """A tariff, and how many of the latest trades it goes by.

    Attributes:
        exact: Each of those trades was charged by it.
        or_flat: They were charged its rate or its flat fee, whichever is more. No setting says
            that, and the sum of the two is never too little.
    """

    tariff: Tariff
    trades: int
    exact: bool = True
    or_flat: bool = False

    def explains(self, charge: Charge) -> bool:
        """Whether a trade was charged by the same rule."""
        flat, rate = self.tariff
        parts = (Tariff(flat), Tariff(0, rate)) if self.or_flat else (self.tariff,)
        return max(parts, key=lambda part: part.excess(charge)).explains(charge)

    def covers(self, charge: Charge) -> bool:
        """Whether it asks no less than a trade was charged."""
        return self.tariff.excess(charge) >= -charge.slack


def fit_fee(charges: Sequence[Charge]) -> Fit:
    """The tariff of one or more charges, the latest first."""
    if fit := _exact(charges) or _with_least_fee(charges):
        return fit
    for count in range(len(charges) - 1, 1, -1):
        run, older = charges[:count], charges[count:]
        # Two trades only show a new tariff if those before them show the old one.
        is_enough = count >= _RUN or (older[1:] and _exact(older))
        if is_enough and (fit := _exact(run)) and not _grows_with_size(fit.tariff, run, older):
            return fit
    paid = [charge for charge in charges if charge.fee]
    if 2 * len(paid) < len(charges):
        return Fit(FREE, len(charges), exact=False)
    return Fit(_covering(_usual(paid)), len(charges), exact=False)


def fit_duty(charges: Sequence[Charge]) -> Fit:
    """The tariff of a tax. That is a part of the size where it can be, or else the highest part."""
    highest = max(charge.fee / charge.size for charge in charges)
    for tariff in (Tariff(0, rate) for rate in _roundings(highest)):
        if all(map(tariff.explains, charges)):
            return Fit(tariff, len(charges))
    covering = Tariff(0, min(two_digits(highest, up=True), _HIGHEST_RATE))
    return _exact(charges) or Fit(covering, len(charges), exact=False)


def _exact(run: Sequence[Charge]) -> Fit | None:
    tariffs = (tariff for tariff in _candidates(run) if all(map(tariff.explains, run)))
    return next((Fit(tariff, len(run)) for tariff in tariffs), None)


def _with_least_fee(charges: Sequence[Charge]) -> Fit | None:
    least, largest = min(c.each for c in charges), max(charges, key=lambda c: c.size / c.orders)
    rates = list(_roundings(largest.fee / largest.size)) if least and len(charges) >= _RUN else []
    if sum(charge.each > least for charge in charges) < 2:
        # Some rate fits any one trade, but seldom a round one.
        rates = [rate for rate in rates if rate == two_digits(rate, up=True)]
    fits = (Fit(Tariff(ceil(least), rate), len(charges), or_flat=True) for rate in rates)
    return next((fit for fit in fits if all(map(fit.explains, charges))), None)


def _candidates(run: Sequence[Charge]) -> Iterator[Tariff]:
    """The simplest first."""
    yield Tariff(ceil(run[0].each))
    by_size = sorted((charge.size / charge.orders, charge.each) for charge in run)
    (small, low), (large, high) = by_size[0], by_size[-1]
    yield from (Tariff(0, rate) for rate in _roundings(high / large))
    # Any two sizes lie on a line, and a savings plan's orders differ by only a few cents.
    if any(small * _APART <= size <= large / _APART for size, _ in by_size):
        for rate in _roundings((high - low) / (large - small)):
            if (flat := round(low - rate * small)) > 0:
                yield Tariff(flat, rate)


def _roundings(rate: Fraction) -> Iterator[Fraction]:
    each = dict.fromkeys(round(rate, places) for places in range(2, _MOST_PLACES))
    return (rounded for rounded in each if 0 < rounded < _HIGHEST_RATE)


def _grows_with_size(tariff: Tariff, run: Sequence[Charge], older: Sequence[Charge]) -> bool:
    """Whether the trade before the run shows a least or a larger fee, and no older tariff."""
    if not older or tariff == FREE or tariff.excess(older[0]) > 0:
        return False
    sizes, size = [charge.size / charge.orders for charge in run], older[0].size / older[0].orders
    return size < min(sizes) if tariff.rate else size > max(sizes)


def _usual(paid: Sequence[Charge]) -> list[Charge]:
    """The charges without any that is far dearer than most, both in money and for its size."""
    fee = median_low(charge.each for charge in paid)
    rate = median_low(charge.fee / charge.size for charge in paid)
    return [c for c in paid if c.fee <= _FAR * max(fee * c.orders, rate * c.size)]


def _covering(paid: Sequence[Charge]) -> Tariff:
    """A tariff that asks no less than any was charged, so that a plan can be paid for."""
    fees = [ceil(charge.each) for charge in paid]
    choices = [Tariff(max(fees))]
    for flat in (0, min(fees)):
        rate = max((charge.fee - flat * charge.orders) / charge.size for charge in paid)
        if 0 < rate < _HIGHEST_RATE:
            choices.append(Tariff(flat, two_digits(rate, up=True)))
    # A rate grows without end on a large order, so it has to fit twice as well as a flat fee.
    return min(choices, key=lambda each: sum(map(each.excess, paid)) * (2 if each.rate else 1))


def two_digits(number: Fraction, *, up: bool) -> Fraction:
    """A number above 0, rounded up or down to two significant digits."""
    unit = Fraction(1)
    while number < 10 * unit:
        unit /= 10
    while number >= 100 * unit:
        unit *= 10
    return (ceil(number / unit) if up else number // unit) * unit
