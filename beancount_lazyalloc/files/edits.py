"""Changes to one of a ledger's files. Every line that an edit does not name stays as it is."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple


class Edit(NamedTuple):
    """Text in place of some lines of a file.

    Attributes:
        text: A string takes on the file's line ends. Bytes go in as they are.
        start: The number of lines before it; None for the end of the file.
        removed: How many lines it replaces.
    """

    text: str | bytes
    start: int | None = None
    removed: int = 0

    def encoded(self, newline: bytes = b"\n") -> bytes:
        """The text for a file with these line ends."""
        if isinstance(self.text, bytes):
            return self.text
        return self.text.encode(errors="replace").replace(b"\n", newline)


def lines_of(content: bytes) -> list[bytes]:
    """The lines with their ends. Only a line feed ends one, as for Beancount."""
    return re.findall(rb"[^\n]*\n|[^\n]+", content)


def newline_of(content: bytes) -> bytes:
    """How the first line ends."""
    return b"\r\n" if content.partition(b"\n")[0].endswith(b"\r") else b"\n"


def edited(content: bytes, edits: Sequence[Edit]) -> bytes:
    """A file's content after edits to it."""
    newline = newline_of(content)
    if inside := [(edit.start, edit) for edit in edits if edit.start is not None]:
        lines = lines_of(content)
        # From the last to the first, so that each edit's line numbers still hold.
        for start, edit in sorted(inside, key=lambda each: each[0])[::-1]:
            lines[start : start + edit.removed] = [edit.encoded(newline)]
        content = b"".join(lines)
    return content + b"".join(edit.encoded(newline) for edit in edits if edit.start is None)


def line_after(edits: Sequence[Edit], line: int) -> int | None:
    """The number that a line has once the edits are made; None if one of them replaces it."""
    moved = line
    for edit in edits:
        if edit.start is not None and edit.start < line:
            if line <= edit.start + edit.removed:
                return None
            moved += _growth(edit)
    return moved


def new_lines(content: bytes, edits: Sequence[Edit]) -> Iterator[tuple[int, bytes]]:
    """Each line that the edits write, with the number that it then has."""
    end, shift = content.count(b"\n"), 0
    for edit in sorted(edits, key=lambda edit: end + 1 if edit.start is None else edit.start):
        first = (end if edit.start is None else edit.start) + shift + 1
        yield from enumerate(lines_of(edit.encoded()), first)
        shift += _growth(edit)


def _growth(edit: Edit) -> int:
    return edit.encoded().count(b"\n") - edit.removed
