"""A ledger's postings by account, so that any account on any date is quick to look up."""

import datetime
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import NamedTuple

from beancount.core import data

from ..core.entries import commodity_of, cost_of, is_ours, source_of, units_of
from ..core.lots import LotUnits

# Such a transaction restates a gain that the prices already hold.
_UNREALIZED = "U"
_ZERO = Decimal(0)


class Posted(NamedTuple):
    """A posting with its transaction, and the transaction's index among the entries."""

    entry_index: int
    entry: data.Transaction
    posting: data.Posting
    units: Decimal
    commodity: str


class Postings:
    """Every account's postings. An account's balances are only summed when they are asked for.

    Attributes:
        prices: The `price` directives.
        pending: The transactions of plans that are still flagged `!`.
        transit: The effective_date plugin parks a posting in another account until its date.
            This has each such account, with the account that was written.
    """

    def __init__(self, entries: Sequence[data.Directive]) -> None:
        self._entries = entries
        self.prices: list[data.Price] = []
        self.pending: list[data.Transaction] = []
        self.transit: dict[str, str] = {}
        self._indices: dict[str, list[int]] = defaultdict(list)
        self._by_account: dict[str, list[Posted]] = {}
        self._running: dict[str, dict[str, tuple[list[datetime.date], list[Decimal]]]] = {}
        self._written: dict[tuple[object, object], data.Transaction] = {}

        indices, transaction, price = self._indices, data.Transaction, data.Price
        for index, entry in enumerate(entries):
            if type(entry) is transaction:
                if entry.flag == _UNREALIZED:
                    continue
                for posting in entry.postings:
                    indices[posting.account].append(index)
                if entry.flag == "!" and is_ours(entry):
                    self.pending.append(entry)
                if entry.links and any(link.startswith("edate-") for link in entry.links):
                    self._note_transit(entry)
            elif type(entry) is price:
                self.prices.append(entry)

    def accounts(self) -> list[str]:
        """Every account that has a posting."""
        return list(self._indices)

    def of(self, account: str) -> list[Posted]:
        """All of an account's postings, in the ledger's order."""
        if account not in self._by_account:
            self._by_account[account] = [
                Posted(index, entry, posting, units_of(posting), commodity_of(posting))
                for index, entry in self._transactions(account)
                for posting in entry.postings
                if posting.account == account
            ]
        return self._by_account[account]

    def until(self, account: str, date: datetime.date) -> Iterator[Posted]:
        """An account's postings on or before the date, the latest first."""
        indices, entries = self._indices.get(account, []), self._entries
        last = -1
        for at in range(bisect_right(indices, date, key=lambda k: entries[k].date) - 1, -1, -1):
            if (index := indices[at]) != last and isinstance(
                entry := entries[index], data.Transaction
            ):
                last = index
                for posting in reversed(entry.postings):
                    if posting.account == account:
                        yield Posted(
                            index, entry, posting, units_of(posting), commodity_of(posting)
                        )

    def after(self, account: str, date: datetime.date) -> list[Posted]:
        """An account's postings after the date."""
        indices = self._indices.get(account)
        if not indices or self._entries[indices[-1]].date <= date:
            return []
        of_account = self.of(account)
        return of_account[bisect_right(of_account, date, key=lambda posted: posted.entry.date) :]

    def between(self, first: datetime.date, last: datetime.date) -> Iterator[Posted]:
        """Every account's postings from one date to another."""
        entries = self._entries
        start = bisect_right(entries, first.toordinal() - 1, key=lambda e: e.date.toordinal())
        for index in range(start, bisect_right(entries, last, key=lambda e: e.date)):
            if type(entry := entries[index]) is data.Transaction and entry.flag != _UNREALIZED:
                for posting in entry.postings:
                    yield Posted(index, entry, posting, units_of(posting), commodity_of(posting))

    def first_day(self, account: str) -> datetime.date | None:
        """The date of an account's first posting."""
        return self._entries[self._indices[account][0]].date if account in self._indices else None

    def balances(self, account: str, date: datetime.date) -> dict[str, Decimal]:
        """The units of each commodity that an account has ever held by the date, 0 included."""
        if account not in self._running:
            running: dict[str, tuple[list[datetime.date], list[Decimal]]] = {}
            for _, entry in self._transactions(account):
                for posting in entry.postings:
                    if posting.account == account:
                        if (commodity := commodity_of(posting)) not in running:
                            running[commodity] = [], [_ZERO]
                        dates, totals = running[commodity]
                        dates.append(entry.date)
                        totals.append(totals[-1] + units_of(posting))
            self._running[account] = dict(sorted(running.items()))
        return {
            commodity: totals[count]
            for commodity, (dates, totals) in self._running[account].items()
            if (count := bisect_right(dates, date))
        }

    def lots(self, account: str, commodity: str, date: datetime.date) -> LotUnits:
        """The lots that are held, in the order of Beancount's inventory."""
        # Not an Inventory, which builds two new objects for each posting and is four times slower.
        lots: LotUnits = {}
        for posted in self.of(account):
            if posted.entry.date > date:
                break
            if posted.commodity == commodity:
                cost = cost_of(posted.posting)
                lots[cost] = lots.get(cost, 0) + posted.units
                if not lots[cost]:
                    del lots[cost]
        return lots

    def as_written(self, entry: data.Transaction) -> list[data.Posting]:
        """A transaction's postings as they were before effective_date parked any."""
        if not self.transit:
            return entry.postings
        postings = self._written.get(source_of(entry), entry).postings
        return [p._replace(account=self.transit.get(p.account, p.account)) for p in postings]

    def _transactions(self, account: str) -> list[tuple[int, data.Transaction]]:
        entries = self._entries
        return [(index, entries[index]) for index in dict.fromkeys(self._indices.get(account, ()))]  # type: ignore[misc]

    def _note_transit(self, entry: data.Transaction) -> None:
        if "original_date" not in entry.meta:
            self._written[source_of(entry)] = entry
        elif len(entry.postings) == 2:
            self.transit[entry.postings[0].account] = entry.postings[1].account
