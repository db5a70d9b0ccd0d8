"""The transaction is tried by Beancount itself."""

import json
import random
from decimal import Decimal

import pytest
from beancount import loader

from beancount_lazyalloc import read_portfolio
from beancount_lazyalloc.files.load import Load, load_with
from beancount_lazyalloc.plan import with_trial

from ..booking.varied import PLACES, Varied
from ..ledgers import (
    ACCOUNTS,
    PLUGIN,
    TODAY,
    booked,
    codes,
    ledger,
    noted,
    plan,
    postings,
    two_funds,
    values,
)
from ..programs import run

STOCK = ["auto_accounts", "check_average_cost", "check_closing", "close_tree", "coherent_cost"]
STOCK += [
    "implicit_prices",
    "leafonly",
    "noduplicates",
    "onecommodity",
    "sellgains",
    "unique_prices",
]


def plugin(name):
    return f'plugin "beancount.plugins.{name}"\n'


def test_a_second_equal_transaction_is_held_back_under_noduplicates():
    text = two_funds(plugin("noduplicates"), bbb=['lazyalloc-trade: "none"'])
    made = plan(f"{text}\n{booked(text, 100).entry}", 100)
    assert (made.entry, made.checked, len(made.orders)) == (None, False, 1)
    assert noted(made, "trial-failed", "in the new entry", "Duplicate entry", "Confirm or remove")


def test_an_assertion_that_tolerates_the_payment_is_no_obstacle():
    assert booked(two_funds("2024-06-04 balance Assets:Bank -1800.00 ~ 500 USD"), 100).checked


def test_a_pad_that_absorbs_the_payment_gets_a_note_and_one_that_breaks_its_source_holds_it_back():
    pad = "2024-06-01 pad Assets:Bank Equity:Opening\n2024-07-01 balance Assets:Bank 200.00 USD"
    assert noted(plan(two_funds(pad), 500, books=False), "pad-absorbs", "<string>:")
    made = plan(two_funds(pad, "2024-07-02 balance Equity:Opening -2000.00 USD"), 500)
    assert made.entry is None
    assert noted(made, "trial-failed", "Balance failed for 'Equity:Opening'")


def test_a_later_sale_gets_a_note_only_where_its_lots_change():
    def later(lot):
        more = '2022-01-04 * "Buy"\n  Assets:Fund:AAA 5 AAA {70.00 USD}\n  Assets:Bank'
        sale = (
            f'2025-01-04 * "Sell"\n  Assets:Fund:AAA -1 AAA {lot}\n  Assets:Bank 99 USD\n'
            "  Income:Gains"
        )
        return two_funds(more, sale).replace("open Assets:Fund:AAA", 'open Assets:Fund:AAA "LIFO"')

    assert noted(plan(later("{}"), 5000, books=False), "later-sale-changes", "<string>:")
    assert not noted(plan(later("{70.00 USD}"), 5000), "later-sale-changes")


def test_the_command_tries_includes_and_plugins_and_writes_nothing(write, tmp_path):
    write(
        "import time\nfrom beancount.ops.validation import ValidationError\n"
        "__plugins__ = ['picky']\n"
        "def picky(entries, options):\n"
        "    flagged = [e for e in entries if getattr(e, 'flag', '') == '!']\n"
        "    time.sleep(1.1 * len(flagged))\n"
        "    return entries, [ValidationError(e.meta, 'No flags here', e) for e in flagged]\n",
        "picky.py",
    )
    write(two_funds(head=""), "funds.beancount")
    head = (
        f'option "insert_pythonpath" "TRUE"\noption "operating_currency" "USD"\n{PLUGIN}{ACCOUNTS}'
    )
    path = write(f'{head}plugin "picky"\ninclude "f*.beancount"')
    before = {file.name: file.read_bytes() for file in tmp_path.iterdir()}

    def command(*args):
        done = run(
            "bean-lazyalloc", path, 100, "-f", "json", *args, env={"PYTHONDONTWRITEBYTECODE": "1"}
        )
        return json.loads(done.stdout)

    tried, skipped = command(), command("--no-check")
    assert (tried["entry"], tried["checked"], skipped["checked"]) == (None, False, False)
    assert tried["messages"][0]["code"] == "trial-failed"
    assert "No flags here" in tried["notes"][0]
    assert skipped["entry"]
    assert skipped["messages"][-1]["code"] == "not-tried"
    assert {file.name: file.read_bytes() for file in tmp_path.iterdir()} == before


def test_our_load_gives_what_beancounts_does(write):
    write(two_funds("2024-01-01 balance Assets:Bank 1 USD", head=""), "funds.beancount")
    path = str(write(f'{plugin("implicit_prices")}{PLUGIN}{ACCOUNTS}include "funds.beancount"\n'))
    (entries, errors, options), ours = loader.load_file(path), load_with(path, {})
    assert (ours.entries, ours.errors, ours.options["include"]) == (
        entries,
        errors,
        options["include"],
    )


def test_accounts_that_auto_accounts_opens_late_or_by_our_purchase():
    text = ledger(
        """
        2020-01-01 custom "lazyalloc-target" Assets:STK 50
        2020-01-01 custom "lazyalloc-target" Assets:NEW 50
        2021-02-01 * "Buy"
          Assets:STK 5 STK {100.00 USD}
          Assets:Cash
        2024-06-03 price STK 100.00 USD
        2024-06-03 price NEW 10.00 USD
        """,
        head=f'option "operating_currency" "USD"\n{PLUGIN}{plugin("auto_accounts")}',
    )
    first = booked(text, 300)
    assert values(booked(f"{text}\n{first.entry}", 100)) == {"NEW": "300.00", "STK": "500.00"}


def test_under_leafonly_a_first_purchase_goes_to_the_leaf_and_a_group_is_named_in_quotes():
    text = ledger(
        plugin("leafonly"),
        """
        2020-01-01 open Assets:Stocks
          lazyalloc-buy: VTI
          lazyalloc-cash: Assets:Bank
        2020-01-01 open Assets:Stocks:Fund
        2021-01-01 custom "lazyalloc-target" "Assets:Stocks" 100
        2024-06-03 price VTI 250.00 USD
        """,
    )
    made = booked(text, 1000)
    assert postings(made)[0] == "Assets:Stocks:Fund 4 VTI {250.00 USD}"
    assert not noted(made, "ledger-errors")


def drawn(rng):
    """A varied ledger with plugins, pads and assertions, and a file that it includes."""
    varied = Varied(rng)
    lines = [plugin(name) for name in rng.sample(STOCK, rng.randint(0, 3))]
    if rng.random() < 0.3:
        padded = rng.random() < 0.5
        lines += ["2024-05-01 pad Assets:Bank Equity:Opening\n"] * padded
        lines.append(f"2024-07-01 balance Assets:Bank {7 * padded} {varied.home}\n")
    first, _, rest = varied.text.partition("2019-01-01 open Assets:H1")
    return (
        varied,
        f'{"".join(lines)}{first}include "more.beancount"\n',
        f"2019-01-01 open Assets:H1{rest}",
    )


@pytest.mark.parametrize("batch", range(2))
def test_what_is_printed_loads_and_what_is_held_back_fails(batch, write):
    printed = held_back = 0
    for seed in range(batch * 50, batch * 50 + 50):
        rng = random.Random(f"trial{seed}")
        varied, text, more = drawn(rng)
        write(more, "more.beancount")
        load = Load(*loader.load_file(str(write(text))))
        portfolio = read_portfolio(load.entries, load.options, date=TODAY)
        before = portfolio.plan()
        unit = Decimal(1).scaleb(-PLACES[varied.home])
        amount = (before.total.value * Decimal(rng.choice([0.3, 0.05, -0.2]))).quantize(unit)
        made = portfolio.plan(amount, rebalance=rng.random() < 0.3)
        if not made.entry:
            continue
        checked = with_trial(made, load)
        after = Load(*loader.load_file(str(write(f"{text}\n{made.entry}"))))
        assert (len(after.errors) <= len(load.errors)) == bool(checked.entry), seed
        if checked.entry and "pad-absorbs" not in codes(checked):
            worth = read_portfolio(after.entries, after.options, date=TODAY).plan().value
            assert abs(worth - before.total.value - made.total.amount) <= 40 * unit
        printed, held_back = printed + bool(checked.entry), held_back + (not checked.entry)
    assert printed >= 20
    assert held_back >= 4
