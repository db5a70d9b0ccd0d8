"""The accounts on the other side of the orders, and the notes on how they were found."""

from collections import defaultdict
from collections.abc import Iterator, Set
from typing import NamedTuple

from ..declared.settings import key_of
from ..errors import listed
from ..portfolio.habits import Habits
from ..portfolio.holdings import Snapshot
from ..trading.orders import Order


class _Role(NamedTuple):
    name: str
    evidence: str
    kind: str
    example: str


_ROLES = {
    "cash": _Role("cash account", "purchases", "assets", "Bank:Checking"),
    "gains": _Role("account for gains", "sales", "income", "Gains"),
    "fee_account": _Role("account for fees", "trades", "expenses", "Fees"),
}


class Counterparts:
    """Finds the accounts. The role's name stands in for one that is unknown."""

    def __init__(self, snapshot: Snapshot, habits: Habits) -> None:
        self._snapshot, self._habits = snapshot, habits
        self._inferred: dict[str, set[str]] = defaultdict(set)
        self._lacking: dict[str, set[str]] = defaultdict(set)

    def find(self, role: str, order: Order) -> str:
        """The order's `cash`, `gains` or `fee_account`."""
        found = self._habits.counterpart(role, order.offer.holding, order.offer.account)
        if not found:
            self._lacking[role].add(order.offer.holding.account)
            return role
        if found.inferred:
            self._inferred[role].add(found.account)
        return found.account

    def notes(self, used: Set[str]) -> Iterator[str]:
        """Which of the accounts that are used were inferred."""
        for role, (name, evidence, _, _) in _ROLES.items():
            if accounts := sorted(self._inferred[role] & used):
                yield (
                    f"The {name} is taken to be {listed(accounts)}, going by earlier {evidence}. "
                    f"Set {key_of(role)} for another."
                )

    def obstacles(self, used: Set[str]) -> Iterator[str]:
        """Which are unknown, and the line that names each."""
        root = self._snapshot.declarations.accounts.root
        for role, (name, _, kind, example) in _ROLES.items():
            if role in used:
                line = f"{key_of(role)}: {root(kind)}:{example}"
                yield (
                    f"no {name} is known for {listed(sorted(self._lacking[role]))}. Name it under "
                    f"the holding's open, or a parent's, like: {line}"
                )
