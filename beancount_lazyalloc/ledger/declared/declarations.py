"""What a ledger declares to us: its settings, and its targets at every date.

    2020-01-01 open Assets:Broker:BND BND
      target-allocation: 15
    2030-01-01 custom "lazyalloc-target" Assets:Broker:BND 25

    2020-01-01 commodity VTI
      target-allocation: 55
    2030-01-01 custom "lazyalloc-target" "VTI" 45
    2020-01-01 custom "lazyalloc-class" "bonds" 30 "pension"

Reading never stops at a mistake, so that all of them are reported in one pass.
"""

import datetime
import re
from collections.abc import Sequence
from decimal import Decimal
from typing import Literal, NamedTuple

from beancount.core import data
from beancount.core.amount import CURRENCY_RE

from ...core.account_names import lineage
from ...core.entries import Options, days_after, escaped, root_of
from ...core.errors import Fault, LazyAllocError
from ...core.messages import quoted, shown
from . import parsers
from .accounts import Accounts
from .settings import CHANGE_TYPE, CLASS_TYPE, SETTINGS_TYPE, TARGET_KEY, closest_word
from .settings_lookup import StatedSettings

# The directive of beancount_portfolio_allocation.
ALLOCATION_TYPE = "allocation"
# The file name of a target that is only tried, and stands in no file.
TRIED = "--target"
_TYPES = (CHANGE_TYPE, CLASS_TYPE, SETTINGS_TYPE)
_READ = {data.Open, data.Close, data.Custom, data.Commodity}


class Subject(NamedTuple):
    """What a target is for. `portfolio` is None for an account, whose settings name it."""

    kind: Literal["account", "fund", "class"]
    name: str
    portfolio: str | None = None


# Targets in percent that a request tries in place of the ledger's.
Tried = tuple[tuple[Subject, Decimal], ...]


class TargetLine(NamedTuple):
    """A target and the directive that states it, or the fault where it is unreadable."""

    target: parsers.Target | None
    entry: data.Open | data.Commodity | data.Custom
    fault: Fault | None = None


class Declarations:
    """The accounts, settings and targets of a ledger, and the faults that hold at any date.

    Attributes:
        borrowed: The targets are beancount_portfolio_allocation's, as the ledger has none of ours.
    """

    def __init__(self, entries: Sequence[data.Directive], options: Options) -> None:
        directives = [entry for entry in entries if type(entry) in _READ]
        self.accounts = Accounts(directives, entries, options)
        self.commodities = {e.currency: e for e in directives if isinstance(e, data.Commodity)}
        customs = [entry for entry in directives if isinstance(entry, data.Custom)]
        appended = (entry for entry in customs if entry.type == SETTINGS_TYPE)
        self.settings = StatedSettings(self.accounts, self.commodities, appended, options)
        self.faults = list(self.settings.faults)
        self.targets: dict[Subject, list[TargetLine]] = {}
        self._assets = root_of("assets", options)
        self._default = self.settings("").portfolio

        for account, opened in self.accounts.opens.items():
            if TARGET_KEY in opened.meta:
                self._read_target(Subject("account", account), opened, opened.meta[TARGET_KEY])
        for name, commodity in self.commodities.items():
            if TARGET_KEY in commodity.meta:
                subject = Subject("fund", name, self._default)
                self._read_target(subject, commodity, commodity.meta[TARGET_KEY])
        for custom in customs:
            if custom.type != SETTINGS_TYPE:
                self._read_custom(custom)
        self.allocations = [entry for entry in customs if _is_allocation(entry)]
        self.borrowed = bool(self.allocations) and not self.targets
        for entry in self.allocations if self.borrowed else ():
            portfolio, name, number = (value.value for value in entry.values)
            self._read_target(Subject("class", name, portfolio), entry, number)

    def portfolio_of(self, account: str) -> str | None:
        """The name of the portfolio that an account would be in."""
        if not self.borrowed:
            return self.settings(account).portfolio
        opens = self.accounts.opens
        names = (opens[name].meta.get("portfolio") for name in lineage(account) if name in opens)
        return next((name for name in names if isinstance(name, str)), None)

    def classed_accounts(self) -> set[str]:
        """The accounts whose own settings give a class or a split."""
        return self.settings.stating("asset_class").keys() - {""}

    def targets_on(self, date: datetime.date, tried: Tried = ()) -> dict[Subject, TargetLine]:
        """The target on a date of each fund, class and open account. A tried one comes first."""
        entry = data.Custom(data.new_metadata(TRIED, 0), date, CHANGE_TYPE, [])
        instead = {subject: [TargetLine(parsers.target(n), entry)] for subject, n in tried}
        current = {}
        for subject, lines in (self.targets | instead).items():
            past = [line for line in lines if line.entry.date <= date]
            if past and (subject.kind != "account" or self.accounts.is_open(subject.name, date)):
                current[subject] = past[-1]
        return current

    def changes(self) -> list[datetime.date]:
        """The days on which the portfolios may differ from the day before, in order."""
        days = {line.entry.date for lines in self.targets.values() for line in lines}
        return sorted(days | self.accounts.changes())

    def _read_custom(self, entry: data.Custom) -> None:
        given = [value.value for value in entry.values]
        name = given[0] if given and isinstance(given[0], str) else ""
        named = len(given) == 2 or (len(given) == 3 and isinstance(given[2], str))
        portfolio = given[2].strip() if named and len(given) == 3 else self._default
        if entry.type == CLASS_TYPE and name.strip() and name.isprintable() and named:
            return self._read_target(Subject("class", name.strip(), portfolio), entry, given[1])
        if entry.type == CHANGE_TYPE and re.fullmatch(CURRENCY_RE, name) and named:
            return self._read_target(Subject("fund", name, portfolio), entry, given[1])
        if entry.type == CLASS_TYPE:
            message = (
                "A class's target needs its name and a percent, and may end with a portfolio. "
                f'Write it like: {entry.date} custom "{CLASS_TYPE}" "bonds" 25'
            )
        elif entry.type != CHANGE_TYPE:
            if not (meant := closest_word(entry.type, _TYPES, 0.88)):
                return None
            message = f'There is no directive {quoted(entry.type)}. Did you mean "{meant}"?'
        elif not name or len(given) != 2:
            message = (
                "A change of target needs an account and a target. Write it like: "
                f'{entry.date} custom "{CHANGE_TYPE}" {self._assets}:Bonds 25'
            )
        elif not self.accounts.is_open(account := self.accounts.names.loaded(name), entry.date):
            message = (
                f"The target of {quoted(name)} changes on {entry.date}, when no such account "
                "is open. Mend the name or the date."
            )
        else:
            return self._read_target(Subject("account", account), entry, given[1])
        return self.faults.append(Fault(entry.meta, message, entry, None, entry.date))

    def _read_target(
        self, subject: Subject, entry: data.Open | data.Commodity | data.Custom, value: object
    ) -> None:
        try:
            line = TargetLine(parsers.target(value), entry)
        except LazyAllocError as wanted:
            message = f"The target of {subject.name} is {shown(value)}. Give {wanted}."
            account = subject.name if subject.kind == "account" else None
            line = TargetLine(None, entry, Fault(entry.meta, message, entry, account, entry.date))
            # A target on a commodity is only a fault in a portfolio that uses it.
            if line.fault and not isinstance(entry, data.Commodity):
                self.faults.append(line.fault)
        lines = self.targets.setdefault(subject, [])
        lines.append(line)
        lines.sort(key=lambda each: each.entry.date)


def _is_allocation(entry: data.Custom) -> bool:
    kinds = [type(value.value) for value in entry.values]
    return entry.type == ALLOCATION_TYPE and kinds == [str, str, Decimal]


def target_line(
    declarations: Declarations, subject: Subject, percent: Decimal | int, date: datetime.date
) -> str:
    """The directive that sets a target from a date on."""
    kind, name, portfolio = subject
    if declarations.borrowed:
        names = f'"{escaped(portfolio or "")}" "{escaped(name)}"'
        return f'{date} custom "{ALLOCATION_TYPE}" {names} {Decimal(percent):f}'
    word = _account_word(declarations, name) if kind == "account" else f'"{escaped(name)}"'
    words = [word, f"{Decimal(percent):f}"]
    if portfolio not in (None, declarations.settings("").portfolio):
        words.append(f'"{escaped(portfolio or "")}"')
    return f'{date} custom "{CLASS_TYPE if kind == "class" else CHANGE_TYPE}" {" ".join(words)}'


def settings_line(declarations: Declarations, account: str, date: datetime.date) -> str:
    """The first line of the directive that gives an account settings, dated this day or later."""
    # noduplicates takes two of one day for the same, whatever their keys.
    while declarations.accounts.no_duplicates and (account, date) in declarations.settings.appended:
        date = days_after(date, 1)
    return f'{date} custom "{SETTINGS_TYPE}" {_account_word(declarations, account)}'


def _account_word(declarations: Declarations, account: str) -> str:
    name = declarations.accounts.names.written(account)
    # leafonly takes a directive that names a parent account for a posting, but not a string.
    return f'"{name}"' if declarations.accounts.leaf_only or ":" not in name else name
