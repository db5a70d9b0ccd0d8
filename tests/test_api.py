"""The Python API, and that the command and the queries give what it gives."""

import copy
import datetime
import decimal
import json
import pickle
from decimal import Decimal

import pytest
from beancount import loader
from beancount.core import data
from beancount.parser import parser, printer
from click.testing import CliRunner

import beancount_lazyalloc as lazyalloc
from beancount_lazyalloc.cli import main

from .ledgers import ROOT, TODAY, codes, connect, two_funds, worked
from .programs import run

HOUSEHOLD = ROOT / "docs/household.beancount"
DAY = datetime.date(2026, 1, 5)


def read(text, **arguments):
    entries, _, options = loader.load_string(text)
    return lazyalloc.read_portfolio(entries, options, **{"date": TODAY, **arguments})


def household(**arguments):
    return read(HOUSEHOLD.read_text("utf-8"), **{"name": "retirement", "date": DAY, **arguments})


def command(args):
    asked = [str(HOUSEHOLD), *args.split(), "--portfolio", "retirement", "--date", str(DAY)]
    return json.loads(CliRunner().invoke(main, [*asked, "--no-check", "-f", "json"]).stdout)


def assert_has(record, fields):
    """Each of JSON's keys is an attribute with the same value."""
    if isinstance(fields, list):
        for each, own in zip(record, fields, strict=True):
            assert_has(each, own)
    elif isinstance(fields, dict):
        for key, own in fields.items():
            assert_has(getattr(record, "asset_class" if key == "class" else key), own)
    else:
        assert (str(record) if isinstance(record, Decimal | datetime.date) else record) == fields


def test_the_public_names():
    assert lazyalloc.__all__ == ["LazyAllocError", "Plan", "allocate", "read_portfolio"]
    assert set(dir(lazyalloc)) >= set(lazyalloc.__all__)
    assert isinstance(read(worked()).plan(), lazyalloc.Plan)


@pytest.mark.parametrize(
    ("args", "asked"),
    [
        ("", {}),
        ("0", {"amount": 0}),
        ("2500.50", {"amount": Decimal("2500.50")}),
        ("-18000 --max-orders 2", {"amount": -18000, "max_orders": 2}),
        ("900 --into Assets:Pension", {"amount": 900, "into": "Assets:Pension"}),
        (
            "--into Assets:Pension=500 --into Assets:Taxable=0",
            {"into": {"Assets:Pension": 500, "Assets:Taxable": 0}},
        ),
        ("--use-cash --whole-shares", {"use_cash": True, "whole_shares": True}),
        ("--rebalance --max-gain 100", {"rebalance": True, "max_gain": 100}),
        ("--to-band --transfer", {"to_band": True, "transfer": True}),
        (
            "5000 --target Assets:Taxable:VTI=25 --target Assets:Taxable:VXUS=25",
            {"amount": 5000, "target": {"Assets:Taxable:VTI": 25, "Assets:Taxable:VXUS": 25}},
        ),
    ],
)
def test_a_plan_is_the_commands_json(args, asked):
    plan, printed = household().plan(**asked), command(args)
    assert plan.as_dict() == printed
    assert_has(plan, printed)


def test_prices_the_history_and_the_outlook_are_the_commands():
    portfolio = household(prices={"VTI": Decimal("340.10"), "vxus": 80})
    printed = command("--price VTI=340.10 --price VXUS=80 --history --monthly 1500")
    assert_has(portfolio.plan().holdings, printed["holdings"])
    assert_has(portfolio.history(), printed["history"])
    assert_has(portfolio.outlook(1500), printed["outlook"])


@pytest.mark.parametrize("amount", [2500, -2500])
def test_the_queries_give_the_plans_numbers_and_notes(amount):
    plan = read(worked()).plan(amount)
    names = ("lazyalloc", "lazyalloc_units", "lazyalloc_notes")
    columns = ", ".join(f"{name}(account, {amount}, {TODAY})" for name in names)
    rows = connect(worked()).execute(f"SELECT {columns} FROM #lazyalloc").fetchall()
    assert [(money.number, units.number) for money, units, _ in rows if money.number] == [
        (order.amount, order.units) for order in plan.orders
    ]
    assert rows[0][2] == " ".join(m.text for m in plan.messages if m.code != "not-tried")


def test_the_transaction_is_beancounts_type_and_is_not_tried():
    plan = read(two_funds("2024-08-01 balance Assets:Bank -1800.00 USD")).plan(-500)
    assert isinstance(plan.transaction, data.Transaction)
    assert printer.format_entry(plan.transaction) == plan.entry
    [parsed] = parser.parse_string(plan.entry)[0]
    assert [p[:4] for p in parsed.postings] == [p[:4] for p in plan.transaction.postings]
    assert data.entry_sortkey(plan.transaction) == (TODAY, 0, 0)
    assert not plan.checked
    assert "not-tried" in codes(plan)


def test_the_callers_decimal_context_changes_nothing():
    entries, _, options = loader.load_file(str(HOUSEHOLD))

    def answers():
        portfolio = lazyalloc.read_portfolio(entries, options, "retirement", DAY)
        plan = portfolio.plan(Decimal("-12345.67"))
        return plan.as_dict(), portfolio.history(), portfolio.outlook(Decimal("1234.56"))

    expected = answers()
    odd = decimal.Context(prec=4, rounding=decimal.ROUND_UP, traps=[decimal.Inexact])
    with decimal.localcontext(odd):
        found = answers()
        assert decimal.getcontext().prec == 4
    assert found == expected


def test_the_caller_may_change_its_entries_afterwards():
    entries, _, options = loader.load_string(worked())
    expected = read(worked()).plan(-3000)
    portfolio = lazyalloc.read_portfolio(entries, options, date=TODAY)
    entries.clear()
    options.clear()
    assert portfolio.plan(-3000) == expected


def test_the_entries_may_come_in_any_order():
    entries, _, options = loader.load_file(str(HOUSEHOLD))
    backwards = lazyalloc.read_portfolio(entries[::-1], options, "retirement", DAY)
    assert backwards.plan(-9000) == household().plan(-9000)


def test_of_two_prices_on_one_day_the_later_line_counts_in_any_order():
    entries, _, options = loader.load_string(worked() + "2024-06-03 price AAA 110.00 USD\n")
    plan = lazyalloc.read_portfolio(entries[::-1], options, date=DAY).plan()
    assert plan.value == 17400


def test_what_is_no_load_is_refused():
    entries, errors, options = loader.load_string(worked())
    for wrong in [(options, entries), (entries, errors), (entries, {}), ("my.beancount", options)]:
        with pytest.raises(lazyalloc.LazyAllocError, match="load_file"):
            lazyalloc.read_portfolio(*wrong)


def test_no_plan_changes_the_ledger_or_a_later_plan():
    entries, _, options = loader.load_file(str(HOUSEHOLD))
    before, keys = copy.deepcopy(entries), set(options)
    portfolio = lazyalloc.read_portfolio(entries, options, "retirement", DAY)
    first = portfolio.plan(2500).as_dict()
    portfolio.plan(rebalance=True, whole_shares=True, max_gain=0, use_cash=True)
    portfolio.plan(100, target={"Assets:Taxable:VTI": 25, "Assets:Taxable:VXUS": 25})
    portfolio.history().clear()
    portfolio.plan().holdings[0].split["stocks"] = 1
    assert portfolio.plan(2500).as_dict() == first
    assert portfolio.history()
    assert (entries, set(options)) == (before, keys)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"name": None}, 'Choose one: "kids" or "retirement"'),
        ({"name": "pets"}, 'name: There is no portfolio "pets"'),
        ({"name": 1}, "name is the int"),
        ({"date": "2026-01-05"}, "date is the str"),
        ({"date": datetime.datetime(2026, 1, 5)}, "date is the datetime"),
        ({"date": datetime.date(1990, 1, 1)}, "Choose another date"),
        ({"prices": {"VTI": 340.1}}, 'prices["VTI"] is the float'),
        ({"prices": {"VTI": 0}}, "above 0"),
        ({"prices": {"VTII": 340}}, "Did you mean VTI?"),
        ({"prices": {"VTI": 340, "vti": 341}}, 'prices: "VTI" has two quotes'),
        ({"prices": ["VTI"]}, "prices is the list"),
    ],
)
def test_a_portfolio_that_cannot_be_read_is_refused(arguments, words):
    with pytest.raises(lazyalloc.LazyAllocError) as refusal:
        household(**arguments)
    assert words in str(refusal.value)


@pytest.mark.parametrize(
    ("asked", "words"),
    [
        ({"amount": 2500.0}, "amount is the float"),
        ({"amount": "2500"}, "amount is the str"),
        ({"amount": True}, "amount is the bool"),
        ({"amount": Decimal("NaN")}, "not a finite number"),
        ({"amount": 10**5000}, "out of range"),
        ({"amount": Decimal("0.001")}, "finer than 0.01 USD"),
        ({"amount": -(10**7)}, "is available"),
        ({"amount": 5, "into": {"Assets:Pension": 5}}, "has its own amount"),
        ({"amount": 5, "into": "Assets:Kids"}, 'No holding of "retirement"'),
        ({"into": {"Assets": 5, "Assets:Pension": 5}}, 'into: "Assets:Pension" lies inside'),
        ({"into": {"Assets:Pension": None}}, 'into["Assets:Pension"] is the NoneType'),
        ({"rebalance": "no"}, "True or False"),
        ({"rebalance": True, "to_band": True}, "Choose one"),
        ({"amount": 5, "transfer": True}, "Only a rebalancing"),
        ({"amount": 5, "max_orders": 0}, "1 or more"),
        ({"rebalance": True, "max_gain": -1}, "max_gain: A cap on gains cannot be negative"),
        ({"target": {"Assets:Taxable:VTI": 101}}, "from 0 to 100"),
        ({"target": {"Assets:Taxable:VTI": 99}}, "Make them add up to 100"),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_a_request_with_no_plan_is_refused_and_the_error_can_be_pickled(asked, words):
    with pytest.raises(lazyalloc.LazyAllocError) as refusal:
        household().plan(**asked)
    assert words in str(pickle.loads(pickle.dumps(refusal.value)))


def test_the_api_and_the_command_as_a_function_leave_the_process_as_it_is(write):
    script = """
import gc, sys
from beancount import loader
from click.testing import CliRunner
def state():
    ours = [finder for finder in sys.meta_path if type(finder).__module__.startswith("beancount_")]
    return gc.isenabled(), gc.get_freeze_count(), list(sys.path), ours, sys.stdout.encoding
before = state()
import beancount_lazyalloc
assert "beancount_lazyalloc.api" not in sys.modules
entries, _, options = loader.load_file(sys.argv[1])
assert beancount_lazyalloc.read_portfolio(entries, options).plan(500).entry
from beancount_lazyalloc.cli import main
assert CliRunner().invoke(main, [sys.argv[1], "500"]).exit_code == 0
print(state() == before, "beanquery" in sys.modules)
"""
    text = 'option "insert_pythonpath" "TRUE"\n' + worked().replace('plugin "', '; "')
    done = run("python", "-c", script, write(text), env={"PYTHONIOENCODING": "ascii"})
    assert done.stdout == "True False\n", done.stderr
