"""Messages on a plan's orders: what was assumed, and how the search for them went."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

from ..core.messages import Message, Unset, assumption, hint, listed, to_keep_or_change, warning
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
    yield from _funds_chosen(orders, portfolio.currency.code)
    yield from _search(solution)
    yield from idle_messages(portfolio, problem, solution.amounts)
    yield from fee_messages(portfolio, problem, solution.amounts)
    yield from cost_messages(portfolio, problem, solution.amounts, gain)
    yield from drift_messages(portfolio, problem.household, solution)
    yield from _usual_terms(portfolio, orders)


def _funds_chosen(orders: Sequence[Order], currency: str) -> Iterator[Message]:
    def told(own: list[Order]) -> str:
        each = [f"{o.holding.account} buys {o.commodity}, {o.position.why_bought}" for o in own]
        return f"{'; '.join(each[:8])}{'; and so on' * bool(each[8:])}."

    chosen = [order for order in orders if order.amount > 0 and order.position.why_bought]
    if blind := [order for order in chosen if order.position.is_blind_guess(currency)]:
        yield warning("unknown-fund", f"{told(blind)} Name its fund with lazyalloc-buy.")
    if known := [order for order in chosen if not order.position.is_blind_guess(currency)]:
        unset = Unset("buy", tuple(order.account for order in known), to_keep_or_change("buy"))
        yield assumption("assumed-fund", told(known), unset=unset)


def _usual_terms(portfolio: Portfolio, orders: Sequence[Order]) -> Iterator[Message]:
    """The step and the fee that recent purchases suggest, where the ledger sets none."""
    advice = "To plan with that, run --setup, or add this to the fund's commodity or open:"

    def seen(key: str, among: Iterable[Order]) -> dict[str, list[Order]]:
        found = defaultdict(list)
        for order in among:
            if value := portfolio.suggestion(key, order.account, order.commodity):
                found[value].append(order)
        return found

    def unset(key: str, own: list[Order]) -> Unset:
        return Unset(key, tuple(order.account for order in own), advice)

    def funds(own: list[Order]) -> str:
        return listed(list(dict.fromkeys(order.commodity for order in own)), 5)

    for step, own in seen("step", (order for order in orders if not order.position.step)).items():
        lots = "whole shares" if step == "1" else f"lots of {step}"
        text = f"Recent purchases suggest that {funds(own)} can only be had in {lots}."
        example = f"lazyalloc-step: {step}"
        yield hint("usual-whole-shares", text, unset=unset("step", own), example=example)
    for fee, own in seen("fee", orders).items():
        text = f"Recent trades suggest a fee of {fee} for {funds(own)}, and the plan has none."
        example = f'lazyalloc-fee: "{fee}"' if "%" in fee else f"lazyalloc-fee: {fee}"
        yield hint("usual-fee", text, unset=unset("fee", own), example=example)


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
