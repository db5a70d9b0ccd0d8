"""The table of a plan: holdings as a tree with subtotals, and classes."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import Any, Literal, NamedTuple

from ..money import to_percent
from ..portfolio.habits import Habits
from ..portfolio.holdings import Holding, Snapshot, target_of, value_of, worth_of
from ..solver.balance import to_balance, to_balance_by_withdrawal
from ..solver.levelling import Exact
from .records import Band, Kind, Order, Quantity, Row


class Rows(NamedTuple):
    """The tree with each group before what is in it, the classes, and the whole portfolio."""

    tree: tuple[Row, ...]
    classes: tuple[Row, ...]
    total: Row


class _Line(NamedTuple):
    """A row before any order, with the holdings that it sums and their exact value."""

    row: Row
    accounts: list[str]
    value: Fraction


class Table:
    """Where a portfolio stands. That is worked out once, whatever orders follow."""

    def __init__(self, snapshot: Snapshot, habits: Habits) -> None:
        self._snapshot, self._habits = snapshot, habits
        self._before = value_of(snapshot.holdings)
        pools = snapshot.pools()
        bands = [(members, self._band(members)) for members in pools]
        self._bands = {member.account: band for members, band in bands for member in members}
        self._tree = list(self._tree_lines())
        self._classes = [
            self._line("class", name, members, band=band, outside_band=bool(band.outside))
            for members, band in bands
            if (name := members[0].settings.asset_class)
        ]
        self._total = self._line("total", "Total", snapshot.holdings)

        money, values = snapshot.currency.decimal, list(map(value_of, pools))
        targets = list(map(target_of, pools))
        withdrawal = to_balance_by_withdrawal(values, targets)
        self.to_balance = money(to_balance(values, targets))
        self.to_balance_withdrawal = (
            None if withdrawal is None else min(money(withdrawal), self._total.row.value)
        )

    def after(self, orders: Sequence[Order]) -> Rows:
        """The rows, with what these orders do to them."""
        currency = self._snapshot.currency
        amounts: dict[str, int] = defaultdict(int)
        units: dict[str, dict[str, Decimal]] = defaultdict(lambda: defaultdict(Decimal))
        for order in orders:
            amounts[order.holding] += int(currency.minor(order.amount))
            units[order.holding][order.commodity] += order.units
        after = self._before + sum(amounts.values())

        def traded(line: _Line) -> Row:
            row, amount = line.row, sum(amounts.get(account, 0) for account in line.accounts)
            own = units.get(row.name, {}) if row.kind in ("holding", "rest") else {}
            return row._replace(
                amount=currency.decimal(amount),
                after=_percent(line.value + amount, after),
                moved=_percent(amount, after if amount > 0 else self._before),
                units=tuple(Quantity(number, name) for name, number in own.items()),
            )

        tree, classes = tuple(map(traded, self._tree)), tuple(map(traded, self._classes))
        return Rows(tree, classes, traded(self._total))

    def _tree_lines(self) -> Iterator[_Line]:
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
                yield self._holding("rest", holdings[node.account], "(the rest)", depth)
            elif node.group:
                members = below[node.account]
                yield self._line("group", node.account, members, label=label, depth=depth)
                pending += [(node, depth + 1, True)] if node.account in holdings else []
                pending += [(child, depth + 1, False) for child in reversed(children[node.account])]
            else:
                yield self._holding("holding", holdings[node.account], label, depth)

    def _holding(self, kind: Kind, holding: Holding, label: str, depth: int) -> _Line:
        purchase, band = self._habits.purchase(holding), self._bands[holding.account]
        return self._line(
            kind,
            holding.account,
            [holding],
            label=label,
            depth=depth,
            asset_class=holding.settings.asset_class,
            band=None if holding.settings.asset_class else band,
            outside_band=bool(band.outside),
            commodity=purchase.commodity if purchase else self._snapshot.currency.code,
        )

    def _line(
        self, kind: Kind, name: str, members: Sequence[Holding], label: str = "", **more: Any
    ) -> _Line:
        value = value_of(members)
        target, actual = to_percent(target_of(members)), _percent(value, self._before)
        row = Row(
            kind=kind,
            name=name,
            label=label or name,
            value=self._snapshot.currency.decimal(worth_of(members)),
            target=target,
            actual=actual,
            drift=actual - target,
            **more,
        )
        return _Line(row, [member.account for member in members], value)

    def _band(self, members: list[Holding]) -> Band:
        target = target_of(members)
        width = max(members, key=lambda member: member.target).settings.band.width(target)
        drift = value_of(members) / self._before - target if self._before >= 1 else Fraction(0)
        outside: Literal["under", "over"] | None = None
        if abs(drift) > width:
            outside = "over" if drift > 0 else "under"
        low, high = max(target - width, Fraction(0)), min(target + width, Fraction(1))
        return Band(to_percent(low), to_percent(high), outside)


def _percent(value: Exact, total: Fraction) -> Decimal:
    """What rounding leaves of an emptied portfolio has no shares, and neither has a debt."""
    return to_percent(value / total if value and total >= 1 else 0)
