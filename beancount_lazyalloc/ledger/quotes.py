"""The quotes that a ledger holds, at any date.

2026-01-02 price VTI 336.30 USD

2025-04-14 * "Buy"                  ; counts only where no directive gives a way
  Assets:Broker:VTI  19 VTI {264.85 USD}
"""

import datetime
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Callable, Iterable
from decimal import Decimal
from functools import cached_property, partial
from itertools import takewhile

from beancount.core import data
from beancount.core.position import Cost

from ..core.entries import commodity_of, cost_of, is_pending, source_of, units_of
from ..core.market import HUNDREDTH, STALE_AFTER_DAYS, SUBUNITS, Market, Quote
from ..core.prices import far_from
from .declared.parsers import IN_COST
from .declared.settings import Settings
from .postings import Postings

_IMPLIED = "__implicit_prices__"
_Pair = tuple[str, str]


class QuoteBook:
    """The `price` directives and the prices in trades, by pair of commodities."""

    def __init__(
        self, postings: Postings, operating: Iterable[str], settings: Callable[[str], Settings]
    ) -> None:
        self._postings, self.operating, self._settings = postings, list(operating), settings
        self._all = _by_pair(
            p for p in postings.prices if _IMPLIED not in p.meta or self._is_quote(p)
        )

    def on(self, date: datetime.date) -> Market:
        """The latest quotes on a date."""
        written = partial(self._directives, date, written=True)
        return Market(
            date, self.operating, self._directives(date), written, partial(self._traded, date)
        )

    def _directives(self, date: datetime.date, *, written: bool = False) -> list[Quote]:
        """Each pair's latest directive. With `written`, none that implicit_prices made."""
        quotes = []
        for (base, currency), prices in (self._written if written else self._all).items():
            if count := bisect_right(prices, date, key=lambda price: price.date):
                price = self._latest(prices, count)
                if isinstance(number := price.amount.number, Decimal) and base != currency:
                    quote = Quote(base, number, currency, price.date, "directive")
                    quotes.append(quote._replace(origin="trade") if self._has_fee(price) else quote)
        return list(map(_with_fixed_pence, quotes))

    def _latest(self, prices: list[data.Price], count: int) -> data.Price:
        """The last of the first `count` prices, or one of that week that has no fee in it."""
        last = prices[count - 1]
        newest_first = (prices[k] for k in reversed(range(count)))
        week = takewhile(lambda p: (last.date - p.date).days <= STALE_AFTER_DAYS, newest_first)
        return next((price for price in week if not self._has_fee(price)), last)

    def _has_fee(self, price: data.Price) -> bool:
        """Whether implicit_prices made a price of a cost that may have a fee in it."""
        if price.meta.get(_IMPLIED) != "from_cost":
            return False
        entry = self._sources.get((*source_of(price), price.date))
        lots = _lots_of(entry, price.currency) if entry else []
        return any(self._settings(p.account).fee_account == IN_COST for p, _ in lots)

    def written_on(self, quote: Quote, date: datetime.date) -> Decimal | None:
        """The price that a directive of that very day gives a quote's pair, either way round."""
        pair = {quote.base, quote.currency}
        for base, number, currency, day, _ in self._directives(date, written=True):
            if day == date and {base, currency} == pair:
                return number if base == quote.base or not number else 1 / number
        return None

    def _traded(self, date: datetime.date) -> list[Quote]:
        """Each pair's price in its latest trade. A lot's cost counts as of the lot's date."""
        return [
            _with_fixed_pence(known[count - 1][1])
            for known in self._trades.values()
            if (count := bisect_right(known, date, key=lambda pair: pair[0]))
        ]

    @cached_property
    def _written(self) -> dict[_Pair, list[data.Price]]:
        return _by_pair(price for price in self._postings.prices if _IMPLIED not in price.meta)

    @cached_property
    def _trades(self) -> dict[_Pair, list[tuple[datetime.date, Quote]]]:
        """For each pair, the dates from which a newer quote is known."""
        found: dict[_Pair, list[tuple[datetime.date, Quote]]] = defaultdict(list)
        for _, entry, posting, units, base in self._postings.between(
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
        """Whether a price that implicit_prices made is one that the market gave on its day.

        It is not if its trade is pending, or its lot was only moved.
        """
        entry = self._sources.get((*source_of(price), price.date))
        if entry is None or is_pending(entry):
            return entry is None
        if price.meta[_IMPLIED] != "from_cost":
            return True
        lots = _lots_of(entry, price.currency)
        moved = any(units_of(p) < 0 and not p.price for p, _ in lots)
        bought = any(c.date == entry.date and c.number == price.amount.number for _, c in lots)
        return (
            bought
            and not moved
            and not any(units_of(p) < 0 and c.number == price.amount.number for p, c in lots)
        )

    @cached_property
    def _sources(self) -> dict[tuple[object, ...], data.Transaction]:
        everything = self._postings.between(datetime.date.min, datetime.date.max)
        return {
            (*source_of(m.entry), m.entry.date): m.entry
            for m in everything
            if m.posting.cost or m.posting.price
        }


def _lots_of(entry: data.Transaction, fund: str) -> list[tuple[data.Posting, Cost]]:
    return [(p, cost) for p in entry.postings if commodity_of(p) == fund and (cost := cost_of(p))]


def _with_fixed_pence(quote: Quote) -> Quote:
    """A pound's price of about 100 pence, as `GBX 0.01 GBP`.

    Rounding can bend the 100 in a trade. As a price of GBP, it would also make a typed rate for
    GBP be read in pence.
    """
    if SUBUNITS.get(quote.currency) == quote.base and not far_from(quote.number, 1 / HUNDREDTH):
        return quote._replace(base=quote.currency, number=HUNDREDTH, currency=quote.base)
    return quote


def _by_pair(prices: Iterable[data.Price]) -> dict[_Pair, list[data.Price]]:
    found = defaultdict(list)
    for price in prices:
        found[price.currency, price.amount.currency].append(price)
    return found
