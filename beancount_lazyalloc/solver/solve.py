"""From a household to the amounts that its brokers accept: the solver's way in for orders.

Where any amount can be traded for free, the plan is the exact one, rounded. Otherwise it is the
solution of the problem in `search/`.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from math import ceil
from typing import NamedTuple

from .broker_terms import SMALL_CHANGE
from .exact_plan import exact_plan, parts_of, separated
from .household import GainCapError, Household, UnplaceableError
from .plain_plan import plain_plan, rounded
from .program.active_set import FAR
from .rounding import nearest
from .search.branch_and_bound import MAX_WORK, search
from .search.costs import Aim
from .search.problem import OrderProblem
from .search.weights import Weights
from .water_filling import Exact

GainOf = Callable[[Sequence[int]], int]
_TIGHTENINGS = 8


class Solution(NamedTuple):
    """What each position trades.

    Attributes:
        finished: The exact plan was found within the bound on its work.
        proved: No other orders are better.
        bands_ruled_out: If the orders miss a band, it is proved that all others do too.
    """

    amounts: list[int]
    finished: bool = True
    proved: bool = True
    bands_ruled_out: bool = True


class _Method(NamedTuple):
    """How a household gets its best orders, and those with the least gain."""

    best: Callable[[Household], Solution]
    least_gain: Callable[[Household], Solution]


def solve(household: Household, gain_of: GainOf | None = None) -> Solution:
    """The best orders. `gain_of` gives the gain of some amounts as they would be booked.

    Raises:
        BudgetError, UnplaceableError, GainCapError: There is no plan, as each explains.
    """
    gain_of = gain_of or (lambda amounts: nearest(household.gain(amounts)))
    if household.is_free():
        if household.max_orders is None:
            return _plain(household, gain_of)
        # Under a cap on gains the exact plan is slow to find, and has more orders as a rule.
        if household.few_enough(exact_plan(household._replace(max_gain=None)).amounts):
            with suppress(GainCapError):
                if household.few_enough((found := _plain(household, gain_of)).amounts):
                    return found
    return _within_cap(household, gain_of, _Method(_best_orders, _least_gain_orders))


def _plain(household: Household, gain_of: GainOf) -> Solution:
    """The exact plan, without the bands and the cap on gains if it keeps them anyway."""
    cap, to_band = household.max_gain, household.to_band
    found = _exact(household.without_limits())
    if (cap is None or gain_of(found.amounts) <= cap) and not (
        to_band and any(household.outside(found.amounts, strict=any(found.amounts)))
    ):
        return found
    return _within_cap(household, gain_of, _Method(_exact, _least_gain_exact))


def _exact(household: Household) -> Solution:
    return Solution(*plain_plan(household))


def _least_gain_exact(household: Household) -> Solution:
    return _exact(household._replace(max_gain=-FAR // 2, to_band=False))


def _within_cap(household: Household, gain_of: GainOf, method: _Method) -> Solution:
    """Keep the cap on gains as they are booked, which rounding can set apart from the estimate."""
    if (cap := household.max_gain) is None:
        return method.best(household)
    tight, proved = cap, True
    try:
        for turn in range(_TIGHTENINGS):
            found = method.best(household._replace(max_gain=tight))
            if (gain := gain_of(found.amounts)) <= cap:
                # What is proved under a tighter cap holds only if rounding made the difference.
                return found._replace(proved=found.proved and cap - tight <= len(found.amounts))
            estimate = ceil(household.gain(found.amounts))
            if estimate > tight + len(found.amounts):
                break
            tight = min(tight, estimate) - ceil(gain - cap) * 2 ** max(turn - 1, 0)
    except UnplaceableError as error:
        proved = error.proved
    # The last resort is the plan that a refusal names, so that its gain works as a cap.
    if any(amount < 0 for amount in household.budgets):
        found = method.least_gain(household)
    else:
        found = method.best(household.without_limits()._replace(rebalance=False))
    if (gain := gain_of(found.amounts)) > cap:
        raise GainCapError(gain, proved=proved and found.proved)
    return found._replace(proved=False, bands_ruled_out=False)


class _Orders:
    """The problem for a household, under any aim. They all share one exact plan."""

    def __init__(self, household: Household) -> None:
        self.household = household = separated(household)
        guide = household._replace(max_gain=None, to_band=household.to_band and household.rebalance)
        self._exact = exact_plan(guide)
        self._parts = [part.members for part in parts_of(guide)]
        self.weights = Weights(household, self._exact.amounts)

    def best(self, aim: Aim, spare: int = 0) -> Solution:
        """Solve it, in parts where no limit and no term of the drift links them."""
        household, parts = self.household, self._parts
        if aim != "targets" or household.max_gain is not None or household.max_orders is not None:
            parts = [sorted(index for part in parts for index in part)]
        amounts, proved = [0] * len(household.positions), True
        for members in parts:
            found = _as_it_is(household, members, self._exact.amounts) if aim == "targets" else None
            if found is None:
                problem = OrderProblem(household, self.weights, members, aim, spare)
                best, is_proved = search(problem, MAX_WORK // min(len(parts), 10))
                if best is None:
                    raise UnplaceableError(proved=is_proved)
                found = {problem.members[key]: best[key] for key in best}
                proved &= is_proved
            for index, amount in found.items():
                amounts[index] = amount
        return Solution(amounts, self._exact.finished, proved)


def _best_orders(household: Household) -> Solution:
    """For the bands: without a sale if that reaches them, else with, else as near as can be."""
    if not household.to_band:
        return _Orders(household).best("targets")
    try:
        return _amount_alone(household)
    except UnplaceableError as error:
        ruled_out = error.proved
    orders = _Orders(household)
    try:
        return orders.best("bands")._replace(bands_ruled_out=ruled_out)
    except UnplaceableError as error:
        ruled_out &= error.proved
    found = _nearest_to_bands(orders)
    # What the cap on orders leaves idle in any case is not held back for the bands.
    spare = sum(household.budgets) - sum(found.amounts) - household.fees(found.amounts)
    if spare and household.max_orders is not None:
        try:
            return orders.best("bands", spare)
        except UnplaceableError as error:
            ruled_out &= error.proved
    return found._replace(proved=found.proved and ruled_out, bands_ruled_out=ruled_out)


def _amount_alone(household: Household) -> Solution:
    """Orders inside the bands that sell only for a withdrawal. A large surplus may then buy."""
    found = _Orders(household._replace(rebalance=False)).best("bands")
    withdrawn = -sum(amount for amount in household.budgets if amount < 0)
    if not withdrawn or 10 * (sum(household.budgets) - sum(found.amounts)) < withdrawn:
        return found
    positions = [
        position.selling_at_most(-amount)
        for position, amount in zip(household.positions, found.amounts, strict=True)
    ]
    with suppress(UnplaceableError):
        return _Orders(household._replace(positions=positions)).best("bands")
    return found


def _nearest_to_bands(orders: _Orders) -> Solution:
    """Orders inside the bands that the exact plan reaches, or near them all if that is nearer."""
    household, inside = orders.household, None
    # Where it reaches them all, those bands have had their turn.
    if not all(map(orders.weights.reaches_band, range(len(household.classes)))):
        with suppress(UnplaceableError):
            inside = orders.best("some bands")
    if inside is None:
        return orders.best("near bands")
    # Holding a band can cost the others much, and rounding can spoil the plans that hold several.
    with suppress(UnplaceableError):
        near = orders.best("near bands")
        missed = [household.all_outside(each.amounts) for each in (inside, near)]
        if 10 * missed[0] > 11 * missed[1] + 10 * SMALL_CHANGE:
            return near._replace(proved=near.proved and inside.proved)
    return inside


def _least_gain_orders(household: Household) -> Solution:
    return _Orders(household._replace(max_gain=None, to_band=False)).best("least gain")


def _as_it_is(
    household: Household, members: Sequence[int], exact: Sequence[Exact]
) -> dict[int, int] | None:
    """The exact plan, if it keeps every limit once it is rounded. No orders can do better."""
    positions = household.positions
    traded = [positions[index].terms(exact[index]) for index in members if exact[index]]
    if any(terms.step or terms.charges for terms in traded):
        return None
    amounts = rounded(household, members, exact)
    for index, amount in amounts.items():
        position = positions[index]
        if amount and not position.terms(amount).takes(abs(amount)):
            return None
        if amount < 0 and household.unwanted(position) and position.terms(-1).leaves_crumb(-amount):
            return None
    cap, gain = household.max_gain, sum(positions[i].gain(x) for i, x in amounts.items())
    fits = household.few_enough(amounts.values()) and (cap is None or gain <= cap)
    return amounts if fits else None
