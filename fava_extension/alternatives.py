"""The ways into the bands, side by side: contribute, sell to the bands, or rebalance."""

from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction
from typing import Literal, NamedTuple

from beancount_lazyalloc.api import LedgerPortfolio
from beancount_lazyalloc.core.errors import LazyAllocError
from beancount_lazyalloc.core.messages import Message
from beancount_lazyalloc.core.money import to_percent
from beancount_lazyalloc.report.outlook import contribution_to_bands
from beancount_lazyalloc.report.plan_records import Plan
from beancount_lazyalloc.request import Request

_Kind = Literal["contribute", "to-band", "transfer", "rebalance"]
_TRIES = 6
_OBSTACLES = ("band-not-reached", "shelter-keeps-drift")


class Alternative(NamedTuple):
    """One way, with its plan. With `transfer` it sells to the bands, and lets cash move."""

    kind: _Kind
    plan: Plan

    @property
    def beyond(self) -> tuple[Decimal, Decimal]:
        """The points that lie outside the bands, before the plan and after it."""
        rows = self.plan.judged
        before = sum((abs(row.beyond_band(row.actual)) for row in rows), Decimal(0))
        return before, sum((abs(row.beyond_band(row.after)) for row in rows), Decimal(0))

    @property
    def helps(self) -> bool:
        """Whether it trades, and mends a tenth or more of what is outside, in no more bands."""
        before, after = self.beyond
        is_no_worse = len(self.plan.outside_after) <= len(self.plan.outside)
        return bool(self.plan.orders) and is_no_worse and 10 * after <= 9 * before

    @property
    def sold(self) -> Decimal:
        """What its sales come to."""
        zero = self.plan.fees * 0
        return sum((-order.amount for order in self.plan.orders if order.amount < 0), zero)

    @property
    def drift(self) -> Decimal:
        """The percent of the portfolio that would still have to change class afterwards."""
        rows = self.plan.judged
        return to_percent(Fraction(sum(abs(row.after - (row.target or 0)) for row in rows)) / 200)


class Alternatives(NamedTuple):
    """The ways that help, and where none reaches every band, what is in the way."""

    ways: Sequence[Alternative] = ()
    obstacles: Sequence[Message] = ()


def find_alternatives(portfolio: LedgerPortfolio, request: Request) -> Alternatives:
    """The ways for a request that asks for no trade."""
    to_band = _attempt(portfolio, request._replace(to_band=True))
    full = _attempt(portfolio, request._replace(rebalance=True))
    tried = [
        _way("contribute", _contribution(portfolio, request)),
        _way("to-band", to_band),
        _way("rebalance", full),
    ]
    ways = [way for way in tried if way]
    if to_band and to_band.outside_after:
        moving = _way(
            "transfer", _attempt(portfolio, request._replace(to_band=True, transfer=True))
        )
        if moving and moving.beyond[1] < Alternative("to-band", to_band).beyond[1]:
            ways.append(moving)
    if any(not way.plan.outside_after for way in ways):
        return Alternatives(ways)
    messages = (message for plan in (to_band, full) if plan for message in plan.messages)
    return Alternatives(ways, [message for message in messages if message.code in _OBSTACLES])


def _way(kind: _Kind, plan: Plan | None) -> Alternative | None:
    return way if plan and (way := Alternative(kind, plan)).helps else None


def _contribution(portfolio: LedgerPortfolio, request: Request) -> Plan | None:
    """The least round amount that reaches the bands. Fees and whole shares may take more."""
    unit = 10 ** portfolio.read().currency.places
    least = contribution_to_bands(portfolio.read(), request)
    plan = None
    for turn in range(_TRIES) if least else ():
        amount = -(-(least or 0) * (99 + 2**turn) // (100 * unit))
        plan = _attempt(portfolio, request._replace(amount=amount, withdraw=False))
        if not (plan and plan.outside_after):
            break
    return plan


def _attempt(portfolio: LedgerPortfolio, request: Request) -> Plan | None:
    try:
        return portfolio.answer(request)
    except LazyAllocError:
        return None
