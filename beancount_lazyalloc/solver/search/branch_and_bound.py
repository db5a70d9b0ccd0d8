"""Branch and bound for the orders with the least D.

A node's relaxation either is a plan or shows a fault, and then the node is parted so that no child
has that solution. The search follows the likeliest child until a node ends, and goes on from the
waiting node with the lowest bound. A node is only dropped where it has no plan, or where its bound
is no lower than the best plan's D. So once no node is left, that plan is proved best.

A search counts its work and never reads a clock. It also looks for good plans in small parts of the
tree, since they make the bounds bite, and since a large problem has to end with one of them.
"""

import heapq
from collections import deque
from collections.abc import Sequence
from itertools import combinations, count, islice
from math import inf
from typing import NamedTuple

from .branching import any_children, children
from .diving import surest
from .lagrangian import Lagrangian
from .lone_pots import LonePots
from .problem import Amounts, OrderProblem
from .relaxation import Node, Relaxed, narrowed, relax, restricted, root
from .repair import by_name, fitted, without_churn, without_crumbs, without_dear_sales

MAX_WORK = 400_000
# The work after which even a first plan is given up, the least for a dive's end, and the most for
# a few cash accounts on their own.
_LAST_WORK, _DIVE_WORK, _BLOCK_WORK = 1_200_000, 12_000, 60_000
# How often a limit is pulled in, where rounding breaks it.
_PULLS = 8


class Found(NamedTuple):
    """The best plan found, None if none, and whether it is proved that there is no better."""

    amounts: Amounts | None
    proved: bool


def search(problem: OrderProblem, work: int) -> Found:
    """Search for about this much work."""
    run = _Search(problem)
    run.offer({})
    proved = run.solve(work) and problem.rows.is_complete
    if run.best is None:
        return Found(None, proved)
    best = by_name(problem, run.best)
    if problem.aim != "least gain":
        best = without_dear_sales(problem, without_crumbs(problem, best))
    return Found(without_churn(problem, best), proved)


class _Tree:
    """The nodes that wait, each with a bound on its plans. Among equals, the latest is first."""

    def __init__(self, node: Node) -> None:
        self.waiting, self._turn = [(-inf, 0, node)], count(1)

    def add(self, bound: float, nodes: Sequence[Node]) -> None:
        for node in reversed(nodes):
            heapq.heappush(self.waiting, (bound, -next(self._turn), node))


class _Search:
    def __init__(self, problem: OrderProblem) -> None:
        self.problem = problem
        self.best: Amounts | None = None
        self.cutoff = inf
        self.work = 0
        self._pots = LonePots(problem, self.spend)
        # The lowest bound of a node that was left since its solution could not be rounded.
        self._given_up = inf

    def spend(self, work: int) -> None:
        self.work += work

    def offer(self, amounts: Amounts) -> bool:
        """Keep a plan if it is the best so far. False if it is no plan."""
        self.work += 2 * len(amounts) + len(self.problem.rows.all)
        drift = self.problem.drift(amounts)
        if drift is not None and drift < self.cutoff:
            # Plans that only the floats' errors tell apart count as equal.
            self.best, self.cutoff = amounts, drift - 1e-11 * abs(drift) - 1e-9
        return drift is not None

    def solve(self, work: int) -> bool:
        """Search the whole tree, and tell whether the work sufficed."""
        node = root(self.problem)
        if any(not variable.costs.square for variable in self.problem.variables):
            # Newton's method is slow from afar where pieces are straight, so bend them at first.
            for bend in (1.0, 1e-2, 1e-4):
                if not (relaxed := self._relax(node, bend)):
                    return True
                node = relaxed.node
        tree, start = _Tree(node), self.work
        # Most problems end within the first few nodes.
        if not self._explore(tree, start + work // 100):
            self._dive(node, start + work // 2)
            if not self._explore(tree, start + work // 6):
                self._improve(node, start + work * 49 // 50)
        return self._explore(tree, start + work) and self._given_up >= self.cutoff

    def _relax(self, node: Node, *bend: float) -> Relaxed | None:
        relaxed, work = relax(self.problem, node, *bend)
        self.work += work + 20
        return relaxed

    def _explore(self, tree: _Tree, limit: int) -> bool:
        """Search until the work reaches a limit, and tell whether no node is left."""
        while tree.waiting and tree.waiting[0][0] < self.cutoff:
            bound, _, node = heapq.heappop(tree.waiting)
            nodes: Sequence[Node] = [node]
            while nodes and self.work <= limit:
                tree.add(bound, nodes[1:])
                bound, nodes = self._visit(nodes[0], bound)
            if nodes:
                tree.add(bound, nodes)
                return False
        return True

    def _visit(self, node: Node, bound: float) -> tuple[float, Sequence[Node]]:
        """A node's bound, and its children."""
        problem = self.problem
        if not (relaxed := self._relax(node)):
            return inf, ()
        node, lagrangian = relaxed.node, Lagrangian(problem, relaxed)
        self.spend(sum(len(own.segments) + 3 for own in node.ranges.values()))
        if (bound := max(bound, lagrangian.bound)) >= self.cutoff:
            return bound, ()
        if (settled := self._pots.settle(node, lagrangian, self.cutoff)) is None:
            return bound, ()
        if len(settled) == len(node.ranges):
            self.offer({key: amount for key, amount in (node.settled | settled).items() if amount})
            return bound, ()
        ends = lagrangian.narrower(self.cutoff) | {key: (n, n) for key, n in settled.items()}
        if not ends:
            return bound, children(problem, relaxed) or self._leaf(relaxed, bound)
        # Narrower ranges need no new relaxation to branch on, as long as they hold its solution.
        node = narrowed(problem, node, ends)
        within = restricted(relaxed, node)
        return bound, (within and children(problem, within)) or [node]

    def _leaf(self, relaxed: Relaxed, bound: float) -> Sequence[Node]:
        """Offer a solution in which no rule finds a fault, and give any children that it needs.

        If rounding its fine steps makes it a plan, no plan of the node is better.
        """
        problem, node = self.problem, relaxed.node
        plan, orders = self._round(node), node.undecided(problem)
        coarse = {
            key: node.amounts[key]
            for key in orders
            if problem.variables[key].is_coarse(node.ranges[key])
        }
        coarse |= {k: n for k, n in node.settled.items() if not problem.variables[k].amounts.fine}
        is_kept = plan is not None and all(abs(plan.get(k, 0) - n) < 1 for k, n in coarse.items())
        if is_kept and relaxed.converged:
            return ()
        if not (nodes := any_children(problem, node)) and orders:
            self._given_up = min(self._given_up, bound)
        return nodes

    def _round(self, node: Node) -> Amounts | None:
        """Offer a solution, rounded. Pull in the limits that this breaks, until it is a plan."""
        problem = self.problem
        for turn in range(_PULLS):
            near = {
                key: problem.variables[key].amounts.nearest(node.amounts[key])
                for key in node.undecided(problem)
            }
            if self.offer(amounts := fitted(problem, node.settled | near)):
                return amounts
            sums, offsets = problem.sums(amounts), list(node.offsets)
            for row in problem.rows.rounded:
                offsets[row] += (sums[row] + 1) * (1 + turn) if sums[row] > 0 else 0
            relaxed = offsets != node.offsets and self._relax(node._replace(offsets=offsets))
            if not relaxed or self.work > _LAST_WORK:
                break
            node = relaxed.node
        return None

    def _improve(self, root: Node, limit: int) -> None:
        """Search each cash account, pair and triple anew, with the others' orders kept."""
        variables, orders = self.problem.variables, root.undecided(self.problem)
        accounts = sorted({variables[key].account or 0 for key in orders})
        sizes = range(1, min(len(accounts), 4))
        blocks = list(islice((b for n in sizes for b in combinations(accounts, n)), 200))
        untried = deque(blocks)
        while untried and self.work < limit and (best := self.best) is not None:
            block = untried.popleft()
            kept = {
                k: (n := best.get(k, 0), n) for k in orders if variables[k].account not in block
            }
            self.work += len(orders)
            tree = _Tree(narrowed(self.problem, root, kept))
            self._explore(tree, min(self.work + _BLOCK_WORK, limit))
            if self.best is not best:
                untried += [other for other in blocks if other != block and other not in untried]

    def _dive(self, node: Node, limit: int) -> None:
        """Guess the surest orders again and again, and search what is left depth first."""
        last = None
        while relaxed := self._relax(node):
            last = relaxed.node
            if not last.both_ways:
                self._round(last)
            if self.work > _LAST_WORK or not (guesses := surest(self.problem, relaxed)):
                break
            node = narrowed(self.problem, last, guesses)
        if last:
            self._depth_first(last, max(limit, self.work + _DIVE_WORK))

    def _depth_first(self, node: Node, limit: int) -> None:
        """Follow the likeliest children, back from any dead end, until a plan ends the way."""
        best, stack = self.best, [node]
        while stack and self.work < limit and self.best is best:
            stack += reversed(self._visit(stack.pop(), -inf)[1])
