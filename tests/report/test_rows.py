from decimal import Decimal

import pytest

from ..ledgers import amounts, booked, plan, savings, three_funds


def held(*values, band=(), targets=(60, 30, 10)):
    return savings(
        ("Assets:P", 0, *band),
        *(
            (f"Assets:P:{name}", value, f"target-allocation: {target}")
            for name, value, target in zip("ABC", values, targets, strict=True)
        ),
    )


def test_the_shares_now_and_after_and_the_amounts_to_balance():
    made = plan(three_funds(units=(90, 80, 50), prices=("100", "50", "70")), 2500)
    row = made.rows[0]
    shown = [row.value, row.target, row.actual, row.drift, row.amount, row.after]
    assert list(map(str, shown)) == ["9000.00", "55.00", "54.55", "-0.45", "1029.41", "52.79"]
    assert made.to_balance == Decimal("6833.34")
    assert made.to_balance_withdrawal == Decimal("3166.67")


@pytest.mark.parametrize(
    ("values", "band", "outside"),
    [
        ((650, 275, 75), (), [None, None, None]),
        ((651, 275, 74), (), ["over", None, "under"]),
        ((630, 270, 100), ['lazyalloc-band: "2/50"'], ["over", "under", None]),
        ((0, 0, 0), (), [None, None, None]),
    ],
)
def test_the_tighter_of_points_and_percent_is_the_band(values, band, outside):
    assert [row.outside for row in plan(held(*values, band=band)).rows] == outside


def test_a_band_never_holds_back_a_contribution():
    assert amounts(booked(held(600, 300, 100), 10)) == {"A": "6.00", "B": "3.00", "C": "1.00"}


def test_a_class_is_judged_as_one():
    def classed(first, second):
        return savings(
            ("Assets:A", first, "target-allocation: 25", 'lazyalloc-class: "stocks"'),
            ("Assets:B", second, "target-allocation: 25", 'lazyalloc-class: "stocks"'),
            ("Assets:C", 500, "target-allocation: 50"),
        )

    assert plan(classed(490, 10)).outside == []
    made = plan(classed(900, 10))
    assert [(row.name, row.outside) for row in made.outside] == [
        ("stocks", "over"),
        ("Assets:C", "under"),
    ]
    assert all(row.outside_band for row in made.holdings)


def test_an_emptied_portfolio_has_no_shares():
    assert [row.after for row in booked(held(600, 300, 100), -1000).rows] == [0, 0, 0]
