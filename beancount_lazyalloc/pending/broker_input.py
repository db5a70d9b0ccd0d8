"""The broker's numbers as they were typed, and the questions on those that may be typos.

A field that is left out keeps the entry's number.
"""

import datetime
from collections.abc import Callable, Iterator, Mapping
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple, TypeVar

from ..booking.digits import MAX_PRICE_ERROR, is_near
from ..core.errors import LazyAllocError
from ..core.messages import Message, quoted, warning
from ..core.prices import far_from, looks_turned_round
from ..core.typed_numbers import read_amount, read_number
from ..request import read_date
from .amounts import as_fine_as, exchange_rate
from .draft import Draft
from .fees import PendingFee
from .orders import PendingOrder
from .reading import CashTotal, Reading

T = TypeVar("T")
Texts = Mapping[str, object]
# A plan may write a rate this far apart in two postings, to make each come to whole cents.
_SAME_RATE = 2 * MAX_PRICE_ERROR
_MONTH = datetime.timedelta(31)
# A fee is suspect from this many times the plan's, or if the plan has none, this share of it.
_FEE_TIMES = 10
_FEE_SHARE = Fraction(5, 100)


class Typed(NamedTuple):
    """A plan as it was filled.

    Attributes:
        rates: Those that differ from the entry's, by what is paid and what it buys.
        totals: Those that were typed. One that has a minus sign is paid, whatever the plan did.
    """

    orders: list[PendingOrder]
    fees: list[PendingFee]
    rates: dict[tuple[str, str], Decimal]
    totals: dict[CashTotal, Decimal]


def typed_date(texts: Texts, planned: datetime.date) -> datetime.date:
    """The date of the fill."""
    return _read(texts, "date", "The date of the fill", read_date) or planned


def typed_numbers(texts: Texts, reading: Reading) -> Typed:
    """The fields `units-0`, `price-0`, `fee-0` and so on, `rate-USD`, `total-0`, `fee-account`."""
    orders = [_order(texts, k, order) for k, order in enumerate(reading.orders)]
    chosen = texts.get("fee-account", next(iter(reading.fee_accounts), ""))
    account = next((name for name in reading.fee_accounts if name and name == chosen), None)
    fees = [
        _fee(texts, k, reading.written, order, fee._replace(account=fee.account or account))
        for k, (order, fee) in enumerate(zip(orders, reading.fees, strict=True))
    ]
    rates = {}
    for code, (paid, planned) in reading.rates.items():
        rate = _above_zero(texts, f"rate-{code}", f"The rate in {code}", code)
        if rate is not None and rate != planned:
            _refuse_several_rates(reading, paid, code)
            rates[paid, code] = rate
    fees = [fee._replace(rate=rates.get((fee.code, fee.currency), fee.rate)) for fee in fees]
    totals = {
        total: number
        for k, total in enumerate(reading.totals)
        if (number := _total(texts, k, reading, total)) is not None
    }
    return Typed(orders, fees, rates, totals)


def _refuse_several_rates(reading: Reading, paid: str, code: str) -> None:
    """One field cannot stand for exchanges that the owner has given different rates."""
    planned = Fraction(reading.rates[code][1])
    for payer in (payer for total in reading.totals for payer in total.payers):
        for key in payer.keys if (payer.commodity, payer.currency) == (paid, code) else ():
            rate = exchange_rate(reading.written, key)
            if rate and not is_near(rate, planned, _SAME_RATE):
                raise LazyAllocError(
                    f"The rate in {code}: The entry has more than one. Leave this field as it "
                    "was, and type each broker's total."
                )


def _order(texts: Texts, k: int, order: PendingOrder) -> PendingOrder:
    fund = order.commodity
    units = _read(texts, f"units-{k}", f"The units of {fund}", lambda text: read_number(text, fund))
    if units is not None and units != abs(order.units):
        order = order._replace(units=units.copy_sign(order.units))
    if order.price is not None and order.units:
        price = _above_zero(texts, f"price-{k}", f"The price of {fund}", order.currency)
        if price is not None and price != order.shown_price:
            order = order._replace(price=price)
    return order


def _fee(texts: Texts, k: int, draft: Draft, order: PendingOrder, fee: PendingFee) -> PendingFee:
    """An order that was not filled has no fee, unless one is typed or it may be another charge."""
    currency = draft.currency(fee.code)

    def parse(text: str) -> Decimal:
        number = read_number(text, fee.code)
        if number != fee.number and currency.minor(number).denominator > 1:
            raise LazyAllocError(f"{quoted(text)} is finer than {currency.show(1)}. Round it.")
        return currency.decimal(int(currency.minor(number))) if number != fee.number else number

    number = _read(texts, f"fee-{k}", f"The fee for {order.commodity}", parse, empty=Decimal(0))
    if number is None or number == fee.number:
        unsure = fee.guessed and any(draft.postings[key].is_annotated for key in fee.keys)
        return fee if order.units or unsure else fee._replace(number=Decimal(0))
    return fee._replace(number=number)


def _total(texts: Texts, k: int, reading: Reading, total: CashTotal) -> Decimal | None:
    text = texts.get(f"total-{k}")
    if isinstance(text, str) and not text.strip():
        return None
    draft = reading.written
    written = reading.payments.moved(draft, total.account, total.commodity)
    currency = draft.currency(total.commodity)
    if not any(draft.postings[key].is_left_out for payer in total.payers for key in payer.keys):
        currency = as_fine_as(currency, written)
    label = f"The cash total of {total.account}"
    return _read(texts, f"total-{k}", label, lambda t: currency.decimal(read_amount(t, currency)))


def _above_zero(texts: Texts, field: str, label: str, code: str) -> Decimal | None:
    number = _read(texts, field, label, lambda text: read_number(text, code))
    if number == 0:
        raise LazyAllocError(
            f"{label}: It cannot be 0. For an order that was not filled, give 0 units."
        )
    return number


def _read(
    texts: Texts, field: str, label: str, parse: Callable[[str], T], empty: T | None = None
) -> T | None:
    if field not in texts:
        return None
    try:
        if isinstance(text := texts[field], str) and text.strip():
            return parse(text.strip())
        if empty is None or not isinstance(text, str):
            raise LazyAllocError("It is empty. Fill it in.")
    except LazyAllocError as error:
        raise LazyAllocError(f"{label}: {error}") from None
    return empty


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
        if far := far_from(rate, planned):
            yield f"The rate of {rate:f} {code} is {far} the plan's {planned:f}."
        elif looks_turned_round(rate, planned):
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
