"""What to buy or sell to stay near a target allocation, from a Beancount ledger.

`allocate` and the plugin are the package's Python interface. Its modules are internal.
"""

from . import plugin as _plugin
from .allocation import allocate

__all__ = ["allocate"]
__plugins__ = (_plugin.check_targets,)
