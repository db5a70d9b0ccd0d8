"""Text in columns and in paragraphs, to fit a terminal."""

import textwrap
import unicodedata
from collections.abc import Sequence, Set
from itertools import zip_longest

RULE = ()
_GAP = "  "
_NARROWEST = 12


def columns(
    rows: Sequence[Sequence[str] | str],
    width: int,
    left: Set[int] = frozenset({0}),
    spare: Sequence[int] = (),
) -> str:
    """Lay out a header and its rows. A string among them is a line of its own.

    A column with nothing under its header is left out. To fit the width, the `spare` columns go
    one by one, and the widest column of names is folded.
    """
    cells = [row for row in rows if row and not isinstance(row, str)]
    kept = [i for i in range(len(cells[0])) if any(row[i] for row in cells[1:])]
    widths = {i: max(_width(row[i]) for row in cells) for i in kept}
    names = max(left & widths.keys(), key=widths.__getitem__)

    def over() -> int:
        return sum(widths.values()) + len(_GAP) * (len(widths) - 1) - width

    for index in spare:
        if over() > max(widths[names] - 2 * _NARROWEST, 0) and index != names:
            widths.pop(index, None)
    widths[names] -= max(min(over(), widths[names] - _NARROWEST), 0)

    def padded(text: str, i: int) -> str:
        space = " " * (widths[i] - _width(text))
        return text + space if i in left else space + text

    lines = []
    for row in (rows[0], RULE, *rows[1:]):
        if isinstance(row, str):
            lines.append(paragraph(row, width))
            continue
        pieces = [_folded(row[i], size) if row else ["-" * size] for i, size in widths.items()]
        for line in zip_longest(*pieces, fillvalue=""):
            lines.append(_GAP.join(map(padded, line, widths)).rstrip())
    return "\n".join(lines)


def paragraph(text: str, width: int, example: str = "") -> str:
    """Text that is wrapped with a hanging indent. An `example` at its end is never broken."""
    if example and text.endswith(example) and len(text) > width:
        return f"{paragraph(text.removesuffix(example).rstrip(), width)}\n    {example}"
    extra = _width(text) - len(text)
    room = max(width - min(extra, width // 2), _NARROWEST)
    return textwrap.fill(text, room, subsequent_indent="  ", break_on_hyphens=False)


def _folded(text: str, width: int) -> list[str]:
    """A name on as many lines as it needs, cut after a colon or a space where it can be."""
    lines, indent = [], " " * min(len(text) - len(text.lstrip()) + 1, width // 3)
    while _width(text) > width:
        end = next(k for k in range(len(text), 0, -1) if _width(text[:k]) <= width)
        cut = max(text.rfind(":", 0, end), text.rfind(" ", len(indent) + 1, end)) + 1
        cut = cut if cut > len(indent) + 1 else end
        lines.append(text[:cut].rstrip())
        text = indent + text[cut:]
    return [*lines, text]


def _width(text: str) -> int:
    if text.isascii():
        return len(text)
    wide = sum(unicodedata.east_asian_width(c) in "WF" for c in text)
    return len(text) + wide - sum(unicodedata.category(c) == "Mn" for c in text)
