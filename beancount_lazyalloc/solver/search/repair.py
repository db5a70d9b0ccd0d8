"""Changes to a plan: fitting it to the money, and tidying away crumbs, dear sales and churn."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterator, Sequence
from math import fsum

from ..broker_terms import FEE_MULTIPLE
from ..water_filling import Exact
from .problem import Amounts, OrderProblem

# Orders are struck out if that leaves no more than this part of their sizes idle.
_CHURN_PART = 20


def fitted(problem: OrderProblem, amounts: Amounts) -> Amounts:
    """The orders, changed so that no account overspends and none that must not leaves cash idle.

    The orders with the finest steps take up the difference, the largest first.
    """
    variables, cash = problem.variables, problem.cash(amounts)
    amounts = {key: amount for key, amount in amounts.items() if amount}
    order = sorted(amounts, key=lambda key: (variables[key].amounts.step, -abs(amounts[key]), key))
    for overspent in (True, False):
        for key in order:
            account, placeable, amount = (
                variables[key].account,
                variables[key].amounts,
                amounts[key],
            )
            assert account is not None
            room = cash[account].room(account)
            if room < 0 if overspent else room >= 0 and problem.next_step(key, amount) is not None:
                spent = placeable.cash(amount)
                found = placeable.most_for(spent + room if amount < 0 else max(spent + room, 0))
                amounts[key] = min(found, 0) if amount < 0 else found
                cash[account].spend(account, placeable.cash(amounts[key]) - spent)
    return {key: amount for key, amount in amounts.items() if amount}


def by_name(problem: OrderProblem, amounts: Amounts) -> Amounts:
    """Of funds that are just alike, let the first by name trade the most."""
    amounts = dict(amounts)
    for key, twins in problem.twins.items():
        if key == twins[0]:
            highest = sorted((amounts.get(twin, 0) for twin in twins), reverse=True)
            amounts |= zip(twins, highest, strict=True)
    return {key: amount for key, amount in amounts.items() if amount}


def without_crumbs(problem: OrderProblem, amounts: Amounts) -> Amounts:
    """Sell out a fund with a target of 0, where its sale leaves too little for an order."""
    for key in sorted(amounts):
        variable, amount = problem.variables[key], amounts.get(key, 0)
        if amount < 0 and not variable.wanted and variable.amounts.sell.leaves_crumb(-amount):
            sold_out = fitted(problem, amounts | {key: variable.amounts.lowest})
            if _may_replace(problem, sold_out, amounts):
                amounts = sold_out
    return amounts


def without_dear_sales(problem: OrderProblem, amounts: Amounts) -> Amounts:
    """Let the other orders make up for a sale that is under ten times its fee."""
    for key in sorted(amounts):
        placeable, amount = problem.variables[key].amounts, amounts.get(key, 0)
        may_go = placeable.lowest < amount < 0 and not placeable.sell.minimum
        if may_go and -amount < FEE_MULTIPLE * placeable.sell.fee(-amount):
            rest = fitted(problem, amounts | {key: 0})
            if _may_replace(problem, rest, amounts):
                amounts = rest
    return amounts


def without_churn(problem: OrderProblem, amounts: Amounts) -> Amounts:
    """Strike out a sale and a purchase, or all orders, while that leaves the drift no higher."""
    while True:
        for struck in _idle_trades(problem, amounts):
            rest = {key: amount for key, amount in amounts.items() if key not in struck}
            if any(cash.overspent for cash in problem.cash(rest).values()):
                continue
            rest = fitted(problem, rest)
            if _may_replace(problem, rest, amounts):
                amounts = rest
                break
        else:
            return amounts


def _may_replace(problem: OrderProblem, new: Amounts, old: Amounts) -> bool:
    """Whether some orders keep the limits, and miss the bands by no more than others."""
    household = problem.household

    def outside(plan: Amounts) -> Exact:
        if not household.to_band:
            return 0
        return household.all_outside(problem.by_position(plan), strict=True)

    return problem.drift(new) is not None and outside(new) <= outside(old)


def _idle_trades(problem: OrderProblem, amounts: Amounts) -> Iterator[Sequence[int]]:
    """The orders that invest next to nothing, and bring what is invested no nearer its targets."""
    sales = [key for key, amount in amounts.items() if amount < 0 and problem.variables[key].wanted]
    purchases = sorted((amount, key) for key, amount in amounts.items() if amount > 0)
    if not sales or not purchases:
        return
    weights, positions = problem.weights, problem.household.positions
    parts = {
        key: [(c, float(part) * amount) for c, part in positions[problem.members[key]].parts]
        for key, amount in amounts.items()
    }
    idle = sum(budget.amount for budget in problem.budgets.values()) - sum(amounts.values())
    gaps = [gap + idle * target for gap, target in zip(weights.gaps, weights.targets, strict=True)]
    for key in sorted(parts):
        for index, change in parts[key]:
            gaps[index] += change
    targeted = fsum(gap for gap, target in zip(gaps, weights.targets, strict=True) if target)

    def helps(struck: Sequence[int]) -> bool:
        changes: dict[int, float] = defaultdict(float)
        for key in struck:
            for index, change in parts[key]:
                changes[index] -= change
        net = sum(amounts[key] for key in struck)
        if net * _CHURN_PART > sum(abs(amounts[key]) for key in struck):
            return True
        # Without them the whole is smaller by `net`, which moves every target.
        moved = fsum(change for index, change in changes.items() if weights.targets[index])
        rise = [(2 * gaps[c] + change) * change / weights.sizes[c] for c, change in changes.items()]
        return fsum([*rise, net * (2 * (targeted + moved) + net) / max(weights.after, 1)]) > 1e-9

    if len(sales) + len(purchases) == len(amounts) and not helps(sorted(amounts)):
        yield list(amounts)
    cash, sizes = problem.cash(amounts), [amount for amount, _ in purchases]
    for sale in sorted(sales):
        variable = problem.variables[sale]
        assert variable.account is not None
        # The purchase has to free what the sale brings, but for the cash that is left anyway.
        needed = -variable.amounts.cash(amounts[sale]) - cash[variable.account].room(
            variable.account
        )
        first, last = bisect_left(sizes, needed / 2), bisect_right(sizes, -amounts[sale] * 1.11)
        for _, purchase in purchases[first:last]:
            if not helps((sale, purchase)):
                yield sale, purchase
