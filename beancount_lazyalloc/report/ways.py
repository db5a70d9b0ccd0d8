"""The ways back inside the bands, side by side: contribute, sell to the bands, or rebalance."""

from decimal import Decimal
from fractions import Fraction
from typing import Literal, NamedTuple

from ..core.errors import LazyAllocError
from ..core.limits import MAX_AMOUNT
from ..core.money import to_percent
from ..request import Request
from ..solver.projection import Projection
from .desk import Desk
from .records import Plan

_TRIES = 6


class Way(NamedTuple):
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
        rows = [*self.plan.classes, *(row for row in self.plan.holdings if not row.classed)]
        return to_percent(Fraction(sum(abs(row.after - (row.target or 0)) for row in rows)) / 200)


def ways_back(desk: Desk, request: Request) -> list[Way]:
    """For a request that asks for no trade."""
    return [
        Way("contribute", _contribution(desk, request)),
        Way("to-band", _attempt(desk, request._replace(to_band=True))),
        Way("rebalance", _attempt(desk, request._replace(rebalance=True))),
    ]


def _contribution(desk: Desk, request: Request) -> Plan | None:
    """The least round amount that reaches the bands. Fees and whole shares may take more."""
    unit = 10**desk.snapshot.currency.places
    least = Projection(desk.household(1, request), MAX_AMOUNT * unit // 2).to_bands()
    plan = None
    for turn in range(_TRIES) if least else ():
        amount = -(-(least or 0) * (99 + 2**turn) // (100 * unit))
        plan = _attempt(desk, request._replace(amount=amount, withdraw=False))
        rows = [row for row in (*plan.classes, *plan.rows) if row.band] if plan else []
        if all(row.band.low <= row.after <= row.band.high for row in rows if row.band):
            break
    return plan


def _attempt(desk: Desk, request: Request) -> Plan | None:
    try:
        return desk.plan(request)
    except LazyAllocError:
        return None
