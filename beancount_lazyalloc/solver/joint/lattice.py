"""K-best sphere decoding: the counts of steps that lie nearest a relaxation's optimum.

Around that optimum `x*`, with the multipliers `v` of its purses, every plan has the drift

    D(x) = D(x*) + (x - x*)' H (x - x*) + sum(reduced cost of each order) + sum(v * cash left)

and none of the terms is negative. Factoring `H = L' diag(d) L` turns the quadratic into one square
for each variable, which depends only on the variables before it. So the terms of the variables
that are decided bound the drift from below, whatever the others do. The decoder decides one
variable at a time, and keeps the `width` best nodes whose bound is under the incumbent's drift.
Of nodes that agree wherever it matters to the undecided variables, only the best is kept, as in
dynamic programming. If it never had to drop any other, it has found the best plan.

Bounds are floats, with a margin. They only choose what is tried: plans are compared exactly.
"""

import heapq
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from .problem import JointProblem, Variable
from .relaxation import Relaxation, cash_line, ends, most_within

_MARGIN = 1e-9
_NODE_WORK = 10


class Node(NamedTuple):
    """Some variables decided.

    Attributes:
        bound: The least that it adds to the relaxation's drift.
        shifts: For each undecided variable, how far the decided ones move its best amount.
        cash: What each purse has left, once the undecided variables take the least that they can.
    """

    bound: float
    steps: tuple[int, ...]
    shifts: list[float]
    cash: tuple[int, ...]
    orders: int


class Decoder:
    """Lists the plans whose drift may be within `radius` of the relaxation's."""

    def __init__(
        self,
        problem: JointProblem,
        variables: Sequence[Variable],
        relaxed: Relaxation,
        radius: float,
    ) -> None:
        self._problem, self._variables = problem, variables
        self._radius = radius + (float(relaxed.drift) + radius) * _MARGIN
        self._best = best = [float(amount) for amount in relaxed.amounts]
        self._lines = [(float(slope), float(offset)) for slope, offset in map(cash_line, variables)]
        gaps, idle = problem.sums(list(zip(variables, relaxed.amounts, strict=True)))
        heights = [float(2 * gap / size) for gap, size in zip(gaps, problem.sizes, strict=True)]
        relief = [float(2 * left / p.size) for left, p in zip(idle, problem.purses, strict=True)]
        self._gradient = [
            sum(float(part) * heights[key] for key, part in v.parts) - relief[v.purse]
            for v in variables
        ]
        self._multipliers = [0.0] * len(problem.purses)
        for k, variable in enumerate(variables):
            if relaxed.amounts[k] < ends(variable)[1]:
                wanted = -self._gradient[k] / self._lines[k][0]
                self._multipliers[variable.purse] = max(self._multipliers[variable.purse], wanted)

        at_end = [amount in ends(v) for v, amount in zip(variables, relaxed.amounts, strict=True)]
        # An order that costs more than the radius at its smallest is never placed.
        alive = [
            k
            for k, v in enumerate(variables)
            if best[k] or not v.optional or self._reduced(k, v.run.first) <= self._radius
        ]
        coarse = [float(variables[k].run.terms.step or 0) for k in range(len(variables))]
        purses = _purses_in_order([variables[k] for k in alive if coarse[k] and not at_end[k]])

        def turn(k: int) -> tuple[bool, bool, int, float]:
            """Variables at a bound come first, since the rest are then independent."""
            return not coarse[k], not at_end[k], purses.get(variables[k].purse, 0), -coarse[k]

        self.order = sorted(alive, key=turn)
        self.depth = sum(1 for k in alive if coarse[k])
        self._last = {variables[k].purse: k for k in self.order}
        self._frontiers = _frontiers([variables[k] for k in self.order], self.depth)
        self.work = len(alive) ** 3 // 60 + 20 * len(variables)
        self.complete = True
        self._at_end = at_end

    def plans(self, width: int) -> Iterator[tuple[float, dict[int, int]]]:
        """The bound and the steps of each plan found, the lowest bound first."""
        variables, problem = self._variables, self._problem
        self._factor()
        cash = [purse.budget for purse in problem.purses]
        for k in self.order:
            cash[variables[k].purse] -= _least_spend(variables[k])
        needed = sum(not variables[k].optional for k in self.order)
        spare = len(variables) if problem.cap is None else problem.cap - needed
        nodes = [Node(0.0, (), [0.0] * self.depth, tuple(cash), spare)]
        for level in range(self.depth):
            nodes = self._children(nodes, level, width)
        dropped = dict.fromkeys(set(range(len(variables))) - set(self.order), 0)
        for node in sorted(nodes, key=lambda node: node.bound):
            yield node.bound, dropped | dict(zip(self.order, node.steps, strict=False))

    def _reduced(self, k: int, steps: int) -> float:
        """What an order adds to the drift to first order, with its cash paid for."""
        run, (slope, offset) = self._variables[k].run, self._lines[k]
        amount, best = run.amount(steps), self._best[k]
        cash = amount + run.terms.fee(abs(amount)) - slope * best - offset
        return (
            self._gradient[k] * (amount - best) + self._multipliers[self._variables[k].purse] * cash
        )

    def _factor(self) -> None:
        """Factor H, from the last variable to the first.

        A term `c * y` that lies between 0 and the radius is at least `(c * y)**2 / radius`. Adding
        that to H makes the bound feel cash left over, and undivided orders that leave their bound.
        """
        problem, chosen = self._problem, [self._variables[k] for k in self.order]
        charged = {v.purse for v in chosen if v.run.terms.flat or v.run.terms.rate}
        self._stiffness = [
            0.0 if purse in charged else multiplier**2 / self._radius
            for purse, multiplier in enumerate(self._multipliers)
        ]
        idle = [
            1 / float(p.size) + more
            for p, more in zip(problem.purses, self._stiffness, strict=True)
        ]
        sizes = [float(size) for size in problem.sizes]
        parts = [{key: float(part) for key, part in v.parts} for v in chosen]
        rows = []
        for i, (k, variable) in enumerate(zip(self.order, chosen, strict=True)):
            row = [
                idle[variable.purse] * (other.purse == variable.purse) for other in chosen[: i + 1]
            ]
            for key, part in parts[i].items():
                pull = part / sizes[key]
                row = [
                    entry + pull * own.get(key, 0.0) for entry, own in zip(row, parts, strict=False)
                ]
            if i >= self.depth and self._at_end[k]:
                slope = self._gradient[k] + self._multipliers[variable.purse] * self._lines[k][0]
                row[i] += slope**2 / self._radius
            rows.append(row)
        floors = [row[-1] * 1e-11 for row in rows]
        self._pivots = [0.0] * len(rows)
        factors = [[0.0] * i for i in range(len(rows))]
        for i in reversed(range(len(rows))):
            row = rows[i]
            if row[i] > floors[i]:
                self._pivots[i], factors[i] = row[i], [entry / row[i] for entry in row[:i]]
                for j, factor in enumerate(factors[i]):
                    if factor:
                        rows[j] = [a - factor * b for a, b in zip(rows[j], row, strict=False)]
        self._effects = [
            [factors[i][j] for i in range(j + 1, self.depth)] for j in range(self.depth)
        ]

    def _children(self, nodes: list[Node], level: int, width: int) -> list[Node]:
        """The best `width` ways to decide one more variable, merged from each node's nearest."""
        k = self.order[level]
        variable, best, pivot = self._variables[k], self._best[k], self._pivots[level]
        run, purse, radius = variable.run, variable.purse, self._radius
        multiplier, least = self._multipliers[purse], _least_spend(variable)
        slope = self._gradient[k] + multiplier * self._lines[k][0]
        step = run.top / run.bottom
        known: dict[int, tuple[float, float, int]] = {}
        heap: list[tuple[float, int, int, int]] = []

        def push(parent: int, steps: int, way: int) -> bool:
            if steps not in known:
                known[steps] = run.amount(steps) - best, self._reduced(k, steps), run.spend(steps)
            change, reduced, spend = known[steps]
            node = nodes[parent]
            if spend - least > node.cash[purse]:
                return False
            bound = node.bound + pivot * (change + node.shifts[0]) ** 2 + reduced
            if bound <= radius:
                heapq.heappush(heap, (bound, parent, steps, way))
            return True

        for parent, node in enumerate(nodes):
            if variable.optional:
                push(parent, 0, 0)
                if not node.orders:
                    continue
            centre = best - node.shifts[0] - slope / (2 * pivot) if pivot else best
            steps = run.clamp(int(run.sign * centre / step))
            if not push(parent, steps, -1):
                if (within := most_within(run, node.cash[purse] + least)) is not None:
                    push(parent, within, -run.sign)
            elif steps < run.last:
                push(parent, steps + 1, 1)

        children: dict[tuple[int, ...], Node] = {}
        frontier = self._frontiers[level]
        effects, closes = self._effects[level], self._last[purse] == k
        self.work += _NODE_WORK * len(nodes) // 2
        for _ in range(3 * width):
            if not heap or len(children) == width:
                break
            self.work += _NODE_WORK
            bound, parent, steps, way = heapq.heappop(heap)
            if way and run.first <= steps + way <= run.last:
                push(parent, steps + way, way)
            node, (change, _, spend) = nodes[parent], known[steps]
            left = node.cash[purse] - spend + least
            if closes:
                bound += max(left * (multiplier - self._stiffness[purse] * left), 0)
                if bound > radius:
                    continue
            path = (*node.steps, steps)
            orders = node.orders - bool(
                steps and variable.optional and self._problem.cap is not None
            )
            state = (orders, *[path[earlier] for earlier in frontier])
            if state in children and children[state].bound <= bound:
                continue
            shifts = (
                [s + e * change for s, e in zip(node.shifts[1:], effects, strict=True)]
                if change
                else node.shifts[1:]
            )
            cash = (*node.cash[:purse], left, *node.cash[purse + 1 :])
            children[state] = Node(bound, path, shifts, cash, orders)
        self.complete &= not heap
        return list(children.values())


def _purses_in_order(variables: Sequence[Variable]) -> dict[int, int]:
    """A turn for each purse, such that few classes are left half decided at any time."""
    classes: dict[int, set[int]] = defaultdict(set)
    for variable in variables:
        classes[variable.purse].update(key for key, _ in variable.parts)
    turns: dict[int, int] = {}
    begun: set[int] = set()

    def half_decided(purse: int) -> tuple[int, int]:
        later = (own for other, own in classes.items() if other != purse and other not in turns)
        return len((begun | classes[purse]) & set().union(*later)), -len(begun & classes[purse])

    while waiting := [purse for purse in classes if purse not in turns]:
        purse = min(waiting, key=half_decided)
        turns[purse] = len(turns)
        begun |= classes[purse]
    return turns


def _frontiers(variables: Sequence[Variable], depth: int) -> list[list[int]]:
    """For each level, the decided ones that share a class or a purse with an undecided one."""
    rows = [[-1 - variable.purse, *(key for key, _ in variable.parts)] for variable in variables]
    last = {row: level for level, own in enumerate(rows) for row in own}
    until = [max(last[row] for row in own) for own in rows]
    return [[k for k in range(level + 1) if until[k] > level] for level in range(depth)]


def _least_spend(variable: Variable) -> int:
    run = variable.run
    spend = run.spend(run.first if run.sign > 0 else run.last)
    return min(spend, 0) if variable.optional else spend
