"""The orders for a request."""

from fractions import Fraction
from typing import NamedTuple

from ..errors import LazyAllocError
from ..portfolio.habits import Habits
from ..portfolio.holdings import Snapshot
from ..request import Request
from ..solver.levelling import OutOfBoundsError
from ..solver.one_account import Solution, UnplaceableError, solve
from . import refusals
from .cash import with_cash
from .offers import Offer, Offers, Shelf


class Order(NamedTuple):
    """An offer that is taken up. Money is in minor units, and a sale is negative.

    Attributes:
        price: What one unit is worth in the portfolio's currency.
    """

    offer: Offer
    amount: int
    fee: int
    price: Fraction


class Placed(NamedTuple):
    """The contribution, the orders for it by account, and what was assumed."""

    contribution: int
    orders: list[Order]
    notes: list[str]


def place_orders(snapshot: Snapshot, habits: Habits, offers: Offers, request: Request) -> Placed:
    """Find the best orders, or refuse with the limit that stands in the way."""
    total, notes = request.minor_units(snapshot.currency), []
    if request.use_cash:
        total, note = with_cash(snapshot, habits, total)
        notes.append(note)
    if not (total or request.rebalance):
        return Placed(0, [], notes)

    refusals.check_available(snapshot, total)
    shelves = offers.shelves(
        buying=total > 0 or request.rebalance, selling=total < 0 or request.rebalance
    )
    pools = [shelf.pool for shelf in shelves]
    try:
        solution = solve(pools, total, request.max_orders)
    except OutOfBoundsError:
        raise refusals.out_of_bounds(snapshot, shelves, total, request.into) from None
    except UnplaceableError:
        raise refusals.unplaceable(snapshot, pools, total, request.max_orders) from None

    orders = _orders(snapshot, shelves, solution)
    for order in orders:
        purchase = habits.purchase(order.offer.holding)
        if order.amount > 0 and purchase and purchase.note:
            notes.append(purchase.note)
    notes += _search_notes(snapshot, solution, total)
    return Placed(total, orders, notes + _leftover_notes(snapshot, orders, total))


def _orders(snapshot: Snapshot, shelves: list[Shelf], solution: Solution) -> list[Order]:
    orders = []
    for pool, source, amount, fee in solution.trades:
        offer = shelves[pool].buy if source is None else shelves[pool].sell[source]
        assert offer is not None
        if snapshot.prices.find(offer.commodity) is None:
            missing = snapshot.prices.missing(offer.commodity)
            raise LazyAllocError(f"{offer.account} is to be bought, but {missing}")
        orders.append(Order(offer, amount, fee, snapshot.prices.of(offer.commodity, offer.account)))
    return sorted(orders, key=lambda order: order.offer.account.split(":"))


def _search_notes(snapshot: Snapshot, solution: Solution, total: int) -> list[str]:
    show, notes = snapshot.currency.show, []
    if not solution.proved:
        notes.append(
            "The search for orders reached its limit. This plan is the best that it found and no "
            "worse than buying greedily, but a slightly better one may exist."
        )
    if solution.cheapest is not None and total > 0:
        notes.append(
            f"Nothing is affordable: the next order needs {show(solution.cheapest)}, "
            f"which is {show(solution.cheapest - total)} more."
            if solution.cheapest > total
            else f"An order can be placed from {show(solution.cheapest)}, but none that is "
            "affordable brings the portfolio nearer its targets than keeping the cash does."
        )
    return notes


def _leftover_notes(snapshot: Snapshot, orders: list[Order], total: int) -> list[str]:
    leftover = total - sum(order.amount + order.fee for order in orders)
    bought = [order.offer.terms for order in orders if order.amount > 0]
    # A cent or two can be left by the rounding of a fee alone.
    if not any((terms.step or 2) * (1 + terms.rate) <= leftover for terms in bought):
        return []
    return [
        f"The {snapshot.currency.show(leftover)} left over could buy more, but that would add "
        "more drift than keeping it does. Add it to the next contribution."
    ]
