"""What each cash account may still spend, in exact minor units."""

from collections.abc import Iterable
from typing import Literal, NamedTuple

from ..broker_terms import SMALL_CHANGE
from ..household import Household


class Budget(NamedTuple):
    """One amount, and how its cash accounts share it.

    Attributes:
        owns: Each account's own balance, which is part of `amount`.
        sharing: With `pooled`, only their sum is limited. With `paid in`, what the accounts spend
            beyond their own balances comes out of the rest of the amount. With `taken out`, the
            rest is a withdrawal, and no account spends more than its own balance.
    """

    amount: int
    owns: dict[int, int]
    sharing: Literal["pooled", "paid in", "taken out"]

    @property
    def rest(self) -> int:
        """The part of the amount that is no account's own balance."""
        return self.amount - sum(self.owns.values())

    @property
    def small_change(self) -> int:
        """The size under which no order is placed, unless the amount itself is smaller."""
        return 1 if 0 < abs(self.rest) < SMALL_CHANGE else SMALL_CHANGE


def budgets_of(household: Household) -> list[Budget]:
    """Each of a household's amounts, with the accounts that have something to trade."""
    owns: list[dict[int, int]] = [{} for _ in household.budgets]
    for key in sorted({position.account for position in household.positions}):
        account = household.accounts[key]
        owns[account.budget][key] = account.own
    budgets = []
    for amount, own in zip(household.budgets, owns, strict=True):
        moves = household.transfer and not any(household.accounts[key].sheltered for key in own)
        one_way = not household.rebalance and (amount < 0 or not any(own.values()))
        if len(own) < 2 or moves or one_way:
            budgets.append(Budget(amount, own, "pooled"))
        else:
            sharing = amount > sum(own.values())
            budgets.append(Budget(amount, own, "paid in" if sharing else "taken out"))
    return budgets


class Cash:
    """What some orders take from the cash accounts of one budget, fees included."""

    def __init__(self, budget: Budget, spent: Iterable[tuple[int, int]] = ()) -> None:
        self._budget, self._rest = budget, budget.rest
        self._beyond = {key: -own for key, own in budget.owns.items()}
        for account, cash in spent:
            self._beyond[account] += cash
        self._net = sum(self._beyond.values())
        self._paid_in = sum(each for each in self._beyond.values() if each > 0)

    def spend(self, account: int, cash: int) -> None:
        """Take more from an account, or with a negative number less."""
        before = self._beyond[account]
        self._beyond[account] += cash
        self._net += cash
        self._paid_in += max(before + cash, 0) - max(before, 0)

    def room(self, account: int) -> int:
        """How much more an account could spend. If it is negative, that is its part to mend."""
        beyond, sharing = self._beyond[account], self._budget.sharing
        if sharing == "pooled":
            return self._rest - self._net
        if sharing == "taken out":
            return min(self._rest - self._net, -beyond)
        return max(self._rest - self._paid_in + max(beyond, 0), 0) - beyond

    @property
    def overspent(self) -> bool:
        """Whether the orders need money that is not there."""
        return self._net > self._rest or any(self.room(key) < 0 for key in self._beyond)
