"""Three ways into the bands, side by side: contribute, sell to the bands, or rebalance."""

from decimal import Decimal
from fractions import Fraction
from typing import Literal, NamedTuple

from beancount_lazyalloc.api import LedgerPortfolio
from beancount_lazyalloc.core.errors import LazyAllocError
from beancount_lazyalloc.core.money import to_percent
from beancount_lazyalloc.report.outlook import contribution_to_bands
from beancount_lazyalloc.report.plan_records import Plan
from beancount_lazyalloc.request import Request

_TRIES = 6


class Alternative(NamedTuple):
    """One way, with its plan if it has one."""

    kind: Literal["contribute", "to-band", "rebalance"]
    plan: Plan | None

    @property
    def sold(self) -> Decimal:
        """What its sales come to."""
        assert self.plan is not None
        zero = self.plan.fees * 0
        return sum((-order.amount for order in self.plan.orders if order.amount < 0), zero)

    @property
    def drift(self) -> Decimal:
        """The percent of the portfolio that would still have to change class afterwards."""
        assert self.plan is not None
        rows = self.plan.judged
        return to_percent(Fraction(sum(abs(row.after - (row.target or 0)) for row in rows)) / 200)


def find_alternatives(portfolio: LedgerPortfolio, request: Request) -> list[Alternative]:
    """All three, for a request that asks for no trade."""
    return [
        Alternative("contribute", _contribution(portfolio, request)),
        Alternative("to-band", _attempt(portfolio, request._replace(to_band=True))),
        Alternative("rebalance", _attempt(portfolio, request._replace(rebalance=True))),
    ]


def _contribution(portfolio: LedgerPortfolio, request: Request) -> Plan | None:
    """The least round amount that reaches the bands. Fees and whole shares may take more."""
    unit = 10 ** portfolio.read().currency.places
    least = contribution_to_bands(portfolio.read(), request)
    plan = None
    for turn in range(_TRIES) if least else ():
        amount = -(-(least or 0) * (99 + 2**turn) // (100 * unit))
        plan = _attempt(portfolio, request._replace(amount=amount, withdraw=False))
        rows = [row for row in (*plan.classes, *plan.rows) if row.band] if plan else []
        if all(row.band.low <= row.after <= row.band.high for row in rows if row.band):
            break
    return plan


def _attempt(portfolio: LedgerPortfolio, request: Request) -> Plan | None:
    try:
        return portfolio.answer(request)
    except LazyAllocError:
        return None
