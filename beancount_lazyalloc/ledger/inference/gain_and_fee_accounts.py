"""The accounts for a trade's gain and for its fee: as set, else as earlier trades show.

A holding with no such trade goes by the nearest account that has one, in the portfolio or not.
`Income:Gains` serves it as it is. For `Income:VTI:Gains`, BND needs `Income:BND:Gains` to exist.
"""

import datetime
from collections import defaultdict
from collections.abc import Callable, Iterator
from decimal import Decimal
from fractions import Fraction
from functools import cache, partial
from itertools import islice
from typing import NamedTuple

from beancount.core import data

from ...core.account_names import lineage
from ...core.entries import commodity_of, units_of, weight_of
from ...core.messages import Message, clauses, warning
from ...model import ChosenAccount, Valuation
from ..events.event import Event
from ..ledger import Ledger
from .gains_and_fees_seen import fee_account, gains_account, is_earned_in
from .naming import for_gains, for_term, has_word, named_for, own_words
from .shelters import is_sheltered

_MOST_NEIGHBOURS = 20


class _Use(NamedTuple):
    """A fund's last trade in an account that shows an account for gains or fees, and that one."""

    event: Event
    used: str


class _Found(NamedTuple):
    """An account, with how near and how late its evidence is. The higher rank is the better."""

    rank: tuple[bool, int, int]
    account: ChosenAccount


class GainAndFeeAccounts:
    """The accounts for the gains and the fees of a portfolio's trades."""

    def __init__(self, ledger: Ledger, valuation: Valuation) -> None:
        self._ledger, self._valuation = ledger, valuation
        self.gains = cache(self._find_gains)
        self.fees = cache(self._find_fees)
        self._uses = cache(self._find_uses)
        self._is_earned = cache(partial(is_earned_in, ledger))

    def _find_gains(self, account: str, commodity: str, long_term: bool) -> ChosenAccount | None:
        settings = self._ledger.settings(account)
        if stated := (long_term and settings.gains_long) or settings.gains:
            return ChosenAccount(stated, "set")
        own, other = (
            self._nearest(role, account, commodity)
            for role in ("long", "short")[:: 1 if long_term else -1]
        )
        if own and (not other or own.rank >= other.rank or _are_siblings(own, other)):
            return own.account
        if other and (found := self._for_term(other.account, long_term)):
            return found
        return own.account if own else None

    def _for_term(self, other: ChosenAccount, long_term: bool) -> ChosenAccount | None:
        """The other term's account, or its twin if it is named for that term."""
        names = self._ledger.accounts.names
        written = names.written(other.name)
        for name in for_term(written, long_term=long_term):
            if name == written:
                return other
            if self._fits(twin := names.loaded(name)):
                return other._replace(name=twin, source="name")
        return None

    def _find_fees(self, account: str, commodity: str) -> ChosenAccount | None:
        if stated := self._ledger.settings(account).fee_account:
            return ChosenAccount(stated, "set")
        found = self._nearest("fee", account, commodity)
        return found.account if found else None

    def _nearest(self, role: str, account: str, commodity: str) -> _Found | None:
        """By the nearest account with such a trade. Those on its side of a shelter come first."""
        uses, sheltered = self._uses(role), is_sheltered(self._ledger.settings, account)
        for side in (sheltered, not sheltered):
            for key in (f"{account} {commodity}", *lineage(account)):
                for use in islice(uses.get((key, side), ()), _MOST_NEIGHBOURS):
                    if found := self._like(account, commodity, use):
                        if side != sheltered and role != "fee":
                            found = found._replace(source="borrowed")
                        return _Found((side == sheltered, len(key), use.event.entry_index), found)
        return None

    def _like(self, account: str, commodity: str, use: _Use) -> ChosenAccount | None:
        ours, theirs = (account, commodity), (use.event.account, use.event.commodity)
        words, evidence = own_words(*theirs, *ours), self._ledger.evidence(use.event)
        used = self._for_this_year(use)
        if not has_word(used, words):
            return ChosenAccount(used, "history" if used == use.used else "name", evidence)
        twin = named_for(used, words, own_words(*ours, *theirs), self._fits)
        return ChosenAccount(twin, "name", evidence) if twin else None

    def _for_this_year(self, use: _Use) -> str:
        """`Income:Gains:2026` for the `Income:Gains:2024` of a sale in 2024, if that is open."""
        twin = use.used.replace(str(use.event.date.year), str(self._valuation.date.year))
        return twin if self._fits(twin) else use.used

    def _fits(self, account: str) -> bool:
        accounts = self._ledger.accounts
        return account in accounts.opens and accounts.is_open(account, self._valuation.date)

    def _find_uses(self, role: str) -> dict[tuple[str, bool], list[_Use]]:
        """The uses of each fund in its account, and under each account, by shelter.

        The portfolio's own come first, and then the latest.
        """
        read: Callable[[Event], str | None] = (
            partial(fee_account, fee_for=self._fee_by_settings)
            if role == "fee"
            else partial(gains_account, is_earned=self._is_earned, long_term=role == "long")
        )
        found = list(self._latest(read, coming=None if role == "fee" else False))
        found.sort(
            key=lambda use: (
                use.event.account not in self._valuation.accounts,
                -use.event.entry_index,
            )
        )
        uses = defaultdict(list)
        for use in found:
            account = use.event.account
            for key in (f"{account} {use.event.commodity}", *lineage(account)):
                uses[key, is_sheltered(self._ledger.settings, account)].append(use)
        return uses

    def _latest(self, read: Callable[[Event], str | None], coming: bool | None) -> Iterator[_Use]:
        ledger, date = self._ledger, self._valuation.date
        for account, funds in ledger.postings.traded_in.items():
            lacking = {
                f
                for f in funds
                if account in self._valuation.accounts or not ledger.money.is_currency(f)
            }
            for event in (
                ledger.events.in_accounts([account], date, coming=coming) if lacking else ()
            ):
                used = read(event) if event.commodity in lacking else None
                used = used and self._for_gains(used)
                if used and ledger.accounts.is_open(used, date):
                    yield _Use(event, used)
                    lacking.remove(event.commodity)
                    if not lacking:
                        break

    def _for_gains(self, account: str) -> str:
        """`Income:Gains` for `Income:Losses`, where a ledger keeps the two apart."""
        return next(filter(self._fits, for_gains(account)), account)

    def _fee_by_settings(self, posting: data.Posting) -> Decimal:
        """The fee that today's settings would put on an earlier trade."""
        settings = self._ledger.settings(posting.account, commodity_of(posting))
        fee = settings.fee_for(sale=units_of(posting) < 0)
        size = abs(weight_of(posting._replace(cost=None) if posting.price else posting))
        return self._valuation.currency.rounded(fee.on(Fraction(size)))


def outdated_accounts(ledger: Ledger, date: datetime.date) -> Iterator[Message]:
    """A warning on the set accounts that are named for last year, where this year has its own."""
    keys, accounts = ("gains", "gains_long", "fee_account"), ledger.accounts
    stated = {name for key in keys for name in ledger.settings.stating(key).values()}
    twins = {name: name.replace(str(date.year - 1), str(date.year)) for name in sorted(stated)}
    if each := [
        f"{old}, though {new} is open"
        for old, new in twins.items()
        if old != new and new in accounts.opens
    ]:
        yield warning("last-years-account", f"A setting names {clauses(each, 3)}. Set this year's.")


def _are_siblings(one: _Found, other: _Found) -> bool:
    """Whether two accounts are siblings, as those for short-term and long-term gains are."""
    is_alike = one.rank[0] == other.rank[0]
    return is_alike and one.account.name.rpartition(":")[0] == other.account.name.rpartition(":")[0]
