"""Levels, codes and fixes, and where the terminal puts each level."""

import ast
import json
import re

import pytest

from beancount_lazyalloc.booking.accounts import _ROLES
from beancount_lazyalloc.core.messages import LEVELS

from .ledgers import ACCOUNTS, PLUGIN, ROOT, codes, errors_in, plan, two_funds
from .programs import run

# A month on, the prices are old. Nothing names an account for the fee.
EVERY_LEVEL = two_funds(both=["lazyalloc-fee: 1"])
ASKED = ["5000", "--date", "2024-07-03", "--price", "AAA=101"]
NO_CURRENCY = PLUGIN + ACCOUNTS


def in_the_source():
    found = {("assumption", role.assumed_code) for role in _ROLES}
    found |= {("blocker", role.unknown_code) for role in _ROLES}
    for path in (*ROOT.glob("beancount_lazyalloc/**/*.py"), *ROOT.glob("fava_extension/*.py")):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            level = getattr(node.func, "id", None) if isinstance(node, ast.Call) else None
            if level in LEVELS and isinstance(node.args[0], ast.Constant):
                found.add((level, node.args[0].value))
    return found


def in_the_manual():
    found = set()
    for section in (ROOT / "docs/messages.md").read_text("utf-8").split("\n## ")[1:]:
        heading = section.partition("\n")[0].lower().removesuffix("s")
        for names, second in re.findall(r"(?m)^\| (`.*?) \| (.*?) \|", section):
            level = heading if heading in LEVELS else second
            found |= {(level, code) for code in re.findall("`(.*?)`", names)}
    return found


def test_the_manual_has_every_code_at_its_one_level():
    found = in_the_source()
    assert found == in_the_manual()
    assert len({code for _, code in found}) == len(found)


def test_json_has_the_messages_gravest_first_and_their_texts_as_notes(write):
    made = json.loads(run("bean-lazyalloc", write(EVERY_LEVEL), *ASKED, "-f", "json").stdout)
    assert [(message["level"], message["code"]) for message in made["messages"]] == [
        ("blocker", "no-fee-account"),
        ("warning", "old-price"),
        ("warning", "cash-short"),
        ("assumption", "assumed-cash-account"),
        ("hint", "quote-typed"),
    ]
    assert all(list(message) == ["level", "code", "text", "fix"] for message in made["messages"])
    assert made["notes"] == [message["text"] for message in made["messages"]]


def test_the_terminal_has_the_grave_above_the_orders_and_the_rest_at_the_end(write):
    shown = run("bean-lazyalloc", write(EVERY_LEVEL), *ASKED).stdout
    starts = re.findall(r"(?m)^(Blocked|Warning|Assumed|Hint|Order|Total)\b", shown)
    assert starts == ["Blocked", "Warning", "Warning", "Order", "Total", "Assumed", "Hint"]


@pytest.mark.parametrize(
    "text",
    [EVERY_LEVEL, two_funds("2024-08-01 balance Assets:Bank -1800.00 USD")],
    ids=["an unknown account", "the trial"],
)
def test_a_transaction_that_is_held_back_says_why_before_anything_else(write, text):
    done = run("bean-lazyalloc", write(text), *ASKED, "-f", "beancount")
    assert (done.returncode, done.stdout) == (0, "")
    assert done.stderr.startswith("Blocked: ")
    assert "\nWarning: " in done.stderr


@pytest.mark.parametrize(
    ("code", "text"),
    [
        ("no-plugin", two_funds().replace(PLUGIN, "")),
        ("assumed-currency", two_funds(head=NO_CURRENCY)),
        ("assumed-cash-account", two_funds()),
    ],
)
def test_a_fix_can_be_appended_and_settles_its_message(code, text):
    before = plan(text, 500)
    [fix] = [message.fix for message in before.messages if message.code == code]
    assert errors_in(text.rstrip() + fix) == []
    after = plan(text.rstrip() + fix, 500)
    assert code not in codes(after)
    assert after.entry
    assert [order.amount for order in after.orders] == [order.amount for order in before.orders]
