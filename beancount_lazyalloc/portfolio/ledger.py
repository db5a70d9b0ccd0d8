"""One load of a ledger, read by subject."""

from collections.abc import Sequence
from typing import NamedTuple

from beancount.core import data

from ..declared.accounts import Options
from ..declared.declarations import Declarations
from ..history.evidence import Evidence
from ..history.postings import History
from ..market.quotes import QuoteBook


class Ledger(NamedTuple):
    """What the user declared, what the market says and what the history shows, at any date."""

    options: Options
    declarations: Declarations
    quotes: QuoteBook
    history: History
    evidence: Evidence

    @classmethod
    def read(cls, entries: Sequence[data.Directive], options: Options) -> "Ledger":
        """Read the entries that the loader gave."""
        declarations, history = Declarations(entries, options), History(entries)
        quotes = QuoteBook(history, options["operating_currency"])
        return cls(options, declarations, quotes, history, Evidence(history, declarations.accounts))
