"""Orders, or a history, as CSV with the names that JSON has."""

import csv
import io
from collections.abc import Iterable, Iterator, Mapping, Sequence
from decimal import Decimal

from .plan_records import Month, Plan

_ORDER = [
    "account",
    "commodity",
    "units",
    "price",
    "amount",
    "fee",
    "quote.number",
    "quote.currency",
]
_ORDER += ["gain.short_term", "gain.long_term", "gain.total", "cash", "sheltered"]
_MONTH = [
    "portfolio",
    "date",
    "account",
    "commodity",
    "class",
    "value",
    "target",
    "actual",
    "drift",
]
_MONTH += ["band.low", "band.high", "outside_band"]
# A spreadsheet takes a cell that starts with one of these for a formula.
_FORMULA = tuple("=+-@\t\r")


def to_csv(plans: Sequence[Plan]) -> str:
    """A row for each order; with a history, one for each class and holding of each month."""
    if plans[0].history is None:
        return _table(_ORDER, (order.as_dict() for plan in plans for order in plan.orders))
    return _table(_MONTH, (row for plan in plans for row in _months(plan)))


def _months(plan: Plan) -> Iterator[Mapping[str, object]]:
    for month in map(Month.as_dict, plan.history or ()):
        for row in [*month["classes"], *month["holdings"]] or [{}]:
            yield {"portfolio": plan.portfolio, "date": month["date"], **row}


def _table(names: list[str], rows: Iterable[Mapping[str, object]]) -> str:
    output = io.StringIO()
    writer = csv.writer(output, lineterminator="\n")
    writer.writerow(names)
    writer.writerows([_cell(row, name) for name in names] for row in rows)
    return output.getvalue()


def _cell(row: Mapping[str, object], name: str) -> str:
    outer, _, inner = name.partition(".")
    value = row.get(outer)
    value = value.get(inner) if isinstance(value, dict) else value
    if isinstance(value, str):
        return "'" * value.lstrip(" ").startswith(_FORMULA) + value
    return (
        f"{value:f}" if isinstance(value, Decimal) else "" if value is None else str(value).lower()
    )
