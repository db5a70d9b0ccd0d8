"""Taking a pending plan out of its file, with the quotes and blank lines that came with it."""

import re
from typing import NamedTuple

from ..core.messages import Message, hint
from ..files.edits import Edit, lines_of
from .quotes import added_quotes, marked_above
from .reading import Pending
from .text import EntryText


class Removal(NamedTuple):
    """The edits, the text that they take out, and messages."""

    edits: list[Edit]
    text: str
    messages: list[Message]


def removal_of(pending: Pending) -> Removal:
    """What Remove does to a plan."""
    lines, entry = lines_of(pending.content), pending.text
    own = [added.start for added in added_quotes(pending)]
    own += range(entry.start, entry.start + entry.line_count)
    blocks = [[own[0], own[0] + 1]]
    for k in own[1:]:
        if any(line.strip() for line in lines[blocks[-1][1] : k]):
            blocks.append([k, k])
        blocks[-1][1] = k + 1
    edits = [_without(lines, start, end) for start, end in blocks]
    text = b"".join(lines[k] for k in own).decode(errors="replace")
    return Removal(edits, text, _messages(lines, own, entry))


def _messages(lines: list[bytes], removed: list[int], entry: EntryText) -> list[Message]:
    """A hint where a quote that may be the plan's stays. Earlier releases marked none."""
    day = re.compile(rb"%s\s+price\s" % entry.date.isoformat().encode())
    above = next((k for k in reversed(range(removed[0])) if lines[k].strip()), None)
    unmarked = removed[0] == entry.start and above is not None and day.match(lines[above])
    marked = [
        added
        for added in marked_above(lines, entry.start)
        if added.start not in removed and (added.start == above or added.quote.date == entry.date)
    ]
    text = "The price lines above it stay. If one was mistyped, mend it in the editor."
    return [hint("price-lines-stay", text)] if marked or unmarked else []


def _without(lines: list[bytes], start: int, end: int) -> Edit:
    """Take out some lines, and the blank one that Add put with them.

    That is above them, or below them where they were put in at an `insert-entry` option.
    """
    below, beyond = (b"".join(lines[k : k + 1]) for k in (end, end + 1))
    if not below.strip() and start and not lines[start - 1].strip():
        start -= 1
    elif not below.strip() and b'"insert-entry"' in beyond:
        end += 1
    return Edit(b"", start, end - start)
