"""The orders for a request."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import NamedTuple

from ..core.errors import LazyAllocError
from ..ledger.positions import Offer
from ..model import Snapshot
from ..solver.household import BudgetError, GainCapError, UnplaceableError
from ..solver.solve import Solution, solve
from . import refusals
from .problem import Funding


class Order(NamedTuple):
    """An offer that is taken up. Money is in minor units, and a sale is negative.

    Attributes:
        price: What one unit is worth in the portfolio's currency.
    """

    offer: Offer
    amount: int
    fee: int
    price: Fraction


def place_orders(
    snapshot: Snapshot, funding: Funding, gain_of: Callable[[list[Order]], int] | None
) -> tuple[list[Order], Solution]:
    """Find the best orders, or refuse with the limit that stands in the way.

    `gain_of` gives the taxable gain of some orders as they would be booked.
    """
    household = funding.household
    if not (any(household.budgets) or household.rebalance):
        return [], Solution([0] * len(household.positions))
    refusals.check_available(snapshot, funding)
    try:
        solution = solve(household, gain_of and (lambda x: gain_of(_orders(snapshot, funding, x))))
    except BudgetError as error:
        raise refusals.over_budget(snapshot, funding, error.budget) from None
    except UnplaceableError:
        raise refusals.unplaceable(snapshot, funding) from None
    except GainCapError as error:
        raise refusals.over_cap(snapshot, error.least) from None
    return _orders(snapshot, funding, solution.amounts), solution


def _orders(snapshot: Snapshot, funding: Funding, amounts: Sequence[int]) -> list[Order]:
    orders = []
    for offer, position, amount in zip(*funding.menu[:2], amounts, strict=True):
        if amount:
            if snapshot.prices.find(offer.commodity) is None:
                missing = snapshot.prices.missing(offer.commodity)
                raise LazyAllocError(f"{offer.account} is to be bought, but {missing}")
            price = snapshot.prices.of(offer.commodity, offer.account)
            orders.append(Order(offer, amount, position.fee(amount), price))
    return sorted(orders, key=lambda order: order.offer.account.split(":"))
