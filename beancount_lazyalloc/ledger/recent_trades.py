"""The trades around a plan's date that may make a wash sale, and the funds that count as one.

2020-01-01 commodity VTI
  a__substidenticals: "VTSAX,ITOT"     ; fava_investor's: these count as the same fund
"""

import datetime

from ..core.entries import commodity_of, cost_of, is_trade, units_of
from ..model import WASH_SALE_DAYS, RecentTrade, Valuation
from .ledger import Ledger
from .postings import Posted

_LINK_KEYS = ("a__substidenticals", "a__equivalents")


def same_funds(ledger: Ledger) -> dict[str, str]:
    """For each fund that is linked to others, one name for them all."""
    groups: list[set[str]] = []
    for name, entry in ledger.declarations.commodities.items():
        texts = [value for key in _LINK_KEYS if isinstance(value := entry.meta.get(key), str)]
        if linked := {word for text in texts for word in text.replace(",", " ").split()}:
            joined = [group for group in groups if not group.isdisjoint({name, *linked})]
            groups = [group for group in groups if group not in joined]
            groups.append({name, *linked}.union(*joined))
    return {name: min(group) for group in groups for name in group}


def recent_trades(ledger: Ledger, valuation: Valuation) -> list[RecentTrade]:
    """In any account: the purchases within 30 days either way, and the taxable losses before."""
    day = valuation.date.toordinal()
    days = max(day - WASH_SALE_DAYS, 1), min(day + WASH_SALE_DAYS, datetime.date.max.toordinal())
    trades = []
    for posted in ledger.postings.between(*map(datetime.date.fromordinal, days)):
        if not is_trade(posted.posting) or valuation.is_money(posted.commodity):
            continue
        date, bought = posted.entry.date, posted.units > 0
        if bought:
            counts = not _came_from_another_account(posted)
        else:
            counts = date <= valuation.date and _is_taxable_loss(ledger, posted)
        if counts:
            trades.append(RecentTrade(date, posted.posting.account, posted.commodity, bought))
    return trades


def _came_from_another_account(posted: Posted) -> bool:
    return any(
        commodity_of(p) == posted.commodity and units_of(p) < 0 and not p.price
        for p in posted.entry.postings
    )


def _is_taxable_loss(ledger: Ledger, posted: Posted) -> bool:
    cost, price = cost_of(posted.posting), posted.posting.price
    if not cost or ledger.settings(posted.posting.account).sheltered:
        return False
    if price and price.number is not None:
        return price.number < cost.number
    incomes = (p for p in posted.entry.postings if ledger.accounts.kind(p.account) == "income")
    return sum(map(units_of, incomes)) > 0
