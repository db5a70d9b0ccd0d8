"""The portfolios on a date, each targeted by account, or else by fund and class.

2020-01-01 open Assets:Stocks
  target-allocation: 80
2020-01-01 open Assets:Stocks:Home
  target-allocation: 25      ; a quarter of the stocks, so 20% of the portfolio
"""

import datetime
from collections import defaultdict
from collections.abc import Container, Iterator, Mapping
from fractions import Fraction
from typing import NamedTuple

from beancount.core import data

from ...core.account_names import lineage
from ...core.entries import DEFAULT_PORTFOLIO, place
from ...core.errors import Fault
from ...core.messages import Message, did_you_mean, hint, listed, quoted, warning
from ...core.money import to_short_decimal
from .classes import Classes
from .declarations import TRIED, Declarations, Subject, TargetLine, Tried

_TOLERANCE = Fraction(1, 1000)


class TargetAccount(NamedTuple):
    """An account that is a holding, or a group whose target is shared out among those below it.

    Attributes:
        share: Of the whole portfolio.
        named: Its own `open` has a target or a class. Otherwise it only inherits a class.
    """

    account: str
    parent: str | None
    share: Fraction
    group: bool
    named: bool


class PortfolioTargets(NamedTuple):
    """A portfolio's targets, and what is wrong with them.

    Attributes:
        accounts: Where the targets are by account: those accounts, parents before children.
        shares, classes: Where they are by fund and class: the share of each, and which classes
            each fund lies in.
        lines: The targets as they are stated.
    """

    name: str
    lines: Mapping[Subject, TargetLine]
    faults: list[Fault]
    messages: list[Message]
    accounts: tuple[TargetAccount, ...] = ()
    shares: Mapping[str, Fraction] = {}
    classes: Classes | None = None


class Targets:
    """Every portfolio on one date."""

    def __init__(self, declarations: Declarations, date: datetime.date, tried: Tried = ()) -> None:
        self.declarations, self._date = declarations, date
        lines, settings = declarations.targets_on(date, tried), declarations.settings
        by_account = {s.name: line for s, line in lines.items() if s.kind == "account"}
        self._stated = {a: line for a, line in by_account.items() if not settings(a).ignore}
        targeted = {settings(account).portfolio for account in self._stated}
        self._classed = declarations.classed_accounts()
        self._name = {
            account: name
            for account in (*self._stated, *self._untargeted_members())
            if (name := settings(account).portfolio) in targeted
        }
        self._groups = {p for account in self._stated if (p := self._above(account, self._stated))}
        members = defaultdict(list)
        for account in sorted(self._name, key=lambda account: account.split(":")):
            members[self._name[account]].append(account)
        others: dict[str, dict[Subject, TargetLine]] = defaultdict(dict)
        for subject, line in lines.items():
            if subject.portfolio is not None:
                others[subject.portfolio][subject] = line

        self.portfolios: dict[str, PortfolioTargets] = {}
        for name in sorted({*targeted, *others}):
            if name in targeted:
                portfolio = self._by_account(name, members[name])
            else:
                portfolio = self._by_class(name, others[name])
            ignored = [a for a in by_account.keys() - self._stated if settings(a).portfolio == name]
            unused = self._unused(portfolio, others.get(name, {}), sorted(ignored))
            self.portfolios[name] = portfolio._replace(messages=[*portfolio.messages, *unused])
        self._owners: dict[str, tuple[str, str] | None] = {}

    def owner(self, account: str) -> tuple[str, str] | None:
        """The portfolio in which an account's money may count, and the holding that it is in."""
        if account not in self._owners:
            declarations, found = self.declarations, None
            if node := next((name for name in lineage(account) if name in self._name), None):
                found = self._name[node], node
            elif declarations.accounts.kind(account) == "assets":
                portfolio = self.portfolios.get(declarations.portfolio_of(account) or "")
                found = (portfolio.name, account) if portfolio and portfolio.classes else None
            self._owners[account] = found
        return self._owners[account]

    def _above(self, account: str, among: Container[str]) -> str | None:
        """The nearest parent of an account that is one of `among`, and in the same portfolio."""
        parents = list(lineage(account))[1:]
        same = (name for name in parents if self._name.get(name) == self._name[account])
        return next((name for name in same if name in among), None)

    def _untargeted_members(self) -> Iterator[str]:
        """Accounts that a class makes holdings of, though they have no target."""
        declarations, classed = self.declarations, self._classed
        if not classed:
            return
        above_targets = {name for account in self._stated for name in lineage(account)}
        holdings = set(self._stated)
        for account in sorted(declarations.accounts.opens.keys() - above_targets):
            names = set(lineage(account))
            member = account in classed or (names & classed and not names & holdings)
            counts = not declarations.settings(account).ignore
            if member and counts and declarations.accounts.is_open(account, self._date):
                holdings.add(account)
                yield account

    def _by_account(self, name: str, accounts: list[str]) -> PortfolioTargets:
        parents = {account: self._above(account, self._groups) for account in accounts}
        children: dict[str | None, dict[str, TargetLine]] = defaultdict(dict)
        for account in accounts:
            if account in self._stated:
                children[parents[account]][account] = self._stated[account]

        shares: dict[str | None, Fraction] = {None: Fraction(1)}
        faults, messages = [], []
        for group in (None, *filter(self._groups.__contains__, accounts)):
            own = group and self._stated[group].target
            parent = _Parent(group, own.number if own else None, shares[group]) if group else None
            found = _share_out(children[group], name, parent)
            shares.update((child, shares[group] * part) for child, part in found.parts.items())
            faults += found.faults
            messages += found.messages
        nodes = tuple(
            TargetAccount(
                a,
                parents[a],
                shares.get(a, Fraction(0)),
                a in self._groups,
                a in self._stated or a in self._classed,
            )
            for a in accounts
        )
        lines = {Subject("account", a): self._stated[a] for a in accounts if a in self._stated}
        return PortfolioTargets(name, lines, faults, messages, nodes)

    def _by_class(self, name: str, lines: dict[Subject, TargetLine]) -> PortfolioTargets:
        shares, faults, messages = _share_out({s.name: line for s, line in lines.items()}, name)
        funds, named = ({s.name for s in lines if s.kind == kind} for kind in ("fund", "class"))
        classes = Classes(self.declarations, funds, named)
        if named:
            faults += classes.faults()
            known = classes.known()
            for subject, (_, entry, _) in lines.items():
                if subject.kind == "class" and shares[subject.name] and subject.name not in known:
                    mend = did_you_mean(subject.name, known - named) or (
                        f"Put one in it, with a line like: lazyalloc-class: {quoted(subject.name)}"
                    )
                    message = (
                        f"The class {quoted(subject.name)} has a target, but no fund is "
                        f"in it. {mend}"
                    )
                    faults.append(Fault(entry.meta, message, entry))
        return PortfolioTargets(name, lines, faults, messages, shares=shares, classes=classes)

    def _unused(
        self, portfolio: PortfolioTargets, others: Mapping[Subject, TargetLine], ignored: list[str]
    ) -> Iterator[Message]:
        """Messages on the targets and keys that the ledger has, but this portfolio does not use."""
        declarations = self.declarations
        yield from declarations.settings.misplaced
        if ignored:
            yield hint(
                "target-ignored",
                f"lazyalloc-ignore leaves out {listed(ignored)}, so its target is not used.",
            )
        if declarations.allocations and not declarations.borrowed:
            yield warning(
                "targets-not-used",
                f'The "allocation" directives, as at {place(declarations.allocations[0].meta)}, '
                "are not used, since the ledger has other targets.",
            )
        if portfolio.accounts:
            fund = declarations.settings.of_fund
            targets = [subject.name for subject in others]
            classed = [name for name in declarations.commodities if fund(name).parts]
            unused = [f"the targets of {listed(targets)}"] * bool(targets)
            unused += [f"the classes on the commodities {listed(classed)}"] * bool(classed)
            if unused:
                yield warning(
                    "targets-not-used",
                    f"The targets on accounts hold, so {' and '.join(unused)} are not used.",
                )


class _Parent(NamedTuple):
    """The group that some targets share out: its account, its target as written, and its share."""

    account: str
    number: Fraction | None
    share: Fraction


class _Shares(NamedTuple):
    """Each target's part of their sum. A wrong sum is a fault, and a near miss gets a message."""

    parts: dict[str, Fraction]
    faults: list[Fault]
    messages: list[Message]


def _share_out(
    lines: Mapping[str, TargetLine], portfolio: str, parent: _Parent | None = None
) -> _Shares:
    """Each target's share. Targets add up to 100, to their parent's, or with no `%` sign to 1."""
    numbers = {name: line.target.number for name, line in lines.items() if line.target}
    total = sum(numbers.values(), Fraction(0))
    parts = {name: numbers.get(name, 0) / total if total else Fraction(0) for name in lines}
    bare = all(line.target.bare for line in lines.values() if line.target)
    wholes = [Fraction(100), Fraction(1)] if bare else [Fraction(100)]
    if parent and parent.number is not None:
        wholes += [parent.number, *(whole * parent.share for whole in wholes)]
    if len(numbers) < len(lines) or total in wholes:
        return _Shares(parts, [line.fault for line in lines.values() if line.fault], [])

    whose = "" if portfolio == DEFAULT_PORTFOLIO else f'of the portfolio "{portfolio}" '
    subject = (
        f"The targets {f'under {parent.account} ' if parent else whose}add up to {_plain(total)}"
    )
    if any(abs(total - whole) <= whole * _TOLERANCE for whole in wholes):
        return _Shares(parts, [], [hint("targets-scaled", f"{subject}, and are scaled to fit.")])
    entry = max((line.entry for line in lines.values()), key=_latest)
    when = f" from {entry.date}" if isinstance(entry, data.Custom) and not _latest(entry)[0] else ""
    each = listed([f"{name} {_plain(number)}" for name, number in numbers.items()])
    other = f", or to their parent's {_plain(parent.number)}" if parent and parent.number else ""
    message = f"{subject}{when}: {each}. Make them add up to 100{other}."
    return _Shares(parts, [Fault(entry.meta, message, entry)], [])


def _latest(entry: data.Directive) -> tuple[bool, object]:
    return entry.meta.get("filename") == TRIED, data.entry_sortkey(entry)


def _plain(number: Fraction) -> str:
    return f"{to_short_decimal(number, 0, digits=8):f}"
