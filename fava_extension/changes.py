"""The changes that the page can make to a ledger, each as edits to its files."""

import datetime
import os
from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import Any, NamedTuple

from beancount.core import data

from beancount_lazyalloc.core.entries import commodity_of, units_of
from beancount_lazyalloc.core.errors import LazyAllocError
from beancount_lazyalloc.core.messages import Message, hint, listed
from beancount_lazyalloc.files.edits import Edit
from beancount_lazyalloc.files.includes import ChangedError
from beancount_lazyalloc.ledger.choose_portfolio import tried_targets
from beancount_lazyalloc.ledger.declared.declarations import target_line
from beancount_lazyalloc.pending.broker_input import Texts
from beancount_lazyalloc.pending.quotes import price_line
from beancount_lazyalloc.report.plan_records import Plan

from .fava_internals import aligned, insert_position
from .ledger_load import Loaded
from .page_content import Content
from .pending_plans import PendingPlan
from .unsaved import read_chosen


class Change(NamedTuple):
    """Edits to a file, and what to say once they are made.

    Attributes:
        inserted: The transaction that they insert, if any.
        tells_trial: The trial's warnings were not shown beforehand, and are added to `messages`.
        settled: The digest of the pending plan that they confirm or remove.
    """

    file: str
    edits: Sequence[Edit]
    done: str
    inserted: data.Transaction | None = None
    messages: Sequence[Message] = ()
    tells_trial: bool = False
    settled: str | None = None


class QuestionError(LazyAllocError):
    """The change may be a typo, and needs a second yes."""


def write_obstacle(loaded: Loaded, file: str) -> str | None:
    """Why the page cannot write to a file, if it cannot."""
    if not (names := loaded.files.names_of(file)):
        return (
            f"Fava's default-file is {file}, which the ledger does not include. "
            "Include it, or name another file."
        )
    if loaded.files.encrypted.intersection(names):
        return f"{names[0]} is encrypted, so Fava cannot write to it. Change it by hand."
    if not os.access(names[0], os.R_OK | os.W_OK):
        return f"Fava may not write to {names[0]}. Allow that, or change it by hand."
    return None


def add_obstacle(loaded: Loaded, plan: Plan) -> str | None:
    """Why a plan cannot be added from the page, if it cannot."""
    return write_obstacle(loaded, plan_edit(loaded, plan)[0])


def plan_text(loaded: Loaded, plan: Plan) -> str:
    """What is copied and added: the typed quotes that the ledger lacks, and the transaction."""
    written_on = loaded.ledger.quotes.written_on
    prices = "".join(
        price_line(plan.date, quote)
        for quote in plan.quotes
        if written_on(quote, plan.date) is None
    )
    return aligned(prices + "\n" * bool(prices) + (plan.entry or ""), loaded.fava_options)


def unwritten_quotes(loaded: Loaded, plan: Plan) -> Iterator[Message]:
    """A hint on the typed quotes that differ from a price of the same day."""
    written_on = loaded.ledger.quotes.written_on
    if names := [q.base for q in plan.quotes if written_on(q, plan.date) not in (None, q.number)]:
        yield hint(
            "quote-not-added",
            f"The ledger already has a price of {listed(names)} for {plan.date}, so yours "
            "is not added.",
        )


def plan_edit(loaded: Loaded, plan: Plan) -> tuple[str, Edit]:
    """The file that Fava's options put a new entry in, and the plan's text at its place there."""
    file, line = insert_position(plan.transaction, loaded.options["filename"], loaded.fava_options)
    text = plan_text(loaded, plan)
    return file, Edit(f"\n{text}" if line is None else f"{text}\n", line)


def add_plan(content: Content, body: Mapping[str, Any]) -> Change:
    """The very plan that was shown."""
    loaded, plan = content.loaded, content.plans[0] if len(content.plans) == 1 else None
    if not (plan and plan.transaction) or body["token"] != loaded.token(plan_text(loaded, plan)):
        raise ChangedError
    pending = loaded.ledger.postings.pending
    if body.get("again") is not True and (
        twin := next((e for e in pending if _repeats(plan, e)), None)
    ):
        raise QuestionError(
            f"The ledger already has such a plan, from {twin.date}, that is not yet confirmed."
        )
    file, edit = plan_edit(loaded, plan)
    return Change(file, [edit], "The transaction is in", plan.transaction)


def save_targets(content: Content, body: Mapping[str, Any]) -> Change:
    """The request's targets, as directives from its date on, after the lines for new funds."""
    loaded, ledger, date = content.loaded, content.ledger, content.selection.date
    if body["token"] != loaded.token():
        raise ChangedError
    if content.field_errors.keys() & {"target", "new", "date", "portfolio"}:
        raise LazyAllocError(next(iter(content.field_errors.values())))
    tried, declarations = tried_targets(ledger, content.selection), ledger.declarations
    for name in content.chosen:
        # This refuses targets that do not add up.
        ledger.portfolio_accounts(name, date, tried)
    current = declarations.targets_on(date)
    stated = {s: line.target.number for s, line in current.items() if line.target}
    changed = {s: n for s, n in tried if stated.get(s) != Fraction(n)}
    if not changed:
        raise LazyAllocError("No target differs from the ledger's. Change one first.")
    file = _file_for_targets(loaded, [current[s].entry for s in changed if s in current], date)
    lines = "".join(f"{target_line(declarations, s, n, date)}\n" for s, n in changed.items())
    funds = (fund for s in changed if (fund := content.new_funds.get(s.name)) and fund.lines)
    text = "".join(f"\n{fund.lines}\n" for fund in funds) + f"\n{lines}"
    return Change(file, [Edit(text)], f"The targets from {date} on are in")


def save_settings(content: Content, body: Mapping[str, Any]) -> Change:
    """All that the Brokers panel shows, or `only` the settings that a blocker asked for."""
    loaded, choices, only = content.loaded, content.choices, body.get("only")
    if body["token"] != loaded.token() or not choices:
        raise ChangedError
    if content.field_errors.keys() & {"setting", "date", "portfolio"}:
        raise LazyAllocError(next(iter(content.field_errors.values())))
    file = insert_position(None, loaded.options["filename"], loaded.fava_options)[0]
    if isinstance(only, list):
        if not (chosen := read_chosen(choices, map(str, only))):
            raise LazyAllocError("No account is chosen. Choose one first.")
        return Change(
            file, [Edit(choices.text_without_suggestions(chosen, file))], "The setting is in"
        )
    if content.chosen_settings is None:
        raise LazyAllocError("No setting differs from the ledger's. Change one first.")
    file = loaded.options["filename"] if choices.setup.needs_main_file else file
    return Change(file, [Edit(choices.text(content.chosen_settings, file))], "The settings are in")


def _file_for_targets(loaded: Loaded, old: Sequence[data.Directive], date: datetime.date) -> str:
    """Fava's default file, or the one at whose end new targets come after that day's old ones.

    Beancount sorts the directives of a day by line number, whichever file they are in.
    """
    that_day = [e.meta for e in old if isinstance(e, data.Custom) and e.date == date]
    if in_files := [meta for meta in that_day if loaded.files.names_of(meta["filename"])]:
        return str(max(in_files, key=lambda meta: meta["lineno"])["filename"])
    return insert_position(None, loaded.options["filename"], loaded.fava_options)[0]


def confirm_entry(content: Content, body: Mapping[str, Any]) -> Change:
    """A pending entry with the broker's numbers, and without its flag."""
    plan = named_plan(content.loaded, body)
    pending, review = plan.pending, plan.review(typed_in(body))
    if review.questions and body.get("again") is not True:
        raise QuestionError(" ".join([*review.questions, "Is that right?"]))
    done = f"The plan of {pending.text.date} is confirmed in"
    return Change(
        pending.file,
        review.edits,
        done,
        messages=review.messages,
        tells_trial=True,
        settled=plan.digest,
    )


def remove_entry(content: Content, body: Mapping[str, Any]) -> Change:
    """Take a pending entry out, with what was added with it."""
    plan = named_plan(content.loaded, body)
    pending, removal = plan.pending, plan.removal
    done = f"The plan of {pending.text.date} is removed from"
    return Change(pending.file, removal.edits, done, messages=removal.messages, settled=plan.digest)


def named_plan(loaded: Loaded, body: Mapping[str, Any]) -> PendingPlan:
    """The pending plan whose token was posted."""
    for plan in loaded.pending:
        if plan.token == body.get("token"):
            return plan
    raise ChangedError


def typed_in(body: Mapping[str, Any]) -> Texts:
    """The posted fields of a pending plan."""
    if not isinstance(texts := body.get("numbers", {}), dict):
        raise LazyAllocError("Its numbers were not sent as fields. Reload the page.")
    return texts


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
