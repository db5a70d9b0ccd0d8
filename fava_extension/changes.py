"""The changes that the page can make to a ledger, each as edits to its files."""

import re
from collections.abc import Iterator, Mapping
from decimal import Decimal
from fractions import Fraction
from typing import Any, NamedTuple

from beancount.core import data

from beancount_lazyalloc.amounts import read_number
from beancount_lazyalloc.declared.writing import target_line
from beancount_lazyalloc.errors import LazyAllocError, listed
from beancount_lazyalloc.history.postings import commodity_of, units_of
from beancount_lazyalloc.loading.edits import Edit, lines_of, read_file
from beancount_lazyalloc.pending import confirmed_postings, read_pending
from beancount_lazyalloc.report.records import Plan

from .content import Content
from .fava_parts import aligned, insert_position
from .loaded import Loaded


class Change(NamedTuple):
    """An edit, what to say once it is made, and the transaction that it inserts, if any."""

    edit: Edit
    done: str
    inserted: data.Transaction | None = None


class StaleError(LazyAllocError):
    """What the page showed is no longer what the ledger gives."""


class RepeatError(LazyAllocError):
    """The plan looks like one that is already pending, and needs a second yes."""


def plan_text(loaded: Loaded, plan: Plan) -> str:
    """What is copied and added: the typed quotes that the ledger lacks, and the transaction."""
    written_on = loaded.planner.portfolios.ledger.quotes.written_on
    prices = "".join(
        f"{plan.date} price {quote.base} {quote.number:f} {quote.currency}\n"
        for quote in plan.quotes
        if written_on(quote.base, plan.date) is None
    )
    return aligned(prices + "\n" * bool(prices) + (plan.entry or ""), loaded.fava_options)


def unwritten_quotes(loaded: Loaded, plan: Plan) -> Iterator[str]:
    """A note on the typed quotes that differ from a price of the same day."""
    written_on = loaded.planner.portfolios.ledger.quotes.written_on
    if names := [
        q.base for q in plan.quotes if written_on(q.base, plan.date) not in (None, q.number)
    ]:
        yield (
            f"The ledger already has a price of {listed(names)} for {plan.date}, so yours "
            "is not added."
        )


def plan_edit(loaded: Loaded, plan: Plan) -> Edit:
    """The plan's text, where Fava's options put a new entry."""
    file, line = insert_position(plan.transaction, loaded.options["filename"], loaded.fava_options)
    text = plan_text(loaded, plan)
    return Edit(file, f"\n{text}" if line is None else f"{text}\n", line)


def add_plan(content: Content, body: Mapping[str, Any]) -> Change:
    """The very plan that was shown."""
    loaded, plan = content.loaded, content.plans[0] if len(content.plans) == 1 else None
    if not (plan and plan.transaction) or body["token"] != loaded.token(plan_text(loaded, plan)):
        raise StaleError
    pending = loaded.planner.portfolios.ledger.history.pending
    if body.get("again") is not True and (
        twin := next((e for e in pending if _repeats(plan, e)), None)
    ):
        raise RepeatError(
            f"The ledger already has such a plan, from {twin.date}, that is not yet confirmed."
        )
    return Change(plan_edit(loaded, plan), "The transaction is in", plan.transaction)


def save_targets(content: Content, body: Mapping[str, Any]) -> Change:
    """The request's targets, as directives from its date on."""
    loaded, request = content.loaded, content.request
    if body["token"] != loaded.token():
        raise StaleError
    if content.beside.keys() & {"target", "date", "portfolio"}:
        raise LazyAllocError(next(iter(content.beside.values())))
    portfolios, tried = loaded.planner.portfolios, loaded.planner.tried(request)
    declarations = portfolios.ledger.declarations
    for name in content.chosen:
        portfolios.membership(request.date, name, tried)
    stated = {
        s: line.target.number
        for s, line in declarations.targets_on(request.date).items()
        if line.target
    }
    lines = [
        target_line(declarations, s, n, request.date)
        for s, n in tried
        if stated.get(s) != Fraction(n)
    ]
    if not lines:
        raise LazyAllocError("No target differs from the ledger's. Change one first.")
    file, _ = insert_position(None, loaded.options["filename"], loaded.fava_options)
    return Change(
        Edit(file, "\n" + "\n".join(lines) + "\n"), f"The targets from {request.date} on are in"
    )


def confirm_entry(content: Content, body: Mapping[str, Any]) -> Change:
    """A pending entry with the broker's numbers, and without its flag."""
    loaded, entry = content.loaded, _named_entry(content.loaded, body)
    pending, typed = read_pending(loaded.planner, entry), body.get("numbers")

    def number(field: str, label: str, code: str) -> Decimal:
        text = typed.get(field) if isinstance(typed, dict) else None
        try:
            if not isinstance(text, str) or not (text.strip() or field.startswith("fee")):
                raise LazyAllocError("It is empty. Give a number.")
            return read_number(text, code)
        except LazyAllocError as error:
            raise LazyAllocError(f"{label}: {error}") from None

    executions = [
        own._replace(
            units=number(f"units-{k}", f"The units of {own.commodity}", own.commodity).copy_sign(
                own.units
            ),
            price=own.price
            if own.commodity == own.currency
            else number(f"price-{k}", f"The price of {own.commodity}", own.currency),
            fee=number(f"fee-{k}", f"The fee for {own.commodity}", pending.currency),
        )
        for k, own in enumerate(pending.executions)
    ]
    rates = {code: number(f"rate-{code}", f"The rate in {code}", code) for code in pending.rates}
    if not all(rates.values()):
        raise LazyAllocError("A rate of exchange cannot be 0.")
    chosen = typed.get("fee-account") if isinstance(typed, dict) else None
    fee_account = next((account for account in pending.fee_accounts if account == chosen), None)
    file, start, lines = _lines(entry)
    first = next(
        (k for k, line in enumerate(lines) if re.match(rb"\s+[^\sa-z;]", line)), len(lines)
    )
    if any(
        re.match(rb"\s+[a-z;]", line) or b";" in re.sub(rb'"(\\.|[^"])*"', b"", line)
        for line in lines[first:]
    ):
        raise LazyAllocError(
            "Its postings have comments or metadata of yours. Confirm it in the editor."
        )
    head = re.sub(rb"^(\S+\s+)!", rb"\1*", b"".join(lines[:first])).decode(errors="replace")
    postings = confirmed_postings(loaded.planner, pending, executions, rates, fee_account)
    text = head.replace("\r\n", "\n") + aligned(f"\n{postings}", loaded.fava_options)[1:]
    return Change(Edit(file, text, start, len(lines)), f"The plan of {entry.date} is confirmed in")


def remove_entry(content: Content, body: Mapping[str, Any]) -> Change:
    """Take a pending entry out, with the blank line that came with it."""
    entry = _named_entry(content.loaded, body)
    file, start, lines = _lines(entry)
    around = lines_of(read_file(file))
    after = around[start + len(lines) : start + len(lines) + 1]
    spare = start > 0 and not around[start - 1].strip() and not b"".join(after).strip()
    edit = Edit(file, "", start - spare, len(lines) + spare)
    return Change(edit, f"The plan of {entry.date} is removed from")


def entry_token(loaded: Loaded, entry: data.Transaction) -> str:
    """What names a pending entry, in this load of the ledger alone."""
    return loaded.token(entry.meta.get("filename"), entry.meta.get("lineno"))


def _named_entry(loaded: Loaded, body: Mapping[str, Any]) -> data.Transaction:
    for entry in loaded.planner.portfolios.ledger.history.pending:
        if entry_token(loaded, entry) == body["token"]:
            return entry
    raise StaleError


def _lines(entry: data.Transaction) -> tuple[str, int, list[bytes]]:
    """An entry's file, the number of lines before it, and its own lines."""
    file, start = entry.meta["filename"], entry.meta["lineno"] - 1
    try:
        first, *rest = lines_of(read_file(file))[start:] or [b""]
    except OSError:
        first, rest = b"", []
    if not re.match(rb"\d\S+\s+!\s.*Lazy allocation: ", first):
        raise LazyAllocError("A plugin made or changed this entry. Change it in the editor.")
    count = next((k for k, line in enumerate(rest) if not re.match(rb"[ \t]+\S", line)), len(rest))
    return file, start, [first, *rest[:count]]


def _repeats(plan: Plan, entry: data.Transaction) -> bool:
    """Whether a pending entry has the plan's orders, or is that day's plan for the same money."""
    assert plan.transaction is not None
    if entry.narration != plan.transaction.narration:
        return False

    def units(postings: list[data.Posting]) -> set[tuple[str, str, Decimal]]:
        return {(p.account, commodity_of(p), units_of(p)) for p in postings}

    # Once the first is counted, the same amount buys other funds, and whole shares leave other
    # cash.
    cash = {(row.account, row.currency) for row in plan.cash}
    paid = [number for *key, number in units(entry.postings) if tuple(key) in cash]
    gap = sum(paid, -sum((row.amount for row in plan.cash), Decimal(0)))
    whole = [order.price for order in plan.orders if order.units == order.units.to_integral_value()]
    near = gap.copy_abs() <= max(whole, default=Decimal(0)) + plan.fees
    return units(entry.postings) == units(plan.transaction.postings) or (
        entry.date == plan.date and near
    )
