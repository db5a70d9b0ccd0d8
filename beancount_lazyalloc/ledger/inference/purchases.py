"""What a holding buys, in which account and in what style: as set, else as its history shows."""

import datetime
import heapq
from collections.abc import Iterator, Sequence
from functools import cache, cached_property
from typing import NamedTuple

from beancount.core import data

from ...core.entries import cost_of, is_trade
from ...model import Holding, Snapshot
from ..postings import Move


class Purchase(NamedTuple):
    """What a holding buys and in which account, with the reason if there was a choice."""

    account: str
    commodity: str
    reason: str | None = None


class Style(NamedTuple):
    """Whether units are held at cost, and the currency that they are paid for in."""

    at_cost: bool
    currency: str | None


class Purchases:
    """The purchases that a portfolio's holdings would make."""

    def __init__(self, snapshot: Snapshot) -> None:
        self._snapshot, self._accounts = snapshot, snapshot.ledger.declarations.accounts
        self.style = cache(self._find_style)
        self._found: dict[tuple[str | None, ...], Purchase | None] = {}

    def of(self, holding: Holding, among: Sequence[str] | None = None) -> Purchase | None:
        """What to buy for a holding, in one of these accounts; None if none can take it."""
        among = holding.accounts if among is None else among
        if (key := (holding.fund, *among)) not in self._found:
            accounts = list(filter(self._snapshot.is_open, among))
            self._found[key] = (
                self._find(holding, accounts) if accounts and not holding.loose else None
            )
        return self._found[key]

    def _find(self, holding: Holding, accounts: list[str]) -> Purchase | None:
        if holding.fund:
            return Purchase(holding.account, holding.fund)
        if self._accounts.leaf_only:
            accounts = [account for account in accounts if account not in self._parents] or accounts
        buy, listed = (
            self._snapshot.settings(holding.account).buy,
            self._accounts.currencies(accounts[0]),
        )
        if len(accounts) == len(listed) == 1 and buy in (None, *listed):
            return Purchase(accounts[0], listed[0])
        bought = [move for move in self._moves(accounts) if move.units > 0]
        # Dividends and deposits arrive as cash, beside the fund that is really bought.
        bought = [move for move in bought if is_trade(move.posting)] or bought
        commodity, reason = (buy, None) if buy else self._commodity(holding, accounts, bought)
        takers = [move.posting.account for move in bought if move.commodity == commodity]
        takers += [a for a in accounts if commodity in self._accounts.currencies(a)]
        takers += [a for a in accounts if self._accounts.allows(a, commodity)]
        return Purchase(takers[0], commodity, reason) if takers else None

    def _commodity(
        self, holding: Holding, accounts: list[str], bought: list[Move]
    ) -> tuple[str, str | None]:
        snapshot = self._snapshot
        allowed = list(dict.fromkeys(c for a in accounts for c in self._accounts.currencies(a)))
        if bought:
            only = {*allowed, *(move.commodity for move in bought)} == {bought[0].commodity}
            return bought[0].commodity, None if only else "as it did last"
        if len(allowed) == 1:
            return allowed[0], None
        if allowed:
            funds = [name for name in allowed if not snapshot.prices.market.is_money(name)]
            own = [name for name in allowed if name == snapshot.currency.code]
            return (funds or own or allowed)[0], "one of several that it may hold"
        for name in (account.rpartition(":")[2] for account in (holding.account, *accounts)):
            if snapshot.prices.route(name):
                return name, "going by its name"
        return snapshot.currency.code, "since nothing says which fund it is for"

    def _find_style(self, account: str, commodity: str) -> Style:
        """How the account last acquired the commodity, else how the ledger did."""
        plain = None
        for move in self._moves([account]):
            if move.commodity == commodity and move.units > 0:
                if is_trade(move.posting):
                    return _style(move.posting)
                plain = plain or move
        if plain:
            return _style(plain.posting)
        if commodity == self._snapshot.currency.code:
            return Style(at_cost=False, currency=None)
        return self._ledger_styles.get(commodity) or Style(
            not self._snapshot.is_money(commodity), None
        )

    def _moves(self, accounts: list[str]) -> Iterator[Move]:
        """The postings of these accounts up to the date, the latest first."""
        each = [self._snapshot.ledger.history.until(a, self._snapshot.date) for a in accounts]
        return heapq.merge(*each, key=lambda move: -move.order)

    @cached_property
    def _parents(self) -> set[str]:
        return {account.rpartition(":")[0] for account in self._accounts.opens}

    @cached_property
    def _ledger_styles(self) -> dict[str, Style]:
        moves = self._snapshot.ledger.history.between(datetime.date.min, datetime.date.max)
        return {move.commodity: _style(move.posting) for move in moves if move.units > 0}


def _style(posting: data.Posting) -> Style:
    paid = cost_of(posting) or posting.price
    return Style(bool(posting.cost), paid.currency if paid else None)
