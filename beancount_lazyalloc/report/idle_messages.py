"""Messages on the money that a plan leaves uninvested: why, and what the next order needs."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ..core.messages import Message, clauses, hint, listed, warning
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
_NO_ORDER_LEFT = "the cap on orders allows no other"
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
    if household.max_orders is None and all(terms.free for terms in household.terms()):
        return
    members = defaultdict(list)
    for index, position in enumerate(household.positions):
        members[household.budget_of(position)].append(index)
    show, left, moved, purchases, total = portfolio.currency.show, {}, {}, {}, 0
    for number, budget in enumerate(budgets_of(household)):
        spent = {i: amounts[i] + household.positions[i].fee(amounts[i]) for i in members[number]}
        total += sum(spent.values())
        if budget.amount <= 0 and not household.rebalance:
            yield from _oversold(portfolio, problem, budget, spent)
            continue
        moved[number] = max(abs(budget.amount), -sum(cash for cash in spent.values() if cash < 0))
        idle = budget.amount - sum(spent.values())
        if idle * _NOTABLE_PART >= max(moved[number], 1) and (
            idle >= SMALL_CHANGE or idle == budget.amount
        ):
            left[number] = idle
        if budget.amount > 0 or number in left:
            purchases[number] = list(_purchases(household, budget, spent, amounts))
    every = [each for own in purchases.values() for each in own]

    dear = None if household.rebalance else _too_dear(household, every, amounts)
    lack = dear and _needs(portfolio, problem, dear)
    advice = "" if problem.balances else _ADDS_UP
    cheapest = min((each for number in left for each in purchases[number]), default=None)
    needs = None
    if not any(amounts) and cheapest and cheapest.lacking > 0:
        needs = _needs(portfolio, problem, cheapest)
    if lack and lack != needs:
        text = f"The fund furthest under its target is too dear: {lack}.{advice}"
        yield hint("fund-too-dear", text)
    if needs:
        text = f"Nothing is affordable: {needs}.{advice * (lack == needs)}"
        yield hint("nothing-affordable", text)
    if needs or not left:
        return
    reasons = {n: _why_left(portfolio, problem, purchases[n], amounts) for n in left}
    is_all = sum(left.values()) == sum(household.budgets) - total
    what = "is left over" if is_all else "of the leftover stays"
    text = f"{show(sum(left.values()))} {what}, since {clauses(reasons.values(), 4)}."
    if any(why == _NO_ORDER_LEFT and 2 * left[n] > moved[n] for n, why in reasons.items()):
        yield warning("cap-leaves-money", f"{text} Allow more orders to invest it.")
    elif {*reasons.values()} != {lack}:
        yield hint("leftover-kept", text)


def _oversold(
    portfolio: Portfolio, problem: Problem, budget: Budget, spent: dict[int, int]
) -> Iterator[Message]:
    """A withdrawal that raises much more than is asked, by selling funds with a target of 0."""
    household, surplus, names = problem.household, budget.amount - sum(spent.values()), []
    for index, cash in spent.items():
        if cash < 0 and household.unwanted(position := household.positions[index]):
            terms = position.terms(-1)
            if surplus > max(terms.step or 0, terms.minimum, FEE_MULTIPLE * terms.fee(surplus)):
                names.append(problem.positions[index][0].name)
    if names and surplus * _MUCH_MORE > -budget.amount:
        why = " The cap on gains can call for that. A higher one may sell less."
        yield warning(
            "raises-much-more",
            f"The plan raises {portfolio.currency.show(surplus)} more than is asked, by selling "
            f"{listed(names, 4)}, with a target of 0.{why * (household.max_gain is not None)}",
        )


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


def _why_left(
    portfolio: Portfolio, problem: Problem, purchases: list[_Purchase], amounts: Sequence[int]
) -> str:
    household = problem.household
    if not purchases:
        return "its account has no other fund that it may buy with an order worth its fee"
    if (cheapest := min(purchases)).lacking > 0:
        return _needs(portfolio, problem, cheapest)
    fitting = [each for each in purchases if each.lacking <= 0]
    if sum(map(bool, amounts)) == household.max_orders:
        totals, after = household.totals(amounts), household.after()
        under = {k for k, each in enumerate(household.classes) if totals[k] < after * each.target}
        new = [household.positions[each.position] for each in fitting if each.is_new]
        if len(new) == len(fitting) or any(under.issuperset(dict(each.parts)) for each in new):
            return _NO_ORDER_LEFT
    if household.to_band:
        return "what it can buy would end too far over its target, or miss a band"
    return "what it can buy would end too far over its target"
