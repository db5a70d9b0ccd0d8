"""Branch and bound for one pot's placeable plan with the least drift.

It works on two levels. For variables with fine steps or none, it branches on which run each trades
in, since their exact amounts matter far less than whether they pay a fee. With that settled, it
walks the counts of steps depth first, the coarsest variable first, and solves the continuous ones
last. A node is only dropped where its bound is no lower than the incumbent's cost, so the incumbent
is proved best once no node is left.
"""

import heapq
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from .bound import Bounds, Dual, Node
from .continuous import solve_continuous
from .greedy import greedy
from .problem import Choice, PotProblem, Variable

MAX_EFFORT = 300_000

# A variable with more steps than this between it and its target counts as fine.
_FINE = 100
# What levelling one variable with no step costs, in bounds worked out.
_CONTINUOUS_EFFORT = 10


class Found(NamedTuple):
    """The best plan found, None if none, and whether it is proved that there is no better."""

    choices: list[Choice] | None
    proved: bool


def search(problem: PotProblem, effort: int = MAX_EFFORT) -> Found:
    """Search for at most `effort` steps. The result is never worse than the greedy plan."""
    run = _Search(problem, effort)
    try:
        run.choose_runs()
    except _CutShortError:
        run.offer(greedy(problem))
        return Found(run.incumbent, proved=False)
    return Found(run.incumbent, proved=True)


class _CutShortError(Exception):
    pass


class _Branch(NamedTuple):
    """Variables with some runs ruled out, and the parent's multiplier and fees to start from."""

    variables: Sequence[Variable]
    multiplier: int = 0
    fees: int = 0


class _Search:
    def __init__(self, problem: PotProblem, effort: int) -> None:
        self.problem = problem
        self.effort = effort
        self.incumbent: list[Choice] | None = None
        self.incumbent_cost = self.ceiling = problem.ceiling()
        orders = sum(variable.runs[-1].orders for variable in problem.variables)
        self.root = Node(0, problem.budget, 0, orders if problem.cap is None else problem.cap)

    def spend(self, effort: int) -> None:
        self.effort -= effort
        if self.effort < 0:
            raise _CutShortError

    def offer(self, choices: list[Choice]) -> None:
        cost = self.problem.cost(choices)
        if cost is not None and cost < self.incumbent_cost:
            self.incumbent, self.incumbent_cost = choices, cost

    def choose_runs(self) -> None:
        """Narrow each fine variable to one run, in every way that could beat the incumbent."""
        stack, first = [_Branch(self.problem.variables)], True
        while stack:
            branch = stack.pop()
            if sum(variable.runs[0].orders for variable in branch.variables) > self.root.orders:
                continue
            bounds, bound, dual = self._bound(branch)
            if bound >= self.incumbent_cost:
                continue
            if not any(map(_undecided, bounds.variables)):
                self._choose_steps(bounds)
                continue
            reduced = self._reduced_costs(bounds, dual)
            if first:
                # The likeliest runs give a plan to beat, which rules out most of the others.
                splits, first = [_likeliest(bounds.variables, reduced), bounds.variables], False
            else:
                splits = _split(bounds.variables, reduced, self.incumbent_cost - bound)
            stack += [_Branch(f, dual.multiplier, bounds.expected_fees) for f in reversed(splits)]

    def _bound(self, branch: _Branch) -> tuple[Bounds, int, Dual]:
        variables = sorted(branch.variables, key=_coarseness, reverse=True)
        multiplier, fees = branch.multiplier, branch.fees
        for _ in range(2):
            # At the highest multiplier, a node that overspends costs more than any plan.
            guesses = [-4 * self.ceiling, multiplier, 4 * self.ceiling]
            bounds = Bounds(self.problem, variables, guesses, fees, self.spend)
            bound, dual = bounds.best(self.root, self.incumbent_cost, tight=True)
            idle = (
                dual.optional_by_value(0)[bounds.spare_orders(self.root) :] if bounds.capped else []
            )
            paid = sum(p.fee for p in dual.candidates) - sum(dual.candidates[i].fee for i in idle)
            if paid == fees or bound >= self.incumbent_cost:
                break
            multiplier, fees = dual.multiplier, paid
        return bounds, bound, dual

    def _reduced_costs(self, bounds: Bounds, dual: Dual) -> list[list[int]]:
        """For each run of each variable, by how much choosing it lifts the bound."""
        self.spend(len(bounds.variables))
        optional_by_value, spare = dual.optional_by_value(0), bounds.spare_orders(self.root)
        per_order = -dual.values[optional_by_value[spare]] if len(optional_by_value) > spare else 0
        reduced = []
        for variable in bounds.variables:
            values = [
                dual.value(dual.best_of(variable, run)) + (per_order if run.orders else 0)
                for run in variable.runs
            ]
            reduced.append([value - min(values) for value in values])
        return reduced

    def _choose_steps(self, bounds: Bounds) -> None:
        """Walk the variables that have steps, depth first, without recursion: there may be many."""
        stepped = sum(not _is_continuous(variable) for variable in bounds.variables)
        continuous = [(variable, variable.runs[0]) for variable in bounds.variables[stepped:]]
        seen: dict[Node, int] = {}
        path: list[Choice] = []
        stack: list[Iterator[tuple[Choice, Node, int, Dual]]] = []
        node, cost, dual = self.root, 0, bounds.best(self.root, self.incumbent_cost)[1]
        while True:
            if node.depth < stepped:
                stack.append(self._children(bounds, node, cost, dual, seen))
            else:
                self.spend(_CONTINUOUS_EFFORT * len(continuous))
                self.offer(
                    path + solve_continuous(continuous, node.rest, node.fees, self.problem.idle)
                )
            while stack and not (child := next(stack[-1], None)):
                stack.pop()
            if not stack or not child:
                return
            choice, node, cost, dual = child
            path[node.depth - 1 :] = [choice]

    def _children(
        self, bounds: Bounds, node: Node, cost: int, dual: Dual, seen: dict[Node, int]
    ) -> Iterator[tuple[Choice, Node, int, Dual]]:
        """The next variable's amounts that could beat the incumbent, the most promising first."""
        variable, depth = bounds.variables[node.depth], node.depth + 1
        heap = []
        for index, run in enumerate(variable.runs):
            orders = node.orders - run.orders if bounds.capped else node.orders
            after = Node(depth, node.rest, node.fees, orders)
            if bounds.spare_orders(after) >= 0:
                base, p = cost + dual.bound(after), dual.candidates[node.depth]
                p = p if p.run is run else dual.best_of(variable, run)
                heap.append((base + dual.value(p), index, 0, p, base, orders))
        heapq.heapify(heap)

        while heap and heap[0][0] < self.incumbent_cost:
            self.spend(1)
            _, index, way, p, base, orders = heapq.heappop(heap)
            ways = [way] if way else [-1, 1]
            child = Node(depth, node.rest - p.amount, node.fees + p.fee, orders)
            child_cost = cost + p.cost
            # Variables that are alike reach one node in many ways; only the cheapest counts.
            if child_cost < seen.get(child, child_cost + 1):
                seen[child] = child_cost
                bound, at = bounds.best(child, self.incumbent_cost - child_cost)
                if child_cost + bound < self.incumbent_cost:
                    yield Choice(variable, p.run, p.steps), child, child_cost, at
                elif not p.run.terms.rate:
                    # The multiplier that rules this amount out rules out all that lie uphill of it.
                    uphill = (
                        2 * variable.square * p.amount + variable.linear + at.multiplier
                    ) * p.run.sign
                    ways = [way for way in ways if way * uphill < 0]
            for way in ways:
                if p.run.first <= p.steps + way <= p.run.last:
                    further = bounds.candidate(variable, p.run, p.steps + way)
                    heapq.heappush(
                        heap, (base + dual.value(further), index, way, further, base, orders)
                    )


def _is_continuous(variable: Variable) -> bool:
    return all(run.continuous for run in variable.runs)


def _coarseness(variable: Variable) -> int:
    steps = (
        run.top**2 * variable.square // run.bottom**2 for run in variable.runs if not run.continuous
    )
    return max(steps, default=-1)


def _undecided(variable: Variable) -> bool:
    return len(variable.runs) > 1 and any(
        run.continuous or abs(variable.linear) * run.bottom > 2 * _FINE * variable.square * run.top
        for run in variable.runs
        if run.orders
    )


def _likeliest(variables: Sequence[Variable], reduced: list[list[int]]) -> list[Variable]:
    return [
        variable._replace(runs=(variable.runs[costs.index(0)],))
        if _undecided(variable)
        else variable
        for variable, costs in zip(variables, reduced, strict=True)
    ]


def _split(
    variables: Sequence[Variable], reduced: list[list[int]], room: int
) -> list[Sequence[Variable]]:
    """Drop the runs that cannot help, then branch on the variable whose choice is closest."""
    variables = [
        variable._replace(
            runs=tuple(r for r, lift in zip(variable.runs, costs, strict=True) if lift < room)
        )
        for variable, costs in zip(variables, reduced, strict=True)
    ]
    undecided = [i for i, variable in enumerate(variables) if _undecided(variable)]
    if not undecided:
        return [variables]
    closest = min(undecided, key=lambda i: sorted(reduced[i])[1])
    chosen, lifts = variables[closest], [lift for lift in reduced[closest] if lift < room]

    def narrowed(variable: Variable, index: int) -> Variable:
        if variable is chosen:
            return variable._replace(runs=variable.runs[index : index + 1])
        # Twins could swap their runs to no effect, so they keep to one order.
        return (
            variable._replace(runs=variable.runs[: index + 1])
            if variable[1:] == chosen[1:]
            else variable
        )

    indices = sorted(range(len(lifts)), key=lambda index: (lifts[index], -index))
    return [[narrowed(variable, index) for variable in variables] for index in indices]
