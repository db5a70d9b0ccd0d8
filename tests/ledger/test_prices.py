import pytest
from beancount.core.amount import A

from beancount_lazyalloc.core.errors import LazyAllocError

from ..ledgers import ACCOUNTS, PLUGIN, amounts, booked, noted, plan, two_funds, values


def in_currency(code, *more):
    return two_funds(*more, head=f'option "operating_currency" "{code}"\n{PLUGIN}{ACCOUNTS}')


def without_prices(text):
    return "\n".join(line for line in text.splitlines() if " price " not in line) + "\n"


def test_prices_and_trades_after_the_date_do_not_count():
    later = """
        2025-01-02 price AAA 400.00 USD
        2025-01-02 * "Buy"
          Assets:Fund:BBB  20 BBB {55.00 USD}
          Assets:Bank
    """
    made = booked(two_funds(later), 500)
    assert values(made) == {"AAA": "1000.00", "BBB": "1000.00"}
    assert amounts(made) == {"AAA": "500.00"}
    assert values(plan(two_funds(later), date="2025-01-02")) == {"AAA": "4000.00", "BBB": "2000.00"}


def test_an_inverse_rate_converts():
    made = booked(in_currency("EUR", "2023-02-01 price EUR 1.25 USD"), 500)
    assert values(made) == {"AAA": "800.00", "BBB": "800.00"}
    assert amounts(made) == {"AAA": "460.00", "BBB": "40.00"}


def test_a_chain_of_currencies_converts():
    rates = "2024-06-03 price USD 0.80 GBP\n2024-06-03 price GBP 1.50 CHF"
    made = booked(in_currency("CHF", rates), 500)
    assert values(made) == {"AAA": "1200.00", "BBB": "1200.00"}
    assert amounts(made) == {"AAA": "500.00"}


def test_the_shortest_chain_comes_before_a_newer_one():
    rates = """
        2024-06-03 price USD 0.80 GBP
        2024-06-03 price GBP 1.50 CHF
        2024-01-02 price USD 0.90 CHF
    """
    assert values(plan(in_currency("CHF", rates)))["AAA"] == "900.00"


def test_of_a_rate_and_its_inverse_the_newer_holds():
    rates = "2024-01-02 price USD 0.50 EUR\n2024-06-01 price EUR 1.25 USD"
    assert values(plan(in_currency("EUR", rates)))["AAA"] == "800.00"


def test_with_no_directive_the_latest_trade_gives_the_price():
    made = booked(without_prices(two_funds()), 500)
    assert values(made) == {"AAA": "900.00", "BBB": "900.00"}
    assert amounts(made) == {"AAA": "480.00", "BBB": "20.00"}
    assert noted(made, "price-from-trade", "AAA", "its trade on 2021-01-04")


def test_a_sale_tells_the_price_and_its_lot_does_not():
    sale = """
        2022-01-04 * "Sell"
          Assets:Fund:AAA  -2 AAA {90.00 USD} @ 120.00 USD
          Assets:Bank  240.00 USD
          Income:Gains
    """
    assert values(plan(without_prices(two_funds(sale))))["AAA"] == "960.00"


def test_prices_from_a_later_plugin_count():
    text = without_prices(two_funds()) + 'plugin "beancount.plugins.implicit_prices"\n'
    made = plan(text)
    assert values(made)["AAA"] == "900.00"
    assert not noted(made, "price-from-trade")


def test_a_holding_with_no_way_to_the_currency_is_refused_with_the_line_to_add():
    with pytest.raises(LazyAllocError, match=r"Fund:AAA .* 2024-06-03 price USD 1.00 EUR"):
        plan(in_currency("EUR"), 500)


@pytest.mark.parametrize(("date", "old"), [("2024-06-10", False), ("2024-06-11", True)])
def test_a_price_over_a_week_old_gets_a_note(date, old):
    assert noted(plan(two_funds(), date=date), "old-price", "AAA and BBB") == old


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


def test_a_fund_with_a_price_of_zero_is_not_bought():
    made = booked(two_funds("2024-06-04 price AAA 0 USD"), 500, date="2024-06-04")
    assert amounts(made) == {"BBB": "500.00"}
    assert noted(made, "zero-price", "AAA")


def test_a_negative_price_is_refused():
    with pytest.raises(LazyAllocError, match="the price of AAA is negative"):
        plan(two_funds("2024-06-04 price AAA -1 USD"), date="2024-06-04")


IMPLICIT = 'plugin "beancount.plugins.implicit_prices"\n'


@pytest.mark.parametrize("first", [True, False])
@pytest.mark.parametrize(
    "lot",
    [
        "Assets:Fund:AAA:New 10 AAA {90.00 USD}",
        "Assets:Fund:AAA:New 10 AAA {90.00 USD, 2021-01-04}",
    ],
)
def test_the_cost_of_a_moved_lot_is_no_quote(first, lot):
    move = (
        '2020-01-01 open Assets:Fund:AAA:New\n2024-06-04 * "Move"\n'
        f"  Assets:Fund:AAA -10 AAA {{}}\n  {lot}"
    )
    text = IMPLICIT * first + two_funds(move) + IMPLICIT * (not first)
    assert values(plan(text, date="2024-06-04"))["AAA"] == "1000.00"


def test_booking_a_plan_makes_no_stale_price_fresh_until_it_is_confirmed():
    text = IMPLICIT + two_funds()
    text += booked(text, 100, date="2024-07-03").entry
    assert noted(plan(text, date="2024-07-03"), "old-price", "AAA and BBB are 30 days old")
    assert noted(
        plan(text.replace(" ! ", " * "), date="2024-07-03"),
        "old-price",
        "price of BBB is 30 days old",
    )


@pytest.mark.parametrize(("day", "worth"), [("05-26", "800.00"), ("05-27", "700.00")])
def test_a_newer_quote_wins_through_a_chain_where_the_direct_one_is_over_a_week_older(day, worth):
    text = in_currency("EUR", f"2024-{day} price AAA 70.00 EUR", "2024-06-03 price EUR 1.25 USD")
    assert values(plan(text))["AAA"] == worth


def test_a_typed_quote_is_in_pence_where_the_directives_are():
    text = IMPLICIT + in_currency("GBP", "2000-01-01 price GBX 0.01 GBP").replace(
        "AAA 100.00 USD", "AAA 9500 GBX"
    )
    made = booked(text.replace("USD", "GBP"), 96, price="AAA=9600")
    assert (values(made)["AAA"], made.orders[0].quote) == ("960.00", A("96 GBP"))
    assert not noted(made, "old-price")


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


def test_a_cost_that_has_a_fee_in_it_is_no_implicit_price():
    buy = '2024-06-04 * "Buy"\n  Assets:Fund:BBB 1 BBB {50.00 # 4.95 USD}\n  Assets:Bank'
    text = IMPLICIT + two_funds(buy, both=['lazyalloc-fee-account: "cost"'])
    assert values(plan(text, date="2024-06-05"))["BBB"] == "1050.00"


def test_an_old_sale_does_not_come_before_a_purchase_whose_cost_may_have_a_fee_in_it():
    sell = '2021-06-03 * "Sell"\n  Assets:Fund:BBB -1 BBB {} @ 30.00 USD\n  Assets:Bank 30.00 USD'
    buy = '2024-06-03 * "Buy"\n  Assets:Fund:BBB 1 BBB {50.00 USD}\n  Assets:Bank'
    text = two_funds(f"{sell}\n  Income:Gains", buy, both=['lazyalloc-fee-account: "cost"'])
    found = plan(IMPLICIT + text.replace("2024-06-03 price BBB 50.00 USD", ""))
    assert values(found)["BBB"] == "1000.00"
    assert noted(found, "price-from-trade", "BBB")


@pytest.mark.parametrize("known", ["GBP 1.25 USD", "GBX 0.0125 USD"])
@pytest.mark.parametrize("typed", ["GBP=1.30", "GBX=0.013"])
def test_pounds_and_pence_follow_a_typed_rate_for_either(known, typed):
    text = in_pence("2000-01-01 price GBP 100 GBX", f"2024-06-03 price {known}")
    text = text.replace("AAA 100.00 USD", "AAA 80.00 GBP").replace("90.00 USD", "0 GBP")
    assert values(plan(text, price=typed)) == {"AAA": "1040.00", "BBB": "1040.00"}


@pytest.mark.parametrize(
    ("prices", "named"),
    [
        (["BBB 4000 GBX"], "a rate for GBX"),
        (["BBB 47.00 EUR"], "a rate for EUR"),
        (["BBB 47.00 EUR", "EUR 1.00 USD"], "47.00 EUR"),
        (["BBB 50.20 EUR", "EUR 1.00 USD"], None),
    ],
)
def test_a_newer_price_that_is_passed_over_gets_a_warning_if_it_may_matter(prices, named):
    found = plan(two_funds(*(f"2024-06-05 price {price}" for price in prices)), date="2024-06-05")
    assert values(found)["BBB"] == "1000.00"
    assert bool(noted(found, "newer-price-unused", named or "BBB")) == bool(named)


def test_a_typed_rate_that_has_no_use_leaves_pence_their_value():
    text = in_currency("GBP").replace("USD", "GBP").replace("50.00 GBP", "5000 GBX")
    found = plan(f"{text}\n2000-01-01 price GBX 0.01 GBP\n", price="GBP=1.34")
    assert values(found)["BBB"] == "1000.00"
    assert noted(found, "quote-not-used", "GBP")


@pytest.mark.parametrize(
    ("typed", "worth", "warned"),
    [("45", "900.00", True), ("45 USD", "900.00", False), ("45 EUR", "1080.00", False)],
)
def test_a_typed_quote_may_name_either_currency_of_a_funds_prices(typed, worth, warned):
    text = two_funds("2024-06-05 price BBB 42.00 EUR", "2024-06-05 price EUR 1.20 USD")
    found = plan(text, date="2024-06-05", price=f"BBB={typed}")
    assert values(found)["BBB"] == worth
    assert bool(noted(found, "quote-currency", "USD or EUR")) == warned


def test_a_sales_price_counts_though_fees_go_into_the_cost():
    sell = '2024-07-01 * "Sell"\n  Assets:Fund:BBB -1 BBB {} @ 60.00 USD\n  Assets:Bank 60.00 USD'
    text = two_funds(f"{sell}\n  Income:Gains", both=['lazyalloc-fee-account: "cost"'])
    assert values(plan(IMPLICIT + text, date="2024-07-02"))["BBB"] == "1140.00"


def test_a_typed_rate_is_refused_in_a_currency_that_would_leave_it_no_value():
    text = two_funds("2024-06-03 price EUR 1.20 USD", "2024-06-03 price EUR 0.94 CHF")
    with pytest.raises(LazyAllocError, match="Give it in USD"):
        plan(text, price="EUR=0.95 CHF")


def test_a_quote_typed_in_a_currency_with_no_rate_asks_for_that_rate():
    with pytest.raises(LazyAllocError, match="nothing converts EUR to USD"):
        plan(two_funds("2021-06-03 price BBB 42.00 EUR"), price="BBB=45 EUR")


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


def test_yahoos_name_for_pence_is_not_read_as_pounds():
    rates = "2000-01-01 price GBX 0.01 GBP", "2024-06-03 price GBP 1.25 USD"
    assert values(plan(in_pence(*rates), price="BBB=4400 GBp"))["BBB"] == "1100.00"
    with pytest.raises(LazyAllocError, match="Give it in GBP"):
        plan(in_pence(*rates).replace("4000 GBX", "40.00 GBP"), price="BBB=4400 GBp")


def test_an_unrealized_gain_counts_for_nothing():
    restated = '2024-06-01 U "Unrealized"\n  Assets:Fund:AAA 100.00 USD\n  Income:Gains'
    assert values(plan(two_funds(restated)))["AAA"] == "1000.00"


def test_old_prices_of_several_days_share_one_note():
    made = plan(two_funds("2024-06-10 price AAA 100.00 USD"), date="2024-07-01")
    assert noted(
        made,
        "old-price",
        "28 days old, from 2024-06-03; the price of AAA is 21 days old, from 2024-06-10.",
    )
