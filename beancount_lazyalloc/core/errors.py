"""The reasons for which there is no plan. Each message says where, why and how to mend it."""

import datetime
from typing import Any, NamedTuple

from beancount.core import data

from .entries import place


class LazyAllocError(ValueError):
    """The input allows no plan.

    Attributes:
        example: A line for the ledger, which follows the words. A terminal never wraps it.
    """

    def __init__(self, words: str, *, example: str = "") -> None:
        super().__init__(f"{words} {example}" if example else words)
        self.example = example

    def followed_by(self, line: str) -> "LazyAllocError":
        """A copy of the error, with another line under its message."""
        longer = type(self).__new__(type(self), f"{self}\n{line}")
        vars(longer).update(vars(self))
        return longer


class FieldError(LazyAllocError):
    """One part of a request is at fault.

    Attributes:
        field: Its name, the same on the command line and in the page's URL.
    """

    def __init__(self, field: str, words: str, *, example: str = "") -> None:
        super().__init__(words, example=example)
        self.field = field


class UnreadableError(FieldError):
    """What was typed for one part of a request cannot be read."""


class NoTargetsError(LazyAllocError):
    """The ledger has no targets.

    Attributes:
        reason: The message without the advice and the lines.
        lines: What to add to the ledger.
    """

    def __init__(self, reason: str, how: str, lines: str) -> None:
        super().__init__(f"{reason} {how}\n\n{lines.rstrip()}")
        self.reason, self.lines = reason, lines


class NoPriceError(LazyAllocError):
    """A commodity has no price. `reason` is the message without the line to add."""

    def __init__(self, reason: str, *, example: str) -> None:
        super().__init__(f"{reason} Add a line like:", example=example)
        self.reason = reason


class UnknownCurrencyError(LazyAllocError):
    """Nothing says which currency a portfolio is in. `fix` has lines that set the likeliest."""

    def __init__(self, words: str, fix: str, *, example: str) -> None:
        super().__init__(words, example=example)
        self.fix = fix


class Fault(NamedTuple):
    """A mistake in a target or a setting, which bean-check reports and which stops a plan.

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
