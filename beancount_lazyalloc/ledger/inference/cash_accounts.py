"""The account that pays for each holding.

2020-01-01 open Assets:Pension
  lazyalloc-cash: Assets:Pension:Cash          ; or else as a purchase shows:
2025-04-14 * "Buy"
  Assets:Pension:BND  10 BND {72.35 USD}
  Assets:Pension:Cash
"""

from collections import defaultdict
from collections.abc import Iterator
from functools import cache, cached_property
from itertools import islice
from typing import NamedTuple

from ...core.account_names import lineage, nearness, within
from ...model import ChosenAccount, Holding, Side, Valuation
from ..ledger import Ledger
from .naming import has_word, named_for, own_words
from .payers import Payers, Payment

_MOST_NEIGHBOURS = 20


class _Neighbour(NamedTuple):
    """An account whose cash account is known, with the index and the place of the evidence."""

    entry_index: int
    account: str
    cash: str
    evidence: str = ""


class CashAccounts:
    """The cash accounts of a portfolio. No sheltered one is inferred for a holding outside."""

    def __init__(self, ledger: Ledger, valuation: Valuation, payers: Payers) -> None:
        self._ledger, self._valuation, self._payers = ledger, valuation, payers
        self._last = cache(self._find_last)
        self._of_others = cache(self._find_of_others)

    def of(self, holding: Holding, account: str, side: Side) -> ChosenAccount | None:
        """The cash account of one of a holding's accounts, in a plan that buys, sells or both."""
        if stated := self._ledger.settings(account).cash:
            return ChosenAccount(stated, "set")
        # A shelter rebalances within itself, wherever a withdrawal went.
        pays_out = side == "sell" or (
            side == "both" and not self._ledger.settings(account).sheltered
        )
        sale = self._last(account, holding.fund, True) if pays_out else None
        # In a rebalancing the proceeds stay where they can pay for the purchases.
        # And proceeds that once went to a debt, as to cover a tax, are no habit.
        is_asset = sale and self._ledger.accounts.kind(sale.cash) == "assets"
        if sale and ((side == "sell" and is_asset) or sale.cash in self._in_use):
            return self._shown_by(sale)
        if own := self._last(account, holding.fund, False) or self._last(account, None, False):
            return self._shown_by(own)
        near = self._itself(holding, account) or self._of_others(account, holding.accounts)
        if near and near.source != "borrowed":
            return near
        # Where nothing was ever bought, all the funds of one broker go by its last sale.
        sale = self._sales_under.get(account.rpartition(":")[0]) or self._sales_under.get(account)
        return self._shown_by(sale) if sale and self._fits(account, sale.cash) else near

    def sheltered_payment(self, holding: Holding, account: str) -> Payment | None:
        """An account's last purchase, if it is in no shelter and a sheltered account paid."""
        settings = self._ledger.settings
        if settings(account).cash or not settings.stating("sheltered"):
            return None
        last = self._payers.last(account, holding.fund, self._valuation.date)
        return last if last and not self._fits(account, last.cash) else None

    def sole_under(self, parent: str) -> str | None:
        """The one account below a broker's that holds nothing but money, if there is just one."""
        found = self._money_accounts.get(parent, []) if ":" in parent else []
        return found[0] if len(found) == 1 else None

    def _itself(self, holding: Holding, account: str) -> ChosenAccount | None:
        """With targets by fund, an account that keeps money beside its funds."""
        if not holding.fund or self._valuation.is_money(holding.fund):
            return None
        for event in self._ledger.events.in_accounts([account], self._valuation.date, coming=True):
            if event.is_money and event.kind != "reinvestment":
                return ChosenAccount(account, "history", self._ledger.evidence(event))
        return None

    def _shown_by(self, payment: Payment) -> ChosenAccount:
        return ChosenAccount(payment.cash, "history", self._ledger.evidence(payment.event))

    def _find_last(self, account: str, fund: str | None, selling: bool) -> Payment | None:
        date = self._valuation.date
        return self._payers.last(
            account, fund, date, selling=selling, fits=lambda cash: self._fits(account, cash)
        )

    def _fits(self, account: str, cash: str) -> bool:
        return self._ledger.settings(account).sheltered or not self._ledger.settings(cash).sheltered

    def _find_of_others(self, account: str, siblings: tuple[str, ...]) -> ChosenAccount | None:
        """The cash account of an account with no trades, going by the nearest that has one.

        Among equally near ones, the holding's other accounts come first, and those that its units
        were moved from.
        """
        own = sorted(self._paid(list(dict.fromkeys([*siblings, *self._moved_from(account)]))))[::-1]
        settings = self._ledger.settings
        for parent in lineage(account):
            first = [neighbour for neighbour in own if within(neighbour.account, parent)]
            for neighbour in (*first, *islice(self._under.get(parent, ()), _MOST_NEIGHBOURS)):
                found = self._like(account, neighbour, is_own=neighbour in first)
                is_anothers = found.source == "borrowed" and settings(found.name).sheltered
                if self._fits(account, found.name) and not is_anothers:
                    return found
        return None

    def _like(self, account: str, neighbour: _Neighbour, *, is_own: bool) -> ChosenAccount:
        """The cash account that is to this account what the neighbour's is to the neighbour.

        If `Assets:Schwab:VTI` is paid from `Assets:Schwab:Cash`, then `Assets:Schwab:BND` is too,
        and `Assets:Fidelity:BND` is paid from `Assets:Fidelity:Cash` if that exists.
        """
        _, other, cash, evidence = neighbour
        theirs, ours = own_words(other, None, account, None), own_words(account, None, other, None)
        shared = nearness(account, other)
        allows_cash = self._ledger.accounts.allows(account, self._valuation.currency.code)
        if is_own and cash == other and allows_cash and not within(account, other):
            return ChosenAccount(account, "name", evidence)
        if not has_word(cash, theirs):
            is_near = is_own or shared >= account.count(":")
            return ChosenAccount(cash, "history" if is_near else "borrowed", evidence)
        twin = named_for(
            cash, theirs, ours, lambda name: has_word(name, ours) and self._may_pay(name)
        )
        beside = self._money_accounts.get(":".join(account.split(":")[: shared + 1]), [])
        if twin or len(beside) == 1:
            return ChosenAccount(twin or beside[0], "name", evidence)
        return ChosenAccount(cash, "borrowed", evidence)

    def _moved_from(self, account: str) -> list[str]:
        """The accounts that units came from, by a move or under a new name, and so on back."""
        found = [account]
        for name in found:
            for event in self._ledger.events.in_accounts([name], self._valuation.date, coming=True):
                found += sorted({p.account for p in event.carried}.difference(found))
        return found[1:]

    def _paid(self, accounts: list[str], fund: str | None = None) -> Iterator[_Neighbour]:
        """Those of some accounts whose cash account is set, or shown by a purchase."""
        for account in accounts:
            cash = self._ledger.settings(account).cash
            if cash and self._ledger.accounts.is_open(cash, self._valuation.date):
                yield _Neighbour(-1, account, cash)
            elif last := self._last(account, fund, False):
                evidence = self._ledger.evidence(last.event)
                yield _Neighbour(last.event.entry_index, account, last.cash, evidence)

    def _may_pay(self, account: str) -> bool:
        accounts = self._ledger.accounts
        is_open = account in accounts.opens and accounts.is_open(account, self._valuation.date)
        return is_open and account not in self._valuation.accounts

    @cached_property
    def _money_accounts(self) -> dict[str, list[str]]:
        """The accounts that hold nothing but money or a money fund, under each of their parents."""
        valuation, accounts, found = self._valuation, self._ledger.accounts, defaultdict(list)
        for account in accounts.opens:
            if accounts.kind(account) == "assets" and self._may_pay(account):
                held = [
                    *accounts.currencies(account),
                    *self._ledger.postings.balances(account, valuation.date),
                ]
                if held and all(self._payers.is_cash(account, commodity) for commodity in held):
                    for parent in lineage(account):
                        found[parent].append(account)
        return found

    @cached_property
    def _neighbours(self) -> list[_Neighbour]:
        holdings = self._valuation.holdings
        return [each for h in holdings for each in self._paid(list(h.accounts), h.fund)]

    @cached_property
    def _sales_under(self) -> dict[str, Payment]:
        """The latest sale in each account, and under its parent if that is no root account."""
        sales = filter(
            None, (self._last(account, None, True) for account in self._valuation.accounts)
        )
        found: dict[str, Payment] = {}
        for sale in sorted(sales, key=lambda sale: sale.event.entry_index):
            account = sale.event.account
            found |= dict.fromkeys(list(lineage(account))[: 1 + (account.count(":") > 1)], sale)
        return found

    @cached_property
    def _in_use(self) -> set[str]:
        return {neighbour.cash for neighbour in self._neighbours}

    @cached_property
    def _under(self) -> dict[str, list[_Neighbour]]:
        """For each account, the holdings under it whose cash account is known, the latest first."""
        found = defaultdict(list)
        for neighbour in sorted(self._neighbours, reverse=True):
            for parent in lineage(neighbour.account):
                found[parent].append(neighbour)
        return found
