"""Whole-share plans beside PyPortfolioOpt's integer program."""

import random
import warnings
from collections.abc import Callable
from fractions import Fraction
from statistics import mean, median
from time import perf_counter
from typing import NamedTuple

import pandas
from pypfopt import DiscreteAllocation

from beancount_lazyalloc.solver.broker_terms import Terms
from beancount_lazyalloc.solver.exact_plan import exact_plan
from beancount_lazyalloc.solver.household import AssetClass, CashLimit, Household, PositionLimits
from beancount_lazyalloc.solver.solve import solve

from .measure import print_table

SIZES = (3, 5, 10, 20, 50)
PORTFOLIOS = 40
REPEATS = 3


class Case(NamedTuple):
    """A portfolio and a contribution, in cents, and the exact plan as PyPortfolioOpt takes it."""

    household: Household
    prices: list[int]
    cash: int
    weights: dict[int, float]


class Score(NamedTuple):
    """How one method did on one portfolio."""

    seconds: float
    drift: Fraction
    leftover: int
    absolute: Fraction


def make_case(size: int, seed: int) -> Case:
    """Funds at 20 to 500 a share, up to 30% off their targets, and 2 to 20% of new money."""
    rng = random.Random(f"{size}/{seed}")
    weights = [rng.randint(1, 10) for _ in range(size)]
    prices = [rng.randint(2_000, 50_000) for _ in range(size)]
    worth = size * rng.randint(500_000, 2_000_000)
    classes, positions = list[AssetClass](), []
    for weight, price in zip(weights, prices, strict=True):
        target = Fraction(weight, sum(weights))
        units = round(worth * target * rng.uniform(0.7, 1.3) / price)
        positions.append(PositionLimits(((len(classes), 1),), 0, Terms(Fraction(price)), None))
        classes.append(AssetClass(Fraction(units * price), target))
    cash = int(round(worth * rng.uniform(0.02, 0.2), -4))
    household = Household(classes, positions, [CashLimit(0)], [cash])
    exact = exact_plan(household).amounts
    return Case(household, prices, cash, {i: float(x / cash) for i, x in enumerate(exact) if x})


def by_search(case: Case) -> dict[int, int]:
    """Our plan."""
    return dict(enumerate(solve(case.household).amounts))


def by_pypfopt(case: Case) -> dict[int, int]:
    """`lp_portfolio`, which minimises the absolute distance from the exact plan plus the cash."""
    prices = pandas.Series({i: case.prices[i] / 100 for i in case.weights})
    units, _ = DiscreteAllocation(case.weights, prices, case.cash / 100).lp_portfolio()
    return {i: int(count) * case.prices[i] for i, count in units.items()}


METHODS = {"ours": by_search, "PyPortfolioOpt": by_pypfopt}


def score(method: Callable[[Case], dict[int, int]], case: Case) -> Score:
    """Time a method, and judge its plan by the definitions in docs/method.md."""
    times = []
    for _ in range(REPEATS):
        start = perf_counter()
        amounts = method(case)
        times.append(perf_counter() - start)
    after, classes = case.household.after(), case.household.classes
    gaps = [p.value + amounts.get(i, 0) - after * p.target for i, p in enumerate(classes)]
    leftover = case.cash - sum(amounts.values())
    drift = sum(gap**2 / (after * p.target) for gap, p in zip(gaps, classes, strict=True))
    drift += leftover**2 * len(gaps) / after
    return Score(min(times), drift, leftover, sum(map(abs, gaps)) / after)


def against(ours: list[Score], theirs: list[Score], field: str) -> str:
    """On how many portfolios ours is the lower, and on how many the higher."""
    pairs = [(getattr(a, field), getattr(b, field)) for a, b in zip(ours, theirs, strict=True)]
    return f"{sum(a < b for a, b in pairs)} / {sum(a > b for a, b in pairs)}"


def percent_fees() -> None:
    """Fifty funds with a fee of 0.1% or 0.5%, against the same funds in whole shares for free."""
    rows = []
    for name, sign, whole in (
        ("contribution, whole shares", 1, True),
        ("withdrawal, whole shares", -1, True),
        ("contribution, fractions", 1, False),
        ("withdrawal, fractions", -1, False),
    ):
        times, ratios, proved = [], [], 0
        for seed in range(PORTFOLIOS):
            case, rate = make_case(50, seed), Fraction(1 + 4 * (seed % 2), 1000)
            start = perf_counter()
            solve(_on_terms(case, sign, Fraction(0), whole=True))
            middle = perf_counter()
            proved += solve(_on_terms(case, sign, rate, whole=whole)).proved
            times.append((perf_counter() - middle) * 1000)
            ratios.append(times[-1] / 1000 / (middle - start))
        figures = f"{median(times):.0f}", f"{max(times):.0f}", f"{median(ratios):.1f}"
        rows.append([name, f"{proved} of {PORTFOLIOS}", *figures])
    print_table(["fees in percent", "proved", "median ms", "worst ms", "time / no fee"], rows)


def _on_terms(case: Case, sign: int, rate: Fraction, *, whole: bool) -> Household:
    made, positions = case.household, []
    for position, each, price in zip(made.positions, made.classes, case.prices, strict=True):
        terms = Terms(Fraction(price) if whole else None, rate=rate)
        positions.append(position._replace(buy=terms, sell=terms._replace(held=int(each.value))))
    return made._replace(positions=positions, budgets=[sign * case.cash])


def main() -> None:
    """Print the figures."""
    warnings.simplefilter("ignore")
    figures, duels, speedups = [], [], []
    for size in SIZES:
        cases = [make_case(size, seed) for seed in range(PORTFOLIOS)]
        rows = [[score(method, case) for method in METHODS.values()] for case in cases]
        scores = dict(zip(METHODS, map(list, zip(*rows, strict=True)), strict=True))
        proved = sum(solve(case.household).proved for case in cases)
        speedups += [theirs.seconds / ours.seconds for ours, theirs in rows]
        for name, each in scores.items():
            ratios = [s.seconds / o.seconds for s, o in zip(each, scores["ours"], strict=True)]
            figures.append(
                [
                    str(size),
                    f"ours, {proved} proved" if name == "ours" else name,
                    f"{median(s.seconds for s in each) * 1000:.2f}",
                    f"{max(s.seconds for s in each) * 1000:.1f}",
                    f"{median(ratios):.1f}",
                    f"{mean(float(s.drift) for s in each) / 100:.2f}",
                    f"{mean(s.leftover for s in each) / 100:.2f}",
                    f"{mean(float(s.absolute) for s in each) * 100:.3f}%",
                ]
            )
            if name != "ours":
                fields = ("drift", "leftover", "absolute")
                duels.append([str(size), name, *(against(scores["ours"], each, f) for f in fields)])

    header = ["funds", "method", "median ms", "worst ms", "time / ours", "mean D"]
    print_table([*header, "mean leftover", "mean absolute drift"], figures)
    print(f"Of {PORTFOLIOS} portfolios, those on which ours is lower / higher:\n")
    print_table(["funds", "against", "D", "leftover", "absolute drift"], duels)
    print(f"PyPortfolioOpt's time / ours, median of all portfolios: {median(speedups):.1f}")


if __name__ == "__main__":
    main()
    print()
    percent_fees()
