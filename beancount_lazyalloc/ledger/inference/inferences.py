"""All that is inferred for one portfolio on one date. Each answer is worked out once."""

from functools import cache, partial

from ...model import Valuation
from ..holdings import PortfolioAccounts
from ..ledger import Ledger
from ..lots import HeldLots
from .cash_accounts import CashAccounts, read_cash_account
from .gain_and_fee_accounts import GainAndFeeAccounts
from .purchases import Purchases, usual_terms


class Inferences:
    """Which accounts, funds and lots the trades of a valued portfolio would use.

    Attributes:
        cash: Which account pays for a holding.
        cash_account: Gives what the cash account of this name has.
        gain_and_fee: Which accounts take its gains and its fees.
    """

    def __init__(self, ledger: Ledger, valuation: Valuation, accounts: PortfolioAccounts) -> None:
        self.ledger, self.valuation = ledger, valuation
        self.cash = CashAccounts(ledger, valuation, accounts.cannot_pay)
        self.purchases = Purchases(ledger, valuation)
        self.gain_and_fee = GainAndFeeAccounts(ledger, valuation)
        self.lots = HeldLots(ledger, valuation.prices)
        self.cash_account = cache(partial(read_cash_account, ledger, valuation, self.lots))
        self.usual_terms = cache(partial(usual_terms, ledger, valuation))
