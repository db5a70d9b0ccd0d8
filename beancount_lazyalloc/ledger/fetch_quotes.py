"""Quotes from bean-price, which is the only use that this package makes of the network.

2020-01-01 commodity VTI
  price: "USD:yahoo/VTI"
"""

import datetime
import threading
import time
from collections.abc import Iterator, Mapping
from decimal import Decimal
from typing import Any

from beancount.core import data

from ..core.errors import FieldError, LazyAllocError
from ..core.market import STALE_AFTER_DAYS, SUBUNITS, Quote
from ..core.messages import Message, listed, warning
from ..core.money import ratio
from ..core.prices import Prices
from ..files.load import on_python_path
from ..request import Request, Selection
from .choose_portfolio import choose_portfolios, tried_targets
from .declared.declarations import Tried
from .inference.currency import currency_of
from .ledger import Ledger

TIMEOUT_SECONDS = 15


def with_fetched_quotes(
    ledger: Ledger, selection: Selection, request: Request
) -> tuple[Selection, list[Message]]:
    """The selection with a quote for all that the request needs, unless one was typed."""
    tried, typed = tried_targets(ledger, selection), {quote.base for quote in selection.quotes}
    wanted: dict[str, str] = {}
    for name in choose_portfolios(ledger, selection, request):
        wanted |= needed_quotes(ledger, name, selection.date, tried)
    wanted = {base: currency for base, currency in wanted.items() if base not in typed}
    # As for plugins, a source may lie beside the ledger. It is imported while the threads run.
    with on_python_path(ledger.options.get("pythonpath", ()), first=False):
        quotes, messages = _fetch(ledger.declarations.commodities, wanted, selection.date)
    return selection._replace(quotes=(*selection.quotes, *quotes)), messages


def needed_quotes(
    ledger: Ledger, name: str, date: datetime.date, tried: Tried = ()
) -> dict[str, str]:
    """The funds and the rates that a portfolio needs, each with the currency of its quotes."""
    accounts, market = ledger.portfolio_accounts(name, date, tried), ledger.quotes.on(date)
    holdings = accounts.contents(date, market.is_money).holdings
    home = currency_of(ledger, accounts.targets, holdings, market)[0].code
    funds = {balance.commodity for holding in holdings for balance in holding.balances}
    for holding in holdings:
        allowed = [c for account in holding.accounts for c in ledger.accounts.currencies(account)]
        wanted = (
            [holding.fund] if holding.fund else [ledger.settings(holding.account).buy, *allowed]
        )
        funds.update(filter(None, wanted[:1] if holding.balances else wanted))
    prices, bases = Prices(market, home), []
    for fund in sorted(funds - {home}):
        if route := prices.route(fund):
            bases += [hop.quote.base for hop in route if not hop.quote.is_fixed]
        else:
            bases += [SUBUNITS.get(name, name) for name in (fund, market.typed_in(fund, home))]
    needed = [base for base in bases if base != home or market.quoted_in(base)]
    return {base: market.typed_in(base, home) for base in sorted(needed, key=market.is_money)}


def _fetch(
    commodities: Mapping[str, data.Commodity], wanted: Mapping[str, str], date: datetime.date
) -> tuple[list[Quote], list[Message]]:
    """The quotes that came in time, and why others did not. `wanted` has the currency to prefer."""
    try:
        from beanprice import price as beanprice
    except ImportError:
        raise FieldError(
            "fetch",
            "Fetching quotes needs bean-price. Install the fetch extra, or beside Beancount: "
            "pip install beanprice",
        ) from None
    specs = {name: commodities[name].meta.get("price") for name in wanted if name in commodities}
    answers: dict[str, Quote | str] = {}

    def ask(name: str, spec: str) -> None:
        try:
            sources = beanprice.parse_source_map(spec)
            currency = wanted[name] if wanted[name] in sources else next(iter(sources))
            day = None if date >= datetime.date.today() else date
            found = beanprice.fetch_price(
                beanprice.DatedPrice(name, currency, day, sources[currency])
            )
            answers[name] = _quote(name, found, date)
        except Exception as error:  # A source is anyone's code.
            answers[name] = " ".join(f"{type(error).__name__}: {error}".split())[:120]

    # A thread that hangs is left behind, and does not keep the process alive.
    asked = {name: spec for name, spec in specs.items() if isinstance(spec, str) and spec}
    threads = [threading.Thread(target=ask, args=pair, daemon=True) for pair in asked.items()]
    deadline = time.monotonic() + TIMEOUT_SECONDS
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join(max(deadline - time.monotonic(), 0))
    came = {name: answers.get(name, f"no answer in {TIMEOUT_SECONDS} seconds") for name in asked}
    quotes = [answer for answer in came.values() if isinstance(answer, Quote)]
    return quotes, list(_messages(came, [name for name in wanted if name not in asked]))


def _quote(name: str, found: Any, date: datetime.date) -> Quote | str:
    if found is None or not isinstance(found.amount.number, Decimal):
        return "its source gave no price"
    try:
        if ratio(found.amount.number)[0] <= 0:
            return f"its source gave {found.amount.number}"
    except LazyAllocError:
        return f"its source gave {found.amount.number}"
    if (date - found.date).days > STALE_AFTER_DAYS:
        return f"its source's latest price is from {found.date}"
    return Quote(name, found.amount.number, found.amount.currency, date, "fetched")


def _messages(came: Mapping[str, Quote | str], sourceless: list[str]) -> Iterator[Message]:
    if failed := [f"{name} ({why})" for name, why in came.items() if isinstance(why, str)]:
        yield warning(
            "fetch-failed", f"No quote came for {listed(failed)}, so the ledger's price is used."
        )
    if sourceless:
        yield warning(
            "no-price-source",
            f"No source is named for {listed(sourceless)}, so the ledger's price is used. Name one "
            "under the commodity directive, like:",
            example=f'price: "USD:yahoo/{sourceless[0]}"',
        )
