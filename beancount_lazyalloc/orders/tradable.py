"""The positions that a request may trade, and their limits in the solver's terms."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from decimal import Decimal
from typing import NamedTuple

from ..core.errors import LazyAllocError
from ..model import Holding, Portfolio, Position, Side
from ..solver.household import PositionLimits


class CashGroup(NamedTuple):
    """Positions that spend the same money. `scope` is the index of the account that was named."""

    scope: int
    cash: str | None
    sheltered: bool


class Tradable(NamedTuple):
    """What a request may trade.

    Attributes:
        positions: Each with its holding. Its terms are only those that the request may use.
        limits: For each of `positions`, the same as the solver takes it.
        cash_groups: What `PositionLimits.account` points to.
    """

    positions: list[tuple[Holding, Position]]
    limits: list[PositionLimits]
    cash_groups: list[CashGroup]


def find_tradable(
    portfolio: Portfolio, scopes: Sequence[tuple[str | None, Side]], *, whole_shares: bool
) -> Tradable:
    """The positions in some accounts, or with None in all. Each account has its own side."""
    holdings = portfolio.holdings
    # Within a class, a purchase goes to the largest target, and a sale to what is furthest over.
    buy_ranks = _ranks(holdings, lambda h: (-(h.target or 0), bool(h.fund and not h.balances)))
    sell_ranks = _ranks(holdings, lambda h: (bool(h.target), -h.value / (h.target or 1)))
    most = max((len(holding.balances) for holding in holdings), default=1)
    by_name = sorted(enumerate(scopes), key=lambda each: each[1][0] or "")
    positions, limits, cash_groups = [], [], dict[CashGroup, int]()
    for holding, buy_rank, sell_rank in zip(holdings, buy_ranks, sell_ranks, strict=True):
        turns: dict[int, int] = defaultdict(int)
        for scope, (account, side) in by_name:
            for position in holding.positions_in(account, side):
                cash = position.cash.name if position.cash else None
                index = cash_groups.setdefault(
                    CashGroup(scope, cash, position.sheltered), len(cash_groups)
                )
                position = _as_requested(portfolio, position, side, whole_shares)
                buy, sell, rank = position.buy, position.sell, sell_rank * most + turns[index]
                if buy or sell:
                    turns[index] += 1
                    positions.append((holding, position))
                    limits.append(PositionLimits(holding.parts, index, buy, sell, buy_rank, rank))
    return Tradable(positions, limits, list(cash_groups))


def _as_requested(
    portfolio: Portfolio, position: Position, side: Side, whole_shares: bool
) -> Position:
    """The position with the terms of one side only, and with a step of 1 if that is asked for."""
    if position.fault:
        raise LazyAllocError(position.fault)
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
