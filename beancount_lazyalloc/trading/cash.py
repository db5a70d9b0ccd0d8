"""Adding the cash account's balance to the amount."""

from math import floor

from ..errors import FieldError, listed
from ..portfolio.habits import Habits
from ..portfolio.holdings import Snapshot


def with_cash(snapshot: Snapshot, habits: Habits, amount: int) -> tuple[int, str]:
    """The amount with the balance added, and a note that says so."""
    currency = snapshot.currency
    account = _cash_account(snapshot, habits)
    units = snapshot.history.balances(snapshot.date).get((account, currency.code), 0)
    balance = floor(currency.minor(units))
    if amount >= 0 > amount + balance:
        raise FieldError(
            "use-cash",
            f"The cash account {account} stands at {currency.show(balance)}, so using it would "
            "sell holdings. Leave the cash out, or name another account with lazyalloc-cash.",
        )
    return amount + balance, f"The amount includes the {currency.show(balance)} in {account}."


def _cash_account(snapshot: Snapshot, habits: Habits) -> str:
    found = {
        cash.account
        for holding in snapshot.holdings
        if (purchase := habits.purchase(holding))
        and snapshot.declarations.settings(purchase.account).trade != "none"
        and (cash := habits.counterpart("cash", holding, purchase.account))
    }
    if len(found) > 1:
        raise FieldError(
            "use-cash",
            f"The holdings are paid from {listed(sorted(found))}, and cash in one may not reach "
            "the others' funds. Choose one account to trade in (--into, in the command).",
        )
    if not found:
        raise FieldError(
            "use-cash",
            "No cash account is known. Name it on the holdings' open directives, or a parent's, "
            f"like: lazyalloc-cash: {snapshot.declarations.accounts.root('assets')}:Broker:Cash",
        )
    return found.pop()
