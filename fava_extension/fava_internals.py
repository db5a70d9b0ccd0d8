"""All that the page takes from Fava beyond its API for extensions, in one place."""

import datetime
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import fava.core  # noqa: F401  (fava.beans.str cannot be imported before it)
from beancount.core import data
from fava.beans.funcs import hash_entry
from fava.beans.str import align  # type: ignore[attr-defined]
from fava.core import FavaLedger
from fava.core.fava_options import FavaOptions, parse_options
from fava.core.file import find_insert_position
from fava.core.filters import TimeFilter
from fava.helpers import FavaAPIError
from flask import current_app

from beancount_lazyalloc.core.errors import FieldError
from beancount_lazyalloc.core.messages import quoted
from beancount_lazyalloc.files.includes import is_same_file

__all__ = ["FavaLedger", "FavaOptions", "hash_entry"]


def filter_days(text: str, options: Any, own: FavaOptions) -> tuple[datetime.date, datetime.date]:
    """A time filter's first and last day. No plan may depend on Fava's filtered entries."""
    try:
        days = TimeFilter(options, own, text).date_range
        return days.begin, days.end - datetime.timedelta(days=1)
    except (FavaAPIError, ValueError, OverflowError):
        message = f"The time filter {quoted(text)} cannot be read. Mend or clear it."
        raise FieldError("date", message) from None


def aligned(text: str, own: FavaOptions) -> str:
    """Entries, indented and aligned as Fava writes them."""
    return align(text.replace("\n  ", "\n" + " " * own.indent), own.currency_column)


def insert_position(entry: Any, main: str, own: FavaOptions) -> tuple[str, int | None]:
    """The file that a new entry goes into, and the lines before it unless it is appended."""
    default = own.default_file or main
    return find_insert_position(entry, own.insert_entry, default) if entry else (default, None)


def options_in(entries: Sequence[Any]) -> FavaOptions:
    """Fava's options in a load of our own. They name lines, so those of another load won't do."""
    customs: list[Any] = [entry for entry in entries if type(entry) is data.Custom]
    return parse_options(customs)[0]


@contextmanager
def writes_excluded() -> Iterator[None]:
    """Hold the lock under which Fava writes, of every ledger, since several may share a file.

    Fava empties a file before it writes it. The locks are not reentrant.
    """
    with ExitStack() as held:
        for ledger in _ledgers():
            held.enter_context(ledger.file._lock)
        yield


def announce(ledger: FavaLedger, path: Path, inserted: Sequence[Any]) -> None:
    """Tell Fava's other extensions of a write, as Fava's own writes do."""
    for entry in inserted:
        ledger.extensions.after_insert_entry(entry)
    if not inserted:
        ledger.extensions.after_write_source(str(path), path.read_text("utf-8", "replace"))


def reload_ledgers_with(own: FavaLedger, name: str) -> None:
    """Reload each ledger that has a file, since Fava's next write goes by its line numbers."""
    for ledger in _ledgers():
        if ledger is own or any(is_same_file(name, each) for each in ledger.options["include"]):
            ledger.watcher.notify(Path(name))
            # The write is made, whatever happens to the load. Fava's next request repeats that.
            with suppress(Exception):
                ledger.load_file()


def _ledgers() -> list[FavaLedger]:
    return list(current_app.config["LEDGERS"].ledgers)


def is_incognito() -> bool:
    """Whether Fava runs with `--incognito`."""
    return bool(current_app.config["INCOGNITO"])


def is_read_only() -> bool:
    """Fava sets no flag for `--read-only`. It only registers the hook that refuses writes."""
    hooks = current_app.before_request_funcs.get(None, ())
    return any(getattr(hook, "__name__", "") == "_read_only" for hook in hooks)
