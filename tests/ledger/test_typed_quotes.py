import pytest

from beancount_lazyalloc.core.errors import LazyAllocError

from ..ledgers import amounts, booked, in_currency, noted, plan, two_funds, values


def test_a_quote_replaces_the_ledgers_price():
    made = booked(two_funds(), 500, price="AAA=125", date="2025-01-01")
    assert amounts(made) == {"AAA": "400.00", "BBB": "100.00"}
    assert noted(made, "old-price", "price of BBB is")


def test_a_quote_is_in_the_currency_that_the_fund_is_quoted_in():
    made = plan(in_currency("EUR", "2024-06-03 price EUR 1.25 USD"), price="AAA=125 EUR=1.00")
    assert values(made) == {"AAA": "1250.00", "BBB": "1000.00"}


def test_a_quote_for_a_misspelt_name_is_refused():
    with pytest.raises(LazyAllocError, match=r'"AAB"\. Did you mean AAA'):
        plan(two_funds(), 500, price="AAB=125")


def test_a_quote_may_have_its_currencys_label_and_a_far_one_gets_a_warning():
    assert not noted(plan(two_funds(), price="AAA=$120.00 BBB=1 000,50 USD"), "price-jump", "AAA")
    assert noted(plan(two_funds(), price="AAA=79"), "price-jump", "AAA at 79 is 21% below")
    with pytest.raises(LazyAllocError, match="not an amount in USD"):
        plan(two_funds(), price="AAA=€5")


def test_a_far_rate_for_the_portfolios_own_currency_gets_a_warning_too():
    text = two_funds("2024-06-03 price USD 0.80 EUR").replace("BBB 50.00 USD", "BBB 40.00 EUR")
    assert noted(plan(text, price="USD=2"), "price-jump", "USD at 2 is 150% above")
    assert not noted(plan(text, price="USD=0.81"), "price-jump")


@pytest.mark.parametrize(
    ("quote", "rates", "typed", "worth"),
    [
        ("4000 GBX", ["GBP 100 GBX", "GBP 1.25 USD"], "GBP=1.30", "1040.00"),
        ("40.00 CHF", ["EUR 0.80 CHF", "EUR 1.00 USD"], "EUR=1.10", "1100.00"),
        ("40.00 CHF", ["USD 0.80 CHF", "USD 0.90 EUR"], "USD=0.95", "1000.00"),
    ],
)
def test_a_typed_rate_leaves_the_currencys_other_rates(quote, rates, typed, worth):
    text = two_funds(*(f"2024-06-03 price {rate}" for rate in rates))
    assert values(plan(text.replace("BBB 50.00 USD", f"BBB {quote}"), price=typed))["BBB"] == worth


@pytest.mark.parametrize(
    ("typed", "worth", "warned"),
    [("45", "900.00", True), ("45 USD", "900.00", False), ("45 EUR", "1080.00", False)],
)
def test_a_typed_quote_may_name_either_currency_of_a_funds_prices(typed, worth, warned):
    text = two_funds("2024-06-05 price BBB 42.00 EUR", "2024-06-05 price EUR 1.20 USD")
    found = plan(text, date="2024-06-05", price=f"BBB={typed}")
    assert values(found)["BBB"] == worth
    assert bool(noted(found, "quote-currency", "USD or EUR")) == warned


def test_a_typed_rate_is_refused_in_a_currency_that_would_leave_it_no_value():
    text = two_funds("2024-06-03 price EUR 1.20 USD", "2024-06-03 price EUR 0.94 CHF")
    with pytest.raises(LazyAllocError, match="Give it in USD"):
        plan(text, price="EUR=0.95 CHF")


def test_a_quote_typed_in_a_currency_with_no_rate_asks_for_that_rate():
    with pytest.raises(LazyAllocError, match="nothing converts EUR to USD"):
        plan(two_funds("2021-06-03 price BBB 42.00 EUR"), price="BBB=45 EUR")


@pytest.mark.parametrize(("typed", "warned"), [("1.08", True), ("0.97", False)])
def test_a_typed_rate_near_parity_gets_a_warning_if_it_is_turned_round(typed, warned):
    text = in_currency("EUR", "2024-06-03 price EUR 1.08 USD")
    assert bool(noted(plan(text, price=f"USD={typed}"), "price-jump", "inverse")) == warned


@pytest.mark.parametrize(
    "rates", [("USD 0.80 CHF", "USD 0.90 EUR"), ("USD 0.90 EUR", "USD 0.80 CHF")]
)
def test_a_rate_for_the_portfolios_own_currency_names_its_pair_or_gets_a_warning(rates):
    text = two_funds(*(f"2024-06-03 price {rate}" for rate in rates))
    text = text.replace("AAA 100.00 USD", "AAA 90.00 EUR").replace("BBB 50.00 USD", "BBB 42.00 CHF")
    assert noted(plan(text, price="USD=0.84"), "quote-currency", "CHF")
    named = plan(text, price="USD=0.84 CHF")
    assert values(named) == {"AAA": "1000.00", "BBB": "1000.00"}
    assert not noted(named, "quote-currency")


def test_a_bare_quote_for_a_fund_with_two_prices_of_one_day_gets_a_warning():
    text = two_funds("2024-06-03 price BBB 42.00 EUR", "2024-06-03 price EUR 1.20 USD")
    assert noted(plan(text, price="BBB=45"), "quote-currency", "USD or EUR")
    assert not noted(plan(text, price="AAA=101"), "quote-currency")


@pytest.mark.parametrize(
    ("typed", "worth", "warned"), [("1.20", "1056.00", True), ("1.20 USD", "960.00", False)]
)
def test_a_rate_that_is_kept_against_a_third_currency_may_name_the_portfolios(typed, worth, warned):
    text = two_funds("2024-06-03 price GBP 1.15 EUR", "2024-06-03 price EUR 1.10 USD")
    found = plan(text.replace("BBB 50.00 USD", "BBB 40.00 GBP"), price=f"GBP={typed}")
    assert values(found)["BBB"] == worth
    assert bool(noted(found, "quote-currency", "EUR or USD")) == warned
