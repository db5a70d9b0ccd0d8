import random
from fractions import Fraction

import pytest

from beancount_lazyalloc.solver import quadratic_model
from beancount_lazyalloc.solver.broker_terms import Terms
from beancount_lazyalloc.solver.exact_plan import as_pot, exact_plan, parts_of, separated
from beancount_lazyalloc.solver.household import (
    AssetClass,
    CashLimit,
    Household,
    PositionLimits,
)
from beancount_lazyalloc.solver.solve import solve
from beancount_lazyalloc.solver.to_balance import to_balance

from .households import (
    REQUESTS,
    assert_optimal,
    assert_within_limits,
    household,
    totals_of,
)


def by_hand(targets, funds, accounts, budgets, **request):
    """Each fund is its parts by class, its cash account and its value."""
    values = [
        sum(parts.get(key, 0) * held for parts, _, held in funds) for key in range(len(targets))
    ]
    classes = [
        AssetClass(Fraction(v), Fraction(t, sum(targets)))
        for v, t in zip(values, targets, strict=True)
    ]
    positions = [
        PositionLimits(tuple(parts.items()), account, Terms(), Terms(held=held) if held else None)
        for parts, account, held in funds
    ]
    return Household(classes, positions, accounts, budgets, **request)


def blend(first):
    return {0: Fraction(first, 100), 1: Fraction(100 - first, 100)}


def test_a_shared_class_carries_a_change_from_one_account_to_the_other():
    funds = [({0: 1}, 0, 50), ({1: 1}, 0, 10), ({1: 1}, 1, 20), ({2: 1}, 1, 20)]
    made = by_hand([40, 30, 30], funds, [CashLimit(0)] * 2, [0], rebalance=True)
    assert exact_plan(made).amounts == [-10, 10, -10, 10]


def test_an_amount_for_each_account():
    funds = [({0: 1}, 0, 3000), ({1: 1}, 0, 2000), ({0: 1}, 1, 1500), ({2: 1}, 1, 3000)]
    made = by_hand([50, 20, 30], funds, [CashLimit(0), CashLimit(1)], [1000, 1500])
    assert exact_plan(made).amounts == [600, 400, 900, 600]


def test_split_funds_are_levelled_in_fractions():
    made = by_hand(
        [70, 30], [(blend(90), 0, 5000), ({1: 1}, 0, 5000)], [CashLimit(0)], [0], rebalance=True
    )
    assert exact_plan(made).amounts == [Fraction(25000, 9), Fraction(-25000, 9)]
    made = by_hand([1, 2], [(blend(90), 0, 0), (blend(10), 0, 0)], [CashLimit(0)], [3000])
    assert exact_plan(made).amounts == [875, 2125]


@pytest.mark.parametrize(
    ("sheltered", "expected"), [(True, [0, 0, -100, 100]), (False, [-100, 100, 0, 0])]
)
def test_a_tie_goes_to_the_shelter_and_else_to_the_first_name(sheltered, expected):
    funds = [({0: 1}, 0, 500), ({1: 1}, 0, 100), ({0: 1}, 1, 200), ({1: 1}, 1, 200)]
    accounts = [CashLimit(0), CashLimit(1, sheltered=sheltered)]
    assert (
        exact_plan(by_hand([60, 40], funds, accounts, [0, 0], rebalance=True)).amounts == expected
    )


def test_moving_no_money_comes_before_selling_less():
    funds = [({0: 1}, 0, 50), ({1: 1}, 0, 10), ({1: 1}, 1, 20), ({2: 1}, 1, 20)]
    made = by_hand([40, 30, 30], funds, [CashLimit(0)] * 2, [0], rebalance=True, transfer=True)
    assert exact_plan(made).amounts == [-10, 10, -10, 10]


def test_a_fund_with_a_target_of_zero_is_sold_first_and_never_bought():
    funds = [({0: 1}, 0, 900), ({1: 1}, 0, 100), ({2: 1}, 1, 50), ({0: 1}, 1, 0)]
    accounts = [CashLimit(0), CashLimit(1)]
    assert exact_plan(by_hand([1, 1, 0], funds, accounts, [-10, -20])).amounts == [-10, 0, -20, 0]
    made = by_hand([1, 1, 0], funds, accounts, [0, 0], rebalance=True)
    assert exact_plan(made).amounts == [-425, 425, -50, 50]


@pytest.mark.parametrize("splits", [0, 0.4])
@pytest.mark.parametrize("asked", REQUESTS)
def test_the_exact_plan_is_optimal_and_its_rounding_keeps_each_net(asked, splits):
    for seed in range(30):
        rng = random.Random(f"{asked}{splits}{seed}")
        classes, accounts = rng.randint(2, 6), rng.randint(1, 4)
        made = household(rng, rng.randint(6, 16), classes, accounts, asked, splits)
        exact, found = exact_plan(made).amounts, solve(made)
        assert_optimal(made, exact)
        assert_within_limits(made, found.amounts)
        assert found.proved
        assert all(abs(x - y) < 1 for x, y in zip(exact, found.amounts, strict=True))


@pytest.mark.parametrize("asked", ["contribute", "withdraw", "rebalance"])
def test_the_general_solver_gives_the_one_pass_plan(asked):
    for seed in range(30):
        rng = random.Random(seed)
        made = household(rng, 9, 5, 1, asked)
        ranks = rng.sample(range(9), 9)
        made = made._replace(
            positions=[
                p._replace(buy_rank=r, sell_rank=r)
                for p, r in zip(made.positions, ranks, strict=True)
            ]
        )
        [part] = parts_of(made)
        general = quadratic_model.Model(made, part.members)
        found = general.solve(general.curves, {}).amounts
        assert {i: x for i, x in found.items() if x} == as_pot(made, part).level(made.budgets[0])


@pytest.mark.parametrize("splits", [0, 0.4])
def test_a_second_rebalancing_trades_nothing(splits):
    for seed in range(40):
        made = household(random.Random(seed), 12, 5, 3, "rebalance", splits)
        amounts = solve(made).amounts
        classes = [
            c._replace(value=v) for c, v in zip(made.classes, totals_of(made, amounts), strict=True)
        ]
        positions = [
            p._replace(sell=Terms(held=p.sell.held + x) if p.sell.held + x else None)
            for p, x in zip(made.positions, amounts, strict=True)
        ]
        assert any(amounts)
        assert not any(solve(made._replace(classes=classes, positions=positions)).amounts)


@pytest.mark.parametrize("splits", [0, 0.3])
def test_two_hundred_funds_in_twelve_accounts_get_their_best_plan(splits):
    made = household(random.Random(1), 200, 40, 12, "top-up", splits)
    plan = exact_plan(made)
    assert plan.finished
    assert_optimal(made, plan.amounts)


def test_accounts_that_share_no_class_and_no_money_are_pots_of_their_own():
    funds = [({key: 1}, key // 2, 100 * (key + 1)) for key in range(4)]
    made = separated(by_hand([1] * 4, funds, [CashLimit(0)] * 2, [0], rebalance=True))
    assert [bool(as_pot(made, part)) for part in parts_of(made)] == [True, True]
    assert exact_plan(made).amounts == [50, -50, 50, -50]


def test_a_solver_that_is_cut_short_keeps_every_limit(monkeypatch):
    monkeypatch.setattr(quadratic_model, "MAX_WORK", 1500)
    for asked in REQUESTS[2:]:
        made = household(random.Random(asked), 60, 15, 6, asked)
        found = solve(made)
        assert not found.finished
        assert_within_limits(made, found.amounts)


def test_an_account_without_steps_or_fees_invests_all_its_money():
    funds = [({0: 1}, 0, 300_000), ({1: 1}, 0, 200_000), ({0: 1}, 1, 150_000), ({2: 1}, 1, 300_000)]
    made = by_hand([50, 20, 30], funds, [CashLimit(0), CashLimit(1)], [100_000, 150_000])
    whole = [p._replace(buy=Terms(Fraction(7_013), flat=100)) for p in made.positions[:2]]
    found = solve(made._replace(positions=[*whole, *made.positions[2:]]))
    assert found.proved
    assert sum(found.amounts[2:]) == 150_000


@pytest.mark.parametrize("splits", [0, 0.4])
@pytest.mark.parametrize("sign", [1, -1])
def test_the_amount_to_balance_is_the_least_whose_plan_reaches_the_targets(sign, splits):
    reached = 0
    for seed in range(30):
        made = household(random.Random(seed), 8, 3, 1, "contribute", splits)
        if amount := to_balance(made, sign).amount:
            reached += 1
            for size, level in ((amount, True), (amount - 500, False)):
                asked = made._replace(budgets=[sign * size])
                assert (asked.off_target(exact_plan(asked).amounts) < 1) == level
    assert reached > 15
