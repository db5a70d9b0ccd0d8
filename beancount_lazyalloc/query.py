"""The table and the functions for bean-query and Fava's Query page.

    SELECT account, value, target, actual, lazyalloc(account, 2500) AS amount FROM #lazyalloc

Importing this module registers them. It is the only one that knows beanquery, whose registries
are not a documented API.
"""

import datetime
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from decimal import Decimal
from functools import cached_property, lru_cache
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

import click
from beancount.core import data
from beancount.core.amount import Amount
from beanquery import CompilationError, query_env
from beanquery.sources.beancount import GetAttrColumn, Table

from .collector import uncollected
from .declared.accounts import Options
from .declared.faults import error_notes
from .errors import LazyAllocError, listed
from .loading.filters import MARK_OPTION, first_hidden

if TYPE_CHECKING:
    from .plan import Planner
    from .report.records import Plan, Row


class QueryError(CompilationError, click.ClickException):  # type: ignore[misc]
    """A request with no plan.

    Fava and the interactive shell show a CompilationError without a traceback, the shell only if
    it has a place to point at. In batch mode it is click that has to know the error.
    """

    def __init__(self, message: str, culprit: str) -> None:
        click.ClickException.__init__(self, message)
        self.parseinfo = SimpleNamespace(
            pos=0, endpos=len(culprit), line=0, tokenizer=SimpleNamespace(text=culprit)
        )

    def __str__(self) -> str:
        return self.message.removesuffix(".")  # Fava adds a full stop.


class _Exact(Decimal):
    """bean-query rounds an amount to the places that the ledger happens to use, unless told not."""

    def quantize(self, *_: Any, **__: Any) -> Decimal:
        return self


class _Holding(NamedTuple):
    portfolio: str
    account: str
    value: Amount
    target: Decimal
    actual: Decimal
    drift: Decimal
    asset_class: str | None
    outside_band: bool


class Holdings(Table):  # type: ignore[misc]
    """A row for each holding, as of today. There is one for each load, so plans live here."""

    name = "lazyalloc"
    columns: ClassVar = {
        "portfolio": GetAttrColumn("portfolio", str),
        "account": GetAttrColumn("account", str),
        "value": GetAttrColumn("value", Amount),
        "target": GetAttrColumn("target", Decimal),
        "actual": GetAttrColumn("actual", Decimal),
        "drift": GetAttrColumn("drift", Decimal),
        "class": GetAttrColumn("asset_class", str),
        "outside_band": GetAttrColumn("outside_band", bool),
    }

    def __init__(self, entries: Sequence[data.Directive], options: Options) -> None:
        super().__init__(entries, options)
        self._whole = lru_cache(256)(self._check_whole)
        self._plan = lru_cache(256)(self._make_plan)

    def __iter__(self) -> Iterator[_Holding]:
        today = datetime.date.today()
        with _reported("#lazyalloc"), uncollected():
            self._whole(today)
            plans = [self._plan(name, None, today)[0] for name in self._planner.portfolios(today)]
        for plan in plans:
            for row in plan.holdings:
                value = Amount(_Exact(row.value), plan.currency)
                shares = row.target, row.actual, row.drift
                yield _Holding(
                    plan.portfolio, row.name, value, *shares, row.asset_class, row.outside_band
                )

    def find(
        self, account: str, amount: int | Decimal, date: datetime.date
    ) -> "tuple[Plan, Row] | None":
        """The plan for the account's portfolio, and the account's row in it."""
        self._whole(date)
        name = self._planner.portfolio_of(account, date)
        if name is None:
            return None
        plan, rows = self._plan(name, amount, date)
        return (plan, rows[account]) if account in rows else None

    @cached_property
    def _planner(self) -> "Planner":
        from .plan import Planner  # Every bean-query imports this module, and few go on to plan.

        return Planner(self.entries, (), self.options)

    def _check_whole(self, date: datetime.date) -> None:
        seen = getattr(self.options.get(MARK_OPTION), "seen", ())
        if seen and (hidden := first_hidden(seen, self.entries, self.options, date)):
            raise LazyAllocError(
                f"A filter hides part of the portfolio, such as the entry at {hidden}, so the "
                "numbers would be wrong. Clear the time, account and tag filters."
            )

    def _make_plan(
        self, portfolio: str, amount: int | Decimal | None, date: datetime.date
    ) -> "tuple[Plan, dict[str, Row]]":
        from .request import Request

        plan = self._planner.plan(Request(date, amount), portfolio)
        return plan, {row.name: row for row in plan.holdings}


@contextmanager
def _reported(culprit: str) -> Iterator[None]:
    try:
        yield
    except LazyAllocError as error:
        raise QueryError(str(error), culprit) from None


_Answer = Callable[["Plan", "Row", Sequence[Any]], object]


def _function(result: type) -> Callable[[_Answer], _Answer]:
    """Register an answer from a plan, a row and the ledger's errors as a query function."""

    def register(answer: _Answer) -> _Answer:
        def call(
            context: Any, account: str, amount: int | Decimal, date: datetime.date | None = None
        ) -> object:
            with _reported(f"{answer.__name__}(account, {amount})"), uncollected():
                table = context.tables[Holdings.name]
                found = table.find(account, amount, date or datetime.date.today())
                return answer(found[0], found[1], context.errors) if found else None

        call.__doc__ = answer.__doc__
        for number in (int, Decimal):
            for types in ([str, number], [str, number, datetime.date]):
                query_env.function(types, result, pass_context=True, name=answer.__name__)(call)
        return answer

    return register


@_function(Amount)
def lazyalloc(plan: "Plan", row: "Row", _: object) -> Amount:
    """The account's part of a contribution to its portfolio, or of a withdrawal if negative."""
    return Amount(_Exact(row.amount), plan.currency)


@_function(Amount)
def lazyalloc_units(plan: "Plan", row: "Row", _: object) -> Amount:
    """The units to trade for the account's part of a contribution or withdrawal."""
    if len(row.units) > 1:
        units = listed([f"{number:f} {commodity}" for number, commodity in row.units])
        raise LazyAllocError(
            f"{row.name} trades {units}, and a cell holds one amount. Leave that account out, "
            "or see its orders with bean-lazyalloc or on the Lazy Allocation page."
        )
    number, commodity = row.units[0] if row.units else (Decimal(0), row.commodity or plan.currency)
    return Amount(_Exact(number), commodity)


@_function(str)
def lazyalloc_notes(plan: "Plan", _: "Row", errors: Sequence[Any]) -> str:
    """What the plan for the account's portfolio assumes, such as an old price."""
    return " ".join([*error_notes(errors), *plan.notes])
