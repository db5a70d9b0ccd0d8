"""The history as one small chart for each class, or holding that has none.

Each is drawn in a box of one unit for each month by 100, which the style sheet stretches.
"""

import json
from collections.abc import Callable, Iterator, Sequence
from decimal import Decimal
from itertools import groupby
from math import ceil, floor
from typing import Literal, NamedTuple

from beancount_lazyalloc.core.account_names import natural
from beancount_lazyalloc.report.plan_records import Month, Row

from .display import Display


class Chart(NamedTuple):
    """A name, the percents at the bottom and the top, the SVG paths, and the rows by month.

    Attributes:
        before: How many months lie before the first targets. They have today's target and band.
    """

    name: str
    low: int
    high: int
    share: str
    target: str
    band: str
    outside: str
    rows: list[Row | None]
    before: int

    @property
    def months_outside(self) -> int:
        """In how many months it was outside its band."""
        return sum(1 for row in self.rows if row and row.outside)


def charts(months: Sequence[Month], today: Sequence[Row]) -> list[Chart]:
    """The charts, in the order of their names."""
    judged = [{row.name: row for row in month.judged} for month in months]
    names = sorted({name for rows in judged for name in rows}, key=natural)
    current = {row.name: row for row in today}
    return [_chart(name, [rows.get(name) for rows in judged], current.get(name)) for name in names]


def _with_todays(row: Row, today: Row) -> Row:
    row = row._replace(target=today.target, band=today.band)
    beyond = row.beyond_band(row.actual)
    side: Literal["under", "over"] | None = "over" if beyond > 0 else "under" if beyond else None
    return row._replace(band=row.band and row.band._replace(outside=side))


def _chart(name: str, rows: list[Row | None], today: Row | None) -> Chart:
    first = next((k for k, row in enumerate(rows) if row and row.target is not None), len(rows))
    before = first if today and any(rows[:first]) else 0
    rows = [row and today and _with_todays(row, today) for row in rows[:before]] + rows[before:]
    shown = [row for row in rows if row]
    levels = [row.actual for row in shown] + [
        edge for row in shown if row.band for edge in row.band[:2]
    ]
    low = floor(min(levels))
    high = max(ceil(max(levels)), low + 1)

    def y(percent: Decimal | None) -> str:
        return f"{(high - float(percent or 0)) * 100 / (high - low):.1f}"

    def runs(key: Callable[[Row], object]) -> Iterator[tuple[int, int, Row]]:
        """The stretches of months over which a key stays the same, and is not None."""
        for value, group in groupby(enumerate(rows), lambda pair: pair[1] and key(pair[1])):
            (start, row), *rest = group
            if row and value is not None:
                yield start, start + len(rest) + 1, row

    share = "".join(
        f"M{start + 0.5},{y(first.actual)}h0"
        + "".join(
            f"L{k + 0.5},{y(row.actual)}" for k, row in enumerate(rows[start:end], start) if row
        )
        for start, end, first in runs(lambda _: True)
    )
    target, last = "", -1
    for start, end, row in runs(lambda row: row.target):
        target += f"{'L' if start == last else 'M'}{start},{y(row.target)}H{end}"
        last = end
    band = "".join(
        f"M{start},{y(row.band.low)}H{end}V{y(row.band.high)}H{start}Z"
        for start, end, row in runs(lambda row: row.band and row.band[:2])
        if row.band
    )
    outside = "".join(
        f"M{start},0H{end}V100H{start}Z" for start, end, _ in runs(lambda row: row.outside)
    )
    return Chart(name, low, high, share, target, band, outside, rows, before)


def readings(show: Display, months: Sequence[Month], drawn: Sequence[Chart]) -> str:
    """The words for each month, and for each chart in each month, as JSON."""

    def value(month: Month) -> str:
        if month.value is None:
            return ": no value"
        return "" if show.incognito else f": worth {show.number(month.value)}"

    def reading(row: Row, is_todays: bool) -> str:
        whose = "today’s target" if is_todays else "target"
        target = f", {whose} {show.share(row.target)}" if row.target is not None else ""
        band = f" ({show.share(row.band.low)} – {show.share(row.band.high)})" if row.band else ""
        return f"{show.share(row.actual)}{target}{band}" + (
            f", {row.outside}" if row.outside else ""
        )

    return json.dumps(
        {
            "months": [f"{month.date}{value(month)}" for month in months],
            "charts": [
                [reading(row, k < chart.before) if row else "" for k, row in enumerate(chart.rows)]
                for chart in drawn
            ],
        }
    )
