"""What each of a broker's accounts would have for each setting, and why.

The accounts and the fund to buy are those that a plan infers, as far as one value can serve an
account. The step, the fees and the minimum are only seen in the trades, and no plan infers them.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import cache, cached_property, partial

from ...core.account_names import within
from ...core.entries import days_after
from ...core.messages import listed
from ...model import ChosenAccount, Position
from ..declared.settings import SETTINGS
from ..inference.account_words import named_like_shelters
from ..inference.inferences import Inferences
from ..inference.naming import for_term
from .brokers import Broker
from .settable_accounts import Kind, SettableAccounts
from .suggested_terms import SuggestedTerms
from .suggestion import Suggestion, Wanted


class Suggestions:
    """For one broker. No account gets a suggestion for what it already has or inherits."""

    def __init__(self, inferences: Inferences, settable: SettableAccounts, broker: Broker) -> None:
        self.broker, self._inferences, self._settable = broker, inferences, settable
        self._for_broker = cache(partial(settable.for_broker, broker))
        self._ledger, self._valuation = inferences.ledger, inferences.valuation
        self.terms = SuggestedTerms(inferences, broker)
        self._found: dict[str, Wanted] = {}

    def of(self, key: str) -> Wanted:
        """The suggestions for a key, which has no prefix here."""
        if key not in self._found:
            each = ((account, self._wanted(key, account)) for account in self.broker.positions)
            self._found[key] = {account: wanted for account, wanted in each if wanted}
        return self._found[key]

    def is_set(self, key: str, account: str) -> bool:
        """Whether the ledger states a setting for an account, or for one of its funds."""
        states, attribute = self._ledger.settings.states, SETTINGS[key].attribute
        return any(states(attribute, account, p.commodity) for p in self._positions(account))

    def charges(self, account: str) -> bool:
        """Whether an account has a fee, or has one suggested."""
        seen = (self.of(key).get(account, Suggestion()).offered for key in ("fee", "sale-fee"))
        terms = (each for p in self._positions(account) for each in (p.buy, p.sell) if each)
        return any(seen) or any(t.charges for t in terms)

    @cached_property
    def _finders(self) -> Mapping[str, Callable[[str], Suggestion | None]]:
        return {
            "cash": self._cash,
            "gains": lambda account: self._gains(account, long_term=False),
            "gains-long": self._long_gains,
            "fee-account": self._fee_account,
            "buy": self._buy,
            "sale-fee": self.terms.sale_fee,
            "min-trade": self.terms.minimum,
        }

    def _wanted(self, key: str, account: str) -> Suggestion | None:
        if key in ("step", "fee"):
            return self.terms.for_account(key, account)
        found = None if self.is_set(key, account) else self._finders[key](account)
        if found and found.value and key in ("gains", "gains-long", "fee-account"):
            return self._for_this_year(found.value, found)
        return found

    def _for_this_year(self, account: str, found: Suggestion) -> Suggestion:
        """`Income:Gains:2026` in place of last year's account, even if that has to be opened."""
        year, accounts = self._valuation.date.year, self._ledger.accounts
        name = account.replace(str(year - 1), str(year))
        if str(year) not in name or (
            name in accounts.opens and not self._settable.may_be_set(name)
        ):
            return found
        return Suggestion(name, f"{found.why} Change it when the year ends.")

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
        known = known or self._brokers_cash
        if len({inferences.cash_account(name).commodity for name in known}) > 1:
            names = listed([written(name) for name in known])
            return Suggestion(
                None, f"{names} pay here, in several currencies. Is one to pay alone?"
            )
        last = inferences.payers.last(account, None, self._valuation.date) if known else None
        chosen = known.get(last.cash if last else "") or next(iter(known.values()), None)
        if not chosen or not self._settable.may_be_set(chosen.name):
            return Suggestion(None, "Which account pays for purchases, and gets what sales bring?")
        if self._ledger.accounts.kind(chosen.name) == "liabilities":
            why = (
                f"{written(chosen.name)} paid, but is a debt. Which account gets what sales bring?"
            )
            return Suggestion(None, why)
        if self._may_be_anothers_shelter(account, chosen.name):
            why = f"{written(chosen.name)} seems to pay, but a shelter's cash makes it one too."
            return Suggestion(None, f"{why} Which account pays?", chosen.name)
        others = {each.name for each in (*buying, *selling) if each and each.source == "history"}
        more = sorted(map(written, others - {chosen.name}))
        instead = f" It also takes the place of {listed(more)}." if more else ""
        earlier = last and inferences.payers.last(account, None, days_after(last.event.date, -1))
        if earlier and earlier.cash not in (chosen.name, *others):
            instead += f" The purchase before was paid from {written(earlier.cash)}."
        return Suggestion(chosen.name, _going_by(chosen) + instead)

    @cached_property
    def _brokers_cash(self) -> dict[str, ChosenAccount]:
        """For an account with no trade: what pays for the others, or the broker's one for money."""
        each = (p.cash for account in self.broker.positions for p in self._positions(account))
        known = {cash.name: cash for cash in each if cash and cash.source != "borrowed"}
        if len(known) == 1:
            return known
        sole = self._inferences.cash.sole_under(self.broker.name)
        return {sole: ChosenAccount(sole, "name")} if sole else {}

    def _may_be_anothers_shelter(self, account: str, cash: str) -> bool:
        """Whether setting a cash account would shelter an account: now, or once that is marked."""
        settings, named = self._ledger.settings, named_like_shelters(cash, ())
        if settings(cash).sheltered:
            return not settings(account).sheltered
        return bool(named) and not (within(account, named[0]) or named_like_shelters(account, ()))

    def _gains(self, account: str, *, long_term: bool) -> Suggestion | None:
        at_cost = self._ledger.postings.at_cost
        funds = [p for p in self._positions(account) if p.commodity in at_cost or p.style().at_cost]
        if not funds:
            return None
        chosen = [p.gains_account(long_term) for p in funds]
        other = {each.name for p in funds if (each := p.gains_account(not long_term))}
        if len(other) == 1 and not any(chosen):
            written = self._ledger.accounts.names.written(*other)
            twin = next(for_term(written, long_term=long_term))
            if twin != written and not self._ledger.accounts.is_or_has(twin):
                return Suggestion(twin, f"{written} is for the other term, so this one is new.")
        return self._one_of(chosen, "income", "No sale shows where gains go")

    def _long_gains(self, account: str) -> Suggestion | None:
        if self.is_set("gains", account):
            return Suggestion()
        return self._gains(account, long_term=True) if self._has_long_gains else None

    @cached_property
    def _has_long_gains(self) -> bool:
        short = self.of("gains").items()
        return any((self._gains(a, long_term=True) or s).value != s.value for a, s in short)

    def _fee_account(self, account: str) -> Suggestion:
        seen = next(map(self.terms.seen.fees, self.terms.funds(account)), None)
        if seen and seen.account and self._settable.may_be_set(seen.account):
            return Suggestion(seen.account, f"Going by {self.terms.latest(seen.purchases)}.")
        chosen = [position.fee_account() for position in self._positions(account)]
        return self._one_of(chosen, "expenses", "No trade shows an open account for fees")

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
            if bought[0].is_blind_guess(self._valuation.currency.code):
                return Suggestion(None, "Nothing says what it holds. Which fund is it to buy?")
            return Suggestion(fund, f"It buys {fund}, {bought[0].why_bought}.")
        return None


def _going_by(chosen: ChosenAccount) -> str:
    trade = f"the trade at {chosen.evidence}" if chosen.evidence else ""
    if chosen.source == "name":
        return f"Going by its name{f' and {trade}' * bool(trade)}."
    return f"Going by {trade or 'a neighbour'}."
