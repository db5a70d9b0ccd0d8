"""Ledgers with a history of trades, and the promises that a setup keeps on any ledger."""

import re
from decimal import Decimal

from beancount_lazyalloc import LazyAllocError
from beancount_lazyalloc.ledger.ledger import Ledger
from beancount_lazyalloc.ledger.setup.setup import Setup
from beancount_lazyalloc.request import Selection

from ..ledgers import HEAD, TODAY, entry, errors_in, ledger, load_text, opened, plans

ASKED = [{"amount": 1000}, {"amount": -100}, {"rebalance": True}]


def setup_of(text):
    load = load_text(text)
    return Setup(Ledger(load.entries, load.options, load.errors), Selection(TODAY))


def lines_for(text):
    return setup_of(text).text()


def settings_in(lines):
    """Each directive's account with its keys, which lose their prefix."""
    found = re.findall(r'(?m)^\d\S+ custom "lazyalloc-settings" (\S+)\n((?:  .*\n)*)', lines)
    return {name: dict(re.findall(r"(?m)^  lazyalloc-(\S+): (.*)", keys)) for name, keys in found}


def questions_in(lines):
    return re.findall(r'(?m)^;\S+ custom "lazyalloc-settings" (\S+)\n;  lazyalloc-(\S+):', lines)


def tried(text, **asked):
    try:
        return plans(text, **asked)
    except LazyAllocError:
        return []


def set_up(text):
    """The lines, checked: they load, change no value, leave no assumption, and come once."""
    lines = lines_for(text)
    after = text.rstrip() + lines
    assert errors_in(after) == errors_in(text)
    assert not re.search(r"(?m)^[^;\n]", lines_for(after))
    if before := tried(text):
        assert [made.value for made in plans(after)] == [made.value for made in before]
    for name in (made.portfolio for made in plans(after)):
        for asked in ASKED:
            for made in tried(text, portfolio=name, **asked):
                for message in (m for m in made.messages if m.level == "assumption"):
                    assert set(message.fix.split("\n")) <= set(lines.split("\n"))
            for made in tried(after, portfolio=name, **asked):
                assert [m.text for m in made.messages if m.level == "assumption"] == []
    return lines


def trade(month, units, *charges, account="Assets:Broker:AAA", price="50.00"):
    """A purchase in a month of 2023, or with a minus a sale. A charge is a number, or a posting."""
    fund = account.rpartition(":")[2]
    lot = f"{{{price} USD}}" if Decimal(units) > 0 else f"{{}} @ {price} USD"
    paid = [c if " " in c else f"Expenses:Fees {c} USD" for c in charges]
    return entry(f"2023-{month:02}-05", f"{account} {units} {fund} {lot}", *paid, "Assets:Bank")


def history(*parts, head=HEAD):
    """Two funds at one broker, at 50 each."""
    return ledger(
        '2020-01-01 open Assets:Broker:AAA AAA "FIFO"\n  target-allocation: 60',
        '2020-01-01 open Assets:Broker:BBB BBB "FIFO"\n  target-allocation: 40',
        opened("Expenses:StampDuty", "Expenses:Steuer"),
        *parts,
        "2024-06-03 price AAA 50.00 USD\n2024-06-03 price BBB 50.00 USD",
        head=head,
    )
