"""The table of a plan, or of a month of the history: holdings with subtotals, and classes."""

import datetime
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import Any, Literal, NamedTuple

from ..core.account_names import natural
from ..core.errors import LazyAllocError
from ..core.messages import Message, hint, listed
from ..core.money import to_percent, to_short_decimal
from ..model import Holding, Order, Valuation
from ..solver.rounding import apportion, nearest, nearest_ratio
from ..solver.water_filling import Exact
from .plan_records import Band, Kind, Month, Row

Key = tuple[str, str | None]
_ZERO_PERCENT = Decimal("0.00")


class Rows(NamedTuple):
    """The rows of a plan, as `Plan` describes them."""

    rows: tuple[Row, ...]
    classes: tuple[Row, ...]
    tree: tuple[Row, ...]
    total: Row


class _Line(NamedTuple):
    """A row before any order, with its exact value, and what it sums: holdings or their parts."""

    row: Row
    value: Fraction
    members: list[tuple[Key, int | None]]


class Table:
    """Where a portfolio stands. That is worked out once, whatever orders follow."""

    def __init__(self, valuation: Valuation) -> None:
        self._valuation, holdings = valuation, valuation.holdings
        self._before = sum((each.value for each in valuation.classes), Fraction(0))
        self._bands = [self._band(index) for index in range(len(valuation.classes))]
        self._split = {h.key: h for h in holdings if len(h.parts) > 1}
        self._loose = {h.account: h.group for h in holdings if h.loose}
        self._worths = self._shared({h.key: nearest(h.value) for h in holdings})
        self._rows = list(self._holding_lines())
        self._classes = list(self._class_lines())
        # Programs get the rows in the order of their names, and people in the natural one.
        self._by_name = sorted(range(len(self._rows)), key=lambda k: self._place(self._rows[k]))
        everything = [(holding.key, None) for holding in holdings]
        self._total = self._line("total", "Total", self._before, Fraction(1), everything)

    def as_month(self) -> Month:
        """The value, the holdings and the classes, before any order."""
        holdings = tuple(row for k in self._by_name if (row := self._rows[k].row).kind != "group")
        classes = tuple(line.row for line, _ in self._classes)
        return Month(self._valuation.date, self._total.row.value, holdings, classes)

    def after(self, orders: Iterable[Order]) -> Rows:
        """The rows, with what each holding trades."""
        amounts: dict[Key, int] = defaultdict(int)
        for order in orders:
            amounts[order.holding.key] += order.amount
        decimal, shares = self._valuation.currency.decimal, self._shared(amounts)
        before, after = self._before, self._before + sum(amounts.values())

        def traded(line: _Line) -> Row:
            row, amount = line.row, sum([shares.get(member, 0) for member in line.members])
            return row._replace(
                amount=decimal(amount),
                after=_percent(line.value + amount if amount else line.value, after),
                moved=_percent(amount, after if amount > 0 else before),
            )

        rows = tuple(map(traded, self._rows))
        classes = [(traded(line), parts) for line, parts in self._classes]
        tree = [row for line, parts in classes for row in (line, *map(traded, parts))]
        # Groups are shown with all that is in them, classed or not.
        nested = any(row.kind == "group" for row in rows)
        tree += [row for row in rows if nested or not row.classed]
        return Rows(
            tuple(rows[k] for k in self._by_name),
            tuple(row for row, _ in classes),
            tuple(tree),
            traded(self._total),
        )

    def _place(self, line: _Line) -> list[str]:
        """The key that sorts a row by name, with the rest of a group after the group's holdings."""
        group = self._loose.get(line.row.name) if line.row.kind == "rest" else None
        return (
            [*group.split(":"), chr(0x10FFFF), line.row.name] if group else line.row.name.split(":")
        )

    def _shared(self, amounts: Mapping[Key, int]) -> dict[tuple[Key, int | None], int]:
        """Each holding's amount, and for a split fund also its part in each class, to the cent."""
        shares: dict[tuple[Key, int | None], int] = {(key, None): n for key, n in amounts.items()}
        for key, holding in self._split.items():
            whole = amounts.get(key, 0)
            rounded = apportion([part * whole for _, part in holding.parts], whole)
            shares |= {
                (key, index): n for (index, _), n in zip(holding.parts, rounded, strict=True)
            }
        return shares

    def _holding_lines(self) -> Iterator[_Line]:
        """Each group, its holdings, and then the rest of its money."""
        valuation = self._valuation
        groups = {each.account: each for each in valuation.groups}
        children: dict[str | None, list[tuple[str, Holding | None]]] = defaultdict(list)
        below = defaultdict(list)
        for node in groups.values():
            children[node.parent].append((node.account, None))
        for holding in valuation.holdings:
            children[group := holding.group].append((holding.account, holding))
            while group:
                below[group].append(holding)
                group = groups[group].parent

        def ordered(
            parent: str | None, depth: int
        ) -> list[tuple[str, Holding | None, str | None, int]]:
            own = sorted(children[parent], key=lambda c: (bool(c[1] and c[1].loose), natural(c[0])))
            return [(account, holding, parent, depth) for account, holding in reversed(own)]

        # A stack, since the tree may be deeper than Python's own.
        pending = ordered(None, 0)
        while pending:
            account, found, parent, depth = pending.pop()
            label = account.removeprefix(f"{parent}:")
            if found:
                label = found.name if found.fund else "(the rest)" if account == parent else label
                yield self._holding(found, label, depth)
            else:
                value = sum((holding.value for holding in below[account]), Fraction(0))
                members = [(holding.key, None) for holding in below[account]]
                yield self._line(
                    "group",
                    account,
                    value,
                    groups[account].target,
                    members,
                    label=label,
                    depth=depth,
                )
                pending += ordered(account, depth + 1)

    def _holding(self, holding: Holding, label: str, depth: int) -> _Line:
        names = [self._valuation.class_names[index] for index, _ in holding.parts]
        bands = [self._bands[index] for index, _ in holding.parts]
        buys = holding.fund or holding.buys
        funds = {*(balance.commodity for balance in holding.balances), *filter(None, [buys])}
        return self._line(
            "rest" if holding.loose else "holding",
            holding.account,
            holding.value,
            holding.target,
            [(holding.key, None)],
            label=label,
            depth=depth,
            asset_class=names[0] if len(names) == 1 else None,
            parts=tuple(
                (n or "", _part(p))
                for n, (_, p) in zip(names, holding.parts, strict=True)
                if p != 1
            ),
            band=None if names[0] else bands[0],
            outside_band=any(band and band.outside for band in bands),
            commodity=funds.pop() if len(funds) == 1 else None,
        )

    def _class_lines(self) -> Iterator[tuple[_Line, list[_Line]]]:
        """Each class, with a line for what each holding gives it."""
        valuation, parts = self._valuation, defaultdict(list)
        for holding in valuation.holdings:
            for index, part in holding.parts if valuation.class_names[holding.parts[0][0]] else ():
                member = holding.key, None if part == 1 else index
                target = None if holding.target is None or holding.fund else holding.target * part
                percent = None if part == 1 else _part(part)
                more = {
                    "label": holding.name,
                    "depth": 1,
                    "part": percent,
                    "commodity": holding.fund,
                }
                parts[index].append(
                    self._line(
                        "part", holding.account, holding.value * part, target, [member], **more
                    )
                )
        for index, name in enumerate(valuation.class_names):
            if name:
                band, (value, target, *_) = self._bands[index], valuation.classes[index]
                members = [member for line in parts[index] for member in line.members]
                outside = bool(band and band.outside)
                line = self._line(
                    "class",
                    name,
                    value,
                    target,
                    members,
                    asset_class=name,
                    band=band,
                    outside_band=outside,
                )
                yield line, sorted(parts[index], key=lambda part: natural(part.row.label))

    def _line(
        self,
        kind: Kind,
        name: str,
        value: Fraction,
        share: Fraction | None,
        members: Sequence[tuple[Key, int | None]],
        **more: Any,
    ) -> _Line:
        actual = _percent(value, self._before)
        target = to_percent(share) if share is not None and self._valuation.has_targets else None
        worth = self._valuation.currency.decimal(sum(self._worths[member] for member in members))
        drift = None if target is None else actual - target
        row = Row(
            kind,
            name,
            more.pop("label", name),
            worth,
            target,
            actual,
            drift,
            self._valuation.currency.decimal(0),
            actual,
            _ZERO_PERCENT,
            **more,
        )
        return _Line(row, value, list(members))

    def _band(self, index: int) -> Band | None:
        own = self._valuation.classes[index]
        if not own.band or not self._valuation.has_targets:
            return None
        excess = own.outside(own.value, self._before)
        outside: Literal["under", "over"] | None = (
            "over" if excess > 0 else "under" if excess else None
        )
        return Band(to_percent(own.band[0]), to_percent(own.band[1]), outside)


def _part(part: Exact) -> Decimal:
    return to_short_decimal(Fraction(100 * part), 0, digits=4)


def _percent(value: Exact, total: Fraction) -> Decimal:
    """A value's share of a total. It is 0 where the total is under one minor unit, or a debt."""
    if not value or total.numerator < total.denominator:
        return _ZERO_PERCENT
    top, bottom = value.numerator * total.denominator, value.denominator * total.numerator
    return Decimal(f"{nearest_ratio(top * 10_000, bottom)}E-2")


def month_of(date: datetime.date, valued: Valuation | LazyAllocError) -> Month:
    """The rows of one month's end, or why it has none."""
    if isinstance(valued, LazyAllocError):
        return Month(date, None, problem=str(valued).partition("\n")[0])
    return Table(valued).as_month()


def history_messages(months: Iterable[Month]) -> Iterator[Message]:
    """One message on all the months that have no value."""
    if gaps := [month for month in months if month.problem]:
        names = listed([f"{month.date:%Y-%m}" for month in gaps], 4)
        text = f"The history has no value for {names}. In the first, {gaps[0].problem}"
        yield hint("history-gap", text)
