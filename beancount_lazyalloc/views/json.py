"""A plan as JSON. Numbers are decimal strings, and shares are in percent."""

import json
from collections.abc import Sequence
from decimal import Decimal

from ..report.records import Gain, Order, Plan, Row


def to_json(plans: Sequence[Plan]) -> str:
    """One plan, or several under `portfolios`."""
    each = [_plan(plan) for plan in plans]
    whole = each[0] if len(each) == 1 else {"portfolios": each}
    return json.dumps(whole, indent=2, ensure_ascii=False, default=_number) + "\n"


def _number(number: Decimal) -> str:
    return f"{number:f}"


def _plan(plan: Plan) -> dict[str, object]:
    return {
        "portfolio": plan.portfolio,
        "date": plan.date.isoformat(),
        "currency": plan.currency,
        "value": plan.total.value,
        "contribution": plan.contribution,
        "fees": plan.fees,
        "leftover": plan.leftover,
        "to_balance": plan.to_balance,
        "to_balance_withdrawal": plan.to_balance_withdrawal,
        "holdings": [
            {"account": row.name, **_row(row), "class": row.asset_class} for row in plan.holdings
        ],
        "groups": [{"account": row.name, **_row(row)} for row in plan.rows if row.kind == "group"],
        "classes": [{"class": row.name, **_row(row)} for row in plan.classes],
        "orders": [_order(order) for order in plan.orders],
        "gain": _gain(plan.gain),
        "entry": plan.entry,
        "notes": plan.notes,
    }


def _row(row: Row) -> dict[str, object]:
    shares = {
        "value": row.value,
        "target": row.target,
        "actual": row.actual,
        "drift": row.drift,
        "amount": row.amount,
        "after": row.after,
    }
    return {**shares} if row.kind == "group" else {**shares, "outside_band": row.outside_band}


def _order(order: Order) -> dict[str, object]:
    return {
        "account": order.account,
        "commodity": order.commodity,
        "units": order.units,
        "price": order.price,
        "amount": order.amount,
        "fee": order.fee,
        "quote": {"number": order.quote.number, "currency": order.quote.commodity},
        "gain": _gain(order.gain),
    }


def _gain(gain: Gain | None) -> dict[str, Decimal] | None:
    return gain._asdict() if gain else None
