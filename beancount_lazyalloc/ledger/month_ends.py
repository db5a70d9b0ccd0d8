"""A portfolio at each month's end, valued just as a plan of that day values it.

The ledger is indexed once, and each month only looks its balances and prices up.
"""

import calendar
import datetime
from collections.abc import Iterable, Iterator
from dataclasses import replace

from ..core.account_names import lineage
from ..core.errors import FieldError, LazyAllocError
from ..model import Valuation
from .declared.declarations import Subject
from .ledger import Ledger
from .valuation import value_portfolio

MAX_MONTHS = 2400


def value_month_ends(
    ledger: Ledger, name: str, date: datetime.date
) -> Iterator[tuple[datetime.date, Valuation | LazyAllocError]]:
    """Each month's end from the first holding up to a date, with its value or why it has none."""
    first_dates = {
        subject: lines[0].entry.date
        for subject, lines in ledger.declarations.targets.items()
        if (subject.portfolio or ledger.settings(subject.name).portfolio) == name
    }
    if not first_dates:
        raise FieldError("target", "A history is of the ledger's own targets. Save these first.")
    since = min(first_dates.values())
    first = _first_holding(ledger, name, first_dates, [since, date])
    for day in _month_ends(first, date) if first else ():
        has_targets = name in ledger.targets(day).portfolios
        try:
            # Before its first targets, a portfolio is made of what those targets will name.
            accounts = ledger.portfolio_accounts(name, day if has_targets else since)
            valuation = value_portfolio(ledger, accounts, day)
        except LazyAllocError as error:
            yield day, error
        else:
            yield day, valuation if has_targets else replace(valuation, has_targets=False)


def _month_ends(first: datetime.date, last: datetime.date) -> Iterator[datetime.date]:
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


def _first_holding(
    ledger: Ledger, name: str, subjects: Iterable[Subject], days: list[datetime.date]
) -> datetime.date | None:
    """The first posting's day, in any account that has had a target or is a holding on `days`."""
    postings, settings = ledger.postings, ledger.settings
    roots = {subject.name for subject in subjects if subject.kind == "account"}
    found = []
    for targets in map(ledger.targets, days):
        portfolio = targets.portfolios.get(name)
        for account in postings.accounts() if portfolio else ():
            owner = targets.owner(account)
            inside = owner[0] == name if owner else not roots.isdisjoint(lineage(account))
            if not inside or settings(account).ignore:
                continue
            if portfolio and (classes := portfolio.classes):
                funds = {c for c in postings.balances(account, days[-1]) if classes.of(account, c)}
                dates = (
                    posted.entry.date
                    for posted in postings.of(account)
                    if posted.commodity in funds
                )
                found.append(next(dates) if funds else None)
            else:
                found.append(postings.first_day(account))
    return min(filter(None, found), default=None)
