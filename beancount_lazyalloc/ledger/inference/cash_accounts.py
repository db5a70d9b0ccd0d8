"""The account that pays for each holding, and what that account keeps its money in.

2020-01-01 open Assets:Pension
  lazyalloc-cash: Assets:Pension:Cash          ; or else as a trade shows:
2025-04-14 * "Buy"
  Assets:Pension:BND  10 BND {72.35 USD}
  Assets:Pension:Cash  -723.50 VMFXX {1 USD}   ; always at 1, 10 or 100: a money fund
"""

import datetime
from collections import defaultdict
from collections.abc import Callable, Iterator
from decimal import Decimal
from functools import cache, cached_property
from typing import NamedTuple

from beancount.core.amount import Amount

from ...core.account_names import lineage, within
from ...core.entries import cost_of
from ...model import CashAccount, ChosenAccount, Holding, Side, Valuation
from ..ledger import Ledger
from ..lots import HeldLots
from ..postings import Postings
from .naming import has_word, named_for, own_words


class _KnownCash(NamedTuple):
    """A holding's account, its cash account, and the index of the trade that paid."""

    entry_index: int
    account: str
    cash: str


class CashAccounts:
    """The cash accounts of a portfolio."""

    def __init__(
        self, ledger: Ledger, valuation: Valuation, cannot_pay: Callable[[str, str, bool], bool]
    ) -> None:
        self._ledger, self._valuation, self._cannot_pay = ledger, valuation, cannot_pay
        self._last = cache(self._find_last)

    def of(self, holding: Holding, account: str, side: Side) -> ChosenAccount | None:
        """The cash account of one of a holding's accounts, in a plan that buys, sells or both."""
        if stated := self._ledger.settings(account).cash:
            return ChosenAccount(stated, "set")
        sale = self._last(account, holding.fund, True) if side != "buy" else None
        # In a rebalancing the proceeds stay where they can pay for the purchases.
        if sale and (side == "sell" or sale[1] in self._payers):
            return ChosenAccount(sale[1], "history")
        own = self._last(account, holding.fund, False)
        own = own or max(
            filter(None, (self._last(a, None, False) for a in holding.accounts)), default=None
        )
        own = own or self._last(account, holding.fund, True)
        return ChosenAccount(own[1], "history") if own else self._of_a_neighbour(account)

    def _find_last(self, account: str, fund: str | None, selling: bool) -> tuple[int, str] | None:
        date, is_money = self._valuation.date, self._valuation.is_money
        return self._ledger.evidence.last_cash_account(
            account, fund, date, is_money, self._cannot_pay, selling=selling
        )

    def _of_a_neighbour(self, account: str) -> ChosenAccount | None:
        """The cash account of an account with no trades, going by the nearest holding that has one.

        If `Assets:Schwab:VTI` is paid from `Assets:Schwab:Cash`, then `Assets:Schwab:BND` is too,
        and `Assets:Fidelity:BND` is paid from `Assets:Fidelity:Cash` if that exists.
        """
        parent = next((name for name in lineage(account) if name in self._latest_under), None)
        if parent is None:
            return None
        _, neighbour, cash = self._latest_under[parent]
        theirs, ours = (
            own_words(neighbour, None, account, None),
            own_words(account, None, neighbour, None),
        )
        if not has_word(cash, theirs):
            near = within(parent, account.rpartition(":")[0])
            return ChosenAccount(cash, "history" if near else "borrowed")
        twin = named_for(
            cash, theirs, ours, lambda name: has_word(name, ours) and self._may_pay(name)
        )
        branch = ":".join(account.split(":")[: parent.count(":") + 2])
        beside = self._money_accounts.get(branch, [])
        if twin or len(beside) == 1:
            return ChosenAccount(twin or beside[0], "name")
        return ChosenAccount(cash, "borrowed")

    def _may_pay(self, account: str) -> bool:
        known = account in self._ledger.accounts.opens
        return (
            known
            and self._ledger.accounts.is_open(account, self._valuation.date)
            and account not in self._inside
        )

    @cached_property
    def _inside(self) -> set[str]:
        return {account for holding in self._valuation.holdings for account in holding.accounts}

    @cached_property
    def _money_accounts(self) -> dict[str, list[str]]:
        """The accounts that hold nothing but money, under each of their parents."""
        valuation, found = self._valuation, dict[str, list[str]]()
        accounts = self._ledger.accounts
        for account in accounts.opens:
            if accounts.kind(account) == "assets" and self._may_pay(account):
                held = [
                    *accounts.currencies(account),
                    *self._ledger.postings.balances(account, valuation.date),
                ]
                for parent in (
                    lineage(account) if held and all(map(valuation.is_money, held)) else ()
                ):
                    found.setdefault(parent, []).append(account)
        return found

    def _known(self) -> Iterator[_KnownCash]:
        for holding in self._valuation.holdings:
            for account in holding.accounts:
                if stated := self._ledger.settings(account).cash:
                    yield _KnownCash(-1, account, stated)
                elif last := self._last(account, holding.fund, False):
                    yield _KnownCash(last[0], account, last[1])

    @cached_property
    def _payers(self) -> set[str]:
        return {neighbour.cash for neighbour in self._known()}

    @cached_property
    def _latest_under(self) -> dict[str, _KnownCash]:
        """For each account, the holding under it whose cash account was seen last."""
        return {
            parent: neighbour
            for neighbour in sorted(self._known())
            for parent in lineage(neighbour.account)
        }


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
