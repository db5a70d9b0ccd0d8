"""The exact plan of a household, as one program with objectives in order of priority.

A variable is the amount that a position trades. The sums are each class's distance from its
target, each cash account's net, each budget's total, and the taxable gain. In turn, the plan

1. keeps the budgets and the cash accounts' limits, and then the cap on gains;
2. for `to_band`, comes as near the bands as it can, and sells the least that does;
3. sells what it can of the funds with a target of 0;
4. has the least drift, `sum((total - target)**2 / target)`, which settles every class's total;
5. sells the least outside shelters, under `min_tax` realises the least gain, and sells the least.
   It moves the least between cash accounts before that where all trades are free, and else after;
6. follows the ranks among the members of a class, and at last the order of the names.
"""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from itertools import accumulate
from math import ceil
from typing import NamedTuple

from .household import BudgetError, Household
from .pot import Pot
from .program.active_set import FAR, Program, Sum, Variable, WorkLimitError
from .rounding import apportion
from .water_filling import Exact, OutOfBoundsError

MAX_WORK = 6_000_000
_TAX_SCALE = 10**9


class Piece(NamedTuple):
    """A stretch of the amounts that a position may trade, and the gain for each unit more.

    Attributes:
        tax: What selling a unit of it counts as in a tie under `min_tax`.
    """

    low: int
    high: int
    slope: Exact
    rank: int
    tax: int = 0


class Curve:
    """The amounts that a position may trade, lowest first, and the gain at the one nearest 0."""

    def __init__(self, pieces: list[Piece], gain: Exact = 0) -> None:
        self.pieces, self._gain = pieces, gain
        self.breaks = [pieces[0].low, *(piece.high for piece in pieces)]
        self._gains: dict[int, Exact] = {}

    def clamp(self, amount: Exact) -> Exact:
        """The nearest amount that may be traded."""
        return min(max(amount, self.breaks[0]), self.breaks[-1])

    def gain_at(self, amount: Exact) -> Exact:
        """The gain of trading this amount."""
        if amount == (origin := min(max(0, self.breaks[0]), self.breaks[-1])):
            return self._gain
        if not self._gains:
            rises = (piece.slope * (piece.high - piece.low) for piece in self.pieces)
            gains = dict(zip(self.breaks, accumulate(rises, initial=0), strict=True))
            self._gains = {edge: gain - gains[origin] + self._gain for edge, gain in gains.items()}
        piece = self.pieces[max(bisect_left(self.breaks, ceil(amount)), 1) - 1]
        return self._gains[piece.low] + (amount - piece.low) * piece.slope


class Outcome(NamedTuple):
    """A solution by position, its objectives 1 to 4, and whether the work sufficed."""

    amounts: dict[int, Fraction]
    score: tuple[Exact, ...]
    finished: bool


class Model:
    """The program for some of a household's positions, which have their budgets to themselves."""

    def __init__(self, household: Household, members: Sequence[int]) -> None:
        self._household, self.work = household, MAX_WORK
        positions = household.positions
        self._budgets: dict[int, dict[int, list[int]]] = defaultdict(dict)
        for index in members:
            position = positions[index]
            accounts = self._budgets[household.budget_of(position)]
            accounts.setdefault(position.account, []).append(index)
        self.curves: dict[int, Curve] = {}
        self.start: dict[int, Exact] = {}
        for budget, accounts in self._budgets.items():
            own = [index for each in accounts.values() for index in each]
            sellable = sum(sale.held for index in own if (sale := positions[index].sell))
            reach = max(household.budgets[budget] + sellable, 1)
            self.curves |= {i: Curve(pieces) for i in own if (pieces := self._pieces(i, reach))}
            try:
                self.start |= self._feasible_start(budget, own)
            except OutOfBoundsError:
                raise BudgetError(budget) from None
        self.curves = dict(sorted(self.curves.items()))
        if household.min_tax:
            self._add_taxes()

    def solve(self, curves: Mapping[int, Curve], start: Mapping[int, Exact]) -> Outcome:
        """The best plan along these curves."""
        household = self._household
        begin = {index: curve.clamp(start.get(index, 0)) for index, curve in curves.items()}
        sums, rows = self._sums(curves, begin)
        variables = [
            Variable(begin[i], c.breaks, self._column(i, c, rows)) for i, c in curves.items()
        ]
        program = Program(list(sums), variables, self.work)
        missed: list[Exact] = []
        try:
            self._optimise(program, curves, rows, missed)
            finished = True
        except WorkLimitError:
            finished = False
        self.work = program.work
        amounts = dict(zip(curves, program.values(), strict=True))
        return Outcome(
            amounts,
            (*missed, *self._score(amounts)) if household.max_gain is not None else (),
            finished,
        )

    def _optimise(
        self,
        program: Program,
        curves: Mapping[int, Curve],
        rows: Mapping[tuple[str, int], int],
        missed: list[Exact],
    ) -> None:
        household = self._household
        positions = [household.positions[index] for index in curves]

        def of(kind: str) -> list[int]:
            return [row for (name, _), row in rows.items() if name == kind]

        def minimise(cost: Callable[[int, Piece], int]) -> None:
            """Minimise the money traded, at a cost for each unit by variable and piece."""
            if not program.settled:
                program.minimise(
                    {
                        k: [cost(k, p) if p.high > 0 else -cost(k, p) for p in curve.pieces]
                        for k, curve in enumerate(curves.values())
                        if program.may_move(k)
                    }
                )

        taxed = [not household.sheltered(position) for position in positions]
        missed.append(program.keep_limits(of("budget") + of("net")))
        missed.append(program.keep_limits(of("gain")))
        if household.to_band:
            missed.append(program.keep_limits(of("class")))
            if household.shelters_first:
                minimise(lambda k, piece: piece.low < 0 and taxed[k])
            minimise(lambda _, piece: piece.low < 0)
        unwanted = [household.unwanted(position) for position in positions]
        if any(unwanted):
            minimise(lambda k, _: -unwanted[k])
        sizes = household.sizes()
        program.minimise_squares({row: sizes[c] for (k, c), row in rows.items() if k == "class"})

        if household.is_free():
            program.keep_limits(of("transfer"))
        if household.rebalance or not all(taxed):
            minimise(lambda k, piece: piece.low < 0 and taxed[k])
            minimise(lambda _, piece: piece.tax)
            if not all(taxed):
                minimise(lambda _, piece: piece.low < 0)
        program.keep_limits(of("transfer"))
        minimise(lambda _, piece: piece.rank)
        for k, curve in enumerate(curves.values()):
            if not program.settled and program.may_move(k):
                program.minimise({k: [-1 if piece.high > 0 else 1 for piece in curve.pieces]})

    def _score(self, amounts: Mapping[int, Fraction]) -> tuple[Exact, ...]:
        household = self._household
        after = household.after()
        totals = household.totals(amounts.get(i, 0) for i in range(len(household.positions)))
        terms = zip(household.classes, totals, household.sizes(), strict=True)
        return (
            -sum(amount for amount in amounts.values() if amount < 0) if household.to_band else 0,
            sum(x for i, x in amounts.items() if household.unwanted(household.positions[i])),
            sum((total - after * each.target) ** 2 / size for each, total, size in terms),
        )

    def _sums(
        self, curves: Mapping[int, Curve], start: Mapping[int, Exact]
    ) -> tuple[list[Sum], dict[tuple[str, int], int]]:
        """The rows, and the number of each by its kind and its owner."""
        household, sums = self._household, {}
        after = household.after()
        totals = household.totals(start.get(i, 0) for i in range(len(household.positions)))
        for key in sorted({key for i in curves for key, _ in household.positions[i].parts}):
            _, target, band, _ = household.classes[key]
            limits = (
                [after * (edge - target) for edge in band] if band and household.to_band else []
            )
            sums["class", key] = Sum(totals[key] - after * target, *sorted(limits))
        for budget, accounts in self._budgets.items():
            amount = household.budgets[budget]
            nets = {key: sum(start.get(i, 0) for i in own) for key, own in accounts.items()}
            extra = amount - sum(household.accounts[key].own for key in accounts)
            moves = household.transfer and not any(household.accounts[k].sheltered for k in nets)
            if len(nets) == 1 or moves or extra:
                sums["budget", budget] = Sum(sum(nets.values()), amount, amount)
            for key, net in nets.items() if len(nets) > 1 else ():
                own = household.accounts[key].own
                if moves:
                    sums["transfer", key] = Sum(net, own, own)
                else:
                    sums["net", key] = Sum(
                        net, own if extra >= 0 else -FAR, own if extra <= 0 else FAR
                    )
        if household.max_gain is not None:
            gain = sum(curve.gain_at(start[index]) for index, curve in curves.items())
            sums["gain", 0] = Sum(gain, high=household.max_gain)
        return list(sums.values()), {key: row for row, key in enumerate(sums)}

    def _column(
        self, index: int, curve: Curve, rows: Mapping[tuple[str, int], int]
    ) -> Callable[[int], Mapping[int, Exact]]:
        position = self._household.positions[index]
        column = {rows["class", key]: part for key, part in position.parts}
        owners = ("budget", self._household.budget_of(position)), ("net", position.account)
        column |= {rows[key]: 1 for key in (*owners, ("transfer", position.account)) if key in rows}
        if ("gain", 0) not in rows:
            return lambda _: column
        return lambda piece: column | {rows["gain", 0]: curve.pieces[piece].slope}

    def _pieces(self, index: int, reach: int) -> list[Piece]:
        position, pieces, edge = self._household.positions[index], [], 0
        for size, gain, rank in (
            position.sale_tranches() if self._household.may_sell(position) else ()
        ):
            pieces.append(Piece(edge - size, edge, -gain, rank))
            edge -= size
        pieces.reverse()
        if self._household.may_buy(position):
            edge = 0
            for size, gain, _ in position.covers:
                if edge + size < reach:
                    pieces.append(Piece(edge, edge + size, gain, position.buy_rank))
                    edge += size
                else:
                    return [*pieces, Piece(edge, reach, gain, position.buy_rank)]
            pieces.append(Piece(edge, reach, 0, position.buy_rank))
        return pieces

    def _add_taxes(self) -> None:
        """A lot counts as no cheaper than those before it in its class, which keeps their order."""
        household, lots = self._household, defaultdict[object, list[tuple[int, int, int]]](list)
        for index, curve in self.curves.items():
            position = household.positions[index]
            if not household.sheltered(position):
                sales = [(p.rank, -k, index) for k, p in enumerate(curve.pieces) if p.low < 0]
                lots[position.parts] += sales
        for own in lots.values():
            dearest = -FAR
            for _, k, index in sorted(own):
                pieces = self.curves[index].pieces
                dearest = max(dearest, round(-pieces[-k].slope * _TAX_SCALE))
                pieces[-k] = pieces[-k]._replace(tax=dearest)

    def _feasible_start(self, budget: int, members: list[int]) -> dict[int, Exact]:
        """A plan that keeps the limits, so that the solver may stop at any step."""
        household, amount = self._household, self._household.budgets[budget]
        accounts = self._budgets[budget]
        owns = [household.accounts[key].own if amount > 0 else 0 for key in accounts]
        if len(owns) == 1:
            owns = [0]
        elif sum(owns) > amount > 0:
            owns = apportion([Fraction(own * amount, sum(owns)) for own in owns], amount)
        start: dict[int, Exact] = defaultdict(int)
        for own, total in (
            *zip(accounts.values(), owns, strict=True),
            (members, amount - sum(owns)),
        ):
            if total:
                level = Pot(household, own, buy=total > 0, sell=total < 0).level(total)
                for index, part in zip(level, apportion(list(level.values()), total), strict=True):
                    start[index] += part
        return start
