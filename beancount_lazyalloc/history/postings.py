"""The finished ledger, sorted in one pass into what plans at any date need."""

import datetime
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import NamedTuple

from beancount.core import data
from beancount.core.position import Cost

from ..declared.accounts import lineage
from ..declared.declarations import Declarations


class Move(NamedTuple):
    """A posting with its transaction, and that transaction's place in the ledger."""

    order: int
    entry: data.Transaction
    posting: data.Posting
    units: Decimal
    commodity: str


def units_of(posting: data.Posting) -> Decimal:
    """The number of units; 0 where Beancount reported that it could not work it out."""
    number = getattr(posting.units, "number", None)
    return number if isinstance(number, Decimal) else Decimal(0)


def commodity_of(posting: data.Posting) -> str:
    """What a posting's units are of."""
    return getattr(posting.units, "currency", "")


def cost_of(posting: data.Posting) -> Cost | None:
    """The lot that a posting is booked to."""
    return posting.cost if isinstance(posting.cost, Cost) else None


def _move(order: int, entry: data.Transaction, posting: data.Posting) -> Move:
    return Move(order, entry, posting, units_of(posting), commodity_of(posting))


class History:
    """The prices, the checks, and the postings of every account that is ever in a portfolio."""

    def __init__(self, entries: Sequence[data.Directive], declarations: Declarations) -> None:
        self._entries = entries
        self.prices: list[data.Price] = []
        self.checks: list[data.Balance | data.Pad] = []
        self.moves: dict[str, list[Move]] = {}
        self._balances: tuple[datetime.date | None, dict[tuple[str, str], Decimal]] = None, {}

        roots = declarations.roots()
        moves, outside = self.moves, set()
        for order, entry in enumerate(entries):
            if type(entry) is data.Transaction:
                for posting in entry.postings:
                    account = posting.account
                    if account in outside:
                        continue
                    if account in moves or not roots.isdisjoint(lineage(account)):
                        moves.setdefault(account, []).append(_move(order, entry, posting))
                    else:
                        outside.add(account)
            elif type(entry) is data.Price:
                self.prices.append(entry)
            elif type(entry) is data.Balance or type(entry) is data.Pad:
                self.checks.append(entry)

    def until(self, account: str, date: datetime.date) -> list[Move]:
        """An account's postings on or before the date."""
        moves = self.moves.get(account, [])
        return moves[: bisect_right(moves, date, key=lambda move: move.entry.date)]

    def after(self, account: str, date: datetime.date) -> list[Move]:
        """An account's postings after the date."""
        moves = self.moves.get(account, [])
        return moves[bisect_right(moves, date, key=lambda move: move.entry.date) :]

    def everywhere(self, date: datetime.date) -> Iterator[Move]:
        """Every account's postings on or before the date. This is another pass over the ledger."""
        for order, entry in enumerate(self._entries):
            if type(entry) is data.Transaction and entry.date <= date:
                for posting in entry.postings:
                    yield _move(order, entry, posting)

    def balances(self, date: datetime.date) -> dict[tuple[str, str], Decimal]:
        """The units of each account and commodity, in or out of a portfolio."""
        known, units = self._balances
        if known != date:
            units = {}
            for move in self.everywhere(date):
                key = move.posting.account, move.commodity
                units[key] = units.get(key, 0) + move.units
            self._balances = date, units
        return units
