"""What a commodity is worth on a date: directly, inversely, or through a chain of currencies."""

import datetime
import heapq
from collections import defaultdict
from collections.abc import Iterable, Mapping
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from math import prod
from typing import Literal, NamedTuple

from ..errors import LazyAllocError, listed
from ..history.postings import History, cost_of
from ..money import WIDELY_HELD, is_official

STALE_AFTER_DAYS = 7


class Quote(NamedTuple):
    """One unit of `base` is worth `number` of `currency`."""

    base: str
    number: Decimal
    currency: str
    date: datetime.date
    origin: Literal["directive", "trade", "request"]


class Hop(NamedTuple):
    """A quote as a step toward the portfolio's currency, which may be against its direction."""

    quote: Quote
    inverse: bool

    @property
    def rate(self) -> Fraction:
        """What one unit is worth after this step."""
        rate = Fraction(self.quote.number)
        return 1 / rate if self.inverse else rate

    @property
    def to(self) -> str:
        """The currency that it leads to."""
        return self.quote.base if self.inverse else self.quote.currency


Route = tuple[Hop, ...]


class Market:
    """The latest quote for each pair of commodities on a date."""

    def __init__(self, history: History, date: datetime.date, operating: Iterable[str]) -> None:
        self.date = date
        self._history = history
        latest = {(p.currency, p.amount.currency): p for p in history.prices if p.date <= date}
        self.directives = [
            Quote(base, price.amount.number, currency, price.date, "directive")
            for (base, currency), price in latest.items()
            if isinstance(price.amount.number, Decimal) and base != currency
        ]
        self._money = {*WIDELY_HELD, *operating, *(quote.currency for quote in self.directives)}

    def is_money(self, commodity: str) -> bool:
        """Whether it is a currency that is used as one, and not a fund of the same name."""
        return commodity in self._money and is_official(commodity)

    @cached_property
    def trades(self) -> list[Quote]:
        """Prices from transactions. A cost tells the price on its lot's date, not a later one."""
        latest: dict[tuple[str, str], Quote] = {}
        for move in self._history.everywhere(self.date):
            price, cost = move.posting.price, cost_of(move.posting)
            if price and isinstance(price.number, Decimal) and price.number:
                quote = Quote(
                    move.commodity, price.number, price.currency, move.entry.date, "trade"
                )
            elif cost and cost.number:
                date = min(cost.date or move.entry.date, move.entry.date)
                quote = Quote(move.commodity, cost.number, cost.currency, date, "trade")
            else:
                continue
            known = latest.get((quote.base, quote.currency))
            newer = known is None or known.date < quote.date
            if newer or (known and known.date == quote.date and (price or move.units > 0)):
                latest[quote.base, quote.currency] = quote
        return [quote for quote in latest.values() if quote.base != quote.currency]

    def quoted_in(self, commodity: str) -> str | None:
        """The currency of the commodity's latest price, else of its latest trade."""
        return self._directive_currency.get(commodity) or self._trade_currency.get(commodity)

    @cached_property
    def _directive_currency(self) -> dict[str, str]:
        return {q.base: q.currency for q in sorted(self.directives, key=lambda q: q.date)}

    @cached_property
    def _trade_currency(self) -> dict[str, str]:
        return {q.base: q.currency for q in sorted(self.trades, key=lambda q: q.date)}


class Prices:
    """The market in one currency, with the quotes of a request in place of the ledger's."""

    def __init__(self, market: Market, currency: str, given: Mapping[str, Decimal]) -> None:
        self.market, self._currency = market, currency
        self._found: dict[str, Fraction] = {}
        direct = {quote.base for quote in market.directives if quote.currency == currency}
        self.given = {
            base: Quote(
                base,
                number,
                currency if base in direct else market.quoted_in(base) or currency,
                market.date,
                "request",
            )
            for base, number in given.items()
        }

    def route(self, commodity: str) -> Route | None:
        """The quotes that value a commodity. Trades count only where directives give no way."""
        route = self._by_directives.get(commodity)
        return self._by_any.get(commodity) if route is None else route

    def find(self, commodity: str) -> Fraction | None:
        """What one unit is worth, if there is a way to tell."""
        if commodity not in self._found and (route := self.route(commodity)) is not None:
            self._found[commodity] = prod((hop.rate for hop in route), start=Fraction(1))
        return self._found.get(commodity)

    def of(self, commodity: str, account: str) -> Fraction:
        """What one unit is worth. A holding is never counted as nothing for want of a price."""
        price = self.find(commodity)
        if price is None:
            raise LazyAllocError(f"{account} cannot be valued: {self.missing(commodity)}")
        if price < 0:
            raise LazyAllocError(
                f"{account} cannot be valued: the price of {commodity} is negative. "
                f"Mend its latest price directive on or before {self.market.date}."
            )
        return price

    def missing(self, commodity: str) -> str:
        """Why a commodity has no price, and the line that gives it one."""
        date, currency = self.market.date, self._currency
        quoted = self.market.quoted_in(commodity)
        if quoted and quoted != currency:
            why = f"{commodity} is priced in {quoted}, and nothing converts {quoted} to {currency}"
        else:
            why, quoted = f"{commodity} has no price in {currency}", commodity
        return f"{why} on or before {date}. Add a line like: {date} price {quoted} 1.00 {currency}"

    def quotes_for(self, commodities: Iterable[str]) -> list[Quote]:
        """Every quote that the value of these commodities rests on."""
        return sorted({hop.quote for name in commodities for hop in self.route(name) or ()})

    def notes(self, commodities: Iterable[str]) -> list[str]:
        """What is doubtful about those quotes."""
        notes, stale = [], defaultdict(list)
        quotes = self.quotes_for(commodities)
        for base, number, currency, date, origin in quotes:
            if origin == "trade":
                notes.append(
                    f"No price directive gives {base} in {currency}, so its trade on {date} does: "
                    f"{number:f} {currency}. Add a price directive for a current value."
                )
            elif origin == "request":
                notes.append(f"{base} is taken at {number:f} {currency}, as you gave it.")
            elif (self.market.date - date).days > STALE_AFTER_DAYS:
                stale[date].append(base)
            if not number:
                notes.append(f"The price of {base} is 0, so it is worth nothing and is not traded.")
        for date, names in sorted(stale.items()):
            subject = "prices of {} are" if len(names) > 1 else "price of {} is"
            days = (self.market.date - date).days
            notes.append(f"The {subject.format(listed(names))} {days} days old, from {date}.")
        unused = sorted(self.given.keys() - {q.base for q in quotes if q.origin == "request"})
        return notes + [f"The quote for {name} has no part in this plan." for name in unused]

    @cached_property
    def _by_directives(self) -> dict[str, Route]:
        return self._routes(self.market.directives)

    @cached_property
    def _by_any(self) -> dict[str, Route]:
        return self._routes(self.market.directives + self.market.trades)

    def _routes(self, quotes: list[Quote]) -> dict[str, Route]:
        """The best route for every commodity: fewest trades, then shortest, then freshest."""
        replaced = {(quote.currency, quote.base) for quote in self.given.values()}
        listed_bases = {quote.base for quote in self.market.directives}
        into: dict[str, list[tuple[str, Hop]]] = defaultdict(list)
        for quote in (*quotes, *self.given.values()):
            outdated = quote.base in self.given or (quote.base, quote.currency) in replaced
            if quote.origin == "request" or not outdated:
                into[quote.currency].append((quote.base, Hop(quote, inverse=False)))
                if quote.number > 0:
                    into[quote.base].append((quote.currency, Hop(quote, inverse=True)))

        routes: dict[str, Route] = {}
        heap: list[tuple[int, int, int, int, str, Route]] = [(0, 0, 0, 0, self._currency, ())]
        while heap:
            guesses, length, age, inversions, name, route = heapq.heappop(heap)
            if name in routes:
                continue
            routes[name] = route
            for source, hop in into[name]:
                quote = hop.quote
                # Better an old exchange rate from a trade than an old cost for a priced fund.
                guess = (quote.origin == "trade") * (1 + (quote.base in listed_bases))
                rank = (
                    guesses + guess,
                    length + 1,
                    max(age, (self.market.date - quote.date).days),
                    inversions + hop.inverse,
                )
                heapq.heappush(heap, (*rank, source, (hop, *route)))
        return routes
