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
from functools import cached_property
from typing import NamedTuple

from ..core.money import check_count
from ..model import Balance, Holding
from ..solver.water_filling import Exact
from .declared.parsers import Parts
from .declared.targets import Targets
from .inference.evidence import Evidence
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

    def __init__(self, targets: Targets, name: str, postings: Postings, evidence: Evidence) -> None:
        self.targets, self._postings, self._evidence = targets.portfolios[name], postings, evidence
        self._declarations = declarations = targets.declarations
        self._nodes = {node.account: node for node in self.targets.accounts}
        known = {*declarations.accounts.opens, *postings.accounts(), *self._nodes}
        self._owners = {
            account: owner[1]
            for account in sorted(known - postings.transit.keys())
            if (owner := targets.owner(account)) and owner[0] == name
        }
        self._in_holdings = {
            account
            for account, owner in self._owners.items()
            if owner in self._nodes and not self._nodes[owner].group
        }
        self._with_target = {
            a for a in self._in_holdings if a in self._nodes and self._nodes[a].named
        }

    def cannot_pay(self, name: str, for_account: str, is_trade: bool) -> bool:
        """Whether an account is part of a holding, and so is not the cash account of another.

        A sub-account with no target of its own can still hold the cash that pays for a trade.
        """
        if name not in self._in_holdings:
            return False
        return name in self._with_target or not is_trade or name == for_account

    def contents(self, date: datetime.date, is_money: Callable[[str], bool]) -> Contents:
        """What the accounts hold on a date."""
        settings = self._declarations.settings
        held = {account: self._postings.balances(account, date) for account in self._owners}
        ignored = [account for account in held if settings(account).ignore]
        left_out = [Balance(a, c, n) for a in ignored for c, n in held.pop(a).items() if n]

        def is_cash(account: str, commodity: str) -> bool:
            return is_money(commodity) or bool(self._evidence.money_fund(account, commodity))

        cash, paying = [], self._cash_accounts(held, date, is_money, is_cash)
        for account in paying & held.keys():
            money = {c for c in held[account] if is_cash(account, c)}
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
            [b for b in left_out if not is_money(b.commodity) or classes.of(*b[:2])],
        )

    def _cash_accounts(
        self,
        held: Mapping[str, Mapping[str, Decimal]],
        date: datetime.date,
        is_money: Callable[[str], bool],
        is_cash: Callable[[str, str], bool],
    ) -> set[str]:
        """The accounts that pay for the funds: by a setting, or since they paid last."""
        classes, settings = self.targets.classes, self._declarations.settings
        paying = {account for account in self._stated_cash if account not in self._with_target}
        candidates = {
            account
            for account, own in held.items()
            for commodity in own
            if (classes.of(account, commodity) if classes else account not in self._with_target)
            and is_cash(account, commodity)
        }
        for account, own in held.items() if candidates - paying else ():
            funds = [
                c
                for c in own
                if not is_cash(account, c) and (not classes or classes.of(account, c))
            ]
            for fund in funds if not settings(account).cash else ():
                found = self._evidence.last_cash_account(
                    account, fund, date, is_money, self.cannot_pay
                )
                paying |= {found[1]} if found else set()
        return paying

    @cached_property
    def _stated_cash(self) -> set[str]:
        settings = self._declarations.settings
        stated = {cash for account in self._owners if (cash := settings(account).cash)}
        return stated | (set(settings.stating("cash").values()) - self._in_holdings)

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
        """A holding for each fund that an account has held, lists, or is set to buy."""
        accounts, portfolio = self._declarations.accounts, self.targets
        assert portfolio.classes is not None
        for account, own in held.items():
            if not accounts.is_open(account, date):
                continue
            buy = self._declarations.settings(account).buy
            more = [buy] if buy and accounts.allows(account, buy) else []
            for fund in sorted({*own, *accounts.currencies(account), *more}):
                parts, units = portfolio.classes.of(account, fund), own.get(fund)
                wanted = any(portfolio.shares.get(name) for name, _ in parts)
                if parts and (units or wanted) and not pays(account, fund):
                    balances = (Balance(account, fund, units),) if units else ()
                    yield Holding(account, fund, (account,), balances, None), parts
