"""The targets for a ledger that has none, which have to be safe to paste."""

import re

import pytest

from beancount_lazyalloc import LazyAllocError

from ..ledgers import ACCOUNTS, codes, entry, ledger, opened, plan
from .steps import set_up

BARE = f'option "operating_currency" "USD"\n{ACCOUNTS}'


def holding(*postings):
    accounts = dict.fromkeys(posting.split()[0] for posting in postings)
    return ledger(opened(*accounts), entry("2024-06-03", *postings, "Assets:Bank"), head=BARE)


def targets(text):
    lines = set_up(text)
    with pytest.raises(LazyAllocError) as refusal:
        plan(text)
    found = re.findall(r'"lazyalloc-target" (\S+) (\S+)', lines)
    assert found == re.findall(r'"lazyalloc-target" (\S+) (\S+)', str(refusal.value))
    assert "no-plugin" not in codes(plan(text + lines))
    return dict(found)


@pytest.mark.parametrize(
    "money", ["40000.00 THB @ 0.025 USD", "40000.00 THB {0.025 USD}", "900.00 SWEEP {1.00 USD}"]
)
def test_money_is_no_investment(money):
    text = holding(
        "Assets:Broker:Stocks 20 STK {120.00 USD}",
        "Assets:Broker:Bonds 64 BND {25.00 USD}",
        f"Assets:Card {money}",
    )
    assert targets(text) == {"Assets:Broker:Bonds": "40", "Assets:Broker:Stocks": "60"}


@pytest.mark.parametrize(
    ("units", "percents"),
    [(100, ["96", "4"]), (10, ["99.6", "0.4"]), (1, ["99.96", "0.04"]), (0.001, ["99.99", "0.01"])],
)
def test_no_holding_is_rounded_to_a_target_of_0(units, percents):
    text = holding(
        "Assets:B:Core 498 CORE {200.00 USD}", f"Assets:B:Small {units} SM {{40.00 USD}}"
    )
    assert list(targets(text).values()) == percents


@pytest.mark.parametrize(
    "accounts",
    [("Assets:P", "Assets:P:Index"), ("Assets:P", "Assets:P")],
    ids=["nested", "in one account"],
)
def test_the_funds_are_named_where_accounts_would_count_more(accounts):
    text = holding(f"{accounts[0]} 300 BOND {{10.50 USD}}", f"{accounts[1]} 300 IDX {{3.50 USD}}")
    assert targets(text) == {'"BOND"': "75", '"IDX"': "25"}


def test_cash_in_a_funds_account_is_not_counted_as_that_fund():
    text = holding("Assets:A 10 X {30.00 USD}", "Assets:A 700.00 USD", "Assets:B 10 Y {30.00 USD}")
    assert targets(text) == {'"X"': "50", '"Y"': "50"}


def test_a_fund_that_cannot_be_valued_gets_no_target_and_is_named():
    text = holding("Assets:A 10 X {30.00 USD}", "Assets:B 10 FAR {30.00 NOK}")
    assert targets(text) == {"Assets:A": "100"}
    assert "FAR cannot be valued" in " ".join(set_up(text).replace(";", "").split())


def test_a_house_and_air_miles_get_no_target():
    text = holding("Assets:A 10 X {30.00 USD}", "Assets:Flat 1 FLAT {300000.00 USD}")
    earned = entry("2024-01-04", "Assets:Air 9000 MILES", "Income:Gains -9000 MILES")
    text += opened("Assets:Air") + earned + "2024-01-04 price MILES 0.01 USD\n"
    assert targets(text) == {"Assets:A": "100"}


def test_where_nothing_can_be_valued_the_missing_rate_is_named():
    with pytest.raises(LazyAllocError, match="nothing converts NOK to USD"):
        plan(holding("Assets:B 10 FAR {30.00 NOK}"))
