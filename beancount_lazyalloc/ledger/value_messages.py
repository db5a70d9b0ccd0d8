"""Notes on what a portfolio's value leaves out, counts oddly, or may have wrong."""

from collections.abc import Iterator, Sequence

from ..core.account_names import lineage
from ..core.entries import units_of
from ..core.messages import are, listed
from ..model import Balance, Snapshot
from ..solver.rounding import nearest
from .holdings import Members
from .postings import Move


def doubts(snapshot: Snapshot, members: Members) -> Iterator[str]:
    """One note for each kind."""
    show = snapshot.currency.show
    if loose := [f"{h.account} has {show(nearest(h.value))}" for h in snapshot.holdings if h.loose]:
        yield (
            f"{listed(loose)} outside the accounts with targets. That is counted with a target of "
            "0: never bought, and sold first."
        )
    if members.cash:
        yield (
            "A cash account is no holding, so this is not counted: "
            f"{_valued(snapshot, members.cash)}."
        )
    ignored = [b for b in members.left_out if snapshot.settings(b.account).ignore]
    if ignored:
        yield f"Left out by lazyalloc-ignore: {_valued(snapshot, ignored)}."
    closed = [b for b in members.left_out if b not in ignored and not snapshot.is_open(b.account)]
    if others := [b for b in members.left_out if b not in ignored and b not in closed]:
        yield f"Left out, as it lies in no class with a target: {_valued(snapshot, others)}."
    if names := sorted({*(balance.account for balance in closed), *_left_behind(snapshot)}):
        yield f"{listed(names)} {are(names)} not empty, but closed, and so left out."
    yield from _untargeted_parts(snapshot)
    yield from _in_transit(snapshot)
    if splits := list(dict.fromkeys(_unpriced_splits(snapshot))):
        yield (
            f"{listed(splits)}, after its latest price, which makes its value wrong. Add a "
            "newer price."
        )
    inside = {account for holding in snapshot.holdings for account in holding.accounts}
    pending = [
        str(entry.date)
        for entry in snapshot.ledger.history.pending
        if entry.date <= snapshot.date and any(p.account in inside for p in entry.postings)
    ]
    if pending:
        yield (
            f"The {'plans' if pending[1:] else 'plan'} of {listed(pending)} {are(pending)} still "
            "flagged !, and counted as if filled. Put in your broker's numbers and clear the flag."
        )


def _valued(snapshot: Snapshot, balances: Sequence[Balance]) -> str:
    currency, each = snapshot.currency, []
    for account, commodity, units, _ in balances:
        price = snapshot.prices.find(commodity)
        worth = currency.show(nearest(currency.minor(units) * (price or 0)))
        fund = (
            f"{units:,f} {commodity} in {account} "
            f"({f'worth {worth}' if price else 'with no price'})"
        )
        each.append(f"{worth} in {account}" if commodity == currency.code else fund)
    return listed(each, 20)


def _untargeted_parts(snapshot: Snapshot) -> Iterator[str]:
    shares, show = snapshot.portfolio.shares, snapshot.currency.show
    filled = {index for holding in snapshot.holdings for index, _ in holding.parts}
    parts = [
        f"{show(nearest(holding.value * part))} of {holding.name} lies in {name}"
        for holding in (snapshot.holdings if shares else ())
        for index, part in holding.parts
        if (name := snapshot.names[index]) not in shares
    ]
    if parts:
        yield f"{listed(parts)}. That has no target, so it counts as drift."
    if empty := [
        n for i, n in enumerate(snapshot.names) if n and shares.get(n) and i not in filled
    ]:
        yield (
            f"No account may buy {listed(empty)}. Open one that lists a fund for it, or name the "
            "fund on an account with lazyalloc-buy."
        )


def _left_behind(snapshot: Snapshot) -> Iterator[str]:
    declarations, history = snapshot.ledger.declarations, snapshot.ledger.history
    closed = {
        name
        for kind, name, _ in declarations.targets
        if kind == "account"
        and (day := declarations.accounts.closed_on(name))
        and day <= snapshot.date
        and declarations.settings(name).portfolio == snapshot.portfolio.name
    }
    inside = {account for holding in snapshot.holdings for account in holding.accounts}
    for account in history.accounts() if closed else ():
        under = account not in inside and not closed.isdisjoint(lineage(account))
        if under and any(history.balances(account, snapshot.date).values()):
            yield account


def _in_transit(snapshot: Snapshot) -> Iterator[str]:
    history = snapshot.ledger.history
    inside = {account for holding in snapshot.holdings for account in holding.accounts}
    parked = [
        Balance(hold, commodity, units)
        for hold, account in history.transit.items()
        if account in inside
        for commodity, units in history.balances(hold, snapshot.date).items()
        if units
    ]
    if parked:
        yield f"In transit until its effective date, and not counted: {_valued(snapshot, parked)}."


def _unpriced_splits(snapshot: Snapshot) -> Iterator[str]:
    """A price from before a split values the new units as if they were the old."""
    for holding in snapshot.holdings:
        for account, commodity, _, _ in holding.balances:
            route = snapshot.prices.route(commodity)
            if not route or route[0].quote.origin != "directive":
                continue
            for move in snapshot.ledger.history.until(account, snapshot.date):
                if move.entry.date <= route[0].quote.date:
                    break
                if move.commodity == commodity and _is_split(move):
                    yield f"{commodity} seems to have split on {move.entry.date}"


def _is_split(move: Move) -> bool:
    own = move.posting.account, move.commodity
    units = [
        units_of(p)
        for p in move.entry.postings
        if p.cost and p.units and (p.account, p.units.currency) == own
    ]
    return bool(sum(units)) and min(units) < 0 < max(units)
