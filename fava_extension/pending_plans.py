"""The plans that wait for the broker, as the page lists them."""

from collections import Counter
from collections.abc import Callable
from functools import cached_property

from beancount_lazyalloc.core.errors import LazyAllocError
from beancount_lazyalloc.files.includes import ChangedError, Files, digest_of
from beancount_lazyalloc.ledger.ledger import Ledger
from beancount_lazyalloc.pending.broker_input import Texts
from beancount_lazyalloc.pending.reading import Pending, Reading, find_pending, read_pending
from beancount_lazyalloc.pending.removal import Removal, removal_of
from beancount_lazyalloc.pending.review import Review, review


class PendingPlan:
    """A pending plan. It is only read when its orders are asked for.

    Attributes:
        token: What names it, in this load of the ledger alone.
        digest: What names it for as long as its own text stays the same. Plans with the same
            text are numbered, as in `2-of-3`.
    """

    def __init__(self, ledger: Ledger, pending: Pending, token: str, place: str) -> None:
        self._ledger, self.pending, self.token = ledger, pending, token
        self.digest = f"{digest_of(pending.text.content)}-{place}"

    @property
    def reading(self) -> Reading | None:
        """Its orders, fees and cash, if they can be told."""
        return None if isinstance(self._read, str) else self._read

    @property
    def problem(self) -> str | None:
        """Why they cannot."""
        return self._read if isinstance(self._read, str) else None

    @cached_property
    def removal(self) -> Removal:
        """What Remove would take out."""
        return removal_of(self.pending)

    def review(self, texts: Texts) -> Review:
        """What Confirm would write, with these fields typed."""
        if self.problem and texts.keys() - {"date"}:
            raise LazyAllocError(self.problem)
        return review(self.pending, self.reading, texts)

    def order_names(self) -> list[str]:
        """What each order's fields are labelled with: `BND`, and for a second fill `BND (2)`."""
        names, seen = [], Counter[str]()
        for order in self.reading.orders if self.reading else ():
            seen[order.commodity] += 1
            count = seen[order.commodity]
            names.append(order.commodity + f" ({count})" * (count > 1))
        return names

    @cached_property
    def _read(self) -> Reading | str:
        try:
            reading = read_pending(self._ledger, self.pending)
            review(self.pending, reading, {})
        except LazyAllocError as error:
            return str(error)
        return reading


def find_pending_plans(
    ledger: Ledger, files: Files, token: Callable[..., str]
) -> list[PendingPlan]:
    """A load's pending plans. If its files have changed, the next request has another load."""
    try:
        found = find_pending(ledger, files)
    except ChangedError:
        return []
    texts, plans = [each.text.content for each in found], []
    for k, each in enumerate(found):
        place = f"{texts[: k + 1].count(texts[k])}-of-{texts.count(texts[k])}"
        plans.append(PendingPlan(ledger, each, token(each.file, each.text.start), place))
    return plans
