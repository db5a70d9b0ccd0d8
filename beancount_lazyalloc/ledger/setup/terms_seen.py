"""The terms that a broker's recent trades show: whole shares, fees, stamp duty and order sizes.

2025-04-14 * "Buy"
  Assets:Broker:ULVR   40 ULVR {45.10 GBP}     ; whole shares
  Expenses:Commissions   9.95 GBP              ; the fee
  Expenses:StampDuty     9.02 GBP              ; a duty, which no sale pays
  Assets:Broker:Cash
"""

import datetime
from collections import defaultdict
from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import cache, cached_property
from itertools import groupby, islice
from typing import NamedTuple

from ...core.entries import commodity_of, is_pending, rate_of, units_of
from ..events.event import Event
from ..inference.account_words import looks_like_fee, looks_like_tax
from ..inference.gains_and_fees_seen import charges
from ..inference.inferences import Inferences
from .brokers import Broker
from .fee_fit import FREE, Charge, Fit, Tariff, fit_fee, fit_rate

# The terms are those of the latest few trades, among so many events of the broker.
_FEWEST, _MOST, _DEPTH = 3, 8, 200
# An account's own fee counts while its last purchase is at most this much older than the broker's.
_YEAR = datetime.timedelta(days=366)
# An expense of more than this part of a trade is no fee, unless its account is named so. Over
# the second part, it holds more than a fee whatever its name, such as a gain that was not booked.
_DEAREST, _TOO_DEAR = Fraction(1, 20), Fraction(1, 5)


class Trade(NamedTuple):
    """A transaction that only buys, or only sells. Money is in the portfolio's minor units.

    Attributes:
        expenses: What each account was charged, duties apart.
        slack: How far rounding may have moved a charge.
    """

    events: Sequence[Event]
    size: Fraction
    expenses: dict[str, Fraction]
    duty: Fraction
    slack: Fraction

    @property
    def date(self) -> datetime.date:
        """The transaction's."""
        return self.events[0].date

    @property
    def commission(self) -> Charge:
        """Its orders with all their expenses but duties."""
        return self.charge(sum(self.expenses.values(), Fraction(0)))

    def is_whole(self, account: str | None) -> bool:
        """Whether its orders in one account, or in all, were in whole shares."""
        units = (event.units for event in self.events if account in (None, event.account))
        return all(each == each.to_integral_value() for each in units)

    def charge(self, fee: Fraction) -> Charge:
        """Its orders with this fee."""
        return Charge(len(self.events), self.size, fee, self.slack * len(self.events))


class FeesSeen(NamedTuple):
    """What an account is charged.

    Attributes:
        commission: None where there is only one purchase to go by, and that had a fee.
        duty: The part of a purchase that goes in tax.
        sale: What a sale costs, where the sales do not fit `commission`.
        purchases: Those that it goes by, the latest first.
    """

    commission: Fit | None
    duty: Fraction
    sale: Fit | None
    purchases: Sequence[Trade]

    @property
    def account(self) -> str | None:
        """The account that took the latest fee, or else the latest duty."""
        fees = (max(t.expenses, key=t.expenses.__getitem__) for t in self.purchases if t.expenses)
        duties = (p.account for t in self.purchases for p in charges(t.events[0]))
        return next(fees, None) or next(duties, None)


class TermsSeen:
    """Reads one broker's trades, those of funds that have no target too."""

    def __init__(self, inferences: Inferences, broker: Broker) -> None:
        self._accounts = {*broker.positions, *broker.untargeted}
        self._ledger, self._valuation = inferences.ledger, inferences.valuation
        self._is_cash = cache(inferences.payers.is_cash)

    def whole_shares(self, account: str) -> Sequence[Trade]:
        """The purchases that suggest whole shares for an account, if some do."""
        own = self._by_account.get(account, [])
        if not all(trade.is_whole(account) for trade in own):
            return ()
        if len(own) >= _FEWEST:
            return own
        every = self._purchases[:_MOST]
        return every if len(every) >= _FEWEST and all(t.is_whole(None) for t in every) else ()

    def fees(self, account: str) -> FeesSeen | None:
        """The broker's fees, unless the account's own recent purchases show others."""
        shared, own = self._brokers_fees, self._by_account.get(account, [])
        if not shared or not own:
            return shared
        if len(own) >= _FEWEST and self._purchases[0].date - own[0].date <= _YEAR:
            fit, its = shared.commission, self._fees_of(own)
            if fit and fit.exact:
                differs = not all(fit.tariff.explains(t.commission) for t in own[:_FEWEST])
            else:
                differs = bool(its.commission and its.commission.exact)
            if differs:
                return its
        return shared._replace(duty=_duty(own))

    @cached_property
    def _brokers_fees(self) -> FeesSeen | None:
        return self._fees_of(self._purchases[:_MOST]) if self._purchases else None

    def _fees_of(self, purchases: Sequence[Trade]) -> FeesSeen:
        fit = fit_fee([trade.commission for trade in purchases])
        if len(purchases) == 1 and fit.tariff != FREE:
            return FeesSeen(None, Fraction(0), None, purchases)
        used = purchases[: fit.trades]
        return FeesSeen(fit, _duty(purchases), self._sale_fee(fit.tariff, used), used)

    def _sale_fee(self, tariff: Tariff, purchases: Sequence[Trade]) -> Fit | None:
        """A sale's other expenses may be a tax on its gain, in any language."""
        accounts = {account for trade in purchases for account in trade.expenses}

        def fee(sale: Trade) -> Fraction:
            own = (n for a, n in sale.expenses.items() if a in accounts or looks_like_fee(a))
            return sum(own, Fraction(0))

        sales = [
            trade.charge(fee(trade))
            for trade in self._trades
            if trade.events[0].units < 0 and trade.date >= purchases[-1].date
        ][:_MOST]
        if len(sales) < 2 or all(map(tariff.explains, sales)):
            return None
        # Two sales that agree show a fee, and two that do not may show anything.
        fit = fit_fee(sales)
        return fit if fit.exact or len(sales) >= _FEWEST else None

    @cached_property
    def _purchases(self) -> list[Trade]:
        return [trade for trade in self._trades if trade.events[0].units > 0]

    @cached_property
    def _by_account(self) -> dict[str, list[Trade]]:
        """Each account's latest purchases."""
        found = defaultdict(list)
        for trade in self._purchases:
            for account in {event.account for event in trade.events}:
                found[account].append(trade)
        return {account: trades[:_MOST] for account, trades in found.items()}

    @cached_property
    def _trades(self) -> list[Trade]:
        """The latest first. A plan is no trade until it is confirmed."""
        events = self._ledger.events.in_accounts(sorted(self._accounts), self._valuation.date)
        orders = (event for event in islice(events, 5 * _DEPTH) if self._is_order(event))
        indices = (index for index, _ in groupby(event.entry_index for event in orders))
        return [t for index in islice(indices, _DEPTH) for t in self._trade_at(index)]

    def _is_order(self, event: Event) -> bool:
        return (
            event.kind in ("purchase", "sale")
            and not (event.is_money or self._is_cash(event.account, event.commodity))
            and not is_pending(event.entry)
        )

    def _trade_at(self, index: int) -> Iterator[Trade]:
        """The transaction, if its expenses can only be for this broker's orders on one side."""
        events = list(filter(self._is_order, self._ledger.events.at([index])))
        if any(e.account not in self._accounts or e.kind != events[0].kind for e in events):
            return
        if events[0].kind == "purchase" and self._ledger.events.is_reinvested(events[0]):
            return
        size, slack = Fraction(0), Fraction(1)
        for posting in (posting for event in events for posting in event.postings):
            rate = posting.price if units_of(posting) < 0 and posting.price else rate_of(posting)
            if not rate or not rate.number or not (worth := self._worth(rate.currency)):
                return
            size += Fraction(units_of(posting) * rate.number) * worth
        expenses: dict[str, Fraction] = defaultdict(Fraction)
        duty = Fraction(0)
        for posting in charges(events[0]):
            code = commodity_of(posting)
            if not (worth := self._worth(code)):
                return
            amount = Fraction(units_of(posting)) * worth
            slack = max(slack, worth / 100) if self._valuation.is_money(code) else slack
            if looks_like_tax(posting.account):
                duty += amount
            elif amount <= abs(size) * _DEAREST or looks_like_fee(posting.account):
                expenses[posting.account] += amount
        if size and sum(expenses.values()) <= abs(size) * _TOO_DEAR:
            yield Trade(events, abs(size), dict(expenses), duty, slack)

    def _worth(self, commodity: str) -> Fraction:
        """One unit in minor units, at today's rate; 0 if there is none."""
        return self._valuation.currency.minor(max(self._valuation.prices.find(commodity) or 0, 0))


def _duty(purchases: Sequence[Trade]) -> Fraction:
    """The rate of the tax on these purchases, if half of them or more paid one."""
    paid = [trade.charge(trade.duty) for trade in purchases if trade.duty]
    if 2 * len(paid) < len(purchases):
        return Fraction(0)
    return fit_rate(paid)
