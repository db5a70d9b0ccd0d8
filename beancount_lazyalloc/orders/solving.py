"""Solving a problem, and turning the solver's amounts into orders."""

from collections.abc import Callable, Sequence
from functools import partial

from ..model import Order, Portfolio
from ..solver.household import BudgetError, GainCapError, UnplaceableError
from ..solver.solve import Solution, solve
from .problem import Problem
from .refusals import check_available, over_budget, over_cap, unplaceable


def find_orders(
    portfolio: Portfolio, problem: Problem, gain_of: Callable[[list[Order]], int] | None = None
) -> tuple[list[Order], Solution]:
    """The best orders, and how the search went. A refusal names the limit that is in the way.

    `gain_of` gives the taxable gain of some orders as they would be booked, for a cap on gains.
    """
    household = problem.household
    if not (any(household.budgets) or household.rebalance):
        return [], Solution([0] * len(household.positions))
    check_available(portfolio, problem)
    orders_for = partial(_orders, portfolio, problem)
    try:
        solution = solve(household, gain_of and (lambda amounts: gain_of(orders_for(amounts))))
    except BudgetError as error:
        raise over_budget(portfolio, problem, error.budget) from None
    except UnplaceableError:
        raise unplaceable(portfolio, problem) from None
    except GainCapError as error:
        raise over_cap(portfolio, error.least) from None
    return orders_for(solution.amounts), solution


def _orders(portfolio: Portfolio, problem: Problem, amounts: Sequence[int]) -> list[Order]:
    prices, orders = portfolio.prices, []
    each = zip(problem.positions, problem.household.positions, amounts, strict=True)
    for (holding, position), limits, amount in each:
        if amount:
            if prices.find(position.commodity) is None:
                raise prices.missing(position.commodity, f"{position.account} is to be bought, but")
            price = prices.of(position.commodity, position.account)
            orders.append(Order(holding, position, amount, limits.fee(amount), price))
    return sorted(orders, key=lambda order: order.position.account.split(":"))
