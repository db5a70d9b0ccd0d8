"""The tables and the functions for bean-query and Fava's Query page.

    SELECT account, value, target, actual, lazyalloc(account, 2500) AS amount FROM #lazyalloc

Importing this module registers them. It is the only one that knows beanquery, whose registries
are not a documented API.
"""

import datetime
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from decimal import Decimal
from functools import cached_property, lru_cache, partial
from itertools import product
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any, NamedTuple

import click
from beancount.core import data
from beancount.core.amount import Amount
from beanquery import CompilationError, query_env
from beanquery.sources.beancount import GetItemColumn, Table

from .declared.accounts import Options
from .declared.faults import error_notes
from .errors import LazyAllocError, listed
from .loading.filters import MARK_OPTION, first_hidden

if TYPE_CHECKING:
    from .report.desk import Desk
    from .report.records import Row
    from .request import Request
    from .trading.orders import Order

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


class _Books:
    """The plans for the entries that one table was given."""

    def __init__(self, entries: Sequence[data.Directive], options: Options) -> None:
        from .plan import Planner  # Every bean-query imports this module, and few go on to plan.

        self.planner = Planner(entries, (), options)
        self.desks = lru_cache(256)(self._desks)
        self.orders = lru_cache(256)(_Orders)
        self.notes = lru_cache(256)(
            lambda desk, n: self.planner.plan(_request(desk, n), desk.snapshot.portfolio.name).notes
        )

    def desk_of(self, account: str, date: datetime.date) -> "Desk | None":
        """The desk of the portfolio in which the account is a holding."""
        desks, owner = self.desks(date), self.planner.portfolios.targets(date).owner(account)
        desk = desks[owner[0]]() if owner else None
        return desk if desk and account in desk.holdings else None

    def _desks(self, date: datetime.date) -> "dict[str, Callable[[], Desk]]":
        from .request import Request

        entries, _, options = self.planner.load
        seen = getattr(options.get(MARK_OPTION), "seen", ())
        if seen and (hidden := first_hidden(seen, entries, options, date)):
            raise LazyAllocError(
                f"A filter hides part of the portfolio, such as the entry at {hidden}, so the "
                "numbers would be wrong. Clear the time, account and tag filters."
            )
        request = Request(date)
        return {
            name: partial(self.planner.desk, request, name) for name in self.planner.names(request)
        }


class _Orders:
    """The orders for an amount, by holding account. Units are only worked out if asked for."""

    def __init__(self, desk: "Desk", amount: int | Decimal) -> None:
        self._desk, self._all = desk, desk.orders(_request(desk, amount))
        self.amounts = self._summed((order, order.amount) for order in self._all)

    @cached_property
    def units(self) -> dict[str, dict[str, Any]]:
        return self._summed((fill.order, fill.units) for fill in self._desk.fills(self._all))

    def _summed(self, numbers: "Iterable[tuple[Order, Any]]") -> dict[str, dict[str, Any]]:
        sums: dict[str, dict[str, Any]] = {}
        for order, number in numbers:
            own = sums.setdefault(order.offer.holding.account, {})
            own[order.offer.commodity] = own.get(order.offer.commodity, 0) + number
        return sums


def _request(desk: "Desk", amount: int | Decimal) -> "Request":
    from .request import Request

    return Request(desk.snapshot.date, amount)


class _OurTable:
    """beanquery builds each table anew for every load, so what is worked out lives here."""

    name: str
    entries: Sequence[data.Directive]
    options: Options

    @cached_property
    def books(self) -> _Books:
        return _Books(self.entries, self.options)

    def listing(
        self, rows_of: "Callable[[Desk], Iterable[tuple[datetime.date, Row]]]"
    ) -> Iterator[dict[str, object]]:
        with _reported(f"#{self.name}"):
            desks = [desk() for desk in self.books.desks(datetime.date.today()).values()]
            dated = [(desk.snapshot, date, row) for desk in desks for date, row in rows_of(desk)]
        for snapshot, date, row in dated:
            yield {
                **row._asdict(),
                "portfolio": snapshot.portfolio.name,
                "account": row.name,
                "value": Amount(_Exact(row.value), snapshot.currency.code),
                "class": row.name if row.kind == "class" else row.asset_class,
                "commodity": row.fund,
                "date": date,
            }


def _columns(types: dict[str, type]) -> dict[str, Any]:
    return {name: GetItemColumn(name, kind) for name, kind in types.items()}


class Holdings(_OurTable, Table):  # type: ignore[misc]
    """A row for each holding, as of today."""

    name = "lazyalloc"
    columns = _columns({**_COLUMNS, "commodity": str})
    wildcard_columns = tuple(_COLUMNS)

    def __iter__(self) -> Iterator[dict[str, object]]:
        return self.listing(lambda desk: product([desk.snapshot.date], desk.table.standing()[1]))


class Classes(_OurTable, Table):  # type: ignore[misc]
    """A row for each class, as of today."""

    name = "lazyalloc_classes"
    columns = _columns(
        {"portfolio": str, "class": str} | {k: v for k, v in _COLUMNS.items() if k != "account"}
    )

    def __iter__(self) -> Iterator[dict[str, object]]:
        return self.listing(lambda desk: product([desk.snapshot.date], desk.table.standing()[2]))


class History(_OurTable, Table):  # type: ignore[misc]
    """A row for each holding at each month's end, up to today."""

    name = "lazyalloc_history"
    columns = _columns({"date": datetime.date, **_COLUMNS, "commodity": str})

    def __iter__(self) -> Iterator[dict[str, object]]:
        def rows_of(desk: "Desk") -> "list[tuple[datetime.date, Row]]":
            months, _ = self.books.planner.months(desk.snapshot.date, desk.snapshot.portfolio.name)
            return [(month.date, row) for month in months for row in month.holdings]

        return self.listing(rows_of)


@contextmanager
def _reported(culprit: str) -> Iterator[None]:
    try:
        yield
    except LazyAllocError as error:
        raise QueryError(str(error), culprit) from None


class _Call(NamedTuple):
    """A call of one of our functions, for an account that is a holding."""

    books: _Books
    desk: "Desk"
    account: str
    commodity: str | None
    amount: int | Decimal
    errors: Sequence[Any]

    def traded(self, by_account: dict[str, dict[str, Any]]) -> dict[str, Any]:
        """What is traded of each commodity that the call is about."""
        own = by_account.get(self.account, {})
        return {name: number for name, number in own.items() if self.commodity in (None, name)}


def _function(result: type, *, by_fund: bool) -> Callable[[Callable[[_Call], object]], None]:
    """Register an answer as a query function of an account, maybe a fund, an amount and a date."""

    def register(answer: Callable[[_Call], object]) -> None:
        def call(context: Any, account: str, *more: Any) -> object:
            commodity = more[0] if isinstance(more[0], str) else None
            amount, *day = more[commodity is not None :]
            with _reported(f"{answer.__name__}(account, {amount})"):
                books = context.tables[Holdings.name].books
                desk = books.desk_of(account, day[0] if day else datetime.date.today())
                if not desk or commodity not in (None, *desk.funds(account)):
                    return None
                return answer(_Call(books, desk, account, commodity, amount, context.errors))

        call.__doc__ = answer.__doc__
        funds = [[], [str]] if by_fund else [[]]
        for fund, number, day in product(funds, (int, Decimal), ([], [datetime.date])):
            types = [str, *fund, number, *day]
            query_env.function(types, result, pass_context=True, name=answer.__name__)(call)

    return register


@_function(Amount, by_fund=True)
def lazyalloc(call: _Call) -> Amount:
    """The account's part of a contribution to its portfolio, or of a withdrawal if negative."""
    currency, orders = call.desk.snapshot.currency, call.books.orders(call.desk, call.amount)
    return Amount(
        _Exact(currency.decimal(sum(call.traded(orders.amounts).values()))), currency.code
    )


@_function(Amount, by_fund=True)
def lazyalloc_units(call: _Call) -> Amount:
    """The units to trade for the account's part of a contribution or withdrawal."""
    units = call.traded(call.books.orders(call.desk, call.amount).units)
    if len(units) > 1:
        raise LazyAllocError(
            f"{call.account} trades "
            f"{listed([f'{n:f} {name}' for name, n in units.items()])}, and a "
            "cell holds one amount. Name the commodity too: lazyalloc_units(account, "
            "commodity, amount)."
        )
    usual = call.commodity or call.desk.funds(call.account)[0]
    commodity, number = next(iter(units.items()), (usual, Decimal(0)))
    return Amount(_Exact(number), commodity)


@_function(str, by_fund=False)
def lazyalloc_notes(call: _Call) -> str:
    """What the plan for the account's portfolio assumes, such as an old price."""
    return " ".join([*error_notes(call.errors), *call.books.notes(call.desk, call.amount)])
