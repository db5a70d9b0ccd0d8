"""Making the queries known to beanquery, without importing it where no one else does.

bean-check and the command would otherwise pay for its import, in time and in memory, on each run.
"""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType

_ENGINE = "beanquery"


def register_queries() -> None:
    """Register them now if beanquery is in use, else as soon as it is imported."""
    if _ENGINE in sys.modules:
        import_module(".query", __package__)
    elif _WATCHER not in sys.meta_path:
        sys.meta_path.insert(0, _WATCHER)


class _Watcher:
    """An import finder that leaves the finding to the others, and acts on beanquery alone."""

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if name != _ENGINE:
            return None
        specs = (
            finder.find_spec(name, path, target) for finder in sys.meta_path if finder is not self
        )
        spec = next(filter(None, specs), None)
        if spec and spec.loader:
            execute = spec.loader.exec_module

            def execute_and_register(module: ModuleType) -> None:
                execute(module)
                if module.__name__ == _ENGINE:
                    register_queries()

            spec.loader.exec_module = execute_and_register  # type: ignore[method-assign]
        return spec


_WATCHER = _Watcher()
