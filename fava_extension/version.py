"""One load of a ledger, which a request keeps to whatever Fava reloads meanwhile."""

import hashlib
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from fava.core.fava_options import FavaOptions

from beancount_lazyalloc.declared.accounts import Options
from beancount_lazyalloc.plan import Planner
from beancount_lazyalloc.report.records import Plan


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
    """The planner, the errors and the options of a load, and the stamp of its files."""

    def __init__(
        self, entries: Sequence[Any], errors: Sequence[Any], options: Options, fava: FavaOptions
    ) -> None:
        self.planner = Planner(entries, errors, options)
        self.errors, self.fava_options = errors, fava
        # Fava does the same to its own options, but only midway through a load.
        self.locale = fava.locale or ("en" if options["render_commas"] else None)
        self.stamp = Stamp.of(options["include"])

    def token(self, plan: Plan) -> str:
        """What tells this plan's transaction, for this version of the ledger, from every other."""
        text = f"{self.stamp.digest} {plan.contribution} {plan.entry}"
        return hashlib.sha256(text.encode(errors="replace")).hexdigest()
