"""Households beside cvxpy with Clarabel, and in whole shares beside SCIP.

Name parts to run only those: `python -m benchmarks.households exact limits`.
"""

import random
import sys
import warnings
from collections.abc import Callable, Iterable
from fractions import Fraction
from functools import partial
from statistics import median
from time import perf_counter
from typing import TypeVar

from beancount_lazyalloc.solver.broker_terms import Terms
from beancount_lazyalloc.solver.exact_plan import exact_plan
from beancount_lazyalloc.solver.household import Household
from beancount_lazyalloc.solver.solve import solve
from tests.solver.households import household, with_lots
from tests.solver.stated import Drift

from .measure import print_table
from .peers import by_cvxpy, by_scip

T = TypeVar("T")
# Funds, classes and cash accounts.
SIZES = (8, 4, 2), (20, 8, 4), (60, 15, 6)
HOUSEHOLDS = 20
_AGAINST_CVXPY = ["households", "ours ms", "cvxpy ms", "ratio", "reach", "largest difference"]


def _timed(action: Callable[[], T], repeats: int = 1) -> tuple[float, T]:
    times = []
    for _ in range(repeats):
        start = perf_counter()
        result = action()
        times.append(perf_counter() - start)
    return min(times) * 1000, result


def _beside_cvxpy(name: str, households: Iterable[Household]) -> list[str]:
    """A row of medians. The difference is that of a class's total, as a share of the portfolio."""
    times, differences = [], []
    for made in households:
        ours, plan = _timed(partial(exact_plan, made), 3)
        theirs, totals = _timed(partial(by_cvxpy, made), 3)
        if totals:
            assert plan.finished and plan.proved
            times.append((ours, theirs, ours / theirs))
            pairs = zip(made.totals(plan.amounts), totals, strict=True)
            differences += [abs(float(a) - b) / float(made.after()) for a, b in pairs]
    ours, theirs, ratio = map(median, zip(*times, strict=True))
    verdict = "1" + ", not reached" * (ratio > 1)
    figures = f"{ours:.1f}", f"{theirs:.1f}", f"{ratio:.2f}", verdict, f"{max(differences):.0e}"
    return [name, str(len(times)), *figures]


def exact() -> None:
    """Exact plans, with every tie-break, against the least drift alone."""
    rows = []
    for size in SIZES:
        for splits in (0, 0.25):
            for asked in ("into", "rebalance"):
                made = (
                    household(random.Random(seed), *size, asked, splits)
                    for seed in range(HOUSEHOLDS)
                )
                name = f"{size[0]} funds{', a quarter split' * bool(splits)}, {asked}"
                rows.append(_beside_cvxpy(name, made))
    print_table(["exact plan", *_AGAINST_CVXPY], rows)


def _capped(seed: int, asked: str) -> Household:
    """Twenty funds of fifty lots, with a cap of half the gain that the plan would realise."""
    rng = random.Random(seed)
    made: Household = household(rng, 20, 8, 4, asked)
    made = with_lots(rng, made, 50, "rising", losses=asked == "withdraw")
    gains = (p.gain(x) for p, x in zip(made.positions, exact_plan(made).amounts, strict=True))
    return made._replace(max_gain=max(sum(gains) // 2, 0))


def limits() -> None:
    """The cap on gains and the bands, on convex cases. Infeasible ones drop out."""
    seeds = range(HOUSEHOLDS)
    kinds = {
        "withdrawal under a cap": (_capped(seed, "withdraw") for seed in seeds),
        "rebalancing under a cap": (_capped(seed, "rebalance") for seed in seeds),
        "to the band": (
            _capped(seed, "rebalance")._replace(max_gain=None, to_band=True) for seed in seeds
        ),
    }
    rows = [_beside_cvxpy(name, made) for name, made in kinds.items()]
    print_table(["20 funds, 1,000 lots", *_AGAINST_CVXPY], rows)


def _whole_shares(rng: random.Random) -> Terms:
    return Terms(Fraction(rng.randint(2_000, 50_000)))


def shares() -> None:
    """Whole shares of 20 to 500 each, against SCIP on the same problem."""
    rows, everything = [], []
    for size in SIZES:
        for asked in ("into", "rebalance"):
            results = []
            for seed in range(HOUSEHOLDS // 2):
                made = household(random.Random(seed), *size, asked, terms=_whole_shares)
                drift = Drift(made)
                ours, found = _timed(partial(solve, made))
                theirs, amounts = _timed(partial(by_scip, drift))
                no_higher = not amounts or drift(found.amounts) <= drift(amounts)
                results.append((ours, theirs, theirs / ours, found.proved, no_higher))
            rows.append([f"{size[0]} funds, {asked}", *_summary(results)])
            everything += results
    header = ["whole shares", "ours ms", "SCIP ms", "times faster", "proved", "D no higher"]
    print_table(header, [*rows, ["all", *_summary(everything)]])


def _summary(results: list[tuple[float, float, float, bool, bool]]) -> list[str]:
    columns = list(zip(*results, strict=True))
    counts = (f"{sum(column)} of {len(results)}" for column in columns[3:])
    return [*(f"{median(column):,.1f}" for column in columns[:3]), *counts]


PARTS = {part.__name__: part for part in (exact, limits, shares)}

if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for part_name in sys.argv[1:] or PARTS:
        PARTS[part_name]()
