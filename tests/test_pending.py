"""Booking a pending plan again, with the broker's numbers."""

from decimal import Decimal

import pytest
from beancount import loader

from beancount_lazyalloc.errors import LazyAllocError
from beancount_lazyalloc.pending import confirmed_postings, read_pending
from beancount_lazyalloc.plan import Planner

from .entry.test_transaction import EUROS
from .ledgers import ROOT, booked, errors_in, noted, plan, two_funds

HOUSEHOLD = (ROOT / "docs/household.beancount").read_text("utf-8")
IN_COST = ["lazyalloc-fee: 9.95", 'lazyalloc-fee-account: "cost"']


def pending_in(text):
    planner = Planner(*loader.load_string(text))
    return planner, read_pending(planner, planner.portfolios.ledger.history.pending[0])


@pytest.mark.parametrize(
    ("text", "asked"),
    [
        (two_funds(), {"amount": 1000}),
        (two_funds(both=IN_COST), {"amount": 310}),
        (two_funds(head=EUROS), {"amount": -500}),
        (HOUSEHOLD, {"rebalance": True, "portfolio": "retirement", "date": "2026-01-05"}),
    ],
    ids=["plain", "fee in cost", "abroad", "household"],
)
def test_the_plans_own_numbers_give_its_own_postings(text, asked):
    entry = booked(text, **asked).entry
    planner, pending = pending_in(f"{text}\n{entry}")
    assert (
        confirmed_postings(planner, pending, pending.executions, pending.rates)
        == entry.partition("\n")[2]
    )


def test_the_brokers_rate_and_an_unfilled_order():
    text = two_funds(head=EUROS)
    planner, pending = pending_in(f"{text}\n{booked(text, 500).entry}")
    first, second = pending.executions
    executions = [
        first._replace(units=Decimal(6), price=Decimal("101.125")),
        second._replace(units=Decimal(0)),
    ]
    lines = confirmed_postings(planner, pending, executions, {"USD": Decimal("1.2135")})
    assert (
        " ".join(lines.split())
        == "Assets:Fund:AAA 6 AAA {101.125 USD} Assets:Bank -500.00 EUR @ 1.2135 USD"
    )
    assert errors_in(f'{text}\n2024-06-03 * "Filled"\n{lines}') == []


def test_a_pending_plan_is_counted_with_a_note_and_one_edited_by_hand_is_left_alone():
    text = f"{two_funds()}\n{booked(two_funds(), 100).entry}".replace(
        "Assets:Bank    ", "Equity:Opening "
    )
    assert noted(plan(text), "plan of 2024-06-03 is still flagged")
    planner, pending = pending_in(text)
    with pytest.raises(LazyAllocError, match="posts to Equity:Opening"):
        confirmed_postings(planner, pending, pending.executions, {})
