"""Settling at once the pots of a node whose orders no longer bear on any other's."""

from collections import defaultdict
from collections.abc import Callable
from math import inf
from statistics import median_low

from .knapsack import Knapsack, pack
from .lagrangian import Lagrangian
from .problem import Amounts, OrderProblem
from .relaxation import Node


class LonePots:
    """Finds such pots, and hands them to the knapsack method. `spend` is told of its work."""

    def __init__(self, problem: OrderProblem, spend: Callable[[int], None]) -> None:
        self._problem, self._spend = problem, spend
        # For each pot, the fewest variables with which the method has had too many states.
        self._too_many: dict[int, float] = defaultdict(lambda: inf)

    def settle(self, node: Node, lagrangian: Lagrangian, cutoff: float) -> Amounts | None:
        """The best amounts for those pots' variables. None if D cannot be under the cutoff."""
        problem, found = self._problem, Amounts()
        if problem.aim != "targets" or problem.rows.gain is not None:
            return found
        pots = defaultdict(list)
        for key in node.undecided(problem):
            pots[problem.budget_of[key]].append(key)
        room = cutoff - lagrangian.bound
        for number, keys in pots.items() if problem.rows.cap is None or len(pots) == 1 else ():
            if not self._is_lone(number, keys, lagrangian):
                continue
            # The options under a small limit are few, and a plan under it is the best of all.
            limit = max(median_low(map(lagrangian.step_cost, keys)) / 4, 1.0)
            while True:
                limit = min(limit, room)
                amounts, lift, complete = self._pack(node, lagrangian, number, keys, limit)
                if amounts is not None or not complete or limit in (room, inf):
                    break
                limit *= 4
            if amounts is not None:
                found |= amounts
                room -= lift
            elif complete:
                return None
            else:
                self._too_many[number] = len(keys)
        return found

    def _is_lone(self, number: int, keys: list[int], lagrangian: Lagrangian) -> bool:
        problem = self._problem
        budget = problem.budgets[number]
        return (
            budget.sharing == "pooled"
            and 3 * len(keys) <= 2 * self._too_many[number]
            and not lagrangian.prices[problem.rows.shared[next(iter(budget.owns))].unspent]
            and lagrangian.linked.isdisjoint(keys)
            and not any(problem.variables[key].amounts.fine for key in keys)
        )

    def _pack(
        self, node: Node, lagrangian: Lagrangian, number: int, keys: list[int], limit: float
    ) -> tuple[Amounts | None, float, bool]:
        problem, budget, options = self._problem, self._problem.budgets[number], {}
        for key in keys:
            if (own := lagrangian.options(key, limit)) is None:
                return None, limit, False
            options[key] = own
            self._spend(len(own))
        settled = {key: n for key, n in node.settled.items() if problem.budget_of[key] == number}
        idle, size = problem.rows.idle[number], problem.weights.average
        knapsack = Knapsack(
            budget.amount - sum(problem.variables[k].amounts.cash(n) for k, n in settled.items()),
            lagrangian.prices[problem.rows.shared[next(iter(budget.owns))].cash],
            len(keys) if problem.rows.cap is None else problem.rows.cap - len(node.settled),
            lagrangian.order_price,
            node.offsets[idle] - lagrangian.prices[idle] * size / 2,
            size,
        )

        def none_needless(amounts: Amounts, left: int) -> bool:
            steps = (problem.next_step(*order) for order in (settled | amounts).items())
            return all(step is None or step > left for step in steps)

        sells = any(node.ranges[key].low < 0 for key in keys)
        packing = pack(options, knapsack, limit, none_needless if settled or sells else None)
        self._spend(packing.work // 2)
        return packing.amounts, packing.lift, packing.complete
