"""A household's plan as general solvers take it. They are the independent check of ours."""

from collections.abc import Sequence
from typing import Any

import cvxpy
import numpy
import pyscipopt

from beancount_lazyalloc.solver.household import Household
from tests.solver.households import net_range, range_of
from tests.solver.stated import Drift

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


def by_scip(drift: Drift) -> list[int] | None:
    """The whole shares with the least D that SCIP finds in its time, within the manual's limits.

    Each cash account has its own amount, and there are no fees. Money is in whole units here.
    """
    household, model = drift.made, pyscipopt.Model()
    model.hideOutput()
    model.setParam("limits/time", SCIP_SECONDS)
    steps, amounts, costs = {}, {}, []
    for members, money, height in drift.idle:
        positions = {index: household.positions[index] for index in members}
        held = {i: p.sell.held for i, p in positions.items() if drift.limits.may(p, -1)}
        most = (max(money, 0) + sum(held.values())) / 100
        idle = model.addVar(ub=most)
        for index, position in positions.items():
            price = int(position.buy.step)
            low, high = -held.get(index, 0) // price, int(most * 100) // price
            high *= drift.limits.may(position, 1)
            steps[index] = model.addVar(vtype="I", lb=low, ub=high)
            amounts[index] = steps[index] * (price / 100)
            buys, sells = model.addVar(vtype="B"), model.addVar(vtype="B")
            model.addCons(steps[index] <= high * buys)
            model.addCons(steps[index] >= low * sells)
            # No sale could be a share smaller.
            model.addCons(idle <= (price - 1) / 100 + most * (1 - sells))
            costs.append(float(drift.priority) * (index in drift.overweight) * amounts[index])
            if index in drift.turns:
                slope, purchase, sale = map(float, drift.turns[index])
                distance, exact = model.addVar(), float(drift.exact[index]) / 100
                model.addCons(distance >= amounts[index] - exact)
                model.addCons(distance >= exact - amounts[index])
                costs.append(slope * distance + purchase / 100 * buys + sale / 100 * sells)
        model.addCons(idle == money / 100 - pyscipopt.quicksum(amounts[index] for index in members))
        costs += [
            2 * float(height) * idle,
            _square(model, idle / (float(drift.average) / 100) ** 0.5),
        ]
    for key, each in enumerate(household.classes):
        target = float(drift.sizes[key]) / 100
        parts = ((x, dict(household.positions[i].parts).get(key)) for i, x in amounts.items())
        bought = pyscipopt.quicksum(float(part) * x for x, part in parts if part)
        costs.append(_square(model, (float(each.value) / 100 - target + bought) / target**0.5))
    model.setObjective(pyscipopt.quicksum(costs))
    model.optimize()
    if not model.getNSols():
        return None
    return [
        round(model.getVal(steps[index])) * int(position.buy.step) if index in steps else 0
        for index, position in enumerate(household.positions)
    ]


def _square(model: Any, term: Any) -> Any:
    """A variable that is at least the square of a linear term."""
    root, square = model.addVar(lb=None), model.addVar()
    model.addCons(root == term)
    model.addCons(root * root <= square)
    return square
