"""The Beancount plugin. It checks the targets and settings, and makes the queries known.

    plugin "beancount_lazyalloc"

    2020-01-01 open Assets:Broker:VTI VTI
      target-allocation: 55

It changes no entry, and reads no balances or prices: `pad` and later plugins have yet to add some.
"""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

from beancount.core import data
from beancount.ops.validation import ValidationError

from .ledger.declared.checks import all_faults
from .ledger.declared.declarations import Declarations
from .ledger.fava_filters import MARK_OPTION, dependable

_ENGINE = "beanquery"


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


def register_queries() -> None:
    """Register the queries now if beanquery is in use, else as soon as it is imported.

    Released programs may load a ledger first and import beanquery afterwards. beanquery has no hook
    for that, and importing it at once would add about 8% to the load of a thirty-year ledger, for
    bean-check too. So such a process gets an import finder. That is process-wide, but it acts on
    beanquery alone, and then removes itself. bean-query and Fava never get one.
    """
    if _ENGINE in sys.modules:
        # A new list, since another thread may be walking the old one.
        if _FINDER in sys.meta_path:
            sys.meta_path = [finder for finder in sys.meta_path if finder is not _FINDER]
        import_module(".query", __package__)
    elif _FINDER not in sys.meta_path:
        sys.meta_path = [_FINDER, *sys.meta_path]


class _Finder:
    """Leaves the finding to the other finders, and wraps the loader that they give beanquery."""

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        others = (
            [finder for finder in sys.meta_path if finder is not self] if name == _ENGINE else []
        )
        spec = next(filter(None, (finder.find_spec(name, path, target) for finder in others)), None)
        if spec and spec.loader:
            spec.loader = _Loader(spec.loader)  # type: ignore[assignment]
        return spec


class _Loader:
    """beanquery's own loader, which is put back in place before the queries are registered."""

    def __init__(self, loader: Any) -> None:
        self._loader = loader

    def __getattr__(self, name: str) -> Any:
        return getattr(self._loader, name)

    def exec_module(self, module: Any) -> None:
        module.__loader__ = module.__spec__.loader = self._loader
        self._loader.exec_module(module)
        register_queries()


_FINDER = _Finder()
