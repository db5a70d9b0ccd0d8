"""One load of a ledger, indexed so that any portfolio on any date is quick to read."""

import datetime
import os
from bisect import bisect_right, insort
from collections.abc import Sequence
from functools import cached_property, lru_cache, partial
from typing import Any

from beancount.core import data
from beancount.parser import parser

from ..core.entries import Options, place
from ..core.errors import LazyAllocError
from ..core.messages import Message, hint, listed
from ..files.load import error_messages, misread_files
from .declared.checks import faults_of, refuse
from .declared.declarations import Declarations, Tried
from .declared.plugin_line import PLUGIN_LINE, plugin_configs
from .declared.targets import Targets
from .events.event import Event
from .events.events import Events
from .events.money import Money
from .holdings import PortfolioAccounts
from .postings import Postings
from .pricing.quotes import QuoteBook

_KEPT = 32
# Where lines stand that are not yet in a file: after all others of their day.
_APPENDED, _LAST_LINE = "<not saved>", 10**9
_TAX_ADJUSTMENT = "asset_allocation_tax_adjustment"


class Ledger:
    """What the user declared, the postings, events and quotes. `errors` are those of the load."""

    def __init__(
        self, entries: Sequence[data.Directive], options: Options, errors: Sequence[Any] = ()
    ) -> None:
        self.entries, self.options, self.errors = entries, options, errors
        self.declarations = declarations = Declarations(entries, options)
        self.accounts, self.settings = declarations.accounts, declarations.settings
        self.has_plugin = bool(plugin_configs(options))
        self.postings = postings = Postings(entries, options["operating_currency"])
        self.money = Money(postings, options["operating_currency"])
        cash_accounts = set(self.settings.stating("cash").values())
        self.events = Events(postings, self.accounts, self.money, cash_accounts)
        self.quotes = QuoteBook(postings, self.events, self.money, self.settings)
        self._changes = sorted({*declarations.changes(), *(f.since for f in declarations.faults)})
        self._targets = lru_cache(_KEPT)(partial(Targets, declarations))
        self._portfolio_accounts = lru_cache(_KEPT)(self._read_portfolio_accounts)

    def targets(self, date: datetime.date, tried: Tried = ()) -> Targets:
        """The targets of every portfolio on a date."""
        return self._targets(self._last_change(date, tried), tried)

    def portfolio_accounts(
        self, name: str, date: datetime.date, tried: Tried = ()
    ) -> PortfolioAccounts:
        """The accounts of one portfolio. A fault in its targets or its settings is an error."""
        return self._portfolio_accounts(name, self._last_change(date, tried), tried)

    def with_lines(self, text: str) -> "Ledger":
        """The ledger as it would be with some of our lines appended. No plugin runs on them."""
        new, _, stated = parser.parse_string(text, _APPENDED, report_firstline=_LAST_LINE)
        entries, options = list(self.entries), self.options
        for entry in new:
            insort(entries, entry, key=data.entry_sortkey)
        if any(stated[name] for name in ("plugin", "operating_currency", "display_precision")):
            more = {
                name: [*options[name], *stated[name]] for name in ("plugin", "operating_currency")
            }
            precision = {**options["display_precision"], **stated["display_precision"]}
            options = {**options, **more, "display_precision": precision}
        return Ledger(entries, options, self.errors)

    def evidence(self, event: Event) -> str:
        """The file and line of an event, as a note gives them."""
        return self.place_of(event.entry)

    def place_of(self, entry: data.Directive) -> str:
        """An entry's file and line. The file is named from the main file's folder."""
        folder = os.path.dirname(self.options["filename"] or "")  # noqa: PTH120
        return place(entry.meta).removeprefix(folder + os.sep if folder else "")

    @cached_property
    def messages(self) -> list[Message]:
        """What is wrong with the ledger as a whole."""
        messages = [*misread_files(self.options), *error_messages(self.errors)]
        if not self.has_plugin:
            words = "For bean-check to check the targets, and for the queries, add:"
            messages.append(hint("no-plugin", words, example=PLUGIN_LINE, fix=PLUGIN_LINE))
        opens = self.accounts.opens
        if adjusted := [name for name in opens if _TAX_ADJUSTMENT in opens[name].meta]:
            text = (
                f"fava_investor's {_TAX_ADJUSTMENT} on {listed(adjusted, 3)} is not applied. "
                "Every holding counts at its full value."
            )
            messages.append(hint("tax-adjustment-not-applied", text))
        return messages

    def _last_change(self, date: datetime.date, tried: Tried) -> datetime.date:
        """The last day on which a target or an account changed. It is the key of the caches."""
        count = bisect_right(self._changes, date)
        return date if tried or not count else self._changes[count - 1]

    def _read_portfolio_accounts(
        self, name: str, date: datetime.date, tried: Tried
    ) -> PortfolioAccounts:
        targets = self._targets(date, tried)
        if name not in targets.portfolios:
            raise LazyAllocError(f"no account with a target is open on {date}.")
        refuse(faults_of(self.declarations, targets.portfolios[name], date))
        return PortfolioAccounts(targets, name, self.postings, self.events, self.money)
