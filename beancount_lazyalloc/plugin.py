"""The Beancount plugin. It checks targets and settings, and changes no entry.

    plugin "beancount_lazyalloc"

    2020-01-01 open Assets:Broker:VTI VTI
      target-allocation: 55

Balances and prices are not read here: `pad` and later plugins have yet to add theirs.
"""

from collections.abc import Sequence
from typing import Any

from beancount.core import data
from beancount.ops.validation import ValidationError

from .ledger.declared.checks import all_faults
from .ledger.declared.declarations import Declarations
from .ledger.filters import MARK_OPTION, dependable
from .query_registration import register_queries


class Mark:
    """Left in the ledger's options, it makes the queries known wherever the ledger goes.

    A load from Beancount's cache runs no plugin, but unpickles the options, and so makes a new
    mark. Caches hold this class's name and nothing else, so it must keep its name and its place.
    """

    def __init__(self, seen: Sequence[data.Directive] = ()) -> None:
        register_queries()
        self.seen = seen

    def __reduce__(self) -> tuple[type["Mark"], tuple[()]]:
        return Mark, ()

    def __repr__(self) -> str:
        return "loaded"


def check_targets(
    entries: data.Directives, options: dict[str, Any], config: str | None = None
) -> tuple[data.Directives, list[ValidationError]]:
    """Report every fault in the targets and settings. `config` is read from the options."""
    already_checked = MARK_OPTION in options
    options[MARK_OPTION] = Mark(dependable(entries, options))
    faults = [] if already_checked else all_faults(Declarations(entries, options))
    # Beancount's own error class, so that a cache needs nothing of ours to hold these.
    return entries, [ValidationError(f.source, f.message, f.entry) for f in faults]  # type: ignore[arg-type]
