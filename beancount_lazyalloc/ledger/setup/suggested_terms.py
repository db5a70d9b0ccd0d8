"""The step, the fees and the minimum that each of a broker's accounts would have, and why.

They are seen fund by fund. A setting on an account is for all its funds, so where those differ, or
some have a setting of their own, the account gets a question.
"""

from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property
from math import ceil

from ...core.entries import commodity_of
from ...core.messages import listed
from ...core.money import to_short_decimal
from ...solver.broker_terms import FEE_MULTIPLE
from ..declared.parsers import IN_COST
from ..inference.gains_and_fees_seen import charges
from ..inference.inferences import Inferences
from .brokers import Broker
from .fee_fit import FREE, Fit, Tariff, two_digits
from .suggestion import ZERO, Suggestion, fee_text, percent_text
from .terms_seen import FeesSeen, Fund, TermsSeen, Trade, is_settled

# A fitting minimum keeps the fee within this part of an order.
_CHEAP = Fraction(1, 100)
# The currencies of exchanges that trade in lots.
_IN_HUNDREDS = ("CNY", "HKD", "JPY")


class SuggestedTerms:
    """For one broker."""

    def __init__(self, inferences: Inferences, broker: Broker) -> None:
        self._ledger, self._valuation, self._broker = (
            inferences.ledger,
            inferences.valuation,
            broker,
        )
        self.seen = TermsSeen(inferences, broker)

    def funds(self, account: str) -> list[Fund]:
        """An account's positions that are no money."""
        names = (position.commodity for _, position in self._broker.positions[account])
        return [(account, name) for name in names if not self._valuation.is_money(name)]

    def for_fund(self, key: str, fund: Fund) -> Suggestion | None:
        """The `step` or the `fee` that a fund's trades show, unless one is set for it."""
        if self._ledger.settings.states(key, *fund) or self._valuation.is_money(fund[1]):
            return None
        return self._step(fund) if key == "step" else self._fee(fund)

    def for_account(self, key: str, account: str) -> Suggestion | None:
        """The `step` or the `fee` for all of an account's funds."""
        if not (funds := self.funds(account)):
            is_set = self._ledger.settings.states(key, account)
            return None if is_set else Suggestion(ZERO, "It holds only money.")
        each = {fund[1]: found for fund in funds if (found := self.for_fund(key, fund))}
        values = {found.value for found in each.values()}
        if len(each) == len(funds) and len(values) == 1:
            return next(iter(each.values()))
        if values <= {ZERO}:
            return None
        seen = [
            f"{found.value or found.likely or 'an unknown size'} for {name}"
            for name, found in each.items()
        ]
        return Suggestion(
            None,
            f"The trades show a {key} of {listed(seen, 4)}. A fund can have its own on its "
            "commodity directive. Or is one to hold for all the funds here?",
            min(filter(None, (found.offered for found in each.values())), key=len, default=""),
        )

    def sale_fee(self, account: str) -> Suggestion | None:
        """Where any account at the broker needs one, all get one, so that none inherits it."""
        if not self._has_sale_fee:
            return None
        seen = self._fees(account)
        if not (seen and seen.commission):
            return Suggestion()
        if self.seen.may_be_a_load(seen):
            return Suggestion(None, "Its fee may be a front load. What does a sale pay?", ZERO)
        if seen.sale and not is_settled(seen.sale):
            paid = self._text(seen.sale.tariff)
            return Suggestion(None, f"The last sale paid a fee of up to {paid}. Does each?", paid)
        why = [self._paid("The last sales", seen.sale)] if seen.sale else []
        if seen.sale_duty != FREE:
            why.append(f"Sales paid {self._text(seen.sale_duty)} in duty.")
        why = why or ["As for a purchase." if seen.duty == FREE else "No sale shows a duty."]
        tariff = (seen.sale or seen.commission).tariff.plus(seen.sale_duty)
        return Suggestion(self._text(tariff), " ".join(why))

    def minimum(self, account: str) -> Suggestion:
        """It keeps a flat fee within 1%, but never bars an order as large as a recent one."""
        seen, currency = self._fees(account), self._valuation.currency
        flat, rate = seen.commission.tariff.plus(seen.duty) if seen and seen.commission else FREE
        if not seen or not flat or rate >= _CHEAP:
            return Suggestion(ZERO, "No flat fee calls for one.")
        cheap = two_digits(flat / (_CHEAP - rate), up=True)
        usual = two_digits(min(t.size / len(t.events) for t in seen.purchases), up=False)
        if (least := min(cheap, usual)) <= FEE_MULTIPLE * flat:
            return Suggestion(ZERO, "Its orders are small.")
        why = "From this size on, the fee is within 1% of an order."
        if usual < cheap:
            why = "No recent order was smaller. Smaller orders wait, which spares their fee."
        return Suggestion(f"{to_short_decimal(currency.major(least // 1), 0):f}", why)

    def _step(self, fund: Fund) -> Suggestion:
        trades, is_clear = self.seen.whole_shares(fund)
        if not trades:
            return Suggestion(ZERO, "Not known to trade in whole shares.")
        if not is_clear:
            why = f"Some purchases, as {self.latest(trades)}, were in whole shares."
            return Suggestion(None, f"{why} Do orders have to be? If not, the step is 0.")
        why = f"{self._purchases(trades)} were in whole shares."
        own = [e for trade in trades for e in trade.events if (e.account, e.commodity) == fund]
        if own[1:] and all(event.units % 100 == 0 for event in own):
            if own[0].quote and own[0].quote.currency in _IN_HUNDREDS:
                return Suggestion(
                    "100", f"{fund[1]} was only bought in hundreds, as is usual there."
                )
            why += " If the broker only sells them in hundreds, the step is 100."
        return Suggestion("1", why)

    def _fee(self, fund: Fund) -> Suggestion:
        seen = self.seen.fees(fund)
        if seen and not seen.commission:
            paid = self._text(Tariff(ceil(seen.purchases[0].commission.each)))
            why = f"A fee of {paid} was paid for {self.latest(seen.purchases)}. What is the rule?"
            return Suggestion(None, why, paid)
        if not (seen and seen.commission) or seen.commission.tariff == seen.duty == FREE:
            if self._ledger.settings(fund[0]).fee_account == IN_COST:
                return Suggestion(None, "Its fees go into the lots' cost, unseen. What is the fee?")
            return Suggestion(ZERO, "Its purchases show no fee.")
        why = self._paid(self._purchases(seen.purchases), seen.commission)
        home, paid_in = self._valuation.currency.code, charges(seen.purchases[0].events[0])
        if others := sorted({commodity_of(posting) for posting in paid_in} - {home}):
            why += f" That is in {home}, from {listed(others)} at today's rate."
        if seen.duty != FREE:
            why += (
                f" Purchases also paid {self._text(seen.duty)} in duty, which is booked as a fee."
            )
        return Suggestion(self._text(seen.commission.tariff.plus(seen.duty)), why)

    def _fees(self, account: str) -> FeesSeen | None:
        """What an account's trades paid, where it is suggested one fee for all its funds."""
        funds, fee = self.funds(account), self.for_account("fee", account)
        return self.seen.fees(funds[0]) if funds and fee and fee.value else None

    @cached_property
    def _has_sale_fee(self) -> bool:
        every = filter(None, map(self._fees, self._broker.positions))
        return any(s.sale or s.duty != s.sale_duty or self.seen.may_be_a_load(s) for s in every)

    def _text(self, tariff: Tariff) -> str:
        return fee_text(self._valuation.currency.decimal(tariff.flat), tariff.rate)

    def _paid(self, trades: str, fit: Fit) -> str:
        if fit.tariff == FREE:
            return f"{trades} had no fee."
        if fit.or_flat:
            rate, least = percent_text(fit.tariff.rate), self._text(Tariff(fit.tariff.flat))
            return f"{trades} paid {rate}, but at least {least}. The sum is never too little."
        if fit.exact:
            return f"{trades} each had a fee of {self._text(fit.tariff)}."
        return f"{trades} had uneven fees, and {self._text(fit.tariff)} covers the usual ones."

    def _purchases(self, trades: Sequence[Trade]) -> str:
        latest, funds = trades[0].events[0], {e.commodity for t in trades for e in t.events}
        which = f"{len(trades)} {latest.kind}s" + f" of {latest.commodity}" * (len(funds) == 1)
        return f"The last {which}, up to {self._ledger.evidence(latest)},"

    def latest(self, trades: Sequence[Trade]) -> str:
        """The latest of some trades, as evidence."""
        return f"the {trades[0].events[0].kind} at {self._ledger.evidence(trades[0].events[0])}"
