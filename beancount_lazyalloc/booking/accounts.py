"""The accounts for an order's cash, gain and fee, and the messages on those inferred or unknown."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence, Set
from typing import NamedTuple

from ..core.entries import Options, root_of
from ..core.messages import (
    HELD_BACK,
    Message,
    Unset,
    assumption,
    blocker,
    clauses,
    listed,
    to_keep_or_change,
    warning,
)
from ..model import ChosenAccount, Order


class _Role(NamedTuple):
    """What an account is for.

    Attributes:
        key: The setting that names it, without its prefix. It stands in for an unknown account.
        root, example: An account to suggest.
    """

    key: str
    name: str
    root: str
    example: str
    assumed_code: str
    unknown_code: str


_CASH = _Role(
    "cash",
    "cash account",
    "assets",
    "Bank:Checking",
    "assumed-cash-account",
    "no-cash-account",
)
_GAINS = _Role(
    "gains",
    "account for gains",
    "income",
    "Gains",
    "assumed-gains-account",
    "no-gains-account",
)
_LONG_GAINS = _GAINS._replace(
    key="gains-long", name="account for long-term gains", example="Gains:Long"
)
_SHORT_GAINS = _GAINS._replace(name="account for short-term gains", example="Gains:Short")
_FEES = _Role(
    "fee-account",
    "account for fees",
    "expenses",
    "Fees",
    "assumed-fee-account",
    "no-fee-account",
)
_ROLES = (_CASH, _GAINS, _SHORT_GAINS, _LONG_GAINS, _FEES)


class AccountUse(NamedTuple):
    """An account that an order needs, or None where none is known."""

    role: _Role
    account: ChosenAccount | None
    order: Order

    @property
    def name(self) -> str:
        """What to post to."""
        return self.account.name if self.account else self.role.key


def for_cash(order: Order) -> AccountUse:
    """The account that pays for an order."""
    return AccountUse(_CASH, order.position.cash, order)


def for_gain(order: Order, long_term: bool) -> AccountUse:
    """The account for an order's gain of one term."""
    account = order.position.gains_account(long_term)
    role = _GAINS
    if not account and order.position.gains_account(not long_term):
        role = _LONG_GAINS if long_term else _SHORT_GAINS
    return AccountUse(role, account, order)


def for_fee(order: Order) -> AccountUse:
    """The account for an order's fee, where that does not go into the cost of a lot."""
    account = None if order.position.fee_in_cost else order.position.fee_account()
    return AccountUse(_FEES, account, order)


def inferred_accounts(
    uses: Sequence[AccountUse], posted: Set[str], written: Callable[[str], str]
) -> Iterator[Message]:
    """For each role, a message on the accounts that get a posting and that no setting names."""
    # Several cash accounts shape a plan even where one of them gets no posting.
    several = len({use.name for use in uses if use.role is _CASH}) > 1
    for role in _ROLES:
        chosen: dict[tuple[str, str], list[AccountUse]] = defaultdict(list)
        for use in uses:
            counts = use.role is role and (use.name in posted or (role is _CASH and several))
            if counts and use.account and use.account.source != "set":
                chosen[use.account.source, written(use.name)].append(use)
        each = [_reason(name, chosen[source, name]) for source, name in sorted(chosen)]
        if found := clauses(each):
            text = f"The {role.name} is taken to be {found}."
            accounts = _accounts([use for own in chosen.values() for use in own])
            unset = Unset(role.key, accounts, f"Set lazyalloc-{role.key} for another.")
            # Another broker's money is likely to be the wrong money, and so is a shelter's gain.
            if all(source != "borrowed" for source, _ in chosen):
                yield assumption(
                    role.assumed_code,
                    text,
                    unset=unset._replace(advice=to_keep_or_change(role.key)),
                )
            elif role is _CASH:
                yield warning("borrowed-cash-account", text, unset=unset)
            else:
                yield warning("borrowed-gains-account", text, unset=unset)


def _reason(name: str, uses: Sequence[AccountUse]) -> str:
    _, source, evidence = uses[0].account or ChosenAccount(name, "set")
    if source == "borrowed":
        holdings = listed(sorted({use.order.holding.account for use in uses}), 3)
        across = f"the sale at {evidence}, though only one of the two is sheltered"
        whose = "another holding" if uses[0].role is _CASH else across
        return f"{name} for {holdings}, borrowed from {whose}"
    if source == "name":
        return f"{name}, going by its name" + (f" and the trade at {evidence}" if evidence else "")
    return f"{name}, going by " + (f"the trade at {evidence}" if evidence else "a neighbour's")


def unknown_accounts(
    uses: Sequence[AccountUse], posted: Set[str], options: Options
) -> Iterator[Message]:
    """For each role, a blocker if a posting needs an account that is not known."""
    for role in _ROLES:
        lacking = [use for use in uses if use.role is role and not use.account]
        if lacking and role.key in posted:
            holdings = listed(sorted({use.order.holding.account for use in lacking}))
            # Only the owner can know a cash account that no trade shows.
            how = "Name it" if role is _CASH else "Run --setup, or name it"
            advice = f"{how} under the holding's open or a parent's, like:"
            yield blocker(
                role.unknown_code,
                f"{HELD_BACK}no {role.name} is known for {holdings}.",
                unset=Unset(role.key, _accounts(lacking), advice),
                example=f"lazyalloc-{role.key}: {root_of(role.root, options)}:{role.example}",
            )


def _accounts(uses: Sequence[AccountUse]) -> tuple[str, ...]:
    return tuple(sorted({use.order.account for use in uses}))
