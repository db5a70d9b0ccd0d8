"""Beancount's load, with the content of some files given in place of what is on disk.

`loader.load_file` only reads from disk, and a source that is given as text loses the ledger's
options and its place among the files. So these are the loader's own stages, in its order, from
its public parts. No file is written, and no cache is read or written.
"""

import glob
import io
import os
import sys
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from beancount import loader
from beancount.core import data
from beancount.ops import validation
from beancount.parser import booking, parser

from ..declared.accounts import Options
from .edits import read_file


class Load(NamedTuple):
    """What the loader gives."""

    entries: Sequence[data.Directive]
    errors: Sequence[Any]
    options: Options


def load_with(main: str, contents: Mapping[str, bytes]) -> Load:
    """Load the ledger whose main file has this absolute name."""
    entries, errors, options = _parse(main, contents)
    entries.sort(key=data.entry_sortkey)
    entries, booking_errors = booking.book(entries, options)
    added = options.get("pythonpath", [])
    sys.path[:0] = added
    try:
        entries, errors = loader.run_transformations(
            entries, errors + booking_errors, options, None
        )
    finally:
        for folder in added:
            if folder in sys.path:
                sys.path.remove(folder)
    return Load(entries, errors + validation.validate(entries, options), options)


def _parse(
    main: str, contents: Mapping[str, bytes]
) -> tuple[data.Directives, list[Any], dict[str, Any]]:
    entries: data.Directives = []
    errors: list[Any] = []
    each, pending, seen = [], [os.path.normpath(main)], set()
    for name in pending:
        if name in seen:
            continue
        seen.add(name)
        content = contents[name] if name in contents else read_file(name)
        own, own_errors, options = parser.parse_file(io.BytesIO(content), report_filename=name)
        entries += own
        errors += own_errors
        each.append(options)
        for pattern in options["include"]:
            found = glob.glob(os.path.join(os.path.dirname(name), pattern), recursive=True)  # noqa: PTH118, PTH120, PTH207
            pending += map(os.path.normpath, found)
    each[0]["include"] = sorted(seen)
    return entries, errors, loader.aggregate_options_map(each[0], each[1:])
