"""Messages on costly trades: sales for a cap or a transfer, and those that do little."""

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from fractions import Fraction
from math import ceil

from ..core.messages import Message, hint, listed, warning
from ..model import Portfolio
from ..orders.problem import Problem
from ..orders.tranches import with_tranches
from ..solver.broker_terms import SMALL_CHANGE
from ..solver.exact_plan import exact_plan
from ..solver.household import BudgetError, GainCapError, Household, UnplaceableError
from ..solver.rounding import nearest
from ..solver.solve import solve
from ..solver.water_filling import Exact
from .drift_messages import is_small

# A class is notably under its target by this part of the target, or by a tenth of all sales.
_NOTABLY_UNDER = Fraction(1, 200)
# A gain is worth sparing if it is a tenth of the plan's, or this many minor units.
_NOTABLE_GAIN = 10_000
# A rebalancing hardly helps if it mends less than this part of the drift, or of the portfolio.
_LITTLE_OF_DRIFT, _LITTLE_OF_PORTFOLIO = Fraction(1, 10), Fraction(1, 400)


def cost_messages(
    portfolio: Portfolio, problem: Problem, amounts: Sequence[int], gain: int
) -> Iterator[Message]:
    """`gain` is what the orders realise outside shelters."""
    household = problem.household
    if household.transfer and gain >= SMALL_CHANGE:
        yield from _bought_back(portfolio, problem, amounts)
    if household.max_gain is not None:
        yield from _sold_for_the_cap(portfolio, problem, amounts, household.max_gain)
    # Each of these compares the plan with that for another request, which may have none.
    if household.max_gain is None and gain >= SMALL_CHANGE:
        if household.max_orders is not None:
            with suppress(BudgetError, UnplaceableError):
                yield from _sold_for_fewer_orders(portfolio, problem, gain)
        if household.to_band:
            with suppress(BudgetError, UnplaceableError):
                yield from _shelters_would_do(portfolio, problem, amounts, gain)
    both_ways = min(amounts, default=0) < 0 < max(amounts)
    if both_ways and household.rebalance and not household.to_band:
        with suppress(BudgetError, UnplaceableError, GainCapError):
            yield from _little_gained(portfolio, household, amounts, max(gain, 0))


def _plans(household: Household) -> Iterator[Sequence[Exact]]:
    """The exact plan, which is quick to find and rules most warnings out, and then the orders."""
    yield exact_plan(household).amounts
    yield solve(household).amounts


def _with_lots(portfolio: Portfolio, problem: Problem) -> Household:
    """The household with the gains of all its lots, which a plan with no cap does without."""
    positions, limits = [each for _, each in problem.positions], list(problem.household.positions)
    limits = with_tranches(portfolio, positions, limits, all_gains=True)
    return problem.household._replace(positions=limits)


def _taxed_sales(household: Household, amounts: Sequence[Exact]) -> int:
    trades = zip(household.positions, amounts, strict=True)
    return nearest(sum(-x for each, x in trades if x < 0 and not household.sheltered(each)))


def _bought_back(
    portfolio: Portfolio, problem: Problem, amounts: Sequence[int]
) -> Iterator[Message]:
    """Classes that one unsheltered account sells and another buys, for a smaller transfer."""
    household, sold, bought = problem.household, Counter[object](), Counter[object]()
    if not household.is_free() or household.max_gain is not None:
        return
    keys = {}
    for index, (each, amount) in enumerate(zip(household.positions, amounts, strict=True)):
        if amount and not household.sheltered(each):
            keys[index] = key = each.parts, household.budget_of(each)
            (sold if amount < 0 else bought)[key] += abs(amount)
    if both := sold & bought:
        names = [problem.positions[i][1].account for i, key in keys.items() if key in both]
        yield warning(
            "sold-and-bought-back",
            f"To keep the transfer small, the orders for {listed(names, 6)} sell and buy the same "
            f"class. Selling and buying {portfolio.currency.show(both.total())} less of them gives "
            "the same allocation, but then more money has to be moved.",
        )


def _sold_for_the_cap(
    portfolio: Portfolio, problem: Problem, amounts: Sequence[int], cap: Exact
) -> Iterator[Message]:
    """The sales that leave a class under its target, and lower than it would be with no cap."""
    household = problem.household
    gains = {i: household.positions[i].gain(x) for i, x in enumerate(amounts) if x < 0}
    free = exact_plan(household._replace(max_gain=None)).amounts if gains else []
    if not gains or household.gain(free) <= cap:
        return
    after, totals, uncapped = household.after(), household.totals(amounts), household.totals(free)
    sold = -sum(amounts[index] for index in gains)

    def is_sold_down(key: int) -> bool:
        goal = after * household.classes[key].target
        return totals[key] < min(goal, uncapped[key]) - min(
            goal * _NOTABLY_UNDER, Fraction(sold, 10)
        )

    sales = [i for i in gains if all(is_sold_down(key) for key, _ in household.positions[i].parts)]
    has_gains = sum(gain for gain in gains.values() if gain > 0) > cap
    losses = [index for index in sales if has_gains and gains[index] < 0]
    reasons = (
        (losses, "for a loss that offsets the gains of other sales"),
        ([index for index in sales if index not in losses], "as other sales would realise more"),
    )
    each = [
        f"{listed([problem.positions[index][0].name for index in own], 5)}, {why}"
        for own, why in reasons
        if own
    ]
    if each:
        text, which = "To keep the cap on gains, the plan sells what then ends", "; and ".join(each)
        outside = household.outside(amounts)
        if any(outside[key] < 0 for i in sales for key, _ in household.positions[i].parts):
            yield warning("sold-under-its-band", f"{text} far under its target: {which}.")
        else:
            yield hint("sold-for-the-cap", f"{text} under its target: {which}.")


def _sold_for_fewer_orders(portfolio: Portfolio, problem: Problem, gain: int) -> Iterator[Message]:
    household, gain_of = problem.household, _with_lots(portfolio, problem).gain
    for other in _plans(household._replace(max_orders=None)):
        less = nearest(gain_of(other))
        if household.few_enough(other) or gain <= max(less, 0) * 3 // 2 + SMALL_CHANGE:
            return
    show = portfolio.currency.show
    yield warning(
        "cap-sells-more",
        f"With so few orders, the plan realises {show(gain)} in place of about {show(less)}. "
        "Allow more orders, or set --max-gain.",
    )


def _shelters_would_do(
    portfolio: Portfolio, problem: Problem, amounts: Sequence[int], gain: int
) -> Iterator[Message]:
    """The lower gain of orders that reach the bands by selling more inside shelters."""
    household = problem.household
    if not is_small(household) or not any(map(household.sheltered, household.positions)):
        return
    sold = _taxed_sales(household, amounts)
    for other in _plans(household._replace(shelters_first=True)):
        if any(household.outside(other)) or _taxed_sales(household, other) >= sold:
            return
    less = _with_lots(portfolio, problem).gain(other)
    unit = 10**portfolio.currency.places
    # The booking may round each order's gain up.
    cap = ceil((less + len(other)) / unit) if less > 0 else 0
    if gain - cap * unit > min(gain // 10, _NOTABLE_GAIN):
        yield warning(
            "shelters-would-do",
            f"This plan sells the least, but realises {portfolio.currency.show(gain)}. Selling "
            f"more inside shelters reaches every band with less gain: set --max-gain to {cap:,}.",
        )


def _little_gained(
    portfolio: Portfolio, household: Household, amounts: Sequence[int], gain: int
) -> Iterator[Message]:
    fees = household.fees(amounts)
    cap = household.max_gain if min(household.budgets) < 0 else None
    lazy, after = household._replace(rebalance=False, max_gain=cap), household.off_target(amounts)
    for other in _plans(lazy):
        before = household.off_target(other)
        little = max(before * _LITTLE_OF_DRIFT, household.after() * _LITTLE_OF_PORTFOLIO)
        if before - after >= (little if gain + fees >= SMALL_CHANGE else 0):
            return
    show = portfolio.currency.show
    costs = [f"realises a gain of {show(gain)}"] * bool(gain)
    costs += [f"pays {show(fees)} in fees"] * bool(fees)
    costs.append(f"leaves {show(nearest(after))} off target")
    instead = "the amount alone" if any(household.budgets) else "trading nothing"
    yield warning(
        "rebalancing-does-little",
        f"The plan {listed(costs)}, where {instead} leaves {show(nearest(before))}. It may not be "
        "worth placing.",
    )
