"""Seeded pending plans that their owner has edited in ordinary ways, and checks on confirming one.

The checks read the ledger before and after with Beancount alone.
"""

import random
import re
from collections import defaultdict
from decimal import Decimal

from beancount import loader
from beancount.core import convert, data

from ..booking.varied import PLACES, Varied
from ..ledgers import errors_in, plans

OPENS = "".join(
    f"2019-01-01 open {name}\n" for name in ("Income:Interest", "Expenses:Stamp", "Assets:Wallet")
)
_POSTING = re.compile(r"  (\S+) +(-?[\d.]+) (\S+)(.*)")


def drawn(seed):
    """A ledger's text up to the plan, and the plan's lines as edited; None if there is no plan."""
    rng = random.Random(f"pending{seed}")
    varied = Varied(rng)
    text = varied.text + OPENS
    [before] = plans(text)
    unit = Decimal(1).scaleb(-PLACES[varied.home])
    amount = (before.total.value * Decimal(rng.choice([0.3, 0.05, -0.2]))).quantize(unit)
    [made] = plans(
        text, f"{amount:f}" + "0" * (unit == Decimal("0.001")), rebalance=rng.random() < 0.3
    )
    if not made.entry:
        return None
    lines = made.entry.splitlines()
    for edit in rng.sample(EDITS, rng.randint(0, 4)):
        tried = edit(rng, list(lines), varied.home)
        lines = lines if errors_in("\n".join([text, *tried, ""])) else tried
    return rng, f"{text}\n", lines


def _postings(lines, pattern=""):
    return [k for k, line in enumerate(lines) if _POSTING.match(line) and re.search(pattern, line)]


def _changing(pattern, change):
    def edit(rng, lines, home):
        for k in rng.sample(own := _postings(lines, pattern), min(len(own), 1)):
            lines[k : k + 1] = change(lines[k]).split("\n")
        return lines

    return edit


def _adding(*more):
    def edit(rng, lines, home):
        return [*lines, *(f"  {line.format(home=home)}" for line in more)]

    return edit


def _split(line):
    account, units, fund, rest = _POSTING.match(line).groups()
    half = (Decimal(units) / 2).quantize(Decimal(units))
    return (
        f"  {account}  {half:f} {fund}{rest}\n  {account}  {Decimal(units) - half:f} {fund}{rest}"
    )


EDITS = [
    lambda rng, lines, home: [lines[0], "  #payday ^order-17", '  broker: "A; b"', *lines[1:]],
    lambda rng, lines, home: [lines[0].replace("! ", '! "Broker" ') + " ; asked", *lines[1:]],
    lambda rng, lines, home: [re.sub(r"(?<=\S)  +", "\t", line) for line in lines],
    _changing("", lambda line: f"{line}  ; mine, 12 USD"),
    _changing("", lambda line: f'{line}\n    ticket: "7"'),
    _changing("", lambda line: f"  ; a thought\n{line}"),
    _changing("", lambda line: f"  ! {line[2:]}"),
    _changing(r" \d\S* F\S* \{[^,}]*\}$", lambda line: line[:-1] + ', 2024-06-01, "mine"}'),
    _changing(r" \d\S* F\S* \{[^,}]*\}$", _split),
    _changing(r"Assets:\S+ +-?\d+\.\d\d [A-Z]{3}$", _split),
    _changing("Income:Gains", lambda line: line.replace("Income:Gains", "Income:More")),
    _changing(r"Income:[GM]\w+ +\S+ \w+$", lambda line: "  " + line.split()[0]),
    _adding("Income:Interest  -7 {home}", "Assets:Wallet  7 {home}"),
    _adding("Expenses:Stamp  3 {home}", "Equity:Opening  -3 {home}"),
]


def fills(rng, fields):
    """Some of the units and prices, a little off the plan's."""
    typed = {}
    for name, planned in fields.items():
        number = Decimal(planned)
        if name.startswith(("units", "price", "rate")) and rng.random() < 0.5:
            factor = rng.uniform(0.9, 1) if name.startswith("units") else rng.uniform(0.97, 1.03)
            if other := (number * Decimal(factor)).quantize(number):
                typed[name] = f"{other:f}"
    return typed


def check(head, lines, after, typed, fields):
    """Only numbers have changed; those typed are there as typed; and the rest follows from them."""
    assert after.startswith(head)
    assert errors_in(after) == [], errors_in(after)
    old, new = (_entry(text) for text in ("\n".join([head, *lines, ""]), after))
    kept = iter(map(_shape, after.removeprefix(head).splitlines()))
    for line in [lines[0].replace("!", "*", 1), *lines[1:]]:
        # A posting goes if nothing is left of it, unless its owner has written on it.
        if not _POSTING.match(line.replace("! ", "").replace("\t", " ")) or "; mine" in line:
            assert _shape(line) in kept, line
    for account in ("Income:Interest", "Expenses:Stamp", "Assets:Wallet", "Equity:Opening"):
        assert _moved(old, account) == _moved(new, account)
    assert _moved(old, "Expenses:Fees") == _moved(new, "Expenses:Fees") or "; rounding" in after
    assert _lots(new) <= _lots(old)

    prices = {(p.price or p.cost).number for p in new.postings if p.price or p.cost}
    wanted = {name: Decimal(text) for name, text in (fields | typed).items()}
    changed = {name: wanted[name] for name in typed if wanted[name] != Decimal(fields[name])}
    assert {n for name, n in changed.items() if name.startswith("price")} <= prices
    units = sum(
        abs(p.units.number)
        for p in new.postings
        if p.account.startswith(("Assets:H", "Assets:Left"))
    )
    assert units == sum(n for name, n in wanted.items() if name.startswith("units"))
    _check_gains(new)


def _check_gains(entry):
    left = defaultdict(Decimal)
    for posting in entry.postings:
        if posting.cost and posting.price:
            gain = posting.units.number * (posting.cost.number - posting.price.number)
            left[posting.cost.currency] += gain
        elif posting.account in ("Income:Gains", "Income:More"):
            left[convert.get_weight(posting).currency] += convert.get_weight(posting).number
    for code, miss in left.items():
        assert abs(miss) <= Decimal(len(entry.postings)).scaleb(-PLACES[code]), code


def _entry(text):
    [entry] = [e for e in data.filter_txns(loader.load_string(text)[0]) if "Lazy" in e.narration]
    return entry


def _shape(line):
    return re.sub(r"\s*(@@?)?\s*-?\d[\d.]*(?= [A-Z])", " N", line)


def _moved(entry, account):
    return [posting.units for posting in entry.postings if posting.account == account]


def _lots(entry):
    return {(p.account, p.cost) for p in entry.postings if p.cost and p.units.number < 0}
