"""Valuing a portfolio's holdings on a date, and summing them into classes."""

import datetime
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction

from ..core.errors import FieldError, LazyAllocError
from ..core.messages import did_you_mean, listed, quoted
from ..core.money import Currency, is_official
from ..core.prices import Prices
from ..model import Holding, Snapshot
from ..solver.household import AssetClass
from ..solver.levelling import Exact
from ..solver.rounding import apportion, nearest
from .declared.checks import accounts_of
from .holdings import Member, Membership
from .ledger import Ledger
from .quotes import Market, Quote
from .value_messages import doubts

# Loose money in a group raises no band flag up to this many minor units.
_FEW_CENTS = 100


def take_snapshot(
    ledger: Ledger, membership: Membership, date: datetime.date, quotes: Sequence[Quote] = ()
) -> Snapshot:
    """Value one portfolio, with these quotes in place of the ledger's."""
    market = Market(ledger.quotes, date)
    members = membership.on(date, market.is_money)
    code, notes = currency_of(ledger, membership, members.holdings, market)
    currency = Currency.of(code, ledger.options)
    if not is_official(code) and code not in ledger.options["display_precision"]:
        notes.append(
            f"{code} has no known minor unit, so {currency.show(1)} is assumed. For a finer "
            f'one, add a line like: option "display_precision" "{code}:0.00000001"'
        )
    _check_quoted([quote.base for quote in quotes if quote.origin == "typed"], ledger, market)
    prices = Prices(market, code, quotes)

    # A class is known by its name, and a holding that has none by its number.
    indices: dict[str | int, int] = {}
    holdings = []
    for number, member in enumerate(members.holdings):
        account, fund, accounts, balances, target, named, group, loose = member
        values = [currency.minor(b.units) * prices.of(b.commodity, b.account) for b in balances]
        value = values[0] if len(values) == 1 else sum(values, Fraction(0))
        worths = [nearest(value)] if len(values) == 1 else apportion(values, nearest(value))
        valued = tuple(b._replace(worth=w) for b, w in zip(balances, worths, strict=True))
        own: Iterable[tuple[str | int, Exact]] = named or ((number, 1),)
        parts = tuple((indices.setdefault(key, len(indices)), 1 if p == 1 else p) for key, p in own)
        holdings.append(
            Holding(account, fund, accounts, valued, value, target, parts, group, loose)
        )
    for name in membership.portfolio.shares:
        indices.setdefault(name, len(indices))
    names = tuple(key if isinstance(key, str) else None for key in indices)
    classes = tuple(_classes(membership, holdings, names))
    if membership.portfolio.classes:
        holdings = [_with_target(holding, classes) for holding in holdings]
    snapshot: Snapshot = Snapshot(
        ledger._replace(declarations=membership.declarations),
        membership.portfolio,
        date,
        currency,
        prices,
        tuple(holdings),
        classes,
        names,
        membership.barred,
        lambda: [*membership.portfolio.notes, *notes, *doubts(snapshot, members)],
    )
    return snapshot


def _classes(
    membership: Membership, holdings: list[Holding], names: Sequence[str | None]
) -> Iterator[AssetClass]:
    """A class has the band of its member with the largest target, or else the largest value."""
    settings, shares = membership.declarations.settings, membership.portfolio.shares
    members = defaultdict(list)
    for holding in holdings:
        for index, part in holding.parts:
            members[index].append((holding, part))
    for index, name in enumerate(names):
        own = members[index]
        value = _sum([h.value if part == 1 else h.value * part for h, part in own])
        target = _sum([h.target if part == 1 else h.target * part for h, part in own if h.target])
        target = shares.get(name or "", target)
        band = settings("").band
        if own:
            first = max(own, key=lambda pair: pair[0].value if shares else pair[0].target or 0)[0]
            funds = [balance.commodity for balance in first.balances]
            band = settings(
                first.account, first.fund or (funds[0] if len(funds) == 1 else None)
            ).band
        width = band.width(target)
        dust = own and all(h.loose for h, _ in own) and abs(value) <= _FEW_CENTS
        edges = (
            None if dust else (max(target - width, Fraction(0)), min(target + width, Fraction(1)))
        )
        yield AssetClass(value, target, edges, max(len(own), 1))


def _sum(numbers: list[Fraction]) -> Fraction:
    return sum(numbers[1:], numbers[0]) if numbers else Fraction(0)


def _with_target(holding: Holding, classes: Sequence[AssetClass]) -> Holding:
    """A holding that is the whole of one class has that class's target."""
    own = classes[holding.parts[0][0]]
    return (
        holding._replace(target=own.target) if len(holding.parts) == own.holdings == 1 else holding
    )


def currency_of(
    ledger: Ledger, membership: Membership, members: list[Member], market: Market
) -> tuple[str, list[str]]:
    """The portfolio's currency, and a note if it is assumed."""
    declarations, portfolio = membership.declarations, membership.portfolio
    for account in (
        accounts_of(declarations, portfolio) if declarations.settings.stating("currency") else ()
    ):
        if stated := declarations.settings(account).currency:
            return stated, []
    mend = "Set lazyalloc-currency for another."
    if operating := ledger.options["operating_currency"]:
        note = f"The portfolio is valued in {operating[0]}, the first operating currency. {mend}"
        return operating[0], [note] if len(operating) > 1 else []

    allowed = [name for m in members for name in declarations.accounts.currencies(m.account)]
    commodities = {b.commodity for member in members for b in member.balances} or set(allowed)
    each = {name if market.is_money(name) else market.quoted_in(name) for name in commodities}
    priced = sorted(filter(None, each))
    found = priced or sorted(commodities)
    if len(found) == 1:
        return found[0], [f"The portfolio is valued in {found[0]}, as its holdings are. {mend}"]
    why = f"its holdings are priced in {listed(priced)}" if priced else "nothing in it has a price"
    used = [quote.currency for quote in market.directives] + list(filter(market.is_money, allowed))
    used += [
        c
        for a in declarations.accounts.opens
        for c in declarations.accounts.currencies(a)
        if market.is_money(c)
    ]
    likeliest = max(priced or used or ["USD"], key=used.count)
    raise LazyAllocError(
        f"The currency of the portfolio of {next(iter(portfolio.lines)).name} is unknown: {why}. "
        f'Add a line like: option "operating_currency" "{likeliest}"'
    )


def _check_quoted(names: list[str], ledger: Ledger, market: Market) -> None:
    """A quote for a misspelt name would leave the old price in use."""
    if not names:
        return
    declarations = ledger.declarations
    accounts = declarations.accounts
    known = {name for quote in market.directives for name in (quote.base, quote.currency)}
    known |= {name for account in accounts.opens for name in accounts.currencies(account)}
    known |= {*declarations.settings.stating("buy").values(), *declarations.commodities}
    known |= {subject.name.rpartition(":")[2] for subject in declarations.targets}
    for name in names:
        if name not in known and not any(name in (q.base, q.currency) for q in market.trades):
            mend = did_you_mean(name[:60], known) or "Check its spelling."
            raise FieldError("price", f"The ledger has no commodity {quoted(name)}. {mend}")
