"""What the plugin saw of a ledger, by which a query can tell that a filter hides entries."""

import datetime
from collections.abc import Sequence

from beancount.core import data

from ..declared.accounts import Options, lineage
from ..declared.config import PLUGIN
from ..declared.declarations import CHANGE_TYPE, Declarations
from ..declared.faults import place

MARK_OPTION = "lazyalloc"


def dependable(entries: Sequence[data.Directive], options: Options) -> Sequence[data.Directive]:
    """The entries that are sure to be in the finished ledger."""
    names = [name for name, _ in options["plugin"]]
    later = names[names.index(PLUGIN) + 1 :] if PLUGIN in names else names
    if all(name.startswith("beancount.plugins.") for name in later):
        return entries
    # Another's plugin may drop or merge transactions, and that is no filter.
    return [entry for entry in entries if type(entry) is not data.Transaction]


def first_hidden(
    seen: Sequence[data.Directive],
    given: Sequence[data.Directive],
    options: Options,
    date: datetime.date,
) -> str | None:
    """The place of the first entry, seen but not given, that bears on a portfolio on the date."""
    # Later plugins replace entries, but keep their lines.
    kept = {(entry.meta.get("filename"), entry.meta.get("lineno")) for entry in given}
    hidden = [
        entry
        for entry in seen
        if (entry.meta.get("filename"), entry.meta.get("lineno")) not in kept and entry.date <= date
    ]
    if not hidden:
        return None
    declarations = Declarations(seen, options)
    roots = declarations.roots()
    parents = {name for root in roots for name in lineage(root)}

    def bears(entry: data.Directive) -> bool:
        if isinstance(entry, data.Transaction):
            return any(not roots.isdisjoint(lineage(p.account)) for p in entry.postings)
        if isinstance(entry, data.Open) and entry.account in parents - roots:
            return declarations.settings(entry.account) != declarations.settings("")
        if isinstance(entry, data.Open | data.Pad):
            return not roots.isdisjoint(lineage(entry.account))
        if isinstance(entry, data.Close):
            return entry.account in roots
        return isinstance(entry, data.Custom) and entry.type == CHANGE_TYPE

    return next((place(entry.meta) for entry in hidden if bears(entry)), None)
