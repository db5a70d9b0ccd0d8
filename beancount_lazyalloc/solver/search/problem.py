"""The one problem: every limit on the orders, and the drift D that they are judged by.

A variable is the amount that one position trades. The limits are:

1. each amount can be placed and is worth placing, which `Placeable` says;
2. no cash account overspends, which `Cash` says;
3. no sale could be a step smaller, and no purchase in fine steps a step larger;
4. the cap on orders, the cap on gains, and the bands where the aim is to be inside them.

D is a sum of terms that belong to one variable, and of terms in sums of variables. The sums, and
the limits 2 and 4, are the problem's rows. docs/method.md states the same in words.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from math import inf
from typing import Literal, NamedTuple

from ..broker_terms import SMALL_CHANGE, Placeable, Terms
from ..household import Household, PositionLimits
from .cash import Cash
from .newton import HARD, Row
from .variable import ORDER, Costs, Entries, Variable
from .weights import Turn, Weights

# The least D; that within the bands; that as near to them as can be; or the least gain alone.
Aim = Literal["targets", "bands", "near bands", "least gain"]
# The orders by variable. One that is left out trades nothing.
Amounts = dict[int, int]

_LIMIT = Row(0.0, 0.0, HARD)
# Eases a limit on whole minor units, so that the floats' errors do not count as breaking it.
_EASE = 0.05
_MOST_BAND_ROWS = 120
# In priorities, the cost of a minor unit that is sold for the bands, and of one that stays outside.
_SOLD, _OUTSIDE = 2, 8


class CashRows(NamedTuple):
    """A limit on the cash that is spent, and its mirror, with which a node can limit idle cash."""

    cash: int
    unspent: int


class OrderProblem:
    """The problem for some positions that have their budgets to themselves.

    Attributes:
        members: The position of each of the first variables. Any further ones are no orders.
        offsets: Each row's sum where nothing trades. That of a limit has to end at 0 or under.
        own_rows, shared_rows: For a cash account, its own limit if it has one, and its budget's.
        paid_in: For a cash account, the variable for what it gets of an amount that is paid in.
        is_complete: False where the rows leave out that idle money moves the bands, which would
            link too many. A plan is still judged with that, but none is proved best.
        rounded_rows: The limits that the rounding of the orders can break, once they fit the money.
    """

    def __init__(
        self, household: Household, weights: Weights, members: Sequence[int], aim: Aim
    ) -> None:
        self.household, self.weights, self.aim = household, weights, aim
        self.rows: list[Row] = []
        self.offsets: list[float] = []
        self.guesses: list[float] = []
        self.own_rows: dict[int, CashRows] = {}
        self.shared_rows: dict[int, CashRows] = {}
        self.paid_in: dict[int, int] = {}
        self.class_rows: set[int] = set()
        self.idle_rows: dict[int, int] = {}
        self.rounded_rows: set[int] = set()
        positions = household.positions
        self.budgets = {
            key: weights.budgets[key]
            for key in sorted({household.budget_of(positions[i]) for i in members})
        }
        placeable = dict(self._placeable(members))
        self.members = list(placeable)
        self.budget_of = [household.budget_of(positions[index]) for index in placeable]

        # Rows that few variables share come first, which keeps the Newton system sparse.
        by_class: dict[int, list[tuple[int, float]]] = defaultdict(list)
        by_account: dict[int, list[tuple[int, float]]] = defaultdict(list)
        self._idle: list[tuple[int, float]] = []
        self._add_bands(by_class)
        self.is_complete = len(self._idle) <= _MOST_BAND_ROWS
        if aim != "least gain":
            self._add_squares(by_class, by_account)
        self._add_idle_total(by_account)
        self.gain_row = self._add_gain()
        cap = household.max_orders
        self.cap = cap if cap is not None and cap < len(placeable) else None
        self.orders_row = None if self.cap is None else self._add(_LIMIT, -self.cap * ORDER - _EASE)
        self._judged = len(self.rows)
        self._add_cash()

        turns = {} if aim == "least gain" else weights.turns(self.members)
        self.variables = [
            self._order(index, amounts, turns.get(index, Turn()), by_class, by_account)
            for index, amounts in placeable.items()
        ]
        self.twins = self._twins()
        self._add_sums(placeable)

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
        cost = 0.0
        for key, amount in sorted(amounts.items()):
            variable, step = self.variables[key], self.next_step(key, amount)
            assert variable.account is not None
            if step is not None and step <= cash[variable.account].room(variable.account):
                return None
            cost += variable.cost(amount)
        for row, value in zip(self.rows[: self._judged], self.sums(amounts), strict=False):
            if row.give:
                cost += value * value / (2 * row.give)
            elif row.high < HARD:
                cost += value * (row.high if value > 0 else row.low)
            elif row is _LIMIT and value > 0:
                return None
        return cost

    def sums(self, amounts: Amounts) -> list[float]:
        """What each row comes to."""
        sums = list(self.offsets)
        for key, amount in sorted(amounts.items()):
            self.variables[key].add_to(sums, amount)
        idle = sum(budget.amount for budget in self.budgets.values()) - sum(amounts.values())
        for key, factor in self._idle:
            sums[key] += factor * idle
        return sums

    def _add(self, row: Row, offset: float, guess: float = 0.0) -> int:
        self.rows.append(row)
        self.offsets.append(offset)
        self.guesses.append(guess)
        return len(self.rows) - 1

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

    def _add_bands(self, by_class: dict[int, list[tuple[int, float]]]) -> None:
        """Two limits for each class. What is left idle is no part of the whole."""
        if self.aim not in ("bands", "near bands"):
            return
        weights = self.weights
        for key, each in enumerate(self.household.classes):
            for sign, edge in zip((-1, 1), each.band or (), strict=False):
                width = weights.after * (float(edge) - weights.targets[key])
                over = sign * (weights.gaps[key] - width)
                if self.aim == "bands":
                    row = self._add(_LIMIT, over - _EASE)
                    self._idle.append((row, sign * float(edge)))
                    if width:
                        self.rounded_rows.add(row)
                else:
                    # No orders are asked to come nearer than the exact plan does.
                    reached = sign * (weights.heights[key] * weights.sizes[key] - width)
                    row = self._add(
                        Row(0.0, 0.0, _OUTSIDE * weights.priority), over - max(reached, 0)
                    )
                by_class[key].append((row, sign))

    def _add_squares(
        self,
        by_class: dict[int, list[tuple[int, float]]],
        by_account: dict[int, list[tuple[int, float]]],
    ) -> None:
        """The classes that several variables share, and the money that is left idle."""
        weights, positions = self.weights, self.household.positions
        for key in sorted({key for index in self.members for key, _ in positions[index].parts}):
            if weights.shared(key):
                square = Row(weights.sizes[key] / 2, -inf, inf)
                row = self._add(square, weights.gaps[key], 2 * weights.heights[key])
                by_class[key].append((row, 1))
                self.class_rows.add(row)
        for number, budget in self.budgets.items():
            row = self.idle_rows[number] = self._add(
                Row(weights.average / 2, -inf, inf), budget.amount
            )
            for account, own in budget.owns.items():
                by_account[account].append((row, -1))
                if account in weights.idle_own:
                    more = 2 * (weights.idle_own[account] - weights.idle[number])
                    by_account[account].append((self._add(Row(0.0, 0.0, more), own), -1))

    def _add_idle_total(self, by_account: dict[int, list[tuple[int, float]]]) -> None:
        """For the bands, a row that ties one more variable to all the money that is left idle."""
        if self._idle and self.is_complete:
            total = sum(budget.amount for budget in self.budgets.values())
            row = self._add(Row(0.0, -HARD, HARD), -total)
            self._idle.append((row, 1))
            for budget in self.budgets.values():
                for account in budget.owns:
                    by_account[account].append((row, 1))

    def _add_gain(self) -> int | None:
        if self.aim == "least gain":
            return self._add(Row(0.0, 1.0, 1.0), 0.0, 1.0)
        if (cap := self.household.max_gain) is None:
            return None
        # The gain is rounded before it is compared with the cap.
        self.rounded_rows.add(row := self._add(_LIMIT, -float(cap) - 0.45))
        return row

    def _add_cash(self) -> None:
        def limit(money: int) -> CashRows:
            return CashRows(self._add(_LIMIT, -money - _EASE), self._add(_LIMIT, money - _EASE))

        for budget in self.budgets.values():
            if budget.sharing != "pooled":
                self.own_rows |= {account: limit(own) for account, own in budget.owns.items()}
            shared = limit(budget.rest if budget.sharing == "paid in" else budget.amount)
            self.shared_rows |= dict.fromkeys(budget.owns, shared)

    def _order(
        self,
        index: int,
        amounts: Placeable,
        turn: Turn,
        by_class: Mapping[int, list[tuple[int, float]]],
        by_account: Mapping[int, list[tuple[int, float]]],
    ) -> Variable:
        household, weights, position = self.household, self.weights, self.household.positions[index]
        account = position.account
        number, wanted = household.budget_of(position), not household.unwanted(position)
        rows = list(by_account.get(account, ()))
        square = bend = 0.0
        slope = weights.slope(index)
        for key, exact_part in position.parts:
            part = float(exact_part)
            rows += [(row, factor * part) for row, factor in by_class.get(key, ())]
            bend += part * part / weights.sizes[key]
            if not weights.shared(key):
                square += part * part / weights.sizes[key]
                slope += 2 * part * weights.gaps[key] / weights.sizes[key]
        costs = self._with_aim(Costs(square, slope, 0.0, turn), amounts)
        limits = [self.own_rows[account]] if account in self.own_rows else []
        if self.budgets[number].sharing != "paid in":
            limits.append(self.shared_rows[account])
        entries = Entries(
            rows,
            tuple(each.cash for each in limits),
            tuple(each.unspent for each in limits),
            self.gain_row,
            self.orders_row,
        )
        gains = None if self.gain_row is None else _gains(position, amounts)
        return Variable(
            amounts, entries, costs, account=account, gains=gains, bend=bend, wanted=wanted
        )

    def _with_aim(self, costs: Costs, amounts: Placeable) -> Costs:
        """Add what the bands make a sale cost, and a fee where it could pass for progress."""
        if self.aim == "least gain":
            return Costs()
        if self.aim == "targets" or not self.household.rebalance:
            return costs
        priority, turn, buy, sell = self.weights.priority, costs.turn, amounts.buy, amounts.sell
        fee = _OUTSIDE * priority * (self.aim == "near bands")
        return Costs(
            costs.square,
            costs.slope + fee * float(buy.rate),
            -_SOLD * priority - fee * float(buy.rate + sell.rate),
            turn._replace(
                purchase=turn.purchase + fee * buy.flat, sale=turn.sale + fee * sell.flat
            ),
        )

    def _twins(self) -> dict[int, list[int]]:
        """For each variable that has any, those that are just like it, the highest amount first."""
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

    def _add_sums(self, placeable: Mapping[int, Placeable]) -> None:
        """The variables that are no orders: what is paid into an account, and all idle money."""

        def add(most: int, rows: list[tuple[int, float]]) -> None:
            self.variables.append(Variable(Placeable(Terms(), None, most, 1), Entries(rows)))

        for budget in self.budgets.values():
            for account in budget.owns if budget.sharing == "paid in" else ():
                own, shared = self.own_rows[account], self.shared_rows[account]
                self.paid_in[account] = len(self.variables)
                rows = [(own.cash, -1.0), (own.unspent, 1), (shared.cash, 1), (shared.unspent, -1)]
                add(budget.rest, rows)
        if self._idle and self.is_complete:
            # A sale leaves less than its first step idle, unless its target is 0.
            most = sum(
                max(budget.amount, 0) + sum(budget.owns.values())
                for budget in self.budgets.values()
            )
            for variable, amounts in zip(self.variables, placeable.values(), strict=False):
                most += amounts.buy.fee(amounts.highest) + amounts.sell.fee(-amounts.lowest)
                most -= amounts.first_sale if variable.wanted else amounts.lowest
            add(max(most, 0) + SMALL_CHANGE, self._idle)


def _gains(position: PositionLimits, amounts: Placeable) -> list[tuple[int, float]]:
    """The gain at the end of each lot, from the lowest amount to the highest."""
    sales, purchases = [(0, 0.0)], [(0, 0.0)]
    for points, sign, lots in ((sales, -1, position.tranches), (purchases, 1, position.covers)):
        for size, gain, _ in lots:
            points.append((points[-1][0] + sign * size, points[-1][1] + size * float(gain)))
    beyond = max(amounts.highest, purchases[-1][0]) + 1, purchases[-1][1]
    points = [*reversed(sales), *purchases[1:], beyond]
    return points if any(gain for _, gain in points) else []
