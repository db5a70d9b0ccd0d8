"""All that a ledger lacks: what `--setup` prints, and what the page's Save settings writes.

The lines come in two parts. The plugin, first targets and a currency come first, since there are no
brokers without them. The brokers' settings are then read from the ledger as it is with those lines.
"""

import datetime
from collections.abc import Iterator, Sequence
from functools import cached_property

from ...core.errors import UnknownCurrencyError
from ...request import Request, Selection
from ..choose_portfolio import choose_portfolios
from ..inference.inferences import Inferences
from ..inference.shelters import is_sheltered, may_be_sheltered
from ..ledger import Ledger
from ..portfolio import with_positions
from ..valuation import read_valuation
from .first_targets import first_target_lines, first_targets, investments
from .lines import Line, comment, settings_text
from .no_targets import missing_lines
from .placing import KEYS, PortfolioSettings
from .suggestions import Suggestions

_TARGETS = "Today's percents, as first targets. Put in your own: they add up to 100."
_SHELTER = "Is it a pension, an ISA or another tax shelter?"


class Setup:
    """The lines for the selection's portfolio, or for all.

    Attributes:
        ledger: The ledger as it is with the first part.
        added: What the first part adds, in a few words each.
        needs_main_file: The first part has a line that only counts in the main file.
    """

    def __init__(self, ledger: Ledger, selection: Selection) -> None:
        self._selection = selection
        self.ledger, self.date = ledger, selection.date
        self.added, self._blocks = list[str](), list[str]()
        missing = list(missing_lines(ledger, self.date))
        self._add("the plugin's line" if not ledger.has_plugin else "the page's line", missing)
        if not ledger.declarations.targets and not ledger.declarations.faults:
            self._add("first targets", _first_targets(ledger, self.date))
        self._names = choose_portfolios(self.ledger, selection, Request())
        for name in self._names:
            self._add_currency(name)
        self.needs_main_file = self.ledger.options is not ledger.options

    @cached_property
    def portfolios(self) -> list[PortfolioSettings]:
        """What each portfolio lacks."""
        found = []
        for name in self._names:
            valuation, accounts = read_valuation(self.ledger, name, self._selection)
            inferences = Inferences(self.ledger, valuation, accounts)
            found.append(PortfolioSettings(inferences, with_positions(inferences)))
        return found

    @cached_property
    def lines(self) -> list[Line]:
        """The brokers' settings, and the questions for the owner."""
        found = []
        for portfolio in self.portfolios:
            for own in portfolio.brokers.values():
                lines = [line for key in KEYS for line in portfolio.lines(own, key)]
                is_new = any(line.value for line in lines)
                found += [*lines, *_shelter_questions(portfolio.inferences, own, is_new=is_new)]
        return found

    @property
    def lacks_any(self) -> bool:
        """Whether there is more to append than questions."""
        return bool(self.added) or any(line.value for line in self.lines)

    def text(self, lines: Sequence[Line] | None = None, date: datetime.date | None = None) -> str:
        """What to append, maybe with other settings of another date. It is empty if nothing is."""
        own = self.lines if lines is None else lines
        settings = settings_text(self.ledger, own, date or self.date)
        return "".join(f"\n{block}\n" for block in (*self._blocks, settings) if block)

    def _add(self, what: str, lines: Sequence[str]) -> None:
        if lines:
            self.added.append(what)
            self._blocks.append("\n".join(lines))
            self.ledger = self.ledger.with_lines(f"{self._blocks[-1]}\n")

    def _add_currency(self, name: str) -> None:
        try:
            valuation = read_valuation(self.ledger, name, self._selection)[0]
        except UnknownCurrencyError as error:
            self._add("a currency", [*comment("Most prices are in this currency."), error.fix])
            valuation = read_valuation(self.ledger, name, self._selection)[0]
        for message in valuation.assumed:
            what = "the currency" if message.code == "assumed-currency" else "the places of"
            lines = [*comment(message.words), (message.fix or "").strip()]
            self._add(f"{what} {valuation.currency.code}", lines)


def _first_targets(ledger: Ledger, date: datetime.date) -> list[str]:
    lines = first_target_lines(ledger, date)
    named = {subject.name for subject in first_targets(ledger, date)}
    held = investments(ledger, date)
    lacking = {fund for account, fund, *_ in held if named.isdisjoint([account, fund])}
    left_out = f" {', '.join(sorted(lacking))} cannot be valued, and has none." * bool(lacking)
    return [*comment(_TARGETS + left_out), *lines] if lines else []


def _shelter_questions(inferences: Inferences, own: Suggestions, *, is_new: bool) -> Iterator[Line]:
    """A broker is asked about when it is first set up, and for as long as a plan warns of it."""
    settings, broker = inferences.ledger.settings, own.broker
    unsaid = [
        (holding, account)
        for account, positions in broker.positions.items()
        for holding, _ in positions[:1]
        if not (settings.states("sheltered", account) or is_sheltered(settings, account))
    ]
    is_likely = any(may_be_sheltered(inferences.ledger, inferences.cash, *each) for each in unsaid)
    if unsaid and (is_new or is_likely):
        yield from (Line(root, "sheltered", None, _SHELTER) for root in broker.roots)
