"""What the page has to show for a URL: plans, and what is wrong with the request."""

import datetime
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from fava.core.fava_options import FavaOptions
from fava.util.date import parse_date

from beancount_lazyalloc.errors import FieldError, LazyAllocError, NoTargetsError, quoted
from beancount_lazyalloc.report.records import Plan
from beancount_lazyalloc.request import ON, read_request

from .version import Version

Fields = Mapping[str, Sequence[str]]

_TRADING = ("amount", "rebalance", "use-cash")


@dataclass
class Answer:
    """The page's content.

    Attributes:
        switched: The switches that the form shows as on.
        filtered: The date is the time filter's.
        beside: A message for each field that is at fault.
        problems: Messages that concern no one field.
        setup: What a ledger with no targets needs.
    """

    date: datetime.date
    switched: set[str]
    filtered: bool = False
    plans: list[Plan] = field(default_factory=list)
    portfolios: list[str] = field(default_factory=list)
    beside: dict[str, str] = field(default_factory=dict)
    problems: list[str] = field(default_factory=list)
    setup: NoTargetsError | None = None

    @property
    def currency(self) -> str:
        """The currency that an amount is in, where the plans agree on one."""
        codes = {plan.currency for plan in self.plans}
        return codes.pop() if len(codes) == 1 else ""


def find_answer(version: Version, fields: Fields) -> Answer:
    """Answer a request. Where a field is at fault, show where the portfolio stands without it."""
    answer, fields = Answer(datetime.date.today(), _switched(fields)), dict(fields)
    planner, options, today = version.planner, version.fava_options, answer.date
    while True:
        try:
            filtered = None if "".join(fields.get("date", ())) else _filter_end(fields, options)
            request = read_request(fields, filtered or today)
            answer.date, answer.filtered = request.date, bool(filtered)
            answer.portfolios = planner.portfolios(request.date)
            for name in planner.chosen(request):
                try:
                    answer.plans.append(planner.plan(request, name))
                except FieldError:
                    raise
                except LazyAllocError as error:
                    answer.problems.append(str(error))
        except NoTargetsError as error:
            answer.setup = error
        except FieldError as error:
            answer.plans.clear()
            answer.beside.setdefault(error.field, str(error))
            dropped = {error.field, *_TRADING, *(["time"] if error.field == "date" else [])}
            if not dropped.isdisjoint(fields):
                fields = {name: texts for name, texts in fields.items() if name not in dropped}
                continue
        except LazyAllocError as error:
            answer.problems.append(str(error))
        return answer


def _switched(fields: Fields) -> set[str]:
    last = {name: texts[-1].strip().lower() for name, texts in fields.items() if texts}
    switched = {name for name, text in last.items() if text in ON}
    return switched | {"withdraw"} if last.get("amount", "").startswith(("-", "−")) else switched


def _filter_end(fields: Fields, options: FavaOptions) -> datetime.date | None:
    """The time filter's last day. Fava's filtered ledger is not built: no plan may depend on it."""
    text = next(iter(fields.get("time", ())), "")
    if not text:
        return None
    try:
        if end := parse_date(text, options.fiscal_year_end)[1]:
            return end - datetime.timedelta(days=1)
    except (ValueError, OverflowError):
        pass
    raise FieldError("date", f"The time filter {quoted(text)} cannot be read. Mend or clear it.")
