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

from ..core.money import Currency, to_decimal, to_short_decimal
from ..ledger.habits import Habits
from ..ledger.inference.cash_accounts import Tender
from ..model import Snapshot
from .digits import RATE_LIMIT, factor, is_near
from .postings import cost_spec, plain_posting


class Bill(NamedTuple):
    """What one cash account owes in one currency, and that in the portfolio's minor units."""

    account: str
    currency: Currency
    worth: Fraction
    minor: int


class Payment(NamedTuple):
    """A posting to a cash account, and what it weighs in its bill's currency."""

    posting: Posting
    weight: Fraction


class Cashier:
    """Pays bills. With `use_cash`, foreign money is spent even where it is not enough."""

    def __init__(self, snapshot: Snapshot, habits: Habits, *, use_cash: bool) -> None:
        self._snapshot, self._habits, self._use_cash = snapshot, habits, use_cash

    def pays_in(self, bill: Bill) -> bool:
        """Whether the account pays the whole bill in the bill's own currency."""
        code = bill.currency.code
        if self._habits.cash.tender(bill.account).commodity == code:
            return True
        held = self._snapshot.ledger.history.balances(bill.account, self._snapshot.date)
        foreign = bill.currency != self._snapshot.currency
        return foreign and code in held and self._held(bill) >= max(self._rounded(bill), Decimal(0))

    def pay(self, bill: Bill, slack: Fraction) -> Iterator[Payment]:
        """The postings for a bill. An exchange may miss its worth by `slack`."""
        home, code = self._snapshot.currency, bill.currency.code
        tender = self._habits.cash.tender(bill.account)
        if self.pays_in(bill):
            number = home.decimal(bill.minor) if bill.currency == home else self._rounded(bill)
            yield Payment(plain_posting(bill.account, -number, code), -Fraction(number))
        elif tender.price and bill.currency == home:
            yield from self._in_units(bill, tender, tender.price)
        else:
            if self._use_cash and bill.currency != home and (held := self._held(bill)) > 0:
                yield Payment(plain_posting(bill.account, -held, code), -Fraction(held))
                rest = bill.worth - Fraction(held)
                bill = bill._replace(worth=rest, minor=round(bill.minor * rest / bill.worth))
            yield from self._exchanged(bill, tender.commodity, slack)

    def _held(self, bill: Bill) -> Decimal:
        return self._habits.cash.balance(bill.account, bill.currency.code)

    def _rounded(self, bill: Bill) -> Decimal:
        return to_decimal(bill.worth, bill.currency.places)

    def _exchanged(self, bill: Bill, code: str, slack: Fraction) -> Iterator[Payment]:
        snapshot, account = self._snapshot, bill.account
        price = snapshot.prices.of(code, account)
        places = Currency.of(code, snapshot.ledger.options).places
        number = to_decimal(snapshot.currency.major(bill.minor) / price, places)
        if not number:
            return
        market = price / snapshot.prices.of(bill.currency.code, account)
        rate = to_short_decimal(Fraction(to_short_decimal(market, 2, digits=7)), 2)
        if abs(Fraction(number * rate) - bill.worth) > slack:
            fitted = (
                factor(number, bill.worth, min(slack, abs(bill.worth) * RATE_LIMIT / 10), 2)
                if number * bill.worth.numerator > 0
                else rate
            )
            # On a small sum the rounding would bend the rate, and a price takes it up instead.
            rate = fitted if is_near(fitted, market, RATE_LIMIT) else rate
        posting = plain_posting(account, -number, code, Amount(rate, bill.currency.code))
        yield Payment(posting, -Fraction(number * rate))

    def _in_units(self, bill: Bill, tender: Tender, price: Amount) -> Iterator[Payment]:
        """Pay in units of a money fund, from its oldest lots if it is held at cost."""
        home, each = self._snapshot.currency, price.number or Decimal(1)
        units = to_short_decimal(home.major(-bill.minor) / Fraction(each), home.places, digits=30)
        posting = plain_posting(bill.account, units, tender.commodity, price)
        if tender.at_cost:
            for lot in self._habits.lots.sold(bill.account, tender.commodity, -units):
                own = Amount(lot.units, tender.commodity)
                yield Payment(
                    posting._replace(units=own, cost=cost_spec(lot)), Fraction(lot.units * each)
                )
                units -= lot.units
            cost = CostSpec(each, None, home.code, None, None, False)
            posting = posting._replace(units=Amount(units, tender.commodity), cost=cost, price=None)
        if units:
            yield Payment(posting, Fraction(units * each))
