"""What each of a broker's accounts would have for each setting, and why.

The accounts and the fund to buy are those that a plan infers, as far as one value can serve an
account. The step, the fees and the minimum are only seen in the trades, and no plan infers them.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from functools import cache, cached_property, partial
from typing import NamedTuple

from ...core.account_names import within
from ...core.messages import listed
from ...core.money import to_short_decimal
from ...model import ChosenAccount, Position
from ...solver.broker_terms import FEE_MULTIPLE
from ..declared.settings import SETTINGS
from ..inference.account_words import named_like_shelters
from ..inference.inferences import Inferences
from .brokers import Broker
from .fee_fit import FREE, Fit, Tariff, two_digits
from .settable_accounts import Kind, SettableAccounts
from .terms_seen import FeesSeen, TermsSeen, Trade

# The value of a step, a fee or a minimum that is as good as none.
ZERO = "0"
# A fitting minimum keeps the fee within this part of an order.
_CHEAP = Fraction(1, 100)


class Suggestion(NamedTuple):
    """A value for a setting, and its evidence as a sentence.

    With no value, the setting has to stay unset, and `why` is a question for the owner or empty.
    """

    value: str | None = None
    why: str = ""


# By account. One that is missing may have any value.
Wanted = dict[str, Suggestion]


class Suggestions:
    """For one broker. No account gets a suggestion for what it already has or inherits."""

    def __init__(self, inferences: Inferences, settable: SettableAccounts, broker: Broker) -> None:
        self.broker, self._inferences, self._settable = broker, inferences, settable
        self._for_broker = cache(partial(settable.for_broker, broker))
        self._ledger, self._valuation = inferences.ledger, inferences.valuation
        self._seen = TermsSeen(inferences, broker)
        self._found: dict[str, Wanted] = {}

    def of(self, key: str) -> Wanted:
        """The suggestions for a key, which has no prefix here."""
        if key not in self._found:
            each = ((account, self._wanted(key, account)) for account in self.broker.positions)
            self._found[key] = {account: wanted for account, wanted in each if wanted}
        return self._found[key]

    def seen(self, key: str, account: str, commodity: str) -> str | None:
        """The step or the fee that the trades show for a fund, unless one is set for it."""
        if self._ledger.settings.states(SETTINGS[key].attribute, account, commodity):
            return None
        found = self._finders[key](account) if self.is_set(key, account) else self.of(key)[account]
        return found.value if found and found.value != ZERO else None

    def is_set(self, key: str, account: str) -> bool:
        """Whether the ledger states a setting for an account, or for one of its funds."""
        states, attribute = self._ledger.settings.states, SETTINGS[key].attribute
        return any(states(attribute, account, p.commodity) for p in self._positions(account))

    def funds(self, account: str) -> list[Position]:
        """An account's positions that are no money."""
        return [p for p in self._positions(account) if not self._valuation.is_money(p.commodity)]

    def charges(self, account: str) -> bool:
        """Whether an account has a fee, or has one suggested."""
        seen = (self.of(key).get(account, Suggestion()).value for key in ("fee", "sale-fee"))
        terms = (each for p in self._positions(account) for each in (p.buy, p.sell) if each)
        return any(value not in (None, ZERO) for value in seen) or any(t.charges for t in terms)

    @cached_property
    def _finders(self) -> Mapping[str, Callable[[str], Suggestion | None]]:
        return {
            "cash": self._cash,
            "gains": lambda account: self._gains(account, long_term=False),
            "gains-long": self._long_gains,
            "fee-account": self._fee_account,
            "buy": self._buy,
            "step": self._step,
            "fee": self._fee,
            "sale-fee": self._sale_fee,
            "min-trade": self._minimum,
        }

    def _wanted(self, key: str, account: str) -> Suggestion | None:
        if not self.is_set(key, account):
            return self._finders[key](account)
        # A setting on the account would come before the one that some of its funds have.
        funds = self.funds(account) if key in ("step", "fee") else []
        seen = {
            p.commodity: value for p in funds if (value := self.seen(key, account, p.commodity))
        }
        if not seen:
            return None
        return Suggestion(
            None,
            f"Its trades show {max(seen.values())}, which {listed(list(seen), 3)} could have on a "
            "commodity directive, as other funds do. Or is it to replace theirs too?",
        )

    def _positions(self, account: str) -> list[Position]:
        return [position for _, position in self.broker.positions[account]]

    def _cash(self, account: str) -> Suggestion:
        inferences, written = self._inferences, self._ledger.accounts.names.written
        holdings = {holding.key: holding for holding, _ in self.broker.positions[account]}.values()
        buying, selling = (
            [inferences.cash.of(holding, account, side) for holding in holdings]
            for side in ("buy", "sell")
        )
        known = {each.name: each for each in buying if each and each.source != "borrowed"}
        if not known and (sole := inferences.cash.sole_under(self.broker.name)):
            known = {sole: ChosenAccount(sole, "name")}
        if len({inferences.cash_account(name).commodity for name in known}) > 1:
            names = listed([written(name) for name in known])
            return Suggestion(
                None, f"{names} pay here, in several currencies. Is one to pay alone?"
            )
        last = inferences.payers.last(account, None, self._valuation.date) if known else None
        chosen = known.get(last.cash if last else "") or next(iter(known.values()), None)
        if not chosen or not self._settable.may_be_set(chosen.name):
            return Suggestion(None, "Which account pays for purchases, and gets what sales bring?")
        shelters = named_like_shelters(chosen.name, ())
        if shelters and not (within(account, shelters[0]) or named_like_shelters(account, ())):
            # Once that account is marked as a shelter, the setting would make this one too.
            return Suggestion(
                None, f"{written(chosen.name)} paid, but may be a shelter's. Which pays?"
            )
        others = {each.name for each in (*buying, *selling) if each and each.source == "history"}
        more = sorted(map(written, others - {chosen.name}))
        instead = f" It also takes the place of {listed(more)}." if more else ""
        return Suggestion(chosen.name, _going_by(chosen) + instead)

    def _gains(self, account: str, *, long_term: bool) -> Suggestion | None:
        at_cost = self._ledger.postings.at_cost
        funds = [p for p in self._positions(account) if p.commodity in at_cost or p.style().at_cost]
        if not funds:
            return None
        chosen = [p.gains_account(long_term) or p.gains_account(not long_term) for p in funds]
        found = self._one_of(chosen, "income", "No sale shows where gains go")
        if found.value and str(self._valuation.date.year) in found.value:
            return found._replace(why=f"{found.why} Change it when the year ends.")
        return found

    def _long_gains(self, account: str) -> Suggestion | None:
        if self.is_set("gains", account):
            return Suggestion()
        return self._gains(account, long_term=True) if self._has_long_gains else None

    @cached_property
    def _has_long_gains(self) -> bool:
        short = self.of("gains").items()
        return any((self._gains(a, long_term=True) or s).value != s.value for a, s in short)

    def _fee_account(self, account: str) -> Suggestion:
        seen = self._seen.fees(account)
        if seen and seen.account and self._settable.may_be_set(seen.account):
            return Suggestion(seen.account, f"Going by {self._latest(seen.purchases)}.")
        chosen = [position.fee_account() for position in self._positions(account)]
        return self._one_of(chosen, "expenses", "No trade shows where fees go")

    def _one_of(
        self,
        chosen: Sequence[ChosenAccount | None],
        kind: Kind,
        unknown: str,
    ) -> Suggestion:
        """The account that an account's funds agree on, or else one for the whole broker."""
        known = {
            each.name: each
            for each in chosen
            if each and each.source != "borrowed"
            if self._settable.may_be_set(each.name)
        }
        names = listed([self._ledger.accounts.names.written(name) for name in known], 3)
        is_by_fund = (
            any(map(self._is_for_a_fund, known)) and len({one and one.name for one in chosen}) > 1
        )
        if known and not is_by_fund:
            each = [one.name for one in chosen if one and one.name in known]
            usual = known[max(each, key=each.count)]
            return Suggestion(usual.name, _going_by(usual))
        if known and all(one and one.name in known for one in chosen):
            return Suggestion(None, f"Its funds use {names}. Is one account to serve them all?")
        if known:
            unknown = f"Some of its funds have no account like {names}"
        name = self._for_broker(kind)
        how = "goes by its name" if name in self._ledger.accounts.opens else "is new"
        return Suggestion(name, f"{unknown}, so this one {how}.")

    def _is_for_a_fund(self, account: str) -> bool:
        return not self._ledger.postings.at_cost.isdisjoint(account.split(":"))

    def _buy(self, account: str) -> Suggestion | None:
        own = self.broker.positions[account]
        if bought := [position for _, position in own if position.why_bought]:
            fund = bought[0].commodity
            if fund == self._valuation.currency.code and not bought[0].balance:
                return Suggestion(None, "Nothing says what it holds. Which fund is it to buy?")
            return Suggestion(fund, f"It buys {fund}, {bought[0].why_bought}.")
        return None

    def _step(self, account: str) -> Suggestion:
        trades = self._seen.whole_shares(account) if self.funds(account) else ()
        if not trades:
            return Suggestion(ZERO, "Not known to trade in whole shares.")
        why = f"{self._purchases(trades)} were in whole shares."
        if all(event.units % 100 == 0 for trade in trades for event in trade.events):
            why += " If the broker only sells them in hundreds, the step is 100."
        return Suggestion("1", why)

    def _fees(self, account: str) -> FeesSeen | None:
        """What an account's trades paid, where its fee is to be suggested."""
        is_open = self.funds(account) and not self.is_set("fee", account)
        return self._seen.fees(account) if is_open else None

    def _fee(self, account: str) -> Suggestion:
        seen = self._seen.fees(account) if self.funds(account) else None
        if seen and not seen.commission:
            return Suggestion(
                None, f"A fee was paid for {self._latest(seen.purchases)}. What is it?"
            )
        if not (seen and seen.commission) or (seen.commission.tariff == FREE and not seen.duty):
            return Suggestion(ZERO, "Its purchases show no fee.")
        flat, rate = seen.commission.tariff
        why = self._paid(self._purchases(seen.purchases), seen.commission)
        if seen.duty:
            why += f" Purchases also paid {_percent(seen.duty)} in duty, which is booked as a fee."
        return Suggestion(self._text(Tariff(flat, rate + seen.duty)), why)

    def _sale_fee(self, account: str) -> Suggestion | None:
        if not self._has_sale_fee:
            return None
        seen = self._fees(account)
        if not (seen and seen.commission):
            return Suggestion()
        if seen.sale:
            return Suggestion(self._text(seen.sale.tariff), self._paid("The last sales", seen.sale))
        return Suggestion(self._text(seen.commission.tariff), "A sale pays no duty.")

    @cached_property
    def _has_sale_fee(self) -> bool:
        return any(seen.duty or seen.sale for seen in self._all_fees())

    def _all_fees(self) -> Iterator[FeesSeen]:
        return filter(None, map(self._fees, self.broker.positions))

    def _minimum(self, account: str) -> Suggestion:
        """It keeps a flat fee within 1%, but never bars an order as large as a recent one."""
        seen, currency = self._fees(account), self._valuation.currency
        flat, rate = seen.commission.tariff if seen and seen.commission else FREE
        if not seen or not flat or rate + seen.duty >= _CHEAP:
            return Suggestion(ZERO, "No flat fee calls for one.")
        cheap = two_digits(flat / (_CHEAP - rate - seen.duty), up=True)
        usual = two_digits(min(t.size / len(t.events) for t in seen.purchases), up=False)
        if (least := min(cheap, usual)) <= FEE_MULTIPLE * flat:
            return Suggestion(ZERO, "Its orders are small.")
        why = "From this size on, the fee is within 1% of an order."
        if usual < cheap:
            why = "No recent purchase was smaller. Smaller orders wait, which spares their fee."
        return Suggestion(f"{to_short_decimal(currency.major(least // 1), 0):f}", why)

    def _text(self, tariff: Tariff) -> str:
        return fee_text(self._valuation.currency.decimal(tariff.flat), tariff.rate)

    def _paid(self, trades: str, fit: Fit) -> str:
        if fit.tariff == FREE:
            return f"{trades} had no fee."
        if fit.exact:
            return f"{trades} each had a fee of {self._text(fit.tariff)}."
        return f"{trades} had uneven fees, and {self._text(fit.tariff)} covers the usual ones."

    def _purchases(self, trades: Sequence[Trade]) -> str:
        return (
            f"The last {len(trades)} purchases, up to {self._ledger.evidence(trades[0].events[0])},"
        )

    def _latest(self, trades: Sequence[Trade]) -> str:
        return f"the purchase at {self._ledger.evidence(trades[0].events[0])}"


def fee_text(flat: Decimal, rate: Fraction) -> str:
    """A fee as its setting has it: `4.95`, `0.1%` or `5.00 + 0.5%`."""
    return " + ".join([f"{flat:f}"] * bool(flat) + [_percent(rate)] * bool(rate)) or ZERO


def _going_by(chosen: ChosenAccount) -> str:
    trade = f"the trade at {chosen.evidence}" if chosen.evidence else ""
    if chosen.source == "name":
        return f"Going by its name{f' and {trade}' * bool(trade)}."
    return f"Going by {trade or 'a neighbour'}."


def _percent(rate: Fraction) -> str:
    return f"{to_short_decimal(100 * rate, 0):f}%"
