"""Our directives as text for a ledger."""

import datetime
from decimal import Decimal

from ...core.entries import escaped
from .declarations import ALLOCATION_TYPE, CHANGE_TYPE, CLASS_TYPE, Declarations, Subject
from .plugin_line import PLUGIN_LINE

EXTENSION = "fava_lazyalloc"


def target_line(
    declarations: Declarations, subject: Subject, percent: Decimal | int, date: datetime.date
) -> str:
    """The directive that sets a target from a date on."""
    kind, name, portfolio = subject
    if declarations.borrowed:
        names = f'"{escaped(portfolio or "")}" "{escaped(name)}"'
        return f'{date} custom "{ALLOCATION_TYPE}" {names} {Decimal(percent):f}'
    # leafonly takes a directive that names a parent account for a posting, but not a string.
    bare = kind == "account" and not declarations.accounts.leaf_only
    words = [name if bare else f'"{escaped(name)}"', f"{Decimal(percent):f}"]
    if portfolio not in (None, declarations.settings("").portfolio):
        words.append(f'"{escaped(portfolio or "")}"')
    return f'{date} custom "{CLASS_TYPE if kind == "class" else CHANGE_TYPE}" {" ".join(words)}'


def setup_lines(date: datetime.date, *, plugin: bool, page: bool) -> list[str]:
    """The lines that turn on the plugin and the page, of those that are asked for."""
    return [PLUGIN_LINE] * plugin + [f'{date} custom "fava-extension" "{EXTENSION}"'] * page
