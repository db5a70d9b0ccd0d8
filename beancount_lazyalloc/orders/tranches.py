"""Each position's lots as the solver takes them, where their gains bear on the plan.

They do so under a cap on gains, and where `"min-tax"` lets the lots of a class's funds compete.
"""

from collections import defaultdict
from collections.abc import Iterator
from fractions import Fraction
from math import floor

from ..core.lots import TaxRank, tax_rank
from ..model import Portfolio, Position
from ..solver.household import PositionLimits, Tranche
from .tradable import Tradable

_NO_GAIN: TaxRank = (False, False, Fraction(-1))


def with_tranches(portfolio: Portfolio, tradable: Tradable, *, gains: bool) -> list[PositionLimits]:
    """The limits, with tranches for every position if `gains`, and else for those that compete."""
    limits, positions = tradable.limits, [position for _, position in tradable.positions]
    rivals = defaultdict(list)
    for index, position in enumerate(positions):
        if position.sell and position.min_tax:
            rivals[limits[index].parts].append(index)
    contests = [group for group in rivals.values() if len(group) > 1]
    wanted = range(len(limits)) if gains else [index for group in contests for index in group]
    pieces = {index: list(_pieces(portfolio, positions[index])) for index in wanted}
    if not pieces:
        return limits
    # Each position's old rank leaves room after it for the ranks of a whole class's lots.
    room = max((sum(len(pieces[index]) for index in group) for group in contests), default=1)
    ranks = [[p.sell_rank * room] * max(len(pieces.get(i, ())), 1) for i, p in enumerate(limits)]
    for group in contests:
        first = min(limits[index].sell_rank for index in group) * room
        entries = [
            (piece[2], limits[i].sell_rank, k, i)
            for i in group
            for k, piece in enumerate(pieces[i])
        ]
        for rank, (_, _, k, index) in enumerate(sorted(entries), start=first):
            ranks[index][k] = rank
    return [
        each._replace(
            sell_rank=ranks[index][0],
            tranches=tuple(
                Tranche(size, gain, rank)
                for (size, gain, _), rank in zip(pieces.get(index, ()), ranks[index], strict=False)
            ),
        )
        for index, each in enumerate(limits)
    ]


def _pieces(portfolio: Portfolio, position: Position) -> Iterator[tuple[int, Fraction, TaxRank]]:
    """What each lot fetches, the share of that which is taxed, and how dear it is to sell."""
    if not position.sell:
        return
    prices, account, commodity = portfolio.prices, position.account, position.commodity
    price, held, lots = prices.of(commodity, account), position.sell.held, position.lots()
    worth, edge, dearest = Fraction(0), 0, None
    for count, lot in enumerate(lots, start=1):
        worth += portfolio.currency.minor(lot.units) * price
        end = held if count == len(lots) else min(floor(worth), held)
        rank = tax_rank(prices, account, commodity, lot.cost) if lot.cost else _NO_GAIN
        # A lot cannot be sold before the one that it follows.
        dearest = max(dearest or rank, rank)
        if end > edge:
            yield end - edge, Fraction(0) if position.sheltered else 1 + rank[2], dearest
            edge = end
