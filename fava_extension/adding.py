"""Adding a plan's transaction to the ledger: the one that was shown, once, and only if it books."""

import os
import threading
from collections import Counter
from pathlib import Path
from typing import Any, NamedTuple

from beancount import loader
from beancount.core.data import Transaction
from beancount.utils.encryption import is_encrypted_file
from fava.beans.funcs import get_position, hash_entry
from fava.beans.str import to_string
from fava.core import FavaLedger
from fava.core.file import find_insert_position

from beancount_lazyalloc.declared.faults import place
from beancount_lazyalloc.errors import LazyAllocError

from .answer import Fields, find_answer
from .version import Stamp, Version

# One for all ledgers, since several may include the same file.
_LOCK = threading.Lock()
_CHANGED = (
    "Nothing was added, since the ledger or the plan has changed. Look at the new plan, "
    "and add it if it suits you."
)


class Added(NamedTuple):
    """A transaction that was written, with the ledger's stamps before and after."""

    entry_hash: str | None
    file: str
    before: Stamp
    after: Stamp


class Adder:
    """Writes to one ledger, and remembers what it wrote."""

    def __init__(self, ledger: FavaLedger) -> None:
        self._ledger = ledger
        self.added: dict[str, Added] = {}

    def add(self, token: str, fields: Fields) -> None:
        """Rebuild the plan, and write it if it has this token. A repeat of that does nothing."""
        with _LOCK:
            if token in self.added and not self.added[token].before.holds():
                return
            # Not Fava's load, which misses an edit that is made while it runs.
            version = Version(*self._load(), self._ledger.fava_options)
            plans = find_answer(version, fields).plans
            transaction = plans[0].transaction if len(plans) == 1 else None
            if not transaction or version.token(plans[0]) != token:
                self._ledger.load_file()
                raise LazyAllocError(_CHANGED)

            path, line = self._position(transaction)
            self._try_out(version, transaction, line)
            if not version.stamp.holds():
                raise LazyAllocError(_CHANGED)
            self._write(transaction, path)
            after = Stamp.of(version.stamp.files)
            self._ledger.load_file()
            found = self._find(transaction, path, line)
            self.added[token] = Added(found, path.name, version.stamp, after)

    def _load(self, *more: str) -> tuple[Any, Any, Any]:
        # Beancount has no public way to load a file with more text. Fava loads by this one too.
        sources = [(self._ledger.beancount_file_path, True), *((text, False) for text in more)]
        return loader._load(sources, None, None, None)

    def _position(self, transaction: Any) -> tuple[Path, int]:
        """The file that Fava will write to, and the number of lines before the transaction."""
        options = self._ledger.fava_options
        default = options.default_file or self._ledger.beancount_file_path
        name, line = find_insert_position(transaction, options.insert_entry, default)
        if is_encrypted_file(name) or not os.access(name, os.R_OK | os.W_OK):
            raise LazyAllocError(
                f"Nothing was added, since Fava cannot write to {name}. Copy the transaction."
            )
        return Path(name), Path(name).read_bytes().count(b"\n") + 1 if line is None else line

    def _try_out(self, version: Version, transaction: Any, line: int) -> None:
        # Entries of one day are booked in the order of their line numbers.
        _, errors, _ = self._load("\n" * line + to_string(transaction))
        known = Counter(_identity(error) for error in version.errors)
        for error in errors:
            known[_identity(error)] -= 1
            if known[_identity(error)] < 0:
                raise LazyAllocError(
                    "Nothing was added, since the ledger would have a new error: "
                    f"{str(error.message)[:300].rstrip('.')}. Copy the transaction, and mend it."
                )

    def _write(self, transaction: Any, path: Path) -> None:
        content = path.read_bytes()
        try:
            self._ledger.file.insert_entries([transaction])
        except Exception as error:  # Fava writes in place, and then calls other extensions.
            if path.read_bytes() != content:
                path.write_bytes(content)
            self._ledger.load_file()
            raise LazyAllocError(
                f"Nothing was added, since writing to {path} failed: {error}. "
                "The file is as it was. Copy the transaction, or try again."
            ) from error

    def _find(self, transaction: Transaction, path: Path, line: int) -> str | None:
        """The hash by which Fava knows the new entry."""
        alike = [
            entry
            for entry in self._ledger.all_entries_by_type.Transaction
            if (entry.date, entry.meta.get("filename")) == (transaction.date, str(path))
        ]
        entry = min(alike, key=lambda e: abs(get_position(e)[1] - line - 1), default=None)
        return hash_entry(entry) if entry else None


def _identity(error: Any) -> tuple[str, str]:
    """An old error stays the same one, though the numbers in its message may change."""
    return type(error).__name__, place(error.source)
