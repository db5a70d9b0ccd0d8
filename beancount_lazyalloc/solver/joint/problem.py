"""The orders that may be placed around an exact plan, and the drift D that they are judged by.

    D = sum((total - goal)**2 / size) + sum(2 * m * L + L**2 * n / T)

The first sum is over the classes, and the second over the purses: the pots of money that may not
be overspent. `L` is what a purse leaves uninvested, fees included, and `m` is how far above the
targets its trades end in the exact plan. docs/method.md gives the reasons.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

from ..broker_terms import Run, Terms, purchase_runs, sale_runs
from ..household import Household, PositionLimits
from ..rounding import apportion
from ..water_filling import Exact

# How much more idle money weighs in a purse that can spend all of it, so that it does.
_STIFF = 100_000


class Variable(NamedTuple):
    """An order that may be placed: any count of steps in its run, or none if it is optional."""

    position: int
    purse: int
    parts: tuple[tuple[int, Exact], ...]
    run: Run
    optional: bool = True


class Purse(NamedTuple):
    """Money that may not be overspent. What it leaves idle adds `(L + shift)**2 / size` to D."""

    budget: int
    shift: Exact
    size: Exact


class JointProblem(NamedTuple):
    """The purses, each class's distance from its goal and its size, and the most orders."""

    purses: Sequence[Purse]
    gaps: Sequence[Exact]
    sizes: Sequence[Exact]
    cap: int | None

    def sums(self, trades: Sequence[tuple[Variable, Exact]]) -> tuple[list[Exact], list[Exact]]:
        """Each class's distance from its goal, and each purse's idle money plus its shift."""
        gaps, idle = list(self.gaps), [purse.budget + purse.shift for purse in self.purses]
        for variable, amount in trades:
            if amount:
                idle[variable.purse] -= amount
                for key, part in variable.parts:
                    gaps[key] += part * amount
        return gaps, idle

    def after(self, trades: Sequence[tuple[Variable, int]]) -> "JointProblem":
        """What is left for the other purses once these trades are settled."""
        cap = None if self.cap is None else self.cap - len(trades)
        settled = {variable.purse for variable, _ in trades}
        purses = [Purse(0, 0, 1) if k in settled else purse for k, purse in enumerate(self.purses)]
        return JointProblem(purses, self.sums(trades)[0], self.sizes, cap)

    def drift(self, trades: Sequence[tuple[Variable, Exact]]) -> Fraction:
        """D, plus a constant."""
        gaps, idle = self.sums(trades)
        sizes = [*self.sizes, *(purse.size for purse in self.purses)]
        terms = zip([*gaps, *idle], sizes, strict=True)
        return sum((Fraction(gap * gap, size) for gap, size in terms), Fraction(0))


def purses_of(
    household: Household, members: Sequence[int], exact: Sequence[Exact]
) -> list[tuple[int, list[int]]]:
    """The money of each purse in whole minor units, and its positions.

    A budget that only buys or only sells is one purse, however many cash accounts share it.
    Otherwise each account keeps to its net in the exact plan.
    """
    budgets: dict[int, dict[int, list[int]]] = defaultdict(lambda: defaultdict(list))
    for index in members:
        position = household.positions[index]
        budgets[household.budget_of(position)][position.account].append(index)
    purses: list[tuple[int, list[int]]] = []
    for budget, accounts in budgets.items():
        groups = list(accounts.values())
        if not (household.rebalance or any(household.accounts[key].own for key in accounts)):
            groups = [sorted(index for group in groups for index in group)]
        nets = [sum(exact[index] for index in group) for group in groups]
        purses += zip(apportion(nets, household.budgets[budget]), groups, strict=True)
    return purses


class Statement:
    """States the problem for some positions. With `follow`, the exact totals are the goals."""

    def __init__(
        self, household: Household, members: Sequence[int], exact: Sequence[Exact], *, follow: bool
    ) -> None:
        self._household, self._exact = household, exact
        self._purses = purses_of(household, members, exact)
        after, totals = household.after(), household.totals(exact)
        whole = after if after >= 1 else Fraction(sum(map(abs, household.budgets)) + 1)
        self._average = whole / sum(1 for each in household.classes if each.target)
        self._sizes = [whole * size for size in household.sizes()]
        goals = totals if follow else [after * each.target for each in household.classes]
        self._heights = [(t - g) / s for t, g, s in zip(totals, goals, self._sizes, strict=True)]
        self._gaps = [
            each.value - goal for each, goal in zip(household.classes, goals, strict=True)
        ]

    def problem(self, cap: int | None, *, wide: bool) -> tuple[JointProblem, list[Variable]]:
        """The problem and its variables. `wide` lifts the limits on sales, as a last resort."""
        household = self._household
        rows: dict[int, int] = {}
        gaps: list[Exact] = []
        sizes: list[Exact] = []
        purses: list[Purse] = []
        variables = []
        for budget, members in self._purses:
            traded = [household.positions[i].terms(x) for i in members if (x := self._exact[i])]
            if not traded:
                continue
            free = cap is None and all(terms.free and not terms.minimum for terms in traded)
            height = self._height(members)
            size = self._average / _STIFF if free else self._average
            for index, run, optional in self._orders(budget, members, cap, height, wide=wide):
                position = household.positions[index]
                if free and not (run.terms.free and not run.terms.minimum):
                    continue
                if household.unwanted(position):
                    # Its drift is no reason to sell more or less of it than the exact plan does.
                    parts: tuple[tuple[int, Exact], ...] = ((len(gaps), 1),)
                    gaps.append(height * self._average - self._exact[index])
                    sizes.append(self._average)
                else:
                    for key, _ in position.parts:
                        if rows.setdefault(key, len(gaps)) == len(gaps):
                            gaps.append(self._gaps[key])
                            sizes.append(self._sizes[key])
                    parts = tuple((rows[key], part) for key, part in position.parts)
                variables.append(Variable(index, len(purses), parts, run, optional))
            purses.append(Purse(budget, height * size, size))
        return JointProblem(purses, gaps, sizes, cap), variables

    def _height_of(self, position: PositionLimits) -> Exact:
        return sum(part * self._heights[key] for key, part in position.parts)

    def _height(self, members: list[int]) -> Exact:
        """`m`: the slope of the drift at which a purse's trades end in the exact plan, halved."""
        household, exact, height = self._household, self._exact, self._height_of
        wanted = [(household.positions[i], exact[i]) for i in members]
        wanted = [(p, x) for p, x in wanted if not household.unwanted(p)]
        if bought := [height(p) for p, x in wanted if x > 0]:
            sells = any(household.may_sell(household.positions[i]) for i in members)
            return max(bought) if sells else max(*bought, 0)
        left = [height(p) for p, x in wanted if p.sell and x > -p.sell.held]
        return max(left) if left else min((height(p) for p, x in wanted if x), default=0)

    def _orders(
        self, budget: int, members: list[int], cap: int | None, height: Exact, *, wide: bool
    ) -> Iterator[tuple[int, Run, bool]]:
        """A purse's orders, each with whether it is optional.

        It buys what the exact plan buys, or what ends under `height` there.
        """
        household, exact = self._household, self._exact
        positions = household.positions
        groups = defaultdict(list)
        for index in members:
            groups[positions[index].parts].append(index)
        buys = any(exact[index] > 0 for index in members)
        dearest = max(_least_cash(positions[i].terms(exact[i])) for i in members if exact[i])
        cash, buyers = budget, []
        for group in groups.values():
            sales = list(self._sales(group, buys=buys, wide=wide))
            for index, run, optional in sales:
                if buys and cap is None and not wide:
                    # Whole shares may round a sale up, but are no reason to sell much more.
                    most = run.steps_under(exact[index] - 2 * dearest) + 1
                    run = run._replace(last=run.clamp(most))
                    if -exact[index] == run.terms.held > 2 * dearest:
                        run, optional = run._replace(first=run.last), False
                cash += run.size(run.last)
                yield index, run, optional or cap is not None
            if (
                buys
                and not sales
                and (own := [i for i in group if household.may_buy(positions[i])])
            ):
                index = min(own, key=lambda i: (exact[i] <= 0, positions[i].buy_rank))
                if exact[index] or cap or self._height_of(positions[index]) < height:
                    buyers.append(index)
        for index in buyers:
            for run in purchase_runs(positions[index].terms(1), cash):
                yield index, run, True

    def _sales(
        self, group: list[int], *, buys: bool, wide: bool
    ) -> Iterator[tuple[int, Run, bool]]:
        """The sales of one class in one purse. Only the member that is drawn on last may vary."""
        household, exact = self._household, self._exact
        positions = household.positions
        if any(exact[index] > 0 for index in group):
            return
        runs = {
            index: run
            for index in group
            if household.may_sell(positions[index]) and (exact[index] or not buys)
            for run in sale_runs([positions[index].terms(-1)])
        }
        # The rank of what each member would sell next, unless it is sold out.
        ranks = {
            index: [tranche.rank for _, tranche in positions[index].sold(exact[index] - 1)][-1]
            for index, run in runs.items()
            if exact[index] > -run.terms.held
        }
        last = min(ranks, key=ranks.__getitem__, default=None)
        for index, run in runs.items():
            if wide or index == last:
                yield index, run, True
            elif index not in ranks:
                emptied = household.unwanted(positions[index]) or (
                    last is not None and exact[last] < 0
                )
                yield index, run._replace(first=run.last) if emptied else run, not emptied
            elif exact[index]:
                under = run.steps_under(exact[index])
                near = run._replace(first=run.clamp(under), last=run.clamp(under + 1))
                yield index, near, under < run.first


def rounded(
    household: Household, members: Sequence[int], exact: Sequence[Exact]
) -> dict[int, int] | None:
    """The exact plan in whole minor units, if the brokers take it as it is."""
    amounts = {}
    for budget, group in purses_of(household, members, exact):
        traded = [index for index in group if exact[index]]
        parts = [exact[index] for index in traded]
        for index, amount in zip(traded, apportion(parts, budget), strict=True):
            terms = household.positions[index].terms(exact[index])
            if not terms.free or 0 < abs(amount) < terms.minimum:
                return None
            amounts[index] = amount
    return amounts


def _least_cash(terms: Terms) -> int:
    return terms.smallest + terms.fee(terms.smallest)
