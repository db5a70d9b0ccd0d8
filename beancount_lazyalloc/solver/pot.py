"""Positions that share one budget, gathered by class as water-filling takes them."""

from collections import defaultdict
from collections.abc import Iterable
from fractions import Fraction

from .household import Household, PositionLimits
from .water_filling import level_out


class Pot:
    """The classes that some positions lie in. A split fund counts in its main class.

    Attributes:
        members: The positions in the order of their classes, which breaks ties in rounding.
    """

    def __init__(
        self, household: Household, members: Iterable[int], *, buy: bool, sell: bool
    ) -> None:
        positions = household.positions
        by_class = defaultdict(list)
        for index in members:
            by_class[_main_class(household, positions[index])].append(index)
        self._classes = [household.classes[key] for key in sorted(by_class)]
        self.members = [index for _, own in sorted(by_class.items()) for index in own]
        # For each class, the position that it buys, and what it sells in turn with its worth.
        self._buyers: list[int | None] = []
        self._sellers: list[dict[int, int]] = []
        for _, own in sorted(by_class.items()):
            buyers = [i for i in own if positions[i].buy] if buy else []
            self._buyers.append(min(buyers, key=lambda i: positions[i].buy_rank, default=None))
            sellers = [i for i in own if positions[i].sell] if sell else []
            sellers.sort(key=lambda i: positions[i].sell_rank)
            self._sellers.append({i: positions[i].terms(-1).held for i in sellers})

    def level(self, total: int) -> dict[int, Fraction]:
        """The exact plan for a total, by position in the order of the classes.

        Raises:
            OutOfBoundsError: What may be traded cannot take, or give, that much.
        """
        amounts = level_out(
            [each.value for each in self._classes],
            [each.target for each in self._classes],
            [-sum(sellers.values()) for sellers in self._sellers],
            [0 if buyer is None else None for buyer in self._buyers],
            total,
        ).amounts
        shared = {}
        for amount, buyer, sellers in zip(amounts, self._buyers, self._sellers, strict=True):
            if buyer is not None and amount.numerator > 0:
                shared[buyer] = amount
            for index, held in sellers.items():
                if amount.numerator < 0:
                    shared[index] = amount if amount > -held else Fraction(-held)
                    amount += held
        return shared


def _main_class(household: Household, position: PositionLimits) -> int:
    if len(position.parts) == 1:
        return position.parts[0][0]
    return max(position.parts, key=lambda p: (bool(household.classes[p[0]].target), p[1]))[0]
