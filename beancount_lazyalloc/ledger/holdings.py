"""Which balances make up a portfolio's holdings on a date, before any is valued."""

import datetime
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

from ..core.entries import is_trade
from ..core.limits import check_count
from ..model import Balance
from .declared.parsers import Parts
from .declared.targets import Targets
from .ledger import Ledger


class Member(NamedTuple):
    """A holding that has yet to be valued. `parts` names its classes, if it has any."""

    account: str
    fund: str | None
    accounts: tuple[str, ...]
    balances: list[Balance]
    target: Fraction | None
    parts: Parts
    group: str | None = None
    loose: bool = False


class Members(NamedTuple):
    """The holdings, the money in cash accounts that would have counted, and what is left out."""

    holdings: list[Member]
    cash: list[Balance]
    left_out: list[Balance]


class Membership:
    """The accounts of one portfolio, for as long as its targets stay the same.

    Attributes:
        barred: The accounts that are part of a holding, each with whether it never pays.
    """

    def __init__(self, ledger: Ledger, targets: Targets, name: str) -> None:
        self._ledger, self.portfolio = ledger, targets.portfolios[name]
        self.declarations = declarations = targets.declarations
        self._nodes = {node.account: node for node in self.portfolio.nodes}
        known = {*declarations.accounts.opens, *ledger.history.accounts(), *self._nodes}
        self._owners = {
            account: owner[1]
            for account in sorted(known - ledger.history.transit.keys())
            if (owner := targets.owner(account)) and owner[0] == name
        }
        self.barred = {
            account: account == owner and node.named
            for account, owner in self._owners.items()
            if (node := self._nodes.get(owner)) and not node.group
        }

    def on(self, date: datetime.date, is_money: Callable[[str], bool]) -> Members:
        """The holdings on a date."""
        ledger, settings = self._ledger, self.declarations.settings
        held = {account: ledger.history.balances(account, date) for account in self._owners}
        ignored = [account for account in held if settings(account).ignore]
        left_out = [Balance(a, c, n) for a in ignored for c, n in held.pop(a).items() if n]

        def is_cash(account: str, commodity: str) -> bool:
            return is_money(commodity) or bool(ledger.evidence.money_fund(account, commodity))

        cash, paying = [], self._cash_accounts(held, date, is_money, is_cash)
        for account in paying & held.keys():
            money = {c for c in held[account] if is_cash(account, c)}
            cash += [
                Balance(account, c, held[account][c]) for c in sorted(money) if held[account][c]
            ]
            held[account] = {c: units for c, units in held[account].items() if c not in money}
        if not self.portfolio.classes:
            for account in paying & held.keys():
                if not held[account]:
                    del held[account]
            return Members(self._by_account(held), sorted(cash), left_out)

        holdings = list(self._by_fund(held, date, lambda a, c: a in paying and is_money(c)))
        check_count(len(holdings))
        taken, classes = {(m.account, m.fund) for m in holdings}, self.portfolio.classes
        left_out += [
            Balance(a, c, n) for a in held for c, n in held[a].items() if n and (a, c) not in taken
        ]
        return Members(
            holdings,
            [balance for balance in sorted(cash) if classes.of(*balance[:2])],
            [b for b in left_out if not is_money(b.commodity) or classes.of(*b[:2])],
        )

    def _cash_accounts(
        self,
        held: Mapping[str, Mapping[str, Decimal]],
        date: datetime.date,
        is_money: Callable[[str], bool],
        is_cash: Callable[[str, str], bool],
    ) -> set[str]:
        """The accounts that are set to pay for the funds, or that did so last."""
        classes, settings = self.portfolio.classes, self.declarations.settings
        paying = {account for account in self._stated_cash if not self.barred.get(account)}
        candidates = {
            account
            for account, own in held.items()
            for commodity in own
            if (classes.of(account, commodity) if classes else not self.barred.get(account))
            and is_cash(account, commodity)
        }
        for account, own in held.items() if candidates - paying else ():
            funds = [
                c
                for c in own
                if not is_cash(account, c) and (not classes or classes.of(account, c))
            ]
            for fund in funds if not settings(account).cash else ():
                found = last_cash_account(self._ledger, account, fund, date, is_money, self.barred)
                paying |= {found[1]} if found else set()
        return paying

    @cached_property
    def _stated_cash(self) -> set[str]:
        settings = self.declarations.settings
        stated = {cash for account in self._owners if (cash := settings(account).cash)}
        return stated | (set(settings.stating("cash").values()) - self.barred.keys())

    def _by_account(self, held: Mapping[str, Mapping[str, Decimal]]) -> list[Member]:
        accounts = defaultdict(list)
        for account in held:
            node = self._nodes[self._owners[account]]
            accounts[account if node.group else node.account].append(account)
        members = []
        for name, own in sorted(accounts.items()):
            node = self._nodes[self._owners[name]]
            balances = [Balance(a, c, n) for a in own for c, n in held[a].items() if n]
            parts = self.declarations.settings(node.account).parts
            if not node.group:
                members.append(
                    Member(name, None, tuple(own), balances, node.share, parts, node.parent)
                )
            elif balances:
                members.append(
                    Member(name, None, (name,), balances, Fraction(0), parts, node.account, True)
                )
        return members

    def _by_fund(
        self,
        held: Mapping[str, Mapping[str, Decimal]],
        date: datetime.date,
        pays: Callable[[str, str], bool],
    ) -> Iterator[Member]:
        """An account may buy what it holds or has held, what its `open` lists, and its `buy`."""
        accounts, portfolio = self.declarations.accounts, self.portfolio
        assert portfolio.classes is not None
        for account, own in held.items():
            if not accounts.is_open(account, date):
                continue
            buy = self.declarations.settings(account).buy
            more = [buy] if buy and accounts.allows(account, buy) else []
            for fund in sorted({*own, *accounts.currencies(account), *more}):
                parts, units = portfolio.classes.of(account, fund), own.get(fund)
                wanted = any(portfolio.shares.get(name) for name, _ in parts)
                if parts and (units or wanted) and not pays(account, fund):
                    balances = [Balance(account, fund, units)] if units else []
                    yield Member(account, fund, (account,), balances, None, parts)


def last_cash_account(
    ledger: Ledger,
    account: str,
    commodity: str | None,
    date: datetime.date,
    is_money: Callable[[str], bool],
    barred: Mapping[str, bool],
    *,
    selling: bool = False,
) -> tuple[int, str] | None:
    """The open account that last paid for a purchase here, or took a sale's proceeds, and when.

    A transaction that leaves no doubt comes before a later one that does.
    """
    is_open, doubtful = ledger.declarations.accounts.is_open, None
    for move in ledger.history.until(account, date):
        if not move.units or (move.units < 0) != selling or commodity not in (None, move.commodity):
            continue
        trade = is_trade(move.posting)
        for name, sure in (
            ledger.evidence.cash_accounts(move, is_money) if trade or not selling else ()
        ):
            # Within a holding, only a sub-account that pays for a trade is a cash account.
            inside = name in barred and (barred[name] or not trade or name == account)
            if not inside and is_open(name, date):
                if sure:
                    return move.order, name
                doubtful = doubtful or (move.order, name)
    return doubtful
