"""How a portfolio trades. Each part is worked out when it is first asked for, and then kept."""

from typing import NamedTuple

from .cash_accounts import CashAccounts
from .counter_accounts import CounterAccounts
from .lots import LotQueues
from .purchases import Purchases
from .snapshot import Snapshot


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
