"""The steps, fees and minimums that a history shows."""

import pytest

from ..ledgers import booked, entry, ledger, noted, opened, plan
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
        ([(400, "20.00"), (10, "5.00"), (20, "5.00"), (30, "5.00")], '"5.00 + 0.1%"'),
        ([(10, "1.00"), (20, "1.00"), (30, "1.00"), (12, "9.95"), (25, "9.95")], "9.95"),
        ([(10, "0.00"), (20, "0.00"), (30, "0.00"), (12, "9.95"), (25, "9.95")], "9.95"),
    ],
    ids=[
        "flat",
        "percent",
        "odd",
        "both",
        "uneven",
        "an outlier",
        "cut",
        "gone",
        "least",
        "up",
        "new",
    ],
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


def test_a_duty_that_sales_pay_too_stays_in_their_fee():
    duty = "Expenses:StampDuty {:.2f} USD".format
    sizes = [40, 90, 64, -20, -30]
    own = terms(*(trade(k, n, "9.00", duty(abs(n) * 0.66)) for k, n in enumerate(sizes, 1)))
    assert own["Assets:Broker"]["fee"] == '"9.00 + 1.32%"'
    assert "sale-fee" not in own["Assets:Broker"]


@pytest.mark.parametrize("account", ["Expenses:AccruedInterest", "Expenses:Sonstiges"])
def test_accrued_interest_is_no_fee(account):
    bought = [trade(k, 100, "5.00", f"{account} {n} USD") for k, n in enumerate([12, 41, 30], 1)]
    own = terms(opened(account), *bought)["Assets:Broker"]
    assert (own["fee"], own["fee-account"]) == ("5.00", "Expenses:Fees")


@pytest.mark.parametrize("month", [1, 9])
def test_one_purchase_on_other_terms_keeps_the_brokers_fee_from_its_fund(month):
    bought = [trade(k, 10 * k, "1.50") for k in (2, 3, 4, 5)]
    free, dear = (history(*bought, trade(month, 40, *fee, account=BBB)) for fee in ([], ["9.90"]))
    assert booked(free + set_up(free), 900, into=BBB).fees == 0
    assert (BBB, "fee") in questions_in(set_up(dear))


def test_a_fund_last_bought_on_an_old_tariff_gets_the_new_one():
    bought = purchases((10, "9.95"), (20, "9.95"), (30, "4.95"), (12, "4.95"), (25, "4.95"))
    found = terms(trade(1, 40, "9.95", account=BBB), *bought)
    assert (found["Assets:Broker"]["fee"], BBB in found) == ("4.95", False)


@pytest.mark.parametrize("stated", ["", "  lazyalloc-step: 0.001\n  lazyalloc-fee: 0\n"])
def test_funds_that_differ_in_one_account_get_a_question_and_their_own_hints(stated):
    def buy(month, posting, *fee):
        return entry(
            f"2023-0{month}-05", f"Assets:Depot {posting} {{50.00 USD}}", *fee, "Assets:Bank"
        )

    text = ledger(
        opened("Assets:Depot"),
        f"2020-01-01 commodity AAA\n  target-allocation: 50\n{stated}",
        "2020-01-01 commodity BBB\n  target-allocation: 50",
        *(buy(month, "30.125 AAA") for month in (1, 3, 5)),
        *(buy(month, f"{month}0 BBB", "Expenses:Fees 4.95 USD") for month in (2, 4, 6)),
        "2024-06-03 price AAA 50.00 USD\n2024-06-03 price BBB 50.00 USD",
    )
    lines = set_up(text)
    assert {("Assets:Depot", "step"), ("Assets:Depot", "fee")} <= set(questions_in(lines))
    made = booked(text + lines, 9000)
    assert noted(made, "usual-fee", "4.95 for BBB,")
    assert noted(made, "usual-whole-shares", "that BBB can")


def test_a_latest_fee_that_stands_alone_is_a_question_and_a_hint():
    text = history(*purchases((10, "1.00"), (20, "1.00"), (30, "1.00"), (12, "9.95")))
    lines = set_up(text)
    assert ";  lazyalloc-fee: 9.95" in lines
    assert noted(booked(text + lines, 1000), "usual-fee", "9.95")


def test_two_purchases_in_whole_shares_are_a_question():
    assert ("Assets:Broker", "step") in questions_in(set_up(history(trade(1, 4), trade(2, 9))))


def test_a_tax_may_have_a_flat_part():
    duty = "Expenses:StampDuty {:.2f} USD".format
    bought = (trade(k, n, "20.00", duty(3.6 + n / 20)) for k, n in enumerate([60, 90, 400], 1))
    assert terms(*bought)["Assets:Broker"]["fee"] == '"23.60 + 0.1%"'


def test_an_account_for_one_years_fees_gives_way_to_this_years():
    bought = [trade(k, 10 * k, "Expenses:Y2023:Fees 2.00 USD") for k in (1, 2)]
    own = terms(opened("Expenses:Y2023:Fees", "Expenses:Y2024:Fees"), *bought)
    assert own["Assets:Broker"]["fee-account"] == "Expenses:Y2024:Fees"


def test_orders_with_a_fee_beside_a_free_savings_plan_are_a_question():
    saved = [trade(month, "4.125") for month in (1, 3, 5, 6, 7)]
    lines = set_up(text := history(*saved, trade(2, 40, "9.90"), trade(4, 60, "9.90")))
    answered = text + lines.replace("\n;2024", "\n2024").replace("\n;  l", "\n  l")
    assert str(booked(answered, 900, max_orders=1).fees) == "9.90"
    assert settings_in(lines_for(answered)) == {}


def test_with_no_purchase_the_sales_show_the_fee():
    opening = trade(1, 900).replace("Assets:Bank", "Equity:Opening")
    own = terms(opening, *(trade(month, -10 * month, "9.95") for month in (2, 3, 4)))
    assert own["Assets:Broker"]["fee"] == "9.95"


def test_a_fund_that_is_bought_in_hundreds_of_yen_shares_gets_that_step():
    text = history(*(trade(k, 100 * k) for k in (1, 2, 3)), trade(4, 7, account=BBB))
    found = settings_in(set_up(text.replace(".00 USD", " USD").replace("USD", "JPY")))
    steps = {name: own["step"] for name, own in found.items() if "step" in own}
    assert (steps.get("Assets:Broker:AAA") or steps["Assets:Broker"]) == "100"
    assert (steps.get(BBB) or steps["Assets:Broker"]) == "1"


def test_last_years_account_is_replaced_in_a_setup_and_warned_of_in_a_plan():
    bought = [trade(k, 10 * k, "Expenses:Y2023:Fees 2.00 USD") for k in (1, 2)]
    text = history(opened("Expenses:Y2023:Fees"), *bought)
    text += set_up(text)
    assert "Expenses:Y2024:Fees" in booked(text, 900).entry
    later = plan(text + opened("Expenses:Y2025:Fees"), 900, date="2025-01-06")
    assert noted(later, "last-years-account", "Expenses:Y2025:Fees is open")


def test_one_fund_in_fractions_leaves_the_others_their_whole_shares():
    third = "2020-01-01 open Assets:Broker:CCC CCC\n  target-allocation: 0"
    whole = trade(1, 5), trade(2, 9, account=BBB), trade(3, 4)
    text = history(third, *whole, trade(4, "3.125", account="Assets:Broker:CCC"))
    assert all(order.units % 1 == 0 for order in booked(text + set_up(text), 3333).orders)


def test_a_front_load_is_a_fee_whatever_its_name():
    paid = [trade(k, 20 * k, f"Expenses:Aufschlag {52.5 * k:.2f} USD") for k in (1, 2, 3)]
    assert terms(opened("Expenses:Aufschlag"), *paid)["Assets:Broker"]["fee"] == '"5.25%"'


def test_one_sale_with_a_fee_is_a_question():
    lines = set_up(history(trade(1, 90), trade(2, 50), trade(3, -20, "9.95")))
    assert ";  lazyalloc-sale-fee: 9.95" in lines


def test_an_ignored_account_shows_no_terms():
    ignored = "2020-01-01 open Assets:Broker:ZZZ\n  lazyalloc-ignore: TRUE"
    dear = trade(9, 40, "20.00", account="Assets:Broker:ZZZ")
    found = terms(ignored, *purchases((40, "4.95"), (90, "4.95")), dear)
    assert found["Assets:Broker"]["fee"] == "4.95"


def test_a_savings_plans_steady_fee_says_nothing_of_another_funds():
    saved = purchases((1, "0.75"), (1, "0.75"), (1, "0.75"), (1, "0.75"))
    saved += [trade(6, 1, "0.75"), trade(7, 1, "0.75")]
    lines = set_up(history(*saved, trade(5, 48, "10.90", account=BBB)))
    assert (BBB, "fee") in questions_in(lines)
    assert settings_in(lines)["Assets:Broker:AAA"]["fee"] == "0.75"


def test_fees_that_go_into_the_cost_are_a_question():
    parent = '2020-01-01 open Assets:Broker\n  lazyalloc-fee-account: "cost"'
    assert ("Assets:Broker", "fee") in questions_in(set_up(history(parent, trade(1, 40))))


def test_two_flat_fees_on_two_sizes_are_no_percent():
    saved = [trade(k, f"3.97{k}", "1.50") for k in (4, 5, 6, 8)]
    ordered = [trade(k, n, "10.00", account=BBB) for k, n in ((1, 40), (2, 55), (7, 30))]
    found = terms(*saved, *ordered)
    fees = [found.get(name, {}).get("fee") for name in ("Assets:Broker:AAA", BBB)]
    assert [fee or found["Assets:Broker"]["fee"] for fee in fees] == ["1.50", "10.00"]


def test_what_may_be_a_front_load_gets_a_question_on_sales():
    lines = set_up(history(*purchases((20, "50.00"), (40, "100.00"), (60, "150.00"))))
    assert ";  lazyalloc-sale-fee: 0" in lines


def test_a_card_is_not_set_to_get_what_sales_bring():
    bought = (trade(month, 4).replace("Assets:Bank", "Liabilities:Card") for month in (1, 2))
    lines = lines_for(history(opened("Liabilities:Card"), *bought))
    assert ("Assets:Broker", "cash") in questions_in(lines)
