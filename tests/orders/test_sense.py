"""Plans that an owner would place where several limits meet."""

from decimal import Decimal

import pytest

from beancount_lazyalloc.core.errors import FieldError

from ..brokers import SHELTER, broker, fund, household, orders
from ..ledgers import booked, noted, plan
from .terms import FEE, WHOLE, paying, shares, two_brokers, two_copies


def test_one_order_cannot_rebalance_so_nothing_is_sold_to_idle_cash():
    text = household(
        broker("A", fund("X", 33_000, 40), fund("Y", 12_000, 30)),
        broker("B", fund("Z", 56_000, 30)),
    )
    made = plan(text, rebalance=True, max_orders=1)
    assert made.orders == ()
    assert noted(made, "no-orders-help", "two orders")


def test_with_two_orders_the_sale_raises_what_the_purchase_takes():
    text = household(
        broker("B", fund("X", 75_000, 50), fund("Y", 12_000, 25), fund("Z", 13_000, 25))
    )
    made = booked(text, rebalance=True, max_orders=2)
    assert (orders(made), made.leftover) == ({"B:X": -17_000, "B:Y": 17_000}, 0)


def test_one_order_in_fractions_invests_all_of_a_contribution():
    text = household(broker("B", fund("X", 5500, 55), fund("Y", 3000, 30), fund("Z", 1500, 15)))
    assert orders(booked(text, 1000, max_orders=1)) == {"B:X": 1000}


def test_one_more_share_each_way_reaches_the_bands():
    funds = shares("X", 85, 40, "74.05"), shares("Y", 34, 40, "76.55"), shares("Z", 5, 20, "398.28")
    made = booked(household(broker("B", *funds, settings=[WHOLE])), to_band=True)
    assert [order.units for order in made.orders] == [-20, 19]
    assert not noted(made, "band-not-reached")


def test_a_cap_of_zero_never_makes_a_rebalancing_worse_than_none():
    funds = (
        shares("X", 54, 70, 240, 150),
        shares("Y", 17, 20, 100, 70),
        shares("Z", 2, 10, 400, 450),
    )
    assert (
        plan(household(broker("B", *funds, settings=[WHOLE])), rebalance=True, max_gain=0).orders
        == ()
    )


def test_a_withdrawal_keeps_the_cap_by_selling_more_of_what_is_at_a_loss():
    funds = shares("X", 60, 70, "76.55", 65), shares("Y", 2, 30, "683.15", 695)
    made = booked(household(broker("B", *funds, settings=[WHOLE])), -1000, max_gain=0)
    assert (orders(made), made.gain.total) == ({"B:Y": Decimal("-1366.30")}, Decimal("-23.70"))
    assert noted(made, "sold-under-its-band", "Assets:B:Y")


def test_the_least_gain_is_that_of_orders_that_can_be_placed():
    funds = shares("X", 10, 50, 300, 200), shares("Y", 10, 50, 70, 10)
    text = household(broker("B", *funds, settings=[WHOLE]))
    with pytest.raises(FieldError, match=r"least gain .* is 160\.00 USD"):
        plan(text, -350, max_gain=100)
    assert [order.units for order in booked(text, -350, max_gain=160).orders] == [-1, -1]


def test_the_fee_for_emptying_a_broker_comes_out_of_the_money_that_moves():
    text = household(
        broker("New", fund("X", 30_000, 100)), broker("Old", fund("Y", 10_000, 0), settings=FEE)
    )
    made = booked(text, rebalance=True, transfer=True)
    assert orders(made) == {"New:X": Decimal("9995.05"), "Old:Y": -10_000}


def test_money_that_one_broker_cannot_use_goes_to_another():
    text = household(
        broker("A", fund("X", 3600, 40), cash=20, settings=[WHOLE]),
        broker("B", fund("Y", 1500, 30), settings=["lazyalloc-min-trade: 1000"]),
        broker("C", fund("Z", 4900, 30)),
    )
    assert orders(booked(text, 500, use_cash=True)) == {"A:X": 500}


def test_one_order_raises_a_withdrawal_beside_an_accounts_own_cash():
    text = household(
        broker("A", fund("X", 10_500, 50), cash=50), broker("B", fund("Y", 10_000, 50))
    )
    assert orders(booked(text, -2000, use_cash=True, max_orders=1)) == {"A:X": -1950}


def test_one_order_passes_over_a_fund_being_left_that_is_too_small():
    text = household(broker("B", fund("OLD", 500, 0, "stocks"), fund("NEW", 30_000, 100, "stocks")))
    assert orders(booked(text, -2000, max_orders=1)) == {"B:NEW": -2000}


def test_under_min_tax_a_shelter_makes_up_for_selling_the_cheapest_lots():
    def made(*settings):
        text = household(
            broker(
                "B",
                fund("STK", 60_000, 30, "stocks", cost=50),
                fund("BND", 20_000, 20, "bonds", cost=105),
                settings=settings,
            ),
            broker(
                "P",
                fund("PS", 80_000, 30, "stocks"),
                fund("PB", 40_000, 20, "bonds"),
                settings=[SHELTER],
            ),
        )
        return booked(text, -10_000, rebalance=True)

    assert made('lazyalloc-lots: "min-tax"').gain.total == -500
    assert made().gain.total == 5000


def test_a_price_that_fits_a_little_better_moves_no_sale_out_of_a_shelter():
    taxed = shares("X", 900, 30, "26.41", 20, "a"), shares("Y", 500, 20, "10.55", 10, "b")
    sheltered = shares("V", 90, 30, "336.30", 200, "a"), shares("W", 300, 20, "74.05", 70, "b")
    text = household(
        broker("B", *taxed, settings=[WHOLE]), broker("P", *sheltered, settings=[WHOLE, SHELTER])
    )
    assert set(orders(booked(text, rebalance=True))) == {"P:V", "P:W"}


@pytest.mark.parametrize("step", [WHOLE, "lazyalloc-step: 0.001"])
@pytest.mark.parametrize("cap", [None, 2])
def test_the_bands_are_reached_in_the_shelter_though_another_sale_would_be_smaller(step, cap):
    made = booked(two_copies(step), to_band=True, max_orders=cap)
    assert set(orders(made)) == {"P:V", "P:W"}
    assert not noted(made, "band-not-reached")


def test_a_contribution_waits_rather_than_buy_what_is_already_over_its_target():
    funds = shares("X", 50, 50, 700), shares("Y", 720, 50, 50)
    assert plan(household(broker("B", *funds, settings=[WHOLE])), 690).orders == ()


def test_a_cap_shortens_a_purchase_that_covers_a_short_position():
    short = '2022-01-04 * "Sell short"\n  Assets:B:X  -10 X {150.00 USD}\n  Assets:B:Cash\n'
    text = household(broker("B", fund("X", 0, 50), fund("Y", 5000, 50)), short)
    for whole in (False, True):
        made = booked(text, 1000, max_gain=200, whole_shares=whole)
        assert (orders(made)["B:X"], made.gain.total) == (400, 200)


def test_a_fee_is_not_paid_to_get_nearer_a_band():
    text = household(
        broker("A", fund("X", 6000, 20), fund("Y", 3000, 10), settings=FEE),
        broker("B", fund("Z", 1000, 70)),
    )
    made = plan(text, to_band=True)
    assert made.orders == ()
    assert noted(made, "band-not-reached", "--transfer")
    assert not noted(made, "band-not-reached", "steps")


@pytest.mark.parametrize(("amount", "cap"), [(10_000, 2), (500, None)])
def test_a_first_investment_is_not_held_back_to_stay_inside_the_bands(amount, cap):
    funds = shares("X", 0, 60, "336.30"), shares("Y", 0, 30, "76.55"), shares("Z", 0, 10, "398.28")
    text = household(broker("B", *funds, settings=[WHOLE, "lazyalloc-cash: Assets:B:Cash"]))
    made = booked(text, amount, to_band=True, max_orders=cap)
    assert made.leftover < amount / 4
    assert noted(made, "band-not-reached")


def test_a_band_that_can_be_reached_is_though_another_cannot():
    funds = shares("X", 151, 40, 300, 200), shares("Y", 300, 40, 70)
    text = household(broker("A", *funds, settings=[WHOLE, *FEE]), broker("B", fund("Z", 3000, 20)))
    made = booked(text, to_band=True)
    assert "Assets:A:X" not in plan(f"{text}\n{made.entry}").outside
    assert plan(f"{text}\n{made.entry}", to_band=True).orders == ()


def test_cash_that_is_not_worth_a_fee_waits_unless_a_minimum_is_set():
    made = plan(paying(cash=14), use_cash=True)
    assert (made.orders, made.leftover) == ((), 14)
    assert noted(made, "nothing-affordable", "54.45 USD to be 10 times its fee", "40.45 USD more")
    assert orders(booked(paying("lazyalloc-min-trade: 5", cash=14), use_cash=True))


def test_a_sale_beside_a_purchase_of_the_same_fund_is_not_read_as_a_split():
    text = household(
        broker("A", fund("X", 1000, 25, cost=80), fund("Y", 1000, 25)),
        broker("B", fund("Z", 1000, 25)),
        "2020-01-01 open Assets:B:X X\n  target-allocation: 25\n"
        '2024-06-03 * "Rebalance"\n  Assets:A:X  -5 X {80.00 USD} @ 100.00 USD\n'
        "  Assets:A:Y  5 Y {100.00 USD}\n  Assets:B:Z  -4 Z {80.00 USD} @ 100.00 USD\n"
        "  Assets:B:X  4 X {100.00 USD}\n  Income:Gains\n",
    ).replace("2024-06-03 price", "2024-06-01 price")
    assert plan(text).total.value == 3000


def test_small_orders_in_fine_steps_balance_at_their_true_prices():
    funds = (
        fund("X", Decimal("215.99"), 50, price=Decimal("213.44")),
        fund("Y", Decimal("210.90"), 50, price=Decimal("76.55")),
    )
    funds = [(name, round(units, 3), *rest) for name, units, *rest in funds]
    text = household(broker("B", *funds, settings=["lazyalloc-step: 0.001"]))
    assert [order.units for order in booked(text, rebalance=True).orders] == [
        Decimal("-0.012"),
        Decimal("0.033"),
    ]


def test_no_fees_are_paid_to_make_a_transfer_smaller():
    made = booked(two_brokers(*FEE), rebalance=True, transfer=True)
    assert orders(made).keys() == {"A:X", "A:E", "B:Z"}


@pytest.mark.parametrize("other", ["E", "F"])
def test_among_equal_members_of_a_class_the_lowest_fee_is_paid(other):
    cheap = 'lazyalloc-fee: "0.1%"', FEE[1]
    text = household(
        broker("A", fund("X", 9000, 50), fund("E", 500, 25, "em"), settings=FEE),
        broker("B", fund(other, 500, 25, "em"), settings=cheap),
    )
    assert orders(booked(text, 2002)) == {f"B:{other}": 2000}


def test_a_fund_with_a_target_of_zero_is_not_left_as_a_crumb():
    text = household(broker("B", fund("X", 5000, 100), fund("Y", 3000, 0), settings=FEE))
    assert orders(booked(text, -2980)) == {"B:Y": -3000}
    assert orders(booked(text, -2000)) == {"B:Y": Decimal("-2004.95")}


def test_a_fraction_of_a_cent_in_a_fund_that_is_left_does_not_bar_its_band():
    funds = (
        shares("X", 70, 60, "336.30"),
        shares("Y", 100, 20, "76.55"),
        shares("Z", 80, 20, "74.05"),
        shares("W", Decimal("133.37"), 0, "61.20", 50),
    )
    text = household(broker("B", *funds, settings=[WHOLE, *FEE]))
    assert not noted(booked(text, to_band=True, max_orders=2), "band-not-reached")


def test_a_crumb_under_the_minimum_is_sold_too():
    funds = fund("X", 5000, 100), fund("Y", 2900, 0)
    text = household(broker("B", *funds, settings=["lazyalloc-min-trade: 1000"]))
    assert orders(booked(text, -2000)) == {"B:Y": -2900}


def test_selling_out_for_the_band_is_proved_best():
    text = household(broker("B", fund("X", 5000, 100), fund("Y", 3000, 0), settings=FEE))
    assert not noted(booked(text, -2980, to_band=True), "not-proved-best")


@pytest.mark.parametrize("name", ["A", "Z"])
def test_min_tax_rebalances_at_the_broker_with_the_least_gain(name):
    def funds(stock, bond, cost):
        return fund(stock, 4000, 25, "stocks", cost=cost), fund(bond, 1000, 25, "bonds")

    lots = ['lazyalloc-lots: "min-tax"']
    text = household(
        broker(name, *funds("X", "B", 70), settings=lots),
        broker("M", *funds("Y", "C", 110), settings=lots),
    )
    assert orders(booked(text, rebalance=True)) == {"M:Y": -3000, "M:C": 3000}


def test_the_proceeds_of_a_fund_that_is_left_are_not_held_back_for_some_bands():
    funds = (
        shares("W", 2100, 0, 10),
        shares("V", 350, 0, 10),
        fund("G", 4400, 5, None, 'lazyalloc-trade: "buy"'),
        shares("B", 400, 25, 16),
        shares("X", 210, 70, 120),
    )
    made = booked(
        household(broker("A", *funds, settings=[WHOLE, *FEE])), to_band=True, max_orders=3
    )
    assert made.leftover < 2000


def test_a_cap_on_gains_is_not_used_up_with_another_order_for_the_same_class():
    text = household(
        broker(
            "A", shares("X", 140, 40, 336, 130, "us"), fund("Z", 30_000, 50), settings=[WHOLE, *FEE]
        ),
        broker("B", shares("Y", 30, 10, 336, 255, "us"), settings=FEE),
    )
    assert orders(booked(text, -3000)).keys() == {"A:X"}
    assert orders(booked(text, -3000, max_gain=900)).keys() == {"B:Y"}


def test_one_band_is_not_held_by_selling_what_is_furthest_under_its_own():
    dear = [WHOLE, *FEE, "lazyalloc-min-trade: 1000"]
    text = household(
        broker("A", fund("W", 22_822, 40), fund("S", 3124, 10), settings=FEE),
        broker(
            "B",
            shares("E", 140, 15, "37.15"),
            shares("D", 40, 25, "209.30"),
            fund("G", 5910, 10, None, 'lazyalloc-trade: "buy"', price=Decimal("118.20")),
            settings=dear,
        ),
    )
    assert orders(booked(text, 900, to_band=True)).keys() == {"A:W", "A:S"}


def retiree():
    lots = [WHOLE, 'lazyalloc-lots: "min-tax"']
    return household(
        broker("A", shares("X", 400, 20, 336, 130, "us"), shares("Y", 600, 15, 76), settings=lots),
        broker("B", shares("V", 100, 15, 336, 290, "us"), fund("Z", 100_000, 50), settings=lots),
    )


def test_one_order_of_a_rebalancing_takes_the_lots_with_the_least_gain():
    assert orders(booked(retiree(), -4000, rebalance=True, max_orders=1)) == {"B:V": -4032}


def test_a_cap_on_orders_that_multiplies_the_gain_of_a_withdrawal_gets_a_warning():
    assert noted(booked(retiree(), -36_000, max_orders=1), "cap-sells-more", "22,248.00 USD")


def test_cash_that_the_cap_on_orders_leaves_idle_does_not_bar_the_bands():
    funds = fund("X", 70_000, 49, "us"), fund("Y", 15_000, 25), fund("Z", 15_000, 25)
    text = household(
        broker("A", *funds, settings=[WHOLE]), broker("B", fund("W", 100, 1, "us"), cash=3000)
    )
    made = booked(text, to_band=True, use_cash=True, max_orders=3)
    assert made.leftover >= 3000 and not noted(made, "band-not-reached")


def test_a_sale_that_its_fee_would_eat_is_left_to_another():
    dear = fund("Y", 5000, 50, None, "lazyalloc-fee: 49.95")
    text = household(broker("B", fund("X", 8000, 50), dear, settings=FEE))
    assert orders(booked(text, -3200)) == {"B:X": Decimal("-3204.95")}


def test_the_fees_come_off_every_purchase_and_not_only_that_of_a_lone_fund():
    funds = fund("X", 4000, 30, "us"), fund("Y", 1000, 20, "us"), fund("Z", 5000, 50)
    made = booked(household(broker("B", *funds, settings=FEE)), 2000)
    assert orders(made) == {"B:X": Decimal("995.05"), "B:Z": Decimal("995.05")}


def test_among_members_with_no_target_the_one_with_the_lowest_fee_is_sold():
    dear = fund("X", 9000, None, "us", "lazyalloc-fee: 49.95")
    funds = dear, fund("Y", 2000, None, "us"), fund("Z", 9000, None, "bonds")
    text = household(broker("B", *funds, settings=FEE[1:]))
    text += '2020-01-01 custom "lazyalloc-class" "us" 50\n'
    text += '2020-01-01 custom "lazyalloc-class" "bonds" 50\n'
    assert orders(booked(text, -500)) == {"B:Y": -500}


@pytest.mark.parametrize(("amount", "cheap"), [(500, "B:X"), (30000, "B:Y"), (-30000, "B:Y")])
def test_members_fees_are_compared_on_an_order_of_the_amounts_size(amount, cheap):
    percent = fund("X", 50000, None, "us", 'lazyalloc-fee: "0.4%"')
    text = household(broker("B", percent, fund("Y", 50000, None, "us"), settings=FEE))
    text += '2020-01-01 custom "lazyalloc-class" "us" 100\n'
    assert list(orders(booked(text, amount))) == [cheap]
