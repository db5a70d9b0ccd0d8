"""The accounts that a setup names, where it puts them, and what it leaves to the owner."""

import random

import pytest

from ..booking.varied import Varied
from ..brokers import household, seeded_brokers
from ..ledgers import (
    ACCOUNTS,
    HEAD,
    PLUGIN,
    ROOT,
    booked,
    codes,
    entry,
    errors_in,
    ledger,
    opened,
    plan,
    plans,
    savings,
    two_funds,
)
from .steps import history, lines_for, questions_in, set_up, settings_in, trade

NO_GAINS = HEAD.replace("2020-01-01 open Income:Gains\n", "")


def fund(account, target, cash, *lines, units=10, name=None):
    name = name or account.rpartition(":")[2]
    keys = "".join(f"\n  {line}" for line in lines)
    return (
        f"2020-01-01 open {account} {name}\n  target-allocation: {target}{keys}\n"
        + entry("2021-01-04", f"{account} {units} {name} {{40.00 USD}}", cash)
        + f"2024-06-03 price {name} 50.00 USD"
    )


def test_the_example_gets_one_directive_with_its_evidence():
    text = (ROOT / "example.beancount").read_text("utf-8").replace("2025-04-14", "2024-04-14")
    lines = set_up(text.replace("2024-08-19", "2024-03-19"))
    assert settings_in(lines) == {
        "Assets:Broker": {"cash": "Assets:Bank:Checking", "gains": "Income:Gains", "step": "1"}
    }
    assert "  ; Going by the trade at <string>:81.\n  lazyalloc-cash:" in lines


@pytest.mark.parametrize("plugin", ["", "nounused", "leafonly", "auto_accounts"])
def test_a_broker_with_no_sale_gets_a_new_account_for_gains(plugin):
    head = NO_GAINS + f'plugin "beancount.plugins.{plugin}"\n' * bool(plugin)
    paid = opened("Income:Broker") + entry("2022-01-01", "Income:Broker -1 USD", "Assets:Bank")
    text = history(paid, trade(1, 10, price="40.00"), head=head)
    assert "no-gains-account" in codes(plan(text, -100))
    name = "Income:Broker-Gains" if plugin == "leafonly" else "Income:Broker:Gains"
    assert name in booked(text + set_up(text), -100).entry


def test_an_open_account_that_is_named_for_gains_serves():
    own = settings_in(set_up(history(trade(1, 10))))["Assets:Broker"]
    assert own["gains"] == "Income:Gains"


def test_an_account_that_closes_later_is_never_set():
    text = history(trade(1, 10), "2030-01-01 close Assets:Bank")
    assert ("Assets:Broker", "cash") in questions_in(lines_for(text))


def test_a_borrowed_cash_account_and_a_shelter_are_questions():
    text = ledger(
        opened("Assets:A:Cash"),
        fund("Assets:A:X", 50, "Assets:A:Cash"),
        fund("Assets:SIPP:Y", 50, "Equity:Opening"),
    )
    lines = set_up(text)
    assert settings_in(lines)["Assets:SIPP"].keys() == {"gains"}
    asked = [("Assets:SIPP", "cash"), ("Assets:SIPP", "sheltered")]
    assert questions_in(lines) == [("Assets:A", "sheltered"), *asked]
    assert questions_in(lines_for(text + lines)) == asked
    answered = text + lines.replace("\n;2024", "\n2024").replace("\n;  l", "\n  l")
    made = plan(answered.replace("Assets:Bank:Checking", "Assets:Bank"), rebalance=True)
    assert not {"shelter-not-set", "borrowed-cash-account"} & set(codes(made))


def test_a_shelters_cash_is_not_set_for_a_fund_outside_it():
    text = ledger(
        opened("Assets:ISA:Cash"),
        fund("Assets:ISA:X", 50, "Assets:ISA:Cash"),
        fund("Assets:Dealing:Y", 50, "Assets:ISA:Cash"),
    )
    assert ("Assets:Dealing", "cash") in questions_in(lines_for(text))


def test_a_broker_passes_nothing_on_to_a_shelter_or_a_portfolio_below_it():
    text = history(
        opened("Assets:Broker:IRA:Cash"),
        fund("Assets:Broker:IRA:X", 0, "Assets:Broker:IRA:Cash", units="1.5"),
        fund(
            "Assets:Broker:Kids:Y", 100, "Assets:Bank", 'lazyalloc-portfolio: "kids"', units="1.5"
        ),
        *(trade(month, 40, "4.95") for month in (1, 2, 3)),
    )
    after = text + set_up(text)
    assert "Assets:Broker" not in settings_in(lines_for(text))
    assert booked(after, 100, portfolio="kids").fees == 0
    assert booked(after, -10, into="Assets:Broker:IRA").fees == 0
    assert str(booked(after, 1000, into="Assets:Broker:BBB").fees) == "4.95"


def test_a_broker_inside_an_account_with_funds_keeps_its_own_terms():
    buy = "Assets:Depot 40 X {50.00 USD}", "Expenses:Fees 4.95 USD", "Assets:Bank"
    text = ledger(
        opened("Assets:Depot", "Assets:Depot:Pension"),
        "2020-01-01 commodity X\n  target-allocation: 100",
        *(entry(f"2023-0{month}-05", *buy) for month in (1, 2, 3)),
        entry("2023-04-05", "Assets:Depot:Pension 1.5 X {50.00 USD}", "Assets:Bank"),
        "2024-06-03 price X 50.00 USD",
    )
    made = booked(text + set_up(text), 125, into="Assets:Depot:Pension")
    assert (made.fees, str(made.orders[0].units)) == (0, "2.5")


def test_money_beside_the_funds_gets_no_fee_and_no_step():
    text = history(
        "2020-01-01 open Assets:Broker:Savings USD\n  target-allocation: 0",
        entry("2022-01-01", "Assets:Broker:Savings 500.50 USD", "Assets:Bank"),
        *(trade(month, 40, "4.95") for month in (1, 2, 3)),
    )
    made = booked(text + set_up(text), "-100.25")
    assert (made.fees, str(made.orders[0].amount)) == (0, "-100.25")


def test_the_fund_to_buy_is_set_on_its_holding():
    text = ledger(
        "2020-01-01 open Assets:Stocks\n  target-allocation: 100",
        entry("2021-01-04", "Assets:Stocks 10 OLD {40.00 USD}", "Assets:Bank"),
        entry("2022-01-04", "Assets:Stocks 10 NEW {40.00 USD}", "Assets:Bank"),
        "2024-06-03 price OLD 50.00 USD\n2024-06-03 price NEW 50.00 USD",
    )
    assert settings_in(set_up(text))["Assets:Stocks"]["buy"] == "NEW"


def test_long_and_short_gains_keep_their_accounts():
    sale = "Assets:Broker:AAA -1 AAA {} @ 60.00 USD", "Assets:Bank 60.00 USD"
    text = history(
        opened("Income:Gains:Short", "Income:Gains:Long"),
        trade(1, 10),
        entry("2023-02-01", *sale, "Income:Gains:Short"),
    )
    own = settings_in(set_up(text))["Assets:Broker"]
    assert (own["gains"], own["gains-long"]) == ("Income:Gains:Short", "Income:Gains:Long")


@pytest.mark.parametrize(
    ("options", "line"),
    [
        ("", 'option "operating_currency" "USD"'),
        ('option "operating_currency" "USD"\noption "operating_currency" "EUR"\n', "currency: USD"),
    ],
)
def test_the_currency_is_stated(options, line):
    assert line in set_up(two_funds(head=options + PLUGIN + ACCOUNTS))


def test_a_currency_that_is_unknown_is_that_of_most_prices():
    rates = "2024-06-03 price BBB 40.00 EUR\n2024-06-03 price EUR 1.25 USD"
    text = two_funds(rates, head=PLUGIN + ACCOUNTS).replace("2024-06-03 price BBB 50.00 USD", "")
    assert str(plan(text + set_up(text)).value) == "2000.00"


def test_each_portfolio_gets_its_own_currency():
    text = savings(
        ("Assets:A", 100, "target-allocation: 100", 'lazyalloc-portfolio: "a"'),
        ("Assets:B", 0, "target-allocation: 100", 'lazyalloc-portfolio: "b"'),
        head=PLUGIN + ACCOUNTS,
    )
    text += entry("2021-01-04", "Assets:B 100 XYZ", "Assets:Bank")
    assert [made.currency for made in plans(text + set_up(text))] == ["USD", "XYZ"]


@pytest.mark.parametrize("seed", range(25))
def test_any_ledger_is_set_up_once_and_for_all(seed):
    for text in (Varied(random.Random(seed)).text, household(*seeded_brokers(seed))):
        lines = set_up(text)
        assert text.count("lazyalloc-cash") + lines.count("  lazyalloc-cash") > 0


def nested(inner_payer):
    return ledger(
        opened("Assets:Depot", "Assets:Depot:IRA"),
        "2020-01-01 commodity X\n  target-allocation: 50",
        "2020-01-01 commodity Y\n  target-allocation: 50",
        entry("2021-01-04", "Assets:Depot 90 X {40.00 USD}", "Assets:Bank"),
        entry("2021-01-04", "Assets:Depot:IRA 10 Y {40.00 USD}", inner_payer),
        "2024-06-03 price X 50.00 USD\n2024-06-03 price Y 50.00 USD",
    )


def test_an_inner_brokers_fix_has_the_line_that_it_inherits():
    text = nested("Assets:Bank")
    [fix] = (m.fix for m in plan(text, 100).messages if m.code == "assumed-cash-account")
    assert "assumed-cash-account" not in codes(plan(text + fix, 100))


def test_an_inner_broker_inherits_no_cash_account_that_is_in_doubt():
    text = nested("Equity:Opening").replace("Depot:IRA", "Depot:IRA:Y")
    assert "borrowed-cash-account" in codes(plan(text + lines_for(text), 100))


def test_an_empty_holding_is_not_set_to_buy_money():
    text = two_funds("2020-01-01 open Assets:Fund:Bonds\n  target-allocation: 0")
    assert ("Assets:Fund:Bonds", "buy") in questions_in(lines_for(text))
    targets = ["Assets:Fund:Bonds=10", "Assets:Fund:BBB=30"]
    assert "unknown-fund" in codes(plan(text + lines_for(text), 100, target=targets))


def test_accounts_for_gains_by_fund_are_not_replaced():
    def sale(name):
        sold = f"Assets:Depot -1 {name} {{}} @ 50.00 USD", "Assets:Bank 50.00 USD"
        return opened(f"Income:G:{name}") + entry("2022-01-04", *sold, f"Income:G:{name}")

    text = nested("Assets:Bank").replace("Assets:Depot:IRA 10", "Assets:Depot 10")
    text += sale("X") + sale("Y")
    assert ("Assets:Depot", "gains") in questions_in(lines_for(text))
    assert "Income:G:X" in booked(text + lines_for(text), -100).entry


def test_under_noduplicates_all_the_fixes_and_then_a_setup_can_be_appended():
    head = NO_GAINS + 'plugin "beancount.plugins.noduplicates"\n'
    text = history(*(trade(k, 10, "4.95", price="40.00") for k in (1, 2, 3)), head=head)
    fixes = [message.fix for message in plan(text, -100).messages if message.fix]
    assert (len(fixes), errors_in(text + "".join(fixes))) == (4, [])
    text += '2024-06-03 custom "lazyalloc-settings" Assets:Broker\n  lazyalloc-step: 1\n'
    assert errors_in(text + lines_for(text)) == []


def test_no_fund_becomes_sheltered_by_the_cash_account_that_is_set_for_it():
    cash = "2020-01-01 open Assets:B:Cash USD\n  lazyalloc-sheltered: TRUE"
    text = ledger(cash, fund("Assets:B:X", 100, "Assets:B:Cash"))
    assert ("Assets:B", "cash") in questions_in(lines_for(text))
    assert plan(text + lines_for(text), -100).gain.total == 20


def test_an_account_for_one_term_gets_its_counterpart():
    sale = "Assets:Broker:AAA -1 AAA {} @ 60.00 USD", "Assets:Bank 60.00 USD", "Income:G:Long"
    text = history(opened("Income:G:Long"), trade(1, 10), entry("2024-03-01", *sale))
    own = settings_in(set_up(text))["Assets:Broker"]
    assert (own["gains"], own["gains-long"]) == ("Income:G:Short", "Income:G:Long")
