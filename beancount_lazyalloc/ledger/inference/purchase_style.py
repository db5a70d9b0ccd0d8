"""How a fund's purchases are written.

2025-04-14 * "Buy"
  Assets:Stocks:VTI  19 VTI {264.85 USD}     ; at cost, and in dollars
  Assets:Bank
"""

import datetime
from collections.abc import Iterable

from ...core.entries import rate_of
from ...model import PurchaseStyle, Valuation
from ..events.event import TRADES, Event
from ..ledger import Ledger


def purchase_style(
    ledger: Ledger, valuation: Valuation, account: str, commodity: str
) -> PurchaseStyle:
    """How the account books a commodity that comes in, else how any account does."""
    if commodity == valuation.currency.code:
        return PurchaseStyle(at_cost=False, currency=None)
    own = ledger.events.in_accounts([account], valuation.date, coming=True)
    return (
        _style(event for event in own if event.commodity == commodity)
        or _style(e for e in ledger.events.of_fund(commodity, datetime.date.max) if e.units > 0)
        or PurchaseStyle(not valuation.is_money(commodity), None)
    )


def _style(latest_first: Iterable[Event]) -> PurchaseStyle | None:
    """That of the last trade. Units that came otherwise only show whether they are held at cost."""
    latest = free = None
    for event in latest_first:
        posting = event.postings[0]
        rate = rate_of(posting)
        style = PurchaseStyle(bool(posting.cost), rate.currency if rate else None)
        if not rate or event.kind == "gift":
            free = free or style
        elif latest and latest.at_cost != style.at_cost:
            break
        elif event.kind in TRADES:
            return style
        else:
            latest = latest or style
    return latest or free
