"""What the owner is told of fees, idle money and costly sales, and in a refusal."""

import pytest

from beancount_lazyalloc.core.errors import FieldError
from beancount_lazyalloc.solver import solve

from ..brokers import SHELTER, broker, fund, household, orders
from ..ledgers import booked, noted, plan
from .terms import FEE, WHOLE, leaving, paying, shares, two_brokers, two_copies


def test_a_warning_says_that_a_cap_on_orders_moves_sales_out_of_a_shelter():
    assert noted(booked(two_copies(), rebalance=True, max_orders=2), "cap-sells-more", "--max-gain")
    assert not noted(booked(two_copies(), rebalance=True, max_orders=4), "cap-sells-more")


def test_a_transfer_includes_the_idle_cash_that_moves_with_it():
    made = booked(leaving(), rebalance=True, transfer=True, use_cash=True)
    assert noted(made, "transfer-needed", "5,200.00 USD from Assets:Old:Cash to Assets:New:Cash")
    assert not noted(made, "cash-short")


def test_cash_in_an_account_that_may_buy_nothing_is_named():
    text = leaving('lazyalloc-trade: "sell"')
    assert noted(plan(text, use_cash=True), "cash-left-out", "400.00 USD in Assets:Old:Cash")
    with pytest.raises(FieldError, match="money in Assets:Old:Cash cannot be invested"):
        plan(text, -100, into="Assets:Old", use_cash=True)


def test_a_move_that_the_cap_on_orders_leaves_half_done_gets_a_warning():
    made = booked(leaving(), into=["Assets:Old=-5000", "Assets:New=5000"], max_orders=1)
    assert noted(made, "cap-leaves-money", "5,000.00 USD is left over")


def test_high_fees_get_a_warning_with_what_prevents_them():
    made = booked(paying(), 500)
    assert noted(made, "high-fees", "9.90 USD are 2.02%", "save 4.95", "lazyalloc-min-trade: 495")
    assert not noted(booked(paying("lazyalloc-min-trade: 495"), 500), "high-fees")
    assert not noted(booked(paying(), 5000), "high-fees")


def test_a_note_says_how_much_more_the_fund_furthest_under_its_target_costs():
    funds = shares("X", 5, 60, 700), shares("Y", 80, 40, 50)
    made = plan(household(broker("B", *funds, settings=[WHOLE])), 500)
    assert noted(made, "fund-too-dear", "Assets:B:X", "200.00 USD more", "--use-cash")
    assert noted(made, "leftover-kept", "too far over its target")


def test_a_note_says_that_the_cap_on_orders_leaves_money_idle():
    funds = shares("X", 5, 60, 700), shares("Y", 55, 40, 50)
    made = booked(household(broker("B", *funds, settings=[WHOLE])), 1000, max_orders=1)
    assert noted(made, "leftover-kept", "300.00 USD", "cap on orders")


def test_a_note_says_that_a_loss_is_taken_to_offset_a_gain():
    funds = fund("X", 7000, 40, cost=50), fund("L", 2000, 25, cost=200), fund("Y", 1000, 35)
    made = booked(household(broker("B", *funds)), rebalance=True, max_gain=0)
    assert noted(made, "sold-under-its-band", "Assets:B:L, for a loss that offsets")


def test_a_rebalancing_that_costs_and_hardly_helps_gets_a_warning():
    def made(first):
        funds = fund("X", first, 50, cost=50), fund("Y", 100_000 - first, 50)
        return booked(household(broker("B", *funds)), rebalance=True)

    assert noted(made(50_100), "rebalancing-does-little", "gain of 50.00", "leaves 100.00 USD")
    assert not noted(made(55_000), "rebalancing-does-little")


def test_a_search_that_is_cut_short_only_says_that_it_found_none(monkeypatch):
    funds = [shares(f"F{n}", 9 + n, 10, 101 + 37 * n, 50 + 30 * n) for n in range(10)]
    text = household(broker("B", *funds, settings=[WHOLE]))
    with pytest.raises(FieldError, match="least gain"):
        plan(text, -5000, max_gain=0)
    monkeypatch.setattr(solve, "MAX_WORK", 0)
    with pytest.raises(FieldError, match="none found"):
        plan(text, -5000, max_gain=0)


def test_a_class_that_is_sold_and_bought_back_for_a_smaller_transfer_gets_a_warning():
    made = booked(two_brokers(), rebalance=True, transfer=True)
    assert noted(made, "sold-and-bought-back", "Assets:A:E and Assets:B:F", "1,000.00 USD less")


def test_a_rebalancing_that_only_sells_gets_a_warning():
    text = household(broker("B", fund("X", 5000, 100), fund("Y", 3000, 0)))
    assert noted(booked(text, rebalance=True, max_orders=1), "cap-leaves-money")


def test_a_dear_order_among_cheap_ones_gets_a_warning():
    text = household(broker("B", fund("X", 100, 50), fund("Y", 5000, 50), settings=FEE))
    made = booked(text, 5150)
    assert noted(made, "dear-order", "4.95 USD to buy 120.05 USD in Assets:B:Y")
    assert not noted(made, "high-fees")


def with_two_shelters(ira_bonds, taxed_stocks):
    def funds(x, y, z):
        return fund(*x, "us"), fund(*y, "bonds"), fund(*z, "intl")

    return household(
        broker("Ira", *funds(("A", 0, 1), ("B", ira_bonds, 1), ("C", 0, 1)), settings=[SHELTER]),
        broker("Plan", fund("D", 2500, 1, "us"), fund("E", 0, 1, "bonds"), settings=[SHELTER]),
        broker("Tax", *funds(("F", taxed_stocks, 48), ("G", 1000, 23), ("H", 1000, 24))),
    )


def test_a_gain_for_the_bands_gets_a_warning_if_shelters_could_reach_them():
    text = with_two_shelters(1500, 4000)
    assert noted(booked(text, to_band=True), "shelters-would-do", "--max-gain to 0")
    capped = booked(text, to_band=True, max_gain=0)
    assert not noted(capped, "band-not-reached") and not noted(capped, "shelters-would-do")


def test_the_most_that_a_refusal_offers_can_be_withdrawn():
    with pytest.raises(FieldError, match=r"9,990\.10 USD is available after fees"):
        plan(paying(), -20_000)
    assert booked(paying(), "-9990.10").leftover == 0


def test_money_that_is_left_for_want_of_another_order_names_the_cap():
    funds = shares("X", 70, 60, 340), shares("Y", 80, 20, 75), shares("Z", 80, 20, 75)
    made = booked(household(broker("B", *funds, settings=[WHOLE])), 4000, max_orders=1)
    assert made.leftover > 200 and noted(made, "leftover-kept", "the cap on orders")


def test_a_withdrawal_that_sells_far_more_to_reach_a_loss_gets_a_warning():
    text = household(broker("B", fund("X", 5000, 100), fund("Y", 3000, 0), settings=[WHOLE]))
    text += '2022-01-03 * "Buy"\n  Assets:B:Y 20 Y {160.00 USD}\n  Equity:Opening\n'
    text += 'option "booking_method" "FIFO"\n'
    assert noted(booked(text, -1000, max_gain=0), "raises-much-more", "Assets:B:Y", "cap on gains")
    assert not noted(booked(text, -1000), "raises-much-more")


def test_what_one_order_would_save_goes_by_the_lowest_fee():
    dear = "lazyalloc-fee: 20", FEE[1]
    text = household(
        broker("A", fund("X", 5000, 50), settings=FEE),
        broker("B", fund("Y", 5400, 50), settings=dear),
    )
    assert noted(booked(text, -1000), "high-fees", "save up to 20.00 USD", "2,000.00 USD or more")


def test_a_withdrawal_is_advised_no_minimum_and_one_that_is_set_is_named():
    assert noted(booked(paying(), -150), "high-fees", "495.00 USD or more", "more at a time")
    assert not noted(booked(paying(), -150), "high-fees", "lazyalloc-min-trade")
    made = booked(paying("lazyalloc-min-trade: 495"), -150)
    assert noted(made, "raises-much-more", "340.05 USD", "lazyalloc-min-trade")


def test_shelters_are_not_said_to_spare_the_gain_of_a_withdrawal():
    text = household(
        broker("Ira", fund("A", 100, 1, "us"), settings=[SHELTER]),
        broker("Tax", fund("F", 6000, 59, "us"), fund("G", 4000, 40)),
    )
    assert not noted(booked(text, -1000, to_band=True), "shelters-would-do")


def test_a_refusal_does_not_offer_what_is_under_the_minimum():
    funds = fund("X", 5000, 90), fund("Y", 300, 10)
    text = household(broker("B", *funds, settings=[*FEE, "lazyalloc-min-trade: 500"]))
    with pytest.raises(FieldError, match=r"4,995\.05 USD is available after fees, since lazyalloc"):
        plan(text, -9000)


def test_a_rebalancing_is_compared_with_orders_that_can_be_placed():
    funds = shares("X", 2, 30, 30), shares("Y", 10, 70, 340), shares("Z", 2, 0, 30)
    made = booked(household(broker("B", *funds, settings=[WHOLE])), 5000, rebalance=True)
    assert not noted(made, "rebalancing-does-little")


def test_a_transfer_of_idle_cash_waits_for_no_sale():
    text = household(
        broker("A", fund("X", 10_000, 50)), broker("B", fund("Y", 10_400, 50), cash=400)
    )
    made = booked(text, rebalance=True, transfer=True, use_cash=True)
    assert noted(made, "transfer-needed", "Before you order, move 400.00 USD")


def test_shelters_that_would_spare_part_of_the_gain_give_a_cap_that_works():
    text = with_two_shelters(600, 4900)
    assert noted(booked(text, to_band=True), "shelters-would-do", "250.00 USD", "--max-gain to 81")
    assert not noted(booked(text, to_band=True, max_gain=81), "band-not-reached")


def test_the_cap_on_orders_is_not_blamed_for_what_a_whole_share_sells():
    funds = shares("X", 14, 50, 400, 100), shares("Y", 220, 25, 10), shares("Z", 220, 25, 10)
    made = booked(household(broker("B", *funds, settings=[WHOLE])), to_band=True, max_orders=2)
    assert orders(made)["B:X"] == -400 and not noted(made, "cap-sells-more")


def test_a_dear_sale_among_cheap_ones_gets_a_warning():
    text = household(broker("B", fund("X", 8000, 50), fund("Y", 5000, 50), settings=FEE))
    assert noted(booked(text, -3200), "dear-order", "4.95 USD to sell", "--max-orders to 1")


def test_a_dear_share_that_raises_half_as_much_again_gets_a_warning():
    text = household(broker("B", shares("X", 20, 100, 350), settings=[WHOLE]))
    assert noted(booked(text, -400), "raises-much-more", "300.00 USD", "whole steps")
    assert not noted(booked(text, -800), "raises-much-more")


def test_a_refusal_says_that_each_named_account_takes_an_order():
    with pytest.raises(FieldError, match="from 2 accounts takes 2 orders"):
        plan(leaving(), into=["Assets:Old=-20", "Assets:New=-10"], max_orders=1)


def test_a_loss_that_is_taken_at_the_cost_of_a_band_gets_a_warning():
    funds = fund("W", 3500, 0, cost=50), fund("B", 1000, 25, cost=130), fund("X", 4000, 75)
    made = booked(household(broker("A", *funds)), rebalance=True, max_gain=0)
    assert noted(made, "sold-under-its-band", "Assets:A:B, for a loss")


def test_a_sale_for_the_cap_that_stays_inside_its_band_gets_a_hint():
    funds = fund("W", 5900, 55, cost=50), fund("Y", 3000, 30, cost=99), fund("Z", 1100, 15)
    made = booked(household(broker("A", *funds)), rebalance=True, max_gain=100)
    assert noted(made, "sold-for-the-cap", "Assets:A:Y, as other sales would realise more")


def test_a_minimum_that_is_set_and_too_low_is_to_be_replaced():
    assert noted(booked(paying(), 500), "high-fees", "Add this under the open of Assets:B:")
    made = booked(paying("lazyalloc-min-trade: 50"), 500)
    assert noted(made, "high-fees", "in place of the minimum", "lazyalloc-min-trade: 495")


def test_a_contribution_says_which_shelter_it_passes_over():
    pension = broker("P", fund("Y", 2000, 50), settings=[SHELTER])
    text = household(broker("A", fund("X", 8000, 50)), pension)
    assert noted(booked(text, 500), "shelter-gets-nothing", "Assets:P:Y")
    assert not noted(booked(text, into=["Assets:A=500", "Assets:P=5"]), "shelter-gets-nothing")
