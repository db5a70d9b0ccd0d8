"""What a broker accepts, and which of those orders are worth placing. Money is in minor units."""

from fractions import Fraction
from functools import lru_cache
from math import ceil
from typing import NamedTuple

from .rounding import nearest_ratio
from .water_filling import Exact

# Where a broker has terms, no order is smaller. A step that is smaller counts as fine.
SMALL_CHANGE = 100
# Where no minimum is set, a purchase is at least this many times its fee.
FEE_MULTIPLE = 10


class Terms(NamedTuple):
    """The terms on which one commodity is bought or sold.

    Attributes:
        step: What the smallest quantity is worth; None where any amount can be traded.
        minimum: The smallest order.
        flat: The fee for an order.
        rate: The fee as a share of the order.
        held: In a sale, what all of it fetches. All of it can be sold, in whole steps or not.
    """

    step: Fraction | None = None
    minimum: int = 0
    flat: int = 0
    rate: Exact = 0
    held: int = 0

    def fee(self, size: int) -> int:
        """The fee for an order of this size, rounded half up."""
        if not size:
            return 0
        if not self.rate:
            return self.flat
        top, bottom = self.rate.as_integer_ratio()
        return self.flat + nearest_ratio(size * top, bottom)

    @property
    def charges(self) -> bool:
        """Whether an order has a fee."""
        return bool(self.flat or self.rate)

    @property
    def free(self) -> bool:
        """Whether any amount can be traded, at no cost."""
        return not (self.step or self.minimum or self.flat or self.rate)

    def takes(self, size: int) -> bool:
        """Whether an order is large enough, apart from its step and its fee."""
        return self.free or size >= max(self.minimum, SMALL_CHANGE)

    def leaves_crumb(self, size: int) -> bool:
        """Whether a sale leaves something, but too little for an order of its own."""
        left = self.held - size
        return 0 < left < max(self.minimum, FEE_MULTIPLE * self.fee(left))

    def least_purchase(self, small_change: int) -> int | None:
        """The smallest purchase that is worth placing, if any is."""
        if self.free:
            return 1
        times, more = (1, 1) if self.minimum else (FEE_MULTIPLE, 0)
        least = _outweighs_fee(self.flat, self.rate, times, more)
        return least and self.at_least(max(least, self.minimum, small_change))

    def least_sale(self, small_change: int) -> int | None:
        """The smallest sale that is worth placing, if any is."""
        least = _outweighs_fee(self.flat, self.rate, 1, 1)
        if least is None or self.held < max(least, self.minimum):
            return None
        if self.free:
            return 1
        return min(self.at_least(max(least, self.minimum, small_change)), self.held)

    def at_least(self, size: int) -> int:
        """The fewest whole steps that are worth this much. Their worth is rounded half up."""
        if not self.step:
            return size
        top, bottom = self.step.as_integer_ratio()
        steps = -((1 - 2 * size) * bottom // (2 * top))
        return (2 * steps * top + bottom) // (2 * bottom)

    def at_most(self, size: int) -> int:
        """The most whole steps that are worth no more than this."""
        if not self.step:
            return size
        top, bottom = self.step.as_integer_ratio()
        steps = ((2 * size + 1) * bottom - 1) // (2 * top)
        return (2 * steps * top + bottom) // (2 * bottom)


@lru_cache(maxsize=256)
def _outweighs_fee(flat: int, rate: Exact, times: int, more: int) -> int | None:
    """The size from which every order is at least `times` its fee, and `more`."""
    if times * rate >= 1:
        return None
    size = max(ceil((times * (flat + Fraction(bool(rate), 2)) + more) / (1 - times * rate)), 1)
    terms = Terms(flat=flat, rate=rate)
    while size > 1 and size - 1 >= times * terms.fee(size - 1) + more:
        size -= 1
    return size


class Placeable:
    """The amounts that one position may be given: sales below 0, no order, and purchases.

    Attributes:
        lowest, highest: Selling all that is held, and buying with all the money there can be.
        first_sale, first_purchase: The amounts next to 0; or 0 for a side that has none.
        step: What a step is worth, or one minor unit.
        fine: A step is small change, so an order can be fitted to the money that is left.
    """

    def __init__(
        self, buy: Terms | None, sell: Terms | None, money: int, small_change: int
    ) -> None:
        self.buy, self.sell = buy or _NO_TERMS, sell or _NO_TERMS
        least = buy.least_purchase(small_change) if buy else None
        self.first_purchase = least if least and least + self.buy.fee(least) <= money else 0
        self.highest = self.buy.at_most(money) if self.first_purchase else 0
        self.first_sale = -(sell.least_sale(small_change) or 0) if sell else 0
        self.lowest = -self.sell.held if self.first_sale else 0
        self.step = float(self.buy.step or self.sell.step or 1)
        self.fine = self.step < SMALL_CHANGE

    def terms(self, amount: float) -> Terms:
        """Those of a purchase for an amount above 0, and else those of a sale."""
        return self.buy if amount > 0 else self.sell

    def cash(self, amount: int) -> int:
        """The cash that an amount takes, with its fee."""
        return amount + (self.buy.fee(amount) if amount > 0 else self.sell.fee(-amount))

    def at_most(self, amount: int) -> int:
        """The highest amount that is no higher than this, or else the lowest."""
        if amount >= self.highest:
            return self.highest
        if amount >= 0:
            return self.buy.at_most(amount) if amount >= self.first_purchase else 0
        return max(min(-self.sell.at_least(-amount), self.first_sale), self.lowest)

    def at_least(self, amount: int) -> int:
        """The lowest amount that is no lower than this, or else the highest."""
        if amount <= self.lowest:
            return self.lowest
        if amount <= 0:
            return -self.sell.at_most(-amount) if amount <= self.first_sale else 0
        return min(max(self.buy.at_least(amount), self.first_purchase), self.highest)

    def nearest(self, amount: float) -> int:
        """The amount that is nearest to this. A tie goes to the lower."""
        under, over = self.at_most(round(amount)), self.at_least(round(amount))
        return under if amount - under <= over - amount else over

    def most_for(self, cash: int) -> int:
        """The highest amount that takes no more than `cash`, or else the lowest."""
        terms = self.buy if cash >= 0 else self.sell
        amount = cash - terms.flat
        if cash >= 0 >= amount:
            return 0
        if terms.rate:
            if terms.rate >= 1:
                return self.at_most(0)
            # The fee is rounded, so the answer can lie a little above the quotient.
            amount = (amount + 1) // (1 + terms.rate if cash >= 0 else 1 - terms.rate)
        amount = self.at_most(amount)
        while amount > self.lowest and self.cash(amount) > cash:
            amount = self.at_most(amount - 1)
        return amount


_NO_TERMS = Terms()
