"""The tables and the functions for bean-query and Fava's Query page.

    SELECT account, value, target, actual, lazyalloc(account, 2500) AS amount FROM #lazyalloc

Importing this module registers them. It is the only one that knows beanquery, whose registries
are not a documented API.
"""

import datetime
import gc
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from decimal import Decimal
from functools import cached_property
from itertools import product
from pathlib import Path
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any, NamedTuple

import click
from beancount.core import data
from beancount.core.amount import Amount
from beanquery import CompilationError, query_env
from beanquery.sources.beancount import GetItemColumn, Table

from .core.entries import Options
from .core.errors import LazyAllocError
from .core.messages import gravest_first, listed
from .files.load import error_messages

if TYPE_CHECKING:
    from .api import LedgerPortfolio
    from .query_cache import QueryCache
    from .report.plan_records import Month

# The columns that `SELECT *` gives for `#lazyalloc`. Programs count on their order.
_COLUMNS: dict[str, type] = {
    "portfolio": str,
    "account": str,
    "value": Amount,
    "target": Decimal,
    "actual": Decimal,
    "drift": Decimal,
    "class": str,
    "outside_band": bool,
}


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


class _OurTable:
    """beanquery builds each table anew for every load, so what is worked out is kept here."""

    name: str
    entries: Sequence[data.Directive]
    options: Options

    @cached_property
    def cache(self) -> "QueryCache":
        # Every bean-query imports this module, and few go on to plan.
        from .query_cache import QueryCache

        return QueryCache(self.entries, self.options)

    def listing(self, *, history: bool, classes: bool) -> Iterator[dict[str, object]]:
        """The holdings or the classes of every portfolio, today or at each month's end."""
        with _reported(f"#{self.name}"):
            months: list[tuple[str, str, Month]] = [
                (name, portfolio.read().currency.code, month)
                for name, portfolio in self.cache.portfolios(datetime.date.today()).items()
                for month in (portfolio.history() if history else [portfolio.table()])
            ]
        for name, currency, month in months:
            for row in month.classes if classes else month.holdings:
                yield {
                    **row._asdict(),
                    "portfolio": name,
                    "account": row.name,
                    "value": Amount(_Exact(row.value), currency),
                    "class": row.asset_class,
                    "date": month.date,
                }


def _spare_the_collector() -> None:
    """In the bean-query program alone, keep the garbage collector off the ledger that it loaded.

    Parsing a query of ours sets off a full pass over the ledger, which takes longer than the plan.
    Entries form no cycles, so they are still freed on `.reload`. The collector itself stays on.
    The building of a table is the only hook between the load and the parsing.
    """
    if Path(sys.argv[0] if sys.argv else "").stem == "bean-query":
        gc.freeze()


def _columns(types: dict[str, type]) -> dict[str, Any]:
    return {name: GetItemColumn(name, kind) for name, kind in types.items()}


class HoldingsTable(_OurTable, Table):  # type: ignore[misc]
    """A row for each holding, as of today."""

    name = "lazyalloc"
    columns = _columns({**_COLUMNS, "commodity": str})
    wildcard_columns = tuple(_COLUMNS)

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        _spare_the_collector()

    def __iter__(self) -> Iterator[dict[str, object]]:
        return self.listing(history=False, classes=False)


class ClassesTable(_OurTable, Table):  # type: ignore[misc]
    """A row for each class, as of today."""

    name = "lazyalloc_classes"
    columns = _columns(
        {"portfolio": str, "class": str} | {k: v for k, v in _COLUMNS.items() if k != "account"}
    )

    def __iter__(self) -> Iterator[dict[str, object]]:
        return self.listing(history=False, classes=True)


class HistoryTable(_OurTable, Table):  # type: ignore[misc]
    """A row for each holding at each month's end, up to today."""

    name = "lazyalloc_history"
    columns = _columns({"date": datetime.date, **_COLUMNS, "commodity": str})

    def __iter__(self) -> Iterator[dict[str, object]]:
        return self.listing(history=True, classes=False)


@contextmanager
def _reported(culprit: str) -> Iterator[None]:
    try:
        yield
    except LazyAllocError as error:
        raise QueryError(str(error), culprit) from None


class _Call(NamedTuple):
    """A call of one of our functions, for an account that is a holding."""

    cache: "QueryCache"
    portfolio: "LedgerPortfolio"
    account: str
    commodity: str | None
    amount: Decimal
    errors: Sequence[Any]


def _function(result: type, *, by_fund: bool) -> Callable[[Callable[[_Call], object]], None]:
    """Register a query function of an account, maybe a fund, an amount and maybe a date."""

    def register(function: Callable[[_Call], object]) -> None:
        def call(context: Any, account: str, *more: Any) -> object:
            commodity = more[0] if isinstance(more[0], str) else None
            amount, *day = more[commodity is not None :]
            with _reported(f"{function.__name__}(account, {amount})"):
                cache = context.tables[HoldingsTable.name].cache
                own = cache.portfolio_of(account, day[0] if day else datetime.date.today())
                if not own or commodity not in (None, *cache.commodities(own)[account]):
                    return None
                return function(
                    _Call(cache, own, account, commodity, Decimal(amount), context.errors)
                )

        call.__doc__ = function.__doc__
        funds = [[], [str]] if by_fund else [[]]
        for fund, number, day in product(funds, (int, Decimal), ([], [datetime.date])):
            types = [str, *fund, number, *day]
            query_env.function(types, result, pass_context=True, name=function.__name__)(call)

    return register


@_function(Amount, by_fund=True)
def lazyalloc(call: _Call) -> Amount:
    """The account's part of a contribution to its portfolio, or of a withdrawal if negative."""
    currency = call.portfolio.read().currency
    parts = call.cache.amounts(call.portfolio, call.amount).get(call.account, {})
    minor = parts.get(call.commodity, 0) if call.commodity else sum(parts.values())
    return Amount(_Exact(currency.decimal(minor)), currency.code)


@_function(Amount, by_fund=True)
def lazyalloc_units(call: _Call) -> Amount:
    """The units to trade for the account's part of a contribution or withdrawal."""
    units = call.cache.units(call.portfolio, call.amount).get(call.account, {})
    if len(units) > 1 and not call.commodity:
        each = listed([f"{number:f} {name}" for name, number in units.items()])
        raise LazyAllocError(
            f"{call.account} trades {each}, and a cell holds one amount. "
            "Name the commodity too: lazyalloc_units(account, commodity, amount)."
        )
    commodity = call.commodity or [*units, *call.cache.commodities(call.portfolio)[call.account]][0]
    return Amount(_Exact(units.get(commodity, 0)), commodity)


@_function(str, by_fund=False)
def lazyalloc_notes(call: _Call) -> str:
    """The messages of the plan for the account's portfolio, the gravest first."""
    messages = [*error_messages(call.errors), *call.cache.messages(call.portfolio, call.amount)]
    return " ".join(message.text for message in gravest_first(messages))
