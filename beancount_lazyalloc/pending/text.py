"""A transaction as the bytes that its owner wrote, in which one number at a time can be replaced.

    2026-01-05 ! "Lazy allocation: withdrawal"         ; the head: all before the first posting
      #payday
      ! Assets:VTI  -2 VTI {234.10 USD} @ 336.30 USD   ; a posting, with three numbers
        order: "17"                                    ; and what stands below it

Beancount's lexer finds the numbers, and its parser reads them.
"""

import datetime
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import cached_property
from typing import NamedTuple

from beancount.core import data
from beancount.parser import lexer, parser

from ..core.errors import LazyAllocError
from ..files.edits import Edit, lines_of, newline_of

# A line, which a quoted string may carry on over several lines of the file.
_LINE = re.compile(rb'(?:"(?:[^"\\]|\\.)*"|;[^\n]*|[^\n";]+|")*\n?', re.DOTALL)
_FIRST_LINE = re.compile(rb"(\d{4})[-/](\d+)[-/](\d+)([ \t]*)!")
_INDENTED = re.compile(rb"[ \t]+\S")
_ARITHMETIC = {"NUMBER", "MINUS", "PLUS", "ASTERISK", "SLASH", "LPAREN", "RPAREN"}
# The number that comes after each of these marks.
_OPENS = {"LCURL": "cost", "LCURLCURL": "cost", "HASH": "charge", "AT": "price", "ATAT": "price"}


@dataclass(frozen=True)
class PostingText:
    """A posting's line, and the metadata and comments below it.

    Its numbers are named as in `units FUND {cost # charge USD} @ price USD`.
    """

    line: bytes
    below: bytes = b""

    @cached_property
    def spans(self) -> dict[str, tuple[int, int]]:
        """Where each number, the `ACCOUNT`, each mark and the last token, `end`, stand."""
        spans: dict[str, tuple[int, int]] = {}
        at, number = 0, None
        for kind, _, text, _ in lexer.lex_iter_string(self.line):
            if kind in ("INDENT", "EOL"):
                continue
            start = self.line.find(text, at)
            at = start + len(text)
            if kind == "ACCOUNT" and not number:
                spans[kind], number = (start, at), "units"
            elif not number and at - start > 1:
                return {}  # Only a flag may come before the account.
            elif number and kind in _ARITHMETIC:
                spans[number] = spans.get(number, (start,))[0], at
            elif number and kind in _OPENS:
                spans[kind], number = (start, at), _OPENS[kind]
            spans["end"] = start, at
        return spans if number else {}

    @property
    def account(self) -> str:
        """The account, as it is written."""
        return self.line[slice(*self.spans["ACCOUNT"])].decode()

    @cached_property
    def parsed(self) -> data.Posting:
        """The posting before booking."""
        # The parser would refuse a renamed root.
        line = self._spliced(*self.spans["ACCOUNT"], "Assets:Any").line
        entries, errors, _ = parser.parse_string(b"2000-01-01 *\n" + line + b"\n")
        if errors or not isinstance(entries[0], data.Transaction):
            raise LazyAllocError(f"Beancount cannot read its posting to {self.account}.")
        return entries[0].postings[0]._replace(account=self.account)

    @property
    def is_left_out(self) -> bool:
        """Whether the amount is left for Beancount to work out."""
        return "units" not in self.spans

    @property
    def is_annotated(self) -> bool:
        """Whether its owner has written a flag, a comment or metadata on it."""
        return bool(self.parsed.flag or self.below or self.line[self.spans["end"][1] :].strip())

    def with_units(self, number: Decimal) -> "PostingText":
        """With other units, which end in the same column where there is room."""
        (start, end), text = self.spans["units"], f"{number:f}"
        gap = start - len(self.line[:start].rstrip(b" "))
        spaces = max(gap + end - start - len(text), min(gap, 2)) if gap > 1 else gap
        return self._spliced(start - gap, end, " " * spaces + text)

    def with_amount(self, number: Decimal, code: str) -> "PostingText":
        """With an amount where it was left out."""
        return self._spliced(self.spans["ACCOUNT"][1], self.spans["end"][1], f"  {number:f} {code}")

    def with_cost(self, number: Decimal) -> "PostingText":
        """With another first number between the braces."""
        return self._spliced(*self.spans["cost"], f"{number:f}")

    def with_charge(self, number: Decimal) -> "PostingText":
        """With this much added to the lot's cost as a whole."""
        start = self.spans["cost"][1]
        end = self.spans.get("charge", (start, start))[1]
        return self._spliced(start, end, f" # {number:f}" if number else "")

    def with_price(self, number: Decimal, *, total: bool) -> "PostingText":
        """With another price: of one unit after `@`, or of all after `@@`."""
        mark = self.spans.get("AT") or self.spans["ATAT"]
        priced = self._spliced(*self.spans["price"], f"{number:f}")
        return priced._spliced(*mark, "@@" if total else "@")

    def neighbour(self, account: str, number: Decimal, rest: str) -> "PostingText":
        """A new posting with this one's indent, column and line end."""
        indent = self.line[: len(self.line) - len(self.line.lstrip())].decode()
        column = len(self.line[: self.spans.get("units", (0, 0))[1]].decode())
        amount = f"{number:f}".rjust(column - len(indent) - len(account) - 2)
        return PostingText(f"{indent}{account}  {amount} {rest}".encode() + newline_of(self.line))

    def _spliced(self, start: int, end: int, text: str) -> "PostingText":
        return replace(self, line=self.line[:start] + text.encode() + self.line[end:])


class EntryText(NamedTuple):
    """A flagged transaction, and the number of lines before it in its file."""

    start: int
    date: datetime.date
    head: bytes
    postings: tuple[PostingText, ...]

    @property
    def content(self) -> bytes:
        """All of its bytes."""
        return self.head + b"".join(posting.line + posting.below for posting in self.postings)

    @property
    def line_count(self) -> int:
        """How many lines of the file it takes."""
        return len(lines_of(self.content))

    def confirmed(self, date: datetime.date, postings: Iterable[PostingText]) -> Edit:
        """The edit that clears its flag, and gives it this date and these postings."""
        first = _FIRST_LINE.match(self.head)
        assert first is not None
        day = self.head[: first.start(4)] if date == self.date else date.isoformat().encode()
        pieces = [day + first[4] + b"*" + self.head[first.end() :]]
        for posting in postings:
            if not pieces[-1].endswith(b"\n"):
                pieces.append(newline_of(self.head))
            pieces.append(posting.line + posting.below)
        return Edit(b"".join(pieces), self.start, self.line_count)


def flagged_entry(content: bytes, lineno: int) -> EntryText | None:
    """The transaction that begins on a line of a file, if one that is flagged `!` does."""
    at = sum(map(len, lines_of(content)[: lineno - 1]))
    if not (first := _FIRST_LINE.match(content, at)):
        return None
    head, *lines = _entry_lines(content, at)
    postings: list[PostingText] = []
    for line in lines:
        if (posting := PostingText(line)).spans:
            postings.append(posting)
        elif postings:
            postings[-1] = replace(postings[-1], below=postings[-1].below + line)
        else:
            head += line
    try:
        date = datetime.date(*map(int, first.groups()[:3]))
    except ValueError:
        return None
    return EntryText(lineno - 1, date, head, tuple(postings))


def _entry_lines(content: bytes, at: int) -> Iterator[bytes]:
    while line := _LINE.match(content, at):
        yield line[0]
        if not _INDENTED.match(content, at := line.end()):
            return
