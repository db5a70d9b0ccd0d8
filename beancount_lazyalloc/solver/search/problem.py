"""The one problem: every limit on the orders, and the drift D that they are judged by.

A variable is the amount that one position trades. The limits are:

1. each amount can be placed and is worth placing, which `Placeable` says;
2. no cash account overspends, which `Cash` says;
3. no sale could be a step smaller, and no purchase in fine steps a step larger;
4. the cap on orders, the cap on gains, and where the aim is to be inside the bands, those and a
   limit on the money that is left over.

D is a sum of terms that belong to one variable, its `Costs`, and of terms in sums of variables.
Those sums, and the limits 2 and 4, are the `Rows`. docs/method.md says it all in words.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from math import ceil, fsum

from ..broker_terms import SMALL_CHANGE, Placeable, Terms
from ..household import Household, PositionLimits
from .cash import Cash
from .costs import Aim, Costs, costs_of
from .newton import Column
from .rows import Rows
from .variable import Entries, Variable
from .weights import Weights

# The orders by variable. One that is left out trades nothing.
Amounts = dict[int, int]


class OrderProblem:
    """The problem for some positions that have their budgets to themselves.

    `spare` is the money that a plan for the bands may leave over, beside what rounding explains.

    Attributes:
        members: The position of each of the first variables. Any further ones are no orders.
        budget_of: The budget of each of those.
        paid_in: For a cash account, the variable for what it gets of an amount that is paid in.
        twins: For each variable that has any, those just like it, the highest amount first.
    """

    def __init__(
        self, household: Household, weights: Weights, members: Sequence[int], aim: Aim, spare: int
    ) -> None:
        self.household, self.weights, self.aim = household, weights, aim
        numbers = {index: household.budget_of(household.positions[index]) for index in members}
        self.budgets = {number: weights.budgets[number] for number in sorted({*numbers.values()})}
        placeable = dict(self._placeable(members))
        self.members = list(placeable)
        self.budget_of = [numbers[index] for index in placeable]
        self.rows = Rows(household, weights, self.members, self.budgets, aim)
        costs = dict(zip(members, costs_of(household, weights, members, aim), strict=True))
        self.variables = [self._variable(i, placeable[i], costs[i]) for i in placeable]
        self.twins = self._twins()
        self.paid_in = {
            account: self._add_sum(budget.rest, self.rows.paid_in(account))
            for budget in self.budgets.values()
            for account in (budget.owns if budget.sharing == "paid in" else ())
        }
        self._most_left = self._leftover_limit(members) + spare if self.rows.idle_total else None
        if self._most_left is not None and self.rows.is_complete:
            ends = (
                (v.amounts, end)
                for v in self.variables
                for end in (v.amounts.lowest, v.amounts.highest)
            )
            fees = sum(amounts.cash(end) - end for amounts, end in ends)
            self._add_sum(self._most_left + fees + 1, self.rows.idle_total)

    def by_position(self, amounts: Amounts) -> list[int]:
        """What each of the household's positions trades."""
        found = [0] * len(self.household.positions)
        for key, amount in amounts.items():
            found[self.members[key]] = amount
        return found

    def cash(self, amounts: Mapping[int, int]) -> dict[int, Cash]:
        """For each cash account, what these orders take from the accounts of its budget."""
        spent = defaultdict(list)
        for key, amount in amounts.items():
            if amount and (account := self.variables[key].account) is not None:
                number = self.household.accounts[account].budget
                spent[number].append((account, self.variables[key].amounts.cash(amount)))
        found: dict[int, Cash] = {}
        for number, budget in self.budgets.items():
            found |= dict.fromkeys(budget.owns, Cash(budget, spent[number]))
        return found

    def next_step(self, key: int, amount: int) -> int | None:
        """The cash that one step more would take, if an order must not leave that much idle."""
        variable = self.variables[key]
        amounts = variable.amounts
        if (variable.wanted and amount < 0) or (amounts.fine and 0 < amount < amounts.highest):
            return amounts.cash(amounts.at_least(amount + 1)) - amounts.cash(amount)
        return None

    def drift(self, amounts: Amounts) -> float | None:
        """D for some amounts that can be placed, less a constant; None if they break a limit."""
        cash = self.cash(amounts)
        if any(each.overspent for each in set(cash.values())):
            return None
        if self._most_left is not None:
            spent = sum(self.variables[key].amounts.cash(amount) for key, amount in amounts.items())
            if sum(budget.amount for budget in self.budgets.values()) - spent > self._most_left:
                return None
        cost = 0.0
        for key, amount in sorted(amounts.items()):
            variable, step = self.variables[key], self.next_step(key, amount)
            assert variable.account is not None
            if step is not None and step <= cash[variable.account].room(variable.account):
                return None
            cost += variable.cost(amount)
        for row, value in zip(
            self.rows.all[: self.rows.first_cash], self.sums(amounts), strict=False
        ):
            if row.give:
                cost += value * value / (2 * row.give)
            elif not row.is_limit:
                cost += value * (row.high if value > 0 else row.low)
            elif row.low == 0 < value:
                return None
        return cost

    def sums(self, amounts: Amounts) -> list[float]:
        """What each row comes to."""
        sums = list(self.rows.offsets)
        for key, amount in sorted(amounts.items()):
            self.variables[key].add_to(sums, amount)
        idle = sum(budget.amount for budget in self.budgets.values()) - sum(amounts.values())
        for key, factor in self.rows.idle_total:
            sums[key] += factor * idle
        return sums

    def _placeable(self, members: Sequence[int]) -> Iterator[tuple[int, Placeable]]:
        household = self.household
        money = {key: budget.amount for key, budget in self.budgets.items()}
        sales = {}
        for index in members:
            if household.may_sell(position := household.positions[index]):
                sales[index] = position.terms(-1)
                money[household.budget_of(position)] += sales[index].held
        small = {key: budget.small_change for key, budget in self.budgets.items()}
        for index in members:
            position = household.positions[index]
            budget, sale = household.budget_of(position), sales.get(index)
            buy = position.buy if household.may_buy(position) else None
            amounts = Placeable(
                buy, sale, money[budget] - (sale.held if sale else 0), small[budget]
            )
            if amounts.lowest < amounts.highest:
                yield index, amounts

    def _variable(self, index: int, amounts: Placeable, costs: Costs) -> Variable:
        position, sizes = self.household.positions[index], self.weights.sizes
        return Variable(
            amounts,
            self.rows.entries(index),
            costs,
            account=position.account,
            gains=None if self.rows.gain is None else _gains(position, amounts),
            curvature=fsum([float(part * part) / sizes[key] for key, part in position.parts]),
            wanted=not self.household.unwanted(position),
        )

    def _twins(self) -> dict[int, list[int]]:
        alike = defaultdict(list)
        for key, variable in enumerate(self.variables):
            alike[variable.costs, variable.account].append(key)
        found: dict[int, list[int]] = {}
        for keys in alike.values():
            first = self.variables[keys[0]]
            twins = [key for key in keys if key == keys[0] or first.is_like(self.variables[key])]
            if len(twins) > 1:
                sold = self.weights.exact[self.members[keys[0]]] < 0
                found |= dict.fromkeys(twins, twins[::-1] if sold else twins)
        return found

    def _add_sum(self, most: int, column: Column) -> int:
        """Add a variable that is no order, and give its number."""
        self.variables.append(Variable(Placeable(Terms(), None, most, 1), Entries(column), Costs()))
        return len(self.variables) - 1

    def _leftover_limit(self, members: Sequence[int]) -> int:
        """The money that rounding can explain. To leave more would meet the bands by a trick."""
        household, dearest, leaving = self.household, defaultdict[int, int](int), 0
        for position in (household.positions[index] for index in members):
            least = []
            if household.may_buy(position):
                size = position.terms(1).least_purchase(SMALL_CHANGE) or 0
                least.append(size + position.fee(size))
            if household.may_sell(position):
                least.append(position.terms(-1).least_sale(SMALL_CHANGE) or 0)
                leaving += position.terms(-1).held * household.unwanted(position)
            dearest[position.account] = max([dearest[position.account], *least])
        most = 2 * sum(dearest.values()) + leaving * (self.aim == "bands")
        return max(min(most, ceil(self.weights.after) - 1), 0)


def _gains(position: PositionLimits, amounts: Placeable) -> list[tuple[int, float]]:
    """The gain at the end of each lot, from the lowest amount to the highest."""
    sales, purchases = [(0, 0.0)], [(0, 0.0)]
    for points, sign, lots in ((sales, -1, position.tranches), (purchases, 1, position.covers)):
        for size, gain, _ in lots:
            points.append((points[-1][0] + sign * size, points[-1][1] + size * float(gain)))
    beyond = max(amounts.highest, purchases[-1][0]) + 1, purchases[-1][1]
    points = [*reversed(sales), *purchases[1:], beyond]
    return points if any(gain for _, gain in points) else []
