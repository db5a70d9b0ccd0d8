"""Account names: which account lies under which, and how people sort and shorten them."""

import re
from collections.abc import Iterable, Iterator
from functools import lru_cache
from itertools import takewhile


@lru_cache(maxsize=20_000)
def natural(name: str) -> str:
    """A key that sorts Fund2 before Fund10, and a parent straight before its children."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), name).replace(":", " ")


def shared_prefix(accounts: Iterable[str]) -> str:
    """The parents that all these accounts have, with the last colon."""
    parents = [account.rpartition(":")[0] for account in accounts] or [""]
    depth = min(nearness(parents[0], parent) for parent in parents)
    return "".join(f"{name}:" for name in parents[0].split(":")[:depth] if name)


def lineage(account: str) -> Iterator[str]:
    """The account, then its parent, and so on up to its root."""
    while account:
        yield account
        account = account.rpartition(":")[0]


def within(account: str, parent: str | None) -> bool:
    """Whether the account is `parent` or lies below it. Every account is within None."""
    return parent is None or account == parent or account.startswith(parent + ":")


def nearness(one: str, other: str) -> int:
    """How many leading parts two accounts' names have in common."""
    pairs = zip(one.split(":"), other.split(":"), strict=False)
    return sum(1 for _ in takewhile(lambda pair: pair[0] == pair[1], pairs))
