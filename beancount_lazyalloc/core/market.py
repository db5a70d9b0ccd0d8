"""The quotes that are known on one date, and the currencies that they are in."""

import datetime
from collections import defaultdict
from collections.abc import Callable, Iterable
from decimal import Decimal
from functools import cached_property
from typing import Literal, NamedTuple

from .money import WIDELY_HELD, is_official

# Pence and their like, each with the currency of which it is a hundredth for ever.
SUBUNITS = {"GBX": "GBP", "ZAC": "ZAR", "ILA": "ILS"}
HUNDREDTH = Decimal("0.01")
STALE_AFTER_DAYS = 7


class Quote(NamedTuple):
    """One unit of `base` is worth `number` of `currency`."""

    base: str
    number: Decimal
    currency: str
    date: datetime.date
    origin: Literal["directive", "trade", "typed", "fetched"]

    @property
    def is_fixed(self) -> bool:
        """Whether it is the price of pence in pounds, or its like."""
        return SUBUNITS.get(self.base) == self.currency


class Market:
    """The quotes on one date.

    `directives` are the `price` directives, `written` gives those of them that no plugin made, and
    `trades` gives the prices in transactions. Most plans need neither of the last two.
    A directive that implicit_prices made of a cost with a fee in it has the origin "trade".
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

    def is_fund(self, commodity: str) -> bool:
        """Whether it is neither a currency nor the hundredth of one."""
        return not (self.is_money(commodity) or commodity in SUBUNITS)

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

    @cached_property
    def newest(self) -> dict[str, Quote]:
        """Each commodity's newest directive, in whichever currency."""
        return {quote.base: quote for quote in sorted(self.directives, key=lambda q: q.date)}

    def quoted_in(self, commodity: str) -> str | None:
        """The currency of the commodity's latest price, else of its latest trade."""
        quote = self.newest.get(commodity)
        return quote.currency if quote else self._trade_currency.get(commodity)

    def fresh_currencies(self, commodity: str) -> list[str]:
        """The currencies of the last week of a commodity's written prices, the newest last."""
        quotes = self.written.get(commodity, [])
        return [q.currency for q in quotes if (quotes[-1].date - q.date).days <= STALE_AFTER_DAYS]

    def typed_in(self, commodity: str, home: str) -> str:
        """The currency that a typed quote is taken to be in: that of the fund's `price` lines."""
        quotes = self.written.get(commodity)
        if not quotes:
            direct = any(q.base == commodity and q.currency == home for q in self.directives)
            return home if direct else self.quoted_in(commodity) or home
        fresh = self.fresh_currencies(commodity)
        direct = home in ([q.currency for q in quotes] if self.is_money(commodity) else fresh)
        return home if direct else fresh[-1]

    @cached_property
    def _trade_currency(self) -> dict[str, str]:
        return {q.base: q.currency for q in sorted(self.trades, key=lambda q: q.date)}
