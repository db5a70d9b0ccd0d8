"""How a holding is bought, and through which accounts: as set, else as its history shows."""

import datetime
import re
from collections.abc import Callable, Iterator
from functools import cache, cached_property
from typing import NamedTuple

from beancount.core import convert, data

from ..declared.accounts import within
from ..history.postings import Move, commodity_of, cost_of, units_of
from .holdings import Holding, Snapshot


class Purchase(NamedTuple):
    """What a holding buys and in which account, with a note if that is assumed."""

    account: str
    commodity: str
    note: str | None = None


class Style(NamedTuple):
    """Whether units are held at cost, and the currency that they are paid for in."""

    at_cost: bool
    currency: str | None


class Counterpart(NamedTuple):
    """An account on the other side of a trade, and whether it was inferred."""

    account: str
    inferred: bool


class Habits:
    """The habits of a portfolio's holdings, or of those that trade within one account."""

    def __init__(self, snapshot: Snapshot, scope: str | None) -> None:
        self._snapshot, self._scope = snapshot, scope
        self._accounts = snapshot.declarations.accounts
        self._currency = snapshot.currency.code
        self._is_money = snapshot.prices.market.is_money
        self._inside = {account for h in snapshot.holdings for account in h.accounts}
        self.style = cache(self._find_style)
        self._purchases: dict[str, Purchase | None] = {}
        self._found: dict[tuple[str, str | None], tuple[int, str] | None] = {}

    def may_trade(self, account: str) -> bool:
        """Whether an account is open, and within the scope."""
        return within(account, self._scope) and self._is_open(account)

    def purchase(self, holding: Holding) -> Purchase | None:
        """What to buy for a holding; None if none of its accounts can take it."""
        if holding.account not in self._purchases:
            self._purchases[holding.account] = self._find_purchase(holding)
        return self._purchases[holding.account]

    def _find_style(self, account: str, commodity: str) -> Style:
        """How the account last acquired the commodity, else how the ledger did."""
        plain = None
        for move in self._moves([account]):
            if move.commodity == commodity and move.units > 0:
                if _is_trade(move.posting):
                    return _style(move.posting)
                plain = plain or move
        if plain:
            return _style(plain.posting)
        if commodity == self._currency:
            return Style(at_cost=False, currency=None)
        return self._ledger_styles.get(commodity) or Style(not self._is_money(commodity), None)

    def counterpart(self, role: str, holding: Holding, account: str) -> Counterpart | None:
        """The `cash`, `gains` or `fee_account` for a trade in one of the holding's accounts."""
        if stated := getattr(self._snapshot.declarations.settings(account), role):
            return Counterpart(stated, inferred=False)
        found = self._latest(role, holding)
        if not found:
            if (role, None) not in self._found:
                self._found[role, None] = self._latest_of_any(role)
            found = self._found[role, None]
        return Counterpart(found[1], inferred=True) if found else None

    def _latest_of_any(self, role: str) -> tuple[int, str] | None:
        holdings = self._snapshot.holdings
        in_scope = [h for h in holdings if any(within(a, self._scope) for a in h.accounts)]
        for among in (in_scope, holdings):
            if found := [latest for holding in among if (latest := self._latest(role, holding))]:
                return max(found)
        return None

    def _latest(self, role: str, holding: Holding) -> tuple[int, str] | None:
        """The account that last played the role for the holding, and its place in the ledger."""
        if (role, holding.account) not in self._found:
            finders: dict[str, Callable[[Move], str | None]] = {
                "cash": self._payer,
                "gains": self._gains,
                "fee_account": self._fee,
            }
            moves = self._moves(holding.accounts)
            found = ((m.order, name) for m in moves if (name := finders[role](m)))
            self._found[role, holding.account] = next(found, None)
        return self._found[role, holding.account]

    def _payer(self, move: Move) -> str | None:
        if move.units <= 0:
            return None
        # Units that come over from another account were not paid for.
        money = move.commodity == self._currency or self._is_money(move.commodity)
        transfer = None if money else move.commodity
        paid = [
            posting
            for posting in self._others(move, "assets", "liabilities")
            if units_of(posting) < 0
            and not posting.cost
            and commodity_of(posting) != transfer
            and self._accounts.allows(posting.account, self._currency)
        ]
        return _largest(paid)

    def _gains(self, move: Move) -> str | None:
        sale = move.units < 0 and move.posting.cost
        return _largest(list(self._others(move, "income"))) if sale else None

    def _fee(self, move: Move) -> str | None:
        # The expenses in a pay slip that buys funds are no fees.
        if not _is_trade(move.posting) or (move.units > 0 and any(self._others(move, "income"))):
            return None
        paid = [
            posting
            for posting in self._others(move, "expenses")
            if units_of(posting) > 0 and self._accounts.allows(posting.account, self._currency)
        ]
        return _largest([p for p in paid if re.search("(?i)fee|commission", p.account)] or paid)

    def _others(self, move: Move, *kinds: str) -> Iterator[data.Posting]:
        for posting in move.entry.postings:
            account = posting.account
            outside = account not in self._inside and self._accounts.kind(account) in kinds
            if outside and self._is_open(account):
                yield posting

    def _find_purchase(self, holding: Holding) -> Purchase | None:
        accounts = [account for account in holding.accounts if self.may_trade(account)]
        if holding.node.group or not accounts:
            return None
        allows, listed = self._accounts.allows, self._accounts.currencies(accounts[0])
        if len(accounts) == len(listed) == 1 and holding.settings.buy in (None, *listed):
            return Purchase(accounts[0], listed[0])
        bought = [m for m in self._moves(accounts) if m.units > 0]
        # Dividends and deposits arrive as cash, beside the fund that is really bought.
        bought = [move for move in bought if _is_trade(move.posting)] or bought
        commodity, why = self._commodity(holding, accounts, bought)
        takers = [m.posting.account for m in bought if m.commodity == commodity]
        takers += [a for a in accounts if commodity in self._accounts.currencies(a)]
        takers += [a for a in accounts if allows(a, commodity)]
        if not takers:
            return None
        note = f"{holding.account} buys {commodity}, {why}. Set lazyalloc-buy for another."
        return Purchase(takers[0], commodity, note if why else None)

    def _commodity(
        self, holding: Holding, accounts: list[str], bought: list[Move]
    ) -> tuple[str, str | None]:
        """The commodity to buy, and the reason where there was a choice."""
        if holding.settings.buy:
            return holding.settings.buy, None
        allowed = list(dict.fromkeys(c for a in accounts for c in self._accounts.currencies(a)))
        if bought:
            only = {*allowed, *(move.commodity for move in bought)} == {bought[0].commodity}
            return bought[0].commodity, None if only else "as it did last"
        if len(allowed) == 1:
            return allowed[0], None
        if allowed:
            funds = [name for name in allowed if not self._is_money(name)]
            own = [name for name in allowed if name == self._currency]
            return (funds or own or allowed)[0], "one of several that it may hold"
        name = holding.account.rpartition(":")[2]
        if self._snapshot.prices.route(name):
            return name, "going by its name"
        return self._currency, "since nothing says which fund it is for"

    def _moves(self, accounts: list[str] | tuple[str, ...]) -> list[Move]:
        """The postings of these accounts up to the date, the latest first."""
        history, date = self._snapshot.history, self._snapshot.date
        moves = [move for account in accounts for move in history.until(account, date)]
        return (sorted(moves, key=lambda move: move.order) if len(accounts) > 1 else moves)[::-1]

    @cached_property
    def _ledger_styles(self) -> dict[str, Style]:
        moves = self._snapshot.history.everywhere(datetime.date.max)
        return {move.commodity: _style(move.posting) for move in moves if move.units > 0}

    def _is_open(self, account: str) -> bool:
        return self._accounts.is_open(account, self._snapshot.date)


def _is_trade(posting: data.Posting) -> bool:
    return bool(posting.cost or posting.price)


def _style(posting: data.Posting) -> Style:
    paid = cost_of(posting) or posting.price
    return Style(bool(posting.cost), paid.currency if paid else None)


def _largest(postings: list[data.Posting]) -> str | None:
    if not postings:
        return None
    return max(postings, key=lambda p: abs(convert.get_weight(p).number or 0)).account
