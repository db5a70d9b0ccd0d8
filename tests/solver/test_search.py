"""The search for orders, against every plan that there is and on households too large for that."""

import random
from fractions import Fraction

import pytest

from beancount_lazyalloc.solver import solve as solving
from beancount_lazyalloc.solver.broker_terms import Terms
from beancount_lazyalloc.solver.exact_plan import exact_plan
from beancount_lazyalloc.solver.household import (
    AssetClass,
    BudgetError,
    CashLimit,
    GainCapError,
    Household,
    PositionLimits,
    UnplaceableError,
)
from beancount_lazyalloc.solver.solve import solve

from .households import REQUESTS, drift_of, household, with_lots
from .stated import (
    Limits,
    assert_keeps_limits,
    best_plans,
    could_be_struck,
    gain_of,
    half_up,
    inside_bands,
    invested_drift,
    leaves_crumbs,
)

FEES = [{}, {}, {"flat": 495}, {"rate": Fraction(1, 100)}, {"minimum": 15_000}]


def tiny(rng, asked, limit):
    """Three or four funds of a few shares each, in one or two cash accounts."""
    funds, fees = rng.randint(3, 4), rng.choice(FEES)

    def terms(rng):
        return Terms(Fraction(rng.randint(100_000, 250_000), 10), **fees)

    classes, splits = rng.randint(max(funds - 1, 3), funds), rng.choice([0, 0, 0.4])
    made = household(rng, funds, classes, rng.randint(1, 2), asked, splits, 70_000, terms)
    if rng.random() < 0.15:
        left = 1 - made.classes[0].target
        kept = [c._replace(target=c.target / left, band=(0, 1)) for c in made.classes[1:]]
        made = made._replace(
            classes=[made.classes[0]._replace(target=Fraction(0), band=(0, 0)), *kept]
        )
    if "orders" in limit:
        made = made._replace(max_orders=rng.randint(1, 3))
    if "gain" in limit:
        made = with_lots(rng, made, 2, "any")._replace(max_gain=rng.choice([0, 2000, 6000]))
    if "bands" in limit:
        wide = [c._replace(band=(c.target * 7 / 10, c.target * 13 / 10)) for c in made.classes]
        made = made._replace(classes=wide, rebalance=True, to_band=True)
    return made


def compare_with_every_plan(made, slack=1e-6):
    """False if the household tests nothing."""
    try:
        ranked = best_plans(made)
    except BudgetError:
        return False
    if not ranked:
        uncapped = Limits(made._replace(max_gain=None)).plans()
        with pytest.raises(GainCapError if uncapped else UnplaceableError) as refusal:
            solve(made)
        assert refusal.value.proved
        if uncapped:
            assert refusal.value.least == min(half_up(gain_of(made, plan)) for plan in uncapped)
        return True
    found = solve(made)
    assert found.proved
    assert_keeps_limits(made, found.amounts)
    (least, best), drifts = ranked[0], {plan: drift for drift, plan in ranked}
    if leaves_crumbs(made, best) and tuple(found.amounts) != best:
        assert any(x < own < 0 for x, own in zip(found.amounts, best, strict=True))
    elif could_be_struck(made, best):
        assert invested_drift(made, found.amounts) <= invested_drift(made, best) + slack
    else:
        assert drifts[tuple(found.amounts)] <= least + slack
    return True


@pytest.mark.parametrize("limit", ["", "orders", "gain", "bands", "orders gain bands"])
@pytest.mark.parametrize("asked", REQUESTS)
def test_whole_shares_give_the_best_of_every_plan(asked, limit):
    rng = random.Random(f"{asked}{limit}")
    assert sum(compare_with_every_plan(tiny(rng, asked, limit)) for _ in range(10)) >= 6


@pytest.mark.parametrize("limit", ["", "orders", "bands"])
def test_shares_that_cost_small_change_give_the_best_of_every_plan(limit):
    rng = random.Random(limit)
    for _ in range(12):
        asked = rng.choice(["contribute", "withdraw", "top-up"])
        made = household(rng, 3, 3, 1, asked, 0, 600, lambda rng: Terms(rng.randint(60, 99)))
        made = made._replace(max_orders=2 if limit else None)
        to_band = limit == "bands"
        compare_with_every_plan(made._replace(to_band=to_band, rebalance=made.rebalance or to_band))


@pytest.mark.parametrize("kept", [0, 1, 50, 100, 1000])
def test_nearly_everything_can_be_withdrawn(kept):
    terms = [Terms(Fraction(30_000)), Terms(Fraction(2_000_000))]
    made = pot([3_000_000, 1_000_000], [99, 1], terms, kept - 4_000_000)
    assert solve(made) == ([-3_000_000, -1_000_000], True, True, True)


@pytest.mark.parametrize("asked", REQUESTS)
def test_amounts_at_the_limit_are_planned_as_small_ones_are(asked):
    rng, scale = random.Random(asked), 10**11
    for _ in range(4):
        made = household(
            rng, 3, 3, 1, asked, 0, 70_000 * scale, lambda r: Terms(r.randint(9, 25) * 1000 * scale)
        )
        made = made._replace(max_orders=rng.randint(1, 2))
        assert compare_with_every_plan(made, slack=scale * 1e-6)


def mixed(rng, asked):
    """Two funds in whole shares, and one in any amount, with so little money that all is tried."""
    fees = rng.choice([{}, {"flat": 12}, {"rate": Fraction(1, 50)}, {"minimum": 150}])
    steps = iter(rng.sample([None, *(Fraction(rng.randint(1500, 3000), 10) for _ in "ab")], 3))
    made = household(
        rng, 3, 3, rng.randint(1, 2), asked, 0, 600, lambda _: Terms(next(steps), **fees)
    )
    return made._replace(max_orders=rng.choice([None, None, 1, 2]))


@pytest.mark.parametrize("asked", REQUESTS)
def test_fractions_beside_whole_shares_give_the_best_of_every_plan_but_for_rounding(asked):
    rng = random.Random(asked)
    assert sum(compare_with_every_plan(mixed(rng, asked), slack=2) for _ in range(8)) >= 6


@pytest.mark.parametrize("asked", ["contribute", "withdraw", "rebalance", "transfer"])
def test_no_plan_has_less_drift_while_it_leaves_no_more_uninvested(asked):
    rng = random.Random(asked)
    for _ in range(10):
        made = household(rng, 4, 4, 1, asked, 0, 70_000, lambda r: Terms(r.randint(9, 25) * 1000))
        own = solve(made).amounts
        rivals = [plan for plan in Limits(made).plans() if sum(plan) >= sum(own)]
        assert invested_drift(made, own) == min(invested_drift(made, plan) for plan in rivals)


def any_terms(rng):
    return Terms(
        rng.choice([None, None, Fraction(rng.randint(20_000, 500_000), 10), Fraction(337, 10)]),
        rng.choice([0, 0, 10_000]),
        rng.choice([0, 0, 495]),
        rng.choice([0, 0, Fraction(1, 400)]),
    )


@pytest.mark.parametrize("asked", REQUESTS)
def test_every_limit_holds_on_any_mix_of_terms(asked):
    for seed in range(8):
        rng = random.Random(f"{asked}{seed}")
        made = household(rng, 7, 4, 2, asked, rng.choice([0, 0.3]), terms=any_terms)
        made = made._replace(max_orders=rng.choice([None, None, 4]))
        assert_keeps_limits(made, solve(made).amounts)


def pot(held, targets, terms, amount, **request):
    """A fund for each class, with one cash account."""
    rows = list(zip(held, targets, terms, strict=True))
    classes = [AssetClass(Fraction(value), Fraction(t, sum(targets))) for value, t, _ in rows]
    positions = [
        PositionLimits(((key, 1),), 0, own, own._replace(held=value) if value else None)
        for key, (value, _, own) in enumerate(rows)
    ]
    return Household(classes, positions, [CashLimit(0)], [amount], **request)


def large_pot(rng, count, amount, step=1, **rules):
    targets = [rng.randint(1, 20) for _ in range(count)]
    prices = [rng.randint(1_000, 50_000) for _ in targets]
    worth = [
        10_000_000 * target * rng.randint(80, 120) // 100 // sum(targets) for target in targets
    ]
    held = [value // price * price for value, price in zip(worth, prices, strict=True)]
    return pot(held, targets, [Terms(step and Fraction(p) * step, **rules) for p in prices], amount)


@pytest.mark.parametrize("amount", [500_000, -500_000])
@pytest.mark.parametrize("cap", [None, 4])
@pytest.mark.parametrize(
    "rules",
    [
        {},
        {"flat": 495},
        {"minimum": 40_000},
        {"rate": Fraction(1, 1000)},
        {"step": Fraction(1, 1000), "flat": 100},
        {"step": None, "flat": 495, "minimum": 10_000},
        {"step": None, "rate": Fraction(1, 1000)},
    ],
    ids=str,
)
def test_a_dozen_funds_are_proved_on_any_terms(rules, cap, amount):
    made = large_pot(random.Random(5), 12, amount, **rules)._replace(max_orders=cap)
    found = solve(made)
    assert found.proved
    assert_keeps_limits(made, found.amounts)


@pytest.mark.parametrize("terms", [Terms(step=Fraction(10_000)), Terms(flat=100)])
def test_funds_that_are_all_alike_are_proved_and_the_first_by_name_trade(terms):
    found = solve(pot([0] * 30, [1] * 30, [terms] * 30, 155_001, max_orders=15))
    assert found.proved
    assert [bool(amount) for amount in found.amounts] == [True] * 15 + [False] * 15


@pytest.mark.parametrize("work", [0, 3000])
@pytest.mark.parametrize("asked", REQUESTS)
def test_a_search_that_is_cut_short_gives_a_plan_near_the_exact_one(asked, work, monkeypatch):
    monkeypatch.setattr(solving, "MAX_WORK", work)
    made = household(random.Random(asked), 40, 12, 4, asked, terms=any_terms)
    found = solve(made)
    assert_keeps_limits(made, found.amounts)
    assert found == solve(made)
    exact, nothing = (drift_of(made, each) for each in (exact_plan(made).amounts, [0] * 40))
    assert drift_of(made, found.amounts) - exact < abs(nothing - exact) / 5


def test_a_large_household_uses_its_cap_on_gains_and_reaches_its_bands():
    rng = random.Random(3)
    made = with_lots(rng, household(rng, 60, 12, 5, "rebalance", terms=any_terms), 12, "any")
    cap = int(gain_of(made, exact_plan(made).amounts)) // 3
    capped = solve(made._replace(max_gain=cap)).amounts
    assert_keeps_limits(made._replace(max_gain=cap), capped)
    assert drift_of(made, capped) < drift_of(made, [0] * 60) / 3
    assert len(inside_bands(made, solve(made._replace(to_band=True)).amounts)) == 12


def test_a_small_withdrawal_does_not_sell_a_lopsided_portfolio_down():
    made = pot([900_000, 100_000], [1, 1], [Terms(Fraction(1000))] * 2, -10_000)
    assert solve(made).amounts == [-10_000, 0]


@pytest.mark.parametrize("amount", [250_000, -250_000, -50_000])
def test_as_steps_shrink_the_plan_tends_to_the_exact_one(amount):
    made = pot([900_000, 400_000, 350_000], [55, 30, 15], [Terms(Fraction(3))] * 3, amount)
    pairs = zip(solve(made).amounts, exact_plan(made).amounts, strict=True)
    assert all(abs(x - y) <= 6 for x, y in pairs)


@pytest.mark.parametrize(
    ("amount", "cap", "expected"),
    [(-25, None, [0, -30]), (-75, None, [-30, -50]), (-75, 1, [-80, 0]), (-50, None, [-10, -50])],
)
def test_a_target_of_zero_is_sold_first_where_the_limits_allow(amount, cap, expected):
    terms = [Terms(Fraction(1000), flat=100)] * 2
    made = pot([50_000, 5000], [1, 0], terms, amount * 100, max_orders=cap)
    assert solve(made).amounts == [100 * each for each in expected]


@pytest.mark.parametrize(("fee", "expected"), [(500, [30_000, 6000]), (700, [20_000, 18_000])])
def test_the_manuals_example(fee, expected):
    terms = [Terms(Fraction(price), flat=fee) for price in (10_000, 6000)]
    assert solve(pot([100_000, 120_000], [1, 1], terms, 40_000)).amounts == expected


def test_more_than_may_be_traded_is_refused():
    with pytest.raises(BudgetError):
        solve(pot([100], [1], [Terms(flat=1)], -101))
