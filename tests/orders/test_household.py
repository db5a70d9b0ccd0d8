import random
from dataclasses import replace
from decimal import Decimal

import pytest

from beancount_lazyalloc.core.errors import FieldError, LazyAllocError

from ..ledgers import ROOT, booked, noted, plan, plans, postings, savings

HOUSEHOLD = (ROOT / "docs/household.beancount").read_text("utf-8")
SEEDS = range(25)


def parts(made):
    return {row.name.removeprefix("Assets:"): row.amount for row in made.holdings if row.amount}


def member(account, held, target, name):
    stated = [] if target is None else [f"target-allocation: {target}"]
    return (f"Assets:{account}", held, f'lazyalloc-class: "{name}"', *stated)


CLASSES = savings(
    member("Ira:Bonds", 500, 40, "bonds"),
    member("Ira:Stocks", 500, 10, "stocks"),
    member("Taxable:Bonds", 2500, None, "bonds"),
    member("Taxable:Stocks", 5500, 50, "stocks"),
)
TWO = savings(
    ("Assets:Kids", 0, 'lazyalloc-portfolio: "kids"'),
    ("Assets:Kids:A", 100, "target-allocation: 50"),
    ("Assets:Kids:B", 200, "target-allocation: 50"),
    ("Assets:Pension", 0, 'lazyalloc-portfolio: "pension"'),
    ("Assets:Pension:A", 900, "target-allocation: 70"),
    ("Assets:Pension:B", 100, "target-allocation: 30"),
)


def test_a_purchase_goes_to_the_member_with_the_largest_target():
    assert parts(booked(CLASSES, 2000)) == {"Ira:Bonds": 1400, "Taxable:Stocks": 600}


def test_a_sale_draws_first_on_the_member_furthest_over_its_own_target():
    assert parts(booked(CLASSES, -5000)) == {"Taxable:Bonds": -1400, "Taxable:Stocks": -3600}
    assert parts(booked(CLASSES, -8500))["Ira:Bonds"] == -300


def test_into_judges_the_whole_and_trades_in_one_account():
    assert parts(booked(CLASSES, 2000, into="Assets:Ira")) == {"Ira:Bonds": 1400, "Ira:Stocks": 600}


def test_into_invests_everything_though_its_funds_are_overweight():
    assert parts(booked(CLASSES, 100, into="Assets:Taxable:Stocks")) == {"Taxable:Stocks": 100}


def test_into_works_with_whole_shares_fees_and_its_own_cash_account():
    made = booked(HOUSEHOLD, 30000, into="Assets:Taxable", date="2026-01-05")
    assert [(order.commodity, order.units % 1) for order in made.orders] == [
        ("VTI", 0),
        ("VXUS", 0),
    ]
    assert made.fees == Decimal("9.90")
    assert made.leftover < Decimal("336.30")
    assert postings(made)[-1].startswith("Assets:Taxable:Cash")


def test_into_limits_a_withdrawal():
    with pytest.raises(
        LazyAllocError, match=r"1,000\.00 USD is available, since only .* Assets:Ira"
    ):
        plan(CLASSES, -1001, into="Assets:Ira")


def test_into_must_hold_a_holding():
    with pytest.raises(FieldError, match=r"Did you mean Assets:Ira\?"):
        plan(CLASSES, 100, into="Assets:Iro")
    with pytest.raises(FieldError, match='No holding of "kids" lies in'):
        plan(TWO, 100, into="Assets:Pension", portfolio="kids")


def test_a_portfolio_is_chosen_by_name_or_by_account():
    expected = {"Kids:A": 105, "Kids:B": 5}
    assert parts(booked(TWO, 110, portfolio="kids")) == expected
    assert parts(booked(TWO, 110, into="Assets:Kids")) == expected


@pytest.mark.parametrize("name", [None, "children"])
def test_with_several_portfolios_a_plan_is_refused_with_their_names(name):
    with pytest.raises(FieldError, match='"kids" or "pension"'):
        plan(TWO, 110, portfolio=name)


def test_the_drift_shows_every_portfolio_in_its_own_currency():
    text = TWO.replace('"kids"', '"kids"\n  lazyalloc-currency: EUR') + "2024-06-03 price EUR 2 USD"
    assert [(p.portfolio, p.currency, p.total.value) for p in plans(text + "\n")] == [
        ("kids", "EUR", 150),
        ("pension", "USD", 1000),
    ]


def test_a_bad_sum_in_one_portfolio_does_not_stop_another():
    made = plan(TWO.replace("allocation: 70", "allocation: 60"), 110, portfolio="kids")
    assert parts(made) == {"Kids:A": 105, "Kids:B": 5}
    assert noted(made, "ledger-errors", '"pension"')


def cut(rng, whole, count):
    cuts = sorted(rng.sample(range(1, whole), count - 1))
    return [high - low for low, high in zip([0, *cuts], [*cuts, whole], strict=True)]


def money(rng):
    return Decimal(rng.randint(1, 900_000)) / 100


def flat(rng, parent="Assets"):
    shares = cut(rng, 100, rng.randint(2, 6))
    return [(f"{parent}:H{i}", money(rng), f"target-allocation: {s}") for i, s in enumerate(shares)]


def an_amount(rng, holdings):
    return rng.choice([money(rng), -min(money(rng), sum(held for _, held, *_ in holdings))])


@pytest.mark.parametrize("seed", SEEDS)
def test_a_nested_portfolio_plans_as_its_flattened_twin(seed):
    rng, nested, flattened = random.Random(seed), [], []

    def grow(parent, share, depth):
        for index, percent in enumerate(cut(rng, 100, rng.randint(1, 3))):
            account, own = f"{parent}:N{index}", share * percent / 100
            group = depth < 4 and rng.random() < 0.5
            held = 0 if group else money(rng)
            nested.append((account, held, f"target-allocation: {percent}"))
            if group:
                grow(account, own, depth + 1)
            else:
                flattened.append((account, held, f"target-allocation: {own:f}"))

    grow("Assets", Decimal(100), 1)
    amount = an_amount(rng, flattened)
    assert parts(booked(savings(*nested), amount)) == parts(booked(savings(*flattened), amount))


@pytest.mark.parametrize("seed", SEEDS)
def test_a_class_split_over_accounts_gets_what_one_account_would(seed):
    rng = random.Random(seed)
    whole, split = flat(rng), []
    for account, held, line in whole:
        target, part = int(line.split()[-1]), (held / 3).quantize(held)
        first = rng.randint(0, target)
        name = account.removeprefix("Assets:")
        split += [
            member(f"{name}:A", part, first or None, name),
            member(f"{name}:B", held - part, target - first, name),
        ]
    amount = an_amount(rng, whole)
    by_class = {
        row.name: row.amount for row in booked(savings(*split), amount).classes if row.amount
    }
    assert by_class == parts(booked(savings(*whole), amount))


@pytest.mark.parametrize("seed", SEEDS)
def test_portfolios_never_affect_each_other(seed):
    rng = random.Random(seed)
    ours = flat(rng, "Assets:Ours")
    theirs = [("Assets:Theirs", 0, 'lazyalloc-portfolio: "theirs"'), *flat(rng, "Assets:Theirs")]
    amount = an_amount(rng, ours)
    beside, alone = (
        plan(savings(*ours, *theirs), amount, portfolio="default"),
        plan(savings(*ours), amount),
    )
    # The two share a bank account, whose balance is all that differs.
    assert replace(beside, cash=(), messages=()) == replace(alone, cash=(), messages=())


@pytest.mark.parametrize("seed", SEEDS)
def test_the_amounts_to_balance_level_every_holding_to_within_a_minor_unit(seed):
    text = savings(*flat(random.Random(seed)))
    standing = plan(text)
    for amount in (standing.to_balance, -standing.to_balance_withdrawal):
        made = booked(text, amount)
        after = made.total.value + amount
        for row in made.holdings:
            assert abs(row.value + row.amount - after * row.target / 100) <= Decimal("0.01")
