"""What queries ask of a ledger, worked out once however many rows ask.

Most queries want amounts alone, and take less time than importing the booking and the notes would.
So each of those is only imported by the method that needs it.
"""

import datetime
from collections import defaultdict
from collections.abc import Iterable, Sequence
from decimal import Decimal
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING, TypeVar

from beancount.core import data

from .core.entries import Options
from .core.errors import LazyAllocError
from .ledger.filters import MARK_OPTION, first_hidden
from .ledger.ledger import Ledger
from .ledger.selection import Portfolios
from .orders.solving import Order
from .orders.trader import Trader
from .report.records import Month
from .report.table import Table
from .request import Request

if TYPE_CHECKING:
    from .plan import Planner

Number = TypeVar("Number", int, Decimal)
_KEPT = 256


class Answers:
    """The answers from the entries that one table was given."""

    def __init__(self, entries: Sequence[data.Directive], options: Options) -> None:
        self._entries, self._options = entries, options
        self.read = Portfolios(Ledger.read(entries, options))
        self._names = lru_cache(_KEPT)(self._check_names)
        self._portfolio = lru_cache(_KEPT)(lambda date, name: PortfolioAnswers(self, date, name))

    def portfolios(self, date: datetime.date) -> list["PortfolioAnswers"]:
        """Every portfolio on a date."""
        return [self._portfolio(date, name) for name in self._names(date)]

    def portfolio_of(self, account: str, date: datetime.date) -> "PortfolioAnswers | None":
        """The portfolio in which an account is a holding."""
        owner = self._names(date) and self.read.targets(date).owner(account)
        found = self._portfolio(date, owner[0]) if owner else None
        return found if found and account in found.funds else None

    @cached_property
    def planner(self) -> "Planner":
        """For whole plans, and for the reasons that there is none."""
        from .plan import Planner

        planner = Planner(self._entries, (), self._options)
        planner.portfolios = self.read
        return planner

    def _check_names(self, date: datetime.date) -> list[str]:
        seen = getattr(self._options.get(MARK_OPTION), "seen", ())
        if seen and (hidden := first_hidden(seen, self._entries, self._options, date)):
            raise LazyAllocError(
                f"A filter hides part of the portfolio, such as the entry at {hidden}, so the "
                "numbers would be wrong. Clear the time, account and tag filters."
            )
        return list(self.read.targets(date).portfolios) or self.planner.names(Request(date))


class PortfolioAnswers(Trader):
    """One portfolio on one date.

    Attributes:
        funds: For each holding account, what it buys and then whatever else it holds.
    """

    def __init__(self, answers: Answers, date: datetime.date, name: str) -> None:
        super().__init__(answers.read.snapshot(date, name))
        self._answers, self._name = answers, name
        self.funds: dict[str, list[str]] = {}
        for holding in self.snapshot.holdings:
            own = self.funds.setdefault(holding.account, [])
            own += [self.buys(holding) or self.snapshot.currency.code]
            own += [balance.commodity for balance in holding.balances]
        self._orders = lru_cache(_KEPT)(lambda amount: self.place(Request(date, amount))[1])
        self.amounts = lru_cache(_KEPT)(self._amounts)
        self.units = lru_cache(_KEPT)(self._units)
        self.notes = lru_cache(_KEPT)(
            lambda amount: answers.planner.plan(Request(date, amount), name).notes
        )

    @cached_property
    def table(self) -> Table:
        """Where the portfolio stands."""
        return Table(self.snapshot, self.buys)

    def months(self) -> list[Month]:
        """The portfolio at each month's end."""
        return self._answers.planner.months(self.snapshot.date, self._name)[0]

    def _amounts(self, amount: int | Decimal) -> dict[str, dict[str, int]]:
        return _summed((order, order.amount) for order in self._orders(Decimal(amount)))

    def _units(self, amount: int | Decimal) -> dict[str, dict[str, Decimal]]:
        from .booking.fills import fill_orders

        fills = fill_orders(self.snapshot, self.habits, self._orders(Decimal(amount)))
        return _summed((fill.order, fill.units) for fill in fills)


def _summed(numbers: Iterable[tuple[Order, Number]]) -> dict[str, dict[str, Number]]:
    """The numbers by holding account and commodity."""
    sums: dict[str, dict[str, Number]] = defaultdict(dict)
    for order, number in numbers:
        own, name = sums[order.offer.holding.account], order.offer.commodity
        own[name] = own[name] + number if name in own else number
    return sums
