"""Writing a change to the ledger: the one that was shown, once, and only if it loads."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from beancount_lazyalloc.core.errors import LazyAllocError
from beancount_lazyalloc.core.messages import Message, warning
from beancount_lazyalloc.files.edits import edited
from beancount_lazyalloc.files.includes import ChangedError, Files, find_files
from beancount_lazyalloc.files.saving import save
from beancount_lazyalloc.files.trial import try_out

from .changes import Change, write_obstacle
from .fava_internals import FavaLedger, announce, hash_entry, reload_ledgers_with, writes_excluded
from .ledger_load import Loaded, Loads
from .page_content import Content, Fields

Maker = Callable[[Content, Mapping[str, Any]], Change]
CHANGED = "The ledger or the plan has changed. Look at it again, and repeat this if it suits you."


class Written(NamedTuple):
    """A change that was made: what to say of it, and the ledger's files after it."""

    message: str
    messages: Sequence[Message]
    entry_hash: str | None
    after: Files


class Writer:
    """Writes to one ledger, and remembers what it wrote."""

    def __init__(self, ledger: FavaLedger, loads: Loads) -> None:
        self._ledger, self._loads = ledger, loads
        self._written: dict[str, Written] = {}
        self._untold: set[str] = set()
        self._settled: set[str] = set()

    def write(self, key: str, make: Maker, fields: Fields, body: Mapping[str, Any]) -> None:
        """Make the change from the files as they are now. Until they change, a repeat is done."""
        with writes_excluded():
            if key in self._written and self._written[key].after.hold():
                return
            loaded = self._loads.fresh()
            try:
                change = make(Content(loaded, fields), body)
                self._written[key] = self._make(loaded, change)
                self._untold.add(key)
                self._settled.update(filter(None, [change.settled]))
            except LazyAllocError as error:
                if isinstance(error, ChangedError) or not loaded.files.hold():
                    raise LazyAllocError(CHANGED) from None
                raise

    def to_tell(self, key: str, files: Files) -> Written | None:
        """The change that a page reports. A later page does so only if the files are unchanged."""
        written, first = self._written.get(key), key in self._untold
        self._untold.discard(key)
        return written if written and (first or written.after.digests == files.digests) else None

    def settled(self, loaded: Loaded) -> list[str]:
        """The digests of the plans that were confirmed or removed, and have not come back since."""
        self._settled.difference_update([plan.digest for plan in loaded.pending])
        return sorted(self._settled)

    def _make(self, loaded: Loaded, change: Change) -> Written:
        if obstacle := write_obstacle(loaded, change.file):
            raise LazyAllocError(obstacle)
        verdict = try_out(loaded.load, change.file, change.edits)
        if verdict.objection:
            raise LazyAllocError(f"The ledger would have a new error. {verdict.objection}")
        name = loaded.files.names_of(change.file)[0]
        old = loaded.files.read(name)
        new = edited(old, change.edits)
        if not loaded.files.hold():
            raise ChangedError
        save(name, old, new)
        self._loads.expect(loaded.files.digests_with(name, new))
        try:
            failures = self._announce(name, change, old, new)
        finally:
            reload_ledgers_with(self._ledger, name)
        return Written(
            f"{change.done} {Path(name).name}.",
            [*change.messages, *(verdict.warnings if change.tells_trial else ()), *failures],
            self._find(change, name),
            find_files(loaded.files.main),
        )

    def _announce(self, name: str, change: Change, old: bytes, new: bytes) -> list[Message]:
        """Tell the other extensions. If one fails, undo the change, unless the file has another."""
        try:
            announce(self._ledger, Path(name), [change.inserted] if change.inserted else [])
        except Exception as error:  # An extension may raise anything.
            failure = f"Another extension of Fava failed after the write: {error}."
            try:
                save(name, new, old)
            except LazyAllocError:
                return [warning("extension-failed", failure)]
            raise LazyAllocError(f"{failure} The file is as it was.") from error
        return []

    def _find(self, change: Change, name: str) -> str | None:
        """The hash by which Fava knows the new transaction."""
        if not change.inserted:
            return None
        own, start = (change.inserted.date, change.inserted.narration, name), change.edits[0].start
        alike = [
            entry
            for entry in self._ledger.all_entries
            if (entry.date, getattr(entry, "narration", None), entry.meta.get("filename")) == own
            and int(str(entry.meta.get("lineno"))) > (start or 0)
        ]
        return hash_entry(alike[-1 if start is None else 0]) if alike else None
