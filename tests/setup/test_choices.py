"""The owner's own values in a broker's fields, and new funds."""

import pytest

from beancount_lazyalloc import LazyAllocError
from beancount_lazyalloc.ledger.setup.choices import Choices
from beancount_lazyalloc.ledger.setup.new_funds import left_out, new_fund

from ..ledgers import HEAD, NAME, TODAY, booked, entry, errors_in, ledger, opened, two_funds
from .steps import history, lines_for, settings_in, setup_of, trade

TRADES = [trade(month, 40, "4.95") for month in (1, 2, 3)]
BY_FUND = ledger(
    opened("Assets:Depot"),
    "2020-01-01 commodity X\n  target-allocation: 100",
    entry(
        "2021-01-04", "Assets:Depot 10 X {40.00 USD}", "Assets:Depot 1 Y {9.00 USD}", "Assets:Bank"
    ),
    "2024-06-03 price X 50.00 USD",
)


def chosen(text, **typed):
    """The ledger with these fields of its first broker changed, and that broker's fields then."""
    choices = Choices(setup_of(text))
    own = next(iter(choices.brokers.values()))
    keys = {name.replace("_", "-"): value for name, value in typed.items()}
    after = text + choices.text({(own.id, k): own.read(k, v) for k, v in keys.items()}, NAME)
    assert errors_in(after) == []
    assert settings_in(lines_for(after)) == {}
    fields = next(iter(Choices(setup_of(after)).brokers.values())).fields
    return after, {key: field.value for key, field in fields.items()}


def test_with_nothing_changed_the_text_is_the_setups():
    text = history(*TRADES)
    assert chosen(text)[0] == text + lines_for(text)


def test_what_is_turned_off_is_not_suggested_again():
    after, fields = chosen(history(*TRADES), step="0", fee="0", min_trade="0", sheltered="FALSE")
    assert [fields[key] for key in ("step", "fee", "min-trade", "sheltered")] == [*"000", "FALSE"]
    assert str(booked(after, 125).orders[0].units) == "2.5"


def test_a_change_also_replaces_what_single_accounts_and_funds_state():
    text = two_funds("2020-01-01 commodity BBB\n  lazyalloc-fee: 9", aaa=["lazyalloc-fee: 1"])
    assert next(iter(Choices(setup_of(text)).brokers.values())).fields["fee"].value == ""
    after, fields = chosen(text, fee="0,5% + 2")
    assert (fields["fee"], fields["fee-account"]) == ("2.00 + 0.5%", "Expenses:Fees")
    assert all(o.fee == round(2 + o.amount / 200, 2) for o in booked(after, 3000).orders)


def test_a_change_comes_after_a_directive_of_a_later_date():
    later = '2030-01-01 custom "lazyalloc-settings" Assets:Fund\n  lazyalloc-step: 1'
    assert chosen(two_funds(later), step="0")[1]["step"] == "0"


@pytest.mark.parametrize(
    ("key", "text"),
    [("fee", "-1"), ("fee", "1 + 2"), ("fee", "100%"), ("min-trade", "5%"), ("cash", "Assets:X\n")],
)
def test_a_value_that_does_not_fit_is_refused(key, text):
    [own] = Choices(setup_of(two_funds())).brokers.values()
    with pytest.raises(LazyAllocError):
        own.read(key, text)


def test_no_holding_is_offered_as_a_cash_account():
    [own] = Choices(setup_of(two_funds())).brokers.values()
    assert {"Assets:Bank", "Assets:Fund:AAA"} & set(own.choices("cash")) == {"Assets:Bank"}


def joined(text, typed):
    setup = setup_of(text)
    [own] = Choices(setup).brokers.values()
    portfolio = setup.ledger.targets(TODAY).portfolios["default"]
    return new_fund(setup.ledger, portfolio, own, typed, TODAY)


@pytest.mark.parametrize(
    ("text", "old", "account"),
    [
        (two_funds(), {"Assets:Fund:AAA": 0, "Assets:Fund:BBB": 0}, "Assets:Fund:BRK-B"),
        (BY_FUND, {"X": 0}, "Assets:Depot"),
        (
            BY_FUND.replace("open Assets:Depot", "open Assets:Depot X , Y "),
            {"X": 0},
            "Assets:Depot:BRK-B",
        ),
    ],
)
def test_a_new_fund_can_be_bought_at_its_broker(text, old, account):
    fund = joined(text, " brk.b")
    targets = [f"{name}={n}" for name, n in {**old, fund.name: 100}.items()]
    made = booked(f"{text}{fund.lines}\n", 100, target=targets, price="BRK.B=25")
    assert [(o.account, o.commodity, o.units) for o in made.orders] == [(account, "BRK.B", 4)]


@pytest.mark.parametrize("typed", ["", "AAA", "A B", 'X"', "TRUE", "1X"])
def test_a_new_fund_needs_a_ticker_that_is_not_in_the_portfolio(typed):
    with pytest.raises(LazyAllocError, match=r"ticker|already"):
        joined(two_funds(), typed)


@pytest.mark.parametrize(
    ("text", "names"),
    [
        (BY_FUND, ["Y"]),
        (
            two_funds(
                opened("Assets:Old"),
                entry("2021-01-04", "Assets:Old 1 Y {9.00 USD}", "Assets:Bank"),
                head=HEAD,
            ),
            ["Assets:Old"],
        ),
    ],
)
def test_what_is_held_with_no_target_can_join(text, names):
    own = setup_of(text).ledger
    assert left_out(own, own.targets(TODAY).portfolios["default"], TODAY) == names


def test_a_new_fund_gets_the_terms_that_stand_on_each_of_the_others():
    terms = ["lazyalloc-step: 1", "lazyalloc-fee: 7", "lazyalloc-fee-account: Expenses:Fees"]
    text = two_funds(aaa=terms, bbb=terms)
    fund = joined(text, "CCC")
    targets = ["Assets:Fund:AAA=0", "Assets:Fund:BBB=0", f"{fund.name}=100"]
    [order] = booked(f"{text}{fund.lines}\n", 200, target=targets, price="CCC=70").orders
    assert (order.units, order.fee) == (2, 7)


def test_a_new_fund_needs_no_commodity_directive():
    text = BY_FUND.replace("commodity X\n  target-allocation:", 'custom "lazyalloc-target" "X"')
    made = booked(f"{text}{joined(text, 'Z').lines}\n", 70, target=["X=0", "Z=100"], price="Z=70")
    assert [(order.account, order.commodity) for order in made.orders] == [("Assets:Depot", "Z")]
