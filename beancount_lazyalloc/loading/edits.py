"""Changes to a ledger's files, as text. Every line that an edit does not name stays as it is."""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from beancount.utils import encryption


class Edit(NamedTuple):
    """Text in place of some lines of a file.

    Attributes:
        start: The number of lines before it; None for the end of the file.
        removed: How many lines it replaces.
    """

    file: str
    text: str
    start: int | None = None
    removed: int = 0


def read_file(name: str) -> bytes:
    """A ledger's file as Beancount's parser gets it."""
    if encryption.is_encrypted_file(name):
        return str(encryption.read_encrypted_file(name)).encode()
    return Path(name).read_bytes()


def lines_of(content: bytes) -> list[bytes]:
    """The lines with their ends. Only a line feed ends one, as for Beancount."""
    return re.findall(rb"[^\n]*\n|[^\n]+", content)


def edited(content: bytes, edits: Iterable[Edit]) -> bytes:
    """A file's content after edits to it, which take on its line ends."""
    newline = b"\r\n" if content.partition(b"\n")[0].endswith(b"\r") else b"\n"
    appended, inside = b"", []
    for edit in edits:
        text = edit.text.encode(errors="replace").replace(b"\n", newline)
        if edit.start is None:
            appended += text
        else:
            inside.append((edit.start, edit.start + edit.removed, text))
    if inside:
        lines = lines_of(content)
        # From the last to the first, so that each edit's line numbers still hold.
        for start, end, text in sorted(inside, key=lambda each: each[0])[::-1]:
            lines[start:end] = [text]
        content = b"".join(lines)
    return content + appended


def line_after(edits: Iterable[Edit], file: object, line: object) -> object:
    """The number that a line of a file has once these edits are made."""
    if not isinstance(line, int):
        return line
    earlier = (
        e for e in edits if e.file == file and e.start is not None and e.start + e.removed < line
    )
    return line + sum(edit.text.count("\n") - edit.removed for edit in earlier)
