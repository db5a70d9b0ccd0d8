"""The weights of the drift D, as the exact plan sets them. docs/method.md gives the reasons.

A class's *height* is how far it ends over its target, as a share of that target. A cash account's
*level* is the height at which its trades end in the exact plan.
"""

from collections import defaultdict
from collections.abc import Sequence
from math import fsum

from ..household import Household
from ..water_filling import Exact
from .cash import Budget, budgets_of

# Where nearly all is withdrawn, the sizes are those of a portfolio of this part of the amounts.
_LEAST_WHOLE = 1e-3


class Weights:
    """The numbers in D for a whole household.

    Attributes:
        gaps, sizes: For each class, its distance from its target before the plan, and what its
            square is divided by.
        heights: For each class, in the exact plan.
        average: The size of an average class, which idle money is given too.
        priority: A cost for each minor unit that outweighs any difference between heights.
        keeps_gain_cap: Whether the exact plan does. If not, its taxable sales are no guide.
        idle: For each budget, `m`: the height that its idle money counts at.
        idle_own: The same for a cash account's own balance, where that is higher.
    """

    def __init__(self, household: Household, exact: Sequence[Exact]) -> None:
        self._household, classes = household, household.classes
        self.exact = [float(amount) for amount in exact]
        self.budgets = budgets_of(household)
        cap = household.max_gain
        self.keeps_gain_cap = cap is None or household.gain(exact) <= cap
        values, targets = [float(c.value) for c in classes], [float(c.target) for c in classes]
        self.after = fsum([*values, *household.budgets])
        whole = max(self.after, _LEAST_WHOLE * sum(map(abs, household.budgets)), 1.0)
        self.average = whole / sum(map(bool, targets))
        self.targets = targets
        self.sizes = [whole * target or self.average for target in targets]
        self.gaps = [v - self.after * target for v, target in zip(values, targets, strict=True)]
        ends = list(self.gaps)
        self._members: dict[int, list[int]] = defaultdict(list)
        self._by_account: dict[int, list[int]] = defaultdict(list)
        for index, position in enumerate(household.positions):
            if household.may_buy(position) or household.may_sell(position):
                self._by_account[position.account].append(index)
                for key, part in position.parts:
                    self._members[key].append(index)
                    ends[key] += float(part) * self.exact[index]
        self.heights = [end / size for end, size in zip(ends, self.sizes, strict=True)]
        traded = [self.heights[key] for key in self._members] or [0.0]
        self.priority = max(1.0, 2 * (max(traded) - min(traded)))
        self.idle_own: dict[int, float] = {}
        self.idle = [self._idle_height(budget) for budget in self.budgets]

    def is_shared(self, key: int) -> bool:
        """Whether a class has several positions that may trade."""
        return len(self._members[key]) > 1

    def reaches_band(self, key: int) -> bool:
        """Whether the exact plan ends with a class inside its band."""
        low, high = self._household.classes[key].band or (0, 1)
        total = self.heights[key] * self.sizes[key] + self.after * self.targets[key]
        slack = self.dust(key) + 0.5
        return self.after * float(low) - slack <= total <= self.after * float(high) + slack

    def dust(self, key: int) -> float:
        """What a class is still worth once it is sold out, if only since each sale is rounded."""
        members = [self._household.positions[index] for index in self._members[key]]
        sold = sum(dict(each.parts)[key] * each.sell.held for each in members if each.sell)
        left = self._household.classes[key].value - sold
        return float(left) if 0 < left <= len(members) else 0.0

    def height(self, index: int) -> float:
        """That of a position's fund in the exact plan."""
        position = self._household.positions[index]
        height = fsum([float(part) * self.heights[key] for key, part in position.parts])
        return height + self.priority / 2 * self._household.unwanted(position)

    def _level(self, members: Sequence[int]) -> float:
        """The height of what is bought, or else of what would be sold next, or was sold last."""
        household, exact = self._household, self.exact
        if bought := [i for i in members if exact[i] > 0]:
            return max(map(self.height, bought))
        sales = {
            i: p.terms(-1).held for i in members if household.may_sell(p := household.positions[i])
        }
        if left := [i for i, held in sales.items() if exact[i] > -held]:
            return max(map(self.height, left))
        return min(map(self.height, sales or members), default=0.0)

    def _idle_height(self, budget: Budget) -> float:
        """`m` for a budget, after which the exact plan is the best with idle money allowed too."""
        own = {key: self._by_account[key] for key in budget.owns if self._by_account[key]}
        if budget.sharing == "pooled":
            level = self._level([index for members in own.values() for index in members])
            return max(level, 0.0)
        levels = {key: self._level(members) for key, members in own.items()}
        if budget.sharing == "taken out":
            return max([*levels.values(), 0.0])
        buying = (levels[key] for key in own if any(self.exact[index] > 0 for index in own[key]))
        height = max(min(buying, default=0.0), 0.0)
        self.idle_own |= {key: level for key, level in levels.items() if level > height}
        return height
