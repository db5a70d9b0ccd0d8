"""`custom "lazyalloc-settings"`, which counts as if it stood on an account's `open`."""

from decimal import Decimal

import beanquery
import pytest
from beancount import loader
from beancount.core import data

from beancount_lazyalloc import LazyAllocError

from ..ledgers import HEAD, PLUGIN, booked, errors_in, ledger, meta, plan, postings, two_funds

AUTO = 'plugin "beancount.plugins.auto_accounts"\n'


def appended(account, *lines, date="2024-01-01"):
    return f'{date} custom "lazyalloc-settings" {account}\n' + meta(*lines)


@pytest.mark.parametrize("plugins", [AUTO + PLUGIN, PLUGIN + AUTO])
def test_a_parent_needs_no_open(plugins):
    text = ledger(
        """
        2020-01-01 commodity VTI
          target-allocation: 100
        2021-01-04 * "Opening balance"
          Assets:Broker:VTI 10 VTI {200.00 USD}
          Assets:Bank  1000.00 USD
          Equity:Opening
        2024-06-03 price VTI 300.00 USD
        """,
        appended(
            "Assets:Broker",
            "lazyalloc-cash: Assets:Bank",
            "lazyalloc-step: 1",
            "lazyalloc-fee: 5",
            "lazyalloc-fee-account: Expenses:Fees",
        ),
        head=f'option "operating_currency" "USD"\n{plugins}',
    )
    assert errors_in(text) == []
    made = booked(text, 1000)
    assert postings(made) == [
        "Assets:Broker:VTI 3 VTI {300.00 USD}",
        "Expenses:Fees 5.00 USD",
        "Assets:Bank -905.00 USD",
    ]


def test_key_by_key_the_latest_wins_at_every_date():
    text = two_funds(
        appended("Assets:Fund", "lazyalloc-fee: 3", date="2030-01-01"),
        appended("Assets:Fund", "lazyalloc-fee: 2", "lazyalloc-fee-account: Expenses:Fees"),
        both=["lazyalloc-fee: 1", "lazyalloc-step: 1"],
    )
    [order] = booked(text, 250).orders
    assert (order.units, order.fee) == (2, 3)


def test_a_step_of_0_sets_a_parents_aside():
    text = two_funds(appended("Assets:Fund:AAA", "lazyalloc-step: 0"), both=["lazyalloc-step: 1"])
    assert booked(text, 250).orders[0].units == Decimal("2.5")


def test_a_later_class_replaces_an_earlier_split():
    text = two_funds(
        appended("Assets:Fund:AAA", 'lazyalloc-class: "c"'), aaa=['lazyalloc-split: "a=50, b=50"']
    )
    assert [row.name for row in plan(text).classes] == ["c"]


def test_an_account_that_was_replaced_may_be_closed():
    closed = "2020-01-01 open Assets:Old\n2023-01-01 close Assets:Old"
    old = ["lazyalloc-cash: Assets:Old"]
    assert "is closed" in errors_in(two_funds(closed, both=old))[0]
    text = two_funds(closed, appended("Assets:Fund", "lazyalloc-cash: Assets:Bank"), both=old)
    assert errors_in(text) == []


def test_under_leafonly_the_account_is_in_quotes():
    head = HEAD + 'plugin "beancount.plugins.leafonly"\n'
    text = two_funds(appended('"Assets:Fund"', "lazyalloc-step: 1"), head=head)
    assert (errors_in(text), booked(text, 250).orders[0].units) == ([], 2)


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        (appended("Assets:Fnud", "lazyalloc-step: 1"), "Did you mean Assets:Fund?"),
        (appended("Assets:Fund 1"), "need one account"),
        (appended("Assets:Fund", "lazyalloc-stepp: 1"), "Did you mean lazyalloc-step?"),
        (appended("Assets:Fund", "step: 1"), "Did you mean lazyalloc-step?"),
        (appended("Assets:Fund", 'lazyalloc-fee: "dear"'), "an amount like 4.95"),
        (appended("Assets:Fund", "lazyalloc-cash: Assets:Bnak"), "never opened"),
        (appended("Assets:Fund", "lazyalloc-cash: Assets:Fund:BBB"), "itself a holding"),
        (appended("Assets:Fund:AAA", "target-allocation: 60"), '"lazyalloc-target"'),
        (appended("Assets:Fund").replace("settings", "setings"), '"lazyalloc-settings"'),
    ],
)
def test_a_mistake_is_an_error_at_the_directive_and_stops_a_plan(lines, words):
    text = two_funds(lines)
    [error] = loader.load_string(text)[1]
    assert words in error.message
    assert error.source["lineno"] == text[: text.index(lines)].count("\n") + 1
    with pytest.raises(LazyAllocError) as refusal:
        plan(text, 100)
    assert words in str(refusal.value)


def test_a_query_keeps_the_settings_that_a_filter_drops():
    text = two_funds(appended("Assets:Fund", "lazyalloc-step: 1", date="2099-01-01"))
    entries, errors, options = loader.load_string(text)
    kept = [entry for entry in entries if not isinstance(entry, data.Custom)]
    source = beanquery.connect("beancount:", entries=kept, errors=errors, options=options)
    [first, _] = source.execute("SELECT lazyalloc(account, 250) FROM #lazyalloc").fetchall()
    assert first[0].number == 200
