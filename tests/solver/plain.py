"""Slow and obvious solvers that share no code with the real ones."""

from fractions import Fraction
from itertools import product
from math import floor


def plain_allocate(values, targets, contribution):
    """The lazy method as it is told: level the lowest with the next, until the money runs out."""
    values, left = [Fraction(v) for v in values], Fraction(contribution)
    total = sum(Fraction(t) for t in targets)
    shares = [Fraction(t) / total for t in targets]
    amounts = [Fraction(0)] * len(values)
    sign = 1 if left >= 0 else -1

    def pour(members, weights, money):
        order = sorted(members, key=lambda i: sign * values[i] / weights[i])
        worth, weight, taken = money, Fraction(0), []
        for i in order:
            if taken and sign * worth / weight <= sign * values[i] / weights[i]:
                break
            worth, weight = worth + values[i], weight + weights[i]
            taken.append(i)
        for i in taken:
            amounts[i] = worth / weight * weights[i] - values[i]

    if left < 0:
        unwanted = [i for i, share in enumerate(shares) if not share and values[i] > 0]
        drawn = max(left, -sum(values[i] for i in unwanted))
        pour(unwanted, dict.fromkeys(unwanted, 1), drawn)
        left -= drawn
    if left:
        pour([i for i, share in enumerate(shares) if share], shares, left)
    return amounts


def half_up(number):
    return floor(number + Fraction(1, 2))


def fee_of(terms, size):
    return terms.flat + half_up(terms.rate * size) if size else 0


def sizes_of(terms, most):
    """Every order up to `most`, and for a sale the whole position."""
    step = terms.step or 1
    sizes = {half_up(k * step) for k in range(1, int(most / step) + 2)} | {terms.held}
    return sorted(size for size in sizes if max(terms.minimum, 1) <= size <= most)


class BruteForce:
    """The drift D of docs/method.md, and its least value over every placeable plan."""

    def __init__(self, pools, total, cap, exact_level):
        self.pools, self.total, self.cap = pools, total, cap
        self.after = sum(pool.value for pool in pools) + total
        self.buys = any(pool.buy for pool in pools)
        sells = any(pool.sell for pool in pools)
        self.level = exact_level if sells else max(exact_level, self.after)

    def drift(self, amounts):
        wanted = [(p, x) for p, x in zip(self.pools, amounts, strict=True) if p.target]
        goals = sum(
            (p.value + x - self.level * p.target) ** 2 / (self.level * p.target) for p, x in wanted
        )
        return goals + (self.total - sum(amounts)) ** 2 * len(wanted) / self.after

    def options(self, pool):
        """(amount, fee, orders) for all that one pool can do."""
        yield 0, 0, 0
        if pool.buy and pool.value < self.level * pool.target:
            cash = self.total + sum(terms.held for p in self.pools for terms in p.sell)
            for size in sizes_of(pool.buy, cash):
                yield size, fee_of(pool.buy, size), 1
        elif pool.value >= min(self.level, self.after) * pool.target or not self.buys:
            sold = fees = orders = 0
            for terms in pool.sell:
                if sizes := sizes_of(terms, terms.held):
                    orders += 1
                    for size in sizes:
                        yield -sold - size, fees + fee_of(terms, size), orders
                    sold, fees = sold + terms.held, fees + fee_of(terms, terms.held)

    def least(self):
        plans = [
            [amount for amount, _, _ in plan]
            for plan in product(*(list(self.options(pool)) for pool in self.pools))
            if sum(amount + fee for amount, fee, _ in plan) <= self.total
            and (self.cap is None or sum(orders for _, _, orders in plan) <= self.cap)
        ]
        if not plans:
            return None
        # Floats only shortlist; fractions decide.
        goals = [(float(p.value - self.level * p.target), float(p.target)) for p in self.pools]
        idle = float(len(self.pools) * self.level / self.after)

        def roughly(amounts):
            parts = zip(goals, amounts, strict=True)
            return (
                sum((g + x) ** 2 / t for (g, t), x in parts)
                + idle * (self.total - sum(amounts)) ** 2
            )

        return min(map(self.drift, sorted(plans, key=roughly)[:20]))
