"""What a cash account has, and whether it keeps its money in a currency or in a money fund.

2025-04-01 * "Sweep"
  Assets:Broker:Cash  500 VMFXX {1.00 USD}     ; always at 1, 10 or 100: a money fund
  Assets:Bank
"""

import datetime
from collections import defaultdict
from decimal import Decimal

from beancount.core.amount import Amount

from ...core.entries import cost_of
from ...model import CashAccount, Valuation
from ..ledger import Ledger
from ..lots import HeldLots
from ..postings import Postings


def read_cash_account(
    ledger: Ledger, valuation: Valuation, lots: HeldLots, account: str
) -> CashAccount:
    """What the account has on the valuation's date."""
    cash = _kept_in(ledger, valuation, account)
    return cash._replace(
        lots=lots.in_selling_order(account, cash.commodity) if cash.at_cost else (),
        balances=_balances(ledger.postings, account, valuation.date),
    )


def _balances(postings: Postings, account: str, date: datetime.date) -> dict[str, Decimal]:
    """The balances, less the payments that the effective_date plugin has parked."""
    parked: dict[str, Decimal] = defaultdict(Decimal)
    for hold, real in postings.transit.items():
        for commodity, units in postings.balances(hold, date).items() if real == account else ():
            parked[commodity] += units
    balances = postings.balances(account, date)
    return balances | {c: balances.get(c, 0) + units for c, units in parked.items() if units < 0}


def _kept_in(ledger: Ledger, valuation: Valuation, account: str) -> CashAccount:
    home, prices = valuation.currency.code, valuation.prices
    allowed = ledger.accounts.currencies(account)
    recent = next(ledger.postings.until(account, valuation.date), None)
    for commodity in dict.fromkeys([*([recent.commodity] if recent else []), *allowed]):
        if commodity == home:
            break
        is_fund = not valuation.is_money(commodity)
        posting = ledger.evidence.money_fund(account, commodity) if is_fund else None
        rate = posting and (cost_of(posting) or posting.price)
        is_holding = any(holding.key == (account, commodity) for holding in valuation.holdings)
        if posting and rate and rate.number and rate.currency == home and not is_holding:
            return CashAccount(commodity, Amount(rate.number, home), bool(posting.cost))
    if not allowed or home in allowed:
        return CashAccount(home)
    priced = [name for name in allowed if prices.find(name)]
    if money := [name for name in priced if valuation.is_money(name)]:
        return CashAccount(money[0])
    route = prices.route(priced[0]) if priced else None
    if route and route[0].to == home and route[0].quote.number in (1, 10, 100):
        return CashAccount(priced[0], Amount(route[0].quote.number, home))
    return CashAccount(home)
