"""The latest quote for each pair of commodities on one date, and which commodities are money."""

import datetime
from collections import defaultdict
from collections.abc import Callable, Iterable
from decimal import Decimal
from functools import cached_property
from typing import Literal, NamedTuple

from .money import WIDELY_HELD, is_official

STALE_AFTER_DAYS = 7


class Quote(NamedTuple):
    """One unit of `base` is worth `number` of `currency`."""

    base: str
    number: Decimal
    currency: str
    date: datetime.date
    origin: Literal["directive", "trade", "typed", "fetched"]


class Market:
    """The quotes on one date.

    `directives` are the `price` directives, `written` gives those of them that no plugin made, and
    `trades` gives the prices in transactions. Most plans need neither of the last two.
    """

    def __init__(
        self,
        date: datetime.date,
        operating: Iterable[str],
        directives: list[Quote],
        written: Callable[[], list[Quote]],
        trades: Callable[[], list[Quote]],
    ) -> None:
        self.date, self.directives, self._written, self._trades = date, directives, written, trades
        self._money = {*WIDELY_HELD, *operating, *(quote.currency for quote in directives)}

    def is_money(self, commodity: str) -> bool:
        """Whether the ledger uses it as a currency. BND is a fund, though also Brunei's dollar."""
        return commodity in self._money and is_official(commodity)

    @cached_property
    def trades(self) -> list[Quote]:
        """The prices in the latest trades."""
        return self._trades()

    @cached_property
    def written(self) -> dict[str, list[Quote]]:
        """For each commodity, the latest directives that the user wrote, the newest last."""
        found = defaultdict(list)
        for quote in sorted(self._written(), key=lambda q: q.date):
            found[quote.base].append(quote)
        return dict(found)

    def quoted_in(self, commodity: str) -> str | None:
        """The currency of the commodity's latest price, else of its latest trade."""
        return self._directive_currency.get(commodity) or self._trade_currency.get(commodity)

    def typed_in(self, commodity: str, home: str) -> str:
        """The currency that a typed quote is in: that of the directives which it replaces."""
        quotes = self.written.get(commodity)
        if not quotes:
            direct = any(q.base == commodity and q.currency == home for q in self.directives)
            return home if direct else self.quoted_in(commodity) or home
        fresh = [q.currency for q in quotes if (quotes[-1].date - q.date).days <= STALE_AFTER_DAYS]
        direct = home in ([q.currency for q in quotes] if self.is_money(commodity) else fresh)
        return home if direct else fresh[-1]

    @cached_property
    def _directive_currency(self) -> dict[str, str]:
        return {q.base: q.currency for q in sorted(self.directives, key=lambda q: q.date)}

    @cached_property
    def _trade_currency(self) -> dict[str, str]:
        return {q.base: q.currency for q in sorted(self.trades, key=lambda q: q.date)}
