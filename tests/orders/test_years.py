"""One plan after another, each booked before the next, while prices move."""

import datetime
import random
from decimal import Decimal

import pytest

from ..brokers import broker, fund, household
from ..ledgers import noted, plan

TERMS = ["lazyalloc-step: 1", "lazyalloc-fee: 4.95", "lazyalloc-fee-account: Expenses:Fees"]
PRICES = {"VTI": Decimal("336.30"), "VXUS": Decimal("76.55"), "BND": Decimal("74.05")}


def plans(held, amount, count, *settings):
    """A deposit is paid into the cash account, and a withdrawal is taken from it afterwards."""
    rng, prices = random.Random(1), dict(PRICES)
    rows = zip(prices.items(), held, (55, 30, 15), strict=True)
    funds = [
        fund(name, n * price, target, price=price, cost=price * 8 // 10)
        for (name, price), n, target in rows
    ]
    text = household(broker("B", *funds, settings=[*TERMS, *settings]))
    for turn in range(count):
        date = datetime.date(2024, 7, 1) + datetime.timedelta(30 * turn)
        for name in prices:
            prices[name] = round(prices[name] * Decimal(rng.randint(980, 1026)) / 1000, 2)
            text += f"{date} price {name} {prices[name]} USD\n"
        moved = f'{date} * "Bank"\n  Assets:B:Cash  {amount}.00 USD\n  Equity:Opening\n'
        text += moved * (amount > 0)
        made = plan(text, min(amount, 0), use_cash=True, date=date.isoformat())
        yield made
        text += (made.entry or "").replace(" ! ", " * ") + moved * (amount < 0)


def furthest_off(made):
    return max(abs(row.after - row.target) for row in made.holdings)


@pytest.mark.parametrize("minimum", [0, 495])
def test_two_years_of_paydays(minimum):
    made = list(plans((30, 80, 40), 500, 24, f"lazyalloc-min-trade: {minimum}"))
    placed = [order for each in made for order in each.orders]
    assert all(order.amount >= max(10 * order.fee, minimum) for order in placed)
    assert sum(order.amount + order.fee for order in placed) + made[-1].leftover == 24 * 500
    assert max(each.leftover for each in made) < (1000 if minimum else 350)
    assert max(map(furthest_off, made[6:])) < (3 if minimum else 2)
    for each in made:
        traded = sum(order.amount for order in each.orders)
        assert noted(each, "high-fees") == (each.fees * 100 > traded)
    assert not minimum or sum(each.fees for each in made) < 24 * 500 / 100


def test_a_retirees_year_of_withdrawals():
    made = list(plans((900, 2000, 1000), -2500, 12))
    for each in made:
        assert 1 <= len(each.orders) <= 3
        assert all(0 <= each.leftover < order.price for order in each.orders)
        assert all(order.amount < 0 for order in each.orders)
        assert furthest_off(each) < max(abs(row.drift) for row in each.holdings)
        assert not [message for message in each.messages if message.level == "warning"]
    raised = -sum(order.amount + order.fee for each in made for order in each.orders)
    assert raised - made[-1].leftover == 12 * 2500
