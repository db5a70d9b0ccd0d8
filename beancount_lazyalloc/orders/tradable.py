"""The positions that a request may trade, and their limits in the solver's terms."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from decimal import Decimal
from typing import NamedTuple

from ..core.errors import LazyAllocError
from ..model import Holding, Portfolio, Position, Side
from ..solver.household import PositionLimits
from .tranches import with_tranches


class CashGroup(NamedTuple):
    """Positions that spend the same money. `amount_index` says which of the request's amounts."""

    amount_index: int
    cash: str | None
    shelter: str | None

    @property
    def sheltered(self) -> bool:
        """Whether they are in any shelter."""
        return self.shelter is not None


class Tradable(NamedTuple):
    """What a request may trade.

    Attributes:
        positions: Each with its holding. Its terms are only those that the request may use.
        limits: Each of `positions` in the solver's numbers.
        cash_groups: What `PositionLimits.account` points to.
        min_tax: A shelter can make up for whichever taxable lots are sold, and gains choose them.
    """

    positions: list[tuple[Holding, Position]]
    limits: list[PositionLimits]
    cash_groups: list[CashGroup]
    min_tax: bool


def find_tradable(
    portfolio: Portfolio,
    scopes: Sequence[tuple[str | None, Side]],
    *,
    whole_shares: bool,
    capped: bool,
) -> Tradable:
    """The positions under each pair of an account and a side. None stands for every account."""
    holdings = portfolio.holdings
    # Within a class, a purchase goes to the largest target, and a sale to what is furthest over.
    buy_ranks = _ranks(holdings, lambda h: (-(h.target or 0), bool(h.fund and not h.balances)))
    sell_ranks = _ranks(holdings, lambda h: (bool(h.target), -h.value / (h.target or 1)))
    most = max((len(holding.balances) for holding in holdings), default=1)
    by_name = sorted(enumerate(scopes), key=lambda each: each[1][0] or "")
    positions, limits, cash_groups = [], [], dict[CashGroup, int]()
    for holding, buy_rank, sell_rank in zip(holdings, buy_ranks, sell_ranks, strict=True):
        turns: dict[int, int] = defaultdict(int)
        for amount_index, (account, side) in by_name:
            for position in holding.positions_in(account, side):
                cash = position.cash.name if position.cash else None
                index = cash_groups.setdefault(
                    CashGroup(amount_index, cash, position.shelter), len(cash_groups)
                )
                position = _as_requested(portfolio, position, side, whole_shares)
                buy, sell, rank = position.buy, position.sell, sell_rank * most + turns[index]
                if buy or sell:
                    turns[index] += 1
                    positions.append((holding, position))
                    limits.append(PositionLimits(holding.parts, index, buy, sell, buy_rank, rank))
    traded = [position for _, position in positions]
    min_tax = (
        all(side == "both" for _, side in scopes)
        and any(position.sheltered for position in traded)
        and any(
            position.min_tax and position.sell and not position.sheltered for position in traded
        )
    )
    limits = with_tranches(portfolio, traded, limits, all_gains=capped or min_tax)
    return Tradable(positions, limits, list(cash_groups), min_tax)


def _as_requested(
    portfolio: Portfolio, position: Position, side: Side, whole_shares: bool
) -> Position:
    """The position with the terms of one side only, and with a step of 1 if that is asked for."""
    for faulty, error in position.errors:
        if side in (faulty, "both"):
            raise LazyAllocError(error)
    buy = None if side == "sell" else position.buy
    sell = None if side == "buy" else position.sell
    step = position.step
    if whole_shares and not step and not portfolio.is_money(position.commodity):
        step = Decimal(1)
        worth = portfolio.step_worth(position.commodity, step)
        buy, sell = (terms._replace(step=worth) if terms else None for terms in (buy, sell))
    return position._replace(buy=buy, sell=sell, step=step)


def _ranks(holdings: Sequence[Holding], key: Callable[[Holding], tuple[object, ...]]) -> list[int]:
    """Each holding's turn among those in the same classes, by the key and then by name."""
    peers = defaultdict(list)
    for index, holding in enumerate(holdings):
        peers[holding.parts].append(index)
    ranks = [0] * len(holdings)
    for indices in peers.values():
        in_turn = sorted(indices, key=lambda k: key(holdings[k])) if indices[1:] else indices
        for rank, index in enumerate(in_turn):
            ranks[index] = rank
    return ranks
