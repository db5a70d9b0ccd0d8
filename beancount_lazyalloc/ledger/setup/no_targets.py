"""The error for a ledger with no targets, which offers the lines that it lacks."""

import datetime
from collections.abc import Iterator

from beancount.core import data

from ...core.entries import root_of
from ...core.errors import FieldError, LazyAllocError, NoTargetsError
from ...files.load import error_messages, misread_files
from ..declared.checks import refuse
from ..declared.plugin_line import PLUGIN_LINE
from ..ledger import Ledger
from .first_targets import first_target_lines, unvalued

_EXTENSION = "fava_lazyalloc"


def no_targets(ledger: Ledger, date: datetime.date) -> LazyAllocError:
    """Why the ledger has no portfolio on a date, with lines to paste where it has no targets."""
    declarations = ledger.declarations
    refuse([fault for fault in declarations.faults if fault.since <= date])
    if declarations.targets:
        first = min(lines[0].entry.date for lines in declarations.targets.values())
        since = f" The first target is from {first}." * (first > date)
        words = f"No account with a target is open on {date}.{since} Choose another date."
        return FieldError("date", words)
    if misread := [message.text for message in misread_files(ledger.options)]:
        return LazyAllocError("\n".join(misread))
    lines = first_target_lines(ledger, date)
    if not lines and (error := unvalued(ledger, date)):
        return error
    how = (
        "--setup prints these lines, and the settings for your brokers. They set today's "
        "percents. Paste them at the ledger's end, and put in your own:"
    )
    if not lines:
        root = root_of("assets", ledger.options)
        lines = [
            f"{date} open {root}:Broker:{name} {name}\n  target-allocation: 50"
            for name in ("STOCKS", "BONDS")
        ]
        how = "Open an account for each fund, with its target in percent, like this:"
    errors = [message.text for message in error_messages(ledger.errors)]
    reason = " ".join([*errors, "The ledger has no targets."])
    return NoTargetsError(reason, how, "\n".join([*missing_lines(ledger, date), *lines]))


def missing_lines(ledger: Ledger, date: datetime.date) -> Iterator[str]:
    """The lines that turn on the plugin and the page, where the ledger lacks them."""
    if not ledger.has_plugin:
        yield PLUGIN_LINE
    customs = (entry for entry in ledger.entries if type(entry) is data.Custom)
    if not any([value.value for value in entry.values[:1]] == [_EXTENSION] for entry in customs):
        yield f'{date} custom "fava-extension" "{_EXTENSION}"'
