"""The `price` lines that are added with a plan. A comment tells them from their owner's.

2026-01-05 price BND  75.10 USD  ; quote for the plan below

2026-01-05 ! "Lazy allocation: contribution"
"""

import datetime
import re
from collections.abc import Iterator
from decimal import Decimal
from typing import NamedTuple

from ..core.entries import NARRATION
from ..core.market import STALE_AFTER_DAYS, Quote
from ..files.edits import Edit, lines_of
from .reading import Pending

_MARK = "; quote for the plan below"
_ADDED = re.compile(
    rb"(\d{4}-\d\d-\d\d)\s+price\s+(\S+)\s+(\d+(?:\.\d+)?)\s+(\S+)\s+" + _MARK.encode() + rb"\s*"
)
_TRANSACTION = re.compile(rb"\d{4}[-/]\d+[-/]\d+[ \t]*(txn|[^a-z \t\d])")


class AddedQuote(NamedTuple):
    """A quote, the number of lines before it in its file, and its line."""

    quote: Quote
    start: int
    line: re.Match[bytes]

    def changed_to(self, number: Decimal) -> Edit:
        """The edit that gives it another number."""
        text, (start, end) = self.line.string, self.line.span(3)
        return Edit(text[:start] + f"{number:f}".encode() + text[end:], self.start, 1)


def price_line(date: datetime.date, quote: Quote) -> str:
    """The line for a quote that a plan was made with."""
    return f"{date} price {quote.base} {quote.number:f} {quote.currency}  {_MARK}\n"


def added_quotes(pending: Pending) -> list[AddedQuote]:
    """The quotes that Add wrote with a plan: the nearest block of marked lines above it.

    Not a line that its owner has put metadata on, nor one of another week, which may be left from
    a plan that was deleted by hand.
    """
    lines, found = lines_of(pending.content), list[AddedQuote]()
    for added in marked_above(lines, pending.text.start):
        if found and (added.quote.date != found[0].quote.date or _apart(lines, added, found[0])):
            break
        found.insert(0, added)
    between = lines[found[-1].start : pending.text.start] if found else []
    return [
        added
        for added in found
        if not any(map(_TRANSACTION.match, between))
        and abs(added.quote.date - pending.text.date).days <= STALE_AFTER_DAYS
        and not re.match(rb"[ \t]+\S", lines[added.start + 1])
    ]


def _apart(lines: list[bytes], one: AddedQuote, other: AddedQuote) -> bool:
    return not all(line.strip() for line in lines[one.start : other.start])


def marked_above(lines: list[bytes], end: int) -> Iterator[AddedQuote]:
    """The marked lines above a line, the nearest first, as far as another plan."""
    for start in reversed(range(end)):
        if lines[start][:1].isdigit() and NARRATION.encode() in lines[start]:
            return
        if line := _ADDED.fullmatch(lines[start]):
            day, base, number, currency = (part.decode(errors="replace") for part in line.groups())
            try:
                date = datetime.date.fromisoformat(day)
            except ValueError:
                continue
            yield AddedQuote(Quote(base, Decimal(number), currency, date, "typed"), start, line)
