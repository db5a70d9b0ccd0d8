"""A ledger with no targets: today's shares as its first ones, and the error that offers them."""

import datetime
from collections import defaultdict
from collections.abc import Iterator
from fractions import Fraction

from beancount.core import data

from ..core.entries import root_of
from ..core.errors import FieldError, LazyAllocError, NoTargetsError
from ..core.prices import Prices
from ..files.load import error_messages, misread_files
from ..solver.rounding import apportion
from .declared.checks import refuse
from .declared.declarations import Subject, target_line
from .declared.plugin_line import PLUGIN_LINE
from .ledger import Ledger

_EXTENSION = "fava_lazyalloc"


def no_targets(ledger: Ledger, date: datetime.date) -> LazyAllocError:
    """Why the ledger has no portfolio on a date, with lines to paste where it has no targets."""
    declarations = ledger.declarations
    refuse([fault for fault in declarations.faults if fault.since <= date])
    if declarations.targets:
        return FieldError(
            "date", f"No account with a target is open on {date}. Choose another date."
        )
    if misread := [message.text for message in misread_files(ledger.options)]:
        return LazyAllocError("\n".join(misread))
    targets = first_targets(ledger, date)
    lines = [target_line(declarations, subject, n, date) for subject, n in targets.items()]
    how = "These lines set today's shares. Paste them at its end, and put in your own percents:"
    if not lines:
        root = root_of("assets", ledger.options)
        lines = [
            f"{date} open {root}:Broker:{name} {name}\n  target-allocation: 50"
            for name in ("STOCKS", "BONDS")
        ]
        how = "Open an account for each fund, with its target in percent, like this:"
    errors = [message.text for message in error_messages(ledger.errors)]
    reason = " ".join([*errors, "The ledger has no targets."])
    return NoTargetsError(reason, how, "\n".join([*_missing_lines(ledger, date), *lines]))


def _missing_lines(ledger: Ledger, date: datetime.date) -> Iterator[str]:
    """The lines that turn on the plugin and the page, where the ledger lacks them."""
    if not ledger.has_plugin:
        yield PLUGIN_LINE
    customs = (entry for entry in ledger.entries if type(entry) is data.Custom)
    if not any([value.value for value in entry.values[:1]] == [_EXTENSION] for entry in customs):
        yield f'{date} custom "fava-extension" "{_EXTENSION}"'


def first_targets(ledger: Ledger, date: datetime.date) -> dict[Subject, int]:
    """Whole percents that add up to 100: by account where each holds one fund, else by fund."""
    declarations, postings = ledger.declarations, ledger.postings
    market = ledger.quotes.on(date)
    held = [
        (account, commodity, units)
        for account in sorted(postings.accounts())
        if declarations.accounts.kind(account) == "assets"
        and declarations.accounts.is_open(account, date)
        and not declarations.settings(account).ignore
        for commodity, units in postings.balances(account, date).items()
        if units > 0 and not market.is_money(commodity) and market.quoted_in(commodity)
    ]
    if not held:
        return {}
    operating = ledger.options["operating_currency"]
    prices = Prices(market, operating[0] if operating else market.quoted_in(held[0][1]) or "")
    by_fund = len({account for account, _, _ in held}) < len(held)
    values: dict[Subject, Fraction] = defaultdict(Fraction)
    for account, commodity, units in held:
        portfolio = declarations.settings("").portfolio
        subject = Subject("fund", commodity, portfolio) if by_fund else Subject("account", account)
        values[subject] += Fraction(units) * max(prices.find(commodity) or 0, 0)
    weights = list(values.values()) if any(values.values()) else [Fraction(1)] * len(values)
    total = sum(weights)
    return dict(
        zip(values, apportion([100 * weight / total for weight in weights], 100), strict=True)
    )
