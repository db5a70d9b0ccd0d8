"""Small questions about Beancount's entries and postings, which every part of the package asks."""

from collections.abc import Mapping
from decimal import Decimal
from typing import Any

from beancount.core import data
from beancount.core.position import Cost

Options = Mapping[str, Any]
# The name of a portfolio that the ledger does not name.
DEFAULT_PORTFOLIO = "default"
# How the narration of a plan's transaction begins.
NARRATION = "Lazy allocation: "
_ESCAPES = str.maketrans({"\\": r"\\", '"': r"\"", "\n": r"\n", "\r": r"\r", "\t": r"\t"})


def units_of(posting: data.Posting) -> Decimal:
    """The number of units; 0 where Beancount reported that it could not work it out."""
    number = getattr(posting.units, "number", None)
    return number if isinstance(number, Decimal) else Decimal(0)


def commodity_of(posting: data.Posting) -> str:
    """What a posting's units are of."""
    return getattr(posting.units, "currency", "")


def cost_of(posting: data.Posting) -> Cost | None:
    """The lot that a posting is booked to."""
    return posting.cost if isinstance(posting.cost, Cost) else None


def is_trade(posting: data.Posting) -> bool:
    """Whether a posting has a cost or a price, as a plain deposit has not."""
    return bool(posting.cost or posting.price)


def is_ours(entry: data.Transaction) -> bool:
    """Whether a transaction came from a plan."""
    return (entry.narration or "").startswith(NARRATION)


def is_pending(entry: data.Transaction) -> bool:
    """Whether it is a plan that has not been confirmed with the broker's numbers."""
    return entry.flag == "!" and is_ours(entry)


def source_of(entry: data.Directive) -> tuple[object, object]:
    """An entry's file and line, which plugins keep when they replace it or derive another."""
    return entry.meta.get("filename"), entry.meta.get("lineno")


def place(source: dict[str, Any] | None) -> str:
    """A directive's `file:line`."""
    source = source or {}
    return f"{source.get('filename', '<ledger>')}:{source.get('lineno', 0)}"


def escaped(text: str) -> str:
    """Text as it has to stand between quotes in a ledger."""
    return text.translate(_ESCAPES)


def root_of(kind: str, options: Options) -> str:
    """What a ledger calls the root account of `assets`, `income` and so on."""
    return str(options[f"name_{kind}"])
