"""A plan as text: the table, the sums, the transaction and the notes."""

from collections.abc import Iterator, Sequence
from decimal import Decimal

from ..errors import listed
from ..report.records import Order, Plan, Row
from .columns import RULE, columns
from .words import leftover_label, title


def to_text(plans: Sequence[Plan]) -> str:
    """The plans, one after another."""
    return "\n\n\n".join("\n\n".join(filter(None, _parts(plan))) for plan in plans) + "\n"


def note_lines(notes: Sequence[str]) -> str:
    """The notes, a line each, so that what they say to add can be copied whole."""
    return "\n".join(f"Note: {note}" for note in notes)


def _parts(plan: Plan) -> Iterator[str]:
    yield f"{title(plan, _number)} on {plan.date}"
    yield _table(plan, "Holding", [*plan.rows, None, plan.total])
    if plan.classes:
        yield _table(plan, "Class", plan.classes)
    if any(order.fee or order.amount < 0 for order in plan.orders):
        header = ["Order", "Account", "Price", "Amount", "Fee", "Short-term gain", "Long-term gain"]
        yield columns([header, *map(_order, plan.orders)], left={0, 1})
    yield "\n".join(_sums(plan) if plan.trades else _standing(plan))
    yield (plan.entry or "").rstrip()
    yield note_lines(plan.notes)


def _table(plan: Plan, heading: str, rows: Sequence[Row | None]) -> str:
    header = [
        heading,
        "Class",
        "Value",
        "Now",
        "Target",
        "Drift",
        "Band",
        "Amount",
        "Units",
        "After",
    ]
    return columns([header, *(_row(plan, row) if row else RULE for row in rows)], left={0, 1, 6})


def _row(plan: Plan, row: Row) -> list[str]:
    units = ", ".join(f"{_number(number)} {name}" for number, name in row.units)
    return [
        "  " * row.depth + row.label,
        row.asset_class or "",
        _number(row.value),
        f"{row.actual}%",
        f"{row.target}%",
        "" if plan.trades or row.kind == "total" else f"{row.drift:+}",
        row.outside or "",
        *([_number(row.amount), units, f"{row.after}%"] if plan.trades else ["", "", ""]),
    ]


def _order(order: Order) -> list[str]:
    verb = "Buy" if order.amount > 0 else "Sell"
    return [
        f"{verb} {_number(order.units.copy_abs())} {order.commodity}",
        order.account,
        f"{_number(order.quote.number)} {order.quote.commodity}",
        _number(order.amount),
        _number(order.fee) if order.fee else "",
        *(map(_number, order.gain[:2]) if order.gain else ["", ""]),
    ]


def _sums(plan: Plan) -> Iterator[str]:
    if not plan.orders:
        yield "Nothing is traded."
    if plan.fees:
        yield f"Fees: {_number(plan.fees)} {plan.currency}"
    if plan.leftover:
        yield f"{leftover_label(plan)}: {_number(plan.leftover)} {plan.currency}"
    if plan.gain:
        short, long, total = map(_number, plan.gain)
        yield f"Estimated gain: {total} {plan.currency} ({short} short term, {long} long term)"


def _standing(plan: Plan) -> Iterator[str]:
    if plan.outside:
        yield f"Outside the band: {listed([row.name for row in plan.outside])}"
    yield f"To balance without selling, contribute {_number(plan.to_balance)} {plan.currency}."
    if plan.to_balance_withdrawal is not None:
        amount = _number(plan.to_balance_withdrawal)
        yield f"To balance without buying, withdraw {amount} {plan.currency}."


def _number(number: Decimal) -> str:
    return f"{number:,f}"
