"""The accounts that a setting may name. For gains or fees, one may go by its name, or be new.

2022-01-10 open Income:Broker:Gains
"""

import re
from collections.abc import Iterator
from functools import cache, cached_property
from itertools import count
from typing import Literal

from ...core.account_names import lineage, natural
from ...core.entries import root_of
from ..inference.account_words import looks_like_fee, looks_like_gain
from ..inference.inferences import Inferences
from .brokers import Broker

# The root of the accounts for gains, and that of the accounts for fees.
Kind = Literal["income", "expenses"]
_SAYS = {"income": looks_like_gain, "expenses": looks_like_fee}


class SettableAccounts:
    """The accounts that a portfolio's settings may name.

    Attributes:
        of_kind: Takes `assets`, `income` or the like. Gives the open ones that take postings.
    """

    def __init__(self, inferences: Inferences) -> None:
        self._ledger, self._valuation = inferences.ledger, inferences.valuation
        self._is_cash = inferences.payers.is_cash
        self.of_kind = cache(self._find_of_kind)
        self._named = cache(self._find_named)

    def may_be_set(self, account: str) -> bool:
        """Whether a setting can name an account. A setting holds for ever, so it must not close."""
        accounts = self._ledger.accounts
        return accounts.is_open(account, self._valuation.date) and not accounts.closed_on(account)

    @cached_property
    def may_pay(self) -> list[str]:
        """Those that have no target, and hold money or as yet nothing."""
        ledger, valuation = self._ledger, self._valuation
        targeted = {holding.account for holding in valuation.holdings if not holding.fund}

        def has_money(account: str) -> bool:
            held = [
                *ledger.accounts.currencies(account),
                *ledger.postings.balances(account, valuation.date),
            ]
            is_empty = not held and account not in ledger.accounts.parents
            return is_empty or any(self._is_cash(account, commodity) for commodity in held)

        every = (*self.of_kind("assets"), *self.of_kind("liabilities"))
        return [account for account in every if account not in targeted and has_money(account)]

    def for_broker(self, broker: Broker, kind: Kind) -> str:
        """The one account named for the role and the broker, or the role alone. Else a new one."""
        ours, leaf = set(broker.name.split(":")[1:]), broker.name.rpartition(":")[2]
        named = self._named(kind)
        its = [account for account, words in named.get(leaf, ()) if words <= ours]
        shared = (pair for word in ("", *ours) for pair in named.get(word, ()))
        choices = its or list({account for account, words in shared if words <= ours})
        return choices[0] if len(choices) == 1 else self.new(broker, kind)

    def new(self, broker: Broker, kind: Kind) -> str:
        """A name that no account has."""
        ledger, word = self._ledger, "Gains" if kind == "income" else "Fees"
        accounts, root = ledger.accounts, root_of(kind, ledger.options)
        path = accounts.names.written(broker.name).split(":")[1:]
        if (
            broker.name not in broker.roots
            and len(ledger.targets(self._valuation.date).portfolios) > 1
        ):
            # Another portfolio may have a broker of the same name.
            path += ["".join(re.findall("[A-Za-z0-9]+", self._valuation.name.title())) or "Other"]

        def names() -> Iterator[str]:
            yield ":".join([root, *path, word])
            yield from (f"{root}:{'-'.join([*path, word])}{n or ''}" for n in count())

        def is_free(name: str) -> bool:
            # leafonly allows an account that has postings no child.
            is_barred = accounts.leaf_only and any(map(ledger.postings.first_day, lineage(name)))
            is_taken = accounts.is_or_has(accounts.names.loaded(name))
            return not (is_barred or is_taken or accounts.closed_on(name))

        return next(filter(is_free, names()))

    def _find_of_kind(self, kind: str) -> list[str]:
        accounts = self._ledger.accounts
        return [
            account
            for account in sorted(accounts.opens, key=natural)
            if accounts.kind(account) == kind and self.may_be_set(account)
            if not (accounts.leaf_only and account in accounts.parents)
        ]

    def _find_named(self, kind: Kind) -> dict[str, list[tuple[str, set[str]]]]:
        """Those that are named for the role, with their other words, under the last or ""."""
        says, found = _SAYS[kind], dict[str, list[tuple[str, set[str]]]]()
        for account in filter(says, self.of_kind(kind)):
            if self._ledger.accounts.allows(account, self._valuation.currency.code):
                words = [word for word in account.split(":")[1:] if not says(word)]
                found.setdefault(words[-1] if words else "", []).append((account, set(words)))
        return found
