"""Telling whether a filter in Fava hides entries that a portfolio depends on.

Fava's Query page hands a query only the entries that pass its filters. The plugin keeps the entries
that it saw, and a query compares the two.
"""

import datetime
from collections.abc import Sequence

from beancount.core import data

from ..core.account_names import lineage
from ..core.entries import PLUGIN, Options, place, source_of
from .declared.declarations import ALLOCATION_TYPE, Declarations, Subject
from .declared.settings import CHANGE_TYPE, CLASS_TYPE, SETTINGS_TYPE, Settings
from .declared.targets import Targets

MARK_OPTION = "lazyalloc"
_OURS = (CHANGE_TYPE, CLASS_TYPE, ALLOCATION_TYPE)


def dependable(entries: Sequence[data.Directive], options: Options) -> Sequence[data.Directive]:
    """The entries that no later plugin can drop, so that only a filter can make one go missing."""
    names = [name for name, _ in options["plugin"]]
    later = names[names.index(PLUGIN) + 1 :] if PLUGIN in names else names
    if all(name.startswith("beancount.plugins.") for name in later):
        return entries
    # Another's plugin may drop or merge transactions, and that is no filter.
    return [entry for entry in entries if type(entry) is not data.Transaction]


def with_all_settings(
    seen: Sequence[data.Directive], given: Sequence[data.Directive]
) -> Sequence[data.Directive]:
    """The entries that are `given`, and any appended settings that a filter took from them."""

    def settings(entries: Sequence[data.Directive]) -> dict[object, data.Directive]:
        return {
            source_of(e): e for e in entries if type(e) is data.Custom and e.type == SETTINGS_TYPE
        }

    kept = settings(given) if (own := settings(seen)) else {}
    hidden = [entry for source, entry in own.items() if source not in kept]
    return sorted([*given, *hidden], key=data.entry_sortkey) if hidden else given


def first_hidden(
    seen: Sequence[data.Directive],
    given: Sequence[data.Directive],
    options: Options,
    date: datetime.date,
) -> str | None:
    """The place of the first entry that is `seen` but not `given`, and affects a portfolio."""
    # Later plugins replace entries, but keep their lines. So do the prices of implicit_prices.
    kept = {(type(entry), source_of(entry)) for entry in given}
    hidden = [e for e in seen if e.date <= date and (type(e), source_of(e)) not in kept]
    if not hidden:
        return None
    declarations = Declarations(seen, options)
    targets, settings = Targets(declarations, date), declarations.settings
    by_class = any(portfolio.classes for portfolio in targets.portfolios.values())
    nodes = {
        node.account for portfolio in targets.portfolios.values() for node in portfolio.accounts
    }
    parents = {name for node in nodes for name in lineage(node)}

    def bears(entry: data.Directive) -> bool:
        if isinstance(entry, data.Transaction):
            return any(targets.owner(posting.account) for posting in entry.postings)
        if isinstance(entry, data.Open) and entry.account in parents - nodes:
            return settings(entry.account) != settings("")
        if isinstance(entry, data.Open | data.Pad):
            return bool(targets.owner(entry.account))
        if isinstance(entry, data.Close):
            return Subject("account", entry.account) in declarations.targets
        if isinstance(entry, data.Commodity):
            return by_class or settings.of_fund(entry.currency) != Settings()
        return isinstance(entry, data.Custom) and entry.type in _OURS

    return next((place(entry.meta) for entry in hidden if bears(entry)), None)
