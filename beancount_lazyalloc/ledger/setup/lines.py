"""Settings as text to append to a ledger, each under its evidence, and questions as comments.

2022-01-10 open Income:Broker:Gains

2026-01-05 custom "lazyalloc-settings" Assets:Broker
  ; No sale shows where gains go, so this one is new.
  lazyalloc-gains: Income:Broker:Gains
"""

import datetime
import textwrap
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ...core.account_names import natural
from ...core.entries import root_of
from ..declared.declarations import settings_line
from ..declared.parsers import IN_COST
from ..declared.settings import PREFIX
from ..ledger import Ledger

ACCOUNT_KEYS = ("cash", "gains", "gains-long", "fee-account")
_WIDTH = 80
_HOW_TO_ANSWER = (
    "Only you can know the rest. To answer a question, take the semicolon off each of the two "
    "lines under it, and put in your own value."
)


class Line(NamedTuple):
    """A setting on an account. With no value, `why` asks the owner for it.

    A question may have a `likely` answer.
    """

    account: str
    key: str
    value: str | None
    why: str = ""
    likely: str = ""


def settings_text(ledger: Ledger, lines: Sequence[Line], date: datetime.date) -> str:
    """An `open` for each new account, a directive for each account, and then the questions."""
    by_account = defaultdict(list)
    for line in lines:
        if line.value is not None:
            by_account[line.account].append(line)
    named = (line.value for line in lines if line.key in ACCOUNT_KEYS and line.value != IN_COST)
    new = sorted({name for name in named if name and name not in ledger.accounts.opens})
    blocks = ["\n".join(each for name in new for each in open_lines(ledger, name, date))]
    for account in sorted(by_account, key=natural):
        keys = (text for line in by_account[account] for text in _with_evidence(ledger, line))
        blocks.append("\n".join([settings_line(ledger.declarations, account, date), *keys]))
    if questions := [_question(ledger, line, date) for line in lines if line.value is None]:
        blocks += ["\n".join(comment(_HOW_TO_ANSWER)), *questions]
    return "\n\n".join(filter(None, blocks))


def open_lines(ledger: Ledger, account: str, date: datetime.date, rest: str = "") -> Iterator[str]:
    """What opens a new account, early enough for a plan of any date."""
    first = min(date, ledger.accounts.first_day)
    yield f"{first} open {account}{rest}"
    if ledger.accounts.no_unused:
        yield f'{first} note {account} "Opened for lazy allocation"'


def comment(text: str, indent: str = "") -> list[str]:
    """Text as lines of comment. No name in it can end a line."""
    text = "".join(c if c.isprintable() else " " for c in text)
    start = f"{indent}; "
    return textwrap.wrap(
        text,
        _WIDTH,
        initial_indent=start,
        subsequent_indent=start,
        break_long_words=False,
        break_on_hyphens=False,
    )


def _with_evidence(ledger: Ledger, line: Line) -> list[str]:
    value = _written(ledger, line.key, line.value or "")
    return [*comment(line.why, "  "), f"  {PREFIX}{line.key}: {value}"]


def _written(ledger: Ledger, key: str, value: str) -> str:
    if key in ACCOUNT_KEYS and value != IN_COST:
        return ledger.accounts.names.written(value)
    return f'"{value}"' if key == "basis" or value == IN_COST or "%" in value else value


def _question(ledger: Ledger, line: Line, date: datetime.date) -> str:
    assets, income = (root_of(kind, ledger.options) for kind in ("assets", "income"))
    examples = {
        "sheltered": "TRUE",
        "cash": f"{assets}:Bank:Checking",
        "fee-account": f"{root_of('expenses', ledger.options)}:Fees",
        "buy": "VTI",
        "step": "1",
        "fee": "4.95",
    }
    name = ledger.accounts.names.written(line.account)
    value = _written(ledger, line.key, line.likely or examples.get(line.key, f"{income}:Gains"))
    return "\n".join(
        [
            *comment(f"{name}: {line.why}"),
            f";{settings_line(ledger.declarations, line.account, date)}",
            f";  {PREFIX}{line.key}: {value}",
        ]
    )
