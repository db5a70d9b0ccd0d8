"""Messages on the money that a plan leaves uninvested: why, and what the next order needs."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ..core.messages import Message, clauses, hint, warning
from ..model import Portfolio
from ..orders.problem import Problem
from ..solver.broker_terms import FEE_MULTIPLE, SMALL_CHANGE, Terms
from ..solver.exact_plan import separated
from ..solver.household import Household
from ..solver.search.cash import Budget, Cash, budgets_of

# Less than this part of the money that moves is the usual remainder of whole shares.
_NOTABLE_PART = 20
# A withdrawal raises much more than is asked, if the surplus is over this part of it.
_MUCH_MORE = 5
_ADDS_UP = " With --use-cash, what is left over adds up from one contribution to the next."


class _Purchase(NamedTuple):
    """The least that can be added to a plan for one position.

    Attributes:
        lacking: The cash that it needs beyond what its account has left; 0 or less if it fits.
        is_new: It is an order of its own, and no step more of one.
        for_its_fee: A smaller one could be placed, but would not be worth its fee.
    """

    lacking: int
    cash: int
    position: int
    is_new: bool
    for_its_fee: bool


def idle_messages(
    portfolio: Portfolio, problem: Problem, amounts: Sequence[int]
) -> Iterator[Message]:
    """What cannot be bought, what is left over, and what is raised beyond the amount."""
    household = separated(problem.household)
    if household.is_plain():
        return
    members = defaultdict(list)
    for index, position in enumerate(household.positions):
        members[household.budget_of(position)].append(index)
    left, purchases, total = {}, {}, 0
    mostly_left, oversold = set(), list[str]()
    for number, budget in enumerate(budgets_of(household)):
        spent = {i: amounts[i] + household.positions[i].fee(amounts[i]) for i in members[number]}
        total += sum(spent.values())
        idle = budget.amount - sum(spent.values())
        only_withdraws = budget.amount < 0 and all(cash <= 0 for cash in spent.values())
        if (budget.amount <= 0 and not household.rebalance) or (
            only_withdraws and household.to_band
        ):
            if idle * _MUCH_MORE > -budget.amount:
                oversold += _oversold(problem, amounts, members[number], idle)
            continue
        moved = max(abs(budget.amount), -sum(cash for cash in spent.values() if cash < 0))
        if idle * _NOTABLE_PART >= max(moved, 1) and (
            idle >= SMALL_CHANGE or idle == budget.amount
        ):
            left[number] = idle
        if 2 * idle > moved:
            mostly_left.add(number)
        if budget.amount > 0 or number in left:
            purchases[number] = list(_purchases(household, budget, spent, amounts))
    show, surplus = portfolio.currency.show, sum(household.budgets) - total
    if oversold:
        text = f"The plan raises {show(surplus)} more than is asked, since {clauses(oversold, 4)}."
        yield warning("raises-much-more", text)

    every = [each for own in purchases.values() for each in own]
    dear = None if household.rebalance else _too_dear(household, every, amounts)
    cheapest = min((each for number in left for each in purchases[number]), default=None)
    if cheapest and cheapest.lacking > 0 and not any(amounts):
        yield from _unaffordable(portfolio, problem, dear, cheapest)
        return
    yield from _unaffordable(portfolio, problem, dear, None)
    if not left:
        return
    capped = {number for number in left if _cap_in_the_way(household, purchases[number], amounts)}
    reasons = (
        "the cap on orders allows no other"
        if number in capped
        else _why_left(portfolio, problem, purchases[number])
        for number in left
    )
    what = "is left over" if sum(left.values()) == surplus else "of the leftover stays"
    text = f"{show(sum(left.values()))} {what}, since {clauses(reasons, 4)}."
    if capped & mostly_left:
        yield warning("cap-leaves-money", f"{text} Allow more orders to invest it.")
    else:
        yield hint("leftover-kept", text)


def _unaffordable(
    portfolio: Portfolio, problem: Problem, dear: _Purchase | None, cheapest: _Purchase | None
) -> Iterator[Message]:
    """The fund that is too dear, and the cheapest if even that is. One hint does for both."""
    advice = "" if problem.balances else _ADDS_UP
    if dear and dear != cheapest:
        text = (
            f"The fund furthest under its target is too dear: {_needs(portfolio, problem, dear)}."
        )
        yield hint("fund-too-dear", text + advice)
    if cheapest:
        text = f"Nothing is affordable: {_needs(portfolio, problem, cheapest)}."
        yield hint("nothing-affordable", text + advice * (dear == cheapest))


def _oversold(
    problem: Problem, amounts: Sequence[int], members: Sequence[int], surplus: int
) -> Iterator[str]:
    """Why sales raise more than a withdrawal asks for. Steps count if a third of it is surplus."""
    household = problem.household
    for index in (index for index in members if amounts[index] < 0):
        position, name = household.positions[index], problem.positions[index][0].name
        terms = position.terms(-1)
        if surplus <= (terms.step or 0):
            if 3 * surplus > -sum(amounts[key] for key in members):
                yield f"{name} is sold in whole steps"
        elif terms.minimum and -amounts[index] == terms.least_sale(1):
            yield f"lazyalloc-min-trade allows no smaller sale of {name}"
        elif household.unwanted(position) and surplus > FEE_MULTIPLE * terms.fee(surplus):
            why = ", and the cap on gains may call for it" * (household.max_gain is not None)
            yield f"{name} has a target of 0{why}"


def _purchases(
    household: Household, budget: Budget, spent: dict[int, int], amounts: Sequence[int]
) -> Iterator[_Purchase]:
    positions = household.positions
    cash = Cash(budget, ((positions[index].account, each) for index, each in spent.items()))
    for index in spent:
        if amounts[index] >= 0 and household.may_buy(position := positions[index]):
            terms, amount = position.terms(1), amounts[index]
            size = (
                terms.at_least(amount + 1) if amount else terms.least_purchase(budget.small_change)
            )
            if size:
                more = size + terms.fee(size) - spent[index]
                for_its_fee = not amount and _set_by_fee(terms, size)
                yield _Purchase(
                    more - cash.room(position.account), more, index, not amount, for_its_fee
                )


def _set_by_fee(terms: Terms, size: int) -> bool:
    return not terms.minimum and size > terms.at_least(SMALL_CHANGE)


def _too_dear(
    household: Household, purchases: Sequence[_Purchase], amounts: Sequence[int]
) -> _Purchase | None:
    """The cheapest purchase of the class furthest under its target, if the money is too little."""
    by_class = defaultdict(list)
    for each in purchases:
        for key, _ in household.positions[each.position].parts:
            if household.classes[key].target:
                by_class[key].append(each)
    if not by_class:
        return None
    classes = household.classes
    key = min(by_class, key=lambda key: float(classes[key].value) / float(classes[key].target))
    if classes[key].value >= household.after() * classes[key].target:
        return None
    budgets, whole = budgets_of(household), []
    for each in by_class[key]:
        position = household.positions[each.position]
        lacking = each.cash - Cash(budgets[household.budget_of(position)]).room(position.account)
        if amounts[each.position] or lacking <= 0:
            return None
        whole.append(each._replace(lacking=lacking))
    return min(whole)


def _needs(portfolio: Portfolio, problem: Problem, purchase: _Purchase) -> str:
    show, name = portfolio.currency.show, problem.positions[purchase.position][0].name
    what = "an order for" if purchase.is_new else "more of"
    why = f" to be {FEE_MULTIPLE} times its fee" * purchase.for_its_fee
    more = show(purchase.lacking)
    return f"{what} {name} needs {show(purchase.cash)}{why}, which is {more} more than there is"


def _cap_in_the_way(
    household: Household, purchases: Sequence[_Purchase], amounts: Sequence[int]
) -> bool:
    """Whether another order would take what is left, but for the cap on orders."""
    if sum(map(bool, amounts)) != household.max_orders:
        return False
    totals, after = household.totals(amounts), household.after()
    under = {key for key, each in enumerate(household.classes) if totals[key] < after * each.target}
    fitting = [each for each in purchases if each.lacking <= 0]
    new = [household.positions[each.position] for each in fitting if each.is_new]
    return any(len(new) == len(fitting) or under.issuperset(dict(each.parts)) for each in new)


def _why_left(portfolio: Portfolio, problem: Problem, purchases: Sequence[_Purchase]) -> str:
    # An account that has none of the money is no reason.
    funded = [each for each in purchases if each.lacking < each.cash]
    if not funded:
        return "its account has no other fund that it may buy with an order worth its fee"
    if (cheapest := min(funded)).lacking > 0:
        return _needs(portfolio, problem, cheapest)
    if problem.household.to_band:
        return "what it can buy would end too far over its target, or miss a band"
    return "what it can buy would end too far over its target"
