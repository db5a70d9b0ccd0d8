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
        min_tax: One cash account can make up for what another sells, and gains choose between them.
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
    size: int,
) -> Tradable:
    """The positions under each pair of an account and a side. None stands for every account.

    Within a class, fees are compared as on an order of `size`.
    """
    holdings = portfolio.holdings
    sell_ranks = _ranks(holdings, lambda k: _sale_turn(holdings[k], scopes, size))
    most = max((len(holding.balances) for holding in holdings), default=1)
    by_name = sorted(enumerate(scopes), key=lambda each: each[1][0] or "")
    positions, limits, owners, cash_groups = [], [], [], dict[CashGroup, int]()
    for number, (holding, sell_rank) in enumerate(zip(holdings, sell_ranks, strict=True)):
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
                    limits.append(PositionLimits(holding.parts, index, buy, sell, sell_rank=rank))
                    owners.append(number)
    limits = _with_buy_ranks(holdings, owners, limits, size)
    traded = [position for _, position in positions]
    min_tax = (
        all(side == "both" for _, side in scopes)
        and len(cash_groups) > 1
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


def _sale_turn(
    holding: Holding, scopes: Sequence[tuple[str | None, Side]], size: int
) -> tuple[object, ...]:
    """Within a class, a sale goes to what is furthest over its own target, or the lowest fee."""
    fees = [
        position.sell.fee(size)
        for account, side in (scopes if holding.target is None else ())
        for position in holding.positions_in(account, side)
        if position.sell and side != "buy"
    ]
    return bool(holding.target), min(fees, default=0), -holding.value / (holding.target or 1)


def _with_buy_ranks(
    holdings: Sequence[Holding], owners: Sequence[int], limits: Sequence[PositionLimits], size: int
) -> list[PositionLimits]:
    """Within a class, a purchase goes to the largest target, what is held, and the lowest fee."""
    fees = [each.buy.fee(size) if each.buy else 0 for each in limits]
    turns = {fee: turn for turn, fee in enumerate(sorted({0, *fees}))}
    lowest: dict[int, int] = {}
    for owner, each, fee in zip(owners, limits, fees, strict=True):
        if each.buy:
            lowest[owner] = min(fee, lowest.get(owner, fee))

    def turn(key: int) -> tuple[object, ...]:
        own = holdings[key]
        return -(own.target or 0), bool(own.fund and not own.balances), lowest.get(key, 0)

    ranks = _ranks(holdings, turn)
    return [
        each._replace(buy_rank=ranks[owner] * len(turns) + turns[fee])
        for owner, each, fee in zip(owners, limits, fees, strict=True)
    ]


def _ranks(holdings: Sequence[Holding], key: Callable[[int], tuple[object, ...]]) -> list[int]:
    """Each holding's turn among those in the same classes, by its number's key and then by name."""
    peers = defaultdict(list)
    for index, holding in enumerate(holdings):
        peers[holding.parts].append(index)
    ranks = [0] * len(holdings)
    for indices in peers.values():
        in_turn = sorted(indices, key=key) if indices[1:] else indices
        for rank, index in enumerate(in_turn):
            ranks[index] = rank
    return ranks
