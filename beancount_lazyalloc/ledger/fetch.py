"""Quotes from bean-price, which is the only use that this package makes of the network.

2020-01-01 commodity VTI
  price: "USD:yahoo/VTI"
"""

import datetime
import sys
import threading
import time
from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from typing import Any

from beancount.core import data

from ..core.errors import FieldError, LazyAllocError
from ..core.limits import ratio
from ..core.messages import listed
from .quotes import STALE_AFTER_DAYS, Quote

TIMEOUT_SECONDS = 15


def fetch_quotes(
    commodities: Mapping[str, data.Commodity],
    wanted: Mapping[str, str],
    date: datetime.date,
    folders: Sequence[str] = (),
) -> tuple[list[Quote], list[str]]:
    """The quotes that came in time, and notes on the others.

    `wanted` gives each commodity the currency to prefer. A source may lie in one of the `folders`.
    """
    try:
        from beanprice import price as beanprice
    except ImportError:
        raise FieldError(
            "fetch",
            "Fetching quotes needs bean-price. Install the fetch extra, or beside Beancount: "
            "pip install beanprice",
        ) from None
    sys.path.extend(folder for folder in folders if folder not in sys.path)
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
    return quotes, list(_notes(came, [name for name in wanted if name not in asked]))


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


def _notes(came: Mapping[str, Quote | str], sourceless: list[str]) -> Iterable[str]:
    if failed := [f"{name} ({why})" for name, why in came.items() if isinstance(why, str)]:
        yield f"No quote came for {listed(failed)}, so the ledger's price is used."
    if sourceless:
        yield (
            f"No source is named for {listed(sourceless)}, so the ledger's price is used. Name one "
            f'under the commodity directive, like: price: "USD:yahoo/{sourceless[0]}"'
        )
