"""The postings that pay for the fills: one for each cash account and currency.

A fund in another currency is paid in that currency where its cash account takes no other or holds
enough of it. Otherwise the account's own money is exchanged, at the plan's rate.
"""

from collections.abc import Iterator
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from beancount.core.amount import Amount
from beancount.core.data import Posting
from beancount.core.position import CostSpec

from ..core.lots import sell_from
from ..core.money import Currency, to_decimal, to_short_decimal
from ..model import CashAccount, Portfolio
from .digits import MAX_PRICE_ERROR, is_near, shortest_price
from .postings import cost_spec, plain_posting


class Bill(NamedTuple):
    """What a cash account owes in one currency, and as `minor` in the portfolio's minor units."""

    account: str
    currency: Currency
    worth: Fraction
    minor: int


class Payment(NamedTuple):
    """A posting to a cash account, and what it weighs in its bill's currency."""

    posting: Posting
    weight: Fraction


def needs_no_exchange(portfolio: Portfolio, bill: Bill) -> bool:
    """Whether the account pays the whole bill in the bill's own currency, with no exchange."""
    cash, code = portfolio.cash_account(bill.account), bill.currency.code
    if cash.commodity == code:
        return True
    needed = max(to_decimal(bill.worth, bill.currency.places), Decimal(0))
    return (
        bill.currency != portfolio.currency
        and code in cash.balances
        and cash.balance(code) >= needed
    )


def pay(portfolio: Portfolio, bill: Bill, slack: Fraction, *, use_cash: bool) -> Iterator[Payment]:
    """The postings for a bill. An exchange may miss the bill's worth by `slack`.

    With `use_cash`, foreign money is spent even where it is not enough for the whole bill.
    """
    home, code, cash = portfolio.currency, bill.currency.code, portfolio.cash_account(bill.account)
    at_home = bill.currency == home
    if needs_no_exchange(portfolio, bill):
        number = (
            home.decimal(bill.minor) if at_home else to_decimal(bill.worth, bill.currency.places)
        )
        yield Payment(plain_posting(bill.account, -number, code), -Fraction(number))
    elif cash.price and at_home:
        yield from _in_money_fund(bill, cash, cash.price)
    else:
        if use_cash and not at_home and (held := cash.balance(code)) > 0:
            yield Payment(plain_posting(bill.account, -held, code), -Fraction(held))
            rest = bill.worth - Fraction(held)
            bill = bill._replace(worth=rest, minor=round(bill.minor * rest / bill.worth))
        yield from _exchanged(portfolio, bill, cash.commodity, slack)


def _exchanged(portfolio: Portfolio, bill: Bill, code: str, slack: Fraction) -> Iterator[Payment]:
    price = portfolio.prices.of(code, bill.account)
    places = Currency.of(code, portfolio.options).places
    number = to_decimal(portfolio.currency.major(bill.minor) / price, places)
    if not number:
        return
    market = price / portfolio.prices.of(bill.currency.code, bill.account)
    rate = to_short_decimal(Fraction(to_short_decimal(market, 2, digits=7)), 2)
    if abs(Fraction(number * rate) - bill.worth) > slack:
        fitted = (
            shortest_price(
                number, bill.worth, min(slack, abs(bill.worth) * MAX_PRICE_ERROR / 10), 2
            )
            if number * bill.worth.numerator > 0
            else rate
        )
        # On a small sum the rounding would bend the rate, and a price takes it up instead.
        rate = fitted if is_near(fitted, market, MAX_PRICE_ERROR) else rate
    posting = plain_posting(bill.account, -number, code, Amount(rate, bill.currency.code))
    yield Payment(posting, -Fraction(number * rate))


def _in_money_fund(bill: Bill, cash: CashAccount, price: Amount) -> Iterator[Payment]:
    """Pay in units of a money fund, from its oldest lots if it is held at cost."""
    home, each = bill.currency, price.number or Decimal(1)
    units = to_short_decimal(home.major(-bill.minor) / Fraction(each), home.places, digits=30)
    posting = plain_posting(bill.account, units, cash.commodity, price)
    if cash.at_cost:
        for lot in sell_from(cash.lots, -units):
            own = Amount(lot.units, cash.commodity)
            yield Payment(
                posting._replace(units=own, cost=cost_spec(lot)), Fraction(lot.units * each)
            )
            units -= lot.units
        cost = CostSpec(each, None, home.code, None, None, False)
        posting = posting._replace(units=Amount(units, cash.commodity), cost=cost, price=None)
    if units:
        yield Payment(posting, Fraction(units * each))
