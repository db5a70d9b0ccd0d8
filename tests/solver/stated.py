"""The problem as docs/method.md states it, and every plan that it allows.

Of the solver, this takes only the exact plan, from which the manual has D's weights.
"""

from collections import defaultdict
from fractions import Fraction
from itertools import combinations, product
from math import floor

from beancount_lazyalloc.solver.exact_plan import exact_plan

from .households import totals_of


def half_up(number):
    return floor(number + Fraction(1, 2))


def fee_of(position, amount):
    terms = position.buy if amount > 0 else position.sell
    return terms.flat + (terms.rate and half_up(terms.rate * abs(amount))) if amount else 0


def gain_of(made, amounts):
    gain = 0
    for position, amount in zip(made.positions, amounts, strict=True):
        left = max(-amount, 0)
        for size, share, _ in position.tranches:
            gain, left = gain + min(size, left) * share, max(left - size, 0)
    return gain


class Limits:
    """The six limits. A *group* is the cash accounts that share an amount, with that amount."""

    def __init__(self, made):
        self.made, self.groups = made, []
        for number, amount in enumerate(made.budgets):
            own = [key for key, each in enumerate(made.accounts) if each.budget == number]
            rest = amount - sum(made.accounts[key].own for key in own)
            moves = made.transfer and not any(made.accounts[key].sheltered for key in own)
            if rest or moves:
                self.groups.append((own, amount, rest, moves))
            else:
                self.groups += [([key], made.accounts[key].own, 0, False) for key in own]
        self.group_of = {key: group for group in self.groups for key in group[0]}

    def is_wanted(self, position):
        return any(self.made.classes[key].target for key, _ in position.parts)

    def may(self, position, sign):
        terms = position.buy if sign > 0 else position.sell
        if not terms or (sign > 0 and not self.is_wanted(position)):
            return False
        return self.made.rebalance or self.group_of[position.account][1] * sign > 0

    def is_order(self, position, amount):
        """Limits 1 and 2."""
        if not self.may(position, 1 if amount > 0 else -1):
            return False
        terms, size = position.buy if amount > 0 else position.sell, abs(amount)
        sells_out, fee = amount == -terms.held, fee_of(position, amount)
        in_steps = not terms.step or half_up(half_up(size / terms.step) * terms.step) == size
        if (amount < 0 and size > terms.held) or not (in_steps or sells_out):
            return False
        if size < terms.minimum or size <= fee or (0 < amount < 10 * fee and not terms.minimum):
            return False
        has_terms = terms.step or terms.minimum or terms.flat or terms.rate
        is_small_amount = 0 < abs(self.group_of[position.account][2]) < 100
        return size >= 100 or sells_out or is_small_amount or not has_terms

    def affordable(self, amounts):
        """Limit 3."""
        beyond = [-account.own for account in self.made.accounts]
        for position, amount in zip(self.made.positions, amounts, strict=True):
            beyond[position.account] += amount + fee_of(position, amount)
        return all(
            sum(beyond[key] for key in own) <= rest
            and (moves or sum(max(beyond[key], 0) for key in own) <= max(rest, 0))
            for own, _, rest, moves in self.groups
        )

    def one_step_up(self, position, amount):
        terms = position.buy if amount > 0 else position.sell
        step = terms.step or 1
        if amount > 0:
            return half_up((half_up(amount / step) + 1) * step)
        sizes = (half_up((floor(-amount / step) + more) * step) for more in (1, 0, -1))
        smaller = -next(size for size in sizes if size < -amount)
        return smaller if smaller < 0 and self.is_order(position, smaller) else 0

    def broken(self, amounts):
        """The number of a limit that some amounts break, if any."""
        made = self.made
        orders = [(k, made.positions[k], amount) for k, amount in enumerate(amounts) if amount]
        if not self.affordable(amounts):
            return 3
        if not all(self.is_order(position, amount) for _, position, amount in orders):
            return 1
        for index, position, amount in orders:
            if self.is_wanted(position) if amount < 0 else (position.buy.step or 1) < 100:
                more = [*amounts[:index], self.one_step_up(position, amount), *amounts[index + 1 :]]
                if self.affordable(more):
                    return 4 if amount < 0 else 5
        if len(orders) > (made.max_orders or len(orders)):
            return 6
        return (
            6
            if made.max_gain is not None and half_up(gain_of(made, amounts)) > made.max_gain
            else None
        )

    def most_left(self, *, all_bands):
        """What a plan for the bands may leave over."""
        dearest, leaving = defaultdict(int), 0
        for position in self.made.positions:
            step, held = position.buy.step or 1, position.sell.held if position.sell else 0
            sizes = [half_up(count * step) for count in range(1, 400)]
            for side in (sizes, [-size for size in (*sizes, held) if size]):
                first = next((x for x in side if self.is_order(position, x)), 0)
                cash = first + fee_of(position, first) if first > 0 else -first
                dearest[position.account] = max(dearest[position.account], cash)
            leaving += held * (self.may(position, -1) and not self.is_wanted(position))
        after = sum(each.value for each in self.made.classes) + sum(self.made.budgets)
        return max(min(2 * sum(dearest.values()) + leaving * all_bands, after - 1), 0)

    def plans(self):
        """Every plan that keeps the limits."""
        made, choices = self.made, []
        for position in made.positions:
            own, money, *_ = self.group_of[position.account]
            others = (p for p in made.positions if p is not position and p.account in own)
            money += sum(p.sell.held for p in others if self.may(p, -1))
            held, step = (
                position.sell.held if position.sell else 0,
                (position.buy or position.sell).step or 1,
            )
            sizes = {held, *(half_up(k * step) for k in range(1, int(max(money, held) / step) + 2))}
            amounts = [*(-size for size in sizes), *(size for size in sizes if size <= money)]
            choices.append([0, *(x for x in sorted(amounts) if x and self.is_order(position, x))])
        total = sum(made.budgets)
        return [p for p in product(*choices) if sum(p) <= total and not self.broken(p)]


def assert_keeps_limits(made, amounts):
    assert Limits(made).broken(amounts) is None


def inside_bands(made, amounts):
    """The classes that end inside their bands."""
    totals = totals_of(made, amounts)
    rows = enumerate(zip(made.classes, totals, strict=True))
    return {
        k for k, (c, total) in rows if c.band[0] * sum(totals) <= total <= c.band[1] * sum(totals)
    }


def invested_drift(made, amounts):
    """The drift of what is invested, whatever is left idle."""
    totals, average = (
        totals_of(made, amounts),
        Fraction(1, sum(bool(c.target) for c in made.classes)),
    )
    pairs = zip(made.classes, totals, strict=True)
    return sum((total - sum(totals) * c.target) ** 2 / (c.target or average) for c, total in pairs)


class Drift:
    """D, as terms that a general solver can be given too.

    Attributes:
        idle: For each group, its positions, its amount and `m`.
        idle_own: For a cash account with a height of its own, its positions, its balance, and by
            how much that height is over `m`.
        overweight: The positions that a contribution pays `P` to buy.
        turns: For a position that shares a class, the cost of each unit from the exact plan, of a
            purchase and of a sale.
    """

    def __init__(self, made):
        self.made, self.limits = made, Limits(made)
        self.exact = exact_plan(made._replace(max_gain=None)).amounts
        self.after = sum(each.value for each in made.classes) + sum(made.budgets)
        whole = max(self.after, Fraction(sum(map(abs, made.budgets)), 1000), 1)
        self.average = whole / sum(bool(each.target) for each in made.classes)
        self.sizes = [whole * each.target or self.average for each in made.classes]
        self.exact_totals = totals_of(made, self.exact)
        rows = zip(made.classes, self.exact_totals, self.sizes, strict=True)
        self.heights = [(total - self.after * each.target) / size for each, total, size in rows]
        self.traders = {
            index: p
            for index, p in enumerate(made.positions)
            if self.limits.may(p, 1) or self.limits.may(p, -1)
        }
        heights = [self.heights[key] for p in self.traders.values() for key, _ in p.parts] or [0]
        self.priority = max(2 * (max(heights) - min(heights)), 1)
        self.dearest = max((p.sell.step or 0 for p in made.positions if p.sell), default=0)
        self.idle, self.idle_own = [], []
        for group in self.limits.groups:
            self._add_group(*group)
        self.turns = {index: self._turn(index) for index in self.traders if self._rivals(index)}
        steps = [p.buy.step or 0 for p in self.traders.values()]
        if self.turns and max(steps) < 100:
            self.turns = {i: self.turns.get(i) or (self._turn(i)[0], 0, 0) for i in self.traders}
        self.overweight = [] if made.rebalance else list(self._overweight())

    def __call__(self, amounts, inside=(), *, near_bands=False):
        made, totals = self.made, totals_of(self.made, amounts)
        rows = zip(made.classes, totals, self.sizes, strict=True)
        drift = sum((total - self.after * each.target) ** 2 / size for each, total, size in rows)
        for members, amount, height in self.idle:
            idle = amount - sum(amounts[index] for index in members)
            drift += 2 * height * idle + idle**2 / self.average
        for members, balance, more in self.idle_own:
            drift += 2 * more * max(balance - sum(amounts[index] for index in members), 0)
        drift += self.priority * sum(amounts[index] for index in self.overweight)
        for index, (slope, purchase, sale) in self.turns.items():
            drift += slope * abs(amounts[index] - self.exact[index])
            for lot in made.positions[index].tranches[:1] if self._rivals(index) else ():
                drift += 4000 / self.average * max(lot.gain, 0) * max(-amounts[index], 0)
            drift += purchase * (amounts[index] > 0) + sale * (amounts[index] < 0)
        for position, amount, exact in zip(made.positions, amounts, self.exact, strict=True):
            drift += self.priority * amount * (not self.limits.is_wanted(position))
            if made.to_band and amount < 0:
                beyond = max(min(exact, 0) - amount, 0) + self.dearest * (exact >= 0)
                drift += 2 * self.priority * (beyond - amount)
            if near_bands and amount:
                terms = position.buy if amount > 0 else position.sell
                drift += 8 * self.priority * (terms.flat + terms.rate * abs(amount))
        rows = zip(made.classes, totals, self.exact_totals, strict=True)
        for key, (each, total, exact) in enumerate(rows):
            if made.to_band:
                low, high = (self.after * edge for edge in each.band)
                over = total - max(high, exact) if key not in inside else 0
                drift += 8 * self.priority * max(min(low, exact) - total, over, 0)
        return drift

    def _height(self, index):
        position = self.made.positions[index]
        own = sum(part * self.heights[key] for key, part in position.parts)
        return own + Fraction(self.priority, 2) * (not self.limits.is_wanted(position))

    def _level(self, members):
        """The height at which the trades of these positions end."""
        sellers = [index for index in members if self.limits.may(self.traders[index], -1)]
        ends = [index for index in members if self.exact[index] > 0] or [
            index for index in sellers if self.exact[index] > -self.traders[index].sell.held
        ]
        return max(map(self._height, ends)) if ends else min(map(self._height, sellers or members))

    def _add_group(self, accounts, amount, rest, moves):
        made, members = self.made, defaultdict(list)
        for index, position in self.traders.items():
            if position.account in accounts:
                members[position.account].append(index)
        everyone = [index for own in members.values() for index in own]
        if not everyone:
            return
        levels = {key: self._level(own) for key, own in members.items()}
        if moves or not (made.rebalance or (amount > 0 and amount != rest)):
            height = max(self._level(everyone), 0)
        elif rest <= 0:
            height = max(*levels.values(), 0)
        else:
            buying = [key for key, own in members.items() if any(self.exact[i] > 0 for i in own)]
            height = max(min(levels[key] for key in buying), 0)
            self.idle_own += [
                (members[key], made.accounts[key].own, level - height)
                for key, level in levels.items()
                if level > height
            ]
        self.idle.append((everyone, amount, height))

    def _overweight(self):
        for members, _, height in self.idle:
            for index in members:
                more = sum(more for own, _, more in self.idle_own if index in own)
                if self.limits.may(self.traders[index], 1) and self._height(index) > height + more:
                    yield index

    def _rivals(self, index):
        classes = dict(self.traders[index].parts)
        others = ((other, p) for other, p in self.traders.items() if other != index)
        return [other for other, p in others if any(key in classes for key, _ in p.parts)]

    def _turn(self, index):
        position, rivals = self.traders[index], self._rivals(index)
        accounts, amount, rest, moves = self.limits.group_of[position.account]
        one_pot = moves or not (self.made.rebalance or (amount > 0 and amount != rest))
        idle = max(Fraction(abs(amount), 20), 5000)

        def charge(sign, size):
            def rank(key):
                return self.traders[key].buy_rank if sign > 0 else self.traders[key].sell_rank, key

            earlier = [
                other
                for other in rivals
                if (p := self.traders[other]).parts == position.parts
                and p.account in (accounts if one_pot else [position.account])
                and self.limits.may(p, sign)
                and rank(other) < rank(index)
            ]
            untouched = not any(self.exact[other] for other in (index, *rivals))
            if self.exact[index] * sign > 0 or (untouched and not earlier):
                return 0
            return size * (max(-self._height(index), 0) + size / self.average)

        cap, sheltered = self.made.max_gain, self.made.accounts[position.account].sheltered
        follows = sheltered or cap is None or gain_of(self.made, self.exact) <= cap
        return 8000 / self.average * follows, charge(1, idle), charge(-1, max(idle, self.dearest))


def best_plans(made):
    """The plans to choose from, each with its D, the best first."""

    def left(plan):
        return sum(made.budgets) - sum(plan) - sum(map(fee_of, made.positions, plan))

    def ranked(asked, inside=frozenset(), spare=0, *, near_bands=False):
        drift, limits = Drift(asked), Limits(asked)
        plans = limits.plans()
        if inside:
            most = limits.most_left(all_bands=not near_bands) + spare
            plans = [p for p in plans if inside <= inside_bands(made, p) and left(p) <= most]
        return sorted((drift(plan, inside, near_bands=near_bands), plan) for plan in plans)

    if not made.to_band:
        return ranked(made)
    every = set(range(len(made.classes)))
    if alone := ranked(made._replace(rebalance=False, to_band=False), every):
        first, withdrawn = alone[0][1], -sum(min(amount, 0) for amount in made.budgets)
        if not withdrawn or 10 * (sum(made.budgets) - sum(first)) < withdrawn:
            return alone
        positions = [p.selling_at_most(-x) for p, x in zip(made.positions, first, strict=True)]
        return ranked(made._replace(positions=positions), every) or alone
    if inside := ranked(made, every):
        return inside
    some = ranked(made, inside_bands(made, Drift(made).exact), near_bands=True)
    near = ranked(made, near_bands=True)
    if some:
        missed = [sum(map(abs, made.outside(plans[0][1]))) for plans in (some, near)]
        near = near if missed[0] > missed[1] * Fraction(11, 10) + 100 else some
    if near and made.max_orders is not None:
        return ranked(made, every, left(near[0][1])) or near
    return near


def leaves_crumbs(made, plan):
    """Whether a plan sells all but a crumb of a fund with a target of 0."""
    return any(
        0 < (left := p.sell.held + amount) < max(p.sell.minimum, 10 * fee_of(p, -left))
        for p, amount in zip(made.positions, plan, strict=True)
        if amount < 0 and not Limits(made).is_wanted(p)
    )


def could_be_struck(made, plan):
    """Whether the method's tidying has anything to strike out of a plan."""
    orders = [index for index, amount in enumerate(plan) if amount]
    for struck in (*combinations(orders, 2), orders):
        rest = [0 if index in struck else amount for index, amount in enumerate(plan)]
        sizes = [plan[index] for index in struck]
        if sizes and min(sizes) < 0 < max(sizes) and 20 * sum(sizes) <= sum(map(abs, sizes)):
            no_worse = invested_drift(made, rest) <= invested_drift(made, plan)
            if no_worse and Limits(made).affordable(rest):
                return True
    return False
