"""Selling less: to the bands, under a cap on gains, and the note on wash sales."""

import pytest

from beancount_lazyalloc.core.errors import FieldError

from ..brokers import SHELTER, broker, fund, household, orders, seeded_brokers
from ..ledgers import booked, noted, plan, two_funds


def drifted(*lines, settings=()):
    return household(
        broker(
            "B",
            fund("A", 7000, 50, None, *lines, cost=50),
            fund("C", 2000, 30),
            fund("D", 1000, 20),
            settings=settings,
        )
    )


def gains(first, second):
    """Half of the first fund is gain, and none of the second."""
    return household(broker("B", fund("A", first, 50, cost=50), fund("C", second, 50, cost=100)))


def test_to_band_sells_the_least_and_levels_the_others():
    assert orders(booked(drifted(), to_band=True)) == {"B:A": -1500, "B:C": 700, "B:D": 800}


def test_the_amount_does_what_it_can_first():
    made = booked(drifted(), 3000, to_band=True)
    assert orders(made) == {"B:C": 1600, "B:D": 1400}
    assert noted(made, "no-sale-needed")
    assert orders(booked(drifted(), 1000, to_band=True))["B:A"] == -950


def test_whole_shares_round_a_sale_up_into_the_band():
    made = booked(drifted(), 50, to_band=True, whole_shares=True)
    assert plan(f"{drifted()}\n{made.entry}").outside == []


@pytest.mark.parametrize(
    ("text", "asked", "words"),
    [
        (drifted('lazyalloc-trade: "buy"'), {}, "lazyalloc-trade"),
        (drifted(), {"max_gain": 100}, "the cap on gains"),
        (
            household(broker("A", fund("X", 7000, 50)), broker("Z", fund("Y", 3000, 50))),
            {},
            "--transfer",
        ),
    ],
)
def test_a_band_that_cannot_be_reached_is_named_with_what_stands_in_the_way(text, asked, words):
    assert noted(plan(text, to_band=True, **asked), "band-not-reached", "USD over", words)


def test_a_cap_limits_a_rebalancing_and_shifts_a_withdrawal():
    made = booked(gains(8000, 2000), rebalance=True, max_gain=1000)
    assert (orders(made), made.gain.total) == ({"B:A": -2000, "B:C": 2000}, 1000)
    assert orders(booked(gains(6000, 4000), -2000, max_gain=400)) == {"B:A": -800, "B:C": -1200}
    assert plan(gains(8000, 2000), rebalance=True, max_gain=0).orders == ()


def test_a_withdrawal_that_cannot_keep_the_cap_is_refused_with_the_least_that_would_do():
    with pytest.raises(FieldError, match=r"least gain .* is 500\.00 USD"):
        plan(gains(6000, 4000), -5000, max_gain=400)
    assert booked(gains(6000, 4000), -5000, max_gain=500).gain.total == 500


def test_losses_count_against_gains_and_a_shelters_gains_not_at_all():
    text = household(
        broker(
            "B", fund("A", 5000, 25, cost=50), fund("L", 3000, 25, cost=150), fund("C", 2000, 50)
        )
    )
    assert (
        sum(o.amount for o in booked(text, rebalance=True, max_gain=0).orders if o.amount > 0)
        > 1000
    )
    assert orders(booked(drifted(settings=[SHELTER]), rebalance=True, max_gain=0))["B:A"] == -2000


def test_a_negative_cap_and_an_unknown_cost_are_refused():
    with pytest.raises(FieldError, match="cannot be negative"):
        plan(two_funds(), -100, max_gain=-1)
    with pytest.raises(FieldError, match="BBB in Assets:Fund:BBB, held without cost"):
        plan(two_funds().replace("{45.00 USD}", "@ 45.00 USD"), -100, max_gain=5)


def test_under_min_tax_the_lots_of_a_class_compete():
    def classed(*more):
        funds = (
            fund("OLD", 5000, 25, "stocks", cost=20),
            fund("NEW", 2000, 25, "stocks", cost=90),
            fund("BND", 3000, 50),
        )
        return household(broker("B", *funds, settings=['lazyalloc-lots: "min-tax"']), *more)

    assert orders(booked(classed(), -1000)) == {"B:NEW": -1000}
    dear = '2022-01-04 * "Buy"\n  Assets:B:OLD 3 OLD {110.00 USD}\n  Assets:B:Cash\n'
    for whole in (False, True):
        made = booked(classed(dear), -1000, whole_shares=whole)
        assert (orders(made), made.gain.total) == ({"B:OLD": -300, "B:NEW": -700}, 40)


@pytest.mark.parametrize("splits", [False, True])
@pytest.mark.parametrize("seed", range(10))
def test_the_cap_holds_as_booked_and_a_plan_to_the_bands_is_not_repeated(seed, splits):
    text = household(*seeded_brokers(seed, splits))
    for whole in (False, True):
        made = plan(text, rebalance=True, max_gain=150, whole_shares=whole)
        assert not made.gain or made.gain.total <= 150
    first = plan(text, to_band=True)
    if not noted(first, "band-not-reached"):
        again = plan(f"{text}\n{first.entry or ''}", to_band=True)
        assert (again.outside, again.orders) == ([], ())


def losing(*more, settings=()):
    return household(
        broker("B", fund("A", 7000, 50, cost=120), fund("C", 3000, 50), settings=settings), *more
    )


def elsewhere(date, name="A"):
    return (
        f'2020-01-01 open Assets:Else\n{date} * "Buy"\n  Assets:Else 2 {name} {{101.00 USD}}\n'
        "  Equity:Opening\n"
    )


@pytest.mark.parametrize(
    ("date", "wash"), [("2024-05-04", True), ("2024-05-03", False), ("2024-07-03", True)]
)
def test_a_loss_within_30_days_of_a_purchase_anywhere_gets_a_note_and_changes_no_plan(date, wash):
    made = booked(losing(elsewhere(date)), -1000)
    assert orders(made) == {"B:A": -1000}
    assert (
        noted(made, "wash-sale", f"A was bought in Assets:Else on {date}", "your country") == wash
    )


def test_a_wash_sale_knows_linked_funds_shelters_and_purchases_after_a_loss():
    link = '2020-01-01 commodity TWIN\n  a__substidenticals: "A, C"\n'
    assert noted(
        booked(losing(link, elsewhere("2024-06-01", "TWIN")), -1000), "wash-sale", "TWIN was bought"
    )
    assert noted(
        booked(losing(link), rebalance=True), "wash-sale", "this plan buys C in Assets:B:C"
    )
    assert not noted(
        booked(losing(elsewhere("2024-06-01"), settings=[SHELTER]), -1000), "wash-sale"
    )
    sale = (
        '2024-05-20 * "Sell"\n  Assets:B:C -1 C {80.00 USD} @ 70.00 USD\n'
        "  Assets:B:Cash 70.00 USD\n  Income:Gains\n"
    )
    assert noted(
        booked(losing(sale), 100),
        "wash-sale",
        "buys C",
        "sold at a loss in Assets:B:C on 2024-05-20",
    )
