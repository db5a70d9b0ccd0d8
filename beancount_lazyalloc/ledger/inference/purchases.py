"""What a holding buys: which fund, and in which of its accounts.

2025-04-14 * "Buy"
  Assets:Stocks:VTI  19 VTI {264.85 USD}     ; so Assets:Stocks buys VTI there, while it holds some
  Assets:Bank
"""

from collections.abc import Iterator, Sequence, Set
from itertools import chain
from typing import NamedTuple

from ...core.entries import commodity_of, rate_of, units_of
from ...model import Balance, Holding, Valuation
from ..events.event import Event
from ..ledger import Ledger


class Purchase(NamedTuple):
    """What a holding buys and in which account, with the reason if there was a choice."""

    account: str
    commodity: str
    reason: str | None = None


class Purchases:
    """The purchases that a portfolio's holdings would make."""

    def __init__(self, ledger: Ledger, valuation: Valuation) -> None:
        self._ledger, self._valuation, self._accounts = ledger, valuation, ledger.accounts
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
            accounts = [
                account for account in accounts if account not in self._accounts.parents
            ] or accounts
        # Sub-accounts that are paid apart may each name their own.
        stated = (self._ledger.settings(account).buy for account in (holding.account, *accounts))
        buy = next(filter(None, stated), None)
        listed = self._accounts.currencies(accounts[0])
        if len(accounts) == len(listed) == 1 and buy in (None, *listed):
            return Purchase(accounts[0], listed[0])
        held = [b for b in holding.balances if b.account in accounts and b.units > 0]
        held.sort(key=lambda balance: -balance.worth)
        commodity, reason = (buy, None) if buy else self._commodity(holding, accounts, held)
        holders = [balance.account for balance in held if balance.commodity == commodity]
        came = (e for e in self._came(holders or accounts) if e.commodity == commodity)
        takers = chain(
            holders if len(holders) == 1 else (),
            (event.account for event in came if event.kind == "purchase"),
            holders,
            (a for a in accounts if commodity in self._ever(a)),
            (a for a in accounts if commodity in self._accounts.currencies(a)),
            (a for a in accounts if self._accounts.allows(a, commodity)),
        )
        account = next(takers, None)
        return Purchase(account, commodity, reason) if account else None

    def _commodity(
        self, holding: Holding, accounts: list[str], held: list[Balance]
    ) -> tuple[str, str | None]:
        valuation = self._valuation
        allowed = list(dict.fromkeys(c for a in accounts for c in self._accounts.currencies(a)))
        if ever := list(dict.fromkeys(c for account in accounts for c in self._ever(account))):
            # Dividends and deposits arrive as cash, beside the fund that is really bought.
            funds = [name for name in ever if not valuation.is_money(name)] or ever
            if len({*funds, *allowed}) == 1:
                return funds[0], None
            return self._last_bought(accounts, funds, [b.commodity for b in held])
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

    def _last_bought(
        self, accounts: list[str], funds: list[str], held: list[str]
    ) -> tuple[str, str]:
        """The fund bought last, or what it has become. One that is gone comes after any held."""
        held = [name for name in held if name in funds]
        choices, became, last_in = set(held or funds), dict[str, str](), None
        for event in self._came(accounts):
            fund = event.commodity if event.commodity in choices else became.get(event.commodity)
            if not fund or event.covers_a_short:
                continue
            where = self._ledger.evidence(event)
            is_priced = rate_of(event.postings[0]) or len(choices) == 1
            if (
                event.kind == "purchase"
                and is_priced
                and not self._ledger.events.is_reinvested(event)
            ):
                if fund == event.commodity:
                    return fund, f"as it did at {where}"
                return fund, f"which replaced the {event.commodity} that it bought at {where}"
            for old in _replaced_by(event, choices):
                became.setdefault(old, fund)
            if event.kind in ("purchase", "reinvestment"):
                last_in = last_in or (fund, f"which it received last, at {where}")
        return last_in or ((held[0], "its largest fund") if held else (funds[-1], "as it once did"))

    def _came(self, accounts: list[str]) -> Iterator[Event]:
        return self._ledger.events.in_accounts(accounts, self._valuation.date, coming=True)

    def _ever(self, account: str) -> list[str]:
        return list(self._ledger.postings.balances(account, self._valuation.date))


def _replaced_by(event: Event, held: Set[str]) -> list[str]:
    """The funds that went in a switch or a merger for this event's, and are held no more."""
    if event.kind not in ("switch", "restatement", "purchase"):
        return []
    gone = (commodity_of(p) for p in event.sides.funds if units_of(p) < 0)
    return [fund for fund in gone if fund not in held]
