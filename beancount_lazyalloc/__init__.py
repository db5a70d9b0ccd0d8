"""What to buy or sell to stay near a target allocation, from a Beancount ledger.

The names in `__all__` and the plugin are the package's Python interface. Its modules are internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from . import plugin as _plugin
from .allocate_numbers import allocate
from .core.errors import LazyAllocError

if TYPE_CHECKING:
    from .api import read_portfolio
    from .report.plan_records import Plan

__all__ = ["LazyAllocError", "Plan", "allocate", "read_portfolio"]
__plugins__ = (_plugin.check_targets,)

# Every load of a ledger imports this package for its plugin, and most make no plan. So the rest is
# imported when it is first asked for.
_MODULES = {"read_portfolio": ".api", "Plan": ".report.plan_records"}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _MODULES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(_MODULES[name], __name__), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
