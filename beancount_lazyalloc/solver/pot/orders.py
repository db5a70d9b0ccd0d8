"""From one pot's classes and its broker's terms to the best orders. Money is in minor units."""

from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

from ..broker_terms import Run, Terms, or_no_trade, purchase_runs, sale_runs
from ..household import UnplaceableError
from ..rounding import apportion
from ..water_filling import Levelled, level_out
from .problem import Choice, PotProblem, Term
from .search import MAX_EFFORT, search


class Pool(NamedTuple):
    """A class, with what may be traded in it.

    Attributes:
        target: Its share; those of a portfolio add up to 1.
        buy: The terms of a purchase, or None if it may not be bought.
        sell: What may be sold, in the order in which it is drawn on.
    """

    value: Fraction
    target: Fraction
    buy: Terms | None
    sell: tuple[Terms, ...]


class Trade(NamedTuple):
    """One order for a pool: a purchase, or a sale from `pool.sell[source]`."""

    pool: int
    source: int | None
    amount: int


class PotPlan(NamedTuple):
    """The orders, whether they are proved best, and the cash that the cheapest purchase takes."""

    trades: list[Trade]
    proved: bool = True
    cheapest: int | None = None


def solve(
    pools: Sequence[Pool],
    total: int,
    cap: int | None = None,
    effort: int = MAX_EFFORT,
    whole: tuple[Callable[[], Fraction], int] | None = None,
) -> PotPlan:
    """The orders for a contribution of `total`, at most `cap` of them.

    Where the pools are only part of a portfolio, `whole` gives what all of it is worth after the
    plan, and its number of classes with a target.

    Raises:
        OutOfBoundsError: What may be traded cannot take, or give, that much.
        UnplaceableError: It could, but for the fees, the minimums or the cap.
    """
    exact = exact_plan(pools, total)
    if all(terms.free for pool in pools for terms in _terms(pool)):
        trades = _placed_as_they_are(pools, apportion(exact.amounts, total))
        if trades is not None and (cap is None or len(trades) <= cap):
            return PotPlan(trades)

    drift = Drift(pools, total, exact, whole and (whole[0](), whole[1]))
    proved = True
    for problem in drift.problems(cap):
        found = search(problem, effort)
        proved &= found.proved
        if found.choices is not None:
            trades = [trade for choice in found.choices for trade in _trades(pools, choice)]
            trades.sort(key=lambda trade: trade.pool)
            return PotPlan(trades, proved, None if trades else drift.cheapest_purchase())
    raise UnplaceableError


def exact_plan(pools: Sequence[Pool], total: int) -> Levelled:
    """The plan if any amount could be traded for free."""
    lows = [-sum(terms.held for terms in pool.sell) for pool in pools]
    values, targets = [pool.value for pool in pools], [pool.target for pool in pools]
    return level_out(values, targets, lows, [None if pool.buy else 0 for pool in pools], total)


class Drift:
    """The measure D that placeable orders minimise, as docs/method.md defines it."""

    def __init__(
        self,
        pools: Sequence[Pool],
        total: int,
        exact: Levelled,
        whole: tuple[Fraction, int] | None = None,
    ) -> None:
        self._pools, self._total, self._exact = pools, total, exact
        after, count = whole or (
            sum((pool.value for pool in pools), Fraction(total)),
            sum(1 for pool in pools if pool.target),
        )
        self._after = after
        self._sells = any(pool.sell for pool in pools)
        self._buys = any(pool.buy for pool in pools)
        # Measured against the plain targets, selling more than was asked would lower the drift.
        self._level = exact.level if self._sells else max(exact.level, after)
        self._size = self._level if self._level > 0 else Fraction(abs(total) + 1)
        self._average = (after if after > 0 else self._size) / count

    def problems(self, cap: int | None) -> Iterator[PotProblem]:
        """The problems to try in turn. Holdings with a target of 0 are sold before any other."""
        sellable = sum(terms.held for pool in self._pools for terms in pool.sell)
        wanted, unwanted = [], []
        for key, (pool, exact) in enumerate(zip(self._pools, self._exact.amounts, strict=True)):
            if not pool.target:
                if runs := sale_runs(pool.sell):
                    unwanted.append((Term(key, exact, self._average, ()), runs))
            elif runs := self._runs(pool, self._total + sellable):
                goal = self._level * pool.target - pool.value
                wanted.append((Term(key, goal, self._size * pool.target, ()), runs))

        def problem(free: list[tuple[Term, list[Run]]], emptied: list[Term]) -> PotProblem:
            capped = cap is not None
            terms = [term._replace(runs=or_no_trade(runs, capped=capped)) for term, runs in free]
            return PotProblem.of(terms + emptied, self._total, self._average, cap)

        if unwanted:
            if not self._buys:
                yield problem(unwanted, [])
            emptied = [
                term._replace(runs=(runs[-1]._replace(first=runs[-1].last),))
                for term, runs in unwanted
            ]
            yield problem(wanted, emptied)
        yield problem(wanted + unwanted, [])

    def cheapest_purchase(self) -> int | None:
        """The least cash that buys anything that is under its target."""
        offers = [pool.buy for pool in self._pools if pool.buy and self._underweight(pool)]
        return min((terms.smallest + terms.fee(terms.smallest) for terms in offers), default=None)

    def _underweight(self, pool: Pool) -> bool:
        return bool(pool.target) and pool.value < self._level * pool.target

    def _runs(self, pool: Pool, cash: int) -> list[Run]:
        if not self._underweight(pool):
            return sale_runs(pool.sell)
        if pool.buy:
            return purchase_runs(pool.buy, cash)
        # Without purchases, a small sale of what is under its target can spare a large one.
        may_sell = not self._buys or pool.value > self._after * pool.target
        return sale_runs(pool.sell) if may_sell else []


def _terms(pool: Pool) -> tuple[Terms, ...]:
    return (*pool.sell, pool.buy) if pool.buy else pool.sell


def _placed_as_they_are(pools: Sequence[Pool], amounts: list[int]) -> list[Trade] | None:
    """The orders for these amounts, or None if one would be under its minimum."""
    trades = []
    for key, (pool, amount) in enumerate(zip(pools, amounts, strict=True)):
        if amount > 0 and pool.buy:
            if amount < pool.buy.minimum:
                return None
            trades.append(Trade(key, None, amount))
        for source, terms in enumerate(pool.sell):
            if (size := min(-amount, terms.held)) > 0:
                if size < terms.minimum:
                    return None
                trades.append(Trade(key, source, -size))
                amount += size
    return trades


def _trades(pools: Sequence[Pool], choice: Choice) -> Iterator[Trade]:
    variable, run, steps = choice
    size = run.size(steps)
    if not size:
        return
    if run.sign > 0:
        yield Trade(variable.key, None, size)
        return
    sources = [(i, terms) for i, terms in enumerate(pools[variable.key].sell) if terms.sellable]
    for count, (source, terms) in enumerate(sources[: run.orders], start=1):
        sold = size if count == run.orders else terms.held
        yield Trade(variable.key, source, -sold)
