from decimal import Decimal

import pytest
from babel.numbers import get_currency_precision

from beancount_lazyalloc.core.errors import LazyAllocError
from beancount_lazyalloc.core.money import WIDELY_HELD, Currency
from beancount_lazyalloc.core.typed_numbers import read_amount, read_price, write_amount

USD, JPY, KWD = Currency("USD", 2), Currency("JPY", 0), Currency("KWD", 3)


@pytest.mark.parametrize(
    ("text", "cents"),
    [
        ("2500", 250000),
        ("2,500", 250000),
        ("2 500,50", 250050),
        ("2.500,50", 250050),
        ("2'500.00", 250000),
        ("2’500.5", 250050),
        ("$2,500.00", 250000),
        ("2500 USD", 250000),
        ("usd 2500", 250000),
        ("−2500", -250000),
        ("-$2,500", -250000),
        ("$-2,500", -250000),
        ("2\u00a0500", 250000),
        ("2\u202f500,5", 250050),
        ("\u200e+2500 ", 250000),
        ("２５００", 250000),
        ("1,25,000", 12500000),
        ("1.250.000", 125000000),
        ("2,5", 250),
        (".5", 50),
        ("0", 0),
        ("999999999999999.99", 10**17 - 1),
    ],
)
def test_amounts_as_people_type_them(text, cents):
    assert read_amount(text, USD) == cents


@pytest.mark.parametrize(
    ("text", "why"),
    [
        ("2.500", "ambiguous"),
        ("€2500", "not an amount in USD"),
        ("2500 EUR", "not an amount in USD"),
        ("2k", "Write it out, like 2000"),
        ("2.5k", "like 2500"),
        ("10%", "a percent, not an amount"),
        ("2500.005", "finer than 0.01 USD"),
        ("25,00,0", "grouped oddly"),
        ("1.2.3", "grouped oddly"),
        ("1000000000000000", "out of range"),
        ("1e999999999", "not an amount"),
        ("NaN", "not an amount"),
        ("Infinity", "not an amount"),
        ("--5", "not an amount"),
        ("10²", "not an amount"),
        # What a shell leaves of an unquoted $2,500.
        (",500", "not an amount"),
    ],
)
def test_what_is_refused_is_refused_by_name(text, why):
    with pytest.raises(LazyAllocError, match=why) as refusal:
        read_amount(text, USD)
    assert f'"{text}"' in str(refusal.value)


def test_the_minor_unit_is_the_currencys():
    assert read_amount("¥2,500", JPY) == 2500
    with pytest.raises(LazyAllocError, match="finer than 1 JPY"):
        read_amount("2500.5", JPY)
    with pytest.raises(LazyAllocError, match="ambiguous"):
        read_amount("2,500", KWD)


def test_the_minor_units_that_we_know_are_the_official_ones():
    assert {code: get_currency_precision(code) for code in WIDELY_HELD} == WIDELY_HELD


def test_a_written_amount_is_read_back():
    assert read_amount(write_amount(Decimal("2.500")), KWD) == 2500


@pytest.mark.parametrize(("text", "price"), [("1.085", "1.085"), ("1,234.5", "1234.5")])
def test_a_price_may_have_three_decimals(text, price):
    assert str(read_price(text)[0]) == price


@pytest.mark.parametrize("text", ["1,085", "0", "-1.5", "1e5"])
def test_a_doubtful_price_is_refused(text):
    with pytest.raises(LazyAllocError):
        read_price(text)
