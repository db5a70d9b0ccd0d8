"""Text that fits a terminal, and CSV."""

import csv
import io
import os
import pty
import subprocess

import pytest

from beancount_lazyalloc.report.csv import to_csv
from beancount_lazyalloc.report.text import to_text

from ..brokers import SHELTER, broker, fund, household
from ..ledgers import ROOT, entry, noted, plan, plans, savings, two_funds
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


def with_cash(cash):
    return household(broker("A", fund("X", 6000, 50), fund("Y", 4000, 50), cash=cash))


@pytest.mark.parametrize(
    ("cash", "asked", "heading"),
    [
        (
            3000,
            {"amount": -2000},
            "Withdraw 2,000.00 USD out of cash, and invest the other 1,000.00",
        ),
        (2000, {"amount": -2000}, "Withdraw 2,000.00 USD out of cash on"),
        (500, {"amount": -2000}, "Withdraw 2,000.00 USD, 500.00 USD of it out of cash on"),
        (500, {"amount": 100}, "Contribute 100.00 USD, and invest 500.00 USD of cash on"),
        (500, {}, "Invest 500.00 USD of cash on"),
        (500, {"rebalance": True}, "Invest 500.00 USD of cash and rebalance on"),
        (-300, {"amount": 1000}, "Contribute 1,000.00 USD, less an overdraft of 300.00 USD on"),
    ],
)
def test_the_heading_says_what_happens_with_the_cash(cash, asked, heading):
    assert to_text(plans(with_cash(cash), use_cash=True, **asked), 200).startswith(heading)


def test_a_shelters_cash_pays_for_no_withdrawal_outside_it():
    shelter = broker("P", fund("Y", 4000, 50), cash=700, settings=[SHELTER])
    made = plans(household(broker("A", fund("X", 6000, 50)), shelter), -2000, use_cash=True)
    assert to_text(made, 200).startswith("Withdraw 2,000.00 USD, and invest 700.00 USD of cash on")


def test_an_overdraft_is_told_apart_from_what_the_orders_need():
    [message] = (m for m in plan(with_cash(-300), 1000).messages if m.code == "cash-short")
    assert message.text == (
        "Before you order, pay 1,000.00 USD into Assets:A:Cash. "
        "Apart from this plan, Assets:A:Cash is overdrawn by 300.00 USD."
    )


def test_an_overdraft_that_comes_off_the_amount_is_paid_in_with_it():
    made = plan(with_cash(-300), 1000, use_cash=True)
    assert noted(made, "cash-short", "pay 1,000.00 USD", "of which 300.00 is for its overdraft")


@pytest.mark.parametrize(("held", "words"), [(0, "is empty"), (50, "is on target")])
def test_no_one_is_told_to_contribute_nothing(held, words):
    text = savings(*((f"Assets:{name}", held, "target-allocation: 50") for name in "AB"))
    shown = to_text(plans(text), 80)
    assert (words in shown, "To balance" in shown) == (True, False)


@pytest.mark.parametrize(("step", "units"), [("0", "2.500"), ("0.1", "2.5"), ("1", "2")])
def test_units_have_the_same_places_as_far_as_their_step_allows(step, units):
    funds = fund("X", 0, 50, None, f"lazyalloc-step: {step}"), fund("Y", 0, 50, price=80)
    deposit = entry("2021-01-04", "Assets:A:Cash 1.00 USD", "Equity:Opening")
    text = household(broker("A", *funds, settings=["lazyalloc-cash: Assets:A:Cash"]), deposit)
    shown = to_text(plans(text, 500), 80)
    assert f"Buy {units} X" in shown
