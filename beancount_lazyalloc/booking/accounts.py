"""The accounts on the other side of the orders, and the notes on how they were found."""

from collections import defaultdict
from collections.abc import Iterator, Set
from typing import NamedTuple

from ..core.messages import listed
from ..ledger.declared.parsers import IN_COST
from ..ledger.declared.settings import key_of
from ..ledger.habits import Habits
from ..ledger.inference.cash_accounts import Found
from ..ledger.positions import Offer
from ..model import Snapshot


class _Role(NamedTuple):
    name: str
    evidence: str
    kind: str
    example: str


_ROLES = {
    "cash": _Role("cash account", "trades", "assets", "Bank:Checking"),
    "gains": _Role("account for gains", "sales", "income", "Gains"),
    "gains_long": _Role("account for long-term gains", "sales", "income", "Gains:Long"),
    "fee_account": _Role("account for fees", "trades", "expenses", "Fees"),
}


class Counterparts:
    """Finds the accounts. The name of its role stands in for one that is unknown."""

    def __init__(self, snapshot: Snapshot, habits: Habits) -> None:
        self._snapshot, self._counter = snapshot, habits.counter
        self._inferred: dict[str, dict[Found, set[str]]] = defaultdict(lambda: defaultdict(set))
        self._lacking: dict[str, set[str]] = defaultdict(set)

    def cash(self, offer: Offer) -> str:
        """The account that pays for an offer."""
        return self._named("cash", offer, offer.cash)

    def gains(self, offer: Offer, long_term: bool) -> str:
        """The account for its gains of one term."""
        found = self._counter.gains(offer.account, offer.commodity, long_term)
        only_long = not found and self._counter.gains(offer.account, offer.commodity, False)
        return self._named("gains_long" if only_long else "gains", offer, found)

    def fees(self, offer: Offer) -> str:
        """The account for its fee, where that is not in the cost of a lot."""
        found = self._counter.fees(offer.account, offer.commodity)
        return self._named(
            "fee_account", offer, found if found and found.account != IN_COST else None
        )

    def notes(self, used: Set[str], several: bool) -> Iterator[str]:
        """Which of the accounts that are used were inferred.

        Where `several` cash accounts shape a plan, even one with no posting counts.
        """
        for role, (name, evidence, _, _) in _ROLES.items():
            found = {
                f: h
                for f, h in self._inferred[role].items()
                if f.account in used or (role == "cash" and several)
            }
            clauses = []
            for how, reason in (("history", f"earlier {evidence}"), ("name", "its name")):
                if accounts := sorted(f.account for f in found if f.how == how):
                    clauses.append(f"{listed(accounts)}, going by {reason}")
            clauses += [
                f"{f.account} for {listed(sorted(holdings), 3)}, borrowed from another holding"
                for f, holdings in sorted(found.items())
                if f.how == "borrowed"
            ]
            if clauses:
                yield (
                    f"The {name} is taken to be {'; and '.join(clauses)}. Set {key_of(role)} "
                    "for another."
                )

    def obstacles(self, used: Set[str]) -> Iterator[str]:
        """Which are unknown, and the line that names each."""
        root = self._snapshot.ledger.declarations.accounts.root
        for role, (name, _, kind, example) in _ROLES.items():
            if role in used:
                yield (
                    f"no {name} is known for {listed(sorted(self._lacking[role]))}. Name it under "
                    f"the holding's open, or a parent's, like: {key_of(role)}: "
                    f"{root(kind)}:{example}"
                )

    def _named(self, role: str, offer: Offer, found: Found | None) -> str:
        if not found:
            self._lacking[role].add(offer.holding.account)
            return role
        if found.how != "set":
            self._inferred[role][found].add(offer.holding.account)
        return found.account
