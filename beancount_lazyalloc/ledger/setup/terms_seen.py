"""The terms that a broker's recent trades show: whole shares, fees, stamp duty and order sizes.

2025-04-14 * "Buy"
  Assets:Broker:ULVR   40 ULVR {45.10 GBP}     ; whole shares
  Expenses:Commissions   9.95 GBP              ; the fee
  Expenses:StampDuty     9.02 GBP              ; a duty, which no sale pays
  Assets:Broker:Cash
"""

import datetime
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from fractions import Fraction
from functools import cache, cached_property
from itertools import groupby, islice, takewhile
from typing import NamedTuple

from ...core.entries import commodity_of, is_pending, rate_of, units_of
from ..events.event import Event
from ..inference.account_words import looks_like_fee, looks_like_interest, looks_like_tax
from ..inference.gains_and_fees_seen import charges
from ..inference.inferences import Inferences
from .brokers import Broker
from .fee_fit import FREE, Charge, Fit, Tariff, fit_duty, fit_fee

# The terms are those of the latest few trades, among so many events of the broker.
FEWEST, _MOST, _DEPTH = 3, 8, 200
# A fund's own fee counts while its last purchase is at most this much older than the broker's.
_YEAR = datetime.timedelta(days=366)
# An expense of more than this part of a trade is no fee, unless its account is named so. Over
# the second part, it holds more than a fee whatever its name, such as a gain that was not booked.
_DEAREST, _TOO_DEAR = Fraction(1, 10), Fraction(1, 5)
_HIGHEST_DUTY = _LOWEST_LOAD = Fraction(1, 50)

# An account, and a fund in it.
Fund = tuple[str, str]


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

    def is_whole(self, fund: Fund | None) -> bool:
        """Whether its order for one fund, or each of its orders, was in whole shares."""
        units = (e.units for e in self.events if fund in (None, (e.account, e.commodity)))
        return all(each == each.to_integral_value() for each in units)

    def with_fees_alone(self, accounts: Collection[str] = ()) -> "Trade":
        """The trade with only those expenses that are named as fees, or are in these accounts."""
        kept = {a: n for a, n in self.expenses.items() if a in accounts or looks_like_fee(a)}
        return self._replace(expenses=kept)

    def charge(self, fee: Fraction) -> Charge:
        """Its orders with this fee."""
        return Charge(len(self.events), self.size, fee, self.slack * len(self.events))


class FeesSeen(NamedTuple):
    """What a fund's orders are charged.

    Attributes:
        commission: None where the first of `purchases` paid a fee that the others do not bear out.
        duty, sale_duty: The tax on a purchase, and on a sale.
        sale: What a sale costs, where the sales do not fit `commission`.
        purchases: Those that it goes by, the latest first.
    """

    commission: Fit | None
    purchases: Sequence[Trade]
    duty: Tariff = FREE
    sale: Fit | None = None
    sale_duty: Tariff = FREE

    @property
    def account(self) -> str | None:
        """The account that took the latest fee, or else the latest duty."""
        for trade in self.purchases:
            if expenses := trade.with_fees_alone().expenses or trade.expenses:
                return max(expenses, key=expenses.__getitem__)
        duties = (p.account for t in self.purchases if t.duty for p in charges(t.events[0]))
        return next(filter(looks_like_tax, duties), None)


class TermsSeen:
    """Reads one broker's trades, those of funds that have no target too."""

    def __init__(self, inferences: Inferences, broker: Broker) -> None:
        self._accounts = {*broker.positions, *broker.untargeted}
        self._ledger, self._valuation = inferences.ledger, inferences.valuation
        self._is_cash = cache(inferences.payers.is_cash)
        self.fees = cache(self._find_fees)

    def whole_shares(self, fund: Fund) -> tuple[Sequence[Trade], bool]:
        """The purchases that suggest whole shares for a fund, and whether they settle it.

        A fund with few purchases goes by the broker's other funds that were never in fractions.
        """
        own = self._by_fund.get(fund, [])
        latest = list(takewhile(lambda trade: trade.is_whole(fund), own))
        if len(latest) >= FEWEST:
            return latest, True
        if len(latest) < len(own):
            whole = [trade for trade in own if trade.is_whole(fund)]
            return whole if whole[1:] else (), False
        others = self._in_whole_shares
        # A fund that was never bought may be like any of the others.
        is_clear = bool(own) or all(trade.is_whole(None) for trade in self._purchases[:FEWEST])
        return others if others[1:] else (), len(others) >= FEWEST and is_clear

    @cached_property
    def _in_whole_shares(self) -> list[Trade]:
        """The latest purchases of the funds that have only been bought in whole shares."""
        funds = {f for f, own in self._by_fund.items() if all(t.is_whole(f) for t in own)}
        trades = (
            t for t in self._purchases if any((e.account, e.commodity) in funds for e in t.events)
        )
        return list(islice(trades, _MOST))

    def may_be_a_load(self, seen: FeesSeen) -> bool:
        """Whether a fee is as high a percent as a front load, and no sale shows that it is not."""
        is_high = seen.commission is not None and seen.commission.tariff.rate >= _LOWEST_LOAD
        return is_high and not self._sales_since(seen.purchases)

    def _find_fees(self, fund: Fund) -> FeesSeen | None:
        """The broker's fees, unless the fund's own recent purchases show others."""
        shared, own = self._brokers_fees, self._by_fund.get(fund, [])
        if not shared or not own:
            return shared
        if self._purchases[0].date - own[0].date <= _YEAR and self._differs(own, shared):
            return self._fees_of(own)
        duty = _duty(own)
        return shared._replace(duty=duty, sale_duty=self._sale_duty(own, duty))

    def _differs(self, own: Sequence[Trade], shared: FeesSeen) -> bool:
        """Whether a fund's purchases paid another fee than the broker's, and no older tariff."""
        fit, latest = shared.commission, own[0].commission
        if not fit:
            return len(own) >= FEWEST
        if not fit.exact:
            is_free = not any(trade.expenses for trade in own)
            return self._has_fees_by_fund or is_free or not fit.covers(latest)
        # The tariff has changed if a fund that pays the new one has also paid this fund's.
        funds = {(e.account, e.commodity) for trade in shared.purchases for e in trade.events}
        before = (t for fund in funds for t in self._by_fund[fund] if t not in shared.purchases)
        is_old = any(t.commission.each == latest.each for t in before)
        return not (fit.explains(latest) or is_old)

    @cached_property
    def _has_fees_by_fund(self) -> bool:
        """Whether some fund has a steady fee. If the broker's are uneven, each then has its own."""
        each = ([trade.commission for trade in own] for own in self._by_fund.values())
        return any(len(own) >= FEWEST and fit_fee(own).exact for own in each)

    @cached_property
    def _brokers_fees(self) -> FeesSeen | None:
        """By its purchases. Where the ledger has none, as a retiree's may not, by its sales."""
        sales = [t.with_fees_alone()._replace(duty=Fraction(0)) for t in self._trades[:_MOST]]
        trades = self._purchases[:_MOST] or sales
        return self._fees_of(trades) if trades else None

    def _fees_of(self, purchases: Sequence[Trade]) -> FeesSeen:
        fit = fit_fee([trade.commission for trade in purchases])
        if not fit.exact:
            # Beside a steady fee, an expense that follows no rule is something else.
            named = [trade.with_fees_alone() for trade in purchases]
            plain = fit_fee([trade.commission for trade in named])
            if plain.exact and all(trade.expenses for trade in named):
                fit, purchases = plain, named
        if (len(purchases) == 1 and fit.tariff != FREE) or not fit.covers(purchases[0].commission):
            return FeesSeen(None, purchases)
        # Orders with a fee among free ones, as beside a savings plan, are no old tariff.
        paid = [trade for trade in purchases if trade.expenses]
        is_among_free = any(t.date < paid[0].date for t in purchases if paid and not t.expenses)
        if fit.tariff == FREE and is_among_free:
            return FeesSeen(None, paid)
        used, duty = purchases[: fit.trades], _duty(purchases)
        return FeesSeen(fit, used, duty, self._sale_fee(fit, used), self._sale_duty(used, duty))

    def _sale_fee(self, usual: Fit, purchases: Sequence[Trade]) -> Fit | None:
        """A sale's other expenses may be a tax on its gain, in any language."""
        accounts = {account for trade in purchases for account in trade.expenses}
        sales = [sale.with_fees_alone(accounts).commission for sale in self._sales_since(purchases)]
        if all(map(usual.explains, sales)):
            return None
        fit = fit_fee(sales)
        # Too few sales to show a rule only matter if the latest paid more than a purchase would.
        return fit if is_settled(fit) or not usual.covers(sales[0]) else None

    def _sale_duty(self, purchases: Sequence[Trade], duty: Tariff) -> Tariff:
        """A tax that goes by the size of every sale, as a tax on gains does not."""
        sales = [sale.charge(sale.duty) for sale in self._sales_since(purchases)]
        if not sales or not all(sale.fee for sale in sales):
            return FREE
        if all(map(duty.explains, sales)):
            return duty
        fit = fit_duty(sales)
        is_small = all(sale.fee <= sale.size * _HIGHEST_DUTY for sale in sales)
        return fit.tariff if sales[1:] and fit.exact and is_small else FREE

    def _sales_since(self, purchases: Sequence[Trade]) -> list[Trade]:
        sales = (t for t in self._trades if t.events[0].units < 0)
        return [sale for sale in islice(sales, _MOST) if sale.date >= purchases[-1].date]

    @cached_property
    def _purchases(self) -> list[Trade]:
        return [trade for trade in self._trades if trade.events[0].units > 0]

    @cached_property
    def _by_fund(self) -> dict[Fund, list[Trade]]:
        """Each fund's latest purchases."""
        found = defaultdict(list)
        for trade in self._purchases:
            for event in trade.events:
                found[event.account, event.commodity].append(trade)
        return {fund: trades[:_MOST] for fund, trades in found.items()}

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
            elif looks_like_fee(posting.account) or (
                amount <= abs(size) * _DEAREST and not looks_like_interest(posting.account)
            ):
                expenses[posting.account] += amount
        if size and sum(expenses.values()) <= abs(size) * _TOO_DEAR:
            yield Trade(events, abs(size), dict(expenses), duty, slack)

    def _worth(self, commodity: str) -> Fraction:
        """One unit in minor units, at today's rate; 0 if there is none."""
        return self._valuation.currency.minor(max(self._valuation.prices.find(commodity) or 0, 0))


def is_settled(fit: Fit) -> bool:
    """Two trades that agree show a fee, and two that do not may show anything."""
    return fit.trades >= (2 if fit.exact else FEWEST)


def _duty(purchases: Sequence[Trade]) -> Tariff:
    """The tax on these purchases, if half of them or more paid one."""
    paid = [trade.charge(trade.duty) for trade in purchases if trade.duty]
    return fit_duty(paid).tariff if 2 * len(paid) >= len(purchases) else FREE
