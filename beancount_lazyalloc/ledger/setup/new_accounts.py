"""An account for gains or fees where no trade shows one: an open one by its name, or a new one.

2022-01-10 open Income:Broker:Gains
"""

from collections.abc import Callable, Iterator
from itertools import count

from ...core.account_names import lineage
from ...core.entries import root_of
from ..inference.account_words import looks_like_fee, looks_like_gain
from ..inference.inferences import Inferences
from .brokers import Broker


def for_gains(inferences: Inferences, broker: Broker) -> str:
    """The account to suggest for a broker's gains."""
    named = _by_name(inferences, broker, "income", looks_like_gain)
    return named or new(inferences, broker, "income")


def for_fees(inferences: Inferences, broker: Broker) -> str:
    """The account to suggest for a broker's fees."""
    named = _by_name(inferences, broker, "expenses", looks_like_fee)
    return named or new(inferences, broker, "expenses")


def may_be_set(inferences: Inferences, account: str) -> bool:
    """Whether a setting can name an account. A setting holds for ever, so it must never close."""
    accounts = inferences.ledger.accounts
    return accounts.is_open(account, inferences.valuation.date) and not accounts.closed_on(account)


def _by_name(
    inferences: Inferences, broker: Broker, kind: str, says: Callable[[str], bool]
) -> str | None:
    """The one account that is named for the role and this broker, or else for the role alone."""
    accounts, code = inferences.ledger.accounts, inferences.valuation.currency.code
    ours = set(broker.name.split(":")[1:])
    found: dict[bool, list[str]] = {True: [], False: []}
    for account in accounts.opens:
        if accounts.kind(account) == kind and says(account) and may_be_set(inferences, account):
            words = {word for word in account.split(":")[1:] if not says(word)}
            is_parent = accounts.leaf_only and account in accounts.parents
            if words <= ours and accounts.allows(account, code) and not is_parent:
                found[broker.name.rpartition(":")[2] in words].append(account)
    choices = found[True] or found[False]
    return choices[0] if len(choices) == 1 else None


def new(inferences: Inferences, broker: Broker, kind: str) -> str:
    """A name that no account has, for a broker's gains under `income` or fees under `expenses`."""
    ledger, word = inferences.ledger, "Gains" if kind == "income" else "Fees"
    accounts, root = ledger.accounts, root_of(kind, ledger.options)
    path = accounts.names.written(broker.name).split(":")[1:]

    def names() -> Iterator[str]:
        yield ":".join([root, *path, word])
        yield from (f"{root}:{'-'.join([*path, word])}{n or ''}" for n in count())

    def is_free(name: str) -> bool:
        # leafonly allows an account that has postings no child.
        is_barred = accounts.leaf_only and any(map(ledger.postings.first_day, lineage(name)))
        is_taken = accounts.is_or_has(accounts.names.loaded(name))
        return not (is_barred or is_taken or accounts.closed_on(name))

    return next(filter(is_free, names()))
