"""Lower bounds for the search, by putting a price on money.

At any price, let each fund take the amount that it likes best, and charge for what the budget is
missed by. No plan that keeps to the budget costs less than that (weak Lagrangian duality). The
funds choose among amounts that can be placed, so the bound feels steps, fees and minimums. Any
price gives a valid bound; the best is where the funds spend the budget exactly.
"""

from collections.abc import Callable, Sequence
from itertools import accumulate
from typing import NamedTuple

from ..terms import Run
from .problem import Fund, Problem

# A fee in percent is bounded by a line, kept in fixed point with this many binary places.
_FEE_BITS = 32


class Pick(NamedTuple):
    """An amount for a fund. `least_fee` is a bound on `fee` that does not jump with rounding."""

    run: Run
    steps: int
    amount: int
    fee: int
    least_fee: int
    cost: int


class State(NamedTuple):
    """Where a search stands: funds decided, budget not yet invested, fees owed, orders left."""

    depth: int
    rest: int
    fees: int
    orders: int


def _pick(fund: Fund, run: Run, steps: int) -> Pick:
    size, terms = run.size(steps), run.terms
    amount = run.sign * (run.base + size)
    least = (run.base_fee + terms.flat) << _FEE_BITS
    if terms.rate:
        top, bottom = terms.rate.as_integer_ratio()
        least += ((2 * size * top - bottom) << _FEE_BITS) // (2 * bottom)
    return Pick(run, steps, amount, run.base_fee + terms.fee(size), least, fund.cost(amount))


class Price:
    """What the funds do at one price of money."""

    def __init__(self, bounds: "Bounds", money: int, between: Sequence["Price"] = ()) -> None:
        self.money = money
        self.fee = max(0, money + 2 * bounds.idle * bounds.expected_fees)
        self._idle = bounds.idle
        self._cash = (self.fee - money + bounds.idle) // (2 * bounds.idle)
        self._bounds = bounds
        self.picks: list[Pick]
        funds = bounds.funds
        if between and (between[0].fee or not between[1].fee):
            # What is best at two prices is best at each price between them.
            pairs = zip(funds, between[0].picks, between[1].picks, strict=True)
            self.picks = [a if a == b else self._best(fund) for fund, a, b in pairs]
        else:
            self.picks = [self._best(fund) for fund in funds]
        self.values = [self.value(p) for p in self.picks]
        # With the fee that the bound charges. The rounded one would tilt every tangent.
        self._spends = [(p.amount << _FEE_BITS) + p.least_fee * bool(self.fee) for p in self.picks]
        self._value_from = list(accumulate(reversed(self.values), initial=0))[::-1]
        self._spend_from = list(accumulate(reversed(self._spends), initial=0))[::-1]
        self._losses: dict[int, tuple[list[int], list[int]]] = {}

    def value(self, p: Pick) -> int:
        """The cost of a pick, with its money paid for."""
        return p.cost + self.money * p.amount + (self.fee * p.least_fee >> _FEE_BITS)

    def best_of(self, fund: Fund, run: Run) -> Pick:
        """The fund's best pick in one run. Picks only get worse with their distance from it."""
        pull = -run.sign * (fund.linear + self.money)
        if run.terms.rate:
            pull -= self.fee * run.terms.rate.numerator // run.terms.rate.denominator
        twice = 2 * fund.square
        steps = (pull - twice * run.base) * run.bottom // (twice * run.top)
        under = self._bounds.pick(fund, run, run.clamp(steps))
        if not run.first <= steps < run.last:
            return under
        over = self._bounds.pick(fund, run, steps + 1)
        return under if self.value(under) <= self.value(over) else over

    def _best(self, fund: Fund) -> Pick:
        if len(fund.runs) == 1:
            return self.best_of(fund, fund.runs[0])
        return min((self.best_of(fund, run) for run in fund.runs), key=self.value)

    def keenest(self, depth: int) -> list[int]:
        """The funds from `depth` on that trade but need not, those that gain most by it first."""
        funds = self._bounds.funds
        optional = (
            i
            for i in range(depth, len(funds))
            if self.picks[i].run.orders and not funds[i].runs[0].orders
        )
        return sorted(optional, key=self.values.__getitem__)

    def _lost_to_cap(self, state: State) -> tuple[int, int]:
        """The value and the spending of the funds that find no order left."""
        if state.depth not in self._losses:
            order = self.keenest(state.depth)[::-1]
            self._losses[state.depth] = (
                list(accumulate((self.values[i] for i in order), initial=0)),
                list(accumulate((self._spends[i] for i in order), initial=0)),
            )
        values, spends = self._losses[state.depth]
        dropped = max(0, len(values) - 1 - self._bounds.spare_orders(state))
        return values[dropped], spends[dropped]

    def excess(self, state: State) -> int:
        """By how much the undecided funds overspend: the slope of `bound`, in fixed point."""
        spend = self._spend_from[state.depth]
        if self._bounds.capped:
            spend -= self._lost_to_cap(state)[1]
        cash = state.fees if self.fee or state.fees > self._cash else self._cash
        return spend + ((cash - state.rest) << _FEE_BITS)

    def bound(self, state: State) -> int:
        """The least that the undecided funds and the idle money can cost."""
        value = self._value_from[state.depth]
        if self._bounds.capped:
            value -= self._lost_to_cap(state)[0]
        cash = max(state.fees, self._cash)
        value += (self._idle * cash + self.money - self.fee) * cash
        return value - self.money * state.rest + self.fee * state.fees


class Bounds:
    """The prices tried so far for some funds, shared by every state of a search over them."""

    def __init__(
        self,
        problem: Problem,
        funds: Sequence[Fund],
        guesses: Sequence[int],
        expected_fees: int,
        spend_effort: Callable[[int], None],
    ) -> None:
        self.funds = funds
        self.idle = problem.idle
        self.capped = problem.cap is not None
        # Fees count as idle money too. The bound is exact where they come to this.
        self.expected_fees = expected_fees
        self._picks: dict[tuple[int, int, int], Pick] = {}
        self._spend_effort = spend_effort
        needed = (fund.runs[0].orders for fund in reversed(funds))
        self._needed_from = list(accumulate(needed, initial=0))[::-1]
        spend_effort(len(funds) * len(guesses))
        self._prices = [Price(self, money) for money in sorted(set(guesses))]

    def pick(self, fund: Fund, run: Run, steps: int) -> Pick:
        """Work out `steps` of a run, once: near prices ask about the same ones again and again."""
        key = fund.key, id(run), steps
        if not (found := self._picks.get(key)):
            found = self._picks[key] = _pick(fund, run, steps)
        return found

    def spare_orders(self, state: State) -> int:
        """The orders left over once each undecided fund that must trade has done so."""
        return state.orders - self._needed_from[state.depth]

    def best(self, state: State, enough: int, *, tight: bool = False) -> tuple[int, Price]:
        """A bound for the state, and its price.

        New prices are tried while one looks likely to lift the bound to `enough`, and while the
        next fund's best amount is in doubt. With `tight`, they are tried while any lifts it.
        """
        prices = self._prices
        low, high = -1, len(prices)
        while high - low > 1:
            middle = (low + high) // 2
            if prices[middle].excess(state) > 0:
                low = middle
            else:
                high = middle
        if low < 0 or high == len(prices):
            price = prices[max(low, 0)]
            return price.bound(state), price

        while True:
            cheap, dear = prices[low], prices[low + 1]
            left, right = cheap.bound(state), dear.bound(state)
            found = (left, cheap) if left > right else (right, dear)
            if found[0] >= enough:
                return found
            # The bound is concave in the price, so it stays under the tangents at both ends.
            rise, fall = cheap.excess(state), dear.excess(state)
            span = dear.money - cheap.money
            offset = (((right - left) << _FEE_BITS) - fall * span) // (rise - fall)
            peak = left + (rise * offset >> _FEE_BITS)
            if not 0 < offset < span or peak <= found[0]:
                return found
            if not tight and peak - enough < enough - found[0] and self._clear(state, cheap, dear):
                return found
            self._spend_effort(len(self.funds) // 4 + 1)
            price = Price(self, cheap.money + offset, (cheap, dear))
            prices.insert(low + 1, price)
            if price.excess(state) > 0:
                low += 1

    def _clear(self, state: State, cheap: Price, dear: Price) -> bool:
        if state.depth == len(self.funds):
            return True
        one, other = cheap.picks[state.depth], dear.picks[state.depth]
        return one.run.continuous or abs(one.steps - other.steps) <= 2
