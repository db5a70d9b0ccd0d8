"""What the page has to show for a URL: plans, and what is wrong with the request."""

import datetime
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from beancount_lazyalloc.core.errors import FieldError, LazyAllocError, NoTargetsError
from beancount_lazyalloc.report.records import Plan
from beancount_lazyalloc.report.ways import Way
from beancount_lazyalloc.request import ON, Request, read_request

from .fava_parts import filter_days
from .loaded import Loaded

Fields = Mapping[str, Sequence[str]]

TRADING = ("amount", "rebalance", "to-band", "transfer", "max-gain", "use-cash")
# Beyond this many holdings, three more plans would hold the page up.
_MOST_COMPARED = 200


@dataclass
class Content:
    """The page's content.

    Attributes:
        request: What is left of the request once the fields that are at fault are dropped.
        switched: The switches that the form shows as on.
        filtered: The date is the time filter's.
        since: The time filter's first day.
        chosen: The portfolios that the request means.
        beside: A message for each field that is at fault.
        problems: Messages that concern no one field.
        setup: What a ledger with no targets needs.
    """

    loaded: Loaded
    request: Request
    switched: set[str]
    filtered: bool = False
    since: datetime.date = datetime.date.min
    plans: list[Plan] = field(default_factory=list)
    portfolios: list[str] = field(default_factory=list)
    chosen: list[str] = field(default_factory=list)
    beside: dict[str, str] = field(default_factory=dict)
    problems: list[str] = field(default_factory=list)
    setup: NoTargetsError | None = None

    @property
    def currency(self) -> str:
        """The currency that an amount is in, where the plans agree on one."""
        codes = {plan.currency for plan in self.plans}
        return codes.pop() if len(codes) == 1 else ""

    def ways(self, plan: Plan) -> list[Way]:
        """The ways back, for a plan that trades nothing and has something outside its band."""
        if plan.trades or not plan.outside or len(plan.rows) > _MOST_COMPARED:
            return []
        request = self.request._replace(monthly=None)
        return self.loaded.ways_back(self.loaded.planner.desk(request, plan.portfolio), request)

    def warnings(self) -> dict[str, str]:
        """For each typed quote that is far from the last price, how far."""
        planner, found = self.loaded.planner, dict[str, str]()
        for plan in self.plans:
            prices = planner.desk(self.request, plan.portfolio).snapshot.prices
            found |= {quote.base: words for quote in plan.quotes if (words := prices.jump(quote))}
        return found


def find_content(loaded: Loaded, fields: Fields, *, plans: bool = True) -> Content:
    """Answer a request. Where a field is at fault, show where the portfolio stands without it."""
    today = datetime.date.today()
    content, fields = Content(loaded, Request(today), _switched(fields)), dict(fields)
    while True:
        try:
            _fill(content, fields, today, plans=plans)
        except NoTargetsError as error:
            content.setup = error
        except FieldError as error:
            content.plans.clear()
            content.beside.setdefault(error.field, str(error))
            dropped = {error.field, *TRADING, *(["time"] if error.field == "date" else [])}
            dropped |= {"monthly"} if error.field == "portfolio" else set()
            dropped |= {"into"} if "=" in "".join(fields.get("into", ())) else set()
            if not dropped.isdisjoint(fields):
                fields = {name: texts for name, texts in fields.items() if name not in dropped}
                continue
        except LazyAllocError as error:
            content.problems.append(str(error))
        return content


def _fill(content: Content, fields: Fields, today: datetime.date, *, plans: bool) -> None:
    loaded, last = content.loaded, today
    dated = bool("".join(fields.get("date", ())))
    if text := next(iter(fields.get("time", ())), ""):
        content.since, last = filter_days(text, loaded.options, loaded.fava_options)
    content.request = request = read_request(fields, min(last, today))
    content.filtered = last < today and not dated
    content.portfolios = loaded.planner.names(request)
    content.chosen = loaded.planner.chosen(request)
    for name in content.chosen if plans else ():
        try:
            content.plans.append(loaded.planner.plan(request, name))
        except FieldError:
            raise
        except LazyAllocError as error:
            content.problems.append(str(error))


def _switched(fields: Fields) -> set[str]:
    last = {name: texts[-1].strip().lower() for name, texts in fields.items() if texts}
    switched = {name for name, text in last.items() if text in ON}
    return switched | {"withdraw"} if last.get("amount", "").startswith(("-", "−")) else switched
