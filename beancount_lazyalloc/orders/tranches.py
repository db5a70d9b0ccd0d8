"""A position's lots as the solver takes them: what each fetches, its gain, and its turn."""

from collections import defaultdict
from collections.abc import Iterator
from decimal import Decimal
from fractions import Fraction
from math import floor

from ..core.lots import TaxRank, buy_into, tax_rank
from ..model import Portfolio, Position
from ..solver.household import PositionLimits, Tranche

_NO_GAIN = TaxRank(False, False, Fraction(0))


def with_tranches(
    portfolio: Portfolio,
    positions: list[Position],
    limits: list[PositionLimits],
    *,
    all_gains: bool,
) -> list[PositionLimits]:
    """The limits with their lots, where the lots' gains bear on the plan.

    They do with `all_gains`, and where `"min-tax"` lets the lots of a class's funds compete.
    """
    rivals = defaultdict(list)
    for index, position in enumerate(positions):
        if position.sell and position.min_tax:
            rivals[limits[index].parts].append(index)
    contests = [group for group in rivals.values() if len(group) > 1]
    wanted = range(len(limits)) if all_gains else [index for group in contests for index in group]
    pieces = {index: list(_pieces(portfolio, positions[index])) for index in wanted}
    if not pieces:
        return limits
    # The ranks are multiplied by `room`, so that all the lots of a class fit between two of them.
    room = max((sum(len(pieces[index]) for index in group) for group in contests), default=1)
    ranks = [[p.sell_rank * room] * max(len(pieces.get(i, ())), 1) for i, p in enumerate(limits)]
    for group in contests:
        first = min(limits[index].sell_rank for index in group) * room
        entries = [
            (tax, limits[i].sell_rank, k, i)
            for i in group
            for k, (_, _, tax) in enumerate(pieces[i])
        ]
        for rank, (_, _, k, index) in enumerate(sorted(entries), start=first):
            ranks[index][k] = rank
    return [
        each._replace(
            sell_rank=ranks[index][0],
            covers=tuple(_covers(portfolio, positions[index])) if all_gains else (),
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
        cost = position.lot_cost(lot)
        rank = tax_rank(cost.each, price, long_term=cost.long_term) if cost else _NO_GAIN
        # A lot cannot be sold before the one that it follows.
        dearest = max(dearest or rank, rank)
        if end > edge:
            yield end - edge, Fraction(0) if position.sheltered else rank.gain_share, dearest
            edge = end


def _covers(portfolio: Portfolio, position: Position) -> Iterator[Tranche]:
    """The short lots that a purchase closes first, where their gain is taxed."""
    shorts = position.short_lots() if position.buy and not position.sheltered else {}
    if not shorts or not (price := portfolio.prices.find(position.commodity)):
        return
    for lot in buy_into(shorts, -sum(shorts.values(), Decimal(0)), at_cost=True):
        cost = position.lot_cost(lot, is_short=True) if lot.cost else None
        if size := floor(portfolio.currency.minor(lot.units) * price):
            yield Tranche(size, cost.each / price - 1 if cost else 0, 0)
