"""How a portfolio trades. Each part is worked out when it is first asked for, and then kept."""

from typing import NamedTuple

from ..model import Snapshot
from .inference.cash_accounts import CashAccounts
from .inference.gain_and_fee_accounts import CounterAccounts
from .inference.purchases import Purchases
from .lots import LotQueues


class Habits(NamedTuple):
    """What each holding buys, which lots it sells, and the accounts on the other side."""

    purchases: Purchases
    lots: LotQueues
    cash: CashAccounts
    counter: CounterAccounts

    @classmethod
    def of(cls, snapshot: Snapshot) -> "Habits":
        """The habits of a portfolio on its date."""
        return cls(
            Purchases(snapshot),
            LotQueues(snapshot),
            CashAccounts(snapshot),
            CounterAccounts(snapshot),
        )
