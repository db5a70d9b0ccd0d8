"""A mistake in what a ledger declares to us, with the line that it is on."""

import datetime
from collections.abc import Sequence
from typing import Any, NamedTuple

from beancount.core import data

from ...core.entries import place
from ...core.messages import Message, warning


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


def error_messages(errors: Sequence[Any]) -> list[Message]:
    """A warning of the errors of a load, if it had any."""
    if not errors:
        return []
    count = "an error" if len(errors) == 1 else f"{len(errors)} errors"
    first = " ".join(str(errors[0].message).split())[:200].rstrip(".")
    text = (
        f"The ledger has {count}, so it may be misread. "
        f"Run bean-check, and start at {place(errors[0].source)}: {first}."
    )
    return [warning("ledger-errors", text)]
