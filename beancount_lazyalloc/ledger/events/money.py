"""Which commodities are money, and which funds keep a fixed price as a money fund does.

2026-01-02 price SEK 0.09 EUR         ; a currency
2026-01-02 price BND 72.35 USD        ; a fund, though BND is also Brunei's dollar
2025-04-14 * "Sweep"
  Assets:Cash  500 VMFXX {1.00 USD}   ; always at 1, 10 or 100
"""

import datetime
import re
from collections.abc import Iterable, Iterator
from decimal import Decimal
from functools import cache, cached_property

from beancount.core.amount import Amount

from ...core.entries import rate_of
from ...core.money import WIDELY_HELD, is_in_use, is_official
from ..postings import Postings
from .trade_price import last_stated

# No currency is worth as much as `_DEAREST` of one of these.
_STRONG, _DEAREST = {"AUD", "CAD", "CHF", "EUR", "GBP", "NZD", "USD"}, 7
# Currencies whose codes are better known as tickers. Each is worth less than any strong one.
_TICKERS = {
    *("ALL", "AMD", "BAM", "BBD", "BND", "COP", "CVE", "ETB", "GEL", "KGS", "MGA", "MRU"),
    *("MUR", "NAD", "NIO", "PEN", "SAR", "SDG", "SSP", "STN", "TOP", "TTD", "WST"),
}
PAR_PRICES = (1, 10, 100)


class Money:
    """Answers for the whole ledger, whatever the date.

    Attributes:
        is_currency: Takes a commodity.
        par_price: Takes an account and a fund. Gives the round price that all its postings there
            have, if no `price` directive is over 0.5% from it.
    """

    def __init__(self, postings: Postings, operating: Iterable[str]) -> None:
        self._postings, self._operating = postings, set(operating)
        self.is_currency = cache(self._is_currency)
        self.par_price = cache(self._find_par_price)

    def _is_currency(self, code: str) -> bool:
        if code in WIDELY_HELD or not re.fullmatch("[A-Z]{3}", code):
            return code in WIDELY_HELD
        if code in self._operating or code in self._priced_in:
            return is_official(code)
        return code not in self._postings.at_cost and self.is_like_currency(code)

    def is_like_currency(self, code: str) -> bool:
        """Whether it has a currency's code and worth, as holiday money has even if held at cost."""
        if not re.fullmatch("[A-Z]{3}", code):
            return False
        worth = next(self._worths(code), None)
        if code in _TICKERS:
            return worth is not None and worth < 1
        return (worth is None or worth < _DEAREST) and is_in_use(code)

    def keeps_at_1(self, account: str, fund: str) -> bool:
        """Whether an account has only ever had a fund at a price of 1, as a money fund is."""
        price = self.par_price(account, fund)
        return bool(price and price.number == 1)

    @cached_property
    def _priced_in(self) -> set[str]:
        """What prices and costs are in. `-750 USD @@ 10 BND` says nothing of BND."""
        pairs = [*self._postings.prices_by_pair, *self._postings.priced_pairs()]
        usual = {*WIDELY_HELD, *self._operating}
        return {code for base, code in pairs if base not in usual}

    def _worths(self, code: str) -> Iterator[Decimal]:
        """A commodity's latest prices in strong currencies."""
        for other in sorted(_STRONG):
            yield from self._latest(code, other)
            yield from (1 / number for number in self._latest(other, code))

    def _latest(self, base: str, currency: str) -> Iterator[Decimal]:
        for price in self._postings.prices_by_pair.get((base, currency), [])[-1:]:
            if price.amount.number:
                yield price.amount.number
        if quote := last_stated(self._postings, (base, currency), datetime.date.max):
            yield quote.number

    def _find_par_price(self, account: str, fund: str) -> Amount | None:
        own = [posted for posted in self._postings.of(account) if posted.commodity == fund]
        postings = (posted.posting for posted in own)
        rates = {(r.number, r.currency) for p in postings for r in (rate_of(p), p.price) if r}
        if len(rates) != 1:
            return None
        [(number, currency)] = rates
        if number is None or number not in PAR_PRICES:
            return None
        # Many a share is bought once at 10 or 100, and then leaves all at once, as in a merger.
        times_out = len({posted.entry_index for posted in own if posted.units < 0})
        if number != 1 and times_out == 1 and not sum(posted.units for posted in own):
            return None
        pairs = self._postings.prices_by_pair
        if number != 1 and any(base == fund and code != currency for base, code in pairs):
            return None
        prices = pairs.get((fund, currency), ())
        steady = all(abs((p.amount.number or number) - number) <= number / 200 for p in prices)
        return Amount(number, currency) if steady else None
