import random
from decimal import Decimal
from itertools import product

import pytest

from beancount_lazyalloc.core.errors import FieldError, LazyAllocError

from ..ledgers import (
    amounts,
    booked,
    noted,
    plan,
    postings,
    savings,
    three_funds,
    two_funds,
    worked,
)

WHOLE = "lazyalloc-step: 1"
FEES = "lazyalloc-fee-account: Expenses:Fees"


@pytest.mark.parametrize(
    ("settings", "amount", "options", "units", "leftover"),
    [
        ([], 2500, {}, [5, 14, 2], "12.83"),
        ([], -2500, {}, [-4, -11, -9], "16.04"),
        ([], 1000, {"max_orders": 1}, [3], "125.89"),
        (["lazyalloc-min-trade: 400"], 1500, {}, [3, 9], "57.18"),
        (["lazyalloc-fee: 4.95", FEES], 1500, {}, [3, 9], "47.28"),
    ],
)
def test_the_best_plan_in_whole_shares(settings, amount, options, units, leftover):
    made = booked(three_funds(WHOLE, *settings), amount, **options)
    assert [order.units for order in made.orders] == units
    assert made.leftover == Decimal(leftover)


def test_fees_are_booked_and_the_cash_leg_is_what_is_paid():
    made = booked(three_funds(WHOLE, "lazyalloc-fee: 4.95 USD", FEES), 1500)
    assert postings(made)[-2:] == ["Expenses:Fees 9.90 USD", "Assets:Bank -1452.72 USD"]


def test_a_fee_in_percent_comes_out_of_the_contribution():
    made = booked(two_funds(both=['lazyalloc-fee: "1%"', FEES]), 101)
    assert (amounts(made), made.fees, made.leftover) == ({"AAA": "100.00"}, 1, 0)


@pytest.mark.parametrize(("fee", "words"), [("4.95 EUR", "It is in EUR"), ("0.001", "finer than")])
def test_a_fee_that_is_not_in_the_portfolios_money_is_refused(fee, words):
    with pytest.raises(LazyAllocError, match=f"<string>:.*lazyalloc-fee .*{words}"):
        plan(three_funds(f"lazyalloc-fee: {fee}"), 1500)


def test_a_step_finer_than_a_cent_still_gives_whole_steps():
    made = booked(three_funds("lazyalloc-step: 0.00001"), 2500)
    assert all(order.units % Decimal("0.00001") == 0 for order in made.orders)
    assert made.leftover == 0


def test_a_fractional_holding_takes_what_whole_shares_leave():
    made = booked(two_funds(aaa=[WHOLE]), 1030)
    assert amounts(made) == {"AAA": "800.00", "BBB": "230.00"}
    assert made.leftover == 0


def test_where_nothing_is_affordable_a_note_says_what_the_next_order_needs():
    made = plan(three_funds(WHOLE), 40)
    assert (made.entry, made.leftover) == (None, 40)
    assert noted(made, "nothing-affordable", "needs 63.19 USD", "23.19 USD more")


def test_a_fund_that_is_kept_but_not_added_to():
    text = worked(bbb=['lazyalloc-trade: "sell"'])
    assert amounts(booked(text, 2500)) == {"AAA": "2500.00"}
    assert "BBB" in amounts(booked(text, -10000))


@pytest.mark.parametrize("trade", ["buy", "none"])
def test_a_fund_that_is_never_sold_limits_a_withdrawal(trade):
    text = two_funds(bbb=[f'lazyalloc-trade: "{trade}"'])
    assert amounts(booked(text, -500)) == {"AAA": "-500.00"}
    with pytest.raises(
        LazyAllocError, match=r"1,000\.00 USD is .* lazyalloc-trade .*Fund:BBB sell"
    ):
        plan(text, -1001)


def test_a_locked_portfolio_takes_no_contribution():
    with pytest.raises(LazyAllocError, match="may be bought, since lazyalloc-trade"):
        plan(two_funds(both=['lazyalloc-trade: "none"']), 100)


def test_rebalancing_brings_every_fund_to_its_target():
    made = booked(worked(), 500, rebalance=True)
    assert amounts(made) == {"AAA": "350.00", "BBB": "1100.00", "CCC": "-950.00"}
    assert [row.after for row in made.rows] == [55, 30, 15]


def test_a_fund_being_left_is_emptied_first():
    text = savings(
        ("Assets:A", 100, "target-allocation: 50"),
        ("Assets:B", 300, "target-allocation: 50"),
        ("Assets:C", 50, "target-allocation: 0"),
    )
    assert amounts(booked(text, -80)) == {"B": "-30.00", "C": "-50.00"}


def test_nothing_trades_for_nothing():
    made = plan(two_funds(), 0)
    assert (made.orders, made.entry) == ((), None)


@pytest.mark.parametrize(
    ("settings", "amount", "options", "words"),
    [
        ([], "-2000.01", {}, "2,000.00 USD is available"),
        ([], -1500, {"max_orders": 1}, "cannot be raised with one order"),
        (["lazyalloc-fee: 5"], -2000, {}, "at most 1,990.00 USD, since lazyalloc-fee"),
        (["lazyalloc-min-trade: 1500"], -100, {}, "at most 0.00 USD, since lazyalloc-min-trade"),
    ],
)
def test_a_refusal_names_the_limit(settings, amount, options, words):
    with pytest.raises(FieldError) as refusal:
        plan(two_funds(both=settings), amount, **options)
    assert words in str(refusal.value)


CASH = '2023-01-04 * "Pay"\n  Assets:Bank  1925.50 USD\n  Equity:Opening'


@pytest.mark.parametrize(("amount", "total"), [(None, "125.50"), (100, "225.50"), (-200, "-74.50")])
def test_the_cash_accounts_balance_is_added(amount, total):
    made = booked(two_funds(CASH), amount, use_cash=True)
    assert str(made.contribution) == total
    assert noted(made, "cash-included", "125.50 USD in Assets:Bank")


def test_an_overdrawn_cash_account_does_not_turn_a_contribution_into_a_sale():
    with pytest.raises(FieldError, match=r"stands at -1,800\.00 USD"):
        plan(two_funds(), 100, use_cash=True)


def test_cash_in_several_accounts_is_not_pooled():
    text = two_funds(CASH, "2020-01-01 open Assets:Other", aaa=["lazyalloc-cash: Assets:Other"])
    assert amounts(booked(text, use_cash=True)) == {"BBB": "125.50"}
    assert plan(text, use_cash=True, into="Assets:Fund:AAA").orders == ()


@pytest.mark.parametrize(
    ("step", "fee", "minimum", "cap", "direction"),
    list(product(["all", "mixed", "none"], [0, "4.95", '"0.5%"'], [0, 150], [None, 2], [1, -1, 0])),
)
def test_every_combination_of_terms_keeps_to_them_and_books(step, fee, minimum, cap, direction):
    rng = random.Random(f"{step}{fee}{minimum}{cap}{direction}")
    text = three_funds(
        f"lazyalloc-fee: {fee}",
        f"lazyalloc-min-trade: {minimum}",
        FEES,
        *[WHOLE] * (step == "all"),
        bbb=[WHOLE] * (step == "mixed"),
        units=[rng.randint(20, 60) for _ in range(3)],
        prices=[f"{rng.uniform(40, 200):.3f}" for _ in range(3)],
    )
    amount = rng.randint(600, 1200) * (direction or 1)
    made = booked(text, amount, max_orders=cap, rebalance=not direction)
    assert len(made.orders) <= (cap or 3)
    for order in made.orders:
        assert abs(order.amount) >= minimum
        assert order.amount * direction >= 0
        if step == "all" or (step == "mixed" and order.commodity == "BBB"):
            assert order.units % 1 == 0
