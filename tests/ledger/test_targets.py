from decimal import Decimal

import pytest
from beancount import loader

from beancount_lazyalloc.core.errors import LazyAllocError

from ..ledgers import ACCOUNTS, amounts, booked, errors_in, noted, plan, savings, two_funds


def pair(first, second):
    return savings(
        ("Assets:A", 100, f"target-allocation: {first}"),
        ("Assets:B", 100, f"target-allocation: {second}"),
    )


def configured(config):
    plugin = f'option "operating_currency" "USD"\nplugin "beancount_lazyalloc" "{config}"\n'
    return two_funds(head=plugin + ACCOUNTS)


def targets(made):
    return {row.name.removeprefix("Assets:"): row.target for row in made.rows}


@pytest.mark.parametrize(
    ("first", "second", "percent"),
    [
        ("55", "45", "55.00"),
        ("0.55", "0.45", "55.00"),
        ("100/3", "200/3", "33.33"),
        ("1/3", "2/3", "33.33"),
        ('"55%"', '"45 %"', "55.00"),
        ('"55,5%"', '"44.5%"', "55.50"),
        ('"55"', "45", "55.00"),
        ("0", "100", "0.00"),
    ],
)
def test_every_spelling_of_a_target(first, second, percent):
    made = plan(pair(first, second))
    assert made.rows[0].target == Decimal(percent)
    assert not noted(made, "targets-scaled")


@pytest.mark.parametrize(
    ("first", "second", "total"),
    [("50", "35", "85"), ("60", "40.2", "100.2"), ('"0.5%"', '"0.5%"', "1"), ("0", "0", "0")],
)
def test_any_other_sum_is_an_error_that_states_it(first, second, total):
    [message] = errors_in(pair(first, second))
    assert f"add up to {total}:" in message
    with pytest.raises(LazyAllocError, match=rf"<string>:\d+: The targets add up to {total}:"):
        plan(pair(first, second), 100)


@pytest.mark.parametrize("value", ["-5", '"half"', '"NaN"', '"1e400"', "TRUE", "50 USD", ""])
def test_an_unreadable_target_is_one_error(value):
    [message] = errors_in(pair(value, 50))
    assert message.startswith("The target of Assets:A is")


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("target_allocation: 5", "Did you mean target-allocation?"),
        ("target-alocation: 5", "Did you mean target-allocation?"),
        ("lazyalloc_step: 1", "Did you mean lazyalloc-step?"),
        ("lazyalloc-colour: 1", "There is no such setting"),
        ("lazyalloc-step: -1", "a quantity like 1"),
        ('lazyalloc-fee: "150%"', "under 100%"),
        ("lazyalloc-min-trade: -1", "0 or more"),
        ('lazyalloc-trade: "hold"', '"both", "buy", "sell", "none"'),
        ('lazyalloc-lots: "random"', '"min-tax"'),
        ("lazyalloc-band: 5/25", "in quotes"),
        ("lazyalloc-cash: Assets:Bnak", "Did you mean Assets:Bank?"),
        ("lazyalloc-cash: Assets:Fund:BBB", "outside the portfolio"),
        ("lazyalloc-gains: 5", "an account"),
        ('lazyalloc-buy: "a fund"', "a commodity"),
    ],
)
def test_a_bad_setting_is_an_error_at_its_directive_and_allows_no_plan(line, words):
    text = two_funds(aaa=[line])
    [error] = loader.load_string(text)[1]
    assert words in error.message
    assert "open Assets:Fund:AAA" in text.splitlines()[error.source["lineno"] - 1]
    with pytest.raises(LazyAllocError, match="<string>"):
        plan(text, 100)


def test_a_setting_may_not_name_a_closed_account():
    [message] = errors_in(two_funds("2022-01-01 close Income:Gains"))
    assert "Income:Gains, which is closed on 2022-01-01" in message


def test_other_peoples_keys_are_left_alone():
    assert (
        errors_in(two_funds(aaa=["allocation: 5", "target: 1", "asset_allocation_bond: 9"])) == []
    )


@pytest.mark.parametrize(
    ("config", "words"),
    [
        ("step=1", "not a dictionary"),
        ("{'step': __import__('os').getpid()}", "not a dictionary"),
        ("{'stepp': 1}", 'Did you mean "step"?'),
        ("{'lazyalloc-step': 1}", 'Did you mean "step"?'),
        ("{'step': -1}", "a quantity like 1"),
        ("{'cash': 'Assets:Nowhere'}", "never opened"),
    ],
)
def test_a_bad_configuration_is_an_error_at_the_plugins_line(tmp_path, config, words):
    path = tmp_path / "main.beancount"
    path.write_text(configured(config))
    [error] = loader.load_file(str(path))[1]
    assert words in error.message
    assert error.source == {"filename": str(path), "lineno": 2}


def test_all_errors_come_in_one_pass_and_no_entry_changes():
    text = two_funds(aaa=["lazyalloc-step: -1", "lazyalloc_fee: 1"], bbb=['lazyalloc-lots: "x"'])
    entries, errors, _ = loader.load_string(text)
    assert len(errors) == 3
    assert entries == loader.load_string(text.replace('plugin "beancount_lazyalloc"', ""))[0]


def test_a_setting_comes_from_the_account_then_its_parent_then_the_configuration():
    text = configured("{'step': 4}")
    assert str(booked(text, 1000).orders[0].units) == "8"
    text = text.replace("  lazyalloc-gains", "  lazyalloc-step: 3\n  lazyalloc-gains")
    assert str(booked(text, 1000).orders[0].units) == "6"
    text = text.replace("allocation: 60", "allocation: 60\n  lazyalloc-step: 7")
    assert str(booked(text, 1000).orders[0].units) == "7"


def test_more_than_ten_thousand_holdings_are_refused():
    holdings = [(f"Assets:H{n}", 0, "target-allocation: 100/10001") for n in range(10_001)]
    with pytest.raises(LazyAllocError, match="10,001 holdings, and the limit is 10,000"):
        plan(savings(*holdings))


def nested(home, abroad, loose=0):
    return savings(
        ("Assets:Stocks", loose, "target-allocation: 80"),
        ("Assets:Stocks:Home", 100, f"target-allocation: {home}"),
        ("Assets:Stocks:Abroad", 500, f"target-allocation: {abroad}"),
        ("Assets:Bonds", 200, "target-allocation: 20"),
    )


@pytest.mark.parametrize(("home", "abroad"), [(25, 75), (0.25, 0.75), (20, 60)])
def test_children_add_up_to_100_or_to_their_parent(home, abroad):
    made = booked(nested(home, abroad), 200)
    assert targets(made) == {"Bonds": 20, "Stocks": 80, "Stocks:Abroad": 60, "Stocks:Home": 20}
    assert amounts(made) == {"Abroad": "100.00", "Home": "100.00"}
    assert [(row.label, row.depth, row.value, row.amount) for row in made.rows[1:3]] == [
        ("Assets:Stocks", 0, 600, 200),
        ("Abroad", 1, 500, 100),
    ]


def test_children_with_another_sum_are_an_error():
    [message] = errors_in(nested(25, 60))
    assert "under Assets:Stocks add up to 85" in message


def test_money_in_a_parent_is_counted_never_bought_and_noted():
    text = nested(25, 75, loose=50)
    made = booked(text, 5000)
    assert made.total.value == 850
    assert "Stocks" not in amounts(made)
    assert noted(made, "money-without-target", "Assets:Stocks has 50.00 USD")
    assert amounts(booked(text, -50)) == {"Stocks": "-50.00"}


CHANGE = """
2030-01-01 custom "lazyalloc-target" Assets:A 25
2030-01-01 custom "lazyalloc-target" Assets:B "75%"
"""


@pytest.mark.parametrize(
    ("date", "expected"),
    [("2029-12-31", {"A": "50.00", "B": "50.00"}), ("2030-01-01", {"B": "100.00"})],
)
def test_a_target_changes_from_its_date(date, expected):
    assert amounts(booked(pair(50, 50) + CHANGE, 100, date=date)) == expected


def test_the_sum_is_judged_on_each_date_of_a_change_and_not_by_today():
    text = pair(50, 50) + CHANGE.replace("2030-01-01", "2999-01-01", 1)
    [message] = errors_in(text)
    assert "add up to 125 from 2030-01-01" in message
    assert amounts(plan(text, 100)) == {"A": "50.00", "B": "50.00"}


def test_the_sum_is_judged_at_the_ledgers_end():
    [message] = errors_in(pair(50, 50) + "2999-01-01 close Assets:B\n")
    assert "add up to 50" in message


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ('"lazyalloc-target" Assets:A', "needs an account and a target"),
        ('"lazyalloc-target" Assets:C 5', "no such account"),
        ('"lazyalloc-target" Assets:A "x"', "The target of Assets:A"),
        ('"lazyalloc_target" Assets:A 50', 'Did you mean "lazyalloc-target"?'),
    ],
)
def test_a_bad_change_is_an_error(line, words):
    assert any(
        words in message for message in errors_in(f"{pair(50, 50)}2030-01-01 custom {line}\n")
    )
