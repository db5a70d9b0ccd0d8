"""The one entry point of every view: a ledger and a request in, a plan out."""

import datetime
from collections.abc import Sequence
from functools import cached_property, lru_cache
from typing import Any

from beancount.core import data
from beancount.parser.grammar import ParserSyntaxError
from beancount.parser.lexer import LexerError

from .core.entries import Options
from .core.errors import FieldError, LazyAllocError, NoTargetsError
from .core.messages import did_you_mean, listed, quoted
from .files.encodings import misread_files
from .files.includes import Files
from .files.load import Load
from .ledger.declared.faults import error_notes
from .ledger.declared.plugin_line import PLUGIN_LINE, plugin_configs
from .ledger.declared.writing import EXTENSION, setup_lines, target_line
from .ledger.ledger import Ledger
from .ledger.quotes import Quote
from .ledger.selection import Portfolios, Tried, refuse
from .report.desk import Desk
from .report.records import Month, Plan
from .request import Request

UNCHECKED = "The transaction was not tried on the ledger. Run bean-check once you have added it."
_KEPT = 32


class Planner:
    """Plans for one load of a ledger. What a date needs is read once, whatever the amounts."""

    def __init__(
        self,
        entries: Sequence[data.Directive],
        errors: Sequence[Any],
        options: Options,
        files: Files | None = None,
    ) -> None:
        self.load = Load(entries, errors, options, files)
        self._desk = lru_cache(_KEPT)(self._read_desk)
        self._months = lru_cache(4)(self._read_months)

    @cached_property
    def portfolios(self) -> Portfolios:
        """The ledger's portfolios. The entries are only read when this is first asked for."""
        return Portfolios(Ledger.read(self.load.entries, self.load.options))

    @property
    def has_plugin(self) -> bool:
        """Whether the ledger names the plugin."""
        return bool(plugin_configs(self.load.options))

    def names(self, request: Request) -> list[str]:
        """The names of the portfolios on the request's date. A ledger with none is refused."""
        names = list(self.portfolios.targets(request.date, self.tried(request)).portfolios)
        if not names:
            raise self._no_targets(request.date)
        return names

    def tried(self, request: Request) -> Tried:
        """What the request's own targets are for."""
        subject = self.portfolios.subject
        return tuple(
            (subject(name, request.date, request.portfolio), n) for name, n in request.targets
        )

    def chosen(self, request: Request) -> list[str]:
        """The portfolio that a request means; where it asks for no trade, maybe several."""
        every = names = self.names(request)
        if request.portfolio is not None:
            if request.portfolio not in names:
                message = f"There is no portfolio {quoted(request.portfolio)}. {_name_one(names)}"
                raise FieldError("portfolio", message)
            names = [request.portfolio]
        for account, _ in request.into:
            scopes = self.portfolios.scopes(request.date, self.tried(request))
            known = [scope for scope, own in scopes.items() if not own.isdisjoint(names)]
            if account not in known:
                mend = did_you_mean(account[:200], known) or (
                    "Name a holding, or one of "
                    f"{listed(sorted(known, key=len)[1:6] or known, word='or')}."
                )
                whose = f"of {quoted(names[0])} " if names != every else ""
                raise FieldError("into", f"No holding {whose}lies in {quoted(account)}. {mend}")
            names = [name for name in names if name in scopes[account]]
        if len(names) > 1 and (request.trades or request.monthly is not None):
            raise FieldError("portfolio", f"There are several portfolios. {_name_one(names)}")
        return names

    def desk(self, request: Request, portfolio: str) -> Desk:
        """One of the portfolios, at the request's date, quotes and targets."""
        return self._desk(request.date, portfolio, request.quotes, self.tried(request))

    def plan(self, request: Request, portfolio: str) -> Plan:
        """The plan for one of the portfolios. Its transaction has yet to be tried."""
        desk = self.desk(request, portfolio)
        tried = [f"{name} {percent:f}" for name, percent in request.targets]
        notes = [
            f"These targets are only tried, and not in the ledger: {listed(tried, 12)}."
        ] * bool(tried)
        plan = desk.plan(request, [*self._notes, *notes])
        if request.monthly is not None:
            from .report.outlook import outlook

            ahead = outlook(desk, request)
            plan = plan._replace(
                outlook=ahead, notes=tuple(dict.fromkeys((*plan.notes, *ahead.notes)))
            )
        return plan

    def plans(self, request: Request) -> list[Plan]:
        """The plan for each portfolio that the request means."""
        return [self.plan(request, name) for name in self.chosen(request)]

    def with_fetched(self, request: Request) -> Request:
        """The request with quotes from bean-price, for all that has no typed one."""
        from .ledger.fetch import fetch_quotes

        ledger, typed = self.portfolios.ledger, {quote.base for quote in request.quotes}
        wanted: dict[str, str] = {}
        for name in self.chosen(request):
            wanted |= self.portfolios.quotable(request.date, name, self.tried(request))
        wanted = {name: currency for name, currency in wanted.items() if name not in typed}
        folders = self.load.options.get("pythonpath", ())
        quotes, notes = fetch_quotes(ledger.declarations.commodities, wanted, request.date, folders)
        return request._replace(quotes=(*request.quotes, *quotes), notes=(*request.notes, *notes))

    def with_history(self, plan: Plan) -> Plan:
        """The plan, with its portfolio at each month's end up to its date."""
        months, notes = self.months(plan.date, plan.portfolio)
        return plan._replace(history=tuple(months), notes=(*plan.notes, *notes))

    def months(self, date: datetime.date, portfolio: str) -> tuple[list[Month], list[str]]:
        """A portfolio at each month's end up to a date, and a note on any gaps."""
        return self._months(date, portfolio)

    def checked(self, plan: Plan) -> Plan:
        """The plan after the trial of its transaction at the end of the ledger's main file."""
        from .booking.transaction import HELD_BACK
        from .files.edits import Edit
        from .files.trial import try_out

        if not plan.entry:
            return plan
        main = self.load.options["filename"]
        objection, notes = try_out(self.load, main, [Edit(f"\n{plan.entry}")])
        if objection:
            return plan._replace(
                entry=None, transaction=None, notes=(*plan.notes, HELD_BACK + objection)
            )
        return plan._replace(checked=True, notes=(*plan.notes, *notes))

    def missing_lines(self, date: datetime.date) -> list[str]:
        """The lines for the plugin and the page that the ledger lacks."""
        has_page = any(
            type(entry) is data.Custom
            and [value.value for value in entry.values[:1]] == [EXTENSION]
            for entry in self.load.entries
        )
        return setup_lines(date, plugin=not self.has_plugin, page=not has_page)

    @cached_property
    def _notes(self) -> list[str]:
        notes = [*misread_files(self.load.options), *error_notes(self.load.errors)]
        if not self.has_plugin:
            notes.append(
                f"For bean-check to check the targets, and for the queries, add: {PLUGIN_LINE}"
            )
        return notes

    def _read_desk(
        self, date: datetime.date, name: str, quotes: tuple[Quote, ...], tried: Tried
    ) -> Desk:
        try:
            return Desk(self.portfolios.snapshot(date, name, quotes, tried))
        except LazyAllocError as error:
            # Beancount drops a directive that it cannot parse, which may be the true cause.
            unread = [e for e in self.load.errors if isinstance(e, LexerError | ParserSyntaxError)]
            error.args = ("\n".join([str(error), *error_notes(unread)]),)
            raise

    def _read_months(self, date: datetime.date, name: str) -> tuple[list[Month], list[str]]:
        from .report.history import months_of

        return months_of(self.portfolios, date, name)

    def _no_targets(self, date: datetime.date) -> LazyAllocError:
        from .ledger.first_targets import starter_targets

        ledger = self.portfolios.ledger
        declarations = ledger.declarations
        refuse([fault for fault in declarations.faults if fault.since <= date])
        if declarations.targets:
            return FieldError(
                "date", f"No account with a target is open on {date}. Choose another date."
            )
        if misread := list(misread_files(self.load.options)):
            return LazyAllocError("\n".join(misread))
        starters = starter_targets(ledger, date)
        lines = [target_line(declarations, subject, n, date) for subject, n in starters.items()]
        how = "These lines set today's shares. Paste them at its end, and put in your own percents:"
        if not lines:
            root = declarations.accounts.root("assets")
            lines = [
                f"{date} open {root}:Broker:{name} {name}\n  target-allocation: 50"
                for name in ("STOCKS", "BONDS")
            ]
            how = "Open an account for each fund, with its target in percent, like this:"
        reason = " ".join([*error_notes(self.load.errors), "The ledger has no targets."])
        return NoTargetsError(reason, how, "\n".join([*self.missing_lines(date), *lines]))


def _name_one(names: list[str]) -> str:
    return f"Choose one: {listed([quoted(name) for name in names], 30, 'or')}."
