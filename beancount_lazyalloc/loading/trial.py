"""The trial: load the ledger as it would be after some edits, and see what is different.

Nothing here predicts a check. Beancount and the ledger's own plugins run, and an error that was
not there before is the verdict. Two changes load cleanly and still mislead, so they get a note: a
`pad` that absorbs a payment, and a later sale that takes other lots.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from beancount.core import data, flags

from ..declared.faults import place
from ..errors import listed
from ..history.postings import source_of, units_of
from .edits import Edit, edited, line_after, read_file
from .load import Load, load_with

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
    "Disagreeing price": "Plan at that day's own prices, choose another date, or book it by hand.",
    "Non-leaf": "Open a sub-account for the posting, or set another account.",
    "No position matches": "Choose a date after the account's other trades.",
    "Not enough lots": "Choose a date after the account's other trades.",
    "Ambiguous matches": "Name the lots in that sale, or choose a date after it.",
}
_ANY_MEND = "Mend what it names, or book the orders by hand."


class Verdict(NamedTuple):
    """The first new error, with its place and what to mend, or else notes."""

    objection: str | None = None
    notes: tuple[str, ...] = ()


def try_out(
    before: Load, edits: Sequence[Edit], contents: Mapping[str, bytes] | None = None
) -> Verdict:
    """Try edits on a ledger. `contents` gives files that are not to be read from disk."""
    originals = dict(contents or {})
    by_file = defaultdict(list)
    for edit in edits:
        by_file[edit.file].append(edit)
    try:
        originals |= {name: read_file(name) for name in by_file.keys() - originals.keys()}
        changed = {name: edited(originals[name], own) for name, own in by_file.items()}
        after = load_with(before.options["filename"], originals | changed)
    except (Exception, SystemExit) as failure:  # A plugin may raise anything.
        return Verdict(f"Beancount cannot load the ledger with it: {failure!r}. {_ANY_MEND}")

    def moved(source: Any) -> tuple[object, object]:
        file = (source or {}).get("filename")
        return file, line_after(edits, file, (source or {}).get("lineno"))

    # An old error stays the same one if it keeps its place, or else its message.
    places = Counter((type(error).__name__, *moved(error.source)) for error in before.errors)
    messages = Counter(str(error.message) for error in before.errors)
    for error in after.errors:
        file, line = ((error.source or {}).get(key) for key in ("filename", "lineno"))
        places[type(error).__name__, file, line] -= 1
        messages[str(error.message)] -= 1
        if places[type(error).__name__, file, line] < 0 and messages[str(error.message)] < 0:
            ours = file in changed and (line or 0) > originals[file].count(b"\n")
            return Verdict(_objection(error, appended=ours and all(e.start is None for e in edits)))
    old = {moved(meta): booked for meta, booked in _bookings(before.entries)}
    return Verdict(None, tuple(_misleading(old, after.entries)))


def _bookings(
    entries: Sequence[data.Directive],
) -> Iterator[tuple[data.Meta, tuple[str, list[object]]]]:
    """What each pad filled in, and the lots that each sale took."""
    pads: dict[tuple[object, object], tuple[data.Meta, list[object]]] = {}
    for entry in entries:
        if type(entry) is data.Transaction:
            if entry.flag == flags.FLAG_PADDING:
                pads.setdefault(source_of(entry), (entry.meta, []))[1].append(entry.postings[0][:2])
            elif lots := [
                posting[:3] for posting in entry.postings if posting.cost and units_of(posting) < 0
            ]:
                yield entry.meta, ("sale", list(lots))
        elif type(entry) is data.Pad:
            pads.setdefault(source_of(entry), (entry.meta, []))
    yield from ((meta, ("pad", filled)) for meta, filled in pads.values())


def _misleading(
    old: Mapping[tuple[object, object], tuple[str, list[object]]], entries: Sequence[data.Directive]
) -> Iterator[str]:
    changed = defaultdict(list)
    for meta, booked in _bookings(entries):
        if old.get((meta.get("filename"), meta.get("lineno")), booked) != booked:
            changed[booked[0]].append(place(meta))
    if changed["pad"]:
        yield (
            f"The pad at {listed(changed['pad'])} absorbs this transaction, so its money "
            "would come "
            "from the pad's source. Choose a date on or after the assertion that follows the pad."
        )
    if changed["sale"]:
        yield (
            f"The later sale at {listed(changed['sale'])} takes other lots after this transaction, "
            "which changes its gain. Name its lots there, or choose a date after it."
        )


def _objection(error: Any, *, appended: bool) -> str:
    message = " ".join(str(error.message).split())
    mend = next((mend for words, mend in _MENDS.items() if words in message), _ANY_MEND)
    where = "in the new entry" if appended else f"at {place(error.source)}"
    date = getattr(error.entry, "date", "its date")
    shown = message[:300].rstrip(".") + "..." * (len(message) > 300)
    return f'Beancount finds a new error {where}: "{shown}". {mend.format(date=date)}'
