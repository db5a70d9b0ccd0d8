"""Confirming the one pending plan of a ledger that is given as text."""

import re

from beancount_lazyalloc.loading.edits import edited
from beancount_lazyalloc.pending.reading import find_pending, read_pending
from beancount_lazyalloc.pending.review import review

from ..ledgers import errors_in, planner_for


def reviewed(text, **typed):
    """The review, with fields named like `units_0` and `rate_USD`."""
    planner = planner_for(text)
    [pending] = find_pending(planner)
    texts = {name.replace("_", "-"): value for name, value in typed.items()}
    return review(planner, pending, read_pending(planner, pending), texts)


def confirmed(text, **typed):
    """The whole ledger afterwards, which has to load cleanly."""
    after = edited(text.encode(), reviewed(text, **typed).edits).decode()
    assert errors_in(after) == [], after
    return after


def lines_after(text, **typed):
    """The lines below the entry's first, with single spaces."""
    entry = re.split(r'\* .*"Lazy allocation: .*\n', confirmed(text, **typed))[1]
    return [" ".join(line.split()) for line in entry.splitlines()]
