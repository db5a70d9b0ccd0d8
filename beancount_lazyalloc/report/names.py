"""Account names as people read them."""

import re
from collections.abc import Iterable
from functools import lru_cache

from ..declared.accounts import nearness


@lru_cache(maxsize=20_000)
def natural(name: str) -> str:
    """A key that sorts Fund2 before Fund10, and a parent straight before its children."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), name).replace(":", " ")


def shared_prefix(accounts: Iterable[str]) -> str:
    """The parents that all these accounts have, with the last colon."""
    parents = [account.rpartition(":")[0] for account in accounts] or [""]
    depth = min(nearness(parents[0], parent) for parent in parents)
    return "".join(f"{name}:" for name in parents[0].split(":")[:depth] if name)
