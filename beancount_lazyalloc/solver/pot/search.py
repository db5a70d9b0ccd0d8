"""Branch and bound for the placeable plan with the least drift.

It works on two levels. For funds with fine steps or none, it branches on which run each trades
in, since their exact amounts matter far less than whether they pay a fee. With that settled, it
walks the counts of steps fund by fund, the coarsest first, and levels those with no step last.
"""

import heapq
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from .bound import Bounds, Price, State
from .continuous import settle
from .greedy import greedy
from .problem import Choice, Fund, Problem

MAX_EFFORT = 300_000

# A fund with more steps than this between it and its target counts as fine.
_FINE = 100
# What levelling one fund with no step costs, in bounds worked out.
_SETTLING = 10


class Found(NamedTuple):
    """The best plan found, None if none, and whether it is proved that there is no better."""

    choices: list[Choice] | None
    proved: bool


def search(problem: Problem, effort: int = MAX_EFFORT) -> Found:
    """Search for at most `effort` steps. The result is never worse than the greedy plan."""
    run = _Search(problem, effort)
    try:
        run.choose_runs()
    except _CutShortError:
        run.offer(greedy(problem))
        return Found(run.best, proved=False)
    return Found(run.best, proved=True)


class _CutShortError(Exception):
    pass


class _Branch(NamedTuple):
    """Funds with some runs ruled out, and where the last bound for their like was found."""

    funds: Sequence[Fund]
    money: int = 0
    fees: int = 0


class _Search:
    def __init__(self, problem: Problem, effort: int) -> None:
        self.problem = problem
        self.effort = effort
        self.best: list[Choice] | None = None
        self.best_cost = self.ceiling = problem.ceiling()
        orders = sum(fund.runs[-1].orders for fund in problem.funds)
        self.root = State(0, problem.budget, 0, orders if problem.cap is None else problem.cap)

    def spend(self, effort: int) -> None:
        self.effort -= effort
        if self.effort < 0:
            raise _CutShortError

    def offer(self, choices: list[Choice]) -> None:
        cost = self.problem.cost(choices)
        if cost is not None and cost < self.best_cost:
            self.best, self.best_cost = choices, cost

    def choose_runs(self) -> None:
        """Narrow each fine fund to one run, in every way that could hold the best plan."""
        stack, first = [_Branch(self.problem.funds)], True
        while stack:
            branch = stack.pop()
            if sum(fund.runs[0].orders for fund in branch.funds) > self.root.orders:
                continue
            bounds, bound, price = self._bound(branch)
            if bound >= self.best_cost:
                continue
            if not any(map(_undecided, bounds.funds)):
                self._choose_steps(bounds)
                continue
            regrets = self._regrets(bounds, price)
            if first:
                # The likeliest runs give a plan to beat, which rules out most of the others.
                splits, first = [_likeliest(bounds.funds, regrets), bounds.funds], False
            else:
                splits = _split(bounds.funds, regrets, self.best_cost - bound)
            stack += [_Branch(f, price.money, bounds.expected_fees) for f in reversed(splits)]

    def _bound(self, branch: _Branch) -> tuple[Bounds, int, Price]:
        funds = sorted(branch.funds, key=_coarseness, reverse=True)
        money, fees = branch.money, branch.fees
        for _ in range(2):
            # At the highest price, a state that overspends costs more than any plan.
            guesses = [-4 * self.ceiling, money, 4 * self.ceiling]
            bounds = Bounds(self.problem, funds, guesses, fees, self.spend)
            bound, price = bounds.best(self.root, self.best_cost, tight=True)
            idle = price.keenest(0)[bounds.spare_orders(self.root) :] if bounds.capped else []
            paid = sum(p.fee for p in price.picks) - sum(price.picks[i].fee for i in idle)
            if paid == fees or bound >= self.best_cost:
                break
            money, fees = price.money, paid
        return bounds, bound, price

    def _regrets(self, bounds: Bounds, price: Price) -> list[list[int]]:
        """For each run of each fund, by how much choosing it lifts the bound."""
        self.spend(len(bounds.funds))
        keenest, spare = price.keenest(0), bounds.spare_orders(self.root)
        per_order = -price.values[keenest[spare]] if len(keenest) > spare else 0
        regrets = []
        for fund in bounds.funds:
            values = [
                price.value(price.best_of(fund, run)) + (per_order if run.orders else 0)
                for run in fund.runs
            ]
            regrets.append([value - min(values) for value in values])
        return regrets

    def _choose_steps(self, bounds: Bounds) -> None:
        """Walk the funds that have steps, depth first, without recursion: there may be many."""
        stepped = sum(not _fluid(fund) for fund in bounds.funds)
        fluid = [(fund, fund.runs[0]) for fund in bounds.funds[stepped:]]
        seen: dict[State, int] = {}
        path: list[Choice] = []
        stack: list[Iterator[tuple[Choice, State, int, Price]]] = []
        state, cost, price = self.root, 0, bounds.best(self.root, self.best_cost)[1]
        while True:
            if state.depth < stepped:
                stack.append(self._children(bounds, state, cost, price, seen))
            else:
                self.spend(_SETTLING * len(fluid))
                self.offer(path + settle(fluid, state.rest, state.fees, self.problem.idle))
            while stack and not (child := next(stack[-1], None)):
                stack.pop()
            if not stack or not child:
                return
            choice, state, cost, price = child
            path[state.depth - 1 :] = [choice]

    def _children(
        self, bounds: Bounds, state: State, cost: int, price: Price, seen: dict[State, int]
    ) -> Iterator[tuple[Choice, State, int, Price]]:
        """The next fund's amounts that could lead to a better plan, the most promising first."""
        fund, depth = bounds.funds[state.depth], state.depth + 1
        heap = []
        for index, run in enumerate(fund.runs):
            orders = state.orders - run.orders if bounds.capped else state.orders
            after = State(depth, state.rest, state.fees, orders)
            if bounds.spare_orders(after) >= 0:
                base, p = cost + price.bound(after), price.picks[state.depth]
                p = p if p.run is run else price.best_of(fund, run)
                heap.append((base + price.value(p), index, 0, p, base, orders))
        heapq.heapify(heap)

        while heap and heap[0][0] < self.best_cost:
            self.spend(1)
            _, index, way, p, base, orders = heapq.heappop(heap)
            ways = [way] if way else [-1, 1]
            child = State(depth, state.rest - p.amount, state.fees + p.fee, orders)
            child_cost = cost + p.cost
            # Funds that are alike reach one state in many ways; only the cheapest counts.
            if child_cost < seen.get(child, child_cost + 1):
                seen[child] = child_cost
                bound, at = bounds.best(child, self.best_cost - child_cost)
                if child_cost + bound < self.best_cost:
                    yield Choice(fund, p.run, p.steps), child, child_cost, at
                elif not p.run.terms.rate:
                    # The price that rules this amount out rules out all that lie uphill of it.
                    uphill = (2 * fund.square * p.amount + fund.linear + at.money) * p.run.sign
                    ways = [way for way in ways if way * uphill < 0]
            for way in ways:
                if p.run.first <= p.steps + way <= p.run.last:
                    further = bounds.pick(fund, p.run, p.steps + way)
                    heapq.heappush(
                        heap, (base + price.value(further), index, way, further, base, orders)
                    )


def _fluid(fund: Fund) -> bool:
    return all(run.continuous for run in fund.runs)


def _coarseness(fund: Fund) -> int:
    steps = (run.top**2 * fund.square // run.bottom**2 for run in fund.runs if not run.continuous)
    return max(steps, default=-1)


def _undecided(fund: Fund) -> bool:
    return len(fund.runs) > 1 and any(
        run.continuous or abs(fund.linear) * run.bottom > 2 * _FINE * fund.square * run.top
        for run in fund.runs
        if run.orders
    )


def _likeliest(funds: Sequence[Fund], regrets: list[list[int]]) -> list[Fund]:
    return [
        fund._replace(runs=(fund.runs[regret.index(0)],)) if _undecided(fund) else fund
        for fund, regret in zip(funds, regrets, strict=True)
    ]


def _split(funds: Sequence[Fund], regrets: list[list[int]], room: int) -> list[Sequence[Fund]]:
    """Drop the runs that cannot help, then branch on the fund whose choice is closest."""
    funds = [
        fund._replace(
            runs=tuple(r for r, lift in zip(fund.runs, regret, strict=True) if lift < room)
        )
        for fund, regret in zip(funds, regrets, strict=True)
    ]
    undecided = [i for i, fund in enumerate(funds) if _undecided(fund)]
    if not undecided:
        return [funds]
    closest = min(undecided, key=lambda i: sorted(regrets[i])[1])
    chosen, lifts = funds[closest], [lift for lift in regrets[closest] if lift < room]

    def narrowed(fund: Fund, index: int) -> Fund:
        if fund is chosen:
            return fund._replace(runs=fund.runs[index : index + 1])
        # Twins could swap their runs to no effect, so they keep to one order.
        return fund._replace(runs=fund.runs[: index + 1]) if fund[1:] == chosen[1:] else fund

    indices = sorted(range(len(lifts)), key=lambda index: (lifts[index], -index))
    return [[narrowed(fund, index) for fund in funds] for index in indices]
