"""The table of a plan: holdings as a tree with subtotals, and classes."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from typing import Literal

from ..ledger.habits import Habits
from ..ledger.holdings import Holding, Snapshot
from ..money import to_percent
from ..solver.rounding import nearest
from .records import Band, Order, Quantity, Row


class Table:
    """The rows of a portfolio before and after its orders."""

    def __init__(self, snapshot: Snapshot, habits: Habits, orders: Sequence[Order]) -> None:
        self._snapshot, self._habits = snapshot, habits
        self._amounts: dict[str, int] = defaultdict(int)
        self._units: dict[str, dict[str, Decimal]] = defaultdict(lambda: defaultdict(Decimal))
        for order in orders:
            self._amounts[order.holding] += int(snapshot.currency.minor(order.amount))
            self._units[order.holding][order.commodity] += order.units
        self._before = _value(snapshot.holdings)
        self._after = self._before + sum(self._amounts.values())
        self._pools = snapshot.pools()
        bands = [(members, self._band(members)) for members in self._pools]
        self._bands = {member.account: band for members, band in bands for member in members}

    def tree(self) -> Iterator[Row]:
        """Each group, its holdings, and then the rest of its money."""
        nodes = {node.account: node for node in self._snapshot.portfolio.nodes}
        holdings = {holding.account: holding for holding in self._snapshot.holdings}
        children, below = defaultdict(list), defaultdict(list)
        for node in nodes.values():
            children[node.parent].append(node)
        for account, holding in holdings.items():
            group: str | None = account
            while group:
                below[group].append(holding)
                group = nodes[group].parent

        # A stack, since the tree may be deeper than Python's own.
        pending = [(node, 0, False) for node in reversed(children[None])]
        while pending:
            node, depth, rest = pending.pop()
            label = node.account.removeprefix(f"{node.parent}:")
            if rest:
                row, label = self._holding("rest", holdings[node.account]), "(the rest)"
            elif node.group:
                row = self._row("group", node.account, below[node.account])
                pending += [(node, depth + 1, True)] if node.account in holdings else []
                pending += [(child, depth + 1, False) for child in reversed(children[node.account])]
            else:
                row = self._holding("holding", holdings[node.account])
            yield replace(row, label=label, depth=depth)

    def classes(self) -> Iterator[Row]:
        """A row for each class."""
        for members in self._pools:
            if name := members[0].settings.asset_class:
                row, band = self._row("class", name, members), self._bands[members[0].account]
                yield replace(row, band=band, outside_band=bool(band.outside))

    def total(self) -> Row:
        """The whole portfolio."""
        return self._row("total", "Total", self._snapshot.holdings)

    def _holding(self, kind: Literal["holding", "rest"], holding: Holding) -> Row:
        purchase = self._habits.purchase(holding)
        units, band = self._units.get(holding.account, {}), self._bands[holding.account]
        return replace(
            self._row(kind, holding.account, [holding]),
            asset_class=holding.settings.asset_class,
            band=None if holding.settings.asset_class else band,
            outside_band=bool(band.outside),
            units=tuple(Quantity(number, name) for name, number in units.items()),
            commodity=purchase.commodity if purchase else self._snapshot.currency.code,
        )

    def _row(
        self,
        kind: Literal["holding", "rest", "group", "class", "total"],
        name: str,
        members: Sequence[Holding],
    ) -> Row:
        money, value = self._snapshot.currency.decimal, _value(members)
        amount = sum(self._amounts.get(member.account, 0) for member in members)
        target, actual = to_percent(_target(members)), to_percent(_share(value, self._before))
        return Row(
            kind=kind,
            name=name,
            label=name,
            value=money(sum(nearest(member.value) for member in members)),
            target=target,
            actual=actual,
            drift=actual - target,
            amount=money(amount),
            after=to_percent(_share(value + amount, self._after)),
            moved=to_percent(_share(Fraction(amount), self._after if amount > 0 else self._before)),
        )

    def _band(self, members: list[Holding]) -> Band:
        target = _target(members)
        width = max(members, key=lambda member: member.target).settings.band.width(target)
        drift = _share(_value(members), self._before) - target
        outside: Literal["under", "over"] | None = None
        if abs(drift) > width and self._before >= 1:
            outside = "over" if drift > 0 else "under"
        low, high = max(target - width, Fraction(0)), min(target + width, Fraction(1))
        return Band(to_percent(low), to_percent(high), outside)


def _value(members: Sequence[Holding]) -> Fraction:
    return sum((member.value for member in members[1:]), members[0].value)


def _target(members: Sequence[Holding]) -> Fraction:
    return sum((member.target for member in members[1:]), members[0].target)


def _share(value: Fraction, total: Fraction) -> Fraction:
    """What rounding leaves of an emptied portfolio has no shares, and neither has a debt."""
    return value / total if total >= 1 else Fraction(0)
