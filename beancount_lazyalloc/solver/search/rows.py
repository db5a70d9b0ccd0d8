"""The problem's rows: the sums of amounts that are limited, or that have a cost in D."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from math import inf
from typing import NamedTuple

from ..household import Household
from .cash import Budget
from .costs import OUTSIDE_BAND, Aim
from .newton import Column, Row
from .variable import Entries
from .weights import Weights

_LIMIT = Row(0.0, 0.0, inf)
# Eases a limit on whole minor units, so that the floats' errors do not count as breaking it.
_EASE = 0.05
_MOST_BAND_ROWS = 120


class CashRows(NamedTuple):
    """A limit on the cash that is spent, and its mirror, with which a node can limit idle cash."""

    cash: int
    unspent: int


class Rows:
    """Every row, and the number of each kind. Those that few variables share come first, which
    keeps the Newton system sparse.

    Attributes:
        offsets: Each row's sum where nothing trades. That of a limit has to end at 0 or under.
        guesses: The multipliers of the exact plan, where they are known.
        classes: The squares of the classes that several variables share.
        idle: For each budget, the square of the money that it leaves idle.
        idle_total: What a unit of idle money adds to the bands' rows, as it shrinks the whole.
        is_complete: False where no variable stands for that money, as it would link too many rows.
            A plan is still judged with it, but none is proved best.
        rounded: The limits that the rounding of orders can break, once they fit the money.
        first_cash: The first of the rows of cash, which a plan has to keep in integers instead.
        own, shared: For a cash account, its own limit if it has one, and its budget's.
    """

    def __init__(
        self,
        household: Household,
        weights: Weights,
        members: Sequence[int],
        budgets: Mapping[int, Budget],
        aim: Aim,
    ) -> None:
        self._household, self._weights, self._budgets = household, weights, budgets
        self.all: list[Row] = []
        self.offsets: list[float] = []
        self.guesses: list[float] = []
        self.classes: set[int] = set()
        self.idle: dict[int, int] = {}
        self.idle_total: list[tuple[int, float]] = []
        self.rounded: set[int] = set()
        self.own: dict[int, CashRows] = {}
        self.shared: dict[int, CashRows] = {}
        self._by_class: dict[int, list[tuple[int, float]]] = defaultdict(list)
        self._by_account: dict[int, list[tuple[int, float]]] = defaultdict(list)

        if aim not in ("targets", "least gain"):
            self._add_bands(aim)
        if aim != "least gain":
            self._add_classes(members)
            self._add_idle()
        self.is_complete = len(self.idle_total) <= _MOST_BAND_ROWS
        if self.idle_total and self.is_complete:
            self._add_idle_total()
        self.gain = self._add_gain(aim)
        cap = household.max_orders
        self.cap = cap if cap is not None and cap < len(members) else None
        # An order counts as a class of average size, to make the row's numbers like the others'.
        most = None if self.cap is None else (self.cap + 1e-6) * weights.average
        self.orders = None if most is None else self._add(_LIMIT, -most)
        self.first_cash = len(self.all)
        self._add_cash()

    def entries(self, index: int) -> Entries:
        """The rows that a position is in."""
        position = self._household.positions[index]
        amount = list(self._by_account[position.account])
        for key, part in position.parts:
            amount += [(row, factor * float(part)) for row, factor in self._by_class.get(key, ())]
        limits = [self.own[position.account]] if position.account in self.own else []
        if self._budgets[self._household.budget_of(position)].sharing != "paid in":
            limits.append(self.shared[position.account])
        cash, unspent = zip(*limits, strict=True)
        orders = () if self.orders is None else ((self.orders, self._weights.average),)
        return Entries(amount, cash, unspent, self.gain, orders)

    def paid_in(self, account: int) -> Column:
        """What it adds to the rows where an account gets a unit of the amount that is paid in."""
        own, shared = self.own[account], self.shared[account]
        return [(own.cash, -1), (own.unspent, 1), (shared.cash, 1), (shared.unspent, -1)]

    def _add(self, row: Row, offset: float, guess: float = 0.0) -> int:
        self.all.append(row)
        self.offsets.append(offset)
        self.guesses.append(guess)
        return len(self.all) - 1

    def _add_bands(self, aim: Aim) -> None:
        """A row for each edge of each band."""
        weights = self._weights
        for key, each in enumerate(self._household.classes):
            must_hold = aim == "bands" or (aim == "some bands" and weights.reaches_band(key))
            for sign, edge in zip((-1, 1), each.band or (), strict=False):
                width = weights.after * (float(edge) - weights.targets[key])
                over = sign * (weights.gaps[key] - width)
                if must_hold:
                    row = self._add(_LIMIT, over - _EASE - (0 if edge else weights.dust(key)))
                    self.idle_total.append((row, sign * float(edge)))
                    self._by_class[key].append((row, sign))
                    if width:
                        self.rounded.add(row)
                # Idle money lifts every share, and must not pass for a way to reach a lower edge.
                if not must_hold or (sign < 0 < edge and self._household.rebalance):
                    # No orders are asked to come nearer than the exact plan does.
                    reached = sign * (weights.heights[key] * weights.sizes[key] - width)
                    price = OUTSIDE_BAND * weights.priority
                    row = self._add(Row(0.0, 0.0, price), over - max(reached, 0))
                    self._by_class[key].append((row, sign))

    def _add_classes(self, members: Sequence[int]) -> None:
        weights, positions = self._weights, self._household.positions
        for key in sorted({key for index in members for key, _ in positions[index].parts}):
            if weights.is_shared(key):
                square = Row(weights.sizes[key] / 2, -inf, inf)
                row = self._add(square, weights.gaps[key], 2 * weights.heights[key])
                self._by_class[key].append((row, 1))
                self.classes.add(row)

    def _add_idle(self) -> None:
        weights = self._weights
        for number, budget in self._budgets.items():
            self.idle[number] = self._add(Row(weights.average / 2, -inf, inf), budget.amount)
            for account, own in budget.owns.items():
                self._by_account[account].append((self.idle[number], -1))
                if account in weights.idle_own:
                    more = 2 * (weights.idle_own[account] - weights.idle[number])
                    self._by_account[account].append((self._add(Row(0.0, 0.0, more), own), -1))

    def _add_idle_total(self) -> None:
        """The amounts and the idle money add up to the budgets."""
        row = self._add(Row(0.0, -inf, inf), -sum(each.amount for each in self._budgets.values()))
        self.idle_total.append((row, 1))
        for budget in self._budgets.values():
            for account in budget.owns:
                self._by_account[account].append((row, 1))

    def _add_gain(self, aim: Aim) -> int | None:
        if aim == "least gain":
            return self._add(Row(0.0, 1.0, 1.0), 0.0, 1.0)
        if (cap := self._household.max_gain) is None:
            return None
        # The gain is rounded before it is compared with the cap.
        self.rounded.add(row := self._add(_LIMIT, -float(cap) - 0.4999))
        return row

    def _add_cash(self) -> None:
        def limit(money: int) -> CashRows:
            # Beyond 2**53, the money itself is rounded.
            ease = _EASE + 1e-15 * abs(money)
            return CashRows(self._add(_LIMIT, -money - ease), self._add(_LIMIT, money - ease))

        for budget in self._budgets.values():
            if budget.sharing != "pooled":
                self.own |= {account: limit(own) for account, own in budget.owns.items()}
            shared = limit(budget.rest if budget.sharing == "paid in" else budget.amount)
            self.shared |= dict.fromkeys(budget.owns, shared)
