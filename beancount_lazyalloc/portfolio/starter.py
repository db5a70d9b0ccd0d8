"""The lines that a ledger with no targets needs, written for its own investment accounts."""

import datetime

from ..declared.declarations import TARGET_KEY, Declarations
from ..history.postings import History

_MOST = 8


def starter_targets(declarations: Declarations, history: History, date: datetime.date) -> str:
    """`open` directives with even targets, for the user to edit."""
    accounts = declarations.accounts
    priced = {price.currency for price in history.prices}
    at_cost = {move.commodity for move in history.everywhere(date) if move.posting.cost}
    held = [
        (account, commodity)
        for (account, commodity), units in sorted(history.balances(date).items())
        if units > 0 and accounts.kind(account) == "assets" and accounts.is_open(account, date)
    ]
    funds = [account for account, commodity in held if commodity in (at_cost or priced)]
    opens = [accounts.opens[name] for name in dict.fromkeys(funds) if name in accounts.opens]
    lines = [
        f"{entry.date} open {entry.account} {','.join(entry.currencies or ())}".rstrip()
        + (f' "{entry.booking.name}"' if entry.booking else "")
        for entry in opens[:_MOST]
    ] or [f"{date} open {accounts.root('assets')}:Broker:{name}" for name in ("Stocks", "Bonds")]
    share, extra = divmod(100, len(lines))
    return "".join(
        f"{line}\n  {TARGET_KEY}: {share + (index < extra)}\n" for index, line in enumerate(lines)
    )
