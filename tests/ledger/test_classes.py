"""Targets by fund and by class, split funds, and other tools' metadata."""

import random
from decimal import Decimal

import pytest
from beancount import loader

from beancount_lazyalloc.core.errors import FieldError, LazyAllocError

from ..brokers import broker, fund, household, seeded_brokers
from ..ledgers import booked, connect, errors_in, ledger, meta, noted, plan, two_funds


def commodity(name, *lines):
    return f"2020-01-01 commodity {name}\n{meta(*lines)}"


def targets(date="2020-01-01", **percents):
    return "".join(
        f'{date} custom "lazyalloc-class" "{name}" {n}\n' for name, n in percents.items()
    )


def depot(*more, account="Depot", lines=(), **worths):
    """Funds in one account, each bought at 8 and now at 10."""
    return ledger(
        f"2020-01-01 open Assets:{account}\n" + meta("lazyalloc-gains: Income:Gains", *lines),
        *(
            f'2021-01-04 * "Buy"\n  Assets:{account} {Decimal(worth) / 10} {name} {{8.00 '
            "USD}\n  Assets:Bank\n"
            f"2024-06-03 price {name} 10.00 USD"
            for name, worth in worths.items()
        ),
        *more,
    )


def funds(made):
    return {order.commodity: order.amount for order in made.orders}


def classes(made):
    return {row.name: row.amount for row in made.classes if row.amount}


BY_FUND = commodity("STK", "target-allocation: 60"), commodity("BND", "target-allocation: 40")
BLEND = (
    commodity("WORLD", 'lazyalloc-split: "developed=90, emerging=10"'),
    commodity("EM", 'lazyalloc-class: "emerging"'),
)


def test_funds_in_one_account_have_targets_on_their_commodities():
    made = booked(depot(*BY_FUND, STK=6500, BND=4000), 1000)
    assert funds(made) == {"BND": 600, "STK": 400}
    assert [(row.name, row.commodity, row.target) for row in made.holdings] == [
        ("Assets:Depot", "BND", 40),
        ("Assets:Depot", "STK", 60),
    ]


def test_a_funds_target_counts_it_wherever_it_is_held():
    text = household(
        broker("Taxable", fund("STK", 5200)),
        broker("Pension", fund("STK", 1300), fund("BND", 4000)),
        *BY_FUND,
    )
    made = booked(text, into=["Assets:Pension=1000"])
    assert {(o.account, o.amount) for o in made.orders} == {
        ("Assets:Pension:BND", 600),
        ("Assets:Pension:STK", 400),
    }


def test_a_later_directive_replaces_an_earlier_one_and_may_name_a_portfolio():
    later = (
        '2024-01-01 custom "lazyalloc-target" "STK" 50\n'
        '2024-01-01 custom "lazyalloc-target" "BND" 50'
    )
    text = depot(*BY_FUND, later, STK=6000, BND=4000)
    assert funds(booked(text, 100, date="2023-01-01")) == {"BND": 40, "STK": 60}
    assert funds(booked(text, 100)) == {"BND": 100}
    named = targets(developed=70, emerging=30).replace("\n", ' "kids"\n')
    text = depot(*BLEND, named, lines=['lazyalloc-portfolio: "kids"'], WORLD=5000, EM=5000)
    assert plan(text).portfolio == "kids"


def test_a_split_fund_is_levelled_and_shown_in_each_class():
    made = booked(
        depot(*BLEND, targets(developed=70, emerging=30), WORLD=5000, EM=5000), rebalance=True
    )
    assert funds(made) == {"WORLD": Decimal("2777.78"), "EM": Decimal("-2777.78")}
    assert [(row.label, row.part, row.value) for row in made.tree] == [
        ("emerging", None, 5500),
        ("EM in Assets:Depot", None, 5000),
        ("WORLD in Assets:Depot", 10, 500),
        ("developed", None, 4500),
        ("WORLD in Assets:Depot", 90, 4500),
    ]


def test_an_empty_portfolio_of_two_blends_reaches_its_targets():
    opens = [
        f"2020-01-01 open Assets:{name} {name}\n  lazyalloc-cash: Assets:Bank\n"
        f'  lazyalloc-split: "{split}"\n2024-06-03 price {name} 25 USD'
        for name, split in (("AAA", "stocks=90%;bonds=10%"), ("BBB", "stocks = 10 , bonds = 90,0"))
    ]
    assert funds(booked(ledger(*opens, targets(stocks="100/3", bonds="200/3")), 3000)) == {
        "AAA": 875,
        "BBB": 2125,
    }


def test_many_ways_to_the_same_totals_give_one_plan():
    lines = [
        commodity(name, f'lazyalloc-class: "{name.lower()}"')
        for name in ("US", "DEV", "EMG", "BND")
    ]
    lines += [
        commodity("INTL", 'lazyalloc-split: "dev=70, emg=30"'),
        targets(us=54, dev=25.2, emg=10.8, bnd=10),
    ]
    worths = {"US": 53000, "INTL": 17500, "DEV": 12250, "EMG": 5250, "BND": 9000}
    made = booked(depot(*lines, **worths), 3000)
    assert classes(made) == {"us": 1000, "dev": 700, "emg": 300, "bnd": 1000}
    assert plan(depot(*reversed(lines), **dict(reversed(worths.items()))), 3000).entry == made.entry


def test_fava_investors_keys_give_a_hierarchy_and_what_is_left_out_is_named():
    text = depot(
        commodity(
            "BLEND",
            "asset_allocation_equity_domestic: 40",
            "asset_allocation_equity_abroad: 20",
            "asset_allocation_bond: 30",
        ),
        commodity("STK", "asset_allocation_equity_domestic: 100"),
        commodity("BND", "asset_allocation_bond_government: 100"),
        commodity("HOME", "asset_allocation_realestate: 100"),
        targets(equity=60, bond=40),
        BLEND=5000,
        STK=4000,
        BND=1000,
        HOME=300000,
    )
    made = booked(text, 1000)
    assert (made.total.value, classes(made)) == (10000, {"bond": 1000})
    assert noted(made, "left-out", "HOME in Assets:Depot (worth 300,000.00 USD)")
    assert noted(
        made, "class-without-target", "500.00 USD of BLEND in Assets:Depot lies in (no class)"
    )


def test_a_ledger_for_beancount_portfolio_allocation_needs_nothing_more():
    text = depot(
        commodity("STK", 'asset-class: "equity"', 'asset-subclass: "us-stock"'),
        commodity("BND", 'asset-class: "fixed-income"', 'asset-subclass: "us-bond"'),
        '2020-01-01 custom "allocation" "pension" "us-stock" 60',
        '2020-01-01 custom "allocation" "pension" "fixed-income" 40',
        lines=['portfolio: "pension"'],
        STK=6500,
        BND=4000,
    )
    made = booked(text, 1000)
    assert (made.portfolio, funds(made)) == ("pension", {"BND": 600, "STK": 400})
    assert noted(plan(text + "".join(BY_FUND)), "targets-not-used", "allocation")


def test_an_accounts_class_comes_before_its_funds():
    text = depot(
        *BLEND, targets(developed=100), lines=['lazyalloc-class: "developed"'], WORLD=50, EM=50
    )
    assert [row.value for row in plan(text).classes] == [100]


def test_an_ignored_account_counts_for_nothing_in_either_kind_of_portfolio():
    def trust(account, name):
        return (
            f'2020-01-01 open {account}\n  lazyalloc-ignore: TRUE\n2021-01-04 * "Gift"\n'
            f"  {account} 90 {name} {{8 USD}}\n  Equity:Opening"
        )

    made = plan(depot(*BY_FUND, trust("Assets:Trust", "STK"), STK=6500, BND=4000))
    assert made.total.value == 10500
    assert noted(made, "ignored", "90 STK in Assets:Trust (worth 900.00 USD)")
    assert plan(two_funds(trust("Assets:Fund:AAA:Aunt", "AAA"))).total.value == 2000


def test_a_commoditys_setting_comes_after_an_accounts_own_and_before_its_parents():
    stepped = commodity("AAA", "lazyalloc-step: 3")
    assert booked(two_funds(stepped, both=["lazyalloc-step: 4"]), 1000).orders[0].units == 9
    assert booked(two_funds(stepped, aaa=["lazyalloc-step: 7"]), 1000).orders[0].units == 7
    locked = commodity("BND", "target-allocation: 40", 'lazyalloc-trade: "none"')
    assert funds(booked(depot(BY_FUND[0], locked, STK=6500, BND=4000), 1000)) == {"STK": 1000}


def test_targets_on_accounts_hold_and_the_others_get_a_note_and_no_error():
    others = commodity(
        "AAA", "target-allocation: 5", "asset_allocation_a: 700", 'lazyalloc-class: "x"'
    )
    text = two_funds(
        others, commodity("BBB", 'target-allocation: "high"', "lazyalloc-cash: Assets:Bank")
    )
    assert errors_in(text) == []
    assert noted(
        booked(text, 500),
        "targets-not-used",
        "targets of AAA and BBB",
        "classes on the commodities AAA",
    )
    assert noted(plan(text), "key-not-read", "lazyalloc-cash on the commodity BBB")


@pytest.mark.parametrize(
    ("line", "percents", "words", "at"),
    [
        ('lazyalloc-split: "a=90, b=20"', {}, "add up to 100, not to 110", "commodity X"),
        ('lazyalloc-split: "a=50, a=50"', {}, '"a" is named twice', "commodity X"),
        ('lazyalloc-split: "a=110, b=-10"', {}, '"b" is negative', "commodity X"),
        ("asset_allocation_a: 120", {}, "add up to 120", "commodity X"),
        ('lazyalloc-class: "a"', {"b": 5}, "add up to 105", '"b" 5'),
        (
            'lazyalloc-class: "stocks"',
            {"a": 50, "stokcs": 50},
            "no fund is in it. Did you mean stocks?",
            "stokcs",
        ),
    ],
)
def test_bad_input_is_an_error_at_its_line(line, percents, words, at):
    others = commodity("Y", 'lazyalloc-split: "a=50, b=50"')
    text = depot(commodity("X", line), others, targets(**{"a": 100, **percents}), X=10, Y=10)
    [error] = loader.load_string(text)[1]
    assert words in error.message
    assert at in text.splitlines()[error.source["lineno"] - 1]
    with pytest.raises(LazyAllocError, match="<string>"):
        plan(text, 100)


def test_a_class_that_no_account_may_buy_gets_a_note():
    assert noted(plan(depot(*BY_FUND, STK=100)), "nothing-to-buy", "BND")


def test_queries_by_fund_and_by_class():
    connection = connect(depot(*BLEND, targets(developed=70, emerging=30), WORLD=5000, EM=5000))

    def rows(query):
        return [tuple(map(str, row)) for row in connection.execute(query).fetchall()]

    query = (
        "SELECT commodity, lazyalloc(account, commodity, 100), lazyalloc_units(account, "
        "commodity, -100.0, 2024-06-03), lazyalloc(account, 100) FROM #lazyalloc"
    )
    assert rows(query) == [
        ("EM", "0.00 USD", "-10 EM", "100.00 USD"),
        ("WORLD", "100.00 USD", "0 WORLD", "100.00 USD"),
    ]
    assert rows("SELECT lazyalloc('Assets:Depot', 'USD', 100) FROM #") == [("None",)]
    assert rows("SELECT * FROM #lazyalloc_classes")[0] == (
        "default",
        "emerging",
        "5500.00 USD",
        "30.00",
        "55.00",
        "25.00",
        "True",
    )


def test_other_targets_can_be_tried_for_an_account_a_fund_or_a_class():
    made = booked(two_funds(), 100, target=["Assets:Fund:AAA=10", "Assets:Fund:BBB=90%"])
    assert funds(made) == {"BBB": 100}
    assert noted(made, "targets-tried")
    assert funds(booked(depot(*BY_FUND, STK=600, BND=400), 100, target=["STK=70", "BND=30"])) == {
        "STK": 100
    }
    assert funds(
        booked(depot(*BLEND, WORLD=50, EM=50), 10, target=["developed=10", "emerging=90"])
    ) == {"EM": 10}
    for tried, words in (
        (["Assets:Fund:AAA=10"], "add up to 50"),
        (["Assets:Fund:AAB=1"], "Did you mean"),
    ):
        with pytest.raises(FieldError, match=words):
            plan(two_funds(), target=tried)


@pytest.mark.parametrize("seed", range(15))
def test_with_split_funds_a_contribution_never_sells_and_a_withdrawal_never_buys(seed):
    text = household(*seeded_brokers(seed, splits=True))
    for amount in (Decimal("1234.56"), Decimal("-789.01")):
        made = booked(text, amount)
        assert all(order.amount * amount > 0 for order in made.orders)
        assert sum(row.amount for row in made.classes) == made.total.amount == amount


@pytest.mark.parametrize("seed", range(15))
def test_one_portfolio_gets_the_same_orders_by_account_by_fund_and_by_class(seed):
    rng = random.Random(seed)
    cuts = sorted(rng.sample(range(1, 100), 3))
    shares = {
        f"F{k}": high - low
        for k, (low, high) in enumerate(zip([0, *cuts], [*cuts, 100], strict=True))
    }
    worths = {name: 100 * rng.randint(1, 90) for name in shares}
    bare = broker("B", *(fund(name, worth) for name, worth in worths.items()))
    texts = [
        household(broker("B", *(fund(name, worths[name], n) for name, n in shares.items()))),
        household(
            bare, *(commodity(name, f"target-allocation: {n}") for name, n in shares.items())
        ),
        household(
            bare,
            *(commodity(name, f'lazyalloc-class: "c{name}"') for name in shares),
            targets(**{f"c{k}": n for k, n in shares.items()}),
        ),
    ]
    asked = {
        "amount": rng.randint(-300, 3000),
        "rebalance": rng.random() < 0.4,
        "whole_shares": rng.random() < 0.5,
    }
    assert len({plan(text, **asked).orders for text in texts}) == 1
