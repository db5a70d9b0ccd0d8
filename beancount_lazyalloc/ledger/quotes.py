"""The quotes that a ledger holds, at any date.

2026-01-02 price VTI 336.30 USD

2025-04-14 * "Buy"                  ; counts only where no directive gives a way
  Assets:Broker:VTI  19 VTI {264.85 USD}
"""

import datetime
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable
from decimal import Decimal
from functools import cached_property
from typing import Literal, NamedTuple

from beancount.core import data

from ..core.entries import commodity_of, cost_of, is_pending, source_of, units_of
from ..core.money import WIDELY_HELD, is_official
from .postings import Postings

STALE_AFTER_DAYS = 7
_IMPLIED = "__implicit_prices__"
_Pair = tuple[str, str]


class Quote(NamedTuple):
    """One unit of `base` is worth `number` of `currency`."""

    base: str
    number: Decimal
    currency: str
    date: datetime.date
    origin: Literal["directive", "trade", "typed", "fetched"]


class QuoteBook:
    """The `price` directives and the prices in trades, by pair of commodities."""

    def __init__(self, history: Postings, operating: Iterable[str]) -> None:
        self._history, self.operating = history, list(operating)
        self._all = _by_pair(
            p for p in history.prices if _IMPLIED not in p.meta or self._is_quote(p)
        )

    def directives(self, date: datetime.date, *, written: bool = False) -> list[Quote]:
        """The latest of each pair. With `written`, not those that implicit_prices made."""
        quotes = []
        for (base, currency), prices in (self._written if written else self._all).items():
            if count := bisect_right(prices, date, key=lambda price: price.date):
                _, day, _, (number, _) = prices[count - 1]
                if isinstance(number, Decimal) and base != currency:
                    quotes.append(Quote(base, number, currency, day, "directive"))
        return quotes

    def written_on(self, base: str, date: datetime.date) -> Decimal | None:
        """The number of a commodity's `price` directive of that very day, if it has one."""
        found = [
            q.number
            for q in self.directives(date, written=True)
            if (q.base, q.date) == (base, date)
        ]
        return found[-1] if found else None

    def trades(self, date: datetime.date) -> list[Quote]:
        """The latest of each pair. A cost tells the price on its lot's date, not a later one."""
        return [
            known[count - 1][1]
            for known in self._trades.values()
            if (count := bisect_right(known, date, key=lambda pair: pair[0]))
        ]

    @cached_property
    def _written(self) -> dict[_Pair, list[data.Price]]:
        return _by_pair(price for price in self._history.prices if _IMPLIED not in price.meta)

    @cached_property
    def _trades(self) -> dict[_Pair, list[tuple[datetime.date, Quote]]]:
        """For each pair, the dates from which a newer quote is known."""
        found: dict[_Pair, list[tuple[datetime.date, Quote]]] = defaultdict(list)
        for _, entry, posting, units, base in self._history.between(
            datetime.date.min, datetime.date.max
        ):
            price, cost = posting.price, cost_of(posting)
            if price and isinstance(price.number, Decimal) and price.number:
                quote = Quote(base, price.number, price.currency, entry.date, "trade")
            elif cost and cost.number:
                date = min(cost.date or entry.date, entry.date)
                quote = Quote(base, cost.number, cost.currency, date, "trade")
            else:
                continue
            if base == quote.currency:
                continue
            known = found[base, quote.currency]
            latest = known[-1][1].date if known else None
            if latest is None or (
                not is_pending(entry)
                and (latest < quote.date or (latest == quote.date and (price or units > 0)))
            ):
                known.append((entry.date, quote))
        return found

    def _is_quote(self, price: data.Price) -> bool:
        """Whether a price that implicit_prices made is one that the market gave on its day."""
        entry = self._sources.get((*source_of(price), price.date))
        if entry is None or is_pending(entry):
            return entry is None
        if price.meta[_IMPLIED] != "from_cost":
            return True
        lots = [
            (p, cost)
            for p in entry.postings
            if commodity_of(p) == price.currency and (cost := cost_of(p))
        ]
        moved = any(units_of(p) < 0 and not p.price for p, _ in lots)
        bought = any(c.date == entry.date and c.number == price.amount.number for _, c in lots)
        return (
            bought
            and not moved
            and not any(units_of(p) < 0 and c.number == price.amount.number for p, c in lots)
        )

    @cached_property
    def _sources(self) -> dict[tuple[object, ...], data.Transaction]:
        moves = self._history.between(datetime.date.min, datetime.date.max)
        return {
            (*source_of(m.entry), m.entry.date): m.entry
            for m in moves
            if m.posting.cost or m.posting.price
        }


def _by_pair(prices: Iterable[data.Price]) -> dict[_Pair, list[data.Price]]:
    found = defaultdict(list)
    for price in prices:
        found[price.currency, price.amount.currency].append(price)
    return found


class Market:
    """The latest quote for each pair of commodities on a date."""

    def __init__(self, book: QuoteBook, date: datetime.date) -> None:
        self.date, self._book = date, book
        self.directives = book.directives(date)
        self._money = {*WIDELY_HELD, *book.operating, *(q.currency for q in self.directives)}

    def is_money(self, commodity: str) -> bool:
        """Whether it is a currency that is used as one, and not a fund of the same name."""
        return commodity in self._money and is_official(commodity)

    @cached_property
    def trades(self) -> list[Quote]:
        """The prices in the latest trades."""
        return self._book.trades(self.date)

    @cached_property
    def written(self) -> dict[str, list[Quote]]:
        """For each commodity, the latest directives that the user wrote, the newest last."""
        found = defaultdict(list)
        for quote in sorted(self._book.directives(self.date, written=True), key=lambda q: q.date):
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
