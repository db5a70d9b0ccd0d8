"""Confirming the one pending plan of a ledger that is given as text."""

import re

from beancount_lazyalloc.files.edits import edited
from beancount_lazyalloc.ledger.ledger import Ledger
from beancount_lazyalloc.pending.reading import find_pending, read_pending
from beancount_lazyalloc.pending.review import review

from ..ledgers import ROOT, errors_in, load_text

EXAMPLE = (ROOT / "example.beancount").read_text("utf-8")
FEES = "2022-01-01 open Expenses:Fees\n"


def pending(*lines, ledger=EXAMPLE + FEES, date="2026-01-05"):
    """A ledger that ends in a plan with these lines."""
    return f'{ledger}\n{date} ! "Lazy allocation: plan"\n' + "".join(f"  {x}\n" for x in lines)


def plugin(name, config=""):
    return f'plugin "{name}" {config}\n'


def pending_in(text):
    """The ledger, and its pending plans."""
    load = load_text(text)
    ledger = Ledger(load.entries, load.options, load.errors)
    return ledger, find_pending(ledger, load.files)


def reviewed(text, **typed):
    """The review, with fields named like `units_0` and `rate_USD`."""
    ledger, [plan] = pending_in(text)
    texts = {name.replace("_", "-"): value for name, value in typed.items()}
    return review(plan, read_pending(ledger, plan), texts)


def confirmed(text, **typed):
    """The whole ledger afterwards, which has to load cleanly."""
    after = edited(text.encode(), reviewed(text, **typed).edits).decode()
    assert errors_in(after) == [], after
    return after


def lines_after(text, **typed):
    """The lines below the entry's first, with single spaces."""
    entry = re.split(r'\* .*"Lazy allocation: .*\n', confirmed(text, **typed))[1]
    return [" ".join(line.split()) for line in entry.splitlines()]
