"""What a commodity is worth on a date: by its quote, inversely, or through other currencies."""

import heapq
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from math import prod
from typing import NamedTuple

from .errors import FieldError, LazyAllocError, NoPriceError
from .market import HUNDREDTH, STALE_AFTER_DAYS, SUBUNITS, Market, Quote
from .money import to_short_decimal
from .typed_numbers import check_labels

SUSPECT_MOVE = Fraction(20, 100)
# A rate this near to the known one may have moved there, even if it looks turned round.
_RATE_MOVE = Fraction(3, 100)


class Hop(NamedTuple):
    """One step from a commodity toward the portfolio's currency: a quote, or its inverse."""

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


def far_from(number: Decimal, known: Decimal) -> str | None:
    """How far a number is from a known one, as in `90% below`, if far enough to be a typo."""
    move = Fraction(number) / Fraction(known) - 1
    if abs(move) <= SUSPECT_MOVE:
        return None
    return f"{round(abs(move) * 100):,}% {'above' if move > 0 else 'below'}"


def looks_turned_round(rate: Decimal, known: Decimal) -> bool:
    """Whether a rate of exchange is much nearer to a known one's inverse, as 0.92 is for 1.09."""
    move = abs(Fraction(rate) / Fraction(known) - 1)
    return move > _RATE_MOVE and abs(Fraction(rate) * Fraction(known) - 1) < move / 2


class Prices:
    """The market in one currency, with the quotes of a request in place of the ledger's.

    Attributes:
        given: The typed quotes. Of fetched ones, a commodity may have one for each currency.
    """

    def __init__(self, market: Market, currency: str, given: Sequence[Quote] = ()) -> None:
        self.market, self.currency = market, currency
        self._found: dict[str, Fraction] = {}
        self._as_given = {quote.base: quote for quote in given if quote.origin != "fetched"}
        self._fetched = [quote for quote in given if quote.origin == "fetched"]
        self._fetched_bases = {quote.base for quote in self._fetched}
        self.given = {base: self._in_its_currency(q) for base, q in self._as_given.items()}

    def _in_its_currency(self, quote: Quote) -> Quote:
        if quote.currency in self._may_be_typed_in(quote.base):
            return quote
        code = self.market.typed_in(quote.base, self.currency)
        if SUBUNITS.get(quote.base) == code and quote.number != HUNDREDTH:
            code = self.currency  # A penny has no other price in pounds.
        try:
            text = f"{quote.base}={quote.number:f} {quote.currency}"
            check_labels(text, quote.currency.split(), code, "the currency of its prices")
        except LazyAllocError as error:
            raise FieldError("price", str(error)) from None
        return quote._replace(currency=code)

    def _may_be_typed_in(self, commodity: str) -> list[str]:
        """The currencies that a typed quote may name.

        A fund's may name those of its prices, and a foreign currency's the portfolio's. That of
        the portfolio's own currency may name any that it has a rate with.
        """
        market, home = self.market, self.currency
        if market.is_fund(commodity):
            return [quote.currency for quote in market.written.get(commodity, ())]
        if commodity != home:
            return [] if SUBUNITS.get(commodity) == home else [home]
        pairs = ({quote.base, quote.currency} for quote in market.quotes + market.trades)
        others = {name for pair in pairs if home in pair for name in pair - {home}}
        return sorted(filter(market.is_money, others))

    def other_currency(self, commodity: str) -> str | None:
        """Another currency that a typed quote may be meant in, if it names none."""
        market, quote = self.market, self.given[commodity]
        if self._as_given[commodity].currency or quote.is_fixed:
            return None
        if market.is_fund(commodity):
            likely = market.fresh_currencies(commodity)
        else:
            likely = self._may_be_typed_in(commodity)
        return next((code for code in reversed(likely) if code != quote.currency), None)

    def route(self, commodity: str) -> Route | None:
        """The quotes that value a commodity. An old trade, or a fund's two prices, come last."""
        route = self._by_directives.get(commodity)
        return self._by_any.get(commodity) if route is None else route

    def is_through_fund(self, hop: Hop) -> bool:
        """Whether a step values a currency by a fund that has a price in it, and in another."""
        return hop.inverse and hop.to != self.currency and self.market.is_fund(hop.to)

    def find(self, commodity: str) -> Fraction | None:
        """What one unit is worth, if there is a way to tell."""
        if commodity not in self._found and (route := self.route(commodity)) is not None:
            self._found[commodity] = prod((hop.rate for hop in route), start=Fraction(1))
        return self._found.get(commodity)

    def of(self, commodity: str, account: str) -> Fraction:
        """What one unit is worth. With no price it is an error, so that no holding counts as 0."""
        price = self.find(commodity)
        if price is None:
            raise self.missing(commodity, f"{account} cannot be valued:")
        if price < 0:
            raise LazyAllocError(
                f"{account} cannot be valued: the price of {commodity} is negative. "
                f"Mend its latest price directive on or before {self.market.date}."
            )
        return price

    def missing(self, commodity: str, opening: str) -> LazyAllocError:
        """The error for a commodity with no price: `opening`, the reason, and the line to add."""
        date, currency = self.market.date, self.currency
        given = self.given.get(commodity)
        quoted = given.currency if given else self.market.quoted_in(commodity)
        if quoted and quoted != currency:
            why = f"{commodity} is priced in {quoted}, and nothing converts {quoted} to {currency}"
        else:
            why, quoted = f"{commodity} has no price in {currency}", commodity
        line = f"{quoted} 1.00 {currency}"
        if whole := SUBUNITS.get(quoted):
            known = self.market.quoted_in(quoted) == whole
            line = f"{whole} 1.00 {currency}" if known else f"{quoted} {HUNDREDTH} {whole}"
        return NoPriceError(f"{opening} {why} on or before {date}.", example=f"{date} price {line}")

    def quotes_for(self, commodities: Iterable[str]) -> list[Quote]:
        """Every quote that the value of these commodities rests on."""
        return sorted({hop.quote for name in commodities for hop in self.route(name) or ()})

    def last(self, commodity: str, currency: str) -> Quote | None:
        """A commodity's price in a currency, by the ledger alone."""
        ledger = self._ledger if self.given or self._fetched else self
        # The currency's own first rate may have come with the quote.
        route, rate = ledger.route(commodity), ledger.find(currency) or self.find(currency)
        if route and not route[0].inverse and route[0].to == currency:
            return route[0].quote
        # No quote values the portfolio's own currency, so its date is that of `currency`'s quote.
        dated = route or ledger.route(currency)
        if route is None or not dated or not rate:
            return None
        number = to_short_decimal((ledger.find(commodity) or 0) / rate, 2, digits=6)
        return Quote(commodity, number, currency, dated[0].quote.date, dated[0].quote.origin)

    def jump(self, quote: Quote) -> str | None:
        """How far a quote is from the ledger's last price, if that is far enough to be a typo."""
        last = self.last(*quote.pair)
        if not last or last.number <= 0:
            return None
        far = far_from(quote.number, last.number)
        if self.market.is_money(quote.base) and looks_turned_round(quote.number, last.number):
            far = far or "about the inverse of"
        if not far:
            return None
        return (
            f"{quote.base} at {quote.number:f} is {far} its last price of "
            f"{last.number:f} {last.currency}"
        )

    @cached_property
    def _ledger(self) -> "Prices":
        return Prices(self.market, self.currency)

    @cached_property
    def _by_directives(self) -> dict[str, Route]:
        hops = self._hops(self.market.quotes)
        return self._routes(hop for hop in hops if not self.is_through_fund(hop))

    @cached_property
    def _by_any(self) -> dict[str, Route]:
        return self._routes(self._hops(self.market.quotes + self.market.trades))

    def _with_given(self, quotes: list[Quote]) -> list[Quote]:
        """The given quotes in place of the ledger's for the same pair. Pence count as pounds."""
        whole = {quote.base: quote.currency for quote in quotes if quote.is_fixed}

        def pair(quote: Quote) -> frozenset[str]:
            return frozenset(whole.get(name, name) for name in (quote.base, quote.currency))

        given = [*self._fetched, *self.given.values()]
        pairs = set(map(pair, given))
        kept = (quote for quote in quotes if quote.is_fixed or pair(quote) not in pairs)
        return [*kept, *given]

    def _hops(self, quotes: list[Quote]) -> Iterator[Hop]:
        """Each quote as a step from its commodity to its currency, and as one back.

        A typed quote alone values its commodity. If that is a currency, its other quotes still
        value the currencies that they are in, as `price EUR 0.94 CHF` does francs.
        A fund's quote values no currency once the fund has a new one, and never values pence.
        """
        for quote in self._with_given(quotes):
            replaced = self.given.get(quote.base, quote) is not quote
            if not replaced:
                yield Hop(quote, inverse=False)
            one_way = replaced or quote.currency in SUBUNITS or quote.base in self._fetched_bases
            if quote.number > 0 and not (one_way and self.market.is_fund(quote.base)):
                yield Hop(quote, inverse=True)

    def _routes(self, hops: Iterable[Hop]) -> dict[str, Route]:
        """The best route for every commodity, by Dijkstra's algorithm.

        Best is the fewest last resorts, then no quote of a fund that has a fetched one or one over
        a week newer, then the shortest, and then the freshest.
        """
        market, newest = self.market, self.market.newest
        into: dict[str, list[tuple[str, Hop]]] = defaultdict(list)
        for hop in hops:
            into[hop.to].append((hop.quote.currency if hop.inverse else hop.quote.base, hop))

        routes: dict[str, Route] = {}
        heap: list[tuple[tuple[int, ...], str, Route]] = [((0, 0, 0, 0, 0), self.currency, ())]
        while heap:
            (guesses, outdated, length, age, inversions), name, route = heapq.heappop(heap)
            if name in routes:
                continue
            routes[name] = route
            for source, hop in into[name]:
                if source in routes:
                    continue
                base, _, _, date, origin, _ = hop.quote
                fixed = hop.quote.is_fixed
                lag = 0 if fixed else (newest.get(base, hop.quote).date - date).days
                is_old = lag > STALE_AFTER_DAYS or (
                    base in self._fetched_bases and origin != "fetched"
                )
                # Better an old exchange rate from a trade than an old cost for a priced fund.
                guess = (origin in ("trade", "merger")) * (
                    1 + (base in newest)
                ) + 3 * self.is_through_fund(hop)
                rank = (
                    guesses + guess,
                    outdated + (is_old and not market.is_money(base)),
                    # Pence are as good as pounds, so that step makes a route no longer or older.
                    length + (not fixed),
                    age if fixed else max(age, (market.date - date).days),
                    inversions + hop.inverse,
                )
                heapq.heappush(heap, (rank, source, (hop, *route)))
        return routes
