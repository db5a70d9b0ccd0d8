"""How a holding buys: which fund, in which account, at cost or at a price, and on what usual terms.

2025-04-14 * "Buy"
  Assets:Stocks:VTI  19 VTI {264.85 USD}     ; so Assets:Stocks buys VTI there, at a cost in USD
  Expenses:Fees  4.95 USD                    ; if that is always so, a hint suggests setting it
  Assets:Bank
"""

import datetime
import heapq
from collections.abc import Iterator, Sequence
from functools import cache, cached_property
from itertools import islice
from typing import NamedTuple

from beancount.core import data

from ...core.entries import commodity_of, cost_of, is_pending, is_trade, units_of
from ...core.money import Currency
from ...model import Holding, PurchaseStyle, UsualTerms, Valuation
from ..ledger import Ledger
from ..postings import Posted
from .evidence import looks_like_tax

# The usual terms are those of this many recent purchases, among this many postings.
_FEWEST, _MOST = 3, 6
_DEPTH = 40


class Purchase(NamedTuple):
    """What a holding buys and in which account, with the reason if there was a choice."""

    account: str
    commodity: str
    reason: str | None = None


class Purchases:
    """The purchases that a portfolio's holdings would make."""

    def __init__(self, ledger: Ledger, valuation: Valuation) -> None:
        self._ledger, self._valuation, self._accounts = ledger, valuation, ledger.accounts
        self.style = cache(self._find_style)
        self._found: dict[tuple[str | None, ...], Purchase | None] = {}

    def of(self, holding: Holding, among: Sequence[str] | None = None) -> Purchase | None:
        """What to buy for a holding, in one of these accounts; None if none can take it."""
        among = holding.accounts if among is None else among
        if (key := (holding.fund, *among)) not in self._found:
            accounts = [a for a in among if self._ledger.accounts.is_open(a, self._valuation.date)]
            self._found[key] = (
                self._find(holding, accounts) if accounts and not holding.loose else None
            )
        return self._found[key]

    def _find(self, holding: Holding, accounts: list[str]) -> Purchase | None:
        if holding.fund:
            return Purchase(holding.account, holding.fund)
        if self._accounts.leaf_only:
            accounts = [account for account in accounts if account not in self._parents] or accounts
        buy, listed = (
            self._ledger.settings(holding.account).buy,
            self._accounts.currencies(accounts[0]),
        )
        if len(accounts) == len(listed) == 1 and buy in (None, *listed):
            return Purchase(accounts[0], listed[0])
        bought = [posted for posted in self._latest_first(accounts) if posted.units > 0]
        # Dividends and deposits arrive as cash, beside the fund that is really bought.
        bought = [posted for posted in bought if is_trade(posted.posting)] or bought
        commodity, reason = (buy, None) if buy else self._commodity(holding, accounts, bought)
        takers = [posted.posting.account for posted in bought if posted.commodity == commodity]
        takers += [a for a in accounts if commodity in self._accounts.currencies(a)]
        takers += [a for a in accounts if self._accounts.allows(a, commodity)]
        return Purchase(takers[0], commodity, reason) if takers else None

    def _commodity(
        self, holding: Holding, accounts: list[str], bought: list[Posted]
    ) -> tuple[str, str | None]:
        valuation = self._valuation
        allowed = list(dict.fromkeys(c for a in accounts for c in self._accounts.currencies(a)))
        if bought:
            only = {*allowed, *(posted.commodity for posted in bought)} == {bought[0].commodity}
            return bought[0].commodity, None if only else "as it did last"
        if len(allowed) == 1:
            return allowed[0], None
        if allowed:
            funds = [name for name in allowed if not valuation.prices.market.is_money(name)]
            own = [name for name in allowed if name == valuation.currency.code]
            return (funds or own or allowed)[0], "one of several that it may hold"
        for name in (account.rpartition(":")[2] for account in (holding.account, *accounts)):
            if valuation.prices.route(name):
                return name, "going by its name"
        return valuation.currency.code, "since nothing says which fund it is for"

    def _find_style(self, account: str, commodity: str) -> PurchaseStyle:
        """How the account last booked units that came in, else how any account did."""
        plain = None
        for posted in self._latest_first([account]):
            if posted.commodity == commodity and posted.units > 0:
                if is_trade(posted.posting):
                    return _style(posted.posting)
                plain = plain or posted
        if plain:
            return _style(plain.posting)
        if commodity == self._valuation.currency.code:
            return PurchaseStyle(at_cost=False, currency=None)
        return self._ledger_styles.get(commodity) or PurchaseStyle(
            not self._valuation.is_money(commodity), None
        )

    def _latest_first(self, accounts: list[str]) -> Iterator[Posted]:
        """The postings of these accounts up to the date, the latest first."""
        each = [self._ledger.postings.until(a, self._valuation.date) for a in accounts]
        return heapq.merge(*each, key=lambda posted: -posted.entry_index)

    @cached_property
    def _parents(self) -> set[str]:
        return {account.rpartition(":")[0] for account in self._accounts.opens}

    @cached_property
    def _ledger_styles(self) -> dict[str, PurchaseStyle]:
        everything = self._ledger.postings.between(datetime.date.min, datetime.date.max)
        return {
            posted.commodity: _style(posted.posting) for posted in everything if posted.units > 0
        }


def _style(posting: data.Posting) -> PurchaseStyle:
    paid = cost_of(posting) or posting.price
    return PurchaseStyle(bool(posting.cost), paid.currency if paid else None)


def usual_terms(ledger: Ledger, valuation: Valuation, account: str, commodity: str) -> UsualTerms:
    """What the last few purchases of a fund in an account had in common."""

    def was_bought(posted: Posted) -> bool:
        """A reinvested dividend, a moved lot and a plan that is not yet filled are no purchases."""
        if posted.units <= 0 or not is_trade(posted.posting) or is_pending(posted.entry):
            return False
        return bool(ledger.evidence.cash_accounts(posted, valuation.is_money))

    recent = islice(ledger.postings.until(account, valuation.date), _DEPTH)
    bought = list(islice((m for m in recent if m.commodity == commodity and was_bought(m)), _MOST))
    if len(bought) < _FEWEST or valuation.is_money(commodity):
        return UsualTerms()
    whole = all(posted.units == posted.units.to_integral_value() for posted in bought)
    fees = {_fee(ledger, valuation.currency, posted) for posted in bought}
    is_set = ledger.settings.states("fee", account, commodity)
    return UsualTerms(whole, fees.pop() if len(fees) == 1 and not is_set else None)


def _fee(ledger: Ledger, currency: Currency, posted: Posted) -> str | None:
    """A purchase's one expense that is no tax, divided among its transaction's orders."""
    charges = [p for p in ledger.evidence.charges(posted) if not looks_like_tax(p.account)]
    if len(charges) != 1 or commodity_of(charges[0]) != currency.code:
        return None
    each = units_of(charges[0]) / max(sum(bool(p.cost) for p in posted.entry.postings), 1)
    return f"{each.normalize():f}" if currency.minor(each).denominator == 1 else None
