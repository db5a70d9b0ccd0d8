import pytest
from beancount.core.amount import A

from beancount_lazyalloc.core.errors import LazyAllocError

from ..ledgers import IMPLICIT, booked, in_currency, noted, plan, two_funds, values


def test_a_typed_quote_is_in_pence_where_the_directives_are():
    text = IMPLICIT + in_currency("GBP", "2000-01-01 price GBX 0.01 GBP").replace(
        "AAA 100.00 USD", "AAA 9500 GBX"
    )
    made = booked(text.replace("USD", "GBP"), 96, price="AAA=9600")
    assert (values(made)["AAA"], made.orders[0].quote) == ("960.00", A("96 GBP"))
    assert not noted(made, "old-price")


def test_a_pounds_price_in_pence_is_never_old():
    text = two_funds("2000-01-01 price GBP 100 GBX", "2024-06-03 price GBP 1.25 USD")
    assert not noted(plan(text.replace("BBB 50.00 USD", "BBB 4000 GBX")), "old-price")


def in_pence(*rates):
    return two_funds(*rates).replace("BBB 50.00 USD", "BBB 4000 GBX").replace("45.00 USD", "0 GBX")


def test_a_price_of_pence_in_another_currency_can_be_old():
    assert noted(plan(in_pence("2023-06-03 price GBX 0.0125 USD")), "old-price", "GBX")


@pytest.mark.parametrize("fixed", ["GBP 100 GBX", "GBX 0.01 GBP"])
@pytest.mark.parametrize("typed", ["GBP=1.30", "GBX=0.013"])
def test_a_typed_rate_for_pounds_or_pence_is_not_in_the_other(fixed, typed):
    text = in_pence(f"2000-01-01 price {fixed}", "2024-06-03 price USD 0.80 GBP")
    assert values(plan(text, price=typed))["BBB"] == "1040.00"


@pytest.mark.parametrize(
    ("known", "line"),
    [("GBP 1.25 USD", "price GBX 0.01 GBP"), ("GBP 100 GBX", "price GBP 1.00 USD")],
)
def test_the_line_to_add_for_pence_is_the_one_that_is_missing(known, line):
    with pytest.raises(LazyAllocError, match=line):
        plan(in_pence(f"2024-06-03 price {known}"))


def exchanged(paid, pence):
    return f'2024-06-01 * "Change"\n  Assets:Bank -{paid} @@ {pence} GBX\n  Equity:Opening'


def test_a_newer_rate_for_pounds_comes_before_a_trades_rate_for_pence():
    rates = "2000-01-01 price GBX 0.01 GBP", "2024-06-03 price GBP 1.30 USD"
    text = IMPLICIT + in_pence(*rates, exchanged("10.00 USD", 800))
    assert values(plan(text))["BBB"] == "1040.00"


@pytest.mark.parametrize("head", [IMPLICIT, ""])
@pytest.mark.parametrize(("paid", "pence"), [("9.12 GBP", "912.30"), ("0.50 GBP", "50.40")])
def test_a_rate_of_pence_that_was_bent_to_balance_a_trade_counts_as_100(head, paid, pence):
    text = head + in_pence("2024-06-03 price GBP 1.25 USD", exchanged(paid, pence))
    assert values(plan(text))["BBB"] == "1000.00"


def test_one_funds_two_prices_give_no_rate_for_another_funds_pence():
    text = IMPLICIT + in_currency("GBP").replace("USD", "GBP")
    text = text.replace("100.00 GBP", "10000 GBX").replace("50.00 GBP", "5000 GBX")
    with pytest.raises(LazyAllocError, match="nothing converts GBX to GBP"):
        plan(text, price="BBB=5100")


@pytest.mark.parametrize("known", ["GBP 1.25 USD", "GBX 0.0125 USD"])
@pytest.mark.parametrize("typed", ["GBP=1.30", "GBX=0.013"])
def test_pounds_and_pence_follow_a_typed_rate_for_either(known, typed):
    text = in_pence("2000-01-01 price GBP 100 GBX", f"2024-06-03 price {known}")
    text = text.replace("AAA 100.00 USD", "AAA 80.00 GBP").replace("90.00 USD", "0 GBP")
    assert values(plan(text, price=typed)) == {"AAA": "1040.00", "BBB": "1040.00"}


def test_a_typed_rate_that_has_no_use_leaves_pence_their_value():
    text = in_currency("GBP").replace("USD", "GBP").replace("50.00 GBP", "5000 GBX")
    found = plan(f"{text}\n2000-01-01 price GBX 0.01 GBP\n", price="GBP=1.34")
    assert values(found)["BBB"] == "1000.00"
    assert noted(found, "quote-not-used", "GBP")


def test_yahoos_name_for_pence_is_not_read_as_pounds():
    rates = "2000-01-01 price GBX 0.01 GBP", "2024-06-03 price GBP 1.25 USD"
    assert values(plan(in_pence(*rates), price="BBB=4400 GBp"))["BBB"] == "1100.00"
    with pytest.raises(LazyAllocError, match="Give it in GBP"):
        plan(in_pence(*rates).replace("4000 GBX", "40.00 GBP"), price="BBB=4400 GBp")
