"""Text that fits a terminal, and CSV."""

import csv
import io
import os
import pty
import subprocess

import pytest

from beancount_lazyalloc.report.csv import to_csv
from beancount_lazyalloc.report.text import to_text

from ..ledgers import ROOT, plans, savings, two_funds
from ..page.steps import many_funds
from ..programs import BIN, run

HOUSEHOLD = (ROOT / "docs/household.beancount").read_text("utf-8")


@pytest.mark.parametrize("width", [60, 80, 132])
@pytest.mark.parametrize(
    ("text", "asked"),
    [
        (many_funds(), {"amount": -25000}),
        (many_funds(), {"history": True, "monthly": 500}),
        (HOUSEHOLD, {"rebalance": True, "portfolio": "retirement"}),
    ],
    ids=["withdrawal", "history", "household"],
)
def test_all_but_the_transaction_fits_the_width(text, asked, width):
    [made] = plans(text, date="2026-02-01", **asked)
    shown = to_text([made], width).replace(made.entry or "\0", "")
    assert max(map(len, shown.splitlines())) <= width
    assert all(f"{order.amount:,f}" in shown for order in made.orders)


def test_the_orders_come_first_by_cash_account_and_a_line_to_add_stays_whole():
    lines = to_text(plans(many_funds(12), 25000, date="2026-01-05"), 80).splitlines()
    assert lines[4] == "Assets:Bank:Checking pays 25,000.00 USD"
    funds = [
        int(line.split()[2].removeprefix("FUND")) for line in lines if line.startswith("  Buy")
    ]
    assert funds == sorted(funds)
    unpaid = two_funds().replace("  Assets:Bank\n2024", "  Equity:Opening\n2024")
    assert "\n    lazyalloc-cash: Assets:Bank:Checking\n" in to_text(plans(unpaid, 5), 60)


def test_csv_has_a_row_for_each_order_with_jsons_names():
    made = plans(two_funds(), -500)
    rows, orders = (
        list(csv.DictReader(io.StringIO(to_csv(made)))),
        made[0].as_dict()["orders"],
    )
    assert len(rows) == len(orders) == 2
    for row, order in zip(rows, orders, strict=True):
        assert {name.partition(".")[0] for name in row} == order.keys()
        assert (row["amount"], row["gain.total"]) == (order["amount"], order["gain"]["total"])


def test_text_that_looks_like_a_formula_stays_text_and_numbers_stay_numbers():
    text = savings(
        ("Assets:A", 100, "target-allocation: 90", 'lazyalloc-class: "=1+1"'),
        ("Assets:B", 100, "target-allocation: 10"),
    )
    row = next(csv.DictReader(io.StringIO(to_csv(plans(text, history=True)))))
    assert (row["class"], row["drift"]) == ("'=1+1", "-40.00")


def test_help_has_examples():
    assert "bean-lazyalloc my.beancount 2500 " in run("bean-lazyalloc", "--help").stdout


def test_a_slow_load_shows_on_a_terminal_and_only_there(write):
    write(
        "import time\n__plugins__ = ['wait']\ndef wait(e, o):\n    time.sleep(0.7)\n"
        "    return e, []\n",
        "slow.py",
    )
    path = write('option "insert_pythonpath" "TRUE"\nplugin "slow"\n' + two_funds())
    ours, theirs = pty.openpty()
    subprocess.run(
        [BIN / "bean-lazyalloc", path], stdout=subprocess.DEVNULL, stderr=theirs, check=True
    )
    assert os.read(ours, 1000).startswith(b"Loading ")
    os.close(ours)
    os.close(theirs)
    assert run("bean-lazyalloc", path).stderr == ""
