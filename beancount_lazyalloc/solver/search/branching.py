"""Where a relaxation's solution is no plan, and the nodes that part its plans without it.

Each rule gives the children with the likeliest first, or nothing if it finds no fault. The first
rule that finds one decides.
"""

from collections import Counter
from collections.abc import Sequence
from math import floor, fsum

from .problem import OrderProblem
from .relaxation import Node, Relaxed, narrowed
from .variable import NEAR


def children(problem: OrderProblem, relaxed: Relaxed) -> Sequence[Node]:
    """None are left where the solution is a plan, once its fine steps are rounded."""
    return (
        _whether_placed(problem, relaxed)
        or _which_lots(problem, relaxed)
        or _idle_cash(problem, relaxed.node)
        or _how_many_steps(problem, relaxed.node)
    )


def any_children(problem: OrderProblem, node: Node) -> Sequence[Node]:
    """Part a node in which no rule finds a fault, though its rounded solution is no plan.

    None are left once all that is undecided is the size of some orders in fine steps.
    """
    for key in node.undecided(problem):
        if not node.ranges[key].anchor:
            return _split_at_zero(problem, node, key)
        if problem.variables[key].is_coarse(node.ranges[key]):
            last = min(round(node.amounts[key]), node.ranges[key].high - 1)
            return _split(problem, node, key, last)
    return ()


def _split(problem: OrderProblem, node: Node, key: int, last: int) -> list[Node]:
    """The amounts up to `last`, and those above it. The nearer half comes first."""
    amounts, own, amount = problem.variables[key].amounts, node.ranges[key], node.amounts[key]
    under, over = amounts.at_most(last), amounts.at_least(last + 1)
    halves = [{key: (own.low, under)}, {key: (over, own.high)}]
    # Twins could swap their amounts to no effect, so the first of them is made to trade the most.
    twins = problem.twins.get(key, ())
    place = twins.index(key) if twins else 0
    for twin in twins[:place]:
        if (other := node.ranges.get(twin)) and other.low < over <= other.high:
            halves[1][twin] = over, other.high
    for twin in twins[place + 1 :]:
        if (other := node.ranges.get(twin)) and other.low <= under < other.high:
            halves[0][twin] = other.low, under
    if over - amount < amount - under:
        halves.reverse()
    return [narrowed(problem, node, half) for half in halves]


def _split_at_zero(problem: OrderProblem, node: Node, key: int) -> list[Node]:
    buys = node.amounts[key] > 0 or not node.ranges[key].low
    return _split(problem, node, key, 0 if buys and node.ranges[key].high else -1)


def _whether_placed(problem: OrderProblem, relaxed: Relaxed) -> Sequence[Node]:
    """The largest order that dodges its fee, its charge, its minimum or the cap on orders."""
    node = relaxed.node
    orders = node.undecided(problem)
    placed = [key for key in orders if abs(node.amounts[key]) > NEAR or key in node.both_ways]
    too_many = problem.rows.cap is not None and len(placed) + len(node.settled) > problem.rows.cap

    def dodges(key: int) -> bool:
        variable, amount = problem.variables[key], node.amounts[key]
        least = variable.amounts.first_purchase if amount > 0 else -variable.amounts.first_sale
        small = abs(amount) < least - NEAR and least > variable.amounts.step + 1
        return too_many or small or key in node.both_ways or variable.has_fixed_cost(amount)

    undecided = [key for key in placed if not node.ranges[key].anchor and dodges(key)]
    if not undecided:
        return ()
    return _split_at_zero(problem, node, max(undecided, key=lambda key: abs(node.amounts[key])))


def _which_lots(problem: OrderProblem, relaxed: Relaxed) -> Sequence[Node]:
    """The sale whose gain is understated most, since its cheap lots lie behind dear ones."""
    node, row = relaxed.node, problem.rows.gain
    if row is None:
        return ()
    gains = {key: problem.variables[key].gain(node.amounts[key]) for key in relaxed.gains}
    if problem.aim != "least gain" and fsum([node.offsets[row], *gains.values()]) <= 0:
        return ()
    errors = {
        key: gain - relaxed.gains[key]
        for key, gain in gains.items()
        if len(node.ranges[key].segments) > 1
    }
    key = max(errors, key=errors.__getitem__, default=None)
    if key is None or errors[key] < 0.01:
        return ()
    ends = [segment.high for segment in node.ranges[key].segments[:-1]]
    return _split(problem, node, key, min(ends, key=lambda end: abs(end - node.amounts[key])))


def _idle_cash(problem: OrderProblem, node: Node) -> Sequence[Node]:
    """An order that leaves cash idle though it must not: a needless sale, or a fine purchase."""
    orders = node.undecided(problem)
    amounts = node.settled | {key: round(node.amounts[key]) for key in orders}
    amounts = {key: amount for key, amount in amounts.items() if amount}
    cash = problem.cash(amounts)
    rounding = 2 * sum(abs(node.amounts[key] - amounts.get(key, 0)) > 1e-3 for key in orders)
    for key, amount in amounts.items():
        variable = problem.variables[key]
        assert variable.account is not None
        room = cash[variable.account].room(variable.account) - rounding
        placeable = variable.amounts
        step = problem.next_step(key, placeable.at_most(amount)) if room > 0 else None
        if step is None or room < step:
            continue
        if own := node.ranges.get(key):
            if not own.anchor:
                return _split_at_zero(problem, node, key)
            if own.high == placeable.first_sale and room < -placeable.cash(own.high):
                return _split(problem, node, key, own.high - 1)
            rate = float(placeable.terms(amount).rate)
            step = floor(placeable.step * (1 + rate) + 4 * variable.rounding)
            if own.high == placeable.first_sale:
                step = max(step, -placeable.cash(own.high))
        if found := _less_idle(problem, node, variable.account, step - 1, amounts):
            return found
    return ()


def _less_idle(
    problem: OrderProblem, node: Node, account: int, most: int, amounts: dict[int, int]
) -> Sequence[Node]:
    """The ways in which an account can be left with no more than `most` to spend."""

    def limited(rows: Sequence[int], idle: int) -> Node:
        limits = {row: min(node.idle_limits[row], idle) for row in rows}
        return node._replace(idle_limits=node.idle_limits | limits)

    rows = [problem.rows.shared[account].unspent]
    rows += [own.unspent] if (own := problem.rows.own.get(account)) else []
    open_rows = [row for row in rows if node.idle_limits[row] > most]
    if account in problem.paid_in:
        if open_rows:
            return [limited(rows, most)]
    elif open_rows == rows:
        # Either the withdrawal has no money to spare, or the account has none.
        return [limited([row], most) for row in rows]

    # The limit is in place, but the relaxation gets around it.
    budget = problem.budgets[problem.household.accounts[account].budget]
    for other in budget.owns if account in problem.paid_in else ():
        key, row = problem.paid_in[other], problem.rows.own[other].unspent
        if key in node.ranges and node.amounts[key] > NEAR and node.idle_limits[row]:
            spent = sum(
                problem.variables[k].amounts.cash(amount)
                for k, amount in amounts.items()
                if problem.variables[k].account == other
            )
            if budget.owns[other] + node.amounts[key] > spent + len(amounts):
                # An account that is paid into spends it all.
                return [limited([row], 0), narrowed(problem, node, {key: (0, 0)})]
    for key in node.undecided(problem):
        variable, own_range = problem.variables[key], node.ranges[key]
        charged = any(variable.amounts.terms(end).flat for end in own_range[:2] if end)
        if charged and not own_range.anchor and variable.account in budget.owns:
            return _split_at_zero(problem, node, key)
    return ()


def _how_many_steps(problem: OrderProblem, node: Node) -> Sequence[Node]:
    """The order between two steps whose rounding matters most, to the drift and to the cash."""
    orders = [key for key in node.undecided(problem) if abs(node.amounts[key]) > NEAR]
    traded = Counter(problem.variables[key].account for key in orders)
    worst, chosen = 0.0, None
    for key in orders:
        variable, amount = problem.variables[key], node.amounts[key]
        if (
            variable.is_coarse(node.ranges[key])
            and (miss := abs(amount - variable.amounts.nearest(amount))) > NEAR
        ):
            # The fewer orders an account has, the less the others can make up for this one.
            price = fsum([node.multipliers[row] for row in variable.entries.cash])
            weight = (
                variable.amounts.step * variable.curvature + price / traded[variable.account] ** 2
            )
            if miss * weight >= worst:
                worst, chosen = miss * weight, key
    return () if chosen is None else _split(problem, node, chosen, floor(node.amounts[chosen]))
