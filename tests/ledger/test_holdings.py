import pytest
from beancount import loader

from beancount_lazyalloc import read_portfolio
from beancount_lazyalloc.core.errors import LazyAllocError

from ..ledgers import (
    ACCOUNTS,
    HEAD,
    PLUGIN,
    TODAY,
    amounts,
    booked,
    ledger,
    noted,
    plan,
    postings,
    savings,
    two_funds,
    values,
)

SPLIT = """
    2024-06-05 * "Split"
      Assets:Fund:AAA  -10 AAA {90.00 USD}
      Assets:Fund:AAA   20 AAA {45.00 USD, 2021-01-04}
"""


def new_fund(name, *more):
    return two_funds(
        f"2020-01-01 open Assets:Fund:New {name}\n  target-allocation: 20", *more
    ).replace("target-allocation: 60", "target-allocation: 40")


def test_plain_balances_are_holdings():
    text = savings(
        ("Assets:A", 100, "target-allocation: 0.5"), ("Assets:B", 200, "target-allocation: 0.5")
    )
    assert postings(booked(text, 110)) == [
        "Assets:A 105.00 USD",
        "Assets:B 5.00 USD",
        "Assets:Bank -110.00 USD",
    ]


def test_a_holding_covers_its_sub_accounts_and_buys_where_it_did():
    text = ledger("""
        2020-01-01 open Assets:Bonds
          target-allocation: 40
        2020-01-01 open Assets:Bonds:BBB BBB
        2020-01-01 open Assets:BondsOfMyAunt BBB
        2020-01-01 open Assets:Stocks AAA
          target-allocation: 60
        2021-01-04 * "Buy"
          Assets:Bonds:BBB      10 BBB {45.00 USD}
          Assets:BondsOfMyAunt  99 BBB {45.00 USD}
          Assets:Stocks         10 AAA {90.00 USD}
          Assets:Bank
        2024-06-03 price AAA 100.00 USD
        2024-06-03 price BBB 50.00 USD
    """)
    made = booked(text, 500)
    assert values(made) == {"Bonds": "500.00", "Stocks": "1000.00"}
    assert postings(made)[0] == "Assets:Bonds:BBB 6 BBB {50.00 USD}"


MIXED = """
    2022-01-04 * "Buy"
      Assets:Fund:AAA  3 ZZZ {20.00 USD}
      Assets:Fund:AAA  25.00 USD
      Assets:Bank
    2024-06-03 price ZZZ 25.00 USD
"""


def test_several_commodities_and_cash_in_one_account_all_count():
    made = booked(two_funds(MIXED, aaa=["lazyalloc-buy: AAA"]), 500)
    assert values(made)["AAA"] == "1100.00"
    assert postings(made)[0] == "Assets:Fund:AAA 4.6 AAA {100.00 USD}"


def test_the_commodity_bought_last_is_bought_again_with_a_note():
    made = booked(two_funds(MIXED), 500)
    assert made.orders[0].commodity == "ZZZ"
    assert noted(made, "assumed-fund", "ZZZ")


def test_a_withdrawal_takes_idle_cash_then_other_funds_then_the_holdings_own():
    made = booked(two_funds(MIXED, aaa=["lazyalloc-buy: AAA"]), -1100)
    assert [(o.commodity, str(o.amount)) for o in made.orders[:3]] == [
        ("USD", "-25.00"),
        ("ZZZ", "-75.00"),
        ("AAA", "-400.00"),
    ]


def test_a_commodity_that_is_sold_out_needs_no_price():
    old = """
        2020-03-02 * "Buy"
          Assets:Fund:AAA  5 OLD {10.00 CAD}
          Assets:Bank
        2020-09-01 * "Sell"
          Assets:Fund:AAA  -5 OLD {10.00 CAD}
          Assets:Bank
    """
    assert amounts(booked(two_funds(old), 500)) == {"AAA": "500.00"}


def test_a_padded_balance_counts():
    pad = "2020-06-01 pad Assets:B Equity:Opening\n2020-06-02 balance Assets:B 700.00 USD\n"
    text = savings(
        ("Assets:A", 1000, "target-allocation: 60"), ("Assets:B", 0, "target-allocation: 40")
    )
    assert amounts(booked(text + pad, 500)) == {"A": "320.00", "B": "180.00"}


def test_a_split_keeps_the_value():
    text = two_funds(SPLIT, "2024-06-05 price AAA 50.00 USD")
    made = booked(text, -1000, date="2024-06-05")
    assert values(made)["AAA"] == "1000.00"
    assert postings(made)[0] == "Assets:Fund:AAA -8 AAA {45.00 USD, 2021-01-04} @ 50.00 USD"


def test_a_split_after_the_latest_price_gets_a_note():
    assert noted(plan(two_funds(SPLIT), date="2024-06-05"), "price-before-split", "AAA")


def test_reinvested_dividends_and_transfers_count_and_name_no_cash_account():
    more = """
        2020-01-01 open Assets:Elsewhere
        2020-01-01 open Income:Dividends
        2020-02-03 * "Buy"
          Assets:Elsewhere  2 AAA {70.00 USD}
          Assets:Bank
        2022-01-04 * "Transfer"
          Assets:Elsewhere  -2 AAA {70.00 USD}
          Assets:Fund:AAA    2 AAA {70.00 USD, 2020-02-03}
        2023-01-04 * "Dividend"
          Assets:Fund:AAA  0.125 AAA {96.00 USD}
          Income:Dividends
    """
    made = booked(two_funds(more), 500)
    assert values(made)["AAA"] == "1212.50"
    assert postings(made)[-1] == "Assets:Bank -500.00 USD"


def test_a_negative_balance_is_the_most_underweight_and_is_never_sold():
    text = savings(
        ("Assets:A", -50, "target-allocation: 60"), ("Assets:B", 300, "target-allocation: 40")
    )
    assert amounts(booked(text, 100)) == {"A": "100.00"}
    assert amounts(booked(text, -100)) == {"B": "-100.00"}
    assert plan(text).to_balance_withdrawal is None
    with pytest.raises(LazyAllocError, match=r"250\.00 USD is available"):
        plan(text, -251)


def test_a_closed_accounts_target_passes_to_its_successor():
    old = "2019-01-01 open Assets:Old\n  target-allocation: 40\n2020-12-31 close Assets:Old"
    assert amounts(booked(two_funds(old), 500)) == {"AAA": "500.00"}


def test_money_left_in_a_closed_holding_gets_a_note():
    old = """
        2019-01-01 open Assets:Old
          target-allocation: 40
        2020-06-01 * "Save"
          Assets:Old  5.00 USD
          Assets:Bank
        2020-12-31 close Assets:Old
    """
    assert noted(plan(two_funds(old)), "closed-not-empty", "Assets:Old")


def test_a_fund_not_yet_held_is_bought():
    made = booked(new_fund("CCC", "2024-06-03 price CCC 70.00 USD"), 350)
    assert postings(made) == ["Assets:Fund:New 5 CCC {70.00 USD}", "Assets:Bank -350.00 USD"]


def test_a_ticker_that_is_also_a_currency_code_is_a_fund():
    made = booked(new_fund("BND", "2024-06-03 price BND 72.83 USD"), 350)
    assert postings(made)[0] == "Assets:Fund:New 4.8057 BND {72.83 USD}"


def test_a_new_fund_needs_a_price_only_when_it_is_bought():
    assert amounts(booked(new_fund("CCC"), -100)) == {"AAA": "-50.00", "BBB": "-50.00"}
    with pytest.raises(LazyAllocError, match=r"2024-06-03 price CCC 1\.00 USD"):
        plan(new_fund("CCC"), 100)
    assert amounts(booked(new_fund("CCC"), 100, price="CCC=20")) == {"New": "100.00"}


def test_renamed_roots_and_names_in_any_script():
    text = ledger(
        """
        option "name_assets" "Actifs"
        option "name_income" "Revenus"
        option "operating_currency" "EUR"
        2020-01-01 open Actifs:Banque
        2020-01-01 open Revenus:Plus-values
        2020-01-01 open Actifs:Épargne:Акции AAA
          target-allocation: "62,5 %"
        2020-01-01 open Actifs:Épargne:B債券 BBB
          target-allocation: "37,5 %"
        2021-01-04 * "Achat"
          Actifs:Épargne:Акции  12 AAA {90.00 EUR}
          Actifs:Épargne:B債券  20 BBB {45.00 EUR}
          Actifs:Banque
        2022-01-04 * "Vente"
          Actifs:Épargne:Акции  -2 AAA {90.00 EUR} @ 95.00 EUR
          Actifs:Banque  190.00 EUR
          Revenus:Plus-values
        2024-06-03 price AAA 100.00 EUR
        2024-06-03 price BBB 50.00 EUR
        """,
        head=PLUGIN,
    )
    made = booked(text, -500)
    assert amounts(made) == {"Акции": "-62.50", "B債券": "-437.50"}
    assert postings(made)[-1] == "Revenus:Plus-values -50.00 EUR"


def test_included_files_count(tmp_path):
    (tmp_path / "funds.beancount").write_text(two_funds(head=""))
    (tmp_path / "main.beancount").write_text(HEAD + 'include "funds.beancount"\n')
    entries, _, options = loader.load_file(str(tmp_path / "main.beancount"))
    assert amounts(read_portfolio(entries, options, date=TODAY).plan(500)) == {"AAA": "500.00"}


def test_with_no_operating_currency_the_prices_tell_it():
    made = booked(two_funds(head=PLUGIN + ACCOUNTS), 500)
    assert (made.currency, amounts(made)) == ("USD", {"AAA": "500.00"})
    assert noted(made, "assumed-currency", "USD")


def test_with_no_operating_currency_and_mixed_prices_it_is_refused():
    text = two_funds("2024-06-04 price BBB 47.00 EUR", head=PLUGIN + ACCOUNTS)
    with pytest.raises(LazyAllocError, match=r"EUR and USD.*operating_currency"):
        plan(text, date="2024-06-04")


def test_of_several_operating_currencies_the_first_holds_unless_one_is_set():
    head = HEAD + 'option "operating_currency" "EUR"\n2024-06-03 price EUR 1.25 USD\n'
    assert noted(plan(two_funds(head=head)), "assumed-currency", "USD, the first")
    assert values(plan(two_funds(both=["lazyalloc-currency: EUR"], head=head)))["AAA"] == "800.00"


@pytest.mark.parametrize("ours_first", [True, False])
def test_accounts_that_another_plugin_opens_are_open(ours_first):
    plugins = [PLUGIN, 'plugin "beancount.plugins.auto_accounts"\n'][:: 1 if ours_first else -1]
    head = 'option "operating_currency" "USD"\n' + "".join(plugins)
    made = booked(two_funds(both=["lazyalloc-cash: Assets:Bank"], head=head), 500)
    assert not noted(made, "ledger-errors")


def test_yen_have_no_minor_unit():
    thirds = [
        (f"Assets:{name}", 0, "target-allocation: 33.33", "lazyalloc-cash: Assets:Bank")
        for name in "ABC"
    ]
    made = booked(savings(*thirds, head=HEAD.replace("USD", "JPY")), 1000)
    assert amounts(made) == {"A": "334", "B": "333", "C": "333"}
    assert noted(made, "targets-scaled", "99.99")


def test_display_precision_can_state_a_finer_minor_unit():
    text = two_funds('option "display_precision" "USD:0.0001"')
    assert amounts(booked(text, "500.1234")) == {"AAA": "500.0740", "BBB": "0.0494"}


def test_funds_with_no_price_do_not_pass_for_currencies():
    opens = (f"2020-01-01 open Assets:{n} {n}\n  target-allocation: 50\n" for n in ("AAA", "BBB"))
    with pytest.raises(LazyAllocError, match=r"nothing in it has a price\. Add .* option"):
        plan(PLUGIN + "".join(opens), 100)
