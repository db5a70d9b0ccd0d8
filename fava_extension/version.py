"""One load of a ledger, which a request keeps to whatever Fava reloads meanwhile."""

import hashlib
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from beancount_lazyalloc.ledger.accounts import Options
from beancount_lazyalloc.plan import Planner
from beancount_lazyalloc.report.records import Plan
from beancount_lazyalloc.views.json import to_json


class Stamp(NamedTuple):
    """Some files, and a digest of what was in them."""

    files: tuple[str, ...]
    digest: str

    @classmethod
    def of(cls, files: Iterable[str]) -> "Stamp":
        """Stamp the files as they are now."""
        files, digest = tuple(files), hashlib.sha256()
        for name in files:
            with suppress(OSError):
                digest.update(hashlib.sha256(Path(name).read_bytes()).digest())
        return cls(files, digest.hexdigest())

    def holds(self) -> bool:
        """Whether the files are as they were."""
        return self == Stamp.of(self.files)


class Version:
    """The planner and the errors of a load, and the stamp of its files."""

    def __init__(self, entries: Sequence[Any], errors: Sequence[Any], options: Options) -> None:
        self.planner = Planner(entries, errors, options)
        self.errors = errors
        self.stamp = Stamp.of(options["include"])

    def token(self, plan: Plan) -> str:
        """What tells this plan, for this version of the ledger, from every other."""
        text = self.stamp.digest + to_json([plan])
        return hashlib.sha256(text.encode(errors="replace")).hexdigest()
