"""The accounts for a trade's gain and for its fee: as set, else as earlier trades show.

A holding with no such trade goes by the nearest holding that has one. `Income:Gains` serves it as
it is. For `Income:VTI:Gains`, a holding of BND needs `Income:BND:Gains` to exist.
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
from ...model import ChosenAccount, Valuation
from ..ledger import Ledger
from ..postings import Posted
from .naming import for_term, has_word, named_for, own_words

_MOST_NEIGHBOURS = 20


class _Use(NamedTuple):
    """A fund in an account, the account `used` by its last trade, and that trade's index."""

    entry_index: int
    account: str
    commodity: str
    used: str


class GainAndFeeAccounts:
    """The accounts for the gains and the fees of a portfolio's trades."""

    def __init__(self, ledger: Ledger, valuation: Valuation) -> None:
        self._ledger, self._valuation, self._evidence = ledger, valuation, ledger.evidence
        self.gains = cache(self._find_gains)
        self.fees = cache(self._find_fees)
        self._uses = cache(self._find_uses)

    def _find_gains(self, account: str, commodity: str, long_term: bool) -> ChosenAccount | None:
        settings = self._ledger.settings(account)
        if stated := (long_term and settings.gains_long) or settings.gains:
            return ChosenAccount(stated, "set")
        own, other = (
            self._nearest(role, account, commodity)
            for role in ("long", "short")[:: 1 if long_term else -1]
        )
        if own and (not other or own[:2] >= other[:2] or self._are_siblings(own[2], other[2])):
            return own[2]
        for name in for_term(other[2].name, long_term=long_term) if other else ():
            if other and self._fits(name):
                return other[2] if name == other[2].name else ChosenAccount(name, "name")
        return own[2] if own else None

    def _are_siblings(self, one: ChosenAccount, other: ChosenAccount) -> bool:
        """Whether two accounts are siblings, as those for short-term and long-term gains are."""
        return one.name.rpartition(":")[0] == other.name.rpartition(":")[0]

    def _find_fees(self, account: str, commodity: str) -> ChosenAccount | None:
        if stated := self._ledger.settings(account).fee_account:
            return ChosenAccount(stated, "set")
        found = self._nearest("fee", account, commodity)
        return found[2] if found else None

    def _nearest(
        self, role: str, account: str, commodity: str
    ) -> tuple[int, int, ChosenAccount] | None:
        """How near the nearest holding with such a trade is, the trade's index, and its account."""
        uses = self._uses(role)
        for key in (f"{account} {commodity}", *lineage(account)):
            for index, neighbour, fund, used in islice(uses.get(key, ()), _MOST_NEIGHBOURS):
                theirs = own_words(neighbour, fund, account, commodity)
                if not has_word(used, theirs):
                    return len(key), index, ChosenAccount(used, "history")
                if twin := named_for(
                    used, theirs, own_words(account, commodity, neighbour, fund), self._fits
                ):
                    return len(key), index, ChosenAccount(twin, "name")
        return None

    def _fits(self, account: str) -> bool:
        return account in self._ledger.accounts.opens and self._ledger.accounts.is_open(
            account, self._valuation.date
        )

    def _find_uses(self, role: str) -> dict[str, list[_Use]]:
        """The uses under each account, and of each fund in its account, the latest first."""
        readers: dict[str, Callable[[Posted], str | None]] = {
            "short": lambda posted: self._evidence.gains_account(posted, long_term=False),
            "long": lambda posted: self._evidence.gains_account(posted, long_term=True),
            "fee": lambda posted: self._evidence.fee_account(posted, self._fee_by_settings),
        }
        uses = defaultdict(list)
        for use in sorted(self._latest(readers[role]), reverse=True):
            for key in (f"{use.account} {use.commodity}", *lineage(use.account)):
                uses[key].append(use)
        return uses

    def _latest(self, read: Callable[[Posted], str | None]) -> Iterator[_Use]:
        valuation = self._valuation
        postings = self._ledger.postings
        for account in dict.fromkeys(a for holding in valuation.holdings for a in holding.accounts):
            lacking = set(postings.balances(account, valuation.date))
            for posted in postings.until(account, valuation.date):
                if (
                    posted.commodity in lacking
                    and (used := read(posted))
                    and self._ledger.accounts.is_open(used, self._valuation.date)
                ):
                    yield _Use(posted.entry_index, account, posted.commodity, used)
                    lacking.remove(posted.commodity)
                    if not lacking:
                        break

    def _fee_by_settings(self, posting: data.Posting) -> Decimal:
        """The fee that today's settings would put on an earlier trade."""
        settings = self._ledger.settings(posting.account, commodity_of(posting))
        fee = settings.fee_for(sale=units_of(posting) < 0)
        at_price = posting._replace(cost=None) if posting.price else posting
        size = abs(Fraction(convert.get_weight(at_price).number or 0))
        return to_decimal(fee.on(size), self._valuation.currency.places)
