import random
from fractions import Fraction
from itertools import product

import pytest

from beancount_lazyalloc.solver.broker_terms import Terms
from beancount_lazyalloc.solver.pot.greedy import greedy
from beancount_lazyalloc.solver.pot.orders import Drift, Pool, UnplaceableError, exact_plan, solve
from beancount_lazyalloc.solver.pot.search import search
from beancount_lazyalloc.solver.water_filling import OutOfBoundsError

from .plain import BruteForce, fee_of, sizes_of


def small_portfolio(rng, steps, fee, minimum, direction):
    """Three funds with so little money that every plan can be tried."""
    weights = [rng.randint(1, 9) for _ in range(3)]
    pools = []
    for i, weight in enumerate(weights):
        stepped = steps == "all" or (steps == "mixed" and i > 0)
        step = Fraction(rng.randint(40, 150), 10) if stepped else None
        rules = {
            "step": step,
            "minimum": rng.randint(2, 14) if minimum else 0,
            "flat": rng.randint(1, 3) if fee == "flat" else 0,
            "rate": Fraction(rng.randint(1, 9), 100) if fee == "percent" else 0,
        }
        held = [rng.randint(0, 50 if stepped else 22) for _ in range(rng.choice([1, 1, 1, 2]))]
        buys = direction != "withdraw" and (i == 0 or rng.random() < 0.85)
        sell = () if direction == "contribute" else tuple(Terms(**rules, held=h) for h in held)
        share = Fraction(weight, sum(weights))
        pools.append(Pool(Fraction(sum(held)), share, Terms(**rules) if buys else None, sell))
    worth = int(sum(pool.value for pool in pools))
    low, high = {"contribute": (1, 40), "withdraw": (-worth * 3 // 4, -1)}.get(
        direction, (-worth // 4, 15)
    )
    return pools, rng.randint(min(low, high), high)


def amounts_of(pools, trades):
    return [sum(t.amount for t in trades if t.pool == i) for i in range(len(pools))]


def terms_of(pools, trade):
    return pools[trade.pool].buy if trade.source is None else pools[trade.pool].sell[trade.source]


def spent(pools, trades):
    return sum(t.amount + fee_of(terms_of(pools, t), abs(t.amount)) for t in trades)


def assert_placeable(pools, total, cap, trades):
    assert spent(pools, trades) <= total
    assert cap is None or len(trades) <= cap
    for trade in trades:
        terms, (_, source, amount) = terms_of(pools, trade), trade
        assert (amount > 0) == (source is None)
        assert abs(amount) in sizes_of(terms, amount if amount > 0 else terms.held)


@pytest.mark.parametrize("steps", ["all", "mixed", "none"])
@pytest.mark.parametrize("fee", [None, "flat", "percent"])
@pytest.mark.parametrize("minimum", [False, True])
@pytest.mark.parametrize("cap", [None, 1, 2])
@pytest.mark.parametrize("direction", ["contribute", "withdraw", "rebalance"])
def test_drift_equals_that_of_brute_force(steps, fee, minimum, cap, direction):
    rng = random.Random(f"{steps}{fee}{minimum}{cap}{direction}")
    compared = 0
    while compared < 6:
        pools, total = small_portfolio(rng, steps, fee, minimum, direction)
        if sum(pool.value for pool in pools) + total <= 0:
            continue
        brute = BruteForce(pools, total, cap, exact_plan(pools, total).level)
        if brute.level <= 0:
            continue
        least = brute.least()
        if least is None:
            with pytest.raises(UnplaceableError):
                solve(pools, total, cap)
            continue
        solution = solve(pools, total, cap)
        assert solution.proved
        assert_placeable(pools, total, cap, solution.trades)
        amounts = amounts_of(pools, solution.trades)
        if steps == "all":
            assert brute.drift(amounts) == least
        else:
            # Orders with no step are best before they are rounded to the minor unit.
            nudged = product(*([x] if pools[i].sell and pools[i].sell[0].step else [x - 1, x, x + 1]
                               for i, x in enumerate(amounts)))  # fmt: skip
            assert brute.drift(amounts) >= least >= min(map(brute.drift, nudged))
        compared += 1


def large_portfolio(rng, count, total, **rules):
    weights = [rng.randint(1, 20) for _ in range(count)]
    pools = []
    for weight in weights:
        price, share = rng.randint(1_000, 50_000), Fraction(weight, sum(weights))
        held = price * int(10_000_000 * share * rng.randint(80, 120) / 100 / price)
        step = rules.get("step", 1)
        terms = {**rules, "step": step and Fraction(price) * step}
        buy, sell = (Terms(**terms), ()) if total > 0 else (None, (Terms(**terms, held=held),))
        pools.append(Pool(Fraction(held), share, buy, sell))
    return pools


@pytest.mark.parametrize("total", [500_000, -500_000])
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
def test_a_dozen_funds_are_proved_on_any_terms(rules, cap, total):
    pools = large_portfolio(random.Random(5), 12, total, **rules)
    solution = solve(pools, total, cap)
    assert solution.proved
    assert spent(pools, solution.trades) <= total


@pytest.mark.parametrize("terms", [Terms(step=Fraction(10_000)), Terms(flat=100)])
def test_funds_that_are_all_alike_are_proved(terms):
    pools = [Pool(Fraction(0), Fraction(1, 30), terms, ())] * 30
    solution = solve(pools, 155_001, cap=15)
    assert solution.proved
    assert len(solution.trades) == 15


@pytest.mark.parametrize("effort", [0, 200, 1000])
@pytest.mark.parametrize("total", [500_000, -500_000])
@pytest.mark.parametrize(("rules", "cap"), [({}, None), ({"flat": 495, "minimum": 9000}, 9)])
def test_a_search_cut_short_is_no_worse_than_greedy(effort, total, rules, cap):
    for seed in range(5):
        pools = large_portfolio(random.Random(seed), 40, total, **rules)
        (problem,) = Drift(pools, total, exact_plan(pools, total)).problems(cap)
        found = search(problem, effort)
        assert effort or not found.proved
        assert problem.cost(found.choices) <= problem.cost(greedy(problem))
        assert found == search(problem, effort)


def test_a_small_withdrawal_does_not_sell_a_lopsided_portfolio_down():
    pools = [
        Pool(Fraction(held), Fraction(1, 2), None, (Terms(step=Fraction(1000), held=held),))
        for held in (900_000, 100_000)
    ]
    assert amounts_of(pools, solve(pools, -10_000).trades) == [-10_000, 0]


@pytest.mark.parametrize("total", [250_000, -250_000, -50_000])
def test_as_steps_shrink_the_plan_tends_to_the_exact_one(total):
    pools = []
    for held, share in [(900_000, 55), (400_000, 30), (350_000, 15)]:
        terms = Terms(step=Fraction(3), held=held)
        trade = (terms, ()) if total > 0 else (None, (terms,))
        pools.append(Pool(Fraction(held), Fraction(share, 100), *trade))
    amounts = amounts_of(pools, solve(pools, total).trades)
    exact = exact_plan(pools, total).amounts
    assert all(abs(x - y) <= 6 for x, y in zip(amounts, exact, strict=True))


@pytest.mark.parametrize(
    ("total", "cap", "expected"),
    [(-25, None, [0, -30]), (-75, None, [-30, -50]), (-75, 1, [-80, 0]), (-50, None, [-10, -50])],
)
def test_a_target_of_zero_is_sold_first_where_the_limits_allow(total, cap, expected):
    pools = [
        Pool(Fraction(held), Fraction(share), None, (Terms(Fraction(10), flat=1, held=held),))
        for held, share in [(500, 1), (50, 0)]
    ]
    assert amounts_of(pools, solve(pools, total, cap).trades) == expected


def test_more_than_may_be_traded_is_out_of_bounds():
    pools = [Pool(Fraction(100), Fraction(1), None, (Terms(held=100),))]
    for total in (-101, 1):
        with pytest.raises(OutOfBoundsError):
            solve(pools, total)
