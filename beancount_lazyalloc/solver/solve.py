"""From a household to the amounts that its brokers accept: the solver's way in for orders."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from fractions import Fraction
from math import ceil
from typing import NamedTuple

from .exact_plan import ExactPlan, Part, as_pot, exact_plan, parts_of, plan_for_part, separated
from .household import BudgetError, GainCapError, Household, UnplaceableError
from .joint.problem import rounded
from .joint.search import MAX_WORK, best_orders
from .pot.orders import solve as solve_pot
from .pot.pools import Pot
from .program.active_set import FAR
from .rounding import nearest
from .water_filling import Exact, OutOfBoundsError, magnitude

GainOf = Callable[[Sequence[int]], int]
_TIGHTENINGS = 8


class Solution(NamedTuple):
    """What each position trades.

    Attributes:
        finished: The exact plan was found within the bound on its work.
        proved: No other orders have less drift.
        limited: A band or the cap on gains shaped the plan.
        cheapest: Where one pot buys nothing, the cash that its cheapest purchase takes.
    """

    amounts: list[int]
    finished: bool = True
    proved: bool = True
    limited: bool = False
    cheapest: int | None = None


def solve(household: Household, gain_of: GainOf | None = None) -> Solution:
    """The best orders. `gain_of` gives the gain of some amounts as they would be booked.

    Raises:
        BudgetError, UnplaceableError, GainCapError: There is no plan, as each explains.
    """

    def estimate(amounts: Sequence[int]) -> int:
        return nearest(sum(p.gain(x) for p, x in zip(household.positions, amounts, strict=True)))

    gain_of = gain_of or estimate
    cap = household.max_gain
    if not household.to_band and cap is None:
        return _without_limits(household)
    plain = household._replace(max_gain=None, to_band=False)
    found = None
    with suppress(UnplaceableError):
        found = _without_limits(plain._replace(rebalance=False) if household.to_band else plain)
    if (
        found
        and (cap is None or gain_of(found.amounts) <= cap)
        and not (
            household.to_band and any(household.outside(found.amounts, strict=any(found.amounts)))
        )
    ):
        return found
    return _within_limits(household, gain_of)


def _without_limits(household: Household) -> Solution:
    """Solve each part apart, unless together they need more orders than the cap allows."""
    household = separated(household)
    parts = parts_of(household)
    apart = household._replace(max_orders=None) if len(parts) > 1 else household
    whole = Solution([0] * len(household.positions))
    for part in parts:
        if pot := as_pot(apart, part):
            whole = _add_pot(whole, apart, part, pot)
        else:
            whole = _add(whole, apart, part.members, plan_for_part(apart, part), follow=False)
    if not _too_many(household, whole.amounts):
        return whole
    members = sorted(index for part in parts for index in part.members)
    blank = Solution([0] * len(household.positions))
    return _add(blank, household, members, exact_plan(household), follow=False)


def _add_pot(whole: Solution, household: Household, part: Part, pot: Pot) -> Solution:
    total = household.budgets[part.budgets[0]]
    if not total and not any(plan_for_part(household, part).amounts):
        return whole
    wanted = sum(1 for each in household.classes if each.target)
    try:
        found = solve_pot(pot.pools, total, household.max_orders, whole=(household.after, wanted))
    except OutOfBoundsError:
        raise BudgetError(part.budgets[0]) from None
    for pool, source, amount in found.trades:
        whole.amounts[pot.position(pool, source)] = amount
    return whole._replace(proved=whole.proved and found.proved, cheapest=found.cheapest)


def _add(
    whole: Solution, household: Household, members: Sequence[int], exact: ExactPlan, *, follow: bool
) -> Solution:
    """Place the exact plan of some positions. The cap on orders is only brought in if it binds."""
    work = MAX_WORK // 20 if follow else MAX_WORK
    amounts, proved = rounded(household, members, exact.amounts), True
    if amounts is None and not _too_many(household, exact.amounts):
        free = household._replace(max_orders=None)
        amounts, proved = best_orders(free, members, exact.amounts, follow=follow, work=work)
        proved &= not follow
    if amounts is None or _too_many(household, list(amounts.values())):
        amounts, proved = best_orders(household, members, exact.amounts, follow=follow, work=work)
        proved &= not follow
    for index, amount in amounts.items():
        whole.amounts[index] = amount
    return whole._replace(
        finished=whole.finished and exact.finished, proved=whole.proved and proved and exact.proved
    )


def _too_many(household: Household, amounts: Sequence[Exact]) -> bool:
    return household.max_orders is not None and sum(map(bool, amounts)) > household.max_orders


def _within_limits(household: Household, gain_of: GainOf) -> Solution:
    """The best of the plans tried: within the cap, nearest the bands, and selling the least."""
    cap = household.max_gain
    tried = list(_tightened(household, gain_of))
    if cap is not None and all(gain > cap for gain, _ in tried):
        # The last resort is the plan that a refusal names, so that its gain works as a cap.
        if any(amount < 0 for amount in household.budgets):
            least = household._replace(max_gain=-FAR // 2, rebalance=False, to_band=False)
            found = _placed(least, exact_plan(least))
        else:
            found = _without_limits(
                household._replace(max_gain=None, rebalance=False, to_band=False)
            )
        if (gain := gain_of(found.amounts)) > cap:
            raise GainCapError(gain)
        return found._replace(proved=False, limited=True)

    def merit(found: Solution) -> tuple[Exact, ...]:
        outside = sum(map(magnitude, household.outside(found.amounts, strict=True)))
        return outside, -sum(min(amount, 0) for amount in found.amounts)

    return min((found for gain, found in tried if cap is None or gain <= cap), key=merit)


def _tightened(household: Household, gain_of: GainOf) -> Iterator[tuple[int, Solution]]:
    """Place the exact plan, and pull in each limit that its rounding breaks, until none does."""
    tight, cap, reachable, last = household, household.max_gain, None, None
    for turn in range(_TIGHTENINGS):
        exact = exact_plan(tight)
        if exact.amounts == last:
            return
        found, last = _placed(tight, exact), exact.amounts
        gain = 0 if cap is None else gain_of(found.amounts)
        yield gain, found
        boost = 2 ** max(turn - 1, 0)
        before = tight
        if tight.max_gain is not None and cap is not None and gain > cap:
            tight = tight._replace(max_gain=tight.max_gain - ceil(gain - cap) * boost)
        if household.to_band:
            reachable = reachable or [not excess for excess in household.outside(exact.amounts)]
            misses = household.outside(found.amounts, strict=True)
            if any(miss and reached for miss, reached in zip(misses, reachable, strict=True)):
                after, classes = household.after(), list(tight.classes)
                for key, each in enumerate(classes):
                    if each.band and misses[key] and reachable[key]:
                        low, high = each.band
                        shift = Fraction(ceil(magnitude(misses[key])) * boost) / after
                        if misses[key] > 0:
                            high = max(high - shift, each.target)
                        else:
                            low = min(low + shift, each.target)
                        classes[key] = each._replace(band=(low, high))
                tight = tight._replace(classes=classes)
        if tight is before:
            return


def _placed(household: Household, exact: ExactPlan) -> Solution:
    blank = Solution([0] * len(household.positions), limited=True)
    return _add(blank, household, range(len(household.positions)), exact, follow=True)
