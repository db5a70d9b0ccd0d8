"""From targets that stand side by side to their shares of a whole."""

from collections.abc import Mapping
from fractions import Fraction
from typing import NamedTuple

from beancount.core import data

from ...core.entries import DEFAULT_PORTFOLIO
from ...core.messages import Message, hint, listed
from ...core.money import to_short_decimal
from .declarations import TRIED, TargetLine
from .faults import Fault

_TOLERANCE = Fraction(1, 1000)


class Parent(NamedTuple):
    """The group that some targets share out: its account, its target as written, and its share."""

    account: str
    number: Fraction | None
    share: Fraction


class Shares(NamedTuple):
    """Each target's part of their sum. A wrong sum is a fault, and a near miss gets a message."""

    parts: dict[str, Fraction]
    faults: list[Fault]
    messages: list[Message]


def share_out(
    lines: Mapping[str, TargetLine], portfolio: str, parent: Parent | None = None
) -> Shares:
    """Targets add up to 100, to 1 if none has a percent sign, or to their parent's."""
    numbers = {name: line.target.number for name, line in lines.items() if line.target}
    total = sum(numbers.values(), Fraction(0))
    parts = {name: numbers.get(name, 0) / total if total else Fraction(0) for name in lines}
    bare = all(line.target.bare for line in lines.values() if line.target)
    wholes = [Fraction(100), Fraction(1)] if bare else [Fraction(100)]
    if parent and parent.number is not None:
        wholes += [parent.number, *(whole * parent.share for whole in wholes)]
    if len(numbers) < len(lines) or total in wholes:
        return Shares(parts, [line.fault for line in lines.values() if line.fault], [])

    whose = "" if portfolio == DEFAULT_PORTFOLIO else f'of the portfolio "{portfolio}" '
    subject = (
        f"The targets {f'under {parent.account} ' if parent else whose}add up to {_plain(total)}"
    )
    if any(abs(total - whole) <= whole * _TOLERANCE for whole in wholes):
        return Shares(parts, [], [hint("targets-scaled", f"{subject}, and are scaled to fit.")])
    entry = max((line.entry for line in lines.values()), key=_latest)
    when = f" from {entry.date}" if isinstance(entry, data.Custom) and not _latest(entry)[0] else ""
    each = listed([f"{name} {_plain(number)}" for name, number in numbers.items()])
    other = f", or to their parent's {_plain(parent.number)}" if parent and parent.number else ""
    message = f"{subject}{when}: {each}. Make them add up to 100{other}."
    return Shares(parts, [Fault(entry.meta, message, entry)], [])


def _latest(entry: data.Directive) -> tuple[bool, object]:
    return entry.meta.get("filename") == TRIED, data.entry_sortkey(entry)


def _plain(number: Fraction) -> str:
    return f"{to_short_decimal(number, 0, digits=8):f}"
