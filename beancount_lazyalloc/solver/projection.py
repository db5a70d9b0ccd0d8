"""The least sum of contributions, or of withdrawals, that reaches the bands: by bisection.

Month after month of lazy plans end where one plan for their sum does, as long as prices stand
still and no fund is split. More money only lifts a class that lags and may trade, and only dilutes
one that leads, so "far enough" is monotone in the sum. With split funds the plan for the sum
stands in for the months. The steps do not depend on how small the monthly amount is.
"""

from .exact_plan import exact_plan
from .household import BudgetError, Household
from .to_balance import to_balance
from .water_filling import Exact


class Projection:
    """What ever larger contributions would do to a household, or ever larger withdrawals.

    The household's first budget is 1 for contributions, and -1 for withdrawals.

    Attributes:
        most: All that can be withdrawn, or the largest contribution that is considered.
        to_targets: The least sum that levels the portfolio, if any does.
    """

    def __init__(self, household: Household, largest: int) -> None:
        self._household, self._sign = household, household.budgets[0]
        own = [p for p in household.positions if household.budget_of(p) == 0]
        traded = list(filter(household.may_buy if self._sign > 0 else household.may_sell, own))
        self._split = any(len(position.parts) > 1 for position in traded)
        self._tradable = {key for position in traded for key, _ in position.parts}
        self.most = largest if self._sign > 0 else sum(p.terms(-1).held for p in traded)
        level = self.levels(0)
        self.to_targets = (
            0 if level else to_balance(household._replace(positions=own), self._sign).amount
        )

    def to_bands(self) -> int | None:
        """The least sum whose plan is inside every band, if any is."""
        most = min(self.most, self.to_targets or self.most)
        low, high = -1, 0
        while not self._far_enough(high):
            if high >= most:
                return None
            low, high = high, min(max(2 * high, 1 << 16), most)
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (low, middle) if self._far_enough(middle) else (middle, high)
        return None if self.outside(high) else high

    def outside(self, amount: int) -> list[int]:
        """The classes that the plan for a sum leaves outside their bands."""
        return [
            key for key, excess in enumerate(self._household.outside(self._plan(amount))) if excess
        ]

    def levels(self, amount: int) -> bool:
        """Whether the plan for a sum ends on the targets. With split funds, more may not."""
        return self._household.off_target(self._plan(amount)) <= len(self._household.positions)

    def stuck(self, large: int) -> list[int]:
        """The classes that a large sum leaves outside: those that it cannot trade, if any."""
        outside = self.outside(min(large, self.most // 2))
        return [key for key in outside if key not in self._tradable] or outside

    def _far_enough(self, amount: int) -> bool:
        """Whether more money would mend nothing that is still outside its band."""
        household, amounts = self._household, self._plan(amount)
        rows = zip(
            household.classes, household.totals(amounts), household.outside(amounts), strict=True
        )
        for key, (own, total, excess) in enumerate(rows):
            curable = key in self._tradable if excess * self._sign < 0 else total == own.value
            if excess and (curable or self._split):
                return False
        return True

    def _plan(self, amount: int) -> list[Exact]:
        budgets = [self._sign * amount, *self._household.budgets[1:]]
        try:
            return exact_plan(self._household._replace(budgets=budgets)).amounts
        except BudgetError:
            return [0] * len(self._household.positions)
