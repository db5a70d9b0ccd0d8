"""Which accounts are sheltered, and a warning on those that only look it.

2020-01-01 open Assets:Pension
  lazyalloc-sheltered: TRUE     ; here, or on the cash account that lazyalloc-cash names

Nothing is inferred: a wrong guess would hide a taxable gain.
"""

import datetime
from collections.abc import Iterator

from ...core.account_names import lineage, nearness, within
from ...core.messages import Message, Unset, are, clauses, listed, warning
from ...model import ChosenAccount, Holding, Valuation
from ..declared.settings_lookup import StatedSettings
from ..ledger import Ledger
from .account_words import named_like_shelters
from .cash_accounts import CashAccounts


def is_sheltered(settings: StatedSettings, account: str) -> bool:
    """Whether the account has or inherits the setting, or its set cash account does."""
    own = settings(account)
    return own.sheltered or bool(own.cash and settings(own.cash).sheltered)


def shelter_of(ledger: Ledger, account: str, cash: ChosenAccount | None) -> str | None:
    """A name for an account's shelter. Two pensions are two, even if one bank pays for both.

    It is the account with the setting, but an `ISA` and a `SIPP` below that are still two. Where
    each fund's own account has the setting, it is their parent, or the cash account of their own.
    """
    settings, funds = ledger.settings, ledger.postings.traded_in.get(account, set())
    if not is_sheltered(settings, account):
        return None
    stated = settings.stating("sheltered")
    owner = next((name for name in lineage(account) if name in stated), "")
    if owner == account and account.rpartition(":")[2] in {
        *funds,
        *ledger.accounts.currencies(account),
    }:
        owner = account.rpartition(":")[0]
    if (named := named_like_shelters(account, funds)) and within(named[-1], owner or None):
        return named[-1]
    if not cash or cash.source == "borrowed":
        return owner
    return cash.name if settings(cash.name).sheltered or nearness(cash.name, account) > 1 else owner


def may_be_sheltered(ledger: Ledger, cash: CashAccounts, holding: Holding, account: str) -> bool:
    """Whether an account that says nothing of it is named like a shelter, or was paid by one."""
    return bool(_named(ledger, account) or cash.sheltered_payment(holding, account))


def shelter_warnings(ledger: Ledger, valuation: Valuation, cash: CashAccounts) -> Iterator[Message]:
    """A warning on the holdings that may be in a shelter, until they say so either way."""
    settings, named, paid, accounts = ledger.settings, set[str](), [], []
    for holding in valuation.holdings:
        for account in holding.accounts:
            is_settled = settings.states("sheltered", account) or is_sheltered(settings, account)
            if is_settled or not ledger.accounts.is_open(account, valuation.date):
                continue
            if names := _named(ledger, account):
                named.add(names[0])
            elif payment := cash.sheltered_payment(holding, account):
                where = ledger.evidence(payment.event)
                paid.append(f"{account} was paid from the sheltered {payment.cash} at {where}")
            else:
                continue
            accounts.append(account)
    cases = [f"{listed(sorted(named), 4)} {are(named)} named like a shelter"] if named else []
    if found := clauses(cases + paid, 4):
        advice = "Put TRUE or FALSE under the account's open, or a parent's, like:"
        yield warning(
            "shelter-not-set",
            f"{found}. Until you say, its gains count as taxable, and money moves freely.",
            unset=Unset("sheltered", tuple(accounts), advice),
            example="lazyalloc-sheltered: TRUE",
        )


def _named(ledger: Ledger, account: str) -> list[str]:
    return named_like_shelters(account, ledger.postings.balances(account, datetime.date.max))
