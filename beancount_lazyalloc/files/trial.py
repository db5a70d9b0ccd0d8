"""The trial: load the ledger as it would be after some edits, and see what is different.

Nothing here predicts a check. Beancount and the ledger's own plugins run, and an error that was
not there before is the verdict. Some changes load cleanly and still mislead, so they get a warning:
a `pad` that absorbs a payment, a later sale that takes other lots, and a posting that is dropped.
"""

import datetime
import io
import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from beancount.core import data, flags
from beancount.parser import parser

from ..core.entries import ACCOUNT, has_other_plugins, place, source_of, units_of
from ..core.messages import HELD_BACK, Message, blocker, listed, warning
from .edits import Edit, edited, line_after, new_lines
from .includes import ChangedError
from .load import Load, load_with, plain_message

# What to do about an error, by some words of Beancount's message.
_MENDS = {
    "Balance failed": "Choose {date} or a later date, or mend that assertion.",
    "Unused Pad": "Remove that pad, or choose a date after its assertion.",
    "inactive account": "Choose a date on which the account is open, or another account.",
    "unknown account": "Open the account, or set another.",
    "Invalid currency": (
        "Add the commodity to the account's open directive, or set another account."
    ),
    "AVERAGE": 'Give the account\'s open directive another method, like "FIFO" or "NONE".',
    "Duplicate entry": "The same plan is already in the ledger. Confirm or remove that one first.",
    "Disagreeing price": (
        "The ledger allows a day one price. Use that day's own, change or remove its price line, "
        "or choose another date."
    ),
    "Non-leaf": "Open a sub-account for the posting, or set another account.",
    "No position matches": "Choose a date after the account's other trades.",
    "Not enough lots": "Choose a date after the account's other trades.",
    "Ambiguous matches": "Name the lots in that sale, or choose a date after it.",
}
_OF_LATER_ENTRIES = (
    "Balance failed",
    "No position matches",
    "Not enough lots",
    "Ambiguous matches",
)
_LOTS_NEEDED = "Compare this entry's date and lots with the account's other trades, in the editor."
# A fill has the date on which it happened, so choosing a later date is no advice for it.
_MENDS_OF_EDITS = {
    **_MENDS,
    "Balance failed": "Check the numbers, or mend that assertion.",
    "No position matches": _LOTS_NEEDED,
    "Not enough lots": _LOTS_NEEDED,
}
_FROM_A_PLUGIN = (
    "The lots may come from a plugin. Beancount books a sale before plugins run, so it cannot name "
    "those. Book the sale by hand."
)
_MENDS_UNDER_PLUGINS = {
    **_MENDS,
    "No position matches": _FROM_A_PLUGIN,
    "Not enough lots": _FROM_A_PLUGIN,
    "does not balance": (
        "A plugin may have changed its amounts. Allow some rounding, with a line for the currency "
        'like: option "inferred_tolerance_default" "USD:0.005"'
    ),
}
_ANY_MEND = "Mend what it names, or make the change by hand."
_DATED = re.compile(rb"\d{4}[-/]\d+[-/]\d+[ \t]")
_POSTING = re.compile(rf"[ \t]+({ACCOUNT})[ \t]+-?\d")
# A file and a line. The line is 0 where there is none, and None once it is replaced.
_Place = tuple[object, int | None]


class Verdict(NamedTuple):
    """The first new error, with its place and what to mend. If there is none, maybe warnings.

    Attributes:
        later: The date of the entry that objects, if a plan of that date would get past it.
    """

    objection: str | None = None
    warnings: tuple[Message, ...] = ()
    later: datetime.date | None = None

    @property
    def messages(self) -> tuple[Message, ...]:
        """What to tell the owner of the plan whose transaction was tried."""
        if self.objection:
            return (blocker("trial-failed", HELD_BACK + self.objection),)
        return self.warnings


def try_out(before: Load, file: str, edits: Sequence[Edit]) -> Verdict:
    """Try edits to one file. It is a `ChangedError` if any file is no longer that of `before`."""
    files = before.known_files()
    if not (names := files.names_of(file)):
        return Verdict(f"The ledger does not include {file}, so nothing can be tried there.")
    try:
        old = files.read(names[0])
        new = edited(old, edits)
        after = load_with(files.main, {**files.given, **dict.fromkeys(names, new)})
    except ChangedError:
        raise
    except (Exception, SystemExit) as failure:  # A plugin may raise anything.
        return Verdict(f"Beancount cannot load the ledger with it: {failure!r}. {_ANY_MEND}")
    if not after.files or after.files.digests != files.digests_with(file, new):
        raise ChangedError

    labels, written = [files.label(name) for name in names], dict(new_lines(old, edits))

    def moved(source: Any) -> _Place:
        label, line = _place(source)
        return label, line_after(edits, line) if label in labels and line else line

    if error := _first_new(before.errors, after.errors, moved):
        label, line = _place(error.source)
        mends = _MENDS_OF_EDITS if any(edit.removed for edit in edits) else _MENDS
        ours = label in labels and line in written
        if ours and mends is _MENDS and has_other_plugins(after.options):
            mends = _MENDS_UNDER_PLUGINS
        is_later = not ours and any(words in str(error.message) for words in _OF_LATER_ENTRIES)
        later = getattr(error.entry, "date", None) if is_later else None
        return Verdict(_objection(error, mends, ours=ours), later=later)
    if not _sees(after.entries, labels[0], new, written):
        return Verdict(
            f"Beancount does not read the new text in {file}. Look for a quote that is not closed "
            "above it, or for line ends other than LF or CRLF."
        )
    booked = {moved(meta): booking for meta, booking in _bookings(before.entries)}
    merged = _merged(after.entries, labels, written) if has_other_plugins(after.options) else []
    return Verdict(None, (*_misleading(booked, after.entries), *merged))


def _place(source: Any) -> _Place:
    label, line = ((source or {}).get(key) for key in ("filename", "lineno"))
    return label, line if isinstance(line, int) else 0


def _first_new(before: Sequence[Any], after: Sequence[Any], moved: Callable[[Any], _Place]) -> Any:
    """The first error that is none of the old ones. Each old one accounts for one at most.

    An old error is the same one if it keeps its message or its line, and best of all both.
    Loader errors have no line. An entry that is rewritten has to book and balance afterwards,
    even if it did not before.
    """
    old = [(moved(error.source), error) for error in before]
    old = [(where, error) for where, error in old if where[1] is not None or not _is_core(error)]
    new = [(_place(error.source), error) for error in after]
    keys: list[Callable[[_Place, Any], object]] = [
        lambda where, error: (where, str(error.message)),
        lambda where, error: str(error.message),
        lambda where, error: (where, type(error).__name__) if where[1] else object(),
    ]
    for key in keys:
        waiting, unmatched = defaultdict(list), []
        for each in old:
            waiting[key(*each)].append(each)
        for each in new:
            if same := waiting.get(key(*each)):
                same.pop()
            else:
                unmatched.append(each)
        old, new = [each for rest in waiting.values() for each in rest], unmatched
    return new[0][1] if new else None


def _is_core(error: Any) -> bool:
    return type(error).__module__.startswith(("beancount.parser", "beancount.ops"))


def _sees(
    entries: Sequence[data.Directive], label: str, content: bytes, written: Mapping[int, bytes]
) -> bool:
    """Whether Beancount reads each directive that was written, as it does not inside a string."""
    wanted = {(label, number) for number, line in written.items() if _DATED.match(line)}
    if wanted.issubset(map(source_of, entries)):
        return True
    # A plugin may have put another in its place.
    parsed = parser.parse_file(io.BytesIO(content), report_filename=label)[0]
    return wanted.issubset(map(source_of, parsed))


def _merged(
    entries: Sequence[data.Directive], labels: Sequence[str], written: Mapping[int, bytes]
) -> list[Message]:
    """A warning if a new posting is gone once the plugins have run."""
    own = (e for e in entries if type(e) is data.Transaction and e.meta.get("filename") in labels)
    kept = {(posting.meta or {}).get("lineno") for entry in own for posting in entry.postings}
    lines = (line.decode(errors="replace") for n, line in written.items() if n not in kept)
    if gone := [found[1] for line in lines if (found := _POSTING.match(line))]:
        text = (
            f"A plugin puts the posting to {listed(gone)} into another account, or drops it. If "
            "that matters, book each fund in a transaction of its own."
        )
        return [warning("posting-merged", text)]
    return []


def _bookings(
    entries: Sequence[data.Directive],
) -> Iterator[tuple[data.Meta, tuple[str, list[object]]]]:
    """What each pad filled in, and the lots that each sale took."""
    # By place, since a plugin may make several entries of one.
    pads: dict[tuple[object, object], tuple[data.Meta, list[object]]] = {}
    sales: dict[tuple[object, object], tuple[data.Meta, list[object]]] = {}
    for entry in entries:
        if type(entry) is data.Transaction:
            if entry.flag == flags.FLAG_PADDING:
                pads.setdefault(source_of(entry), (entry.meta, []))[1].append(entry.postings[0][:2])
            elif lots := [
                posting[:3] for posting in entry.postings if posting.cost and units_of(posting) < 0
            ]:
                sales.setdefault(source_of(entry), (entry.meta, []))[1].extend(lots)
        elif type(entry) is data.Pad:
            pads.setdefault(source_of(entry), (entry.meta, []))
    yield from ((meta, ("sale", lots)) for meta, lots in sales.values())
    yield from ((meta, ("pad", filled)) for meta, filled in pads.values())


def _misleading(
    old: Mapping[_Place, tuple[str, list[object]]], entries: Sequence[data.Directive]
) -> Iterator[Message]:
    changed = defaultdict(list)
    for meta, booked in _bookings(entries):
        if old.get(_place(meta), booked) != booked:
            changed[booked[0]].append(place(meta))
    if changed["pad"]:
        yield warning(
            "pad-absorbs",
            f"The pad at {listed(changed['pad'])} absorbs this transaction, so its money "
            "would come from the pad's source. Choose a date on or after the assertion that "
            "follows the pad.",
        )
    if changed["sale"]:
        yield warning(
            "later-sale-changes",
            f"The later sale at {listed(changed['sale'])} takes other lots after this transaction, "
            "which changes its gain. Name its lots there, or choose a date after it.",
        )


def _objection(error: Any, mends: Mapping[str, str], *, ours: bool) -> str:
    message = plain_message(error)
    mend = next((mend for words, mend in mends.items() if words in message), _ANY_MEND)
    where = "in the new entry" if ours else f"at {place(error.source)}"
    date = getattr(error.entry, "date", "its date")
    shown = message[:300].rstrip(".") + "..." * (len(message) > 300)
    return f'Beancount finds a new error {where}: "{shown}". {mend.format(date=date)}'
