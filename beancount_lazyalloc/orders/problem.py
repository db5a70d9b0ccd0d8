"""From a request to the solver's household: which cash accounts get which money."""

from collections.abc import Iterable
from math import floor
from typing import NamedTuple

from ..core.errors import FieldError
from ..core.messages import listed
from ..ledger.habits import Habits
from ..ledger.positions import Menu, Offers, Purse, Scope
from ..model import Snapshot
from ..request import Request, minor_units
from ..solver.household import CashLimit, Household


class Funding(NamedTuple):
    """The household and its offers.

    Attributes:
        scopes: The account that each budget was asked of, if one was named.
        by_account: Each named account has its own amount.
    """

    household: Household
    menu: Menu
    scopes: list[str | None]
    by_account: bool
    notes: list[str]


def fund(snapshot: Snapshot, habits: Habits, offers: Offers, request: Request) -> Funding:
    """A named account's amount goes to its unsheltered cash accounts, if it has any."""
    asked = request.amounts(snapshot.currency)
    names, amounts = [name for name, _ in asked], [amount for _, amount in asked]
    cap = _cap(snapshot, request)

    def menu_for(sides: Iterable[int]) -> Menu:
        return offers.menu(tuple(map(Scope, names, sides)), cap is not None)

    menu = menu_for(0 if request.two_sided else -1 if amount < 0 else 1 for amount in amounts)
    notes: list[str] = []
    balances: dict[Purse, int] = {}
    if request.use_cash:
        # With its own balance, one account may buy while another sells.
        menu = menu_for([0] * len(names)) if min(amounts) < 0 else menu
        balances = _balances(snapshot, habits, menu, amounts, notes)
    unsheltered = {purse.scope for purse in menu.purses if not purse.sheltered}

    budgets, scopes, accounts = list(amounts), list(names), []
    for purse in menu.purses:
        budget = purse.scope
        if purse.sheltered and purse.scope in unsheltered:
            budget = len(budgets)
            budgets.append(0)
            scopes.append(names[purse.scope])
        accounts.append(CashLimit(budget, balances.get(purse, 0), purse.sheltered))
        budgets[budget] += accounts[-1].own
    household = Household(
        snapshot.classes,
        menu.positions,
        accounts,
        budgets,
        request.two_sided,
        request.transfer,
        request.to_band,
        cap,
        request.max_orders,
    )
    return Funding(household, menu, scopes, request.by_account, notes)


def _cap(snapshot: Snapshot, request: Request) -> int | None:
    if request.max_gain is None:
        return None
    cap = minor_units("max-gain", request.max_gain, snapshot.currency)
    if cap < 0:
        raise FieldError("max-gain", "A cap on gains cannot be negative. Give 0 or more.")
    return cap


def _balances(
    snapshot: Snapshot, habits: Habits, menu: Menu, amounts: list[int], notes: list[str]
) -> dict[Purse, int]:
    """What each purse that can buy something has of its own, in minor units."""
    currency = snapshot.currency
    traded: dict[int, set[str | None]] = {}
    for offer, position in zip(menu.offers, menu.positions, strict=True):
        wanted = any(snapshot.classes[key].target for key, _ in position.parts)
        if position.buy and wanted:
            paid_in = habits.purchases.style(offer.account, offer.commodity).currency
            traded.setdefault(position.account, set()).add(paid_in)
    balances: dict[Purse, int] = {}
    counted: dict[str, int] = {}
    uncounted = []
    for index in sorted(traded, key=lambda index: menu.purses[index].sheltered):
        purse = menu.purses[index]
        if purse.cash is None or purse.cash in counted:
            continue
        tender = habits.cash.tender(purse.cash)
        price = tender.price.number if tender.price else None
        worth = currency.minor(habits.cash.balance(purse.cash, tender.commodity) * (price or 1))
        worth *= 1 if price else snapshot.prices.of(tender.commodity, purse.cash)
        # Foreign money counts where every fund of the account is paid for in it.
        for code in snapshot.ledger.history.balances(purse.cash, snapshot.date):
            units = habits.cash.balance(purse.cash, code)
            if code != tender.commodity and units > 0 and snapshot.is_money(code):
                if code == currency.code or traded[index] == {code}:
                    worth += currency.minor(units) * snapshot.prices.of(code, purse.cash)
                else:
                    uncounted.append(f"{units:,f} {code} in {purse.cash}")
        counted[purse.cash] = balances[purse] = floor(worth)
    if not balances:
        raise FieldError(
            "use-cash",
            "No cash account is known. Name it on the holdings' open directives, or a parent's, "
            "like: lazyalloc-cash: "
            f"{snapshot.ledger.declarations.accounts.root('assets')}:Broker:Cash",
        )

    overdrawn = [f"{name} stands at {currency.show(n)}" for name, n in counted.items() if n < 0]
    if len(balances) == len(amounts) == 1 and amounts[0] >= 0 > amounts[0] + sum(counted.values()):
        raise FieldError(
            "use-cash",
            f"The cash account {overdrawn[0]}, so using it would sell holdings. "
            "Leave the cash out, or name another account with lazyalloc-cash.",
        )
    if overdrawn and len(counted) + len(amounts) > 2:
        notes.append(f"{listed(overdrawn)}, and adds nothing to the amount.")
        balances = {purse: max(own, 0) for purse, own in balances.items()}
        counted = {name: own for name, own in counted.items() if own >= 0}
    if counted:
        each = [f"{currency.show(own)} in {name}" for name, own in counted.items()]
        notes.append(f"The amount includes the {listed(each, 20)}.")
    if uncounted:
        notes.append(
            f"The amount leaves out {listed(uncounted)}, which not all its funds are paid in."
        )
    return balances
