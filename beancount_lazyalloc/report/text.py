"""A plan as text for a terminal, and the headings that the page shares with it."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from decimal import Decimal

from ..core.account_names import shared_prefix
from ..core.entries import DEFAULT_PORTFOLIO
from ..core.messages import Message, listed
from .columns import RULE, columns, paragraph
from .plan_records import Cash, Gain, Month, OrderRow, Outlook, Plan, Row

_LABELS = {"blocker": "Blocked", "warning": "Warning", "assumption": "Assumed", "hint": "Hint"}
_GRAVE = ("blocker", "warning")
EMPTY = "The portfolio is empty. A first contribution is split by the targets."
FormatNumber = Callable[[Decimal], str]


def to_text(plans: Sequence[Plan], width: int) -> str:
    """The plans, one after another. Only the transaction may be wider than `width`."""
    return "\n\n\n".join("\n\n".join(filter(None, _parts(plan, width))) for plan in plans) + "\n"


def message_lines(messages: Iterable[Message], width: int) -> str:
    """The messages, each a paragraph that begins with its level."""
    return "\n".join(paragraph(f"{_LABELS[m.level]}: {m.text}", width, m.example) for m in messages)


def _parts(plan: Plan, width: int) -> Iterator[str]:
    prefix = shared_prefix(row.name for row in plan.rows)
    yield paragraph(f"{title(plan, _number)} on {plan.date}", width)
    yield message_lines((m for m in plan.messages if m.level in _GRAVE), width)
    if plan.orders:
        yield _orders(plan, prefix, width)
    yield "\n".join(paragraph(line, width) for line in _sums(plan))
    yield _table(plan, prefix, width)
    yield "\n".join(paragraph(line, width) for line in _advice(plan))
    if plan.history is not None:
        yield from _history(plan.history, prefix, width)
    yield (plan.entry or "").rstrip()
    yield message_lines((m for m in plan.messages if m.level not in _GRAVE), width)


def _orders(plan: Plan, prefix: str, width: int) -> str:
    rows: list[Sequence[str] | str] = [["Order", "Account", "Price", "Amount", "Fee", "Gain"]]
    for account, cash, orders in plan.by_cash_account:
        rows.append(
            f"{account} {cash_flow(cash, _number)}" if account else "No cash account is known"
        )
        rows += [_order(order, prefix, plan.currency) for order in orders]
    return columns(rows, width, left={0, 1}, spare=[4, 5, 2])


def _order(order: OrderRow, prefix: str, currency: str) -> list[str]:
    verb, (price, code) = "Buy" if order.amount > 0 else "Sell", order.quote
    return [
        f"  {verb} {_number(order.shown_units)} {order.commodity}",
        order.account.removeprefix(prefix),
        _number(price or Decimal(0)) + f" {code}" * (code != currency),
        _number(order.amount),
        _number(order.fee) if order.fee else "",
        _number(order.gain.total) if order.gain else "",
    ]


def _table(plan: Plan, prefix: str, width: int) -> str:
    name = "Class and holding" if plan.classes else "Holding"
    header = [name, "Value", "Now", "Target", "Drift", "Band", "Amount", "After"]
    rows = [_row(plan, row, prefix) for row in plan.tree]
    return columns(
        [header, *rows, RULE, _row(plan, plan.total, "")], width, left={0, 5}, spare=[1, 7, 4]
    )


def _row(plan: Plan, row: Row, prefix: str) -> list[str]:
    return [
        "  " * row.depth
        + row.label.replace(prefix, "", 1)
        + (f" ({row.part}%)" if row.part else ""),
        _number(row.value),
        f"{row.actual}%",
        "" if row.target is None else f"{row.target}%",
        "" if plan.trades or row.kind == "total" or row.drift is None else f"{row.drift:+}",
        row.outside or "",
        *([_number(row.amount), f"{row.after}%"] if plan.trades else ["", ""]),
    ]


def _sums(plan: Plan) -> Iterator[str]:
    if plan.trades and not plan.orders:
        yield "Nothing is traded."
    if plan.fees:
        yield f"Fees: {_number(plan.fees)} {plan.currency}"
    if plan.leftover:
        yield f"{leftover_label(plan)}: {_number(plan.leftover)} {plan.currency}"
    if plan.gain:
        yield (
            f"Estimated {'taxable ' * bool(plan.sheltered_gain)}gain: "
            f"{_gain(plan.gain, plan.currency)}"
        )
    if plan.sheltered_gain:
        yield f"Gain inside shelters: {_number(plan.sheltered_gain.total)} {plan.currency}"


def _gain(gain: Gain, currency: str) -> str:
    short, long, total = map(_number, gain)
    return f"{total} {currency}" + f" ({short} short term, {long} long term)" * any(gain)


def _advice(plan: Plan) -> Iterator[str]:
    if not plan.trades:
        if plan.outside:
            yield f"Outside the band: {listed([row.name for row in plan.outside])}"
        if not any(row.value for row in plan.holdings):
            yield EMPTY
        elif plan.to_balance == plan.to_balance_withdrawal == 0:
            yield "The portfolio is on target."
        if plan.to_balance:
            yield (
                f"To balance without selling, contribute {_number(plan.to_balance)} "
                f"{plan.currency}."
            )
        if plan.to_balance_withdrawal:
            amount = _number(plan.to_balance_withdrawal)
            yield f"To balance without buying, withdraw {amount} {plan.currency}."
    if plan.outlook:
        yield outlook_words(plan.outlook, plan.currency, _number)


def _history(months: Sequence[Month], prefix: str, width: int) -> Iterator[str]:
    """A column for each class, and each holding that has none, in as many tables as it takes."""
    judged = [{row.name: row for row in month.judged} for month in months]
    names = list(dict.fromkeys(name for rows in judged for name in rows))
    if not names:
        yield "No month has ended since the first holding."
        return
    yield paragraph("Each percent, then its target. < is under the band, and > over it.", width)
    values = ["" if month.value is None else _number(month.value) for month in months]
    size = max(15, *(len(name.removeprefix(prefix)) for name in names))
    count = max((width - 12 - max(5, *map(len, values))) // (size + 2), 1)
    for own in (names[start : start + count] for start in range(0, len(names), count)):
        rows = [
            [str(month.date), value or "unknown", *(_share(rows.get(name)) for name in own)]
            for month, value, rows in zip(months, values, judged, strict=True)
        ]
        header = ["Month", "Value", *(name.removeprefix(prefix) for name in own)]
        yield columns([header, *rows], width, left={0} if count > 1 else {0, 2})


def _share(row: Row | None) -> str:
    if not row:
        return ""
    mark = {"under": "<", "over": ">", None: " "}[row.outside]
    return f"{row.actual} {mark}{'' if row.target is None else row.target:>6}"


def _number(number: Decimal) -> str:
    return f"{number:,f}"


def title(plan: Plan, number: FormatNumber) -> str:
    """What the plan is for: `Contribute 2,500.00 USD to kids`."""
    named = plan.portfolio != DEFAULT_PORTFOLIO
    name = f'the portfolio "{plan.portfolio}"' if named else "the portfolio"
    if not plan.trades:
        return f"Where {name} stands"
    asked, (withdrawn, invested) = plan.asked, plan.cash_used
    if not (asked or invested):
        if plan.aim:
            return (
                f"Rebalance {name}" if plan.aim == "targets" else f"Bring {name} inside its bands"
            )
        if plan.orders:
            return f"Move money within {name}"

    def money(amount: Decimal) -> str:
        return f"{number(amount.copy_abs())} {plan.currency}"

    if invested > 0 and not asked:
        words = f"Invest {money(invested)} of cash" + f" in {name}" * named
    else:
        verb, link = ("Withdraw", "from") if asked < 0 else ("Contribute", "to")
        both_ways = len({order.amount > 0 for order in plan.orders}) > 1
        words = f"{verb} {money(asked)}" + " in all" * (both_ways and not (plan.aim or invested))
        words += f" {link} {name}" * named
        if withdrawn:
            words += (
                " out of cash" if withdrawn == -asked else f", {money(withdrawn)} of it out of cash"
            )
        if invested > 0:
            words += f", and invest {'the other ' * bool(withdrawn)}{money(invested)} of cash"
        elif invested:
            words += f", {'and cover' if asked < 0 else 'less'} an overdraft of {money(invested)}"
    aim = {"targets": " and rebalance", "bands": " and sell to the bands", None: ""}[plan.aim]
    return words + "," * bool(aim and (withdrawn or invested) and asked) + aim


def leftover_label(plan: Plan) -> str:
    """What the money that is not invested is called."""
    return "Raised beyond the amount" if plan.contribution < 0 else "Left over"


def cash_flow(rows: Sequence[Cash], number: FormatNumber) -> str:
    """What a cash account does: `pays 2,500.00 USD`."""
    flows = [
        f"{'pays' if row.amount < 0 else 'receives'} {number(row.amount.copy_abs())} {row.currency}"
        for row in rows
        if row.amount
    ]
    return " and ".join(flows) or "stays as it is: the sales pay for the purchases"


def outlook_words(outlook: Outlook, currency: str, number: FormatNumber) -> str:
    """How long a monthly amount takes."""

    def when(months: int | None, state: str) -> str:
        if not months:
            return f"{'never' if months is None else 'already'} {state}"
        return f"{state} after {months:,} month{'s' * (months > 1)}"

    verb = "Contributing" if outlook.monthly > 0 else "Withdrawing"
    return (
        f"{verb} {number(outlook.monthly.copy_abs())} {currency} a month, the portfolio is "
        f"{when(outlook.months_to_band, 'inside its bands')}, and "
        f"{when(outlook.months_to_balance, 'on target')}."
    )
