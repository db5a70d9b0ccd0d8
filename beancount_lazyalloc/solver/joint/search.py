"""Branch and bound for the orders of several purses, with the least drift D.

A node is a list of orders that may, or must, be placed. Its bound is the continuous relaxation.
Where that breaks a minimum or the cap on orders, or skips the flat fee of an order with no step,
the node branches on whether one order is placed. Otherwise the decoder lists the counts of steps
that could beat the incumbent, and the orders with no step are solved around each. The plan is
proved best if no node and no count was dropped for want of work.
"""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from fractions import Fraction
from itertools import combinations

from ..household import Household, UnplaceableError
from ..program.active_set import WorkLimitError
from ..water_filling import Exact
from .lattice import Decoder
from .problem import JointProblem, Statement, Variable
from .relaxation import Relaxation, relax, round_to_plan

Trades = list[tuple[Variable, int]]
MAX_WORK = 1_200_000
_FIRST_WIDTH, _WIDENING = 6, 5
# Stands for the radius while there is no incumbent.
_ANY = 1e60


def best_orders(
    household: Household,
    members: Sequence[int],
    exact: Sequence[Exact],
    *,
    follow: bool = False,
    work: int = MAX_WORK,
) -> tuple[dict[int, int], bool]:
    """The amounts of these positions, and whether they are proved best.

    With `follow`, drift is measured from the exact plan's totals and not from the targets.
    """
    statement = Statement(household, members, exact, follow=follow)
    for wide in (False, True):
        problem, variables = statement.problem(household.max_orders, wide=wide)
        search = _Search(problem)
        search.offer(
            variables, round_to_plan(problem, variables, [exact[v.position] for v in variables])
        )
        proved = _improve(search, variables, [v for v in variables if exact[v.position]], work)
        if search.incumbent is not None:
            return {variable.position: amount for variable, amount in search.incumbent}, proved
    raise UnplaceableError


def _improve(
    search: "_Search", variables: list[Variable], traded: list[Variable], work: int
) -> bool:
    """Search ever wider. A good incumbent early on leaves the whole search little to look at."""
    if len(traded) < len(variables):
        work -= search.run(traded, work // 15)
        work -= search.run(variables, work // 30)
        if search.proved:
            return True
        # Block coordinate descent: each purse and then each pair, with the others held fixed.
        purses = sorted({variable.purse for variable in variables})
        blocks = [
            block for size in (1, 2) if size < len(purses) for block in combinations(purses, size)
        ]
        untried, reserve = list(blocks), work // 8
        while untried and work > reserve and search.incumbent is not None:
            block = untried.pop(0)
            others = [trade for trade in search.incumbent if trade[0].purse not in block]
            own = [trade for trade in search.incumbent if trade[0].purse in block]
            part = _Search(search.problem.after(others), own)
            work -= part.run([v for v in variables if v.purse in block], MAX_WORK // 40)
            if part.incumbent is not own:
                search.take([*others, *(part.incumbent or ())])
                untried += [other for other in blocks if other != block and other not in untried]
    search.run(variables, work)
    return search.proved


class _Search:
    """The best plan so far, and whether the last run has proved that none of its own is better."""

    def __init__(self, problem: JointProblem, incumbent: Trades | None = None) -> None:
        self.problem, self.incumbent, self.proved, self._work = problem, incumbent, False, 0
        self._drift = None if incumbent is None else problem.drift(incumbent)

    def run(self, variables: list[Variable], work: int) -> int:
        """Search with at most this much work, and tell how much it took."""
        self._work, self.proved = work, False
        with suppress(WorkLimitError):
            self.proved = self._branch(variables)
        return work - max(self._work, 0)

    def offer(self, variables: Sequence[Variable], steps: Sequence[int] | None) -> None:
        if steps is not None:
            self.take([(v, v.run.amount(n)) for v, n in zip(variables, steps, strict=True) if n])

    def take(self, trades: Trades) -> None:
        """Make a plan the incumbent if it is better."""
        if self._promising(drift := self.problem.drift(trades)):
            self.incumbent, self._drift = trades, drift

    def _branch(self, root: list[Variable]) -> bool:
        """Search under one node. Every node gets a narrow decoding before any gets a wide one."""
        stack, pending = [root], []
        while stack:
            variables = self._within_cap(stack.pop())
            relaxed = relax(self.problem, variables, self._work)
            self._spend(relaxed.work if relaxed else 20 * len(variables))
            if not relaxed or not self._promising(relaxed.drift):
                continue
            self.offer(variables, round_to_plan(self.problem, variables, relaxed.amounts))
            if (k := self._undecided(variables, relaxed)) is not None:
                before, after = variables[:k], variables[k + 1 :]
                stack += [before + after, [*before, variables[k]._replace(optional=False), *after]]
            elif any(map(_stepped, variables)) and not self._decode(
                variables, relaxed, _FIRST_WIDTH
            ):
                pending.append((variables, relaxed))
        width = _FIRST_WIDTH
        while pending:
            # The last round is as wide as the work that is left allows.
            affordable = self._work // (16 * sum(len(variables) for variables, _ in pending))
            if affordable <= width:
                return False
            width = affordable if affordable < _WIDENING**2 * width // 2 else _WIDENING * width
            pending = [node for node in pending if not self._decode(*node, width)]
        return True

    def _within_cap(self, variables: list[Variable]) -> list[Variable]:
        needed = [variable for variable in variables if not variable.optional]
        return needed if len(needed) == self.problem.cap else variables

    def _undecided(self, variables: list[Variable], relaxed: Relaxation) -> int | None:
        """The largest optional order that the relaxation places on terms that it may not have."""
        placed = [k for k, amount in enumerate(relaxed.amounts) if amount]
        cap = self.problem.cap

        def cheats(k: int) -> bool:
            terms = variables[k].run.terms
            unpaid = terms.flat and variables[k].run.continuous
            return bool(unpaid) or abs(relaxed.amounts[k]) < terms.minimum

        over = cap is not None and len(placed) > cap
        open_ones = [k for k in placed if variables[k].optional and (over or cheats(k))]
        return max(open_ones, key=lambda k: abs(relaxed.amounts[k]), default=None)

    def _decode(self, variables: list[Variable], relaxed: Relaxation, width: int) -> bool:
        """Try the counts of steps near a relaxation, and tell whether none was dropped."""
        if not self._promising(relaxed.drift):
            return True
        decoder = Decoder(self.problem, variables, relaxed, self._radius(relaxed))
        self._spend(decoder.work)
        decoder.work = 0
        complete = True
        for bound, steps in decoder.plans(width):
            if bound > self._radius(relaxed) * (1 + 1e-9):
                break
            if len(steps) == len(variables):
                self._spend(10 * len(variables))
                self.offer(variables, [steps[k] for k in range(len(variables))])
            else:
                complete &= self._branch(_fixed(variables, steps))
        self._work -= decoder.work
        return complete and decoder.complete

    def _promising(self, drift: Fraction) -> bool:
        return self._drift is None or drift < self._drift

    def _radius(self, relaxed: Relaxation) -> float:
        return _ANY if self._drift is None else float(self._drift - relaxed.drift)

    def _spend(self, work: int) -> None:
        self._work -= work
        if self._work < 0:
            raise WorkLimitError


def _stepped(variable: Variable) -> bool:
    run = variable.run
    return not run.continuous and (variable.optional or run.first < run.last)


def _fixed(variables: Sequence[Variable], steps: Mapping[int, int]) -> list[Variable]:
    """The variables, with these held to a count of steps or left out for 0."""
    return [
        v._replace(run=v.run._replace(first=steps[k], last=steps[k]), optional=False)
        if k in steps
        else v
        for k, v in enumerate(variables)
        if steps.get(k) != 0
    ]
