"""The load of the ledger that a request works from, whatever Fava reloads meanwhile."""

import datetime
import hashlib
from contextlib import suppress
from functools import cached_property, lru_cache

from beancount.core.data import Transaction

from beancount_lazyalloc.api import LedgerPortfolio
from beancount_lazyalloc.core.entries import is_ours, is_pending
from beancount_lazyalloc.core.errors import LazyAllocError
from beancount_lazyalloc.files.includes import find_files
from beancount_lazyalloc.files.load import Load, load_with
from beancount_lazyalloc.ledger.ledger import Ledger
from beancount_lazyalloc.ledger.setup.choices import Choices
from beancount_lazyalloc.ledger.setup.new_funds import left_out
from beancount_lazyalloc.ledger.setup.setup import Setup
from beancount_lazyalloc.request import Selection

from .alternatives import find_alternatives
from .fava_internals import FavaLedger, FavaOptions, options_in, writes_excluded
from .pending_plans import PendingPlan, find_pending_plans


class Loaded:
    """One load of the ledger, with what the page has worked out from it.

    Attributes:
        portfolio: Gives the portfolio of a ledger, a name and a selection. Recent ones are kept.
        with_lines: Gives the ledger as it would be with some lines appended.
        choices: Gives the brokers' fields for a ledger and a selection, if it has any.
        left_out: Gives what is held on a date, and could have a target.
        state: What tells these files, with their contents, from any others.
        is_own: The files are the very ones that were parsed. Fava's are only read after its load.
    """

    def __init__(self, load: Load, fava: FavaOptions, *, is_own: bool) -> None:
        assert load.files is not None
        self.load, self.files, self.is_own = load, load.files, is_own
        self.errors, self.options, self.fava_options = load.errors, load.options, fava
        self.portfolio = lru_cache(32)(LedgerPortfolio)
        self.with_lines = lru_cache(8)(self._with_lines)
        self.choices = lru_cache(8)(_choices)
        self.left_out = lru_cache(8)(self._left_out)
        self.alternatives = lru_cache(8)(find_alternatives)
        # Fava does the same to its own options, but only midway through a load.
        self.locale = fava.locale or ("en" if load.options["render_commas"] else None)
        self.state = _digest(sorted(self.files.digests.items()))

    @cached_property
    def ledger(self) -> Ledger:
        """The entries, indexed. Fava loads after every save, and most loads show no plan."""
        return Ledger(self.load.entries, self.options, self.errors)

    def _with_lines(self, text: str) -> Ledger:
        return self.ledger.with_lines(text) if text.strip() else self.ledger

    def _left_out(self, date: datetime.date) -> set[str]:
        portfolios = self.ledger.targets(date).portfolios.values()
        return {name for portfolio in portfolios for name in left_out(self.ledger, portfolio, date)}

    def token(self, *about: object) -> str:
        """What tells a change to this load of the ledger from every other change and load."""
        return _digest((self.state, *about))

    @cached_property
    def pending(self) -> list[PendingPlan]:
        """The plans that are not yet confirmed."""
        return find_pending_plans(self.ledger, self.files, self.token)

    @cached_property
    def confirmed_count(self) -> int:
        """How many plans are confirmed, on the page or by hand."""
        entries = (each for each in self.load.entries if isinstance(each, Transaction))
        return sum(is_ours(entry) and not is_pending(entry) for entry in entries)


class Loads:
    """Keeps the newest load of one ledger.

    Fava notices a save only after a while, and never notices a new file under an `include`
    pattern, an encrypted file, or a save during a load. So its load only serves if the files were
    known to be the same before it, or if it is the first. Otherwise the page makes its own.
    """

    def __init__(self, ledger: FavaLedger) -> None:
        self._ledger = ledger
        first = self._favas()
        self._newest: Loaded | None = first
        self._expected = first.files.digests

    def expect(self, digests: dict[str, str | None]) -> None:
        """Say what the files hold after a write of ours, before Fava loads them."""
        self._expected = digests

    def follow_fava(self) -> None:
        """Take over the load that Fava has just made, if it serves."""
        loaded, newest = self._favas(), self._newest
        if newest and newest.is_own and newest.state == loaded.state:
            # Ours may have been made after a save that came during Fava's.
            return
        self._newest = loaded if loaded.files.digests == self._expected else None

    def current(self) -> Loaded:
        """A load to show. If the files cannot be loaded, the trial of a plan says so."""
        loaded = self._newest
        if not loaded or loaded.files.look_changed():
            with suppress(LazyAllocError):
                return self.exact()
        return loaded or self._favas()

    def exact(self) -> Loaded:
        """A load that is sure to be of the files, to try a plan on."""
        with writes_excluded():
            loaded = self._newest
            if loaded and loaded.is_own and not loaded.files.look_changed() and loaded.files.hold():
                return loaded
            return self.fresh()

    def fresh(self) -> Loaded:
        """Load the files now. The caller excludes writes."""
        main = self._ledger.beancount_file_path
        try:
            load = load_with(main, {})
        except (Exception, SystemExit) as error:  # A plugin may raise anything.
            raise LazyAllocError(
                f"Beancount cannot load {main}: {error or type(error).__name__}. "
                "Check it with bean-check."
            ) from error
        self._newest = loaded = Loaded(load, options_in(load.entries), is_own=True)
        self._expected = loaded.files.digests
        return loaded

    def _favas(self) -> Loaded:
        ledger = self._ledger
        files = find_files(ledger.beancount_file_path)
        load = Load(ledger.all_entries, ledger.load_errors, ledger.options, files)  # type: ignore[arg-type]
        return Loaded(load, ledger.fava_options, is_own=False)


def _choices(ledger: Ledger, selection: Selection) -> Choices | None:
    """Settings hold on every date, so a plan of the past has those that today's history shows."""
    for date in dict.fromkeys([max(selection.date, datetime.date.today()), selection.date]):
        with suppress(LazyAllocError):
            return Choices(Setup(ledger, selection._replace(date=date)))
    return None


def _digest(about: object) -> str:
    return hashlib.sha256(repr(about).encode(errors="replace")).hexdigest()
