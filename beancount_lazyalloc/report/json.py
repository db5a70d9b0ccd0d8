"""A plan as JSON. Numbers are decimal strings, and shares are in percent."""

import json
from collections.abc import Sequence
from decimal import Decimal
from typing import Any

from .records import Gain, Month, OrderRow, Plan, Row


def to_json(plans: Sequence[Plan]) -> str:
    """One plan, or several under `portfolios`."""
    each = [_plan(plan) for plan in plans]
    whole = each[0] if len(each) == 1 else {"portfolios": each}
    return json.dumps(whole, indent=2, ensure_ascii=False, default=_number) + "\n"


def order_fields(order: OrderRow) -> dict[str, object]:
    """An order, by the names that JSON and CSV give its fields."""
    return {
        "account": order.account,
        "commodity": order.commodity,
        "units": order.units,
        "price": order.price,
        "amount": order.amount,
        "fee": order.fee,
        "quote": {"number": order.quote.number, "currency": order.quote.commodity},
        "gain": _gain(order.gain),
        "cash": order.cash,
        "sheltered": order.sheltered,
    }


def month_fields(month: Month) -> dict[str, Any]:
    """A month of the history, by the names that JSON and CSV give its fields."""
    return {
        "date": month.date.isoformat(),
        "value": month.value,
        "holdings": [_holding(row) for row in month.holdings],
        "classes": [{"class": row.name, **_judged(row)} for row in month.classes],
    }


def _number(number: Decimal) -> str:
    return f"{number:f}"


def _plan(plan: Plan) -> dict[str, object]:
    fields: dict[str, object] = {
        "portfolio": plan.portfolio,
        "date": plan.date.isoformat(),
        "currency": plan.currency,
        "value": plan.total.value,
        "contribution": plan.contribution,
        "fees": plan.fees,
        "leftover": plan.leftover,
        "to_balance": plan.to_balance,
        "to_balance_withdrawal": plan.to_balance_withdrawal,
        "holdings": [_holding(row) for row in plan.holdings],
        "groups": [{"account": row.name, **_row(row)} for row in plan.rows if row.kind == "group"],
        "classes": [{"class": row.name, **_judged(row)} for row in plan.classes],
        "orders": [order_fields(order) for order in plan.orders],
        "cash": [cash._asdict() for cash in plan.cash],
        "gain": _gain(plan.gain),
        "sheltered_gain": _gain(plan.sheltered_gain),
        "entry": plan.entry,
        "checked": plan.checked,
        "notes": plan.notes,
    }
    if plan.history is not None:
        fields["history"] = [month_fields(month) for month in plan.history]
    if plan.outlook:
        fields["outlook"] = {k: v for k, v in plan.outlook._asdict().items() if k != "notes"}
    return fields


def _holding(row: Row) -> dict[str, object]:
    fields = {"account": row.name, **_judged(row), "class": row.asset_class, "commodity": row.fund}
    return fields | ({"split": dict(row.split)} if row.split else {})


def _judged(row: Row) -> dict[str, object]:
    band = {"low": row.band.low, "high": row.band.high} if row.band else None
    return {**_row(row), "band": band, "outside_band": row.outside_band}


def _row(row: Row) -> dict[str, object]:
    return {
        name: getattr(row, name)
        for name in ("value", "target", "actual", "drift", "amount", "after")
    }


def _gain(gain: Gain | None) -> dict[str, Decimal] | None:
    return gain._asdict() if gain else None
