"""What the page has to show for a URL: plans, and what is wrong with the request."""

import datetime
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from decimal import Decimal

from beancount_lazyalloc.api import LedgerPortfolio
from beancount_lazyalloc.core.errors import FieldError, LazyAllocError, NoPriceError, NoTargetsError
from beancount_lazyalloc.core.messages import HELD_BACK, are, blocker, hint, listed
from beancount_lazyalloc.ledger.choose_portfolio import choose_portfolios, portfolio_names
from beancount_lazyalloc.ledger.ledger import Ledger
from beancount_lazyalloc.ledger.setup.choices import Choices, FieldName
from beancount_lazyalloc.ledger.setup.new_funds import NewFund
from beancount_lazyalloc.ledger.usual_monthly import usual_monthly
from beancount_lazyalloc.report.plan_records import Month, Plan, Row
from beancount_lazyalloc.report.table import history_messages
from beancount_lazyalloc.request import ON, Request, Selection, read_request

from .alternatives import Alternatives
from .chart import Chart, charts
from .fava_internals import filter_days
from .ledger_load import Loaded
from .unsaved import AS_SHOWN, read_chosen, read_new_funds

Fields = Mapping[str, Sequence[str]]
TRADING = ("amount", "rebalance", "to-band", "transfer", "max-gain", "use-cash")
# Beyond this many holdings, three more plans would hold the page up.
_MOST_COMPARED = 200


class Content:
    """The answer to a URL's fields. Where one is at fault, it shows the portfolio without it.

    Attributes:
        selection, request: What is asked for, once the fields that are at fault are dropped.
        switched: The switches that the form shows as on.
        filtered: The date is the time filter's.
        since: The time filter's first day.
        portfolios, chosen: The names of all the portfolios, and of those that are asked for.
        field_errors: The error of each field that is at fault.
        problems: The errors that concern no one field.
        setup: What a ledger with no targets needs.
        chosen_settings: What was changed under Brokers; None if the panel is not tried at all.
        new_funds: Those that were added under Targets, by the names of their targets.
        ledger: The ledger as it would be with both.
    """

    def __init__(self, loaded: Loaded, fields: Fields, *, plans: bool = True) -> None:
        self.loaded, self.switched = loaded, _switched(fields)
        self.selection, self.request = Selection(datetime.date.today()), Request()
        self.filtered, self.since = False, datetime.date.min
        self.portfolios: list[str] = []
        self.chosen: list[str] = []
        self.plans: list[Plan] = []
        self.field_errors: dict[str, str] = {}
        self.problems: list[str] = []
        self.setup: NoTargetsError | None = None
        self.chosen_settings: dict[FieldName, str] | None = None
        self.new_funds: Mapping[str, NewFund] = {}
        self.ledger = loaded.ledger
        # Those of targets that do not add up yet count too.
        self._targeted = sorted({text.rpartition("=")[0] for text in fields.get("target", ())})
        while True:
            try:
                self._answer(fields, plans=plans)
            except NoTargetsError as error:
                self.setup = error
            except FieldError as error:
                self.plans.clear()
                self.field_errors.setdefault(error.field, str(error))
                if len(fewer := _without(fields, error.field)) < len(fields):
                    fields = fewer
                    continue
            except LazyAllocError as error:
                self.problems.append(str(error))
            return

    @property
    def currency(self) -> str:
        """The currency that an amount is in, where the plans agree on one."""
        codes = {plan.currency for plan in self.plans}
        return codes.pop() if len(codes) == 1 else ""

    @property
    def choices(self) -> Choices | None:
        """The brokers' fields, unless the portfolio cannot be read as the ledger has it."""
        return None if self.setup else self._choices_in(self.loaded.ledger)

    def portfolio(self, name: str) -> LedgerPortfolio:
        """One of the portfolios, at the selection's date, quotes and targets."""
        return self.loaded.portfolio(self.ledger, name, self.selection)

    def alternatives(self, plan: Plan) -> Alternatives:
        """The ways into the bands, for a plan that trades nothing and has something outside one."""
        if plan.trades or not plan.outside or len(plan.rows) > _MOST_COMPARED:
            return Alternatives()
        request = self.request._replace(monthly=None)
        return self.loaded.alternatives(self.portfolio(plan.portfolio), request)

    def quote_jumps(self) -> dict[str, str]:
        """For each typed quote that is far from the last price, how far."""
        found: dict[str, str] = {}
        for plan in self.plans:
            prices = self.portfolio(plan.portfolio).read().prices
            found |= {quote.base: words for quote in plan.quotes if (words := prices.jump(quote))}
        return found

    def usual_monthly(self) -> Decimal | None:
        """What went into the one portfolio that is shown, in a month of the last year."""
        if len(self.plans) != 1:
            return None
        return usual_monthly(self.ledger, self.portfolio(self.plans[0].portfolio).read())

    def history(self, name: str) -> tuple[list[Chart], list[Month], list[str]]:
        """A portfolio's charts and months within the time filter, and why any are missing."""
        saved = self.loaded.portfolio(self.loaded.ledger, name, Selection(self.selection.date))
        try:
            months = saved.history()
        except LazyAllocError as error:
            return [], [], [str(error)]
        today: list[Row] = []
        with suppress(LazyAllocError):
            today = saved.table().judged
        shown = [month for month in months if month.date >= self.since]
        return charts(shown, today), shown, [message.text for message in history_messages(months)]

    def _answer(self, fields: Fields, *, plans: bool) -> None:
        loaded = self.loaded
        last = today = datetime.date.today()
        if text := next(iter(fields.get("time", ())), ""):
            self.since, last = filter_days(text, loaded.options, loaded.fava_options)
        self.selection, self.request = read_request(fields, min(last, today))
        self.filtered = last < today and not "".join(fields.get("date", ()))
        self._try_unsaved(fields)
        self.portfolios = portfolio_names(self.ledger, self.selection)
        self.chosen = choose_portfolios(self.ledger, self.selection, self.request)
        for name in self.chosen if plans else ():
            try:
                self.plans.append(self._with_unsaved(self.portfolio(name).answer(self.request)))
            except FieldError:
                raise
            except NoPriceError as error:
                self.problems.append(f"{error.reason} Type its quote under --price.")
            except LazyAllocError as error:
                self.problems.append(str(error))

    def _try_unsaved(self, fields: Fields) -> None:
        settings, funds = (list(filter(None, fields.get(name, ()))) for name in ("setting", "new"))
        self.chosen_settings, self.new_funds, self.ledger = None, {}, self.loaded.ledger
        if not (settings or funds) or not (choices := self.choices):
            return
        chosen, text = read_chosen(choices, settings), ""
        if chosen or (AS_SHOWN in settings and choices.setup.lacks_any):
            self.chosen_settings, text = chosen, choices.text(chosen, None)
        # A new fund gets its broker's terms, those that are only tried included.
        if funds and (settled := self._choices_in(self.loaded.with_lines(text))):
            self.new_funds = read_new_funds(settled, funds)
        text += "".join(f"{fund.lines}\n" for fund in self.new_funds.values())
        self.ledger = self.loaded.with_lines(text)

    def _choices_in(self, ledger: Ledger) -> Choices | None:
        """A fund that was left out brings its broker along, once a target is tried for it."""
        date, portfolio = self.selection.date, self.selection.portfolio
        joined = tuple((n, Decimal(0)) for n in self._targeted if n in self.loaded.left_out(date))
        return self.loaded.choices(ledger, Selection(date, portfolio, targets=joined))

    def _with_unsaved(self, plan: Plan) -> Plan:
        """The plan with a message on what is only tried. It cannot post to a new account yet."""
        if self.chosen_settings is not None:
            text = "This goes by the settings under Brokers, which are not yet saved."
            plan = plan.with_messages([hint("settings-tried", text)])
        postings = plan.transaction.postings if plan.transaction else ()
        opens, saved = self.ledger.accounts.opens, self.loaded.ledger.accounts.opens
        if new := sorted({p.account for p in postings if p.account in opens} - saved.keys()):
            text = f"{HELD_BACK}{listed(new)} {are(new)} only opened once you save."
            held = replace(plan, entry=None, transaction=None)
            if any(self.ledger.accounts.kind(name) == "assets" for name in new):
                return held.with_messages([blocker("fund-not-saved", text)])
            return held.with_messages([blocker("settings-not-saved", text)])
        return plan


def _without(fields: Fields, at_fault: str) -> Fields:
    """The fields without the one at fault, those that depend on it, and those that trade."""
    dropped = {at_fault, *TRADING, *(["time"] if at_fault == "date" else [])}
    dropped |= {"monthly"} if at_fault == "portfolio" else set()
    dropped |= {"into"} if "=" in "".join(fields.get("into", ())) else set()
    return {name: texts for name, texts in fields.items() if name not in dropped}


def _switched(fields: Fields) -> set[str]:
    last = {name: texts[-1].strip().lower() for name, texts in fields.items() if texts}
    switched = {name for name, text in last.items() if text in ON}
    return switched | {"withdraw"} if last.get("amount", "").startswith(("-", "−")) else switched
