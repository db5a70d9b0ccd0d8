"""A mistake in what a ledger declares to us, with the line that it is on."""

import datetime
from typing import Any, NamedTuple

from beancount.core import data


class Fault(NamedTuple):
    """One mistake.

    Attributes:
        source: The `filename` and `lineno`.
        account: The account that it concerns; None if it concerns every portfolio.
        since: The first day on which it matters.
    """

    source: dict[str, Any]
    message: str
    entry: data.Directive | None = None
    account: str | None = None
    since: datetime.date = datetime.date.min

    def __str__(self) -> str:
        return f"{place(self.source)}: {self.message}"


def place(source: dict[str, Any] | None) -> str:
    """A directive's `file:line`."""
    source = source or {}
    return f"{source.get('filename', '<ledger>')}:{source.get('lineno', 0)}"
