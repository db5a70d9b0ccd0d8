"""Dynamic programming for orders in coarse steps that share nothing but one pot of money.

This is Pisinger's expanding core for the knapsack problem. A state is a whole plan. The first has
each variable at its best amount in the Lagrangian bound, and the variables then get their turn to
depart from that, those that do so most cheaply for their cash first. A plan costs the bound, plus
its departures, plus the money that it leaves. Whatever a state overspends or leaves has to be
mended by the later variables, at their price at least, and that rules most states out.
"""

from collections.abc import Callable, Mapping, Sequence
from math import inf
from typing import NamedTuple

from .problem import Amounts

_MOST_STATES = 1500


class Option(NamedTuple):
    """An amount for a variable, and by how much it lifts the Lagrangian bound."""

    lift: float
    amount: int
    cash: int


class Knapsack(NamedTuple):
    """The pot of money, and what it costs to leave some of it.

    Attributes:
        cash, orders: What the variables may take in all.
        cash_price, order_price: The multipliers, which are charged for what is not taken.
        net, size: The amounts' sum is charged the square of its distance from `net`, over `size`.
    """

    cash: int
    cash_price: float
    orders: int
    order_price: float
    net: float
    size: float


class Packing(NamedTuple):
    """The best amounts and their lift; None if no lift is under the limit, or if not `complete`."""

    amounts: Amounts | None
    lift: float
    complete: bool
    work: int


# A state's departures from the first: a variable, its amount, and those before it.
_Path = tuple[int, int, "_Path"] | None


def pack(
    options: Mapping[int, Sequence[Option]],
    knapsack: Knapsack,
    limit: float,
    allowed: Callable[[Amounts, int], bool] | None,
) -> Packing:
    """Each variable's options come the lowest first. `allowed` takes amounts and the cash left."""
    first = {key: own[0].amount for key, own in options.items()}
    turns = sorted(
        (min(each), key, *each) for key, own in options.items() if (each := _prices(own))
    )
    # The least that a unit of cash costs, upward and downward, among the variables from each on.
    ups, downs = [inf], [inf]
    for _, _, up, down in reversed(turns):
        ups.append(min(up, ups[-1]))
        downs.append(min(down, downs[-1]))
    _, cash_price, _, order_price, _, size = knapsack
    bases = [own[0] for own in options.values()]
    start = 0.0
    for base in bases:
        start += base.lift
    states: list[tuple[float, int, int, int, _Path]] = [
        (
            start,
            knapsack.cash - sum(base.cash for base in bases),
            sum(first.values()),
            knapsack.orders - sum(map(bool, first.values())),
            None,
        )
    ]
    best, work, fresh = None, 0, 0
    for turn in range(len(turns) + 1):
        for lift, left, net, orders, path in states[fresh:]:
            if left >= 0 and orders >= 0:
                miss = net - knapsack.net
                lift += cash_price * left + order_price * orders + miss * miss / size
                if lift < limit:
                    amounts = _followed(first, path)
                    if allowed is None or allowed(amounts, left):
                        best, limit = amounts, lift
        if turn == len(turns):
            break
        up, down, kept = ups.pop(), downs.pop(), []
        for state in states:
            lift, left, net, _, _ = state
            miss = net - knapsack.net
            price, miss = (down, miss) if miss > 0 else (up, -miss)
            by_net = miss * miss / size
            if 2 * miss > price * size:
                by_net = price * (miss - price * size / 4)
            by_cash = -left * down if left < 0 else left * min(up, cash_price)
            if lift + (by_net if by_net > by_cash else by_cash) < limit:
                kept.append(state)
        if allowed is None and len(kept) > _MOST_STATES // 10:
            # Variables that are alike reach one state in many ways. Only the cheapest counts.
            kept.sort(key=lambda state: -state[0])
            kept = list({state[1:4]: state for state in kept}.values())
        work += len(states)
        if not kept or len(kept) > _MOST_STATES:
            return Packing(None, limit, False, work) if kept else Packing(best, limit, True, work)
        key, states, fresh = turns[turn][1], list(kept), len(kept)
        base, *others = options[key]
        for other in others:
            more, cash = other.lift - base.lift, other.cash - base.cash
            amount, placed = other.amount - base.amount, bool(other.amount) - bool(base.amount)
            states += [
                (lift + more, left - cash, net + amount, orders - placed, (key, other.amount, path))
                for lift, left, net, orders, path in kept
                if lift + more < limit
            ]
    return Packing(best, limit, True, work)


def _prices(options: Sequence[Option]) -> tuple[float, float] | None:
    """The least lift for a unit more, and for a unit less, of amount or of cash."""
    base, up, down = options[0], inf, inf
    for lift, amount, cash in options[1:]:
        for change in (amount - base.amount, cash - base.cash):
            if change > 0:
                up = min(up, (lift - base.lift) / change)
            elif change:
                down = min(down, (base.lift - lift) / change)
    return (up, down) if options[1:] else None


def _followed(first: Amounts, path: _Path) -> Amounts:
    amounts = dict(first)
    while path:
        key, amounts[key], path = path
    return amounts
