"""Beancount's own example ledger, with the plugin and the targets added."""

import io
import random
import re
from datetime import date

import pytest
from beancount.scripts.example import write_example_file

from .ledgers import PLUGIN, booked, connect, noted, plan

DATE = "2024-01-31"
TARGETS = {"ETrade:ITOT": 30, "ETrade:VEA": 20, "ETrade:VHT": 5, "ETrade:GLD": 5}
TARGETS |= {"Vanguard:VBMPX": 20, "Vanguard:RGAGX": 20}


@pytest.fixture(scope="module")
def text():
    # The function behind bean-example, since the command of Beancount 3.2.0 ignores its dates.
    random.seed(1)
    output = io.StringIO()
    write_example_file(date(1980, 1, 1), date(2022, 1, 1), date(2024, 1, 1), True, file=output)
    text = PLUGIN + output.getvalue()
    for account, target in TARGETS.items():
        line = rf"(open Assets:US:{account}\b.*\n)"
        text = re.sub(line, rf"\1  target-allocation: {target}\n", text, count=1)
    return text


@pytest.fixture(scope="module")
def sheltered(text):
    """The 401k is marked, and gets the account for gains that the example lacks."""
    lines = "  lazyalloc-sheltered: TRUE\n  lazyalloc-gains: Income:US:Vanguard:PnL\n"
    marked = re.sub(r"(open Assets:US:Vanguard .*\n)", rf"\1{lines}", text, count=1)
    return marked + "2000-01-01 open Income:US:Vanguard:PnL\n"


@pytest.mark.parametrize("asked", [{"amount": 2500}, {"amount": -2500}, {"rebalance": True}])
def test_each_cash_account_keeps_its_limit_and_the_plan_books(sheltered, asked):
    made = booked(sheltered, date=DATE, **asked)
    flows = {cash.account.split(":")[2]: cash.amount for cash in made.cash}
    assert (flows["ETrade"], flows.get("Vanguard", 0)) == (-asked.get("amount", 0), 0)


def test_unmarked_the_401k_keeps_its_money_and_borrows_no_brokers_gains_account(text):
    made = plan(text, date=DATE, rebalance=True)
    assert [cash.amount for cash in made.cash] == [0, 0]
    assert made.entry is None
    assert noted(made, "no-gains-account", "Assets:US:Vanguard", "lazyalloc-gains")


def test_the_values_are_those_of_bean_query(text):
    query = f"SELECT account, convert(sum(position), 'USD', {DATE}) WHERE account ~ '^Assets'"
    stock = dict(connect(text).execute(query).fetchall())
    holdings = plan(text, date=DATE).holdings
    assert len(holdings) == len(TARGETS)
    for row in holdings:
        assert abs(stock[row.name].get_currency_units("USD").number - row.value) * 200 <= 1
