"""Bands and the cap on gains."""

import random
from fractions import Fraction

import pytest

from beancount_lazyalloc.solver.broker_terms import Terms
from beancount_lazyalloc.solver.exact_plan import exact_plan
from beancount_lazyalloc.solver.household import CashLimit, GainCapError, Tranche
from beancount_lazyalloc.solver.solve import solve

from .households import assert_within_limits, drift_of, household, totals_of, with_lots
from .stated import assert_keeps_limits, gain_of
from .test_household import by_hand


def sold(amounts):
    return -sum(amount for amount in amounts if amount < 0)


def inside(made, amounts, slack=0):
    totals = totals_of(made, amounts)
    pairs = zip(made.classes, totals, strict=True)
    return all(
        c.band[0] * sum(totals) - slack <= t <= c.band[1] * sum(totals) + slack for c, t in pairs
    )


def whole_shares(rng):
    return Terms(Fraction(rng.randint(2_000, 30_000)), flat=rng.choice([0, 495]))


@pytest.mark.parametrize("terms", [None, whole_shares])
@pytest.mark.parametrize("order", ["rising", "any"])
@pytest.mark.parametrize("asked", ["withdraw", "rebalance", "band"])
def test_the_cap_always_holds_and_a_refusal_names_one_that_does(asked, order, terms):
    for seed in range(6):
        rng = random.Random(f"{asked}{order}{seed}")
        request = "rebalance" if asked == "band" else asked
        made = household(rng, 6, 3, rng.randint(1, 2), request, rng.choice([0, 0.4]), terms=terms)
        made = with_lots(rng, made, 3, order)._replace(to_band=asked == "band")
        free = gain_of(made, solve(made).amounts)
        made = made._replace(max_gain=max(int(free * rng.choice([0, 0.3, 0.8])), 0))
        try:
            amounts = solve(made).amounts
        except GainCapError as refusal:
            assert asked == "withdraw"
            assert refusal.least > made.max_gain
            made = made._replace(max_gain=refusal.least)
            amounts = solve(made).amounts
        assert gain_of(made, amounts) < made.max_gain + Fraction(1, 2)
        assert_keeps_limits(made, amounts)


@pytest.mark.parametrize("order", ["rising", "any"])
def test_a_higher_cap_never_gives_more_drift_where_the_plan_is_called_the_best(order):
    compared = 0
    for seed in range(12):
        rng = random.Random(seed)
        made = with_lots(rng, household(rng, 6, 3, 2, "rebalance", 0.3), 3, order)
        plans = [exact_plan(made._replace(max_gain=cap)) for cap in (0, 20_000, 90_000, 10**9)]
        drifts = [drift_of(made, plan.amounts) for plan in plans if plan.proved]
        assert drifts == sorted(drifts, reverse=True)
        assert drift_of(made, plans[-1].amounts) == drift_of(made, exact_plan(made).amounts)
        compared += len(drifts)
    assert compared >= 44


def test_a_cheap_lot_behind_a_dear_one_is_found():
    made = by_hand([1, 1], [({0: 1}, 0, 1000), ({1: 1}, 0, 1000)], [CashLimit(0)], [-800])
    lots = [
        (Tranche(100, Fraction(9, 10), 0), Tranche(900, 0, 0)),
        (Tranche(1000, Fraction(1, 2), 0),),
    ]
    positions = [p._replace(tranches=own) for p, own in zip(made.positions, lots, strict=True)]
    with pytest.raises(GainCapError) as refusal:
        solve(made._replace(positions=positions, max_gain=0))
    assert refusal.value.least == 90


@pytest.mark.parametrize("splits", [0, 0.4])
@pytest.mark.parametrize("asked", ["rebalance", "top-up"])
def test_to_band_sells_no_more_than_a_rebalancing_that_reaches_the_bands(asked, splits):
    reached = 0
    for seed in range(25):
        rng = random.Random(seed)
        made = household(rng, 10, 4, rng.randint(1, 3), asked, splits)
        full, near = exact_plan(made).amounts, exact_plan(made._replace(to_band=True)).amounts
        assert_within_limits(made, near)
        if inside(made, full):
            reached += 1
            assert inside(made, near)
            assert sold(near) <= sold(full)
            assert inside(made, solve(made._replace(to_band=True)).amounts, slack=10)
    assert reached > 15


def test_whole_shares_reach_the_bands_too():
    for seed in range(15):
        made = household(random.Random(seed), 5, 4, 1, "rebalance", terms=whole_shares)
        amounts = solve(made._replace(to_band=True)).amounts
        assert_keeps_limits(made, amounts)
        assert inside(made, amounts, slack=2)
