"""A message as the page has it: numbers in Fava's locale, and controls in place of options.

    With --transfer, moving 1,200.50 USD ...
    With “Let cash move between accounts”, moving 1.200,50 USD ...

What is the ledger's own language stays as it is: a line to add, a lot in braces, quoted text, and
what bean-check says after a file and a line.
"""

import os
import re
from collections.abc import Callable, Iterable, Iterator
from decimal import Decimal
from typing import Literal, NamedTuple

from .controls import OPTION_LABELS, SETTING_LABELS

_PIECES = r"""
    (?P<place>(?<![\w/.-])(?:FILES):\d+)(?P<said>:\ .*)?
    | (?P<code>\d{4}-\d\d-\d\d\ (?:price|custom|open)\ .* | (?:option|plugin|price:)\ ".*"
        | lazyalloc-[a-z-]+:\ (?:"[^"]*"|\S+))
    | (?P<text>"[^"\n]*" | \{[^{}\n]*\})
    | (?P<option>--into\ ACCOUNT=AMOUNT | (?<![\w-])--[a-z]+(?:-[a-z]+)*)
    | (?<![\w.-])lazyalloc-(?P<key>[a-z]+(?:-[a-z]+)*)
    | (?P<number>(?<![\w.,:'/-])-?(?:\d{1,3}(?:,\d{3})+(?:\.\d+)?|\d+\.\d+)(?![.,]?\d|\.?[^\W\d]))
"""


class Piece(NamedTuple):
    """A part of a message. `to` is the file that a place is in, or the name of a control."""

    kind: Literal["text", "code", "place", "control"]
    text: str
    to: str = ""


class Wording:
    """For the messages on a ledger with these files."""

    def __init__(self, main: str, files: Iterable[str], number: Callable[[Decimal], str]) -> None:
        folder = os.path.dirname(main) + os.sep  # noqa: PTH120
        self._files = {name: file for file in files for name in (file, file.removeprefix(folder))}
        names = "|".join(map(re.escape, self._files)) or "(?!)"
        self._pattern = re.compile(_PIECES.replace("FILES", names), re.VERBOSE)
        self._number = number

    def pieces(self, text: str) -> Iterator[Piece]:
        """The text, cut up."""
        end = 0
        for found in self._pattern.finditer(text):
            yield Piece("text", text[end : found.start()])
            yield from self._piece(found)
            end = found.end()
        yield Piece("text", text[end:])

    def _piece(self, found: re.Match[str]) -> Iterator[Piece]:
        option = (found["option"] or "").removeprefix("--")
        option = "by-account" if "=" in option else option
        if found["place"]:
            name, _, line = found["place"].rpartition(":")
            file = self._files[name]
            yield Piece("place", f"{os.path.basename(file)}:{line}", file)  # noqa: PTH119
            yield Piece("text", found["said"] or "")
        elif found["number"]:
            yield Piece("text", self._number(Decimal(found["number"].replace(",", ""))))
        elif option in OPTION_LABELS:
            yield Piece("control", f"“{OPTION_LABELS[option]}”", option)
        elif found["key"] in SETTING_LABELS:
            yield Piece("control", f"“{SETTING_LABELS[found['key']]}” under Brokers", "brokers")
        else:
            yield Piece("text" if found["text"] else "code", found[0])
