"""A household's plan as general solvers take it. They are the independent check of ours."""

from collections.abc import Sequence
from typing import Any

import cvxpy
import numpy
import pyscipopt

from beancount_lazyalloc.solver.household import Household
from tests.solver.households import Placeable, net_range, range_of

SCIP_SECONDS = 8


def by_cvxpy(household: Household) -> list[float]:
    """Each class's total in the exact plan, by cvxpy and Clarabel. No tie is broken."""
    positions, unit = household.positions, float(household.after()) / 100
    targets = numpy.array([float(each.target) * 100 for each in household.classes])
    parts = numpy.zeros((len(targets), len(positions)))
    for index, position in enumerate(positions):
        for key, part in position.parts:
            parts[key, index] = part
    amounts = cvxpy.Variable(len(positions))
    totals = numpy.array([float(each.value) / unit for each in household.classes]) + parts @ amounts

    paid = [
        [position.account == key for position in positions]
        for key in range(len(household.accounts))
    ]
    shared = [
        [household.budget_of(p) == key for p in positions] for key in range(len(household.budgets))
    ]
    limits = [
        numpy.array(shared, float) @ amounts == numpy.array(household.budgets) / unit,
        *_between(amounts, [range_of(household, p) for p in positions], unit),
        *_between(
            numpy.array(paid, float) @ amounts,
            [net_range(household, k) for k in range(len(paid))],
            unit,
        ),
    ]
    if household.max_gain is not None:
        lots = [(index, lot) for index, p in enumerate(positions) for lot in p.tranches]
        sold = cvxpy.Variable(len(lots), nonneg=True)
        owner = numpy.zeros((len(positions), len(lots)))
        owner[[index for index, _ in lots], range(len(lots))] = 1
        limits += [
            sold <= numpy.array([lot.size for _, lot in lots]) / unit,
            amounts + owner @ sold >= 0 if household.rebalance else amounts + owner @ sold == 0,
            numpy.array([float(lot.gain) for _, lot in lots]) @ sold
            <= float(household.max_gain) / unit,
        ]
    if household.to_band:
        bands = [each.band or (0, 1) for each in household.classes]
        limits += _between(totals, [(float(low), float(high)) for low, high in bands], 0.01)
        selling = cvxpy.sum(cvxpy.neg(amounts))
        least = cvxpy.Problem(cvxpy.Minimize(selling), limits).solve(cvxpy.CLARABEL)
        if not numpy.isfinite(least):
            return []
        limits.append(selling <= least + 1e-7)
    drift = cvxpy.sum_squares(cvxpy.multiply(totals - targets, targets**-0.5))
    cvxpy.Problem(cvxpy.Minimize(drift), limits).solve(cvxpy.CLARABEL)
    return [] if totals.value is None else [total * unit for total in totals.value]


def _between(values: Any, ranges: Sequence[tuple[float, float]], unit: float) -> list[Any]:
    lows, highs = (
        numpy.clip(numpy.array(side, float) / unit, -200, 200) for side in zip(*ranges, strict=True)
    )
    return [values >= lows, values <= highs]


def by_scip(rules: Placeable) -> list[int] | None:
    """The whole shares with the least D that SCIP finds in its time, under the same rules."""
    household, model = rules.made, pyscipopt.Model()
    model.hideOutput()
    model.setParam("limits/time", SCIP_SECONDS)
    steps, amounts = {}, {}
    for index, end in rules.ranges.items():
        price = int(household.positions[index].buy.step)
        steps[index] = model.addVar(
            vtype="I",
            lb=min(-(-end // price), 0),
            ub=end // price if index in rules.sold_out else max(end // price, 0),
        )
        amounts[index] = steps[index] * (price / 100)
    after, squares, linear = float(rules.after) / 100, [], 0
    for key, each in enumerate(household.classes):
        target = after * float(each.target)
        own = (
            float(part) * x
            for i, x in amounts.items()
            for k, part in household.positions[i].parts
            if k == key
        )
        gap = model.addVar(lb=None)
        model.addCons(
            gap == (float(each.value) / 100 - target + pyscipopt.quicksum(own)) / target**0.5
        )
        squares.append(gap * gap)
    for own, money, slope in zip(rules.purses, rules.money, rules.slopes, strict=True):
        idle = model.addVar(lb=0)
        model.addCons(idle == money / 100 - pyscipopt.quicksum(amounts[index] for index in own))
        squares.append(idle * idle * (len(household.classes) / after))
        linear += 2 * float(slope) * idle
    bounds = [model.addVar() for _ in squares]
    for square, bound in zip(squares, bounds, strict=True):
        model.addCons(square <= bound)
    model.setObjective(pyscipopt.quicksum(bounds) + linear)
    model.optimize()
    if not model.getNSols():
        return None
    return [
        round(model.getVal(steps[index])) * int(position.buy.step) if index in steps else 0
        for index, position in enumerate(household.positions)
    ]
