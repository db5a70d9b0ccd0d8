"""The account that pays for each holding, and what that account keeps its money in.

2020-01-01 open Assets:Pension
  lazyalloc-cash: Assets:Pension:Cash     ; or else:

2025-04-14 * "Buy"
  Assets:Pension:BND  10 BND {72.35 USD}
  Assets:Pension:Cash
"""

from collections.abc import Iterator
from decimal import Decimal
from functools import cache, cached_property
from typing import Literal, NamedTuple

from beancount.core.amount import Amount

from ...core.account_names import lineage, within
from ...core.entries import cost_of
from ...model import Holding, Snapshot
from ..holdings import last_cash_account
from .naming import is_marked, marks, named_for


class Found(NamedTuple):
    """An account on the other side of a trade, and how it was found."""

    account: str
    how: Literal["set", "history", "name", "borrowed"]


class Tender(NamedTuple):
    """What a cash account pays in, unless it holds a fund's own currency.

    Attributes:
        price: For a money fund, its fixed price.
    """

    commodity: str
    price: Amount | None = None
    at_cost: bool = False


class _Donor(NamedTuple):
    """A holding's account whose cash account is known, and that knowledge's place in the ledger."""

    order: int
    account: str
    cash: str


class CashAccounts:
    """The cash accounts of a portfolio."""

    def __init__(self, snapshot: Snapshot) -> None:
        self._snapshot = snapshot
        self._last = cache(self._find_last)
        self.tender = cache(self._find_tender)

    def of(self, holding: Holding, account: str, *, side: int) -> Found | None:
        """The cash account of a holding's account, in a plan that buys (1), sells (-1) or both."""
        if stated := self._snapshot.settings(account).cash:
            return Found(stated, "set")
        sale = self._last(account, holding.fund, True) if side <= 0 else None
        # In a rebalancing the proceeds stay where they can pay for the purchases.
        if sale and (side < 0 or sale[1] in self._payers):
            return Found(sale[1], "history")
        own = self._last(account, holding.fund, False)
        own = own or max(
            filter(None, (self._last(a, None, False) for a in holding.accounts)), default=None
        )
        own = own or self._last(account, holding.fund, True)
        return Found(own[1], "history") if own else self._of_a_neighbour(account)

    def balance(self, account: str, commodity: str) -> Decimal:
        """What an account holds, less payments that only wait for their effective date."""
        history, date = self._snapshot.ledger.history, self._snapshot.date
        parked = [
            history.balances(hold, date).get(commodity, 0)
            for hold, real in history.transit.items()
            if real == account
        ]
        return history.balances(account, date).get(commodity, Decimal(0)) + min(sum(parked), 0)

    def _find_last(self, account: str, fund: str | None, selling: bool) -> tuple[int, str] | None:
        ledger, date, is_money = self._snapshot.ledger, self._snapshot.date, self._snapshot.is_money
        return last_cash_account(
            ledger, account, fund, date, is_money, self._snapshot.barred, selling=selling
        )

    def _of_a_neighbour(self, account: str) -> Found | None:
        """That of the holding under the nearest common parent, unless it is another broker's."""
        parent = next((name for name in lineage(account) if name in self._donors), None)
        if parent is None:
            return None
        _, donor, cash = self._donors[parent]
        theirs, ours = marks(donor, None, account, None), marks(account, None, donor, None)
        if not is_marked(cash, theirs):
            near = within(parent, account.rpartition(":")[0])
            return Found(cash, "history" if near else "borrowed")
        twin = named_for(
            cash, theirs, ours, lambda name: is_marked(name, ours) and self._may_pay(name)
        )
        branch = ":".join(account.split(":")[: parent.count(":") + 2])
        beside = self._money_accounts.get(branch, [])
        if twin or len(beside) == 1:
            return Found(twin or beside[0], "name")
        return Found(cash, "borrowed")

    def _may_pay(self, account: str) -> bool:
        known = account in self._snapshot.ledger.declarations.accounts.opens
        return known and self._snapshot.is_open(account) and account not in self._inside

    @cached_property
    def _inside(self) -> set[str]:
        return {account for holding in self._snapshot.holdings for account in holding.accounts}

    @cached_property
    def _money_accounts(self) -> dict[str, list[str]]:
        """The accounts that hold nothing but money, under each of their parents."""
        snapshot, found = self._snapshot, dict[str, list[str]]()
        accounts = snapshot.ledger.declarations.accounts
        for account in accounts.opens:
            if accounts.kind(account) == "assets" and self._may_pay(account):
                held = [
                    *accounts.currencies(account),
                    *snapshot.ledger.history.balances(account, snapshot.date),
                ]
                for parent in (
                    lineage(account) if held and all(map(snapshot.is_money, held)) else ()
                ):
                    found.setdefault(parent, []).append(account)
        return found

    def _known(self) -> Iterator[_Donor]:
        for holding in self._snapshot.holdings:
            for account in holding.accounts:
                if stated := self._snapshot.settings(account).cash:
                    yield _Donor(-1, account, stated)
                elif last := self._last(account, holding.fund, False):
                    yield _Donor(last[0], account, last[1])

    @cached_property
    def _payers(self) -> set[str]:
        return {donor.cash for donor in self._known()}

    @cached_property
    def _donors(self) -> dict[str, _Donor]:
        """The latest donor under each account."""
        return {
            parent: donor for donor in sorted(self._known()) for parent in lineage(donor.account)
        }

    def _find_tender(self, account: str) -> Tender:
        snapshot, home = self._snapshot, self._snapshot.currency.code
        ledger = snapshot.ledger
        allowed = ledger.declarations.accounts.currencies(account)
        recent = next(ledger.history.until(account, snapshot.date), None)
        for commodity in dict.fromkeys([*([recent.commodity] if recent else []), *allowed]):
            if commodity == home:
                break
            posting = (
                None
                if snapshot.is_money(commodity)
                else ledger.evidence.money_fund(account, commodity)
            )
            rate = posting and (cost_of(posting) or posting.price)
            held_as_fund = any(
                (h.account, h.fund) == (account, commodity) for h in snapshot.holdings
            )
            if posting and rate and rate.number and rate.currency == home and not held_as_fund:
                return Tender(commodity, Amount(rate.number, home), bool(posting.cost))
        if not allowed or home in allowed:
            return Tender(home)
        priced = [name for name in allowed if snapshot.prices.find(name)]
        if money := [name for name in priced if snapshot.is_money(name)]:
            return Tender(money[0])
        route = snapshot.prices.route(priced[0]) if priced else None
        if route and route[0].to == home and route[0].quote.number in (1, 10, 100):
            return Tender(priced[0], Amount(route[0].quote.number, home))
        return Tender(home)
