"""Solving a problem: the orders, or else an error that names the limit which is in the way."""

from collections.abc import Callable, Sequence
from functools import partial

from ..core.account_names import within
from ..core.errors import FieldError, LazyAllocError
from ..core.messages import listed
from ..model import Order, Portfolio
from ..solver.broker_terms import Terms
from ..solver.household import BudgetError, GainCapError, UnplaceableError
from ..solver.solve import Solution, solve
from .problem import Problem

_UNDER_MINIMUM = "lazyalloc-min-trade bars the sale of what is worth less"


def find_orders(
    portfolio: Portfolio, problem: Problem, gain_of: Callable[[list[Order]], int] | None = None
) -> tuple[list[Order], Solution]:
    """The best orders, and how the search went. A refusal names the limit that is in the way.

    `gain_of` gives the taxable gain of some orders as they would be booked, for a cap on gains.
    """
    household = problem.household
    if not (any(household.budgets) or household.rebalance):
        return [], Solution([0] * len(household.positions))
    _check_available(portfolio, problem)
    orders_for = partial(_orders, portfolio, problem)
    try:
        solution = solve(household, gain_of and (lambda amounts: gain_of(orders_for(amounts))))
    except BudgetError as error:
        raise _over_budget(portfolio, problem, error.budget) from None
    except UnplaceableError as error:
        raise _unplaceable(portfolio, problem, error) from None
    except GainCapError as error:
        raise _over_cap(portfolio, error) from None
    return orders_for(solution.amounts), solution


def _orders(portfolio: Portfolio, problem: Problem, amounts: Sequence[int]) -> list[Order]:
    prices, orders = portfolio.prices, []
    each = zip(problem.positions, problem.household.positions, amounts, strict=True)
    for (holding, position), limits, amount in each:
        if amount:
            if prices.find(position.commodity) is None:
                raise prices.missing(
                    position.commodity, f"There is an order for {position.account}, but"
                )
            price = prices.of(position.commodity, position.account)
            orders.append(Order(holding, position, amount, limits.fee(amount), price))
    return sorted(orders, key=lambda order: order.account.split(":"))


def _check_available(portfolio: Portfolio, problem: Problem) -> None:
    """Refuse to withdraw more than the portfolio is worth."""
    total, show = sum(problem.household.budgets), portfolio.currency.show
    if total < 0 and -total > (worth := max(portfolio.worth(), 0)):
        for budget, amount in enumerate(problem.household.budgets):
            if -amount > (most := _fetched(problem, budget)) and most < worth:
                raise _over_budget(portfolio, problem, budget)
        raise FieldError(
            _field(problem),
            f"{show(-total)} is more than the portfolio holds: {show(worth)} is available. "
            "Withdraw that or less.",
        )


def _over_budget(portfolio: Portfolio, problem: Problem, budget: int) -> LazyAllocError:
    """The error where what may be traded cannot take a contribution, or give a withdrawal."""
    household, scope = problem.household, problem.scopes[budget]
    side = "buy" if household.budgets[budget] > 0 else "sell"
    barred = [
        holding.name
        for holding in portfolio.holdings
        for account, locked in holding.locked
        if locked == side and within(account, scope)
    ]
    limits = [f"only accounts in {scope} may trade"] if scope else []
    if barred:
        limits.append(f"lazyalloc-trade does not let {listed(list(dict.fromkeys(barred)))} {side}")
    shelters = {
        holding.name
        for (holding, position), each in zip(problem.positions, household.positions, strict=True)
        if position.sheltered
        and household.budget_of(each) != budget
        and within(position.account, scope)
    }
    if shelters:
        limits.append(f"the sheltered {listed(sorted(shelters), 4)} must be named with --into")
    if side == "sell" and any(terms.held < terms.minimum for terms in _sales(problem, budget)):
        limits.append(_UNDER_MINIMUM)
    why = f", since {' and '.join(limits)}" if limits else ""
    if side == "buy":
        mend = "Lift a limit, or give" if limits else "Give"
        return LazyAllocError(
            f"No holding with a target above 0 may be bought{why}. "
            f"{mend} a target to an open account whose fund has a price above 0."
        )
    net = " after fees" * any(terms.charges for terms in _sales(problem, budget))
    return FieldError(
        _field(problem),
        f"Only {portfolio.currency.show(_fetched(problem, budget))} is available{net}{why}. "
        f"Withdraw that or less{', or lift the limit' if limits else ''}.",
    )


def _unplaceable(portfolio: Portfolio, problem: Problem, error: UnplaceableError) -> LazyAllocError:
    """The error where the money is there, but no orders on the brokers' terms raise it."""
    household, show = problem.household, portfolio.currency.show
    asked = {budget: -amount for budget, amount in enumerate(household.budgets) if amount < 0}
    total = show(sum(asked.values()))
    if (cap := household.max_orders) is not None and cap < len(asked):
        text = f"Withdrawing from {len(asked)} accounts takes {len(asked)} orders or more."
        return FieldError("max-orders", f"{text} Allow more, or name fewer accounts.")
    if cap is not None and _placeable(problem):
        orders = f"{cap} orders" if cap > 1 else "one order"
        opening = (
            f"{total} cannot be raised with {orders}."
            if error.proved
            else f"The search for {orders} to raise {total} ended with none found."
        )
        return FieldError("max-orders", f"{opening} Allow more, or withdraw less.")

    most = partial(_fetched, problem)
    budget = min(asked, key=lambda budget: most(budget) - asked[budget], default=0)
    if most(budget) >= asked.get(budget, 0):
        return FieldError(
            _field(problem),
            f"The search for orders that raise {total} ended with none found. Ask with fewer "
            "options, or for one account at a time.",
        )
    sources, scope, limits = _sales(problem, budget), problem.scopes[budget], []
    if any(terms.held < terms.minimum for terms in sources):
        limits.append(_UNDER_MINIMUM)
    if any(terms.charges for terms in sources):
        limits.append("lazyalloc-fee is paid out of each sale")
    return FieldError(
        _field(problem),
        f"Orders{f' in {scope}' if scope else ''} can raise at most {show(most(budget))}, "
        f"since {' and '.join(limits)}. Withdraw less, or lift the limit.",
    )


def _over_cap(portfolio: Portfolio, error: GainCapError) -> LazyAllocError:
    """The error where the money cannot be raised within the cap on gains."""
    least = portfolio.currency.show(error.least)
    opening = (
        f"The least gain of orders that raise the money, and no more than they must, is {least}."
        if error.proved
        else "The search for orders ended with none found that keep the cap. Those with the "
        f"lowest gain that it found realise {least}."
    )
    return FieldError("max-gain", f"{opening} Allow that much, or withdraw less.")


def _field(problem: Problem) -> str:
    return "into" if problem.by_account else "amount"


def _sales(problem: Problem, budget: int) -> list[Terms]:
    household = problem.household
    return [p.sell for p in household.positions if p.sell and household.budget_of(p) == budget]


def _fetched(problem: Problem, budget: int) -> int:
    """What all the sales that can be placed bring, less their fees."""
    return sum(t.held - t.fee(t.held) for t in _sales(problem, budget) if t.least_sale(1))


def _placeable(problem: Problem) -> bool:
    try:
        solve(problem.household.without_limits()._replace(max_orders=None, rebalance=False))
    except UnplaceableError:
        return False
    return True
