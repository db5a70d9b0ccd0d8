"""All that is inferred for one portfolio on one date. Each answer is worked out once."""

from functools import cache, partial

from beancount.parser.grammar import ParserSyntaxError
from beancount.parser.lexer import LexerError

from ...core.errors import LazyAllocError
from ...files.load import error_messages
from ...request import Selection
from ..ledger import Ledger
from ..lots import HeldLots
from ..selection import tried_targets
from ..valuation import value_portfolio
from .cash_accounts import CashAccounts, read_cash_account
from .gain_and_fee_accounts import GainAndFeeAccounts
from .purchases import Purchases


class Inferences:
    """A portfolio's valuation, and which accounts, funds and lots its trades would use.

    Attributes:
        cash: Which account pays for a holding.
        cash_account: Gives what the cash account of this name has.
        accounts: Those for gains and for fees.
    """

    def __init__(self, ledger: Ledger, name: str, selection: Selection) -> None:
        date, tried = selection.date, tried_targets(ledger, selection)
        try:
            accounts = ledger.portfolio_accounts(name, date, tried)
            valuation = value_portfolio(ledger, accounts, date, selection.quotes)
        except LazyAllocError as error:
            # Beancount drops a directive that it cannot parse, which may be the true cause.
            unread = [e for e in ledger.errors if isinstance(e, LexerError | ParserSyntaxError)]
            for message in error_messages(unread):
                error.add_line(message.text)
            raise
        self.ledger, self.valuation = ledger, valuation
        self.cash = CashAccounts(ledger, valuation, accounts.never_pays)
        self.purchases = Purchases(ledger, valuation)
        self.accounts = GainAndFeeAccounts(ledger, valuation)
        self.lots = HeldLots(ledger, valuation)
        self.cash_account = cache(partial(read_cash_account, ledger, valuation, self.lots))
