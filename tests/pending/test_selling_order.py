"""The plan of 2024-06-03 sells 2 BBB from its one lot, and the fund is traded before the fill."""

import pytest

from ..ledgers import noted, two_funds
from .steps import lines_after, pending, reviewed

SALE = (
    "Assets:Fund:BBB -2 BBB {45.00 USD, 2021-01-04} @ 50.00 USD",
    "Assets:Bank 100.00 USD",
    "Income:Gains -10.00 USD",
)
FILLED = "2024-06-05"


def bought(date, units=5, cost="60.00"):
    return f'{date} * "Buy"\n  Assets:Fund:BBB {units} BBB {{{cost} USD}}\n  Assets:Bank\n'


def selling(order, *more):
    settings = [f'lazyalloc-lots: "{order}"'] if order.islower() else []
    text = two_funds(*more, both=settings)
    if order.isupper():
        text = text.replace("open Assets:Fund:BBB\n", f'open Assets:Fund:BBB "{order}"\n')
    return pending(*SALE, ledger=text, date="2024-06-03")


@pytest.mark.parametrize("order", ["lifo", "hifo", "min-tax", "LIFO", "HIFO"])
@pytest.mark.parametrize("date", ["2024-06-04", "2024-06-01"])
def test_a_lot_that_now_comes_first_gets_a_warning_and_the_written_lots_stay(order, date):
    text = selling(order, bought(date, units=1))
    assert noted(
        reviewed(text, date=FILLED),
        "other-lots-first",
        f"1 BBB {{60.00 USD, {date}}} and 1 BBB {{45.00 USD, 2021-01-04}}",
    )
    assert lines_after(text, date=FILLED) == list(SALE)


@pytest.mark.parametrize("order", ["fifo", "FIFO", "STRICT", "NONE"])
def test_a_new_lot_that_does_not_come_first_gets_none(order):
    assert not reviewed(selling(order, bought("2024-06-04")), date=FILLED).messages


def test_a_lot_that_is_bought_after_the_fill_does_not_count():
    assert not reviewed(selling("lifo", bought("2024-06-06")), date=FILLED).messages


@pytest.mark.parametrize("date", ["2024-06-09", FILLED])
def test_a_lot_that_a_later_entry_sells_does_not_count(date):
    later = f'{date} * "Sell"\n  Assets:Fund:BBB -5 BBB {{60.00 USD}}\n  Assets:Bank\n'
    assert not reviewed(selling("lifo", bought("2024-06-04")) + later, date=FILLED).messages


def test_another_lot_with_the_same_cost_and_term_changes_no_gain():
    assert not reviewed(selling("lifo", bought("2022-01-03", cost="45.00"))).messages


def test_another_lot_with_the_same_cost_and_another_term_does():
    assert noted(reviewed(selling("lifo", bought("2024-01-03", cost="45.00"))), "other-lots-first")


@pytest.mark.parametrize(
    ("date", "cost", "price", "warned"),
    [
        ("2024-06-04", "51.00", "55", False),  # No longer a loss, but a short-term gain.
        ("2024-06-04", "49.00", "47", True),  # Now a loss.
        ("2023-06-04", "49.00", "50", True),  # Now long-term, with the smaller gain.
    ],
)
def test_min_tax_goes_by_the_price_and_the_date_of_the_fill(date, cost, price, warned):
    review = reviewed(selling("min-tax", bought(date, cost=cost)), date=FILLED, price_0=price)
    assert bool(noted(review, "other-lots-first")) is warned


def test_a_fill_before_its_plan_does_not_take_the_plan_for_another_sale():
    text = selling("fifo", bought("2022-01-03")).replace("20 BBB {45", "2 BBB {45")
    assert not noted(reviewed(text, date="2024-06-01"), "other-lots-first")


@pytest.mark.parametrize("order", ["lifo", "hifo", "min-tax"])
def test_a_lot_in_another_currency_counts_where_there_is_a_rate(order):
    text = selling(order, bought("2024-06-04", cost="48.00").replace("USD", "EUR"))
    assert not reviewed(text, date=FILLED).messages
    review = reviewed(f"2024-06-01 price EUR 1.10 USD\n{text}", date=FILLED)
    assert noted(review, "other-lots-first", "2 BBB {48.00 EUR, 2024-06-04}")


def test_more_units_that_pass_over_a_lot_in_another_currency_get_the_warning():
    euros = bought("2022-01-03", cost="48.00").replace("USD", "EUR")
    text = selling("fifo", euros, bought("2023-01-03"), "2024-06-01 price EUR 1.10 USD")
    assert noted(reviewed(text, units_0="21"), "other-lots-first", "1 BBB {48.00 EUR, 2022-01-03}")


def test_a_sale_of_the_first_lots_gets_none_though_a_later_entry_needs_them():
    later = '2024-06-09 * "Sell"\n  Assets:Fund:BBB -18 BBB {45.00 USD}\n  Assets:Bank\n'
    text = selling("fifo", bought("2022-01-03", units=1), later)
    assert not noted(reviewed(text, units_0="4"), "other-lots-first")


def test_under_none_booking_no_lot_comes_first():
    text = selling("NONE", bought("2024-06-04")).replace(
        '"NONE"\n', '"NONE"\n  lazyalloc-lots: "lifo"\n'
    )
    assert not reviewed(text, date=FILLED).messages


def test_a_fund_with_no_price_that_came_since_the_plan_does_not_stop_the_fill():
    spin_off = '2024-06-04 * "Spin-off"\n  Assets:Fund:AAA 3 NEW\n  Equity:Opening\n'
    lines = lines_after(selling("min-tax", spin_off), units_0="3", date=FILLED)
    assert lines[0] == SALE[0].replace("-2", "-3")
