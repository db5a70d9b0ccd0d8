"""The accounts for a trade's gain and for its fee: as set, else as earlier trades show.

An account that another holding used is borrowed only as it is named for this one.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator
from decimal import Decimal
from fractions import Fraction
from functools import cache
from itertools import islice
from typing import NamedTuple

from beancount.core import convert, data

from ...core.account_names import lineage
from ...core.entries import commodity_of, units_of
from ...core.money import to_decimal
from ...model import Snapshot
from ..declared.parsers import Fee
from ..postings import Move
from .cash_accounts import Found
from .naming import for_term, is_marked, marks, named_for

_MOST_DONORS = 20


class _Use(NamedTuple):
    """The account that one fund in one account used last, and that trade's place in the ledger."""

    order: int
    account: str
    commodity: str
    used: str


class CounterAccounts:
    """The accounts for the gains and the fees of a portfolio's trades."""

    def __init__(self, snapshot: Snapshot) -> None:
        self._snapshot, self._evidence = snapshot, snapshot.ledger.evidence
        self.gains = cache(self._find_gains)
        self.fees = cache(self._find_fees)
        self._uses = cache(self._find_uses)

    def _find_gains(self, account: str, commodity: str, long_term: bool) -> Found | None:
        settings = self._snapshot.settings(account)
        if stated := (long_term and settings.gains_long) or settings.gains:
            return Found(stated, "set")
        own, other = (
            self._nearest(role, account, commodity)
            for role in ("long", "short")[:: 1 if long_term else -1]
        )
        if own and (not other or own[:2] >= other[:2] or self._parts_terms(own[2], other[2])):
            return own[2]
        for name in for_term(other[2].account, long_term=long_term) if other else ():
            if other and self._fits(name):
                return other[2] if name == other[2].account else Found(name, "name")
        return own[2] if own else None

    def _parts_terms(self, one: Found, other: Found) -> bool:
        """Whether two accounts look like a pair for short-term and long-term gains."""
        return one.account.rpartition(":")[0] == other.account.rpartition(":")[0]

    def _find_fees(self, account: str, commodity: str) -> Found | None:
        if stated := self._snapshot.settings(account).fee_account:
            return Found(stated, "set")
        found = self._nearest("fee", account, commodity)
        return found[2] if found else None

    def _nearest(self, role: str, account: str, commodity: str) -> tuple[int, int, Found] | None:
        """How near the holding is that shows the account, how late it does, and the account."""
        uses = self._uses(role)
        for key in (f"{account} {commodity}", *lineage(account)):
            for order, donor, fund, used in islice(uses.get(key, ()), _MOST_DONORS):
                theirs = marks(donor, fund, account, commodity)
                if not is_marked(used, theirs):
                    return len(key), order, Found(used, "history")
                if twin := named_for(
                    used, theirs, marks(account, commodity, donor, fund), self._fits
                ):
                    return len(key), order, Found(twin, "name")
        return None

    def _fits(self, account: str) -> bool:
        return (
            account in self._snapshot.ledger.declarations.accounts.opens
            and self._snapshot.is_open(account)
        )

    def _find_uses(self, role: str) -> dict[str, list[_Use]]:
        """The uses under each account, and of each fund in its account, the latest first."""
        readers: dict[str, Callable[[Move], str | None]] = {
            "short": lambda move: self._evidence.gains_account(move, long_term=False),
            "long": lambda move: self._evidence.gains_account(move, long_term=True),
            "fee": lambda move: self._evidence.fee_account(move, self._set_fee),
        }
        uses = defaultdict(list)
        for use in sorted(self._latest(readers[role]), reverse=True):
            for key in (f"{use.account} {use.commodity}", *lineage(use.account)):
                uses[key].append(use)
        return uses

    def _latest(self, read: Callable[[Move], str | None]) -> Iterator[_Use]:
        snapshot = self._snapshot
        history = snapshot.ledger.history
        for account in dict.fromkeys(a for holding in snapshot.holdings for a in holding.accounts):
            lacking = set(history.balances(account, snapshot.date))
            for move in history.until(account, snapshot.date):
                if move.commodity in lacking and (used := read(move)) and snapshot.is_open(used):
                    yield _Use(move.order, account, move.commodity, used)
                    lacking.remove(move.commodity)
                    if not lacking:
                        break

    def _set_fee(self, posting: data.Posting) -> Decimal:
        """The fee that today's settings would put on an earlier trade."""
        settings = self._snapshot.settings(posting.account, commodity_of(posting))
        sale = units_of(posting) < 0
        fee: Fee = (settings.sale_fee if sale else None) or settings.fee
        at_price = posting._replace(cost=None) if posting.price else posting
        size = abs(Fraction(convert.get_weight(at_price).number or 0))
        return fee.flat.number + to_decimal(size * fee.rate, self._snapshot.currency.places)
