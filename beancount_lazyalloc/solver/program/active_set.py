"""The primal active-set method for a sequence of linear and quadratic objectives, in integers.

The problem: some sums depend on bounded variables, linearly on each piece of a variable's range.
Minimise one objective, then the next among the optima of the first, and so on.

For a linear objective this is the revised simplex method with bounded variables. For a sum of
squares it is the reduced-gradient method: some nonbasic sums are left free (superbasic), and a
Newton step finds the least point of their face or stops at a bound. Either way a variable enters
while its reduced cost shows a descent. When none does, the point meets the Karush-Kuhn-Tucker
conditions, which prove a convex objective least. By complementary slackness the optima are just
the points that keep every variable on its pieces of zero reduced cost, so narrowing the bounds to
those pieces leaves the next objective exactly the optima of this one.

A variable only ever crosses into a neighbouring piece (restricted basis entry). So every point is
feasible, and where the pieces are not convex the result is a local optimum. Bland's rule takes
over after a run of degenerate steps, and a bound on the work ends any run.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterable, Mapping, Sequence
from fractions import Fraction
from math import gcd, lcm
from typing import NamedTuple

from ..water_filling import Exact
from .basis import Inverse, Vector, solve_definite

# Stands for no bound. It is far beyond any amount that the limits let in.
FAR = 1 << 400
_DEGENERATE_RUN = 50


class Sum(NamedTuple):
    """A row of the program: its value at the start, and the limits that it should keep."""

    start: Exact
    low: Exact = -FAR
    high: Exact = FAR


class Variable(NamedTuple):
    """A variable, whose piece `k` runs from `breaks[k]` to `breaks[k + 1]`.

    Attributes:
        column: For a piece, what a unit of the variable adds to each sum.
    """

    start: Exact
    breaks: Sequence[Exact]
    column: Callable[[int], Mapping[int, Exact]]


class WorkLimitError(Exception):
    """The work is used up. The program stands at a point that keeps every limit imposed so far."""


class _Column(NamedTuple):
    """A piece's column in integers: what `unit` units of the variable add to each sum."""

    entries: tuple[tuple[int, int], ...]
    unit: int


# For some variables, the cost of a unit more on each piece.
_Costs = Mapping[int, Sequence[int]]


class Program:
    """The sums and variables, at the best point so far. Inside, the sums are variables 0 to m-1."""

    def __init__(self, sums: Sequence[Sum], variables: Sequence[Variable], work: int) -> None:
        self.work = work
        self._rows, self._variables = len(sums), variables
        breaks = [sorted({-FAR, each.low, each.high, FAR}) for each in sums]
        breaks += [list(variable.breaks) for variable in variables]
        self._scale = scale = lcm(*{point.denominator for own in breaks for point in own})
        self._breaks = [[p.numerator * (scale // p.denominator) for p in own] for own in breaks]
        self._limits = [(int(each.low * scale), int(each.high * scale)) for each in sums]
        self._low = [own[0] for own in self._breaks]
        self._high = [own[-1] for own in self._breaks]

        # The point, as numerators over one denominator.
        starts = [each.start for each in sums] + [each.start for each in variables]
        self._over = over = lcm(*{start.denominator for start in starts})
        self._point = [s.numerator * (over // s.denominator) * scale for s in starts]
        self._inverse = Inverse(len(sums))
        self._basic = list(range(len(sums)))
        self._columns: dict[tuple[int, int], _Column] = {}
        self._pinned: set[int] = set()
        # The piece of each basic or superbasic variable, and the ways out for each other one.
        self._piece = {row: self._ways(row)[0][1] for row in self._basic}
        self._exits: dict[int, list[tuple[int, int, _Column]]] = {}
        for index in range(len(sums), len(breaks)):
            self._rest(index)
        self._degenerate = 0

    def values(self) -> list[Fraction]:
        """The value of each variable."""
        bottom = self._over * self._scale
        return [Fraction(top, bottom) for top in self._point[self._rows :]]

    @property
    def settled(self) -> bool:
        """Whether the objectives so far leave just one point."""
        return not self._exits

    def keep_limits(self, rows: Sequence[int]) -> Fraction:
        """Minimise by how much these sums miss their limits in all, and return that."""
        if self._missed(rows):
            costs = {}
            for row in rows:
                (low, high), own = self._limits[row], self._breaks[row]
                costs[row] = [(own[k] >= high) - (own[k + 1] <= low) for k in range(len(own) - 1)]
            multipliers = self._simplex(costs)
            if missed := self._missed(rows):
                self._narrow(costs, multipliers)
                return Fraction(missed, self._over * self._scale)
        for row in rows:
            low, high = self._limits[row]
            self._low[row], self._high[row] = max(self._low[row], low), min(self._high[row], high)
            if row not in self._piece:
                self._rest(row)
        return Fraction(0)

    def minimise(self, costs: _Costs) -> None:
        """Minimise a linear cost, given for some variables as a slope on each piece."""
        if not self.settled and any(map(any, costs.values())):
            costs = {self._rows + index: own for index, own in costs.items()}
            self._narrow(costs, self._simplex(costs))

    def may_move(self, index: int) -> bool:
        """Whether the objectives so far leave a variable any range."""
        return self._low[self._rows + index] < self._high[self._rows + index]

    def minimise_squares(self, sizes: Mapping[int, Exact]) -> None:
        """Minimise the sum of these rows' squares, each divided by its size."""
        common = lcm(*{size.denominator for size in sizes.values()})
        weights = {row: s.numerator * (common // s.denominator) for row, s in sizes.items()}
        multiple = lcm(*set(weights.values()))
        pulls = {row: multiple // weight for row, weight in weights.items()}

        free: dict[int, None] = {}
        while True:
            while free and not self._newton_step(free, weights):
                pass
            point, breaks = self._point, self._breaks
            costs = {row: [pull * point[row]] * len(breaks[row]) for row, pull in pulls.items()}
            multipliers = self._multipliers(costs)
            if not (entering := self._entering(costs, multipliers)):
                break
            index, _, column = self._release(*entering)
            if index not in weights:
                # Only sums are ever superbasic, which keeps the Newton system small.
                product = self._inverse.times(column.entries)
                slot = max(slot for slot in product if self._basic[slot] in weights)
                self._inverse.pivot(slot, product)
                index, self._basic[slot] = self._basic[slot], index
            free[index] = None
        self._pinned.update(weights)
        for row in free:
            self._rest(row)
        self._narrow(costs, multipliers)

    def _simplex(self, costs: _Costs) -> list[int]:
        """Pivot until no variable enters, and return the multipliers."""
        multipliers = self._multipliers(costs)
        while entering := self._entering(costs, multipliers):
            index, way, column = self._release(*entering)
            product = self._inverse.times(column.entries)
            direction = self._basic_direction(product, -way)
            direction[index] = way * column.unit * self._inverse.denominator
            blocking = self._step(direction, None)
            assert blocking is not None
            if blocking != index:
                slot = self._basic.index(blocking)
                self._inverse.pivot(slot, product)
                self._basic[slot] = index
                multipliers = self._multipliers(costs)
            self._rest(blocking)
        return multipliers

    def _newton_step(self, free: dict[int, None], weights: Vector) -> bool:
        """Move toward the least point of the face. False if a bound stops the move short."""
        inverse, point, basic = self._inverse, self._point, self._basic
        over = inverse.denominator
        slots = {slot for slot, index in enumerate(basic) if index in weights}
        links = {
            row: [(slot, entry) for slot, entry in inverse.columns[row].items() if slot in slots]
            for row in free
        }
        matrix: dict[int, Vector] = {}
        right: Vector = {}
        for row, own in links.items():
            for slot, entry in own:
                if slot not in matrix:
                    matrix[slot] = {slot: over * over * weights[basic[slot]]}
                    right[slot] = over * point[basic[slot]]
                right[slot] -= entry * point[row]
                line, scaled = matrix[slot], entry * weights[row]
                for other, second in own:
                    line[other] = line.get(other, 0) + scaled * second
        self._spend(sum(len(line) ** 2 for line in matrix.values()) // 4 + len(free))
        solution, bottom = solve_definite(matrix, right)

        moves = []
        for row, own in links.items():
            pull = sum([entry * solution[slot] for slot, entry in own])
            if move := -weights[row] * pull - bottom * point[row]:
                moves.append((row, move))
        direction = self._basic_direction(inverse.times(moves), 1)
        direction.update((row, move * over) for row, move in moves)
        blocking = self._step(direction, over * bottom)
        if blocking is None:
            return True
        if blocking in free:
            del free[blocking]
        else:
            slot = basic.index(blocking)
            basic[slot] = row = next(row for row, _ in moves if slot in inverse.columns[row])
            inverse.pivot(slot, inverse.times([(row, -1)]))
            del free[row]
        self._rest(blocking)
        return False

    def _basic_direction(self, product: Vector, sign: int) -> Vector:
        direction = {}
        for slot, entry in product.items():
            index = self._basic[slot]
            direction[index] = sign * entry * self._column(index, self._piece[index]).unit
        return direction

    def _step(self, direction: Vector, whole: int | None) -> int | None:
        """The ratio test. Move by `direction / whole`, or to the first bound and name its owner."""
        point, over = self._point, self._over
        top, bottom, blocking = 1, whole or 0, None
        for index, move in sorted(direction.items()):
            breaks, piece = self._breaks[index], self._piece[index]
            if index in self._pinned:
                room = 0
            elif move > 0:
                room = min(breaks[piece + 1], self._high[index]) * over - point[index]
            else:
                room, move = point[index] - max(breaks[piece], self._low[index]) * over, -move
            if room * bottom < top * move:
                top, bottom, blocking = room, move, index
        self._degenerate = 0 if top and direction else self._degenerate + 1
        if top and direction:
            common = gcd(top, bottom)
            top, bottom = top // common, bottom // common
            if bottom > 1:
                point, over = [each * bottom for each in point], over * bottom
            for index, move in direction.items():
                point[index] += top * move
            if (common := gcd(over, *point)) > 1:
                point, over = [each // common for each in point], over // common
            self._point, self._over = point, over
        return blocking

    def _multipliers(self, costs: _Costs) -> list[int]:
        by_slot = {}
        for slot, index in enumerate(self._basic):
            if index in costs and (cost := costs[index][piece := self._piece[index]]):
                by_slot[slot] = cost * self._column(index, piece).unit
        return self._inverse.multipliers(by_slot)

    def _entering(self, costs: _Costs, multipliers: list[int]) -> tuple[int, int] | None:
        """The variable and the exit with the steepest descent, or by Bland's rule the first."""
        self._spend(len(self._exits) + 2 * self._rows)
        over, best, steepest = self._inverse.denominator, None, 0
        bland = self._degenerate > _DEGENERATE_RUN
        for index, exits in sorted(self._exits.items()) if bland else self._exits.items():
            for way, piece, (entries, unit) in exits:
                reduced = costs[index][piece] * unit * over if index in costs else 0
                for row, entry in entries:
                    reduced -= multipliers[row] * entry
                if way * reduced < steepest * unit:
                    best, steepest = (index, way), way * reduced // unit
            if bland and best:
                break
        return best

    def _release(self, index: int, way: int) -> tuple[int, int, _Column]:
        _, self._piece[index], column = next(e for e in self._exits.pop(index) if e[0] == way)
        return index, way, column

    def _rest(self, index: int) -> None:
        """Make a variable nonbasic where it stands."""
        self._piece.pop(index, None)
        if exits := [(way, k, self._column(index, k)) for way, k in self._ways(index)]:
            self._exits[index] = exits
        else:
            self._exits.pop(index, None)

    def _ways(self, index: int) -> list[tuple[int, int]]:
        """The ways that a variable may go from where it stands, each with the piece there."""
        if index in self._pinned:
            return []
        floor, rest = divmod(self._point[index], self._over)
        ceiling, breaks, ways = floor + bool(rest), self._breaks[index], []
        if floor < self._high[index]:
            ways.append((1, bisect_right(breaks, floor) - 1))
        if ceiling > self._low[index]:
            ways.append((-1, bisect_left(breaks, ceiling) - 1))
        return ways

    def _narrow(self, costs: _Costs, multipliers: list[int]) -> None:
        """Confine each variable to the pieces around it whose reduced cost is 0."""
        over, low, high = self._inverse.denominator, self._low, self._high

        def confine(index: int, way: int, first: int) -> bool:
            """Move the bound on one side, and tell whether that leaves any room there."""
            breaks, piece, own = self._breaks[index], first, costs.get(index)
            while breaks[piece] < high[index] if way > 0 else breaks[piece + 1] > low[index]:
                entries, unit = self._column(index, piece)
                reduced = own[piece] * unit * over if own else 0
                for row, entry in entries:
                    reduced -= multipliers[row] * entry
                if reduced:
                    break
                piece += way
            if way > 0:
                high[index] = breaks[piece]
            else:
                low[index] = breaks[piece + 1]
            return piece != first

        self._spend(2 * len(self._exits) + self._rows)
        for index in self._piece:
            for way, piece in self._ways(index):
                confine(index, way, piece)
        narrowed = (
            (i, [e for e in own if confine(i, e[0], e[1])]) for i, own in self._exits.items()
        )
        self._exits = {index: exits for index, exits in narrowed if exits}

    def _column(self, index: int, piece: int) -> _Column:
        if not (found := self._columns.get((index, piece))):
            if index < self._rows:
                found = _Column(((index, -1),), 1)
            else:
                exact = self._variables[index - self._rows].column(piece)
                unit = lcm(*[entry.denominator for entry in exact.values()])
                entries = [
                    (r, e.numerator * (unit // e.denominator)) for r, e in exact.items() if e
                ]
                found = _Column(tuple(entries), unit)
            self._columns[index, piece] = found
        return found

    def _missed(self, rows: Iterable[int]) -> int:
        missed = 0
        for row in rows:
            (low, high), value = self._limits[row], self._point[row]
            missed += max(low * self._over - value, 0, value - high * self._over)
        return missed

    def _spend(self, work: int) -> None:
        self.work -= work
        if self.work < 0:
            raise WorkLimitError
