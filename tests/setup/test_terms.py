"""The steps, fees and minimums that a history shows."""

import pytest

from ..ledgers import booked, noted, plan
from .steps import history, lines_for, questions_in, set_up, settings_in, trade

BBB = "Assets:Broker:BBB"


def purchases(*pairs):
    """Units with their fee, the oldest first."""
    return [trade(month, units, fee) for month, (units, fee) in enumerate(pairs, 1)]


def terms(*trades):
    return settings_in(set_up(history(*trades)))


@pytest.mark.parametrize(
    ("pairs", "fee"),
    [
        ([(10, "4.95"), (40, "4.95")], "4.95"),
        ([(40, "5.00"), (60, "7.50"), (80, "10.00")], '"0.25%"'),
        ([(7, "0.42"), (33, "1.98"), (91, "5.46")], '"0.12%"'),
        ([(8, "1.04"), (14, "1.07"), (6, "1.03"), (24, "1.12")], '"1.00 + 0.01%"'),
        ([(10, "1.10"), (18, "1.00"), (14, "1.40"), (12, "1.25")], "1.40"),
        ([(10, "1.10"), (18, "1.00"), (14, "1.40"), (30, "60.00"), (12, "1.25")], "1.40"),
        ([(10, "9.95"), (20, "9.95"), (30, "4.95"), (12, "4.95"), (25, "4.95")], "4.95"),
        ([(10, "9.95"), (20, "9.95"), (30, "0.00"), (12, "0.00"), (25, "0.00")], None),
        ([(400, "20.00"), (10, "5.00"), (20, "5.00"), (30, "5.00")], '"5.00 + 0.075%"'),
    ],
    ids=["flat", "percent", "odd", "both", "uneven", "an outlier", "cut", "gone", "a least fee"],
)
def test_the_fee_is_that_of_the_latest_purchases(pairs, fee):
    assert terms(*purchases(*pairs))["Assets:Broker"].get("fee") == fee


def test_one_fee_may_be_flat_or_in_percent_so_it_is_a_question():
    lines = set_up(history(trade(1, 40, "5.00")))
    assert "fee" not in settings_in(lines)["Assets:Broker"]
    assert ("Assets:Broker", "fee") in questions_in(lines)


def test_stamp_duty_is_paid_on_purchases_alone():
    duty = "Expenses:StampDuty {:.2f} USD".format
    text = history(*(trade(k, n, "9.95", duty(n / 4)) for k, n in enumerate([40, 90, 64], 1)))
    own = settings_in(lines := set_up(text))["Assets:Broker"]
    assert (own["fee"], own["sale-fee"]) == ('"9.95 + 0.5%"', "9.95")
    assert own["fee-account"] == "Expenses:Fees"
    assert [str(booked(text + lines, n, max_orders=1).fees) for n in (2020, -1000)] == [
        "19.95",
        "9.95",
    ]


def test_sales_have_their_own_fee_but_a_tax_on_their_gain_is_none():
    bought = purchases((40, "1.00"), (90, "1.00"), (64, "1.00"))
    sold = [trade(month, -20, "7.00", "Expenses:Steuer 31.00 USD") for month in (5, 6)]
    own = terms(*bought, *sold)["Assets:Broker"]
    assert (own["fee"], own["sale-fee"]) == ("1.00", "7.00")


def test_a_fund_on_other_terms_is_an_exception():
    other = [trade(month, f"{month}.125", account=BBB) for month in (2, 4, 6)]
    found = terms(*purchases((40, "4.95"), (90, "4.95"), (64, "4.95")), *other)
    assert found["Assets:Broker:AAA"] == {"step": "1", "fee": "4.95", "min-trade": "500"}
    assert BBB not in found
    assert found["Assets:Broker"].keys() == {"cash", "gains", "fee-account"}


@pytest.mark.parametrize(("units", "minimum"), [(40, "500"), (6, "300"), (1, None)])
def test_the_minimum_keeps_the_fee_low_but_bars_no_usual_purchase(units, minimum):
    pairs = [(units, "5.00"), (50, "5.00"), (60, "5.00")]
    assert terms(*purchases(*pairs))["Assets:Broker"].get("min-trade") == minimum


def test_a_pending_plan_and_a_reinvested_dividend_show_no_terms():
    pending = trade(7, "1.5").replace('* "Entry"', '! "Lazy allocation: contribution"')
    dividend = trade(8, "0.25").replace("Assets:Bank", "Income:Gains")
    own = terms(*purchases((40, "2.00"), (9, "2.00"), (6, "2.00")), pending, dividend)
    assert (own["Assets:Broker"]["step"], own["Assets:Broker"]["fee"]) == ("1", "2.00")


def test_what_is_set_stays_whether_on_an_account_or_on_a_fund():
    text = history(
        "2020-01-01 commodity BBB\n  lazyalloc-fee: 1",
        *purchases((40, "4.95"), (90, "4.95"), (64, "4.95")),
    )
    made = booked(text + set_up(text), 20000)
    assert {order.commodity: str(order.fee) for order in made.orders} == {
        "AAA": "4.95",
        "BBB": "1.00",
    }


def test_a_plan_names_the_fee_that_it_leaves_out_and_the_fix_sets_it():
    text = history(*purchases((40, "5.00"), (60, "7.50"), (80, "10.00")))
    made = plan(text, 1002.50)
    assert noted(made, "usual-fee", 'lazyalloc-fee: "0.25%"')
    [fix] = [message.fix for message in made.messages if message.code == "usual-fee"]
    assert set(fix.split("\n")) <= set(lines_for(text).split("\n"))
    assert str(booked(text + fix, 1002.50).fees) == "2.50"
