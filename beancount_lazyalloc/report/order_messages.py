"""Messages on a plan's orders: what was assumed, and how the search for them went."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from ..core.messages import Message, assumption, hint, listed, warning
from ..model import Order, Portfolio
from ..orders.problem import Problem
from ..solver.solve import Solution
from .cost_messages import cost_messages
from .drift_messages import drift_messages
from .fee_messages import fee_messages
from .idle_messages import idle_messages


def order_messages(
    portfolio: Portfolio, problem: Problem, solution: Solution, orders: Sequence[Order], gain: int
) -> Iterator[Message]:
    """At most one message of each kind. `gain` is what the orders realise outside shelters."""
    yield from problem.messages
    yield from _funds_chosen(orders)
    yield from _search(solution)
    yield from idle_messages(portfolio, problem, solution.amounts)
    yield from fee_messages(portfolio, problem, solution.amounts)
    yield from cost_messages(portfolio, problem, solution.amounts, gain)
    yield from drift_messages(portfolio, problem.household, solution)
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


def _search(solution: Solution) -> Iterator[Message]:
    if not solution.finished:
        yield warning(
            "solver-unfinished",
            "The portfolio is too large for the solver to finish. This plan keeps every account's "
            "limit, but is not the best. Plan for one account at a time, with --into.",
        )
    elif not solution.proved:
        yield hint(
            "not-proved-best",
            "This plan is the best that the search for orders found, but a better one may exist.",
        )
