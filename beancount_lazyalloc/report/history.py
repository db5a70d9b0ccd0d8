"""The months of a portfolio's history as rows, and the message on any gaps in it."""

import datetime
from collections.abc import Iterable, Iterator

from ..core.errors import LazyAllocError
from ..core.messages import Message, hint, listed
from ..model import Valuation
from .records import Month
from .table import Table


def month_of(date: datetime.date, valued: Valuation | LazyAllocError) -> Month:
    """The rows of one month's end, or why it has none."""
    if isinstance(valued, LazyAllocError):
        return Month(date, None, problem=str(valued).partition("\n")[0])
    return Table(valued).as_month()


def history_messages(months: Iterable[Month]) -> Iterator[Message]:
    """One message on all the months that have no value."""
    if gaps := [month for month in months if month.problem]:
        names = listed([f"{month.date:%Y-%m}" for month in gaps], 4)
        text = f"The history has no value for {names}. In the first, {gaps[0].problem}"
        yield hint("history-gap", text)
