"""Writing a change to the ledger: the one that was shown, once, and only if it loads."""

import os
import threading
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from beancount.utils.encryption import is_encrypted_file

from beancount_lazyalloc.errors import LazyAllocError
from beancount_lazyalloc.loading.edits import edited
from beancount_lazyalloc.loading.load import load_with
from beancount_lazyalloc.loading.trial import try_out

from .changes import Change, StaleError
from .content import Content, Fields, find_content
from .fava_parts import FavaLedger, announce, hash_entry
from .loaded import Fingerprint, Loaded

Maker = Callable[[Content, Mapping[str, Any]], Change]
# One for all ledgers, since several may include the same file.
_LOCK = threading.Lock()
_CHANGED = "The ledger or the plan has changed. Look at it again, and repeat this if it suits you."


class Written(NamedTuple):
    """A change that was made: what to say of it, and the ledger's files before and after."""

    message: str
    entry_hash: str | None
    before: Fingerprint
    after: Fingerprint


class Writer:
    """Writes to one ledger, and remembers what it wrote."""

    def __init__(self, ledger: FavaLedger) -> None:
        self._ledger = ledger
        self.written: dict[str, Written] = {}

    def write(self, key: str, make: Maker, fields: Fields, body: Mapping[str, Any]) -> None:
        """Make the change from the files as they are now. A repeat of its key does nothing."""
        with _LOCK:
            if key in self.written and not self.written[key].before.holds():
                return
            # Not Fava's load, which misses an edit that is made while it runs.
            loaded = Loaded(
                *load_with(self._ledger.beancount_file_path, {}), self._ledger.fava_options
            )
            try:
                change = make(find_content(loaded, fields), body)
                path = _writable(change.edit.file, loaded)
                if objection := try_out(loaded.planner.load, [change.edit]).objection:
                    raise LazyAllocError(f"The ledger would have a new error. {objection}")
                if not loaded.fingerprint.holds():
                    raise StaleError
            except StaleError:
                self._ledger.load_file()
                raise LazyAllocError(_CHANGED) from None
            self._replace(path, change)
            after = Fingerprint.of(loaded.fingerprint.files)
            self._ledger.load_file()
            found = self._find(change, path)
            self.written[key] = Written(
                f"{change.done} {path.name}.", found, loaded.fingerprint, after
            )

    def _replace(self, path: Path, change: Change) -> None:
        content = path.read_bytes()
        try:
            # In place, as Fava writes, so that links, owners and modes stay as they are.
            path.write_bytes(edited(content, [change.edit]))
            announce(self._ledger, path, [change.inserted] if change.inserted else [])
        except Exception as error:  # Other extensions are called, and may raise anything.
            if path.read_bytes() != content:
                path.write_bytes(content)
            self._ledger.load_file()
            raise LazyAllocError(
                f"Writing to {path} failed: {error}. The file is as it was."
            ) from error

    def _find(self, change: Change, path: Path) -> str | None:
        """The hash by which Fava knows the new transaction."""
        if not change.inserted:
            return None
        own = change.inserted.date, change.inserted.narration, str(path)
        alike = [
            entry
            for entry in self._ledger.all_entries
            if (entry.date, getattr(entry, "narration", None), entry.meta.get("filename")) == own
            and int(str(entry.meta.get("lineno"))) > (change.edit.start or 0)
        ]
        return hash_entry(alike[-1 if change.edit.start is None else 0]) if alike else None


def _writable(name: str, loaded: Loaded) -> Path:
    if os.path.normpath(name) not in loaded.fingerprint.files:
        raise LazyAllocError(
            f"Fava's default-file is {name}, which the ledger does not include. "
            "Include it, or name another file."
        )
    if is_encrypted_file(name) or not os.access(name, os.R_OK | os.W_OK):
        raise LazyAllocError(f"Fava cannot write to {name}. Make the change there by hand.")
    return Path(name)
