"""Each cash account keeps its own money."""

import random
from decimal import Decimal

import pytest

from beancount_lazyalloc.core.errors import FieldError, LazyAllocError

from ..brokers import HEAD, SHELTER, broker, flows, fund, household, orders, seeded_brokers
from ..ledgers import ROOT, booked, connect, ledger, noted, plan, postings

HOUSEHOLD = (ROOT / "docs/household.beancount").read_text("utf-8")
LOPSIDED = household(
    broker("Taxable", fund("STK", 50000, 40, "stocks")),
    broker("Pension", fund("PSTK", 20000, 20, "stocks"), fund("BND", 10000, 40, "bonds")),
)
SAVING = household(
    broker("Taxable", fund("US", 3000, 30, "us"), fund("INTL", 2000, 20, "intl"), cash=1000),
    broker(
        "Pension",
        fund("US", 1500, 20, "us"),
        fund("BND", 3000, 30, "bonds"),
        cash=1500,
        settings=[SHELTER],
    ),
)


def mirrored(*settings):
    return household(
        broker("Home", fund("STK", 50000, 30, "stocks"), fund("BND", 10000, 30, "bonds")),
        broker(
            "Pension",
            fund("PSTK", 20000, 30, "stocks"),
            fund("PBND", 20000, 10, "bonds"),
            settings=settings,
        ),
    )


def test_a_shared_class_carries_the_change_across_and_no_cash_moves():
    text = household(
        broker("Taxable", fund("US", 50000, 40, "us"), fund("INTL", 10000, 10, "intl")),
        broker("Pension", fund("INTL", 20000, 20, "intl"), fund("BND", 20000, 30, "bonds")),
    )
    made = booked(text, rebalance=True)
    assert orders(made) == {
        "Taxable:US": -10000,
        "Taxable:INTL": 10000,
        "Pension:INTL": -10000,
        "Pension:BND": 10000,
    }
    assert flows(made) == {"Pension": 0, "Taxable": 0}
    assert "Cash" not in made.entry


def test_money_stays_home_and_a_note_says_what_a_transfer_would_gain():
    made = booked(LOPSIDED, rebalance=True)
    assert orders(made) == {"Pension:PSTK": -20000, "Pension:BND": 20000}
    assert noted(
        made,
        "transfer-would-help",
        "2,000.00 USD stays",
        "--transfer, moving 2,000.00 USD",
        "leave 0.00",
    )


def test_a_transfer_moves_as_little_as_it_can_and_is_named():
    made = booked(LOPSIDED, rebalance=True, transfer=True)
    assert orders(made) == {"Pension:PSTK": -20000, "Taxable:STK": -2000, "Pension:BND": 22000}
    assert noted(
        made, "transfer-needed", "move 2,000.00 USD from Assets:Taxable:Cash to Assets:Pension:Cash"
    )
    assert not noted(made, "cash-short")


def test_no_transfer_enters_a_shelter():
    text = LOPSIDED.replace("open Assets:Pension\n", f"open Assets:Pension\n  {SHELTER}\n")
    made = booked(text, rebalance=True, transfer=True)
    assert flows(made) == {"Pension": 0}
    assert noted(made, "shelter-keeps-drift")


def test_the_shelter_rebalances_first_and_its_gain_is_apart():
    made = booked(mirrored(SHELTER), rebalance=True)
    assert orders(made) == {"Pension:PSTK": -10000, "Pension:PBND": 10000}
    assert (made.gain.total, made.sheltered_gain.total) == (0, 2000)
    assert "Income:Gains -2000.00 USD" in postings(made)


def test_a_plain_amount_leaves_the_shelter_alone_unless_there_is_nothing_else():
    assert orders(booked(mirrored(SHELTER), -5000)) == {"Home:STK": -5000}
    assert flows(booked(mirrored(SHELTER), 5000)) == {"Home": -5000}
    only = household(broker("Pension", fund("A", 100, 100), settings=[SHELTER]))
    assert orders(booked(only, 50)) == {"Pension:A": 50}
    with pytest.raises(
        FieldError, match=r"60,000\.00 USD is available, since the sheltered .* --into"
    ):
        plan(mirrored(SHELTER), -60001)


@pytest.mark.parametrize(
    "asked", [{"into": ["Assets:Pension=1500", "Assets:Taxable=1,000"]}, {"use_cash": True}]
)
def test_an_amount_for_each_account_or_its_own_balance(asked):
    made = booked(SAVING, **asked)
    assert orders(made) == {
        "Pension:BND": 600,
        "Pension:US": 900,
        "Taxable:INTL": 400,
        "Taxable:US": 600,
    }
    assert (flows(made), made.contribution) == ({"Pension": -1500, "Taxable": -1000}, 2500)
    assert [cash.balance for cash in made.cash] == [1500, 1000]


def test_one_account_may_pay_in_while_another_pays_out():
    assert flows(booked(SAVING, into=["Assets:Pension=700", "Assets:Taxable=-700"])) == {
        "Pension": -700,
        "Taxable": 700,
    }
    assert flows(booked(SAVING, -1200, use_cash=True)) == {"Pension": -1500, "Taxable": 200}


@pytest.mark.parametrize(
    ("amount", "into", "words"),
    [
        (5, ["Assets:Pension=1"], '"Assets:Pension" has its own amount'),
        (None, ["Assets:Pension=1", "Assets:Pension=2"], '"Assets:Pension" is named twice'),
        (None, ["Assets=1", "Assets:Pension=2"], '"Assets:Pension" lies inside "Assets"'),
        (None, ["Assets:Pension=1", "Assets:Taxable"], '"Assets:Taxable" has no amount'),
        (None, ["Assets:Pension:Cash=1"], 'No holding lies in "Assets:Pension:Cash"'),
        (
            None,
            ["Assets:Pension=-4501", "Assets:Taxable=9"],
            "4,500.00 USD is available, since only accounts in Assets:Pension",
        ),
        (None, ["Assets:Pension=lots"], 'Assets:Pension: "lots" is not an amount'),
    ],
)
def test_bad_amounts_by_account_name_the_account(amount, into, words):
    with pytest.raises(FieldError) as refusal:
        plan(SAVING, amount, into=into)
    assert (refusal.value.field, words in str(refusal.value)) == ("into", True), refusal.value


def test_a_note_says_how_much_to_pay_into_an_account_that_lacks_it():
    text = household(broker("Taxable", fund("A", 6000, 60), fund("B", 3000, 40), cash=300))
    assert noted(booked(text, 1000), "cash-short", "700.00 USD into Assets:Taxable:Cash")
    assert not noted(booked(text, 300), "cash-short")


def test_a_withdrawal_may_sell_what_is_under_its_target_to_spare_a_large_lot():
    text = household(
        broker(
            "B",
            fund("GOV", 9800, 40, None, "lazyalloc-step: 1000", price=Decimal("0.98"), cost=1),
            fund("STK", 13100, 60, None, "lazyalloc-step: 1", price=131),
        )
    )
    assert orders(booked(text, -1000)) == {"B:GOV": -980, "B:STK": -131}


def test_the_cap_on_orders_counts_across_accounts():
    made = booked(SAVING, into=["Assets:Pension=1500", "Assets:Taxable=1000"], max_orders=2)
    assert (len(made.orders), len(made.cash)) == (2, 2)


def test_the_amounts_to_balance_are_those_that_a_plan_reaches():
    made = plan(SAVING)
    assert made.to_balance == 500
    assert [row.after for row in booked(SAVING, 500).classes] == [30, 50, 20]
    made = plan(LOPSIDED.replace("open Assets:Pension\n", f"open Assets:Pension\n  {SHELTER}\n"))
    assert made.to_balance is None
    assert noted(made, "cannot-balance", "not enough of bonds may be bought outside a shelter")


def test_the_amount_to_balance_pays_its_fees():
    text = household(
        broker(
            "B",
            fund("A", 700, 50),
            fund("C", 300, 50),
            settings=["lazyalloc-fee: 5", "lazyalloc-fee-account: Expenses:Fees"],
        )
    )
    assert (plan(text).to_balance, plan(text).to_balance_withdrawal) == (405, 395)
    assert orders(booked(text, 405)) == {"B:C": 400}
    assert orders(booked(text, -395)) == {"B:A": -400}


def test_no_amount_balances_an_empty_holding_or_a_target_of_zero():
    made = plan(household(broker("B", fund("A", 700, 50), fund("C", 0, 50), fund("D", 100, 0))))
    assert (made.to_balance, made.to_balance_withdrawal) == (None, None)
    assert noted(made, "cannot-balance", "only a sale brings Assets:B:D")
    assert noted(made, "cannot-balance", "Assets:B:C is empty")


@pytest.mark.parametrize("asked", [{"amount": 3000}, {"amount": -9000}, {"rebalance": True}])
def test_the_example_household_keeps_its_pension_apart(asked):
    made = booked(HOUSEHOLD, date="2026-01-05", portfolio="retirement", **asked)
    assert flows(made).get("Pension", 0) == 0
    assert 0 <= flows(made)["Taxable"] + made.contribution == made.leftover
    if "amount" in asked:
        query = (
            f"SELECT account, number(lazyalloc(account, {asked['amount']}, 2026-01-05)) "
            "FROM #lazyalloc"
        )
        assert set(connect(HOUSEHOLD).execute(query).fetchall()) >= {
            (row.name, row.amount) for row in made.holdings
        }


@pytest.mark.parametrize("splits", [False, True])
@pytest.mark.parametrize("seed", range(12))
def test_nets_are_exact_the_files_order_is_nothing_and_a_second_rebalancing_is_empty(seed, splits):
    brokers, rng = seeded_brokers(seed, splits), random.Random(seed)
    text, amounts = (
        household(*brokers),
        [Decimal(rng.randint(-50_000, 300_000)) / 100 for _ in brokers],
    )
    into = [f"Assets:B{number}={amount}" for number, amount in enumerate(amounts)]
    for asked in ({"into": into}, {"into": into, "rebalance": True}):
        made = booked(text, **asked)
        assert list(flows(made).values()) == [-amount for amount in amounts]
        assert plan(household(*reversed(brokers)), **asked).entry == made.entry

    first = plan(text, rebalance=True)
    assert not any(flows(first).values())
    again = plan(f"{text}\n{first.entry or ''}", rebalance=True)
    assert again.orders == ()
    assert flows(booked(f"{text}\n{first.entry or ''}", into=into)) == flows(made)


@pytest.mark.parametrize("seed", range(8))
def test_in_whole_shares_no_account_overspends(seed):
    text = household(*seeded_brokers(seed, splits=True))
    made = plan(text, use_cash=True, rebalance=True, whole_shares=True)
    assert all(order.units % 1 == 0 for order in made.orders)
    assert all(cash.balance + cash.amount >= 0 for cash in made.cash)


def test_a_plain_contribution_needs_an_account_that_may_buy():
    text = HEAD + ledger(broker("A", fund("X", 100, 100, None, 'lazyalloc-trade: "sell"')), head="")
    with pytest.raises(LazyAllocError, match="lazyalloc-trade does not let Assets:A:X buy"):
        plan(text, 100)
