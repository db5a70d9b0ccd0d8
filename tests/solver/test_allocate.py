import random
from decimal import Decimal
from fractions import Fraction

import pytest

from beancount_lazyalloc import allocate
from beancount_lazyalloc.solver.rounding import apportion
from beancount_lazyalloc.solver.water_filling import level_out

from .plain import plain_allocate


@pytest.mark.parametrize(
    ("values", "targets", "contribution", "expected"),
    [
        ([100, 200], [50, 50], 100, "100 0"),
        ([100, 200], [50, 50], 110, "105 5"),
        ([100, 200], [50, 50], 50, "50 0"),
        ([100, 100], [75, 25], 200, "200 0"),
        ([100, 100], [75, 25], 300, "275 25"),
        ([9000, 4000, 3500], [55, 30, 15], 2500, "1029.41 1470.59 0"),
        ([9000, 4000, 3500], [55, 30, 15], -2500, "-1142.86 0 -1357.14"),
        ([0, 0, 0], [1, 1, 1], 100, "33.34 33.33 33.33"),
        ([100, 100, 100], [1, 1, 1], -100, "-33.34 -33.33 -33.33"),
        ([100, 300, 50, 500], [50, 50, 0, 0], -200, "0 0 0 -200"),
        ([100, 300, 50, 500], [50, 50, 0, 0], -500, "0 0 -25 -475"),
        ([100, 300], [50, 50], -400, "-100 -300"),
        ([100, 300], [50, 50], 0, "0 0"),
        ([-50, 300], [60, 40], 100, "100 0"),
        ([-500, 300], [60, 40], 100, "100 0"),
        ([-50, 300], [60, 40], -250, "0 -250"),
    ],
)
def test_worked_values(values, targets, contribution, expected):
    cents = [100 * part for part in allocate(values, targets, contribution)]
    assert apportion(cents, 100 * contribution) == [100 * Decimal(n) for n in expected.split()]


def random_case(rng):
    count = rng.randint(1, 8)
    kinds = [int, lambda n: Decimal(n) / 100, lambda n: Fraction(n, rng.randint(1, 9))]
    values = [
        rng.choice(kinds)(rng.choice([0, 700, rng.randint(-300, 5000)])) for _ in range(count)
    ]
    targets = [rng.choice(kinds)(rng.choice([0, 5, rng.randint(1, 60)])) for _ in range(count)]
    targets[rng.randrange(count)] = rng.randint(1, 9)
    held = max(sum(map(Fraction, values)), 0)
    return values, targets, rng.choice([rng.randint(0, 9000), -held * rng.randint(0, 8) / 8 or 0])


@pytest.mark.parametrize("seed", range(10))
def test_properties(seed):
    rng = random.Random(seed)
    for _ in range(200):
        values, targets, contribution = random_case(rng)
        given = (list(values), list(targets))
        parts = allocate(values, targets, contribution)

        assert (values, targets) == given
        assert all(type(part) is Fraction for part in parts)
        assert sum(parts) == contribution
        for value, part in zip(values, parts, strict=True):
            assert part >= 0 if contribution >= 0 else -max(Fraction(value), 0) <= part <= 0
        assert parts == plain_allocate(values, targets, contribution)

        order = rng.sample(range(len(values)), len(values))
        shuffled = allocate([values[i] for i in order], [targets[i] for i in order], contribution)
        assert shuffled == [parts[i] for i in order]


def test_within_any_bounds_no_move_between_two_holdings_helps():
    rng = random.Random(1)
    for _ in range(1000):
        count = rng.randint(1, 6)
        values = [Fraction(rng.randint(-50, 500), 3) for _ in range(count)]
        weights = [Fraction(rng.randint(1, 9), 7) for _ in range(count)]
        lows = [rng.choice([0, -rng.randint(0, 90)]) for _ in range(count)]
        highs = [rng.choice([None, 0, rng.randint(0, 90)]) for _ in range(count)]
        most = 300 if None in highs else sum(highs)
        total = rng.choice([sum(lows), most, rng.randint(sum(lows), most)])
        amounts, level = level_out(values, weights, lows, highs, total)

        assert sum(amounts) == total
        for value, weight, low, high, x in zip(values, weights, lows, highs, amounts, strict=True):
            assert x >= low and (high is None or x <= high)
            assert x == low or (value + x) / weight <= level
            assert x == high or (value + x) / weight >= level


@pytest.mark.parametrize(
    ("values", "targets", "contribution", "message"),
    [
        ([100, 300], [1, 1], -401, "Only 400 is available"),
        ([1], [1, 1], 1, "1 values and 2 targets"),
        ([], [], 1, "at least one"),
        ([1], [0], 1, "at least one"),
        ([1, 1], [2, -1], 1, "0 or more"),
        ([1.5], [1], 1, "float"),
        (["1"], [1], 1, "str"),
        ([1], [1], None, "NoneType"),
        ([1], [True], 1, "bool"),
        (None, [1], 1, "sequences"),
        ([Decimal("NaN")], [1], 1, "finite"),
        ([1], [1], Decimal("-Infinity"), "finite"),
        ([1], [1], 10**15, "out of range"),
        ([1], [1], Decimal("1E+999999999"), "out of range"),
        ([1], [Decimal("1E-999999999")], 1, "out of range"),
        ([1] * 10_001, [1] * 10_001, 1, "limit is 10,000"),
    ],
)
def test_bad_input_is_a_value_error(values, targets, contribution, message):
    with pytest.raises(ValueError, match=message):
        allocate(values, targets, contribution)
