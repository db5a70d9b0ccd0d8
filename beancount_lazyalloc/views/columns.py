"""Text in columns, for a terminal."""

import unicodedata
from collections.abc import Sequence, Set

RULE = ()


def columns(rows: Sequence[Sequence[str]], left: Set[int] = frozenset({0})) -> str:
    """Lay out a header and its rows. A column with nothing under its header is left out."""
    cells = [row for row in rows if row]
    kept = [i for i in range(len(rows[0])) if any(row[i] for row in cells[1:])]
    widths = {i: max(_width(row[i]) for row in cells) for i in kept}

    def padded(row: Sequence[str], i: int) -> str:
        if not row:
            return "-" * widths[i]
        space = " " * (widths[i] - _width(row[i]))
        return row[i] + space if i in left else space + row[i]

    lines = [rows[0], RULE, *rows[1:]]
    return "\n".join("  ".join(padded(row, i) for i in kept).rstrip() for row in lines)


def _width(text: str) -> int:
    wide = sum(unicodedata.east_asian_width(c) in "WF" for c in text)
    return len(text) + wide - sum(unicodedata.category(c) == "Mn" for c in text)
