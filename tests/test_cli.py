import json
import re
from decimal import Decimal

import pytest

from .ledgers import PLUGIN, ROOT, worked
from .programs import run

WORKED = worked()


@pytest.fixture
def command(write):
    def call(*args, text=WORKED, **options):
        done = run("bean-lazyalloc", write(text), "--date", "2024-06-03", *args, **options)
        assert "Traceback" not in done.stderr
        return done

    return call


def test_json_has_decimal_strings_that_add_up(command):
    made = json.loads(command("2500", "--format", "json").stdout)
    assert (
        made.items()
        >= {
            "portfolio": "default",
            "date": "2024-06-03",
            "currency": "USD",
            "contribution": "2500.00",
            "fees": "0.00",
            "leftover": "0.00",
            "to_balance": "6833.34",
        }.items()
    )
    assert (
        made["holdings"][0].items()
        >= {
            "account": "Assets:Fund:AAA",
            "value": "9000.00",
            "target": "55.00",
            "actual": "54.55",
            "amount": "1029.41",
            "after": "52.79",
        }.items()
    )
    assert (
        made["orders"][0].items()
        >= {
            "account": "Assets:Fund:AAA",
            "commodity": "AAA",
            "units": "10.2941",
            "price": "100.00",
            "amount": "1029.41",
        }.items()
    )
    assert sum(Decimal(holding["amount"]) for holding in made["holdings"]) == 2500
    assert made["entry"].startswith('2024-06-03 ! "')


def test_json_lists_several_portfolios():
    done = run("bean-lazyalloc", ROOT / "docs/household.beancount", "--format", "json")
    kids, retirement = json.loads(done.stdout)["portfolios"]
    assert [group["account"] for group in kids["groups"]] == ["Assets:Kids:Stocks"]
    assert [each["outside_band"] for each in retirement["classes"]] == [True, True, False]
    assert kids["entry"] is None


@pytest.mark.parametrize("args", [["-2500"], ["-2,500.00 usd"], ["--", "-2500"], ["−$2,500"]])
def test_a_negative_amount_needs_no_dashes_before_it(command, args):
    assert command(*args).stdout.startswith("Withdraw 2,500.00 USD on 2024-06-03\n")


def test_the_transaction_alone_can_be_appended_and_notes_go_to_standard_error(command, write):
    done = command("-2500", "--format", "beancount")
    assert done.stderr.startswith("Assumed: ")
    checked = run("bean-check", write(WORKED.rstrip() + done.stdout, "after.beancount"))
    assert (checked.returncode, checked.stderr) == (0, "")
    assert "Income:Gains" in done.stdout


def test_with_no_amount_it_shows_the_drift_and_the_amounts_to_balance(command):
    shown = command().stdout
    assert "CCC       3,500.00   21.21%   15.00%  +6.21  over" in shown
    assert "contribute 6,833.34 USD" in shown
    assert "withdraw 3,166.67 USD" in shown


def test_names_in_any_script_line_up_whatever_the_terminal(command):
    text = WORKED.replace("Fund:AAA", "Fund:A債券")
    shown = command(text=text, env={"PYTHONIOENCODING": "ascii"}).stdout
    assert "A債券     9,000.00" in shown
    assert "BBB       4,000.00" in shown


@pytest.mark.parametrize(
    ("args", "status", "words"),
    [
        (["-99999"], 1, "16,500.00 USD is available"),
        (["100", "--portfolio", "kids"], 1, '--portfolio: There is no portfolio "kids"'),
        (["2.500"], 2, '"2.500" is ambiguous'),
        ([""], 2, "It is empty"),
        (["100", "--date", "2024-02-30"], 2, "is not a date"),
        (["100", "--max-orders", "-1"], 2, '"-1" is not a number of orders'),
        (["100", "--price", "AAA"], 2, "is not a quote"),
        (["100", "--colour"], 2, "No such option"),
        (["--format", "beancount"], 2, "Give an AMOUNT"),
    ],
)
def test_errors_go_to_standard_error_with_their_status(command, args, status, words):
    done = command(*args)
    assert (done.returncode, done.stdout) == (status, "")
    assert words in done.stderr


def test_a_missing_file(tmp_path):
    done = run("bean-lazyalloc", tmp_path / "none.beancount", "100")
    assert done.returncode == 2
    assert "does not exist" in done.stderr


def test_a_ledger_with_no_targets_gets_lines_that_can_be_pasted_as_they_are(command):
    text = re.sub(r'  target-allocation.*\n|plugin ".*\n', "", WORKED)
    done = command("100", text=text)
    assert done.returncode == 1
    lines = done.stderr.partition("\n\n")[2]
    assert lines.startswith(f'{PLUGIN}2024-06-03 custom "fava-extension" "fava_lazyalloc"\n')
    made = json.loads(command("100", "-f", "json", text=text + lines).stdout)
    assert [row["target"] for row in made["holdings"]] == ["55.00", "24.00", "21.00"]
    assert made["checked"]


def test_a_plan_from_a_ledger_with_errors_says_so(command):
    done = command("100", text=WORKED + "2024-01-01 balance Assets:Bank 1 USD\n")
    assert done.returncode == 0
    assert "Warning: The ledger has an error" in done.stdout


def test_a_refusal_names_a_line_that_beancount_could_not_parse(command):
    text = WORKED.replace("target-allocation:", "target-allocation", 1)
    done = command("100", text=text)
    assert done.returncode == 1
    assert "add up to" in done.stderr
    assert "Run bean-check, and start at" in done.stderr


@pytest.mark.parametrize("content", [b"", b"\x00\xff\xfe" * 50])
def test_a_file_that_is_no_ledger_gets_a_plain_message(command, content):
    done = command("100", text=content)
    assert done.returncode == 1
    assert done.stderr.startswith("Error: ")


@pytest.mark.parametrize(
    ("content", "status", "words"),
    [
        (f"; Mine\n{WORKED}".encode("utf-8-sig"), 0, "begins with a byte order mark"),
        (WORKED.encode("utf-16"), 1, "is in UTF-16"),
        (f"; Mine\n{WORKED}".replace("\n", "\r"), 1, "ends its lines with CR alone"),
    ],
    ids=["bom", "utf-16", "cr"],
)
def test_a_file_that_beancount_misreads_is_named_with_the_cause(command, content, status, words):
    done = command("100", text=content)
    assert done.returncode == status
    assert f"which {words}. Save it as UTF-8" in " ".join((done.stdout + done.stderr).split())


def test_setup_prints_lines_to_append_once(command):
    text = re.sub(r'  target-allocation.*\n|plugin ".*\n', "", WORKED)
    done = command("--setup", text=text.rstrip())
    assert (done.returncode, done.stderr) == (0, "")
    made = json.loads(command("100", "-f", "json", text=text.rstrip() + done.stdout).stdout)
    assert (made["checked"], [m["level"] for m in made["messages"]]) == (True, ["warning"])
    again = command("--setup", text=text + done.stdout)
    assert (again.returncode, again.stdout) == (0, "")
    assert "nothing to add" in again.stderr


@pytest.mark.parametrize("more", [["100"], ["--rebalance"], ["-f", "json"], ["--history"]])
def test_setup_refuses_what_it_would_pass_over(command, more):
    done = command("--setup", *more)
    assert (done.returncode, done.stdout) == (2, "")
    assert "Leave " in done.stderr
