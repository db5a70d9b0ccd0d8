"""Lagrangian relaxation of the budget: the lower bounds for the search.

For any multiplier, let each variable take the amount with the least cost plus multiplier times
cash, and charge for what the budget is missed by. No plan that keeps to the budget costs less than
that (weak duality). The variables choose among amounts that can be placed, so the bound feels
steps, fees and minimums. Any multiplier gives a valid bound, and intersecting tangents finds the
best, at which the variables spend the budget exactly.
"""

from collections.abc import Callable, Sequence
from itertools import accumulate
from typing import NamedTuple

from ..broker_terms import Run
from .problem import PotProblem, Variable

# A fee in percent is bounded by a line, kept in fixed point with this many binary places.
_FEE_BITS = 32


class Candidate(NamedTuple):
    """An amount for a variable. `least_fee` bounds `fee`, and does not jump with rounding."""

    run: Run
    steps: int
    amount: int
    fee: int
    least_fee: int
    cost: int


class Node(NamedTuple):
    """The variables decided, the budget not yet invested, the fees owed and the orders left."""

    depth: int
    rest: int
    fees: int
    orders: int


def _candidate(variable: Variable, run: Run, steps: int) -> Candidate:
    size, terms = run.size(steps), run.terms
    amount = run.sign * (run.base + size)
    least = (run.base_fee + terms.flat) << _FEE_BITS
    if terms.rate:
        top, bottom = terms.rate.as_integer_ratio()
        least += ((2 * size * top - bottom) << _FEE_BITS) // (2 * bottom)
    return Candidate(
        run, steps, amount, run.base_fee + terms.fee(size), least, variable.cost(amount)
    )


class Dual:
    """The relaxation at one multiplier: each variable's best candidate, and the bound they give.

    Attributes:
        fee: The multiplier on fees, which count as idle money too.
    """

    def __init__(self, bounds: "Bounds", multiplier: int, between: Sequence["Dual"] = ()) -> None:
        self.multiplier = multiplier
        self.fee = max(0, multiplier + 2 * bounds.idle * bounds.expected_fees)
        self._idle = bounds.idle
        self._cash = (self.fee - multiplier + bounds.idle) // (2 * bounds.idle)
        self._bounds = bounds
        self.candidates: list[Candidate]
        variables = bounds.variables
        if between and (between[0].fee or not between[1].fee):
            # What is best at two multipliers is best at each one between them.
            pairs = zip(variables, between[0].candidates, between[1].candidates, strict=True)
            self.candidates = [a if a == b else self._best(variable) for variable, a, b in pairs]
        else:
            self.candidates = [self._best(variable) for variable in variables]
        self.values = [self.value(p) for p in self.candidates]
        # With the fee that the bound charges. The rounded one would tilt every tangent.
        self._spends = [
            (p.amount << _FEE_BITS) + p.least_fee * bool(self.fee) for p in self.candidates
        ]
        self._value_from = list(accumulate(reversed(self.values), initial=0))[::-1]
        self._spend_from = list(accumulate(reversed(self._spends), initial=0))[::-1]
        self._losses: dict[int, tuple[list[int], list[int]]] = {}

    def value(self, p: Candidate) -> int:
        """The Lagrangian of a candidate: its cost, and its cash at the multiplier."""
        return p.cost + self.multiplier * p.amount + (self.fee * p.least_fee >> _FEE_BITS)

    def best_of(self, variable: Variable, run: Run) -> Candidate:
        """The variable's best candidate in one run. Others get worse with their distance."""
        pull = -run.sign * (variable.linear + self.multiplier)
        if run.terms.rate:
            pull -= self.fee * run.terms.rate.numerator // run.terms.rate.denominator
        twice = 2 * variable.square
        steps = (pull - twice * run.base) * run.bottom // (twice * run.top)
        under = self._bounds.candidate(variable, run, run.clamp(steps))
        if not run.first <= steps < run.last:
            return under
        over = self._bounds.candidate(variable, run, steps + 1)
        return under if self.value(under) <= self.value(over) else over

    def _best(self, variable: Variable) -> Candidate:
        if len(variable.runs) == 1:
            return self.best_of(variable, variable.runs[0])
        return min((self.best_of(variable, run) for run in variable.runs), key=self.value)

    def optional_by_value(self, depth: int) -> list[int]:
        """The variables from `depth` on that trade but need not, the lowest Lagrangian first."""
        variables = self._bounds.variables
        optional = (
            i
            for i in range(depth, len(variables))
            if self.candidates[i].run.orders and not variables[i].runs[0].orders
        )
        return sorted(optional, key=self.values.__getitem__)

    def _lost_to_cap(self, node: Node) -> tuple[int, int]:
        """The value and the spending of the variables that find no order left."""
        if node.depth not in self._losses:
            order = self.optional_by_value(node.depth)[::-1]
            self._losses[node.depth] = (
                list(accumulate((self.values[i] for i in order), initial=0)),
                list(accumulate((self._spends[i] for i in order), initial=0)),
            )
        values, spends = self._losses[node.depth]
        dropped = max(0, len(values) - 1 - self._bounds.spare_orders(node))
        return values[dropped], spends[dropped]

    def excess(self, node: Node) -> int:
        """By how much the undecided variables overspend: the slope of `bound`, in fixed point."""
        spend = self._spend_from[node.depth]
        if self._bounds.capped:
            spend -= self._lost_to_cap(node)[1]
        cash = node.fees if self.fee or node.fees > self._cash else self._cash
        return spend + ((cash - node.rest) << _FEE_BITS)

    def bound(self, node: Node) -> int:
        """The least that the undecided variables and the idle money can cost."""
        value = self._value_from[node.depth]
        if self._bounds.capped:
            value -= self._lost_to_cap(node)[0]
        cash = max(node.fees, self._cash)
        value += (self._idle * cash + self.multiplier - self.fee) * cash
        return value - self.multiplier * node.rest + self.fee * node.fees


class Bounds:
    """The multipliers tried so far, shared by every node of a search over some variables."""

    def __init__(
        self,
        problem: PotProblem,
        variables: Sequence[Variable],
        guesses: Sequence[int],
        expected_fees: int,
        spend_effort: Callable[[int], None],
    ) -> None:
        self.variables = variables
        self.idle = problem.idle
        self.capped = problem.cap is not None
        # Fees count as idle money too. The bound is exact where they come to this.
        self.expected_fees = expected_fees
        self._candidates: dict[tuple[int, int, int], Candidate] = {}
        self._spend_effort = spend_effort
        needed = (variable.runs[0].orders for variable in reversed(variables))
        self._needed_from = list(accumulate(needed, initial=0))[::-1]
        spend_effort(len(variables) * len(guesses))
        self._duals = [Dual(self, multiplier) for multiplier in sorted(set(guesses))]

    def candidate(self, variable: Variable, run: Run, steps: int) -> Candidate:
        """Work out `steps` of a run, once: near multipliers ask about the same ones again."""
        key = variable.key, id(run), steps
        if not (found := self._candidates.get(key)):
            found = self._candidates[key] = _candidate(variable, run, steps)
        return found

    def spare_orders(self, node: Node) -> int:
        """The orders left over once each undecided variable that must trade has done so."""
        return node.orders - self._needed_from[node.depth]

    def best(self, node: Node, enough: int, *, tight: bool = False) -> tuple[int, Dual]:
        """A bound for the node, and the relaxation that gives it.

        New multipliers are tried while one is likely to lift the bound to `enough`, and while the
        next variable's best amount is in doubt. With `tight`, they are tried while any lifts it.
        """
        duals = self._duals
        low, high = -1, len(duals)
        while high - low > 1:
            middle = (low + high) // 2
            if duals[middle].excess(node) > 0:
                low = middle
            else:
                high = middle
        if low < 0 or high == len(duals):
            dual = duals[max(low, 0)]
            return dual.bound(node), dual

        while True:
            lower, upper = duals[low], duals[low + 1]
            left, right = lower.bound(node), upper.bound(node)
            found = (left, lower) if left > right else (right, upper)
            if found[0] >= enough:
                return found
            # The bound is concave in the multiplier, so it stays under the tangents at both ends.
            rise, fall = lower.excess(node), upper.excess(node)
            span = upper.multiplier - lower.multiplier
            offset = (((right - left) << _FEE_BITS) - fall * span) // (rise - fall)
            peak = left + (rise * offset >> _FEE_BITS)
            if not 0 < offset < span or peak <= found[0]:
                return found
            if not tight and peak - enough < enough - found[0] and self._clear(node, lower, upper):
                return found
            self._spend_effort(len(self.variables) // 4 + 1)
            dual = Dual(self, lower.multiplier + offset, (lower, upper))
            duals.insert(low + 1, dual)
            if dual.excess(node) > 0:
                low += 1

    def _clear(self, node: Node, lower: Dual, upper: Dual) -> bool:
        if node.depth == len(self.variables):
            return True
        one, other = lower.candidates[node.depth], upper.candidates[node.depth]
        return one.run.continuous or abs(one.steps - other.steps) <= 2
