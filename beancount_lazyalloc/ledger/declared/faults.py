"""A mistake in what a ledger declares to us, with the line that it is on."""

import datetime
from collections.abc import Sequence
from typing import Any, NamedTuple

from beancount.core import data

from ...core.entries import place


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


def error_notes(errors: Sequence[Any]) -> list[str]:
    """A note on the errors of a load, if it had any."""
    if not errors:
        return []
    count = "an error" if len(errors) == 1 else f"{len(errors)} errors"
    message = " ".join(str(errors[0].message).split())[:200].rstrip(".")
    return [
        f"The ledger has {count}, so it may be misread. "
        f"Run bean-check, and start at {place(errors[0].source)}: {message}."
    ]
