"""A node of the search, and its relaxation.

The relaxation lets each variable take any amount in its range, and is solved by Newton's method.
It says where to branch, and gives each row the multiplier that the Lagrangian bound prices it at.
"""

from collections.abc import Mapping
from typing import NamedTuple

from .newton import Pieces, ascend
from .problem import Amounts, OrderProblem
from .variable import NEAR, Range

Ends = tuple[int, int]
# Newton's method needs every piece to be curved. One that is not gets this part of a class's curve,
# around the point where it stood before.
STRAIGHT = 1e-7
_NO_LIMIT = 1e30


class Node(NamedTuple):
    """Some plans: those in which each variable is settled or lies in a range.

    Attributes:
        offsets, cost: The rows' sums and D, with the settled amounts alone.
        idle_limits: For some of the rows of unspent cash, the most that may stay so.
        multipliers, amounts: Those of the last relaxation, for the next to start from.
        both_ways: How much it sold and bought back, for each variable where it did.
    """

    ranges: dict[int, Range]
    settled: Amounts
    offsets: list[float]
    cost: float
    idle_limits: dict[int, float]
    multipliers: list[float]
    amounts: dict[int, float]
    both_ways: dict[int, float]

    def undecided(self, problem: OrderProblem) -> list[int]:
        """The orders that are not settled."""
        return [key for key in self.ranges if key < len(problem.members)]


class Relaxed(NamedTuple):
    """A node with its relaxation's solution.

    Attributes:
        offsets: The rows' sums with the settled amounts, and with the limits on idle cash.
        gains: What the relaxation takes each amount's gain to be, where gains matter.
    """

    node: Node
    offsets: list[float]
    gains: dict[int, float]
    converged: bool


def root(problem: OrderProblem) -> Node:
    """All plans. The exact plan is the first guess."""
    limits = [*problem.rows.own.values(), *problem.rows.shared.values()]
    amounts = {key: problem.weights.exact[index] for key, index in enumerate(problem.members)}
    idle_limits = {each.unspent: _NO_LIMIT for each in limits}
    ranges = {
        key: variable.range(variable.amounts.lowest, variable.amounts.highest)
        for key, variable in enumerate(problem.variables)
    }
    return Node(
        ranges, {}, problem.rows.offsets, 0.0, idle_limits, problem.rows.guesses, amounts, {}
    )


def narrowed(problem: OrderProblem, node: Node, ends: Mapping[int, Ends]) -> Node:
    """The node with new ends for some variables. Once no order is left, no other trades."""
    ranges, settled, offsets, cost = dict(node.ranges), node.settled, node.offsets, node.cost
    for key, (low, high) in ends.items():
        variable = problem.variables[key]
        if low < high:
            ranges[key] = variable.range(low, high)
            continue
        del ranges[key]
        if low:
            if settled is node.settled:
                settled, offsets = dict(settled), list(offsets)
            variable.add_to(offsets, low)
            cost += variable.cost(low)
            if variable.account is not None:
                settled[key] = low
    if problem.rows.cap is not None:
        orders = len(problem.members)
        if (
            len(settled) + sum(1 for k, r in ranges.items() if r.anchor and k < orders)
            >= problem.rows.cap
        ):
            ranges = {key: own for key, own in ranges.items() if own.anchor or key >= orders}
    return node._replace(ranges=ranges, settled=settled, offsets=offsets, cost=cost)


def restricted(relaxed: Relaxed, node: Node) -> Relaxed | None:
    """The same solution for a narrower node, if it lies in that."""
    for key in relaxed.node.ranges:
        amount, own = relaxed.node.amounts[key], node.ranges.get(key)
        low, high = (own.low, own.high) if own else (node.settled.get(key, 0),) * 2
        if not low - NEAR <= amount <= high + NEAR:
            return None
    gains = {key: gain for key, gain in relaxed.gains.items() if key in node.ranges}
    return relaxed._replace(node=node, gains=gains)


def relax(
    problem: OrderProblem, node: Node, straight: float = STRAIGHT
) -> tuple[Relaxed | None, int]:
    """The node's relaxation, or None if even that breaks a limit; and the work that it took."""
    settled = list(node.offsets)
    for key, most in node.idle_limits.items():
        settled[key] -= most
    offsets, multipliers = list(settled), list(node.multipliers)
    pieces = lengths, gives, columns, wishes, inside = Pieces([], [], [], [], [])
    scale = problem.weights.average
    loose = scale / (2 * straight)
    for key, own in node.ranges.items():
        for row, value in own.offsets:
            offsets[row] += value
        before, back = node.amounts.get(key, 0.0), node.both_ways.get(key, 0.0)
        for start, sign, length, slope, square, column in own.pieces:
            for row, entry in column:
                slope += entry * multipliers[row]
            if square:
                give, centre = 0.5 / square, 0.0
            else:
                reached = max(before * sign, 0.0) + back if back else before * sign
                give, centre = loose, min(max(reached - start * sign, 0.0), length)
                if 1e-3 < centre < length - 1e-3:
                    inside.append(len(lengths))
            lengths.append(length)
            gives.append(give)
            columns.append(column)
            wishes.append(centre - give * slope)
    feasible, converged, work = ascend(problem.rows.all, offsets, pieces, multipliers, scale)
    work += len(lengths)
    if not feasible:
        return None, work

    amounts, gains, both_ways, found = {}, {}, {}, iter(wishes)
    for key, own in node.ranges.items():
        amount, traded, gain = float(own.anchor), 0.0, 0.0
        for piece in own.pieces:
            if (wish := next(found)) > 0:
                size = min(wish, piece.length)
                amount, traded = amount + piece.sign * size, traded + size
                if problem.rows.gain is not None:
                    gain += size * dict(piece.column).get(problem.rows.gain, 0.0)
        amounts[key] = min(max(amount, own.low), own.high)
        if traded > abs(amount - own.anchor) + NEAR:
            both_ways[key] = (traded - abs(amount - own.anchor)) / 2
        if problem.variables[key].gains:
            gains[key] = gain + problem.variables[key].gain(own.anchor)
    solved = node._replace(multipliers=multipliers, amounts=amounts, both_ways=both_ways)
    return Relaxed(solved, settled, gains, converged), work
