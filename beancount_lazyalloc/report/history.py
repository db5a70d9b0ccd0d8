"""A portfolio at each month's end, valued just as a plan of that day values it.

The ledger is indexed once, and each month only looks its balances and prices up.
"""

import calendar
import datetime
from collections.abc import Iterable, Iterator
from decimal import Decimal
from fractions import Fraction

from ..core.account_names import lineage
from ..core.entries import cost_of, is_trade
from ..core.errors import FieldError, LazyAllocError
from ..core.messages import listed
from ..ledger.declared.declarations import Subject
from ..ledger.selection import Portfolios
from ..ledger.valuation import take_snapshot
from ..model import Snapshot
from .records import Month
from .table import Table

MAX_MONTHS = 2400


def months_of(
    portfolios: Portfolios, date: datetime.date, name: str
) -> tuple[list[Month], list[str]]:
    """The months from a portfolio's first holding up to a date, and a note on any gaps."""
    ledger, declarations = portfolios.ledger, portfolios.ledger.declarations
    own = {
        subject: lines[0].entry.date
        for subject, lines in declarations.targets.items()
        if (subject.portfolio or declarations.settings(subject.name).portfolio) == name
    }
    if not own:
        raise FieldError("target", "A history is of the ledger's own targets. Save these first.")
    since = min(own.values())
    first = _first_holding(portfolios, name, own, [since, date])
    months, gaps, reason = [], [], ""
    for day in month_ends(first, date) if first else ():
        try:
            judged = name in portfolios.targets(day).portfolios
            # Before its first targets, a portfolio is made of what those targets will name.
            membership = portfolios.membership(day if judged else since, name)
            months.append(
                Month(day, *Table(take_snapshot(ledger, membership, day), judged=judged).standing())
            )
        except LazyAllocError as error:
            months.append(Month(day, None))
            gaps.append(f"{day:%Y-%m}")
            reason = reason or str(error).partition("\n")[0]
    notes = (
        [f"The history has no value for {listed(gaps, 4)}. In the first, {reason}"] if gaps else []
    )
    return months, notes


def month_ends(first: datetime.date, last: datetime.date) -> Iterator[datetime.date]:
    """The last day of each month from the first date's, up to the last date."""
    start, end = first.year * 12 + first.month - 1, last.year * 12 + last.month
    if end - start > MAX_MONTHS:
        raise FieldError(
            "date",
            f"From {first} to {last} are {end - start:,} months, and a history has at most "
            f"{MAX_MONTHS:,}. Check the year of both dates.",
        )
    for year, month in (divmod(count, 12) for count in range(start, end)):
        day = datetime.date(year, month + 1, calendar.monthrange(year, month + 1)[1])
        if day <= last:
            yield day


def usual_monthly(snapshot: Snapshot) -> Decimal | None:
    """A twelfth of what the last year's trades put in, to two digits; None if that is nothing."""
    ledger, total = snapshot.ledger, Fraction(0)
    start = snapshot.date.toordinal() - 365
    for holding in snapshot.holdings:
        for account in holding.accounts:
            for move in ledger.history.until(account, snapshot.date):
                if move.entry.date.toordinal() <= start:
                    break
                rate = move.posting.price or cost_of(move.posting)
                number, code = (
                    (rate.number, rate.currency) if rate else (Decimal(1), move.commodity)
                )
                kinds = {ledger.declarations.accounts.kind(p.account) for p in move.entry.postings}
                # What only came from an income account is interest or a reinvested dividend.
                earned = (
                    move.units > 0
                    and "income" in kinds
                    and not ledger.evidence.cash_accounts(move, snapshot.is_money)
                )
                counts = holding.fund in (None, move.commodity) and (
                    is_trade(move.posting) or snapshot.is_money(code)
                )
                if counts and not earned and number:
                    total += Fraction(move.units * number) * (snapshot.prices.find(code) or 0)
    rounded = Decimal(f"{float(total / 12):.1e}")
    return Decimal(f"{rounded:f}") if abs(rounded) >= 10 else None


def _first_holding(
    portfolios: Portfolios, name: str, subjects: Iterable[Subject], days: list[datetime.date]
) -> datetime.date | None:
    """The day of the first posting to what is ever a holding, or is one by class on these days."""
    history, settings = portfolios.ledger.history, portfolios.ledger.declarations.settings
    roots = {subject.name for subject in subjects if subject.kind == "account"}
    found = []
    for targets in map(portfolios.targets, days):
        portfolio = targets.portfolios.get(name)
        for account in history.accounts() if portfolio else ():
            owner = targets.owner(account)
            inside = owner[0] == name if owner else not roots.isdisjoint(lineage(account))
            if not inside or settings(account).ignore:
                continue
            if portfolio and (classes := portfolio.classes):
                funds = {c for c in history.balances(account, days[-1]) if classes.of(account, c)}
                dates = (
                    move.entry.date for move in history.moves(account) if move.commodity in funds
                )
                found.append(next(dates) if funds else None)
            else:
                found.append(history.first_day(account))
    return min(filter(None, found), default=None)
