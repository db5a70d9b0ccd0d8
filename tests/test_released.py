"""What the first release offered. Programs and ledgers count on all of it."""

import json
import pickle
import re
from fractions import Fraction

import pytest
from beancount import loader

import beancount_lazyalloc

from .ledgers import ROOT, connect, errors_in
from .page.steps import PAGE, get_plan
from .programs import fava, fetch, run

# Every key and directive of format version 1.
LEDGER = """
option "operating_currency" "USD"
plugin "beancount_lazyalloc" "{'cash': 'Assets:Bank', 'gains': 'Income:Gains', 'band': '5/25'}"
2020-01-01 custom "fava-extension" "fava_lazyalloc"
2020-01-01 open Assets:Bank
2020-01-01 open Income:Gains
2020-01-01 open Expenses:Fees
2020-01-01 open Assets:P
  target-allocation: "100%"
  lazyalloc-portfolio: "mine"
  lazyalloc-currency: USD
  lazyalloc-cash: Assets:Bank
  lazyalloc-gains: Income:Gains
  lazyalloc-fee-account: Expenses:Fees
2020-01-01 open Assets:P:A
  target-allocation: 0.5
  lazyalloc-buy: AAA
  lazyalloc-step: 1
  lazyalloc-fee: 1 USD
  lazyalloc-min-trade: 50
  lazyalloc-lots: "hifo"
  lazyalloc-class: "stocks"
2020-01-01 open Assets:P:B BBB
  target-allocation: 1/2
  lazyalloc-trade: "both"
  lazyalloc-band: "3/20"
2023-01-01 custom "lazyalloc-target" Assets:P:A 60
2023-01-01 custom "lazyalloc-target" Assets:P:B 40
2021-01-04 * "Buy"
  Assets:P:A  10 AAA {90.00 USD}
  Assets:P:B  20 BBB {45.00 USD}
  Assets:Bank
2024-06-03 price AAA 100.00 USD
2024-06-03 price BBB 50.00 USD
"""
ROW = {"value", "target", "actual", "drift", "amount", "after"}
ASKED = "amount=401&date=2024-06-03&portfolio=mine&into=Assets:P&price=BBB=50&max-orders=2"


def test_allocate():
    assert "allocate" in beancount_lazyalloc.__all__
    found = beancount_lazyalloc.allocate(values=[100, 200], targets=[50, 50], contribution=110)
    assert found == [Fraction(105), Fraction(5)]


def test_the_ledgers_keys_the_options_and_the_json_keys(write):
    assert errors_in(LEDGER) == []
    options = ["--date", "2024-06-03", "--portfolio", "mine", "--into", "Assets:P", "--rebalance"]
    options += ["--price", "BBB=50", "--max-orders", "2", "--use-cash", "--format", "json"]
    made = json.loads(run("bean-lazyalloc", write(LEDGER), "1801", *options).stdout)
    keys = "portfolio date currency value contribution fees leftover to_balance holdings groups"
    assert made.keys() >= {
        *keys.split(),
        "to_balance_withdrawal",
        "classes",
        "orders",
        "gain",
        "entry",
        "notes",
    }
    assert made["holdings"][0].keys() >= {*ROW, "account", "outside_band", "class"}
    assert made["groups"][0].keys() >= {*ROW, "account"}
    assert made["classes"][0].keys() >= {*ROW, "class", "outside_band"}
    assert made["gain"] == {"short_term": "0.00", "long_term": "20.00", "total": "20.00"}
    assert (
        made["orders"][0].items()
        >= {
            "account": "Assets:P:A",
            "commodity": "AAA",
            "units": "2",
            "price": "100.00",
            "amount": "200.00",
            "fee": "1.00",
            "quote": {"number": "100.00", "currency": "USD"},
            "gain": None,
        }.items()
    )


@pytest.mark.parametrize(
    ("args", "status"),
    [
        ([], 0),
        (["5", "--format", "text", "--into", "Assets:P:A", "--into", "Assets:P:B"], 0),
        (["-100", "--format", "beancount"], 0),
        (["--version"], 0),
        (["-h"], 0),
        (["-9999"], 1),
        (["lots"], 2),
    ],
)
def test_the_exit_statuses(write, args, status):
    assert run("bean-lazyalloc", write(LEDGER), *args).returncode == status


def test_the_queries():
    functions = [f"{name}(account, 401, 2024-06-03)" for name in ("lazyalloc", "lazyalloc_units")]
    connection = connect(LEDGER)
    assert list(map(str, connection.execute("SELECT * FROM #lazyalloc").fetchone())) == [
        *("mine", "Assets:P:A", "1000.00 USD", "60.00", "50.00", "-10.00", "stocks", "True")
    ]
    query = f"SELECT {', '.join(functions)}, lazyalloc_notes(account, 401.0) FROM #lazyalloc"
    amount, units, notes = connection.execute(query).fetchone()
    assert (str(amount), str(units), "days old" in notes) == ("400.00 USD", "4 AAA", True)


def test_the_pages_url(write):
    with fava(write('option "title" "Old"\n' + LEDGER)) as root:
        url = f"{root}/old/{PAGE}"
        assert b"Buy 4 AAA" in fetch(f"{url}?{ASKED}&rebalance=0&use-cash=0").read()
        update = get_plan(url, f"{ASKED}&withdraw=1")
        assert update.keys() >= {"html", "beside", "currency"}
        assert re.search(r"Withdraw 401\.00 USD", update["html"])


class ReleasedMark:
    """Pickles as the first release's mark did."""

    def __reduce__(self):
        return pickle.loads, (b"cbeancount_lazyalloc.plugin\nMark\np0\n(tRp1\n.",)


def test_a_cache_with_the_first_releases_mark_answers_queries(write, tmp_path):
    path = write((ROOT / "example.beancount").read_text("utf-8"))
    entries, errors, options = loader.load_file(str(path))
    # A price that only the cache has shows that the cache is what answers.
    last = max(k for k, entry in enumerate(entries) if getattr(entry, "currency", "") == "BND")
    entries[last] = entries[last]._replace(
        amount=entries[last].amount._replace(number=entries[last].amount.number * 2)
    )
    cache = pickle.dumps((entries, errors, {**options, "lazyalloc": ReleasedMark()}))
    (tmp_path / f".{path.name}.picklecache").write_bytes(cache)
    assert "9330.30 USD" in run("bean-query", path, ".run drift").stdout
