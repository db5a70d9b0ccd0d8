"""Reading one portfolio from a ledger: the way into this folder."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache, partial

from beancount.parser.grammar import ParserSyntaxError
from beancount.parser.lexer import LexerError

from ..core.errors import LazyAllocError
from ..core.messages import Message, hint, listed
from ..model import Portfolio
from ..request import Selection
from .declared.faults import error_messages
from .inference.inferences import Inferences
from .ledger import Ledger
from .positions import PositionReader
from .recent_trades import recent_trades, same_funds
from .selection import tried_targets


def build_portfolio(ledger: Ledger, name: str, selection: Selection) -> Portfolio:
    """Find the portfolio's holdings, value them, and give each its positions."""
    inferences = read_inferences(ledger, name, selection)
    valuation, reader = inferences.valuation, PositionReader(inferences)

    def messages() -> list[Message]:
        return [*ledger.messages, *_tried_targets(selection), *valuation.messages()]

    settled = replace(
        valuation,
        holdings=tuple(map(reader.with_positions, valuation.holdings)),
        messages=cache(messages),
    )
    return Portfolio(
        **vars(settled),
        options=ledger.options,
        allowed={
            a: entry.currencies for a, entry in ledger.accounts.opens.items() if entry.currencies
        },
        same_funds=same_funds(ledger),
        cash_account=inferences.cash_account,
        recent_trades=cache(partial(recent_trades, ledger, valuation)),
    )


def read_inferences(ledger: Ledger, name: str, selection: Selection) -> Inferences:
    """The portfolio at market value, with what its trades would use."""
    date, tried = selection.date, tried_targets(ledger, selection)
    try:
        accounts = ledger.portfolio_accounts(name, date, tried)
        return Inferences(ledger, accounts, date, selection.quotes)
    except LazyAllocError as error:
        # Beancount drops a directive that it cannot parse, which may be the true cause.
        unread = [e for e in ledger.errors if isinstance(e, LexerError | ParserSyntaxError)]
        for message in error_messages(unread):
            error.add_line(message.text)
        raise


def _tried_targets(selection: Selection) -> Iterator[Message]:
    if tried := [f"{name} {percent:f}" for name, percent in selection.targets]:
        text = f"These targets are only tried, and not in the ledger: {listed(tried, 12)}."
        yield hint("targets-tried", text)
