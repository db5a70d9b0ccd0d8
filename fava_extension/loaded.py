"""One load of a ledger, which a request keeps to whatever Fava reloads meanwhile."""

import hashlib
from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

from beancount_lazyalloc.declared.accounts import Options
from beancount_lazyalloc.plan import Planner
from beancount_lazyalloc.report.ways import ways_back

from .fava_parts import FavaOptions


class Fingerprint(NamedTuple):
    """Some files, and a digest of what was in them."""

    files: tuple[str, ...]
    digest: str

    @classmethod
    def of(cls, files: Iterable[str]) -> "Fingerprint":
        """The files as they are now."""
        files, digest = tuple(files), hashlib.sha256()
        for name in files:
            with suppress(OSError):
                digest.update(hashlib.sha256(Path(name).read_bytes()).digest())
        return cls(files, digest.hexdigest())

    def holds(self) -> bool:
        """Whether the files are as they were."""
        return self == Fingerprint.of(self.files)


class Loaded:
    """The planner, the errors and the options of a load, and the fingerprint of its files."""

    def __init__(
        self, entries: Sequence[Any], errors: Sequence[Any], options: Options, fava: FavaOptions
    ) -> None:
        self.planner = Planner(entries, errors, options)
        self.errors, self.options, self.fava_options = errors, options, fava
        self.ways_back = lru_cache(8)(ways_back)
        # Fava does the same to its own options, but only midway through a load.
        self.locale = fava.locale or ("en" if options["render_commas"] else None)
        self.fingerprint = Fingerprint.of(options["include"])

    def token(self, *about: object) -> str:
        """What tells a change to this load of the ledger from every other change and load."""
        text = repr((self.fingerprint.digest, *about))
        return hashlib.sha256(text.encode(errors="replace")).hexdigest()
