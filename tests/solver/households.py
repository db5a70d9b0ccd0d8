"""Seeded households, and checks of their plans that share no code with the solver."""

from fractions import Fraction
from itertools import product

from beancount_lazyalloc.solver.broker_terms import Terms
from beancount_lazyalloc.solver.household import (
    AssetClass,
    CashLimit,
    Household,
    PositionLimits,
    Tranche,
)

REQUESTS = ["contribute", "withdraw", "rebalance", "into", "transfer", "top-up", "use-cash"]


def household(rng, funds, classes, accounts, request, splits=0.0, worth=2_000_000, terms=None):
    """Each fund is worth up to `worth`. `terms` gives a fund's terms, and the last account is a
    shelter in every other household."""
    weights = [rng.randint(1, 10) for _ in range(classes)]
    values, holdings, positions = [Fraction(0)] * classes, [0] * classes, []
    pairs = [(k % classes, k % accounts) for k in range(max(classes, accounts))]
    others = [pair for pair in product(range(classes), range(accounts)) if pair not in pairs]
    pairs += rng.sample(others, min(funds - len(pairs), len(others)))
    pairs += rng.choices(pairs, k=funds - len(pairs))
    for main, account in sorted(pairs, key=lambda pair: pair[::-1]):
        parts = ((main, 1),)
        if rng.random() < splits:
            share = Fraction(rng.randint(10, 19) * 5, 100)
            other = rng.choice([key for key in range(classes) if key != main])
            parts = tuple(sorted([(main, share), (other, 1 - share)]))
        own = terms(rng) if terms else Terms()
        held = rng.randint(worth // 10, worth)
        held = int(max(held // own.step, 1) * own.step) if own.step else held
        for key, part in parts:
            values[key] += part * held
            holdings[key] += 1
        positions.append(PositionLimits(parts, account, own, own._replace(held=held)))
    targets = [Fraction(weight, sum(weights)) for weight in weights]
    widths = [min(Fraction(5, 100), target / 4) for target in targets]
    kinds = zip(values, targets, widths, holdings, strict=True)
    made = [AssetClass(v, t, (t - w, t + w), n) for v, t, w, n in kinds]

    shelter = accounts > 1 and rng.random() < 0.5
    held = [sum(p.sell.held for p in positions if p.account == key) for key in range(accounts)]
    cash = [CashLimit(0)] * accounts
    amount = rng.randint(1, sum(held[: accounts - shelter]) // 4)
    budgets = {"contribute": [amount], "withdraw": [-amount], "top-up": [amount]}.get(request, [0])
    if request == "into":
        budgets = [rng.randint(-own // 4, own // 2) for own in held]
        cash = [CashLimit(key) for key in range(accounts)]
    elif request == "use-cash":
        cash = [CashLimit(0, rng.randint(0, own // 4)) for own in held]
        budgets = [sum(each.own for each in cash[: accounts - shelter]) + rng.choice([0, amount])]
    if shelter and request != "into":
        budgets.append(cash[-1].own)
        cash[-1] = cash[-1]._replace(budget=1)
    cash[-1] = cash[-1]._replace(sheltered=shelter)
    rebalance = request in ("rebalance", "transfer", "top-up")
    return Household(made, positions, cash, budgets, rebalance, request == "transfer")


def with_lots(rng, made, lots, order, losses=True):
    """Part each position into lots, whose gain for the money is `rising` or in `any` order."""
    positions = []
    for position in made.positions:
        held = position.sell.held
        cuts = sorted(rng.sample(range(1, held), min(lots, held) - 1))
        gains = [Fraction(rng.randint(-200 * losses, 700), 1000) for _ in range(len(cuts) + 1)]
        gains = sorted(gains) if order == "rising" else gains
        taxed = not made.accounts[position.account].sheltered
        spans = zip([0, *cuts], [*cuts, held], gains, strict=True)
        tranches = tuple(Tranche(high - low, gain * taxed, 0) for low, high, gain in spans)
        positions.append(position._replace(tranches=tranches))
    return made._replace(positions=positions)


def totals_of(made, amounts):
    totals = [each.value for each in made.classes]
    for position, amount in zip(made.positions, amounts, strict=True):
        for key, part in position.parts:
            totals[key] += part * amount
    return totals


def heights_of(made, amounts):
    """Half the slope of the drift in each position's amount."""
    after = sum(each.value for each in made.classes) + sum(made.budgets)
    totals = totals_of(made, amounts)
    own = [
        total / (after * each.target) - 1 for each, total in zip(made.classes, totals, strict=True)
    ]
    return [sum(part * own[key] for key, part in position.parts) for position in made.positions]


def drift_of(made, amounts):
    after = sum(each.value for each in made.classes) + sum(made.budgets)
    pairs = zip(made.classes, totals_of(made, amounts), strict=True)
    return sum((total - after * each.target) ** 2 / (after * each.target) for each, total in pairs)


def nets_of(made, amounts):
    nets = [0] * len(made.accounts)
    for position, amount in zip(made.positions, amounts, strict=True):
        nets[position.account] += amount
    return nets


def range_of(made, position):
    amount = made.budgets[made.accounts[position.account].budget]
    low = -position.sell.held if position.sell and (made.rebalance or amount < 0) else 0
    return low, float("inf") if position.buy and (made.rebalance or amount > 0) else 0


def net_range(made, key):
    account = made.accounts[key]
    if made.transfer and not account.sheltered:
        return float("-inf"), float("inf")
    owned = sum(other.own for other in made.accounts if other.budget == account.budget)
    extra = made.budgets[account.budget] - owned
    return account.own if extra >= 0 else float("-inf"), account.own if extra <= 0 else float("inf")


def assert_within_limits(made, amounts):
    nets = nets_of(made, amounts)
    for budget, amount in enumerate(made.budgets):
        assert (
            sum(n for n, a in zip(nets, made.accounts, strict=True) if a.budget == budget) == amount
        )
    for key, net in enumerate(nets):
        assert net_range(made, key)[0] <= net <= net_range(made, key)[1]
    for position, amount in zip(made.positions, amounts, strict=True):
        assert range_of(made, position)[0] <= amount <= range_of(made, position)[1]


def assert_optimal(made, amounts):
    """No cent can go from one position to another, within the limits, and lower the drift.

    The limits are nested sums, so such exchanges span every feasible direction."""
    assert_within_limits(made, amounts)
    heights, nets = heights_of(made, amounts), nets_of(made, amounts)
    rows = list(zip(made.positions, amounts, heights, strict=True))
    givers = [(p.account, h) for p, x, h in rows if x > range_of(made, p)[0]]
    takers = [(p.account, h) for p, x, h in rows if x < range_of(made, p)[1]]
    for (giver, high), (taker, low) in product(givers, takers):
        linked = giver == taker or (
            made.accounts[giver].budget == made.accounts[taker].budget
            and nets[giver] > net_range(made, giver)[0]
            and nets[taker] < net_range(made, taker)[1]
        )
        assert not linked or low >= high
