"""For `--use-cash`: the balance that each cash account adds to the amount."""

from collections import defaultdict
from collections.abc import Sequence, Set
from math import floor

from ..core.errors import FieldError
from ..core.messages import Message, hint, listed, warning
from ..model import Portfolio
from .tradable import CashGroup, Tradable


def cash_to_invest(
    portfolio: Portfolio, tradable: Tradable, amounts: Sequence[int]
) -> tuple[dict[CashGroup, int], list[Message]]:
    """The balance of each cash account that can buy something, and messages that say so."""
    balances: dict[CashGroup, int] = {}
    counted: dict[str, int] = {}
    uncounted = []
    for group, paid_in in _currencies_paid(portfolio, tradable):
        if group.cash is not None and group.cash not in counted:
            worth, foreign = _worth(portfolio, group.cash, paid_in)
            counted[group.cash] = balances[group] = worth
            uncounted += foreign
    known = {group.cash for group in tradable.cash_groups if group.cash is not None}
    if known and not balances:
        raise FieldError(
            "use-cash",
            f"No cash account may buy a fund, so the money in {listed(sorted(known))} cannot be "
            "invested. Do without --use-cash, and move or withdraw that money yourself.",
        )
    if not balances:
        raise FieldError(
            "use-cash",
            "No cash account is known. Set lazyalloc-cash for the holdings' broker.",
        )
    show, messages = portfolio.currency.show, []
    overdrawn = [f"{name} stands at {show(n)}" for name, n in counted.items() if n < 0]
    if len(balances) == len(amounts) == 1 and amounts[0] >= 0 > amounts[0] + sum(counted.values()):
        raise FieldError(
            "use-cash",
            f"The cash account {overdrawn[0]}, so using it would sell holdings. "
            "Do without --use-cash, or set lazyalloc-cash to another account.",
        )
    if overdrawn and len(counted) + len(amounts) > 2:
        text = f"{listed(overdrawn)}, and adds nothing to the amount."
        messages.append(warning("cash-overdrawn", text))
        balances = {group: max(own, 0) for group, own in balances.items()}
        counted = {name: own for name, own in counted.items() if own >= 0}
    if each := [f"{show(own)} in {name}" for name, own in counted.items()]:
        messages.append(hint("cash-included", f"The amount includes the {listed(each, 20)}."))
    idle = ((name, _worth(portfolio, name, set())[0]) for name in sorted(known - counted.keys()))
    if unused := [f"{show(own)} in {name}" for name, own in idle if own > 0]:
        text = f"The amount leaves out {listed(unused)}, which may buy no fund. Move it yourself."
        messages.append(hint("cash-left-out", text))
    if uncounted:
        text = f"The amount leaves out {listed(uncounted)}, which not all its funds are paid in."
        messages.append(hint("foreign-cash-left", text))
    return balances, messages


def _currencies_paid(
    portfolio: Portfolio, tradable: Tradable
) -> list[tuple[CashGroup, set[str | None]]]:
    """Each group that may buy a fund with a target, and what it pays in. Shelters come last."""
    paid_in: dict[int, set[str | None]] = defaultdict(set)
    for (holding, position), limits in zip(tradable.positions, tradable.limits, strict=True):
        if position.buy and any(portfolio.classes[key].target for key, _ in holding.parts):
            paid_in[limits.account].add(position.style().currency)
    groups = [(tradable.cash_groups[index], codes) for index, codes in paid_in.items()]
    return sorted(groups, key=lambda each: each[0].sheltered)


def _worth(portfolio: Portfolio, name: str, paid_in: Set[str | None]) -> tuple[int, list[str]]:
    """What a cash account can invest, and its foreign money that is left out.

    Foreign money counts only where every fund of the account is paid for in it.
    """
    currency, cash, left_out = portfolio.currency, portfolio.cash_account(name), []
    price = cash.price.number if cash.price else None
    worth = currency.minor(cash.balance(cash.commodity) * (price or 1))
    worth *= 1 if price else portfolio.prices.of(cash.commodity, name)
    for code, units in cash.balances.items():
        if code != cash.commodity and units > 0 and portfolio.is_money(code):
            if code == currency.code or paid_in == {code}:
                worth += currency.minor(units) * portfolio.prices.of(code, name)
            else:
                left_out.append(f"{portfolio.shown(units, code)} {code} in {name}")
    return floor(worth), left_out
