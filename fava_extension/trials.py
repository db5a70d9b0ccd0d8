"""Trying the plans that the page shows, one at a time, and only the newest that is waiting."""

import threading

from beancount_lazyalloc.files.trial import Verdict, try_out
from beancount_lazyalloc.report.plan_records import Plan

from .changes import plan_edit
from .ledger_load import Loaded

_KEPT = 64


class Trials:
    """The verdicts on one ledger's plans."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._verdicts: dict[str, Verdict] = {}
        self._newest = ""

    def verdict(self, loaded: Loaded, plan: Plan) -> Verdict | None:
        """The verdict on the plan as Add would write it; None if a newer one overtook it."""
        file, edit = plan_edit(loaded, plan)
        if not loaded.files.names_of(file):
            # Add is not offered, and a copy may go anywhere.
            file, edit = loaded.files.main, edit._replace(start=None)
        key = loaded.token(file, edit)
        if known := self._verdicts.get(key):
            return known
        self._newest = key
        with self._lock:
            if key not in self._verdicts and key == self._newest:
                kept = dict(list(self._verdicts.items())[-_KEPT:])
                self._verdicts = {**kept, key: try_out(loaded.load, file, [edit])}
            return self._verdicts.get(key)
