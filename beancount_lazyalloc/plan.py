"""The one entry point of every view: a ledger and a request in, a plan out."""

import datetime
from collections.abc import Sequence
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

from beancount.core import data

from .collector import uncollected
from .declared.accounts import Options, lineage
from .declared.config import PLUGIN_LINE, plugin_configs
from .declared.declarations import TARGET_KEY, Declarations
from .declared.faults import Fault, error_notes
from .declared.targets import Targets, faults_of
from .entry.transaction import book
from .errors import FieldError, LazyAllocError, NoTargetsError, did_you_mean, listed, quoted
from .history.postings import History
from .loading.encodings import misread_files
from .portfolio.habits import Habits
from .portfolio.holdings import Snapshot, take_snapshot
from .portfolio.starter import starter_targets
from .report.assemble import assemble
from .report.records import Plan
from .report.rows import Table
from .request import Quotes, Request
from .trading.offers import Offers
from .trading.orders import place_orders

_KEPT = 32


class _Basis(NamedTuple):
    """All of a plan that does not depend on the amount."""

    snapshot: Snapshot
    habits: Habits
    offers: Offers
    table: Table


class Planner:
    """Plans for one load of a ledger. What a date needs is read once, whatever the amounts."""

    def __init__(
        self, entries: Sequence[data.Directive], errors: Sequence[Any], options: Options
    ) -> None:
        self._entries, self._errors, self._options = entries, errors, options
        self._targets = lru_cache(_KEPT)(self._read_targets)
        self._scopes = lru_cache(_KEPT)(self._read_scopes)
        self._snapshot = lru_cache(_KEPT)(self._read_snapshot)
        self._basis = lru_cache(_KEPT)(self._read_basis)

    @property
    def has_plugin(self) -> bool:
        """Whether the ledger names the plugin."""
        return bool(plugin_configs(self._options))

    def portfolios(self, date: datetime.date) -> list[str]:
        """The names of the portfolios."""
        return list(self._targets(date).portfolios)

    def portfolio_of(self, account: str, date: datetime.date) -> str | None:
        """The portfolio in which the account is a holding or a group."""
        owner = self._targets(date).owner(account)
        return owner[0] if owner and owner[1] == account else None

    def scopes(self, date: datetime.date) -> list[str]:
        """The accounts to which trading can be confined."""
        return sorted(self._scopes(date))

    def chosen(self, request: Request) -> list[str]:
        """The portfolio that a request means; where it asks for no trade, maybe several."""
        names = self.portfolios(request.date)
        if request.portfolio is not None:
            if request.portfolio not in names:
                message = f"There is no portfolio {quoted(request.portfolio)}. {_name_one(names)}"
                raise FieldError("portfolio", message)
            names = [request.portfolio]
        if request.into is not None:
            names = self._reaching(request.into, names, request.date)
        if len(names) > 1 and request.trades:
            raise FieldError("portfolio", f"There are several portfolios. {_name_one(names)}")
        return names

    @uncollected()
    def plan(self, request: Request, portfolio: str) -> Plan:
        """The plan for one of the portfolios."""
        key = request.date, portfolio, request.quotes, request.into
        snapshot, habits, offers, table = self._basis(*key)
        placed = place_orders(snapshot, habits, offers, request)
        booked = book(snapshot, habits, placed)
        return assemble(snapshot, table, request, placed, booked, self._notes)

    def plans(self, request: Request) -> list[Plan]:
        """The plan for each portfolio that the request means."""
        return [self.plan(request, name) for name in self.chosen(request)]

    @cached_property
    def _declarations(self) -> Declarations:
        return Declarations(self._entries, self._options)

    @cached_property
    def _history(self) -> History:
        return History(self._entries, self._declarations)

    @cached_property
    def _notes(self) -> list[str]:
        notes = [*misread_files(self._options), *error_notes(self._errors)]
        if not self.has_plugin:
            notes.append(
                f"For bean-check to check the targets, and for the queries, add: {PLUGIN_LINE}"
            )
        return notes

    def _read_targets(self, date: datetime.date) -> Targets:
        targets = Targets(self._declarations, date)
        if targets.portfolios:
            return targets
        _refuse([fault for fault in self._declarations.faults if fault.since <= date])
        if self._declarations.targets:
            raise FieldError(
                "date", f"No account with a target is open on {date}. Choose another date."
            )
        _refuse(list(misread_files(self._options)))
        lines = starter_targets(self._declarations, self._history, date)
        raise NoTargetsError(
            " ".join(
                [
                    *error_notes(self._errors),
                    f"The ledger has no targets. Add a {TARGET_KEY} in percent under the open "
                    "directive of each holding, so that they add up to 100:",
                ]
            ),
            lines if self.has_plugin else f"{PLUGIN_LINE}\n\n{lines}",
        )

    def _read_scopes(self, date: datetime.date) -> dict[str, set[str]]:
        targets, accounts = self._targets(date), self._declarations.accounts
        scopes: dict[str, set[str]] = {}
        for account in accounts.opens:
            if accounts.is_open(account, date) and (owner := targets.owner(account)):
                for name in lineage(account):
                    scopes.setdefault(name, set()).add(owner[0])
        return scopes

    def _reaching(self, into: str, names: list[str], date: datetime.date) -> list[str]:
        scopes = {scope: own for scope, own in self._scopes(date).items() if own & set(names)}
        if into in scopes:
            return [name for name in names if name in scopes[into]]
        mend = did_you_mean(into[:200], scopes) or "Name a holding, or a parent of some."
        whose = f"of {quoted(names[0])} " if names != self.portfolios(date) else ""
        raise FieldError("into", f"No holding {whose}lies in {quoted(into)}. {mend}")

    def _read_snapshot(self, date: datetime.date, name: str, quotes: Quotes) -> Snapshot:
        declarations, targets = self._declarations, self._targets(date)
        _refuse(faults_of(declarations, targets.portfolios[name], date))
        return take_snapshot(
            declarations, self._history, self._options, targets, name, date, dict(quotes)
        )

    def _read_basis(
        self, date: datetime.date, name: str, quotes: Quotes, into: str | None
    ) -> _Basis:
        snapshot = self._snapshot(date, name, quotes)
        habits = Habits(snapshot, into)
        return _Basis(snapshot, habits, Offers(snapshot, habits), Table(snapshot, habits))


def _name_one(names: list[str]) -> str:
    return f"Choose one: {listed([quoted(name) for name in names], 30, 'or')}."


def _refuse(faults: Sequence[Fault | str]) -> None:
    if faults:
        raise LazyAllocError("\n".join(map(str, faults)))
