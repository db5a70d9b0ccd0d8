"""The one way in. Programs, the command, the queries and the page all plan through it.

    portfolio = read_portfolio(entries, options)
    plan = portfolio.plan(2500, whole_shares=True)

Booking and reporting are imported inside the methods, so that a query for amounts starts faster.
"""

import datetime
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

from beancount.core import data

from .api_arguments import (
    Number,
    check_loaded,
    exact_number,
    public_call,
    request_of,
    selection_of,
    targets_of,
)
from .core.entries import Options
from .ledger.choose_portfolio import check_only_one, choose_portfolios
from .ledger.ledger import Ledger
from .ledger.month_ends import value_month_ends
from .ledger.portfolio import build_portfolio
from .model import Order, Portfolio
from .orders.problem import state_problem
from .orders.solving import find_orders
from .report.plan_records import Month, Outlook, Plan
from .report.table import Table, history_messages, month_of
from .request import Request, Selection

if TYPE_CHECKING:
    from .report.assemble_plan import Standing


@public_call()
def read_portfolio(
    entries: Sequence[data.Directive],
    options: Options,
    name: str | None = None,
    date: datetime.date | None = None,
    prices: Mapping[str, Number] | None = None,
) -> "LedgerPortfolio":
    """Read a portfolio from a loaded ledger.

    Args:
        entries, options: As `beancount.loader.load_file` gives them. They are not changed.
        name: Which portfolio, where the ledger has several.
        date: The day of the balances, the prices and the transaction. Today by default.
        prices: Quotes in place of the ledger's, by fund, as with `--price`.

    Raises:
        LazyAllocError: The ledger has no such portfolio, or it cannot be valued.
    """
    check_loaded(entries, options)
    # Copies, since parts are read later, and the caller may have changed its own by then.
    ledger = Ledger(sorted(entries, key=data.entry_sortkey), dict(options))
    selection = selection_of(name, date, prices)
    names = choose_portfolios(ledger, selection, Request())
    check_only_one(names)
    portfolio = LedgerPortfolio(ledger, names[0], selection)
    portfolio.read()
    return portfolio


def read_portfolios(
    ledger: Ledger, selection: Selection, request: Request
) -> list["LedgerPortfolio"]:
    """The portfolios that a request is for: one, or maybe several if it asks for no trade."""
    names = choose_portfolios(ledger, selection, request)
    return [LedgerPortfolio(ledger, name, selection) for name in names]


class LedgerPortfolio:
    """A `Portfolio` with the ledger that it comes from, for its history and for other targets.

    `plan`, `history` and `outlook` are public. What no request changes is worked out once.
    """

    def __init__(self, ledger: Ledger, name: str, selection: Selection) -> None:
        self._ledger, self._name, self._selection = ledger, name, selection
        self._portfolio: Portfolio | None = None

    @public_call()
    def plan(
        self,
        amount: Number | None = None,
        *,
        into: str | Mapping[str, Number] | None = None,
        use_cash: bool = False,
        whole_shares: bool = False,
        max_orders: int | None = None,
        rebalance: bool = False,
        to_band: bool = False,
        transfer: bool = False,
        max_gain: Number | None = None,
        target: Mapping[str, Number] | None = None,
    ) -> Plan:
        """What to buy with an amount, or to sell if it is negative; with none, where it stands.

        The options are the command's. The transaction is not tried on the ledger.

        Raises:
            LazyAllocError: There is no such plan, and the message says why.
        """
        from .plan import without_trial

        request = request_of(
            amount,
            into,
            max_orders,
            max_gain,
            use_cash=use_cash,
            whole_shares=whole_shares,
            rebalance=rebalance,
            to_band=to_band,
            transfer=transfer,
        )
        selection = self._selection._replace(targets=targets_of(target))
        # This refuses an account in `into` that has no holding of this portfolio.
        choose_portfolios(self._ledger, selection, request)
        portfolio = LedgerPortfolio(self._ledger, self._name, selection) if target else self
        return without_trial(portfolio.answer(request))

    @public_call()
    def history(self) -> list[Month]:
        """The portfolio at each month's end up to its date, by the ledger's prices and targets."""
        return list(self._months)

    @public_call()
    def outlook(self, monthly: Number) -> Outlook:
        """How many months of this contribution, or withdrawal, reach the bands and the targets."""
        from .report.outlook import find_outlook

        return find_outlook(self.read(), Request(monthly=exact_number("monthly", monthly)))

    def read(self) -> Portfolio:
        """The holdings and their positions. The first call reads them from the ledger."""
        if self._portfolio is None:
            self._portfolio = build_portfolio(self._ledger, self._name, self._selection)
        return self._portfolio

    def answer(self, request: Request) -> Plan:
        """The plan for a request, with the outlook and the history if it asks for them."""
        from .plan import make_plan
        from .report.outlook import find_outlook

        plan = make_plan(self.read(), self._standing, request)
        if request.monthly is not None:
            outlook = find_outlook(self.read(), request)
            plan = replace(plan, outlook=outlook).with_messages(outlook.messages)
        if request.history:
            plan = replace(plan, history=self._months).with_messages(history_messages(self._months))
        return plan

    def table(self) -> Month:
        """The holdings and classes of `plan()`, without the time that the rest of a plan takes."""
        return Table(self.read()).as_month()

    def orders(self, amount: Number) -> list[Order]:
        """The first two steps of a plan: its orders, which are neither booked nor reported."""
        return find_orders(self.read(), state_problem(self.read(), Request(amount)))[0]

    @cached_property
    def _standing(self) -> "Standing":
        from .report.assemble_plan import find_standing

        return find_standing(self.read())

    @cached_property
    def _months(self) -> tuple[Month, ...]:
        valued = value_month_ends(self._ledger, self._name, self._selection.date)
        return tuple(month_of(date, valuation) for date, valuation in valued)
