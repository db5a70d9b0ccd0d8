"""What queries ask of a ledger, worked out once however many rows ask for it."""

import datetime
from collections import defaultdict
from collections.abc import Iterable, Sequence
from decimal import Decimal
from functools import lru_cache
from typing import TypeVar

from beancount.core import data

from .api import LedgerPortfolio
from .core.entries import Options
from .core.errors import LazyAllocError
from .ledger.choose_portfolio import portfolio_names
from .ledger.fava_filters import MARK_OPTION, first_hidden, with_all_settings
from .ledger.ledger import Ledger
from .model import Order
from .request import Request, Selection

_Number = TypeVar("_Number", int, Decimal)
_KEPT = 256


class QueryCache:
    """The answers from the entries that one table was given. Each attribute is a cached function.

    Attributes:
        portfolios: Gives the portfolios on a date, by name.
        commodities: For a portfolio: what each holding's account buys, and then what it holds.
        amounts, units: For a portfolio and an amount: what each holding trades, by commodity.
        messages: For a portfolio and an amount: those of the plan.
    """

    def __init__(self, entries: Sequence[data.Directive], options: Options) -> None:
        self._seen = getattr(options.get(MARK_OPTION), "seen", ())
        self._ledger = Ledger(with_all_settings(self._seen, entries), options)
        self.portfolios = lru_cache(_KEPT)(self._portfolios)
        self.commodities = lru_cache(_KEPT)(_commodities)
        self._orders = lru_cache(_KEPT)(LedgerPortfolio.orders)
        self.amounts = lru_cache(_KEPT)(self._amounts)
        self.units = lru_cache(_KEPT)(self._units)
        self.messages = lru_cache(_KEPT)(lambda own, amount: own.answer(Request(amount)).messages)

    def portfolio_of(self, account: str, date: datetime.date) -> LedgerPortfolio | None:
        """The portfolio in which an account is a holding."""
        portfolios, owner = self.portfolios(date), self._ledger.targets(date).owner(account)
        found = portfolios[owner[0]] if owner else None
        return found if found and account in self.commodities(found) else None

    def _portfolios(self, date: datetime.date) -> dict[str, LedgerPortfolio]:
        ledger, selection, seen = self._ledger, Selection(date), self._seen
        if seen and (hidden := first_hidden(seen, ledger.entries, ledger.options, date)):
            raise LazyAllocError(
                f"A filter hides part of the portfolio, such as the entry at {hidden}, so the "
                "numbers would be wrong. Clear the time, account and tag filters."
            )
        names = portfolio_names(ledger, selection)
        return {name: LedgerPortfolio(ledger, name, selection) for name in names}

    def _amounts(self, portfolio: LedgerPortfolio, amount: Decimal) -> dict[str, dict[str, int]]:
        return _summed((order, order.amount) for order in self._orders(portfolio, amount))

    def _units(self, portfolio: LedgerPortfolio, amount: Decimal) -> dict[str, dict[str, Decimal]]:
        # Most queries want amounts alone, and are spared this import.
        from .booking.fills import fill_orders

        fills = fill_orders(portfolio.read(), self._orders(portfolio, amount))
        return _summed((fill.order, fill.units) for fill in fills)


def _commodities(portfolio: LedgerPortfolio) -> dict[str, list[str]]:
    found: dict[str, list[str]] = {}
    for holding in portfolio.read().holdings:
        own = found.setdefault(holding.account, [])
        own += [holding.buys or portfolio.read().currency.code]
        own += [balance.commodity for balance in holding.balances]
    return found


def _summed(numbers: Iterable[tuple[Order, _Number]]) -> dict[str, dict[str, _Number]]:
    """The numbers by the holding's account and by commodity."""
    sums: dict[str, dict[str, _Number]] = defaultdict(dict)
    for order, number in numbers:
        own, name = sums[order.holding.account], order.commodity
        own[name] = own[name] + number if name in own else number
    return sums
