"""The portfolios of one ledger at any date. Targets are only read again where they change."""

import datetime
from bisect import bisect_right
from collections.abc import Sequence
from decimal import Decimal
from functools import lru_cache

from ..core.account_names import lineage
from ..core.errors import FieldError, LazyAllocError
from ..core.messages import did_you_mean, quoted
from ..core.prices import SUBUNITS, Prices
from ..model import Snapshot
from .declared.checks import faults_of
from .declared.classes import Classes
from .declared.declarations import TRIED, Subject
from .declared.faults import Fault
from .declared.targets import Targets
from .holdings import Membership
from .ledger import Ledger
from .quotes import Market, Quote
from .valuation import currency_of, take_snapshot

Tried = tuple[tuple[Subject, Decimal], ...]
_KEPT = 32


class Portfolios:
    """Finds the portfolios of a date, and values them."""

    def __init__(self, ledger: Ledger) -> None:
        self.ledger = ledger
        declarations = ledger.declarations
        self._changes = sorted({*declarations.changes(), *(f.since for f in declarations.faults)})
        self._targets = lru_cache(_KEPT)(self._read_targets)
        self._membership = lru_cache(_KEPT)(self._read_membership)
        self._scopes = lru_cache(_KEPT)(self._read_scopes)

    def targets(self, date: datetime.date, tried: Tried = ()) -> Targets:
        """The targets on a date, with those that are tried in place of the ledger's."""
        return self._targets(self._since(date, tried), tried)

    def membership(self, date: datetime.date, name: str, tried: Tried = ()) -> Membership:
        """The accounts of a portfolio. One with a fault is refused."""
        return self._membership(self._since(date, tried), name, tried)

    def snapshot(
        self, date: datetime.date, name: str, quotes: Sequence[Quote] = (), tried: Tried = ()
    ) -> Snapshot:
        """A portfolio at market value."""
        return take_snapshot(self.ledger, self.membership(date, name, tried), date, quotes)

    def quotable(self, date: datetime.date, name: str, tried: Tried = ()) -> dict[str, str]:
        """The funds and the rates that a portfolio needs, each with the currency of its quotes."""
        membership, market = self.membership(date, name, tried), Market(self.ledger.quotes, date)
        members = membership.on(date, market.is_money).holdings
        home, _ = currency_of(self.ledger, membership, members, market)
        accounts, settings = membership.declarations.accounts, membership.declarations.settings
        funds = {balance.commodity for member in members for balance in member.balances}
        for member in members:
            own = [c for account in member.accounts for c in accounts.currencies(account)]
            wanted = [member.fund] if member.fund else [settings(member.account).buy, *own]
            funds.update(filter(None, wanted if not member.balances else wanted[:1]))
        prices, bases = Prices(market, home), []
        for fund in sorted(funds - {home}):
            route = prices.route(fund)
            bases += (
                [hop.quote.base for hop in route] if route else [fund, market.typed_in(fund, home)]
            )
        needed = [
            base
            for base in bases
            if base not in SUBUNITS and (base != home or market.quoted_in(base))
        ]
        return {base: market.typed_in(base, home) for base in sorted(needed, key=market.is_money)}

    def scopes(self, date: datetime.date, tried: Tried = ()) -> dict[str, set[str]]:
        """The accounts to which trading can be confined, each with the portfolios in it."""
        return self._scopes(date, tried)

    def subject(self, name: str, date: datetime.date, portfolio: str | None) -> Subject:
        """The account, fund or class that a typed name means."""
        declarations, portfolios = self.ledger.declarations, self.targets(date).portfolios
        chosen = [own for key, own in portfolios.items() if portfolio in (None, key)]
        if stated := [s for own in chosen for s in own.lines if s.name == name]:
            return stated[0]
        if declarations.accounts.is_open(name, date) and (
            name in declarations.accounts.opens or self.ledger.history.first_day(name)
        ):
            return Subject("account", name)
        where = portfolio or (
            chosen[0].name if len(chosen) == 1 else declarations.settings("").portfolio
        )
        history, known = self.ledger.history, {s.name for own in chosen for s in own.lines}
        if not any(own.nodes for own in chosen if own.name == where):
            funds = {
                *declarations.commodities,
                *(
                    c
                    for a in history.accounts()
                    if declarations.accounts.kind(a) == "assets"
                    for c in history.balances(a, date)
                ),
            }
            funds |= {
                c
                for account in declarations.accounts.opens
                for c in declarations.accounts.currencies(account)
            }
            classes = Classes(declarations, (), ()).known()
            if name in funds | classes:
                return Subject("fund" if name in funds else "class", name, where)
            known |= funds | classes
        mend = did_you_mean(name[:200], known) or "Name an open account, a fund or a class."
        raise FieldError("target", f"Nothing in the portfolio is called {quoted(name)}. {mend}")

    def _since(self, date: datetime.date, tried: Tried) -> datetime.date:
        """The first day on which the targets were as they are on this one."""
        count = bisect_right(self._changes, date)
        return date if tried or not count else self._changes[count - 1]

    def _read_targets(self, date: datetime.date, tried: Tried) -> Targets:
        declarations = self.ledger.declarations
        return Targets(declarations.trying(tried, date) if tried else declarations, date)

    def _read_membership(self, date: datetime.date, name: str, tried: Tried) -> Membership:
        targets = self._targets(date, tried)
        if name not in targets.portfolios:
            raise LazyAllocError(f"no account with a target is open on {date}.")
        refuse(faults_of(targets.declarations, targets.portfolios[name], date))
        return Membership(self.ledger, targets, name)

    def _read_scopes(self, date: datetime.date, tried: Tried) -> dict[str, set[str]]:
        targets, accounts = self.targets(date, tried), self.ledger.declarations.accounts
        scopes: dict[str, set[str]] = {}
        for account in {
            *accounts.opens,
            *(n.account for p in targets.portfolios.values() for n in p.nodes),
        }:
            counts = (
                accounts.is_open(account, date)
                and not targets.declarations.settings(account).ignore
            )
            if counts and (owner := targets.owner(account)):
                classes = targets.portfolios[owner[0]].classes
                funds = (
                    [*accounts.currencies(account), *self.ledger.history.balances(account, date)]
                    if classes
                    else []
                )
                funds += [targets.declarations.settings(account).buy or ""]
                if not classes or any(classes.of(account, fund) for fund in funds):
                    for name in lineage(account):
                        scopes.setdefault(name, set()).add(owner[0])
        return scopes


def refuse(faults: Sequence[Fault]) -> None:
    """Raise the faults, if there are any. Those of tried targets are the request's."""
    if tried := [fault.message for fault in faults if fault.source.get("filename") == TRIED]:
        raise FieldError("target", " ".join(tried))
    if faults:
        raise LazyAllocError("\n".join(map(str, faults)))
