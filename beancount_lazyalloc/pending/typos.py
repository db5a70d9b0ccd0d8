"""What was typed and may be a typo: a date, a price, a fee or a rate."""

import datetime
from collections.abc import Iterator
from fractions import Fraction

from ..core.messages import Message, warning
from ..core.prices import far_from
from .reading import Reading
from .typed import Typed

_MONTH = datetime.timedelta(31)
# A fee is suspect from this many times the plan's, or if the plan has none, this share of it.
_FEE_TIMES = 10
_FEE_SHARE = Fraction(5, 100)
# A rate that is nearer to the plan's than this may have moved there, even if it looks turned round.
_RATE_MOVE = Fraction(3, 100)


def date_messages(planned: datetime.date, filled: datetime.date) -> Iterator[Message]:
    """A warning on a date that is unusual."""
    if filled < planned:
        yield warning(
            "unusual-fill-date", f"The fill of {filled} is dated before its plan of {planned}."
        )
    elif filled > max(planned, datetime.date.today()):
        yield warning("unusual-fill-date", f"The date of the fill, {filled}, is in the future.")
    elif filled - planned > _MONTH:
        yield warning(
            "unusual-fill-date", f"The fill is dated {(filled - planned).days} days after its plan."
        )


def far_date(planned: datetime.date, filled: datetime.date) -> Iterator[str]:
    """A question on a date that is likely to have the wrong month or year."""
    if planned - filled > _MONTH:
        yield f"The date {filled} is over a month before the plan's."
    elif filled - max(planned, datetime.date.today()) > _MONTH:
        yield f"The date {filled} is over a month from now."


def far_numbers(reading: Reading, typed: Typed) -> Iterator[str]:
    """A question on each price, fee and rate that is far from the plan's."""
    for old, new in zip(reading.orders, typed.orders, strict=True):
        if old.price and new.price and (far := far_from(new.price, old.price)):
            yield (
                f"The price of {new.commodity}, {new.price:f} {new.currency}, is {far} the plan's "
                f"{old.shown_price:f}."
            )
    yield from _far_fees(reading, typed)
    for (paid, code), rate in typed.rates.items():
        planned = reading.rates[code][1]
        move = abs(Fraction(rate) / Fraction(planned) - 1)
        if far := far_from(rate, planned):
            yield f"The rate of {rate:f} {code} is {far} the plan's {planned:f}."
        elif move > _RATE_MOVE and abs(Fraction(rate * planned) - 1) < move / 2:
            yield f"The plan has 1 {paid} buy {planned:f} {code}, so {rate:f} looks turned round."


def _far_fees(reading: Reading, typed: Typed) -> Iterator[str]:
    for order, old, new in zip(reading.orders, reading.fees, typed.fees, strict=True):
        worth = sum(
            abs(each.worth(reading.written)) * reading.rate(each.currency, new.code)
            for each in reading.orders
        )
        limit = Fraction(old.number) * _FEE_TIMES if old.number > 0 else worth * _FEE_SHARE
        if new.number >= limit and new.number > old.number:
            yield (
                f"The fee for {order.commodity} is {new.number:,f} {new.code}, where the plan "
                f"has {old.number:,f}."
            )
