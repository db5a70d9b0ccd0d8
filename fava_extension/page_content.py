"""What the page has to show for a URL: plans, and what is wrong with the request."""

import datetime
from collections.abc import Mapping, Sequence
from decimal import Decimal

from beancount_lazyalloc.api import LedgerPortfolio
from beancount_lazyalloc.core.errors import FieldError, LazyAllocError, NoTargetsError
from beancount_lazyalloc.ledger.choose_portfolio import choose_portfolios, portfolio_names
from beancount_lazyalloc.ledger.usual_monthly import usual_monthly
from beancount_lazyalloc.report.plan_records import Month, Plan
from beancount_lazyalloc.report.table import history_messages
from beancount_lazyalloc.request import ON, Request, Selection, read_request

from .alternatives import Alternative
from .fava_internals import filter_days
from .ledger_load import Loaded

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

    def portfolio(self, name: str) -> LedgerPortfolio:
        """One of the portfolios, at the selection's date, quotes and targets."""
        return self.loaded.portfolio(name, self.selection)

    def alternatives(self, plan: Plan) -> list[Alternative]:
        """The ways into the bands, for a plan that trades nothing and has something outside one."""
        if plan.trades or not plan.outside or len(plan.rows) > _MOST_COMPARED:
            return []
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
        return usual_monthly(self.loaded.ledger, self.portfolio(self.plans[0].portfolio).read())

    def history(self, name: str) -> tuple[list[Month], list[str]]:
        """A portfolio's months within the time filter, and why any are missing."""
        try:
            months = self.loaded.portfolio(name, Selection(self.selection.date)).history()
        except LazyAllocError as error:
            return [], [str(error)]
        gaps = [message.text for message in history_messages(months)]
        return [month for month in months if month.date >= self.since], gaps

    def _answer(self, fields: Fields, *, plans: bool) -> None:
        loaded = self.loaded
        last = today = datetime.date.today()
        if text := next(iter(fields.get("time", ())), ""):
            self.since, last = filter_days(text, loaded.options, loaded.fava_options)
        self.selection, self.request = read_request(fields, min(last, today))
        self.filtered = last < today and not "".join(fields.get("date", ()))
        self.portfolios = portfolio_names(loaded.ledger, self.selection)
        self.chosen = choose_portfolios(loaded.ledger, self.selection, self.request)
        for name in self.chosen if plans else ():
            try:
                self.plans.append(self.portfolio(name).answer(self.request))
            except FieldError:
                raise
            except LazyAllocError as error:
                self.problems.append(str(error))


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
