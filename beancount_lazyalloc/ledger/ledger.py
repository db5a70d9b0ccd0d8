"""One load of a ledger, read by subject."""

from collections.abc import Sequence
from typing import NamedTuple

from beancount.core import data

from ..core.entries import Options
from .declared.declarations import Declarations
from .inference.evidence import Evidence
from .postings import Postings
from .quotes import QuoteBook


class Ledger(NamedTuple):
    """What the user declared, what the market says and what the history shows, at any date."""

    options: Options
    declarations: Declarations
    quotes: QuoteBook
    history: Postings
    evidence: Evidence

    @classmethod
    def read(cls, entries: Sequence[data.Directive], options: Options) -> "Ledger":
        """Read the entries that the loader gave."""
        declarations, history = Declarations(entries, options), Postings(entries)
        quotes = QuoteBook(history, options["operating_currency"])
        return cls(options, declarations, quotes, history, Evidence(history, declarations.accounts))
