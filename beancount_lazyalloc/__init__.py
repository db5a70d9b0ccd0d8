"""What to buy or sell to stay near a target allocation, from a Beancount ledger."""

from .solver.allocate import allocate

__all__ = ["allocate"]
