"""The lots of each position as the solver takes them, where their gains bear on the plan."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from fractions import Fraction
from math import floor

from ..ledger.lots import LotQueues
from ..model import Snapshot
from ..solver.household import PositionLimits, Tranche

_TaxRank = tuple[bool, bool, Fraction]
_NO_GAIN: _TaxRank = (False, False, Fraction(-1))


def with_tranches(
    snapshot: Snapshot,
    lots: LotQueues,
    sales: Sequence[tuple[str, str, bool]],
    positions: Sequence[PositionLimits],
    *,
    gains: bool,
) -> list[PositionLimits]:
    """The positions, with tranches where `gains` asks for them or the lots of a class compete.

    `sales` gives each position's account and commodity, and whether it is sheltered.
    """
    rivals = defaultdict(list)
    for index, (account, commodity, _) in enumerate(sales):
        idle = commodity == snapshot.currency.code
        if positions[index].sell and not idle and snapshot.settings(account).lots == "min-tax":
            rivals[positions[index].parts].append(index)
    contests = [group for group in rivals.values() if len(group) > 1]
    wanted = range(len(positions)) if gains else [index for group in contests for index in group]
    pieces = {i: list(_pieces(snapshot, lots, *sales[i], positions[i])) for i in wanted}

    # Each position's old rank leaves room after it for the ranks of a whole class's lots.
    room = max((sum(len(pieces[index]) for index in group) for group in contests), default=1)
    ranks = {
        i: [p.sell_rank * room] * max(len(pieces.get(i, ())), 1) for i, p in enumerate(positions)
    }
    for group in contests:
        first = min(positions[index].sell_rank for index in group) * room
        entries = [
            (piece[2], positions[i].sell_rank, k, i)
            for i in group
            for k, piece in enumerate(pieces[i])
        ]
        for rank, (_, _, k, index) in enumerate(sorted(entries), start=first):
            ranks[index][k] = rank
    return [
        position._replace(
            sell_rank=ranks[index][0],
            tranches=tuple(
                Tranche(size, gain, rank)
                for (size, gain, _), rank in zip(pieces.get(index, ()), ranks[index], strict=False)
            ),
        )
        if pieces
        else position
        for index, position in enumerate(positions)
    ]


def _pieces(
    snapshot: Snapshot,
    lots: LotQueues,
    account: str,
    commodity: str,
    sheltered: bool,
    position: PositionLimits,
) -> Iterator[tuple[int, Fraction, _TaxRank]]:
    """What each lot fetches, the share of that which is taxed, and how dear it is to sell."""
    if not position.sell:
        return
    price, held = snapshot.prices.of(commodity, account), position.sell.held
    queue = lots.queue(account, commodity)
    worth, edge, dearest = Fraction(0), 0, None
    for count, lot in enumerate(queue, start=1):
        worth += snapshot.currency.minor(lot.units) * price
        end = held if count == len(queue) else min(floor(worth), held)
        rank = lots.tax_rank(account, commodity, lot.cost) if lot.cost else _NO_GAIN
        # A lot cannot be sold before the one that it follows.
        dearest = max(dearest or rank, rank)
        if end > edge:
            yield end - edge, Fraction(0) if sheltered else 1 + rank[2], dearest
            edge = end
