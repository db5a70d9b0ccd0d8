import datetime
import os
import pickle
import pty
import subprocess
import sys
from decimal import Decimal

import beanquery
import pytest
from beancount import loader

from .ledgers import connect, plan, three_funds, two_funds, worked
from .programs import BIN, run

WORKED = worked()
INVEST = "SELECT account, lazyalloc(account, 2500) AS amount FROM #lazyalloc"
OVERDRAW = "SELECT lazyalloc(account, -99999) FROM #lazyalloc"


def rows(query, text=WORKED):
    return [tuple(map(str, row)) for row in connect(text).execute(query).fetchall()]


def test_the_table():
    cursor = connect(WORKED).execute("SELECT * FROM #lazyalloc")
    assert [column.name for column in cursor.description] == [
        *("portfolio", "account", "value", "target", "actual", "drift", "class", "outside_band")
    ]
    assert list(map(str, cursor.fetchall()[2])) == [
        *("default", "Assets:Fund:CCC", "3500.00 USD", "15.00", "21.21", "6.21", "None", "True")
    ]


def test_amounts_and_units_for_an_integer_and_a_decimal():
    query = "SELECT lazyalloc(account, 2500), lazyalloc_units(account, -2500.00) FROM #lazyalloc"
    assert rows(query) == [
        ("1029.41 USD", "-11.4286 AAA"),
        ("1470.59 USD", "0 BBB"),
        ("0.00 USD", "-19.3877 CCC"),
    ]


def test_the_functions_work_on_any_table_and_give_null_for_no_holding():
    query = "SELECT DISTINCT account, lazyalloc(account, 100) WHERE account ~ 'Bank|BBB'"
    assert sorted(rows(query)) == [("Assets:Bank", "None"), ("Assets:Fund:BBB", "100.00 USD")]
    assert rows("SELECT lazyalloc('Assets:Fund', 100) FROM #") == [("None",)]


def test_a_date_sets_the_holdings_and_prices():
    assert rows("SELECT lazyalloc('Assets:Fund:AAA', 100, 2020-06-01) FROM #", SAVED) == [
        ("60.00 USD",)
    ]
    assert rows("SELECT lazyalloc('Assets:Fund:AAA', 100) FROM #", SAVED) == [("100.00 USD",)]


SAVED = two_funds("2020-01-01 price AAA 1 USD\n2020-01-01 price BBB 1 USD")


def test_each_account_gets_its_own_portfolios_plan():
    kids = '2020-01-01 open Assets:Kids\n  lazyalloc-portfolio: "kids"\n  target-allocation: 100'
    query = "SELECT portfolio, sum(number(lazyalloc(account, 70))) FROM #lazyalloc GROUP BY 1"
    assert rows(query, two_funds(kids)) == [("default", "70.00"), ("kids", "70.00")]


def test_the_query_gives_the_commands_plan_in_whole_shares():
    text = three_funds("lazyalloc-step: 1", "lazyalloc-fee: 4.95")
    query = "SELECT number(lazyalloc(account, 1500, 2024-06-03)) FROM #lazyalloc"
    assert rows(query, text) == [(str(row.amount),) for row in plan(text, 1500).holdings]


def test_notes_tell_of_old_prices_and_of_the_ledgers_errors():
    text = WORKED + "2024-01-01 balance Assets:Bank 1 USD\n"
    [(notes,)] = rows("SELECT DISTINCT lazyalloc_notes(account, 0) FROM #lazyalloc", text)
    assert "days old" in notes
    assert "The ledger has an error" in notes


def test_the_plan_is_computed_once_a_query():
    calls = []

    def count(frame, event, _):
        if event == "call" and frame.f_code.co_name == "find_orders":
            calls.append(frame)

    connection = connect(WORKED)
    sys.setprofile(count)
    try:
        query = "SELECT lazyalloc(account, 2500), lazyalloc_units(account, 2500.0)"
        found = connection.execute(query).fetchall()
    finally:
        sys.setprofile(None)
    assert (len(found), len(calls)) == (6, 1)


@pytest.mark.parametrize(
    ("query", "text", "words"),
    [
        (OVERDRAW, WORKED, "16,500.00 USD is available"),
        ("SELECT lazyalloc(account, 0.001)", WORKED, "finer than"),
        ("SELECT * FROM #lazyalloc", WORKED.replace(": 55", ": 40"), "add up to 85"),
        (INVEST, WORKED.replace("target-allocation", "was"), "has no targets"),
    ],
)
def test_a_request_with_no_plan_is_a_query_error(query, text, words):
    with pytest.raises(beanquery.ProgrammingError) as refusal:
        rows(query, text)
    assert words in str(refusal.value)


def test_units_of_several_commodities_are_refused_and_not_cut_short():
    cash = '2022-01-04 * "In"\n  Assets:Fund:AAA  25.00 USD\n  Assets:Bank'
    with pytest.raises(beanquery.ProgrammingError, match=r"-25\.00 USD and -\S+ AAA"):
        rows("SELECT lazyalloc_units(account, -1000) FROM #lazyalloc", two_funds(cash))


def test_bean_query_does_not_round_to_the_ledgers_places(write):
    path = write(WORKED.replace(".00", ""))
    query = "SELECT lazyalloc(account, 2500), lazyalloc_units(account, 2500) FROM #lazyalloc"
    assert run("bean-query", path, query).stdout.splitlines()[2].split() == [
        *("1029.41", "USD", "10.2941", "AAA")
    ]


def test_bean_query_reports_a_refusal_without_a_traceback(write):
    done = run("bean-query", write(WORKED), OVERDRAW)
    assert done.returncode == 1
    assert done.stderr.startswith("Error: 99,999.00 USD is more than")


def test_the_interactive_shell_answers_refuses_and_reloads(write, tmp_path):
    ours, theirs = pty.openpty()
    os.write(ours, f"{OVERDRAW}\n{INVEST}\n.reload\n{INVEST}\n.exit\n".encode())
    done = subprocess.run(
        [BIN / "bean-query", write(WORKED)],
        stdin=theirs,
        capture_output=True,
        text=True,
        env={**os.environ, "HOME": str(tmp_path), "PAGER": "cat"},
        timeout=60,
    )
    os.close(ours)
    os.close(theirs)
    assert done.stdout.count("1029.41 USD") == 2
    assert "16,500.00 USD is available" in done.stderr
    assert "Traceback" not in done.stderr


def test_bean_query_answers_from_beancounts_cache(write, tmp_path):
    # Beancount caches a load only if it takes a second. This plugin also counts its runs.
    write(
        "import pathlib, time\n"
        "__plugins__ = ['wait']\n"
        "def wait(entries, options):\n"
        "    time.sleep(1.1)\n"
        "    with pathlib.Path(__file__).with_name('runs').open('a') as runs:\n"
        "        runs.write('x')\n"
        "    return entries, []\n",
        "slow_plugin.py",
    )
    path = write('option "insert_pythonpath" "TRUE"\nplugin "slow_plugin"\n' + WORKED)
    first, second = (run("bean-query", path, INVEST) for _ in range(2))
    assert (tmp_path / "runs").read_text() == "x"
    assert "1029.41 USD" in first.stdout
    assert second.stdout == first.stdout


def test_a_cache_holds_nothing_of_ours_but_a_name():
    mark = loader.load_string(WORKED)[2]["lazyalloc"]
    stored = b"cbeancount_lazyalloc.plugin\nMark\np0\n(tRp1\n."
    assert pickle.dumps(mark, 0) == stored
    assert type(pickle.loads(stored)) is type(mark)


def test_the_plugin_imports_neither_fava_nor_flask(write):
    script = (
        "import sys; from beancount import loader; loader.load_file(sys.argv[1]); "
        "print(sorted({'beancount_lazyalloc', 'fava', 'flask'} & set(sys.modules)))"
    )
    assert run("python", "-c", script, write(WORKED)).stdout == "['beancount_lazyalloc']\n"


def test_beanquery_is_not_imported_by_a_load_and_may_be_imported_after_it(write):
    script = (
        "import sys; from beancount import loader; e, _, o = loader.load_file(sys.argv[1]); "
        "assert 'beanquery' not in sys.modules; from beanquery.query import run_query; "
        f"print(run_query(e, o, {INVEST!r})[1][0][1])"
    )
    assert run("python", "-c", script, write(WORKED)).stdout == "1029.41 USD\n"


def test_parameters_can_be_bound():
    query = "SELECT number(lazyalloc('Assets:Fund:BBB', %s, %s)) FROM #"
    cursor = connect(WORKED).execute(query, (Decimal("2500"), datetime.date(2024, 6, 3)))
    assert cursor.fetchall() == [(Decimal("1470.59"),)]


@pytest.mark.parametrize(
    ("before", "after"), [("import beanquery", "pass"), ("pass", "import beanquery")]
)
def test_no_import_finder_stays_and_the_collector_is_left_alone(write, before, after):
    script = (
        f"import gc, sys; from beancount import loader; {before}; "
        f"loader.load_file(sys.argv[1]); {after}; "
        "print([f for f in sys.meta_path if 'lazyalloc.plugin' in repr(f)], gc.isenabled(), "
        "gc.get_freeze_count())"
    )
    assert run("python", "-c", script, write(WORKED)).stdout == "[] True 0\n"


def test_a_wrongly_stated_sale_fee_stops_only_the_queries_that_sell():
    text = worked(bbb=["lazyalloc-sale-fee: 5 EUR"])
    connection, query = connect(text), "SELECT number(lazyalloc(account, {})) FROM #lazyalloc"
    assert sum(n for (n,) in connection.execute(query.format(2500)).fetchall()) == 2500
    with pytest.raises(beanquery.CompilationError, match="lazyalloc-sale-fee does not suit"):
        connection.execute(query.format(-2500)).fetchall()
