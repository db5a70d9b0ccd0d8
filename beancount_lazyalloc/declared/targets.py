"""The portfolios on a date: targets nested along the account tree, multiplied down to shares.

2020-01-01 open Assets:Stocks
  target-allocation: 80
2020-01-01 open Assets:Stocks:Home
  target-allocation: 25      ; a quarter of the stocks, so 20% of the portfolio
"""

import datetime
from collections import defaultdict
from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

from beancount.core import data

from ..errors import LazyAllocError, listed
from ..limits import check_count
from ..money import to_short_decimal
from .accounts import lineage, within
from .declarations import Declarations, Stated
from .faults import Fault
from .settings import DEFAULT_PORTFOLIO

_TOLERANCE = Fraction(1, 1000)


class Node(NamedTuple):
    """A holding, or a group whose target is shared out among the accounts below it."""

    account: str
    parent: str | None
    share: Fraction
    group: bool


class Portfolio(NamedTuple):
    """A portfolio's nodes, each parent before its children, and what is wrong with them."""

    name: str
    nodes: tuple[Node, ...]
    faults: tuple[Fault, ...]
    notes: tuple[str, ...]


class Targets:
    """Every portfolio on one date."""

    def __init__(self, declarations: Declarations, date: datetime.date) -> None:
        self._declarations, self._date = declarations, date
        self._stated = declarations.targets_on(date)
        self._name = {
            account: declarations.settings(account).portfolio
            for account in (*self._stated, *self._untargeted_members())
        }
        self._groups = {
            parent for account in self._stated if (parent := self._above(account, self._stated))
        }
        self._cash = set(declarations.stating("cash").values())
        members = defaultdict(list)
        for account in sorted(self._name, key=lambda account: account.split(":")):
            members[self._name[account]].append(account)
        targeted = sorted({self._name[account] for account in self._stated})
        self.portfolios = {name: self._portfolio(name, members[name]) for name in targeted}

    def owner(self, account: str) -> tuple[str, str] | None:
        """The portfolio and the node that an account's money counts toward."""
        node = next((name for name in lineage(account) if name in self._name), None)
        if node is None or (node in self._groups and node != account and account in self._cash):
            return None
        return self._name[node], node

    def _above(self, account: str, among: dict[str, Stated] | set[str]) -> str | None:
        """The nearest parent in the same portfolio."""
        parents = list(lineage(account))[1:]
        same = (name for name in parents if self._name.get(name) == self._name[account])
        return next((name for name in same if name in among), None)

    def _untargeted_members(self) -> Iterator[str]:
        """Accounts that a class makes holdings of, though they have no target."""
        declarations = self._declarations
        classed = declarations.stating("asset_class").keys() - {""}
        if not classed:
            return
        above_targets = {name for account in self._stated for name in lineage(account)}
        holdings = set(self._stated)
        for account in sorted(declarations.accounts.opens.keys() - above_targets):
            names = set(lineage(account))
            member = account in classed or (names & classed and not names & holdings)
            if member and declarations.accounts.is_open(account, self._date):
                holdings.add(account)
                yield account

    def _portfolio(self, name: str, accounts: list[str]) -> Portfolio:
        parents = {account: self._above(account, self._groups) for account in accounts}
        children = defaultdict(list)
        for account in accounts:
            if account in self._stated:
                children[parents[account]].append(account)

        shares: dict[str | None, Fraction] = {None: Fraction(1)}
        faults, notes = list(self._check_settings(name, accounts)), []
        for parent in (None, *filter(self._groups.__contains__, accounts)):
            targets = [self._stated[child].target for child in children[parent]]
            readable = [target for target in targets if target]
            total = sum((target.number for target in readable), Fraction(0))
            wholes = self._wholes(parent, shares, bare=all(target.bare for target in readable))
            subject = f"The targets {_of(name, parent)}add up to {_plain(total)}"
            if len(readable) == len(targets) and total not in wholes:
                if any(abs(total - whole) <= whole * _TOLERANCE for whole in wholes):
                    notes.append(f"{subject}, and are scaled to fit.")
                else:
                    faults.append(self._sum_fault(subject, parent, children[parent]))
            for child, target in zip(children[parent], targets, strict=True):
                part = target.number / total if target and total else Fraction(0)
                shares[child] = shares[parent] * part

        nodes = tuple(
            Node(a, parents[a], shares.get(a, Fraction(0)), a in self._groups) for a in accounts
        )
        return Portfolio(name, nodes, tuple(faults), tuple(notes))

    def _wholes(
        self, parent: str | None, shares: dict[str | None, Fraction], *, bare: bool
    ) -> list[Fraction]:
        """The sums that a parent's children may have."""
        wholes = [Fraction(100), Fraction(1)] if bare else [Fraction(100)]
        if parent and (own := self._stated[parent].target):
            wholes += [own.number, *(whole * shares[parent] for whole in wholes)]
        return wholes

    def _sum_fault(self, subject: str, parent: str | None, children: list[str]) -> Fault:
        stated = [self._stated[child] for child in children]
        parts = [
            f"{child} {_plain(target.number)}"
            for child, (target, _) in zip(children, stated, strict=True)
            if target
        ]
        account, (_, entry) = max(
            zip(children, stated, strict=True), key=lambda pair: data.entry_sortkey(pair[1].entry)
        )
        when = f" from {entry.date}" if isinstance(entry, data.Custom) else ""
        own = parent and self._stated[parent].target
        other = f", or to their parent's {_plain(own.number)}" if own else ""
        message = f"{subject}{when}: {listed(parts)}. Make them add up to 100{other}."
        return Fault(entry.meta, message, entry, account)

    def _check_settings(self, name: str, accounts: list[str]) -> Iterator[Fault]:
        """What can only be judged with the whole portfolio in view."""
        declarations = self._declarations
        holdings = [account for account in accounts if account not in self._groups]
        try:
            check_count(len(holdings))
        except LazyAllocError as error:
            yield declarations.fault(holdings[-1], str(error))

        currencies: dict[str, str] = {}
        for account in accounts:
            settings = declarations.settings(account)
            if settings.currency:
                currencies.setdefault(settings.currency, account)
            if (owner := settings.cash and self.owner(settings.cash)) and owner[0] == name:
                yield declarations.fault(
                    declarations.stated_by(account, "cash"),
                    f"The cash account {settings.cash} lies in the holding {owner[1]}, so paying "
                    "from it adds nothing. Name an account outside the portfolio.",
                )
            if (
                settings.buy
                and account not in self._groups
                and not self._takes(account, settings.buy)
            ):
                yield declarations.fault(
                    account,
                    f"lazyalloc-buy names {settings.buy}, which {account} may not hold. "
                    "Name another commodity, or add this one to the open directive.",
                )
        if len(currencies) > 1:
            said = listed([f"{code} for {account}" for code, account in currencies.items()])
            yield declarations.fault(
                list(currencies.values())[-1],
                f"A portfolio has one currency, but lazyalloc-currency is {said}. "
                "Make them agree, or part them with lazyalloc-portfolio.",
            )

    def _takes(self, holding: str, commodity: str) -> bool:
        accounts = self._declarations.accounts
        return accounts.allows(holding, commodity) or any(
            within(name, holding) and accounts.allows(name, commodity) for name in accounts.opens
        )


def all_faults(declarations: Declarations) -> list[Fault]:
    """Every fault. Sums are judged on each date of a change and at the end, never by today."""
    changed = defaultdict(set)
    for account, history in declarations.targets.items():
        for _, entry in history:
            if isinstance(entry, data.Custom):
                changed[entry.date].add(declarations.settings(account).portfolio)
    faults = list(declarations.faults)
    for date in sorted({*changed, datetime.date.max}):
        for name, portfolio in Targets(declarations, date).portfolios.items():
            if date == datetime.date.max or name in changed[date]:
                faults += portfolio.faults
    return _distinct(faults)


def faults_of(declarations: Declarations, portfolio: Portfolio, date: datetime.date) -> list[Fault]:
    """The faults that stand in the way of a plan for one portfolio."""
    accounts = {node.account for node in portfolio.nodes}
    related = {name for account in accounts for name in lineage(account)}
    faults = [
        fault
        for fault in declarations.faults
        if fault.since <= date
        and (
            fault.account is None
            or fault.account in related
            or declarations.settings(fault.account).portfolio == portfolio.name
        )
    ]
    return _distinct([*faults, *portfolio.faults])


def _distinct(faults: list[Fault]) -> list[Fault]:
    return list({str(fault): fault for fault in faults}.values())


def _of(name: str, parent: str | None) -> str:
    if parent:
        return f"under {parent} "
    return "" if name == DEFAULT_PORTFOLIO else f'of the portfolio "{name}" '


def _plain(number: Fraction) -> str:
    return f"{to_short_decimal(number, 0, digits=8):f}"
