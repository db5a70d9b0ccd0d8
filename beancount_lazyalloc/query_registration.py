"""Making the queries known to beanquery, without importing it where no one else does.

A program may load a ledger first and import beanquery afterwards, and released programs count on
finding the queries then. beanquery has no hook for that, and importing it at once would add about
8% to the load of a thirty-year ledger, for bean-check too. So such a process gets an import finder.
It is process-wide, but acts on beanquery alone, and then removes itself. bean-query and Fava have
imported beanquery by then, and get none.
"""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

_ENGINE = "beanquery"


def register_queries() -> None:
    """Register them now if beanquery is in use, else as soon as it is imported."""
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
