"""Stating a request as the solver's problem: which cash accounts share which amount."""

from typing import NamedTuple

from ..core.errors import FieldError
from ..core.messages import Message
from ..model import Holding, Portfolio, Position, Side
from ..request import Request, minor_units
from ..solver.household import CashLimit, Household
from .tradable import CashGroup, find_tradable
from .use_cash import cash_to_invest

# Fees are compared as on an order of the whole amount, or of this many minor units if that is more.
_USUAL_ORDER = 100_000


class Problem(NamedTuple):
    """A portfolio and a request in numbers, with what the numbers stand for.

    Attributes:
        household: The numbers, as the solver takes them.
        positions: What each of the household's positions is, with its holding.
        scopes: For each of its budgets, the account that the request names, if any.
        by_account: Each named account has its own amount.
        balances: What `--use-cash` adds to the amount, for each cash account.
        messages: What the amount includes and leaves out.
    """

    household: Household
    positions: list[tuple[Holding, Position]]
    scopes: list[str | None]
    by_account: bool
    balances: dict[CashGroup, int]
    messages: list[Message]


def state_problem(portfolio: Portfolio, request: Request) -> Problem:
    """Make a budget of each amount, for the cash accounts under it to share.

    A sheltered cash account gets a budget of 0 instead, unless the amount has only sheltered ones.
    """
    asked = request.amounts(portfolio.currency)
    scopes, budgets = [scope for scope, _ in asked], [amount for _, amount in asked]
    cap = _cap_on_gains(portfolio, request)
    # With its own balance, one account may buy while another sells.
    both = request.two_sided or (request.use_cash and min(budgets) < 0)
    sides: list[Side] = ["both" if both else "sell" if n < 0 else "buy" for n in budgets]
    tradable = find_tradable(
        portfolio,
        list(zip(scopes, sides, strict=True)),
        whole_shares=request.whole_shares,
        capped=cap is not None,
        size=max(_USUAL_ORDER, *map(abs, budgets)),
    )
    balances, messages = (
        cash_to_invest(portfolio, tradable, budgets) if request.use_cash else ({}, [])
    )
    unsheltered = {group.amount_index for group in tradable.cash_groups if not group.sheltered}
    accounts = []
    for group in tradable.cash_groups:
        budget = group.amount_index
        if group.sheltered and group.amount_index in unsheltered:
            budget = len(budgets)
            budgets.append(0)
            scopes.append(scopes[group.amount_index])
        accounts.append(CashLimit(budget, balances.get(group, 0), group.sheltered))
        budgets[budget] += accounts[-1].own
    household = Household(
        classes=portfolio.classes,
        positions=tradable.limits,
        accounts=accounts,
        budgets=budgets,
        rebalance=request.two_sided,
        transfer=request.transfer,
        to_band=request.to_band,
        max_gain=cap,
        max_orders=request.max_orders,
        min_tax=tradable.min_tax,
    )
    return Problem(household, tradable.positions, scopes, request.by_account, balances, messages)


def plain_household(portfolio: Portfolio, sign: int, request: Request | None = None) -> Household:
    """The numbers for putting in (1) or taking out (-1) one minor unit, with no option.

    If the request confines trading to one account, so does this.
    """
    into = request.into if request and not request.by_account else ()
    return state_problem(portfolio, Request(portfolio.currency.decimal(sign), into=into)).household


def _cap_on_gains(portfolio: Portfolio, request: Request) -> int | None:
    if request.max_gain is None:
        return None
    cap = minor_units("max-gain", request.max_gain, portfolio.currency)
    if cap < 0:
        raise FieldError("max-gain", "A cap on gains cannot be negative. Give 0 or more.")
    return cap
