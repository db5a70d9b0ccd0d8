"""A portfolio's holdings on a date, at market value."""

import datetime
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from beancount.core.position import Cost

from ..declared.accounts import Options, lineage
from ..declared.declarations import Declarations
from ..declared.settings import Settings
from ..declared.targets import Node, Portfolio, Targets
from ..errors import FieldError, LazyAllocError, did_you_mean, listed, quoted
from ..history.postings import History, Move, cost_of, units_of
from ..market.prices import Market, Prices
from ..money import Currency, is_official
from ..solver.rounding import apportion, nearest

Lots = dict[Cost | None, Decimal]


class Position(NamedTuple):
    """One account's units of one commodity.

    Attributes:
        worth: In minor units, rounded so that a holding's positions add up to its own worth.
    """

    account: str
    commodity: str
    lots: Lots
    units: Decimal
    worth: int = 0


class Holding(NamedTuple):
    """An account with a target and its sub-accounts that have none.

    For a group it is the money that lies outside all the group's holdings.

    Attributes:
        value: In minor units, exact.
    """

    node: Node
    settings: Settings
    accounts: tuple[str, ...]
    positions: tuple[Position, ...]
    value: Fraction

    @property
    def account(self) -> str:
        """The account that names it."""
        return self.node.account

    @property
    def target(self) -> Fraction:
        """Its share of the portfolio."""
        return Fraction(0) if self.node.group else self.node.share


def value_of(members: Sequence[Holding]) -> Fraction:
    """What one or more holdings are worth together."""
    return sum((member.value for member in members[1:]), members[0].value)


def worth_of(members: Sequence[Holding]) -> int:
    """The same with each rounded to the minor unit: what is shown, and what may be withdrawn."""
    return sum(nearest(member.value) for member in members)


def target_of(members: Sequence[Holding]) -> Fraction:
    """Their share of the portfolio."""
    return sum((member.target for member in members[1:]), members[0].target)


class Snapshot(NamedTuple):
    """A portfolio on a date, with the ledger that it was read from."""

    portfolio: Portfolio
    date: datetime.date
    currency: Currency
    holdings: tuple[Holding, ...]
    prices: Prices
    notes: tuple[str, ...]
    declarations: Declarations
    history: History
    options: Options

    def pools(self) -> list[list[Holding]]:
        """The holdings that are judged as one: each class, and each holding that has none."""
        pools = defaultdict(list)
        for holding in self.holdings:
            name = holding.settings.asset_class
            pools[(name, None) if name else (None, holding.account)].append(holding)
        return list(pools.values())

    def commodities(self) -> set[str]:
        """What is held."""
        return {p.commodity for holding in self.holdings for p in holding.positions}


def take_snapshot(
    declarations: Declarations,
    history: History,
    options: Options,
    targets: Targets,
    name: str,
    date: datetime.date,
    quotes: Mapping[str, Decimal],
) -> Snapshot:
    """Value one of the portfolios."""
    portfolio = targets.portfolios[name]
    owned = defaultdict(list)
    for account in sorted({*declarations.accounts.opens, *history.moves, *declarations.targets}):
        if (owner := targets.owner(account)) and owner[0] == name:
            owned[owner[1]].append(account)
    held = {
        node: [p for account in accounts for p in _positions(account, history.until(account, date))]
        for node, accounts in owned.items()
    }

    market = Market(history, date, options["operating_currency"])
    code, notes = _currency(declarations, options, portfolio, held.values(), market)
    currency = Currency.of(code, options)
    if not is_official(code) and code not in options["display_precision"]:
        notes.append(
            f"{code} has no official minor unit, so {currency.show(1)} is assumed. For a finer "
            f'one, add a line like: option "display_precision" "{code}:0.00000001"'
        )
    _check_quoted(quotes, declarations, market)
    prices = Prices(market, code, quotes)

    holdings = []
    for node in sorted(portfolio.nodes):
        positions = held.get(node.account, [])
        if node.group and not positions:
            continue
        values = [currency.minor(p.units) * prices.of(p.commodity, p.account) for p in positions]
        value = sum(values, Fraction(0))
        worths = apportion(values, nearest(value))
        holdings.append(
            Holding(
                node,
                declarations.settings(node.account),
                tuple(owned[node.account]),
                tuple(p._replace(worth=worth) for p, worth in zip(positions, worths, strict=True)),
                value,
            )
        )
        if node.group:
            notes.append(
                f"{node.account} has {currency.show(nearest(value))} outside its accounts with "
                "targets. That is counted with a target of 0: never bought, and sold first."
            )
    notes += _left_behind(declarations, history, targets, name, date)
    notes += _unpriced_splits(holdings, history, prices, date)
    return Snapshot(
        portfolio,
        date,
        currency,
        tuple(holdings),
        prices,
        (*portfolio.notes, *notes),
        declarations,
        history,
        options,
    )


def _positions(account: str, moves: Iterable[Move]) -> Iterator[Position]:
    # Not an Inventory, which builds two new objects for each posting and takes four times as long.
    held: dict[str, Lots] = defaultdict(dict)
    for move in moves:
        lots, cost = held[move.commodity], cost_of(move.posting)
        lots[cost] = lots.get(cost, 0) + move.units
    for commodity, lots in sorted(held.items()):
        if units := sum(lots.values()):
            yield Position(account, commodity, {c: n for c, n in lots.items() if n}, units)


def _currency(
    declarations: Declarations,
    options: Options,
    portfolio: Portfolio,
    held: Iterable[list[Position]],
    market: Market,
) -> tuple[str, list[str]]:
    """The portfolio's currency, and a note if it is assumed."""
    for node in portfolio.nodes:
        if stated := declarations.settings(node.account).currency:
            return stated, []
    mend = "Set lazyalloc-currency for another."
    if operating := options["operating_currency"]:
        note = f"The portfolio is valued in {operating[0]}, the first operating currency. {mend}"
        return operating[0], [note] if len(operating) > 1 else []

    commodities = {p.commodity for positions in held for p in positions} or {
        name for node in portfolio.nodes for name in declarations.accounts.currencies(node.account)
    }
    each = {name if market.is_money(name) else market.quoted_in(name) for name in commodities}
    priced = sorted(filter(None, each))
    found = priced or sorted(commodities)
    if len(found) == 1:
        return found[0], [f"The portfolio is valued in {found[0]}, as its holdings are. {mend}"]
    why = f"its holdings are priced in {listed(priced)}" if priced else "nothing in it has a price"
    raise LazyAllocError(
        f"The currency of the portfolio of {portfolio.nodes[0].account} is unknown: {why}. "
        'Add a line like: option "operating_currency" "USD"'
    )


def _check_quoted(quotes: Iterable[str], declarations: Declarations, market: Market) -> None:
    """A quote for a misspelt name would leave the old price in use."""
    if not quotes:
        return
    accounts = declarations.accounts
    known = {name for quote in market.directives for name in (quote.base, quote.currency)}
    known |= {name for account in accounts.opens for name in accounts.currencies(account)}
    known |= {*declarations.stating("buy").values()}
    known |= {account.rpartition(":")[2] for account in declarations.targets}
    for name in quotes:
        if name not in known and not any(name in (q.base, q.currency) for q in market.trades):
            mend = did_you_mean(name[:60], known) or "Check its spelling."
            raise FieldError("price", f"The ledger has no commodity {quoted(name)}. {mend}")


def _left_behind(
    declarations: Declarations, history: History, targets: Targets, name: str, date: datetime.date
) -> Iterator[str]:
    for account in history.moves:
        if targets.owner(account):
            continue
        former = next((a for a in lineage(account) if a in declarations.targets), None)
        closed = former and declarations.accounts.closed_on(former)
        ours = former and declarations.settings(former).portfolio == name
        if (
            ours
            and closed
            and closed <= date
            and any(_positions(account, history.until(account, date)))
        ):
            yield f"{account} is not empty, but its holding is closed, so it is left out."


def _unpriced_splits(
    holdings: list[Holding], history: History, prices: Prices, date: datetime.date
) -> Iterator[str]:
    """A price from before a split values the new units as if they were the old."""
    for holding in holdings:
        for position in holding.positions:
            route = prices.route(position.commodity)
            if not route or route[0].quote.origin != "directive":
                continue
            for move in history.after(position.account, route[0].quote.date):
                if move.entry.date <= date and _is_split(move, position.commodity):
                    yield (
                        f"{position.commodity} seems to have split on {move.entry.date}, after its "
                        "latest price, which would make its value wrong. Add a newer price."
                    )
                    break


def _is_split(move: Move, commodity: str) -> bool:
    units = [
        units_of(posting)
        for posting in move.entry.postings
        if posting.cost and posting.account == move.posting.account
    ]
    return move.commodity == commodity and bool(sum(units)) and min(units) < 0 < max(units)
