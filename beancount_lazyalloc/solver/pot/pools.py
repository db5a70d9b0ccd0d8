"""Positions that share one budget, gathered by class as the one-pass solver takes them."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from fractions import Fraction

from ..household import Household, PositionLimits
from ..water_filling import Exact
from .orders import Pool, exact_plan


class Pot:
    """A pool for each class that some positions lie in. A split fund counts in its main class."""

    def __init__(
        self, household: Household, members: Iterable[int], *, buy: bool, sell: bool
    ) -> None:
        positions = household.positions
        by_class = defaultdict(list)
        for index in members:
            by_class[_main_class(household, positions[index])].append(index)
        self.pools: list[Pool] = []
        self._members: list[tuple[int | None, list[int]]] = []
        for key, own in sorted(by_class.items()):
            buyers = [i for i in own if positions[i].buy] if buy else []
            buyer = min(buyers, key=lambda i: positions[i].buy_rank, default=None)
            sellers = [i for i in own if positions[i].sell] if sell else []
            sellers.sort(key=lambda i: positions[i].sell_rank)
            value, target, *_ = household.classes[key]
            purchase = None if buyer is None else positions[buyer].buy
            sales = tuple(positions[i].terms(-1) for i in sellers)
            self.pools.append(Pool(value, target, purchase, sales))
            self._members.append((buyer, sellers))

    def position(self, pool: int, source: int | None) -> int:
        """The position that a pool buys, or that is its `source` of sales."""
        buyer, sellers = self._members[pool]
        found = buyer if source is None else sellers[source]
        assert found is not None
        return found

    def level(self, total: int) -> dict[int, Fraction]:
        """The exact plan for a total, by position."""
        return self.share_out(exact_plan(self.pools, total).amounts)

    def share_out(self, amounts: Sequence[Exact]) -> dict[int, Fraction]:
        """The amounts of the pools, by position."""
        shared = {}
        for key, (pool, amount) in enumerate(zip(self.pools, amounts, strict=True)):
            if amount > 0:
                shared[self.position(key, None)] = Fraction(amount)
            for source, terms in enumerate(pool.sell):
                if amount < 0:
                    shared[self.position(key, source)] = Fraction(max(amount, -terms.held))
                    amount += terms.held
        return shared


def _main_class(household: Household, position: PositionLimits) -> int:
    if len(position.parts) == 1:
        return position.parts[0][0]
    return max(position.parts, key=lambda p: (bool(household.classes[p[0]].target), p[1]))[0]
