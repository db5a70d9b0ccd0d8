"""Confirm edits the entry. Each expected amount is worked out by hand."""

import re
from decimal import Decimal

import pytest

from beancount_lazyalloc.core.errors import LazyAllocError

from ..booking.test_transaction import EUROS
from ..ledgers import booked, meta, noted, two_funds
from .steps import EXAMPLE, FEES, confirmed, lines_after, pending, plugin, reviewed

BND, VXUS = (
    "Assets:Broker:BND 28.5226 BND {74.05 USD}",
    "Assets:Broker:VXUS 5.0673 VXUS {76.55 USD}",
)
BUY = (BND, VXUS, "Assets:Bank:Checking -2500.00 USD")
TEN = ("Assets:Broker:BND 10 BND {74.00 USD}", "Assets:Bank:Checking -740.00 USD")
SELL = (
    "Assets:Broker:VTI -2 VTI {264.85 USD, 2025-04-14} @ 336.30 USD",
    "Assets:Bank:Checking 672.60 USD",
    "Income:Gains -142.90 USD",
)


def test_with_nothing_typed_only_the_flag_changes():
    text = pending(
        "#payday ^order",
        'note: "two\nlines; of it"',
        '! Assets:Broker:BND\t(4 + 6) BND {74 USD, 2026-01-02, "mine"} ; first\r',
        '  ticket: "A"',
        "; about the cash",
        "Income:Dividends -5 USD",
        "Assets:Bank:Checking",
    ).rstrip("\n")
    expected = text.replace('05 ! "Lazy', '05 * "Lazy')
    assert confirmed(text) == expected
    assert confirmed(text, units_0="10.0", price_0="74.00", fee_0="", total_0=" ") == expected


def test_what_its_owner_added_stays_when_a_price_is_typed():
    lines = [
        "#payday",
        '! Assets:Broker:BND 10 BND {74.00 USD, 2026-01-02, "mine"} ; first',
        'ticket: "A"',
        "Income:Dividends -5.00 USD",
        "Expenses:Home 1.00 USD",
        "Assets:Bank:Checking -736.00 USD ; paid",
    ]
    expected = [line.replace("74.00", "74.50").replace("736", "741") for line in lines]
    assert lines_after(pending(*lines), price_0="74.5") == expected


def test_two_fills_of_one_fund_stay_two():
    two = (TEN[0], "Assets:Broker:BND 10 BND {75.00 USD}", "Assets:Bank:Checking -1490.00 USD")
    assert lines_after(pending(*two), units_1="11") == [
        TEN[0],
        "Assets:Broker:BND 11 BND {75.00 USD}",
        "Assets:Bank:Checking -1565.00 USD",
    ]


def test_typed_prices_are_booked_as_typed():
    typed = {"units_0": "28.442", "price_0": "74.26", "units_1": "5.041", "price_1": "76.94"}
    fills = [
        "Assets:Broker:BND 28.442 BND {74.26 USD}",
        "Assets:Broker:VXUS 5.041 VXUS {76.94 USD}",
    ]
    assert lines_after(pending(*BUY), **typed) == [*fills, "Assets:Bank:Checking -2499.96 USD"]
    # A broker that rounds each order has 2112.10 and 387.85.
    assert lines_after(pending(*BUY), **typed, total_0="2,499.95") == [
        *fills,
        "Expenses:Fees -0.01 USD ; rounding",
        "Assets:Bank:Checking -2499.95 USD",
    ]


def test_numbers_stay_in_their_column():
    text = pending(
        "Assets:Broker:BND        10 BND {74.00 USD}", "Assets:Bank:Checking -740.00 USD"
    )
    text = text.replace("BND        10", "BND         10").replace(
        "Checking -740", "Checking  -740"
    )
    assert reviewed(text, units_0="9.5", fee_0="1").text.splitlines()[1:] == [
        "  Assets:Broker:BND        9.5 BND {74.00 USD}",
        "  Expenses:Fees           1.00 USD",
        "  Assets:Bank:Checking  -704.00 USD",
    ]


def test_a_sale_keeps_the_lot_and_the_gains_account_that_are_written():
    ledger = EXAMPLE + "2022-01-01 open Income:Other\n"
    mine = [line.replace("Gains", "Other") for line in SELL]
    assert lines_after(pending(*mine, ledger=ledger), price_0="340", date="2026-06-01") == [
        "Assets:Broker:VTI -2 VTI {264.85 USD, 2025-04-14} @ 340.00 USD",
        "Assets:Bank:Checking 680.00 USD",
        "Income:Other -150.30 USD",
    ]


def test_a_min_tax_sale_that_was_planned_at_a_typed_quote_keeps_its_lot():
    more = '2024-01-04 * "Buy"\n  Assets:Fund:AAA 10 AAA {95.00 USD}\n  Assets:Bank'
    text = two_funds(more, aaa=['lazyalloc-lots: "min-tax"'])
    entry = booked(text, -184, price="AAA=92").entry
    assert lines_after(f"{text}\n{entry}", price_0="92.5") == [
        "Assets:Fund:AAA -2 AAA {95.00 USD, 2024-01-04} @ 92.50 USD",
        "Assets:Bank 185.00 USD",
        "Income:Gains 5.00 USD",
    ]


def test_more_units_than_a_lot_has_take_the_next_lot_with_a_note():
    text = pending(*SELL)
    assert lines_after(text, units_0="20") == [
        "Assets:Broker:VTI -19 VTI {264.85 USD, 2025-04-14} @ 336.30 USD",
        "Assets:Broker:VTI -1 VTI {234.10 USD, 2022-01-10} @ 336.30 USD",
        "Assets:Bank:Checking 6726.00 USD",
        "Income:Gains -1459.75 USD",
    ]
    assert noted(reviewed(text, units_0="20"), "more-lots-sold", "1 from the lot of 2022-01-10")


def test_fewer_units_give_up_the_last_lot_first():
    older = "Assets:Broker:VTI -1 VTI {234.10 USD, 2022-01-10} @ 336.30 USD"
    text = pending(SELL[0], older, "Assets:Bank:Checking 1008.90 USD", "Income:Gains -245.10 USD")
    assert lines_after(text, units_0="2") == list(SELL)


def test_a_later_date_can_make_a_gain_long_term():
    ledger = EXAMPLE + "2022-01-01 open Income:Long\n"
    ledger = ledger.replace(
        "target-allocation: 55",
        "target-allocation: 55\n"
        + meta("lazyalloc-gains: Income:Gains", "lazyalloc-gains-long: Income:Long").rstrip(),
    )
    text = pending(*SELL, ledger=ledger, date="2026-04-14")
    assert lines_after(text, date="2026-04-15") == [*SELL[:2], "Income:Long -142.90 USD"]


@pytest.mark.parametrize(
    ("before", "typed", "after"),
    [
        (
            ["Assets:Broker:BND 10 BND {{740.00 USD}}", TEN[1]],
            {"units_0": "11"},
            ["Assets:Broker:BND 11 BND {{814.00 USD}}", "Assets:Bank:Checking -814.00 USD"],
        ),
        (
            ["Assets:Broker:BND 10 BND {74.00 # 2.00 USD}", "Assets:Bank:Checking -742.00 USD"],
            {"price_0": "75", "fee_0": "3"},
            ["Assets:Broker:BND 10 BND {75.00 # 3.00 USD}", "Assets:Bank:Checking -753.00 USD"],
        ),
        (
            [SELL[0].replace("@ 336.30", "@@ 672.60"), SELL[1], "Income:Gains"],
            {"price_0": "340"},
            [
                SELL[0].replace("@ 336.30", "@@ 680.00"),
                "Assets:Bank:Checking 680.00 USD",
                "Income:Gains",
            ],
        ),
        (
            [TEN[0], "Assets:Bank:Checking"],
            {"price_0": "75"},
            ["Assets:Broker:BND 10 BND {75.00 USD}", "Assets:Bank:Checking"],
        ),
        (
            [TEN[0], "Assets:Bank:Checking"],
            {"total_0": "-741"},
            [
                TEN[0],
                "Expenses:Fees 1.00 USD ; the rest of the broker's total",
                "Assets:Bank:Checking -741.00 USD",
            ],
        ),
        (
            [TEN[0], "Equity:Opening-Balances -740.00 USD"],
            {"units_0": "9"},
            ["Assets:Broker:BND 9 BND {74.00 USD}", "Equity:Opening-Balances -666.00 USD"],
        ),
        (
            [SELL[0], "Assets:Broker:BND 9 BND {74.7333333 USD}", SELL[2]],
            {"price_1": "74"},
            [
                SELL[0],
                "Assets:Broker:BND 9 BND {74.00 USD}",
                "Assets:Bank:Checking 6.60 USD",
                SELL[2],
            ],
        ),
        (
            SELL,
            {"total_0": "672.59"},
            [SELL[0], "Assets:Bank:Checking 672.59 USD", "Income:Gains -142.89 USD"],
        ),
    ],
    ids=["total cost", "fee in cost", "total price", "no amount", "total", "payer", "net", "cent"],
)
def test_other_ways_to_write_an_entry(before, typed, after):
    ledger = (
        EXAMPLE + FEES + "2022-01-01 open Equity:Opening-Balances\n" * ("Opening-B" not in EXAMPLE)
    )
    assert lines_after(pending(*before, ledger=ledger), **typed) == after


def test_a_total_goes_into_the_cost_where_no_account_for_fees_is_known():
    text = pending(*TEN, ledger=EXAMPLE)
    assert lines_after(text, total_0="741.50")[0] == "Assets:Broker:BND 10 BND {74.00 # 1.50 USD}"
    assert noted(reviewed(text, total_0="741.50"), "rest-is-fee", "into the cost of BND")


def test_an_order_that_was_not_filled_goes_with_its_fee():
    text = two_funds(both=["lazyalloc-fee: 2", "lazyalloc-fee-account: Expenses:Fees"])
    entry = booked(text, 1004).entry
    assert lines_after(f"{text}\n{entry}", units_1="0") == [
        "Assets:Fund:AAA 8 AAA {100.00 USD}",
        "Expenses:Fees 2.00 USD",
        "Assets:Bank -802.00 USD",
    ]


def test_the_fee_of_a_sale_lowers_its_gain_where_fees_go_into_the_cost():
    text = two_funds(both=["lazyalloc-fee: 2", 'lazyalloc-fee-account: "cost"'])
    entry = booked(text, -98, stricter=False).entry
    assert lines_after(f"{text}\n{entry}", fee_0="3")[1:] == [
        "Assets:Bank 97.00 USD",
        "Income:Gains -7.00 USD",
    ]


def test_the_brokers_rate_or_its_total_in_another_currency():
    text = two_funds(head=EUROS)
    text += f"\n{booked(text, 500).entry}"
    fill = {"units_0": "6", "price_0": "101.125", "units_1": "0"}
    order = "Assets:Fund:AAA 6 AAA {101.125 USD}"
    assert lines_after(text, **fill, rate_USD="1.2135") == [
        order,
        "Assets:Bank -500.00 EUR @ 1.2135 USD",
    ]
    assert lines_after(text, **fill, total_0="485.40") == [
        order,
        "Assets:Bank -485.40 EUR @ 1.25 USD",
    ]
    assert lines_after(text, **fill, total_0="480") == [
        order,
        "Assets:Bank -480.00 EUR @@ 606.75 USD",
    ]
    assert lines_after(text, **fill, rate_USD="1.2135", fee_0="2") == [
        order,
        "Expenses:Fees 2.00 EUR",
        "Assets:Bank -500.00 EUR @ 1.2135 USD",
        "Assets:Bank -2.00 EUR",
    ]


def with_a_money_fund(held):
    """A ledger whose cash is a money fund, in lots of these sizes."""
    sweep = "".join(
        f'2024-0{n}-01 * "In"\n  Assets:Sweep {units}.00 MMF {{1.00 USD}}\n  Assets:Bank\n'
        for n, units in enumerate(held, 1)
    )
    return two_funds(
        "2020-01-01 open Assets:Sweep MMF", sweep, both=["lazyalloc-cash: Assets:Sweep"]
    )


def paid_from_a_money_fund(held):
    """That ledger with a plan for 300."""
    text = with_a_money_fund(held)
    return text + booked(text, 300).entry


@pytest.mark.parametrize(
    ("held", "amount", "typed", "lines"),
    [
        ([9, 9], 0, {"price_0": "101"}, ["-2.00 MMF {1.00 USD, 2024-01-01} @ 1.00 USD"]),
        ([9, 9], 0, {"price_0": "99"}, ["2.00 MMF {1.00 USD}"]),
        (
            [9, 9],
            0,
            {"price_0": "101", "total_0": "-2.01"},
            ["-2.01 MMF {1.00 USD, 2024-01-01} @ 1.00 USD"],
        ),
        (
            [1],
            0,
            {"price_0": "101"},
            ["-1.00 MMF {1.00 USD, 2024-01-01} @ 1.00 USD", "-1.00 MMF {1.00 USD}"],
        ),
        ([9, 9], -5, {"price_0": "105"}, ["-4.85 MMF {1.00 USD, 2024-01-01} @ 1.00 USD"]),
        ([9, 9], 5, {"price_0": "95"}, ["5.15 MMF {1.00 USD}"]),
    ],
)
def test_a_money_fund_may_come_to_pay_or_to_receive_in_a_rebalancing(held, amount, typed, lines):
    text = with_a_money_fund(held)
    text += booked(text, amount, rebalance=True).entry
    found = [line for line in lines_after(text, **typed) if "Assets:Sweep" in line]
    assert found == [f"Assets:Sweep {line}" for line in lines]


@pytest.mark.parametrize("held", [[200], [299], [300], [300, 1], [300, 3], [300, 300], [299, 1, 1]])
@pytest.mark.parametrize(
    ("typed", "paid"),
    [
        ({"price_0": "101"}, "303"),
        ({"total_0": "300.01"}, "300.01"),
        ({"total_0": "299.99"}, "299.99"),
        ({"price_0": "101", "total_0": "304.50"}, "304.50"),
        ({"price_0": "101", "total_0": "302.99"}, "302.99"),
        ({"price_0": "99", "total_0": "301"}, "301"),
    ],
)
def test_a_money_fund_pays_from_its_lots_in_turn_and_is_then_overdrawn(held, typed, paid):
    text, paid = paid_from_a_money_fund(held), Decimal(paid)
    lines = [line.split() for line in lines_after(text, **typed) if "Assets:Sweep" in line]
    expected, left = [], paid
    for units in [*held, paid]:
        expected += [-min(units, left)] * bool(left)
        left -= min(units, left)
    assert [Decimal(line[1]) for line in lines] == expected
    if paid > max(sum(held), 300):
        assert noted(reviewed(text, **typed), "money-fund-overdrawn", "Assets:Sweep")


def test_a_money_fund_pays_from_its_next_lot():
    sweep = "".join(
        f'2024-0{n}-01 * "In"\n  Assets:Sweep 300.00 MMF {{1.00 USD}}\n  Assets:Bank\n'
        for n in (1, 2)
    )
    text = two_funds(
        "2020-01-01 open Assets:Sweep MMF", sweep, both=["lazyalloc-cash: Assets:Sweep"]
    )
    assert lines_after(f"{text}\n{booked(text, 300).entry}", price_0="101")[1:] == [
        "Assets:Sweep -300.00 MMF {1.00 USD, 2024-01-01} @ 1.00 USD",
        "Assets:Sweep -3.00 MMF {1.00 USD, 2024-02-01} @ 1.00 USD",
    ]


@pytest.mark.parametrize(
    ("lines", "typed", "words"),
    [
        (TEN, {"units_0": "0"}, "Remove the entry instead"),
        (TEN, {"price_0": ""}, "The price of BND: It is empty"),
        (TEN, {"price_0": "0"}, "cannot be 0"),
        (TEN, {"fee_0": "0.001"}, "finer than 0.01 USD"),
        (TEN, {"date": "2026-02-30"}, "The date of the fill"),
        (TEN, {"total_0": "730"}, "pays 740.00 USD, but by the total it pays 730.00 USD"),
        (SELL, {"units_0": "999"}, "holds 78.29 VTI"),
        (SELL, {"date": "2025-01-01"}, "cannot book it on 2025-01-01"),
        ([BND + " ; mine", *BUY[1:]], {"units_0": "0"}, "with your flag, comment"),
        ([TEN[0], "Assets:Bank:Checking -740.00"], {}, "has no currency"),
        ([TEN[0] + " @ 73.50 USD", TEN[1]], {"price_0": "75"}, "differs from its price"),
        (
            [*SELL[:2], "Expenses:Home -140.00 USD", "Income:Dividends"],
            {"price_0": "340"},
            "No income posting comes to the gain",
        ),
        (TEN, {"units_0": "-5"}, "below 0"),
        (
            [*SELL[:2], "Income:Gains -100.00 USD", "Income:Gains -40.00 USD", "Income:Dividends"],
            {"price_0": "340"},
            "No income posting comes to the gain",
        ),
        (["Assets:Broker:BND 10 BND {}", TEN[1]], {}, "works out a number"),
        ([TEN[0], "Assets:Bank:Checking -700.00 USD"], {}, "does not balance, by 40.00 USD"),
        (
            [*SELL[:2], "Income:Dividends -100.00 USD", "Income:Salary -42.90 USD"],
            {"price_0": "340"},
            "No income posting comes to the gain",
        ),
        (
            [TEN[0], "Assets:One -700.00 USD", "Assets:Two -40.00 USD"],
            {"price_0": "75"},
            "not clear which posting pays",
        ),
    ],
)
def test_what_cannot_be_booked_says_why(lines, typed, words):
    ledger = EXAMPLE.replace(
        "target-allocation: 15", "target-allocation: 15\n  lazyalloc-cash: Assets:Bank:Checking"
    )
    ledger += "2022-01-01 open Assets:One\n2022-01-01 open Assets:Two\n"
    with pytest.raises(LazyAllocError, match=words):
        reviewed(pending(*lines, ledger=ledger), **typed)


@pytest.mark.parametrize(
    ("typed", "words"),
    [
        ({"price_0": "88.80"}, []),
        ({"price_0": "7400"}, ["7400 USD, is 9,900% above the plan's 74.00", "pays 74,000.00 USD"]),
        ({"price_0": "7.40", "units_0": "100"}, ["90% below"]),
        ({"units_0": "7"}, ["pays 518.00 USD, where in the plan it pays 740.00 USD"]),
        ({"total_0": "780"}, ["40.00 USD beyond the fills"]),
        ({"fee_0": "19.95"}, []),
        ({"fee_0": "99"}, ["The fee for BND is 99.00 USD, where the plan has 0.00"]),
        ({"date": "2025-12-05"}, []),
        ({"date": "2025-01-06"}, ["over a month before"]),
        ({"date": "2206-01-06"}, ["over a month from now"]),
    ],
)
def test_what_may_be_a_slip_needs_a_second_yes(typed, words):
    questions = reviewed(pending(*TEN), **typed).questions
    assert len(questions) == len(words)
    assert all(word in question for word, question in zip(words, questions, strict=True))


ZEROSUM = """"{'zerosum_accounts': {'Assets:Transfer': ('Assets:Matched', 30)}}" """
RENAME = """"{'Assets:Bank:Checking': 'Assets:Current', 'Income:Gains': 'Income:Capital'}" """


@pytest.mark.parametrize(
    "head",
    [
        plugin("beancount.plugins.currency_accounts", '"Equity:Currencies"'),
        plugin("beancount_reds_plugins.rename_accounts.rename_accounts", RENAME),
        plugin("beancount.plugins.sellgains") + plugin("beancount.plugins.implicit_prices"),
    ],
)
def test_plugins_that_change_the_entry_are_no_obstacle(head):
    text = pending(*SELL, ledger=head + EXAMPLE)
    assert confirmed(text) == text.replace('! "Lazy', '* "Lazy')
    assert lines_after(text, price_0="340")[1:] == [
        "Assets:Bank:Checking 680.00 USD",
        "Income:Gains -150.30 USD",
    ]


def test_currency_accounts_with_an_exchange():
    text = plugin("beancount.plugins.currency_accounts", '"Equity:Currencies"')
    text += two_funds(head=EUROS)
    entry = ["Assets:Fund:AAA 5 AAA {100.00 USD}", "Assets:Bank -400.00 EUR @ 1.25 USD"]
    assert lines_after(pending(*entry, ledger=text, date="2024-06-03"), price_0="101") == [
        "Assets:Fund:AAA 5 AAA {101.00 USD}",
        "Assets:Bank -404.00 EUR @ 1.25 USD",
    ]


def test_a_zero_sum_account_whose_legs_have_matched():
    ledger = plugin("beancount_reds_plugins.zerosum.zerosum", ZEROSUM) + EXAMPLE
    ledger += '2022-01-01 open Assets:Transfer\n2026-01-04 * "Sent"\n  Assets:Transfer 740.00 USD\n'
    text = pending(
        TEN[0], "Assets:Transfer -740.00 USD", ledger=ledger + "  Assets:Bank:Checking\n"
    )
    assert confirmed(text) == text.replace('! "Lazy', '* "Lazy')
    assert lines_after(text, price_0="75")[1] == "Assets:Transfer -750.00 USD"


def test_where_a_day_has_one_price_the_plans_quote_follows_the_fill():
    head = plugin("beancount.plugins.implicit_prices") + plugin("beancount.plugins.unique_prices")
    quote = "\n2026-01-05 price BND 74.00 USD  ; quote for the plan below\n"
    text = pending(*TEN, ledger=head + EXAMPLE + quote)
    assert quote in confirmed(text)
    assert quote in confirmed(text, price_0="74.26", date="2026-01-06")
    assert quote.replace("74.00", "74.26") in confirmed(text, price_0="74.26")
    assert quote in confirmed(text.removeprefix(head), price_0="74.26")


def test_the_review_gives_each_cash_total():
    assert reviewed(pending(*SELL), fee_0="4.95").totals == [Decimal("667.65")]


@pytest.mark.parametrize("moved", ["1000.00", "740.00"])
def test_a_transfer_beside_the_payment_stays_where_no_cash_account_is_set(moved):
    ledger = EXAMPLE + "2022-01-01 open Assets:Broker:Savings\n"
    transfer = [f"Assets:Broker:Savings -{moved} USD", f"Assets:Bank:Checking {moved} USD"]
    text = pending(*TEN, *transfer, ledger=ledger)
    assert lines_after(text, price_0="80")[1:] == ["Assets:Bank:Checking -800.00 USD", *transfer]
    assert not reviewed(text, price_0="80").questions


def test_a_change_that_either_of_two_accounts_may_pay_needs_a_second_yes():
    ledger = EXAMPLE + "2022-01-01 open Assets:Broker:Savings\n"
    cash = ["Assets:Broker:Savings -1000.00 USD", "Assets:Bank:Checking 260.00 USD"]
    [question] = reviewed(pending(TEN[0], *cash, ledger=ledger), price_0="75").questions
    assert "The whole change goes to" in question


def test_a_fill_takes_no_lot_that_is_newer_than_itself():
    text = paid_from_a_money_fund([300, 1])
    assert "2024-02-01" not in reviewed(text, price_0="101", date="2024-01-15").text


def test_a_later_fill_draws_on_the_money_that_came_in_meanwhile():
    deposit = '2024-06-04 * "In"\n  Assets:Sweep 50.00 MMF {1.00 USD}\n  Assets:Bank\n'
    text, typed = deposit + paid_from_a_money_fund([300]), {"price_0": "101", "date": "2024-06-05"}
    assert (
        lines_after(text, **typed)[-1] == "Assets:Sweep -3.00 MMF {1.00 USD, 2024-06-04} @ 1.00 USD"
    )
    assert not noted(reviewed(text, **typed), "money-fund-overdrawn")


def test_more_units_of_a_later_fill_may_come_from_a_lot_that_was_bought_meanwhile():
    text = two_funds(both=['lazyalloc-lots: "min-tax"'])
    text += '2024-06-04 * "Buy"\n  Assets:Fund:BBB 5 BBB {60.00 USD}\n  Assets:Bank\n'
    text += booked(text, -100).entry
    review = reviewed(text, units_0="21", date="2024-06-05")
    assert "-1 BBB {60.00 USD, 2024-06-04}" in " ".join(review.text.split())


def test_the_sale_of_all_of_a_fund_with_a_target_of_0_is_an_order_like_any_other():
    targets = '2026-01-01 custom "lazyalloc-target" "{}" {}\n'.format
    text = re.sub(r"  target-allocation.*\n", "", EXAMPLE) + FEES
    text += targets("VTI", 100) + targets("BND", 0)
    sold = [
        f"Assets:Broker:BND -{n} BND {{{cost} USD}} @ 74.00 USD"
        for n, cost in [(36, "83.20"), (17, "72.10"), (10, "72.35")]
    ]
    text = pending(
        *sold, "Assets:Bank:Checking 4662.00 USD", "Income:Gains 282.40 USD", ledger=text
    )
    assert lines_after(text, price_0="75")[-2:] == [
        "Assets:Bank:Checking 4725.00 USD",
        "Income:Gains 219.40 USD",
    ]
