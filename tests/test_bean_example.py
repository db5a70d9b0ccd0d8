"""Beancount's own example ledger, with nothing added but the plugin and the targets."""

import io
import random
import re
from datetime import date

import pytest
from beancount.scripts.example import write_example_file

from .ledgers import PLUGIN, booked, connect, plan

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


@pytest.mark.parametrize("amount", [2500, -2500, -40000])
def test_a_contribution_and_a_withdrawal_book(text, amount):
    assert booked(text, amount, date=DATE).total.amount == amount


def test_the_values_are_those_of_bean_query(text):
    query = f"SELECT account, convert(sum(position), 'USD', {DATE}) WHERE account ~ '^Assets'"
    stock = dict(connect(text).execute(query).fetchall())
    holdings = plan(text, date=DATE).holdings
    assert len(holdings) == len(TARGETS)
    for row in holdings:
        assert abs(stock[row.name].get_currency_units("USD").number - row.value) * 200 <= 1
