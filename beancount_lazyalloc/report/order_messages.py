"""Messages on a plan's orders: what was assumed, what limits them, and what would do better."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from fractions import Fraction

from ..core.messages import Message, are, assumption, hint, listed, warning
from ..model import Order, Portfolio
from ..orders.problem import Problem
from ..solver.exact_plan import exact_plan
from ..solver.household import Household
from ..solver.rounding import nearest
from ..solver.solve import Solution
from ..solver.water_filling import Exact, magnitude


def order_messages(
    portfolio: Portfolio, problem: Problem, solution: Solution, orders: Sequence[Order]
) -> Iterator[Message]:
    """At most one message of each kind."""
    household = problem.household
    yield from problem.messages
    yield from _funds_chosen(orders)
    yield from _search(portfolio, household, solution)
    yield from _leftover(portfolio, household, solution.amounts)
    if household.to_band:
        yield from _bands(portfolio, household, solution)
    elif household.rebalance and len(household.accounts) > 1:
        yield from _drift_left(portfolio, household)
    yield from _usual_terms(orders)


def _funds_chosen(orders: Sequence[Order]) -> Iterator[Message]:
    each = [
        f"{order.holding.account} buys {order.commodity}, {order.position.why_bought}"
        for order in orders
        if order.amount > 0 and order.position.why_bought
    ]
    if each:
        text = f"{'; '.join(each[:8])}{'; and so on' * bool(each[8:])}."
        yield assumption("assumed-fund", f"{text} Set lazyalloc-buy for another.")


def _usual_terms(orders: Sequence[Order]) -> Iterator[Message]:
    """The step and the fee that recent purchases suggest, where the ledger sets none."""
    whole, by_fee = [], defaultdict(list)
    for position in (order.position for order in orders):
        usual = position.usual_terms()
        if usual.whole_shares and not position.step:
            whole.append(position.commodity)
        if usual.fee:
            by_fee[usual.fee].append(position.commodity)

    def words(funds: list[str], seen: str) -> str:
        return (
            f"The recent purchases of {listed(list(dict.fromkeys(funds)), 5)} {seen}, add "
            "this under the account's open, or a parent's:"
        )

    if whole:
        seen = "were all in whole shares. If your broker sells no fractions"
        yield hint("usual-whole-shares", words(whole, seen), example="lazyalloc-step: 1")
    for fee, funds in by_fee.items():
        seen = "all had the same fee. To plan with it"
        yield hint("usual-fee", words(funds, seen), example=f"lazyalloc-fee: {fee}")


def _search(portfolio: Portfolio, household: Household, solution: Solution) -> Iterator[Message]:
    show, total = portfolio.currency.show, sum(household.budgets)
    if not solution.finished:
        yield warning(
            "solver-unfinished",
            "The portfolio is too large for the solver to finish. This plan keeps every account's "
            "limit, but is not the best. Plan for one account at a time, with --into.",
        )
    elif not solution.proved and solution.limited:
        if household.max_gain is not None:
            yield hint(
                "not-proved-best",
                "This plan keeps the cap on gains, but is not proved to have the least "
                "drift that does.",
            )
    elif not solution.proved:
        yield hint(
            "not-proved-best",
            "The search for orders reached its limit. This plan is the best that it found, but a "
            "slightly better one may exist.",
        )
    if (
        solution.cheapest is not None
        and total > 0
        and len(list(filter(None, household.budgets))) == 1
    ):
        yield hint(
            "nothing-affordable",
            f"Nothing is affordable: the next order needs {show(solution.cheapest)}, "
            f"which is {show(solution.cheapest - total)} more."
            if solution.cheapest > total
            else f"An order can be placed from {show(solution.cheapest)}, but none that is "
            "affordable brings the portfolio nearer its targets than keeping the cash does.",
        )


def _leftover(
    portfolio: Portfolio, household: Household, amounts: Sequence[int]
) -> Iterator[Message]:
    left = list(household.budgets)
    trades = [(p, amount) for p, amount in zip(household.positions, amounts, strict=True) if amount]
    for position, amount in trades:
        left[household.budget_of(position)] -= amount + position.fee(amount)
    # A cent or two can be left by the rounding of a fee alone.
    roomy = {
        household.budget_of(p)
        for p, amount in trades
        if amount > 0
        and p.buy
        and (p.buy.step or 2) * (1 + p.buy.rate) <= left[household.budget_of(p)]
    }
    if (
        roomy
        and not household.to_band
        and (len(household.accounts) == 1 or not household.rebalance)
    ):
        kept = portfolio.currency.show(sum(left[budget] for budget in roomy))
        yield hint(
            "leftover-kept",
            f"The {kept} left over could buy more, but that would add more drift than keeping it "
            "does. Add it to the next contribution.",
        )


def _drift_left(portfolio: Portfolio, household: Household) -> Iterator[Message]:
    """The drift that a rebalancing leaves because no money moves between cash accounts."""
    show = portfolio.currency.show
    free = household._replace(max_gain=None)
    kept = exact_plan(free)
    left = free.off_target(kept.amounts)
    if not kept.finished or left <= _rounding(household):
        return
    opening = (
        f"Since each cash account keeps its own money, {show(nearest(left))} stays off target."
    )
    if not household.transfer:
        amounts = exact_plan(free._replace(transfer=True)).amounts
        if (less := free.off_target(amounts)) < left - _rounding(household):
            yield hint(
                "transfer-would-help",
                f"{opening} With --transfer, moving {show(nearest(_moved(household, amounts)))} "
                f"between them would leave {show(nearest(less))}.",
            )
            return
    sheltered = any(account.sheltered for account in household.accounts)
    if sheltered and free.off_target(exact_plan(_pooled(free)).amounts) < left - _rounding(
        household
    ):
        text = f"{opening} Money goes into or out of a shelter only with --into ACCOUNT=AMOUNT."
        yield hint("shelter-keeps-drift", text)


def _bands(portfolio: Portfolio, household: Household, solution: Solution) -> Iterator[Message]:
    """Which bands are not reached, and which limits would have to go for them to be."""
    outside = household.outside(solution.amounts)
    missed = [
        f"{portfolio.label(index)} stays {portfolio.currency.show(abs(nearest(excess)))} "
        f"{'over' if excess > 0 else 'under'}"
        for index, excess in enumerate(outside)
        if excess
    ]
    if not missed:
        if not any(amount < 0 for amount in solution.amounts):
            yield hint("no-sale-needed", "Everything is inside its band without a sale.")
        return

    def distance(freer: Household) -> Exact:
        return sum(map(magnitude, freer.outside(exact_plan(freer).amounts)))

    relaxations = [("whole shares, fees, minimums or the cap on orders", household)]
    if household.max_gain is not None:
        relaxations.append(("the cap on gains", relaxations[-1][1]._replace(max_gain=None)))
    if len(household.accounts) > 1 and not household.transfer:
        relaxations.append(
            (
                "that each cash account keeps its money, which --transfer lifts",
                relaxations[-1][1]._replace(transfer=True),
            )
        )
    if len(household.budgets) > 1:
        relaxations.append(
            ("that money stays in its shelter or its named account", _pooled(relaxations[-1][1]))
        )
    causes, last = [], sum(map(magnitude, outside))
    for cause, freer in relaxations:
        if (now := distance(freer)) < last - _rounding(household) or (last and not now):
            causes.append(cause)
        last = now
    if last or not causes:
        causes.append(
            "that a fund may not be traded, by lazyalloc-trade or --into, or is in no account"
        )
    yield warning(
        "band-not-reached",
        f"Not every band can be reached: {listed(missed)}. In the way {are(causes)} "
        f"{'; '.join(causes)}.",
    )


def _pooled(household: Household) -> Household:
    """The same household as one pot of money."""
    accounts = [account._replace(budget=0, sheltered=False) for account in household.accounts]
    return household._replace(accounts=accounts, budgets=[sum(household.budgets)], transfer=True)


def _moved(household: Household, amounts: Sequence[Exact]) -> Exact:
    """The money that some cash accounts pay to others."""
    nets: list[Exact] = [-account.own for account in household.accounts]
    for position, amount in zip(household.positions, amounts, strict=True):
        nets[position.account] += amount
    return min(sum(net for net in nets if net > 0), -sum(net for net in nets if net < 0))


def _rounding(household: Household) -> Fraction:
    return Fraction(2 * len(household.positions))
