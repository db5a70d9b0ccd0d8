"""Possible wash sales: a sale at a loss within 30 days of a purchase of the same fund.

2020-01-01 commodity VTI
  a__substidenticals: "VTSAX,ITOT"     ; fava_investor's: these count as the same
"""

import datetime
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cached_property

from ..core.entries import commodity_of, cost_of, is_trade, units_of
from ..ledger.postings import Move
from ..model import Snapshot
from ..orders.solving import Order

_DAYS = 30
_LINK_KEYS = ("a__substidenticals", "a__equivalents")


class WashSales:
    """The trades around a plan's date, in any account of the ledger."""

    def __init__(self, snapshot: Snapshot) -> None:
        self._snapshot = snapshot

    def notes(self, orders: Sequence[Order], losing: Sequence[Order]) -> Iterator[str]:
        """One note for all of them. `losing` are the orders that sell a lot at a loss."""
        bought, lost = self._trades
        family, cases = self._family, []
        purchases = [order.offer for order in orders if order.amount > 0]
        for offer in (order.offer for order in losing if not order.offer.sheltered):
            sale, fund = (
                f"{offer.account} sells {offer.commodity} at a loss, and",
                family(offer.commodity),
            )
            cases += [f"{sale} {_told(move, 'bought')}" for move in bought.get(fund, ())[-3:]]
            cases += [
                f"{sale} this plan buys {other.commodity} in {other.account} on "
                f"{self._snapshot.date}"
                for other in purchases
                if family(other.commodity) == fund
            ]
        for offer in purchases:
            for move in lost.get(family(offer.commodity), ())[-1:]:
                cases.append(
                    f"{offer.account} buys {offer.commodity}, and {_told(move, 'sold at a loss')}"
                )
        if cases := list(dict.fromkeys(cases)):
            yield (
                f"This may be a wash sale: {'; '.join(cases[:6])}{'; and more' * bool(cases[6:])}. "
                f"Whether a loss within {_DAYS} days of a purchase counts depends on your country."
            )

    def _family(self, commodity: str) -> str:
        """The one name for all the funds that count as the same."""
        return self._families.get(commodity, commodity)

    @cached_property
    def _families(self) -> dict[str, str]:
        groups: list[set[str]] = []
        for name, entry in self._snapshot.ledger.declarations.commodities.items():
            texts = [value for key in _LINK_KEYS if isinstance(value := entry.meta.get(key), str)]
            if linked := {word for text in texts for word in text.replace(",", " ").split()}:
                joined = [group for group in groups if not group.isdisjoint({name, *linked})]
                groups = [group for group in groups if group not in joined]
                groups.append({name, *linked}.union(*joined))
        return {name: min(group) for group in groups for name in group}

    @cached_property
    def _trades(self) -> tuple[dict[str, list[Move]], dict[str, list[Move]]]:
        """The purchases within 30 days either way, and the taxable losses of the last 30."""
        snapshot, day = self._snapshot, self._snapshot.date.toordinal()
        first, last = max(day - _DAYS, 1), min(day + _DAYS, datetime.date.max.toordinal())
        bought, lost = defaultdict(list), defaultdict(list)
        for move in snapshot.ledger.history.between(*map(datetime.date.fromordinal, (first, last))):
            cost, price = cost_of(move.posting), move.posting.price
            if not is_trade(move.posting) or snapshot.is_money(move.commodity):
                continue
            if move.units > 0:
                moved = any(
                    commodity_of(p) == move.commodity and units_of(p) < 0 and not p.price
                    for p in move.entry.postings
                )
                if not moved:
                    bought[self._family(move.commodity)].append(move)
            elif cost and move.entry.date <= snapshot.date:
                loss = (
                    price.number < cost.number
                    if price and price.number is not None
                    else self._booked_a_loss(move)
                )
                if loss and not snapshot.settings(move.posting.account).sheltered:
                    lost[self._family(move.commodity)].append(move)
        return bought, lost

    def _booked_a_loss(self, move: Move) -> bool:
        kind = self._snapshot.ledger.declarations.accounts.kind
        return sum(units_of(p) for p in move.entry.postings if kind(p.account) == "income") > 0


def _told(move: Move, verb: str) -> str:
    return f"{move.commodity} was {verb} in {move.posting.account} on {move.entry.date}"
