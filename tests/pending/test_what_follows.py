"""Which posting is whose fee, whose rounding and whose gain. Amounts are worked out by hand."""

from decimal import Decimal

import pytest

from beancount_lazyalloc.core.errors import LazyAllocError

from ..ledgers import IMPLICIT, booked, noted
from .steps import EXAMPLE, lines_after, pending, plugin, reviewed

LEDGER = """option "operating_currency" "USD"
plugin "beancount_lazyalloc"
2020-01-01 open Assets:A:Cash
2020-01-01 open Assets:B:Cash
2020-01-01 open Equity:Opening
2020-01-01 open Expenses:A:Fees
2020-01-01 open Expenses:B:Fees
2020-01-01 open Expenses:Broker
2020-01-01 open Income:Short
2020-01-01 open Income:Long
2020-01-01 open Assets:A
  lazyalloc-cash: Assets:A:Cash
  lazyalloc-fee: 4.95
  lazyalloc-fee-account: Expenses:A:Fees
  lazyalloc-gains: Income:Short
  lazyalloc-gains-long: Income:Long
2020-01-01 open Assets:B
  lazyalloc-cash: Assets:B:Cash
  lazyalloc-fee-account: Expenses:B:Fees
  lazyalloc-gains: Income:Short
2020-01-01 open Assets:A:BND BND "NONE"
  target-allocation: 40
2020-01-01 open Assets:A:VTI VTI "NONE"
  target-allocation: 40
2020-01-01 open Assets:B:VXUS VXUS
  target-allocation: 20
2022-01-03 * "Buy"
  Assets:A:BND 100 BND {80.00 USD}
  Assets:A:VTI 5 VTI {200.00 USD}
  Assets:B:VXUS 50 VXUS {50.00 USD}
  Equity:Opening
2025-03-03 * "Buy"
  Assets:A:VTI 15 VTI {250.00 USD}
  Equity:Opening
2026-01-02 price BND 75.00 USD
2026-01-02 price VTI 300.00 USD
2026-01-02 price VXUS 60.00 USD
"""
BND, VTI = "Assets:A:BND 10 BND {75.00 USD}", "Assets:A:VTI 2 VTI {300.00 USD}"
# VTI costs 237.50 on average. Five units are long-term, and the rest from 2026-03-04 on.
SALES = [
    "Assets:A:BND -18 BND {80.00 USD} @ 75.00 USD",
    "Assets:A:VTI -5 VTI {237.50 USD} @ 300.00 USD",
    "Assets:A:VTI -4 VTI {237.50 USD} @ 300.00 USD",
    "Assets:A:Cash 4050.00 USD",
    "Income:Long -222.50 USD",
    "Income:Short -250.00 USD",
]


def plan(*lines):
    return pending(*lines, ledger=LEDGER)


def gains(text, **typed):
    return [line for line in lines_after(text, **typed) if line.startswith("Income")]


@pytest.mark.parametrize(
    ("typed", "after"),
    [
        ({"units_1": "0"}, ["Income:Long 90.00 USD"]),
        ({"price_1": "310"}, ["Income:Long -272.50 USD", "Income:Short -290.00 USD"]),
        ({"units_1": "6"}, ["Income:Long -222.50 USD", "Income:Short -62.50 USD"]),
        ({"date": "2026-03-04"}, ["Income:Long -472.50 USD"]),
    ],
)
def test_under_none_booking_the_oldest_units_give_the_term(typed, after):
    assert gains(plan(*SALES), **typed) == after


def test_under_none_booking_more_units_can_be_short_term():
    sale = [SALES[2], "Assets:A:Cash 1200.00 USD", "Income:Long -250.00 USD"]
    assert gains(plan(*sale), units_0="9") == [
        "Income:Long -312.50 USD",
        "Income:Short -250.00 USD",
    ]


def test_confirm_parts_the_terms_as_the_plan_did():
    text = LEDGER + booked(LEDGER, -12000, date="2026-01-05", stricter=False).entry
    assert "Income:Short" in text.removeprefix(LEDGER)
    assert not reviewed(text, price_0="76", price_1="301").messages


def test_a_gain_that_its_owner_adjusted_stays_adjusted_with_a_note():
    text = plan(SALES[2], "Assets:A:Cash 1190.00 USD", "Income:Long -240.00 USD")
    assert gains(text, price_0="301") == ["Income:Long -244.00 USD"]
    assert noted(reviewed(text, price_0="301"), "gain-adjusted", "10.00 USD")


@pytest.mark.parametrize(("fee", "left"), [("9.90", "4.95"), ("14.85", "9.90")])
def test_two_fills_of_one_order_share_its_fee_unless_each_has_one(fee, left):
    cash = f"Assets:A:Cash -{2100 + float(fee):.2f} USD"
    text = plan(BND, BND, VTI, f"Expenses:A:Fees {fee} USD", cash)
    assert lines_after(text, units_2="0")[2] == f"Expenses:A:Fees {left} USD"


def test_a_fee_whose_shares_are_a_guess_gets_a_note():
    text = plan(BND, VTI, "Expenses:A:Fees 7.00 USD", "Assets:A:Cash -1357.00 USD")
    assert not reviewed(text, price_0="76").messages
    assert noted(reviewed(text, fee_0="4"), "fee-shares-guessed", "7.50 USD")


@pytest.mark.parametrize(
    ("mine", "cash"),
    [("0.03 USD ; levy", "755.03"), ("0.03 USD", "755.03"), ("-4.95 USD", "750.05")],
)
@pytest.mark.parametrize("step", [1, -1])
def test_a_new_fee_leaves_a_levy_or_a_rebate_in_the_same_account(mine, cash, step):
    def fees(own):
        return [f"Expenses:A:Fees {own} USD", f"Expenses:A:Fees {mine}"][::step]

    before = f"Assets:A:Cash -{float(cash) - 0.05:.2f} USD"
    text = plan(BND, *fees("4.95"), before)
    assert lines_after(text, fee_0="5") == [BND, *fees("5.00"), f"Assets:A:Cash -{cash} USD"]
    assert noted(reviewed(text, fee_0="5"), "fee-on-top")


RENAME = plugin(
    "beancount_reds_plugins.rename_accounts.rename_accounts",
    """"{'Expenses:A:Fees': 'Income:Fees'}" """,
)


@pytest.mark.parametrize(
    ("ledger", "account"),
    [
        (LEDGER, "Expenses:Broker"),
        (LEDGER.replace("Expenses:A:Fees", "Income:Fees"), "Income:Fees"),
        (RENAME + LEDGER.replace(": Expenses:A:Fees", ": Income:Fees"), "Expenses:A:Fees"),
    ],
)
def test_a_fee_in_an_unusual_account_is_not_charged_twice(ledger, account):
    text = pending(BND, f"{account} 4.95 USD", "Assets:A:Cash -754.95 USD", ledger=ledger)
    assert lines_after(text, fee_0="5") == [BND, f"{account} 5.00 USD", "Assets:A:Cash -755.00 USD"]


def test_a_fee_that_lost_its_decimal_point_needs_a_second_yes():
    text = plan(BND.replace("10", "900"), "Expenses:A:Fees 4.95 USD", "Assets:A:Cash")
    assert not reviewed(text, fee_0="9.90").questions
    assert "495.00 USD, where the plan has 4.95" in reviewed(text, fee_0="495").questions[0]


def test_the_rounding_of_one_brokers_total_stays_with_that_broker():
    other = [SALES[2], "Assets:A:Cash 1200.00 USD", "Income:Long -250.00 USD"]
    buy = "Assets:B:VXUS 10 VXUS {60.00 USD}"
    text = plan(*other, buy, "Assets:B:Cash -600.00 USD")
    assert lines_after(text, total_1="600.01") == [
        *other,
        buy,
        "Expenses:B:Fees 0.01 USD ; rounding",
        "Assets:B:Cash -600.01 USD",
    ]


def abroad(code, rate):
    ledger = LEDGER.split("2022-01-03")[0].replace("USD", "GBP")
    ledger += f"2026-01-02 price GBP {rate} {code}\n"
    ledger += "".join(f"2026-01-02 price {fund} 5500 {code}\n" for fund in ("BND", "VTI", "VXUS"))
    cash = f"Assets:B:Cash -{55000 / float(rate):.2f} GBP @ {rate} {code}"
    return pending(f"Assets:B:VXUS 10 VXUS {{5500 {code}}}", cash, ledger=ledger)


def test_a_total_never_changes_the_pence_in_a_pound():
    text = abroad("GBX", "100")
    assert lines_after(text, total_0="561.95")[1:] == [
        "Expenses:B:Fees 11.95 GBP ; the rest of the broker's total",
        "Assets:B:Cash -550.00 GBP @ 100 GBX",
        "Assets:B:Cash -11.95 GBP",
    ]
    assert "a lot for a fee" in reviewed(text, total_0="561.95").questions[0]


@pytest.mark.parametrize(
    ("head", "cost", "total", "warned"),
    [
        (IMPLICIT, "{74.05 USD}", "750.40", True),
        (IMPLICIT, "{{740.50 USD}}", "750.40", True),
        (IMPLICIT, "{74.05 USD}", "740.66", False),
        (IMPLICIT, "{74.05 USD} @ 74.05 USD", "750.40", False),
        ("", "{74.05 USD}", "750.40", False),
    ],
)
def test_a_fee_in_a_cost_that_becomes_a_price_gets_a_warning(head, cost, total, warned):
    lines = f"Assets:Broker:BND 10 BND {cost}", "Assets:Bank:Checking -740.50 USD"
    found = reviewed(pending(*lines, ledger=head + EXAMPLE), total_0=total)
    assert bool(noted(found, "fee-becomes-price", "BND")) == warned


def one_share(pence, cash):
    text = abroad("GBX", "100").replace("10 VXUS {5500 GBX}", f"1 VXUS {{{pence} GBX}}")
    return text.replace("-550.00 GBP @ 100 GBX", cash)


@pytest.mark.parametrize(
    ("pence", "cash", "paid"),
    [
        ("912.456", "-9.12 GBP @ 100.05 GBX", "912.46"),
        ("50.4", "-0.50 GBP @ 100.8 GBX", "50.40"),
        ("10000", "-100.50 GBP @@ 10000 GBX", "10050.00"),  # The owner put stamp duty in the rate.
    ],
)
def test_a_fill_pays_100_pence_to_the_pound_if_only_rounding_bent_the_rate(pence, cash, paid):
    lines = lines_after(one_share(pence, cash), units_0="100")
    assert lines[1].startswith(f"Assets:B:Cash -{paid} GBP")


def test_a_bent_rate_for_pence_is_not_taken_for_a_second_rate():
    lines = lines_after(one_share("50.4", "-0.50 GBP @ 100.8 GBX"), units_0="100", rate_GBX="99.6")
    assert lines[1].startswith("Assets:B:Cash -50.60 GBP")


def test_a_rate_that_is_turned_round_or_far_off_by_the_total_needs_a_second_yes():
    text = abroad("EUR", "1.10")
    assert not reviewed(text, rate_EUR="1.05").questions
    assert not reviewed(text, total_0="51000").questions
    assert "a rate of 1.00, in place of 1.10" in reviewed(text, total_0="55000").questions[0]
    assert "looks turned round" in reviewed(text, rate_EUR="0.92").questions[0]


def test_a_cash_posting_for_each_order_and_for_the_fees_follows_its_own():
    def entry(price, fee):
        return [
            f"Assets:A:BND 10 BND {{{price}.00 USD}}",
            f"Assets:A:Cash -{price}0.00 USD",
            SALES[2],
            "Assets:A:Cash 1200.00 USD",
            "Income:Long -250.00 USD",
            f"Expenses:A:Fees {fee} USD",
            f"Assets:A:Cash -{fee} USD",
        ]

    text = plan(*entry(75, "9.90"))
    assert reviewed(text).totals == [Decimal("440.10")]
    assert lines_after(text, total_0="440.10") == entry(75, "9.90")
    assert lines_after(text, price_0="76", fee_1="5", total_0="430.05") == entry(76, "9.95")


def test_a_total_that_may_lack_a_dividend_in_the_entry_needs_a_second_yes():
    text = plan(BND, "Income:Short -5.00 USD", "Assets:A:Cash -745.00 USD")
    assert not reviewed(text, total_0="745.01").questions
    assert "Assets:A:Cash receives 5.00 USD" in reviewed(text, total_0="750").questions[0]


def test_a_dividend_that_equals_the_gain_is_not_taken_for_it():
    ledger = LEDGER + "2020-01-01 open Income:Dividends\n2020-01-01 open Income:CapitalGains\n"
    incomes = ["Income:Dividends -250.00 USD", "Income:CapitalGains -250.00 USD"]
    text = pending(SALES[2], "Assets:A:Cash 1450.00 USD", *incomes, ledger=ledger)
    assert gains(text, price_0="301") == [incomes[0], "Income:CapitalGains -254.00 USD"]


def test_a_flagged_posting_stays_when_it_comes_to_nothing():
    text = plan(BND, "! Expenses:A:Fees 4.95 USD", "Assets:A:Cash -754.95 USD")
    assert lines_after(text, fee_0="0")[1] == "! Expenses:A:Fees 0.00 USD"


def test_a_fee_posting_is_that_of_the_order_whose_fee_it_comes_to():
    fees = ["Expenses:A:Fees 6.00 USD", "Expenses:A:Fees 7.50 USD"]
    ledger = LEDGER.replace("fee: 4.95", 'fee: "1%"')
    text = pending(BND, VTI, *fees, "Assets:A:Cash -1363.50 USD", ledger=ledger)
    assert lines_after(text, units_1="0") == [BND, fees[1], "Assets:A:Cash -757.50 USD"]


VXUS = "Assets:B:VXUS 10 VXUS {60.00 USD}"


def test_a_fee_is_not_moved_to_a_broker_whose_cash_did_not_pay_it():
    cash = ["Assets:A:Cash -750.00 USD", "Assets:B:Cash -604.95 USD"]
    text = plan(BND, VXUS, "Expenses:Broker 4.95 USD", *cash)
    assert lines_after(text, price_0="76")[3:] == ["Assets:A:Cash -760.00 USD", cash[1]]
    with pytest.raises(LazyAllocError, match="not those that Assets:A:Cash and Assets:B:Cash pay"):
        reviewed(text, fee_0="0", fee_1="4.95")


def test_a_total_that_only_a_rounded_price_explains_needs_a_second_yes():
    ledger = LEDGER.replace("100 BND", "9000 BND")
    sale = ["Assets:A:BND -2000 BND {80.00 USD} @ 81.00 USD", "Income:Long -2000.00 USD"]
    cash = ["Expenses:A:Fees 4.95 USD", "Assets:A:Cash 161995.05 USD"]
    review = reviewed(pending(*sale, *cash, ledger=ledger), total_0="162000")
    assert noted(review, "rest-is-rounding", "4.95 USD", "to Income:Long")
    assert "a lot for rounding" in review.questions[0]


@pytest.mark.parametrize(
    "mine",
    [
        ["Assets:A:Cash 1000.00 USD", "Assets:A:Cash -800.00 EUR @ 1.25 USD"],
        ["Assets:A:Cash 750.00 USD", "Assets:B:Cash -750.00 USD"],
    ],
    ids=["exchange", "transfer"],
)
def test_the_money_that_its_owner_brought_in_stays(mine):
    text = plan(BND, "Assets:A:Cash -750.00 USD", *mine)
    assert lines_after(text, price_0="76")[1:] == ["Assets:A:Cash -760.00 USD", *mine]


EUROS = LEDGER.replace('currency" "USD"', 'currency" "EUR"') + "2026-01-02 price EUR 1.20 USD\n"


def test_one_rate_does_not_replace_two():
    cash = ["Assets:A:Cash -600.00 EUR @ 1.25 USD", "Assets:B:Cash -500.00 EUR @ 1.20 USD"]
    text = pending(BND, VXUS, *cash, ledger=EUROS)
    with pytest.raises(LazyAllocError, match="type each broker's total"):
        reviewed(text, rate_USD="1.26")
    assert lines_after(text, total_0="625")[2:] == [
        "Assets:A:Cash -625.00 EUR @@ 750.00 USD",
        cash[1],
    ]


@pytest.mark.parametrize("typed", [{"rate_USD": "1.25"}, {"total_0": "960"}])
def test_a_gain_is_converted_at_the_rate_of_its_sale(typed):
    sale = [SALES[2], "Assets:A:Cash 1000.00 EUR @ 1.20 USD", "Income:Long -208.33 EUR @ 1.20 USD"]
    ledger = f'{EUROS}option "inferred_tolerance_default" "USD:0.005"\n'
    [gain] = gains(pending(*sale, ledger=ledger), **typed)
    assert gain.startswith("Income:Long -200.00 EUR")


def test_a_fee_is_converted_at_the_rate_that_is_typed():
    lines = [BND, "Expenses:A:Fees 10.00 EUR @ 1.20 USD", "Assets:A:Cash -635.00 EUR @ 1.20 USD"]
    assert lines_after(pending(*lines, ledger=EUROS), rate_USD="1.25")[1:] == [
        "Expenses:A:Fees 10.00 EUR @ 1.25 USD",
        "Assets:A:Cash -610.00 EUR @ 1.25 USD",
    ]


def test_idle_cash_that_is_taken_from_a_holding_has_no_share_of_the_fee():
    ledger = LEDGER.replace('BND BND "NONE"', 'BND BND,USD "NONE"')
    ledger += '2025-01-02 * "Interest"\n  Assets:A:BND 50.00 USD\n  Equity:Opening\n'
    sale = [SALES[2], "Income:Long -250.00 USD", "Expenses:A:Fees 4.95 USD"]
    text = pending("Assets:A:BND -50.00 USD", *sale, "Assets:A:Cash 1245.05 USD", ledger=ledger)
    assert lines_after(text, units_0="0") == [*sale, "Assets:A:Cash 1195.05 USD"]


@pytest.mark.parametrize(
    ("units", "before", "after"),
    [
        ("4", ("1195.03", "250.00"), ("1199.03", "254.00")),
        ("4.1111", ("1228.36", "256.94"), ("1232.47", "261.05")),
    ],
)
def test_a_levy_of_two_cents_is_no_rounding(units, before, after):
    def entry(price, cash, gain):
        sale = f"Assets:A:VTI -{units} VTI {{237.50 USD}} @ {price} USD"
        fees = ["Expenses:A:Fees 4.95 USD", "Expenses:A:Fees 0.02 USD ; levy"]
        return [sale, *fees, f"Assets:A:Cash {cash} USD", f"Income:Long -{gain} USD"]

    text = plan(*entry("300.00", *before))
    got = lines_after(text, price_0="301", total_0=after[0])
    assert got[:4] == entry("301.00", *after)[:4] == lines_after(text, price_0="301")[:4]
    assert abs(Decimal(got[4].split()[1]) + Decimal(after[1])) <= Decimal("0.01")


def test_a_charge_with_a_comment_stays_when_an_order_was_not_filled():
    mine = "Expenses:A:Fees 25.00 USD ; custody"
    text = plan(BND, VTI, mine, "Assets:A:Cash -1375.00 USD")
    assert lines_after(text, units_0="0") == [VTI, mine, "Assets:A:Cash -625.00 USD"]


def test_a_fee_posting_that_names_a_fund_is_that_funds():
    fees = ["Expenses:A:Fees 1.00 USD ; VTI", "Expenses:A:Fees 7.00 USD ; for BND."]
    text = plan(BND, VTI, *fees, "Assets:A:Cash -1358.00 USD")
    assert lines_after(text, units_1="0")[1:] == [
        "Expenses:A:Fees 0.00 USD ; VTI",
        fees[1],
        "Assets:A:Cash -757.00 USD",
    ]


def test_a_short_rate_that_is_typed_does_not_give_way_to_the_total():
    text = pending(BND, "Assets:A:Cash -625.00 EUR @ 1.20 USD", ledger=EUROS)
    assert lines_after(text, rate_USD="1.25", total_0="602")[1:] == [
        "Expenses:A:Fees 2.00 EUR ; the rest of the broker's total",
        "Assets:A:Cash -600.00 EUR @ 1.25 USD",
        "Assets:A:Cash -2.00 EUR",
    ]
