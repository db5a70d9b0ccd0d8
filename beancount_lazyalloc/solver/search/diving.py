"""Guessing many orders at once, so that a large problem gets to a plan in few steps."""

from collections.abc import Iterator

from .problem import OrderProblem
from .relaxation import Ends, Relaxed
from .variable import NEAR

# So few orders are left to the search, which decides one at a time.
_FEW = 12


def surest(problem: OrderProblem, relaxed: Relaxed) -> dict[int, Ends]:
    """New ends for the orders that are least in doubt, the surest first."""
    node, variables = relaxed.node, problem.variables
    orders = node.undecided(problem)
    optional = [key for key in orders if not node.ranges[key].anchor]
    optional.sort(key=lambda key: (key in node.both_ways, abs(node.amounts[key])))
    placed = sum(abs(node.amounts[key]) > NEAR or key in node.both_ways for key in optional)
    kept = placed
    if problem.rows.cap is not None and placed > _FEW:
        spare = problem.rows.cap - len(node.settled) - len(orders) + len(optional)
        kept = min(max(spare, placed // 2), placed)
    if len(orders) > _FEW and kept < len(optional):
        return dict.fromkeys(optional[: len(optional) - kept], (0, 0))
    if washed := [key for key in orders if key in node.both_ways]:
        washed.sort(key=lambda key: node.both_ways[key] / (abs(node.amounts[key]) + 1))
        return {
            key: (0, node.ranges[key].high) if node.amounts[key] > 0 else (node.ranges[key].low, 0)
            for key in washed[: (len(washed) + 1) // 2]
        }
    # The finest sale of each account, or else its finest order, stays open to take up the rest.
    last: dict[int | None, int] = {}
    for key in sorted(orders, key=lambda k: (node.amounts[k] > -NEAR, variables[k].amounts.step)):
        if abs(node.amounts[key]) > NEAR:
            last.setdefault(variables[key].account, key)
    guesses = sorted(
        g for g in _guesses(problem, relaxed) if last.get(variables[g[1]].account) != g[1]
    )
    if len(guesses) + len(last) <= _FEW:
        return {}
    return {key: ends for _, key, ends in guesses[: (len(guesses) + 1) // 2]}


def _guesses(problem: OrderProblem, relaxed: Relaxed) -> Iterator[tuple[float, int, Ends]]:
    """For each order, its nearest amount, or in fine steps its segment; and the doubt about it."""
    node = relaxed.node
    for key in node.undecided(problem):
        variable, amount, own = problem.variables[key], node.amounts[key], node.ranges[key]
        near = variable.amounts.nearest(amount)
        doubt = abs(amount - near) + abs(variable.gain(amount) - relaxed.gains.get(key, 0.0))
        if not (variable.amounts.fine and near):
            yield doubt, key, (near, near)
        elif not own.anchor or variable.gains:
            same = [s for s in own.segments if s.low * near > 0]
            if variable.gains:
                same = [s for s in same if s.low <= near <= s.high]
            if (ends := (same[0].low, same[-1].high)) != own[:2]:
                yield doubt, key, ends
