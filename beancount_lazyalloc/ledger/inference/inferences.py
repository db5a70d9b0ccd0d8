"""All that is inferred for one portfolio on one date. Each answer is worked out once."""

import datetime
from collections.abc import Sequence
from functools import cache, partial

from ...core.market import Quote
from ..holdings import PortfolioAccounts
from ..ledger import Ledger
from ..lots import HeldLots
from ..valuation import value_portfolio
from .cash_accounts import CashAccounts
from .cash_balances import read_cash_account
from .gain_and_fee_accounts import GainAndFeeAccounts
from .purchases import Purchases


class Inferences:
    """Value a portfolio, and then answer which accounts and lots its trades use.

    Attributes:
        cash_account: Gives what the cash account of this name has.
    """

    def __init__(
        self,
        ledger: Ledger,
        accounts: PortfolioAccounts,
        date: datetime.date,
        quotes: Sequence[Quote] = (),
    ) -> None:
        self.ledger = ledger
        self.valuation = valuation = value_portfolio(ledger, accounts, date, quotes)
        self.cash = CashAccounts(ledger, valuation, accounts.never_pays)
        self.purchases = Purchases(ledger, valuation)
        self.accounts = GainAndFeeAccounts(ledger, valuation)
        self.lots = HeldLots(ledger, valuation)
        self.cash_account = cache(partial(read_cash_account, ledger, valuation, self.lots))
