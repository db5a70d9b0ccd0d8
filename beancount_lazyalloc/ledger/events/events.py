"""A ledger's events. A transaction is classified when it is first asked for, and only once."""

import datetime
import heapq
from collections.abc import Collection, Iterable, Iterator
from decimal import Decimal
from functools import cache, partial
from itertools import takewhile

from beancount.core import data

from ...core.entries import commodity_of, units_of
from ..declared.accounts import Accounts
from ..postings import Postings
from .classify import Classifier, sides_of
from .event import Event, Sides
from .money import Money
from .two_entries import find_pairs, joined


class Events:
    """Gives the events of an account, of a commodity or of some days.

    An account that is set as a cash account counts as an asset, even under `Equity`.
    """

    def __init__(
        self, postings: Postings, accounts: Accounts, money: Money, cash_accounts: Collection[str]
    ) -> None:
        self._postings, self._accounts, self._money = postings, accounts, money
        self._cash_accounts = cash_accounts
        self._found: dict[int, list[Event]] = {}
        self._earned = cache(self._find_earned)
        self._pairs = cache(partial(find_pairs, postings, self._sides))

    def in_accounts(
        self, accounts: Iterable[str], date: datetime.date, *, coming: bool | None = None
    ) -> Iterator[Event]:
        """The events up to the date, the latest first: all, those coming in, or those leaving."""
        each = [self._in_account(account, date, coming) for account in accounts]
        return each[0] if len(each) == 1 else heapq.merge(*each, key=lambda e: -e.entry_index)

    def of_fund(self, fund: str, date: datetime.date) -> Iterator[Event]:
        """A fund's events in all accounts up to the date, the latest first."""
        found = self.at(self._postings.with_fund(fund, date))
        return (event for event in found if event.commodity == fund)

    def at(self, indices: Iterable[int]) -> Iterator[Event]:
        """The events of the transactions at these places among the entries, each once."""
        seen = set()
        for index in map(self._postings.as_entered, indices):
            if index not in self._found:
                self._classify(index)
            if (events := self._found[index]) and events[0].entry_index not in seen:
                seen.add(events[0].entry_index)
                yield from events

    def is_reinvested(self, purchase: Event) -> bool:
        """Whether a purchase spent just what income had brought its cash account that week."""
        payers = purchase.payers[:1]
        return any(-units_of(p) in self._earned(p.account, purchase.date) for p in payers)

    def is_in_two_entries(self, fund: str, index: int) -> bool:
        """Whether a transaction is one half of a move or a split of this fund."""
        return index in self._pairs(fund)

    def as_written(self, entry: data.Transaction) -> list[data.Posting]:
        """A transaction's postings, with its money in the accounts that its owner posted it to."""
        transit, names = self._postings.transit, self._accounts.names
        if not (transit or names.may_differ):
            return entry.postings

        def account(posting: data.Posting) -> str:
            if posting.account in transit:
                return transit[posting.account]
            is_money = not posting.cost and self._money.is_currency(commodity_of(posting))
            return names.unsorted(entry, posting) if is_money else posting.account

        return [posting._replace(account=account(posting)) for posting in entry.postings]

    def _find_earned(self, account: str, date: datetime.date) -> set[Decimal]:
        """The amounts that income brought an account in the week up to a date."""
        posted = self._postings.until(account, date)
        week = takewhile(lambda each: (date - each.entry.date).days <= 7, posted)
        came = self.at(each.entry_index for each in week if each.units > 0)
        return {e.units for e in came if e.account == account and e.kind == "reinvestment"}

    def _classify(self, index: int) -> None:
        """Two entries that are one transaction share its events, which have the later index."""
        sides = self._sides(index)
        indices: tuple[int, ...] = (index,)
        fund = commodity_of(sides.funds[0]) if sides.funds else None
        if fund and (pair := self._pairs(fund).get(index)):
            sides, indices = joined(*map(self._sides, pair)), pair
        events = Classifier(max(indices), sides, self._postings, self._money).events()
        self._found.update(dict.fromkeys(indices, events))

    def _sides(self, index: int) -> Sides:
        return sides_of(self.as_written(self._postings.entry(index)), self._kind, self._money)

    def _in_account(
        self, account: str, date: datetime.date, coming: bool | None
    ) -> Iterator[Event]:
        postings = self._postings.until(account, date)
        indices = (each.entry_index for each in postings if coming in (None, each.units > 0))
        for event in self.at(indices):
            if event.account == account and coming in (None, event.units > 0):
                yield event

    def _kind(self, account: str) -> str | None:
        """By the written name, since a plugin may rename an expense into an income."""
        written = self._accounts.names.written(account)
        return "assets" if account in self._cash_accounts else self._accounts.kind(written)
