"""All that is inferred for one portfolio on one date. Each answer is worked out once.

An inference names an account, a fund or a style, and comes with the place of its evidence. It never
decides what a holding is worth, or whether its gains are taxed.
"""

from functools import cache, partial

from ...model import Valuation
from ..basis.lot_costs import LotCosts
from ..holdings import PortfolioAccounts
from ..ledger import Ledger
from ..lots import HeldLots
from .cash_accounts import CashAccounts
from .cash_balances import read_cash_account
from .gain_and_fee_accounts import GainAndFeeAccounts
from .purchase_style import purchase_style
from .purchases import Purchases


class Inferences:
    """Which accounts, funds and lots the trades of a valued portfolio would use.

    Attributes:
        cash: Which account pays for a holding.
        cash_account: Gives what the cash account of this name has.
        gain_and_fee: Which accounts take its gains and its fees.
    """

    def __init__(self, ledger: Ledger, valuation: Valuation, accounts: PortfolioAccounts) -> None:
        self.ledger, self.valuation, self.payers = ledger, valuation, accounts.payers
        self.cash = CashAccounts(ledger, valuation, accounts.payers)
        self.purchases = Purchases(ledger, valuation)
        self.gain_and_fee = GainAndFeeAccounts(ledger, valuation)
        self.lots = HeldLots(ledger, valuation.prices)
        self.costs = LotCosts(ledger, valuation, self.lots.rates)
        self.cash_account = cache(
            partial(read_cash_account, ledger, valuation, accounts.payers, self.lots)
        )
        self.style = cache(partial(purchase_style, ledger, valuation))
