"""One load of a ledger, indexed so that any portfolio on any date is quick to read."""

import datetime
from bisect import bisect_right
from collections.abc import Sequence
from functools import cached_property, lru_cache, partial
from typing import Any

from beancount.core import data

from ..core.entries import Options
from ..core.errors import LazyAllocError
from ..core.messages import Message, hint
from ..files.load import error_messages, misread_files
from .declared.checks import faults_of, refuse
from .declared.declarations import Declarations, Tried
from .declared.settings_lookup import PLUGIN_LINE, plugin_configs
from .declared.targets import Targets
from .holdings import PortfolioAccounts
from .inference.evidence import Evidence
from .postings import Postings
from .quotes import QuoteBook

_KEPT = 32


class Ledger:
    """What the user declared, the postings and the quotes. `errors` are those of the load."""

    def __init__(
        self, entries: Sequence[data.Directive], options: Options, errors: Sequence[Any] = ()
    ) -> None:
        self.entries, self.options, self.errors = entries, options, errors
        self.declarations = declarations = Declarations(entries, options)
        self.accounts, self.settings = declarations.accounts, declarations.settings
        self.has_plugin = bool(plugin_configs(options))
        self.postings = Postings(entries)
        self.quotes = QuoteBook(self.postings, options["operating_currency"], self.settings)
        self.evidence = Evidence(self.postings, self.accounts)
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

    @cached_property
    def messages(self) -> list[Message]:
        """What is wrong with the ledger as a whole."""
        messages = [*misread_files(self.options), *error_messages(self.errors)]
        if not self.has_plugin:
            words = "For bean-check to check the targets, and for the queries, add:"
            messages.append(hint("no-plugin", words, example=PLUGIN_LINE, fix=PLUGIN_LINE))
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
        return PortfolioAccounts(targets, name, self.postings, self.evidence)
