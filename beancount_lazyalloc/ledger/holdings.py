"""Which balances make up a portfolio's holdings on a date, before any is valued.

2020-01-01 open Assets:Broker:Stocks        ; one holding, with its sub-account
  target-allocation: 60
2020-01-01 open Assets:Broker:Stocks:VTI
2020-01-01 open Assets:Broker:Cash          ; no holding, since it pays for funds
"""

import datetime
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from ..core.entries import commodity_of
from ..core.money import check_count
from ..model import Balance, Holding
from ..solver.water_filling import Exact
from .declared.parsers import Parts
from .declared.targets import Targets
from .events.events import Events
from .events.money import Money
from .inference.payers import Payers
from .postings import Postings


class Contents(NamedTuple):
    """What lies in a portfolio's accounts.

    Attributes:
        holdings: With no values yet.
        class_names: The name of each class that `Holding.parts` points to; None where a holding
            is in no class, and stands for itself.
        cash: The money in cash accounts, which is no part of the portfolio.
        left_out: What is ignored, closed, or in no class with a target.
    """

    holdings: list[Holding]
    class_names: tuple[str | None, ...]
    cash: list[Balance]
    left_out: list[Balance]


class PortfolioAccounts:
    """The accounts of one portfolio, for as long as its targets stay the same."""

    def __init__(
        self, targets: Targets, name: str, postings: Postings, events: Events, money: Money
    ) -> None:
        self.targets, self._postings, self._money = targets.portfolios[name], postings, money
        self._declarations = declarations = targets.declarations
        self._nodes = {node.account: node for node in self.targets.accounts}
        known = {*declarations.accounts.opens, *postings.accounts(), *self._nodes}
        self._owners = {
            account: owner[1]
            for account in sorted(known - postings.transit.keys())
            if (owner := targets.owner(account)) and owner[0] == name
        }
        self.payers = Payers(targets, name, self._owners, postings, events, money)

    def contents(self, date: datetime.date) -> Contents:
        """What the accounts hold on a date."""
        settings = self._declarations.settings
        held = {account: self._postings.balances(account, date) for account in self._owners}
        ignored = [account for account in held if settings(account).ignore]
        left_out = [Balance(a, c, n) for a in ignored for c, n in held.pop(a).items() if n]

        is_money, cash = self._money.is_currency, []
        paying = self.payers.paying({account: own.keys() for account, own in held.items()}, date)
        for account in paying & held.keys():
            money = {c for c in held[account] if self.payers.is_cash(account, c)}
            cash += [
                Balance(account, c, held[account][c]) for c in sorted(money) if held[account][c]
            ]
            held[account] = {c: units for c, units in held[account].items() if c not in money}
        if not self.targets.classes:
            for account in paying & held.keys():
                if not held[account]:
                    del held[account]
            return Contents(*self._with_classes(self._by_account(held)), sorted(cash), left_out)

        found = self._by_fund(held, date, lambda a, c: a in paying and is_money(c))
        holdings, class_names = self._with_classes(found)
        check_count(len(holdings))
        taken, classes = {holding.key for holding in holdings}, self.targets.classes
        left_out += [
            Balance(a, c, n) for a in held for c, n in held[a].items() if n and (a, c) not in taken
        ]
        return Contents(
            holdings,
            class_names,
            [balance for balance in sorted(cash) if classes.of(*balance[:2])],
            [b for b in left_out if not self._is_plain_cash(b) or classes.of(*b[:2])],
        )

    def _is_plain_cash(self, balance: Balance) -> bool:
        """Whether it is a currency, or a money fund at 1, which no one misses in a portfolio."""
        price = self.payers.money_fund_price(balance.account, balance.commodity)
        return self._money.is_currency(balance.commodity) or bool(price and price.number == 1)

    def _with_classes(
        self, found: Iterable[tuple[Holding, Parts]]
    ) -> tuple[list[Holding], tuple[str | None, ...]]:
        """The holdings with their classes as indices, and the name of the class at each index."""
        # A class is known by its name, and a holding that has none by its number.
        indices: dict[str | int, int] = {}
        holdings = []
        for number, (holding, classes) in enumerate(found):
            named: Iterable[tuple[str | int, Exact]] = classes or ((number, 1),)
            parts = [(indices.setdefault(k, len(indices)), 1 if p == 1 else p) for k, p in named]
            holdings.append(holding._replace(parts=tuple(parts)))
        for name in self.targets.shares:
            indices.setdefault(name, len(indices))
        return holdings, tuple(key if isinstance(key, str) else None for key in indices)

    def _by_account(
        self, held: Mapping[str, Mapping[str, Decimal]]
    ) -> Iterator[tuple[Holding, Parts]]:
        """A holding for each account with a target, and for money that lies loose in a group."""
        accounts = defaultdict(list)
        for account in held:
            node = self._nodes[self._owners[account]]
            accounts[account if node.group else node.account].append(account)
        for name, own in sorted(accounts.items()):
            node = self._nodes[self._owners[name]]
            balances = tuple(Balance(a, c, n) for a in own for c, n in held[a].items() if n)
            parts = self._declarations.settings(node.account).parts
            if not node.group:
                yield Holding(name, None, tuple(own), balances, node.share, node.parent), parts
            elif balances:
                yield Holding(name, None, (name,), balances, Fraction(0), node.account, True), parts

    def _by_fund(
        self,
        held: Mapping[str, Mapping[str, Decimal]],
        date: datetime.date,
        pays: Callable[[str, str], bool],
    ) -> Iterator[tuple[Holding, Parts]]:
        """A holding for each fund that an account has held, lists, or is set to buy.

        One with a target of 0 goes once it is sold out, but not while that sale is pending.
        """
        accounts, portfolio = self._declarations.accounts, self.targets
        assert portfolio.classes is not None
        plans = (entry for entry in self._postings.pending if entry.date <= date)
        pending = {(p.account, commodity_of(p)) for entry in plans for p in entry.postings}
        for account, own in held.items():
            if not accounts.is_open(account, date):
                continue
            buy = self._declarations.settings(account).buy
            more = [buy] if buy and accounts.allows(account, buy) else []
            for fund in sorted({*own, *accounts.currencies(account), *more}):
                parts, units = portfolio.classes.of(account, fund), own.get(fund)
                wanted = any(portfolio.shares.get(name) for name, _ in parts)
                wanted = wanted or (account, fund) in pending
                if parts and (units or wanted) and not pays(account, fund):
                    balances = (Balance(account, fund, units),) if units else ()
                    yield Holding(account, fund, (account,), balances, None), parts
