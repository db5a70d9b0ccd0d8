"""A broker's settings as fields: what each holds, what it may hold, and the lines for a change.

A field stands for all of a broker's accounts. So a change goes on the broker, and also on each
account whose own setting would come before the broker's.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

from beancount.core.data import Booking

from ...core.account_names import lineage, natural, within
from ...core.errors import LazyAllocError
from ...core.messages import quoted
from ...core.money import to_short_decimal
from ...core.typed_numbers import read_amount, read_percent
from ..declared import parsers
from ..declared.settings import SETTINGS
from ..inference.shelters import is_sheltered
from .lines import ACCOUNT_KEYS, Line
from .placing import KEYS, PortfolioSettings
from .settable_accounts import Kind
from .suggestion import ZERO, Suggestion, fee_text
from .suggestions import Suggestions

FIELD_KEYS = (*(key for key in KEYS if key != "buy"), "basis", "sheltered")
_AMOUNTS = ("fee", "sale-fee", "min-trade")
_FOR_FUNDS = ("step", *_AMOUNTS)
_WORDS = {"step": (ZERO, "1"), "basis": ("lots", "average"), "sheltered": ("FALSE", "TRUE")}


class Field(NamedTuple):
    """One setting of one broker.

    Attributes:
        values: Each value with the accounts that have it. An unknown one is empty.
        why: The evidence, or the question, for what the ledger does not state.
        is_new: Saving would add it to the ledger.
    """

    key: str
    values: Mapping[str, Sequence[str]]
    why: str
    is_new: bool

    @property
    def value(self) -> str:
        """The value that all the accounts have. It is empty where they differ."""
        return next(iter(self.values)) if len(self.values) == 1 else ""


class BrokerFields:
    """The fields of one broker. `id` tells it from every other, in any portfolio."""

    def __init__(self, portfolio: PortfolioSettings, own: Suggestions) -> None:
        self.portfolio, self.suggestions, self.broker = portfolio, own, own.broker
        self._ledger, valuation = portfolio.inferences.ledger, portfolio.inferences.valuation
        is_alone = len(self._ledger.targets(valuation.date).portfolios) == 1
        self.id = own.broker.name + ("" if is_alone else f" in {valuation.name}")
        self.currency = valuation.currency

    @cached_property
    def fields(self) -> dict[str, Field]:
        """By key. A key that only refines another has a field where it is set or suggested."""
        fields = {key: self._field(key) for key in FIELD_KEYS}
        return {key: field for key, field in fields.items() if field.values}

    def suggested(self, key: str) -> list[Line]:
        """The lines that `--setup` has for a field."""
        return self.portfolio.lines(self.suggestions, key) if key in KEYS else []

    def choices(self, key: str) -> list[str]:
        """What a field may be set to; nothing where it takes an amount."""
        own = [value for value in self.fields[key].values if value]
        if key not in ACCOUNT_KEYS:
            return list(dict.fromkeys([*_WORDS[key], *own])) if key in _WORDS else []
        names = sorted({*own, *self._accounts(key)} - {parsers.IN_COST}, key=natural)
        return names + [parsers.IN_COST] * (key == "fee-account")

    def read(self, key: str, text: str) -> str:
        """The value that was typed or chosen for a field, as a setting has it."""
        if key not in _AMOUNTS:
            if text not in self.choices(key):
                raise LazyAllocError(f"{quoted(text)} is none of its choices. Choose another.")
            return text
        amounts, rates = [], []
        for part in text.split("+", 1) if key != "min-trade" else [text]:
            if part.strip().endswith("%") and key != "min-trade":
                rates.append(Fraction(read_percent(part, "a fee")) / 100)
            else:
                amounts.append(read_amount(part, self.currency))
        if amounts[1:] or rates[1:] or min(amounts, default=0) < 0 or sum(rates) >= 1:
            like = "100" if key == "min-trade" else "4.95, 0.1% or 5 + 0.5%"
            raise LazyAllocError(f"{quoted(text)} does not fit. Write it like {like}.")
        return fee_text(self.currency.decimal(sum(amounts)), sum(rates, Fraction(0)))

    def lines_for(self, key: str, value: str) -> Iterator[Line]:
        """The lines that give all its accounts a value. Those with only money get no terms."""
        settings, attribute = self._ledger.settings, SETTINGS[key].attribute
        yield from (Line(root, key, value) for root in self.broker.roots)
        for account, positions in self.broker.positions.items():
            if account in self.broker.roots:
                continue
            below = [
                n for n in lineage(account) if not any(within(r, n) for r in self.broker.roots)
            ]
            is_own = any(name in settings.stating(attribute) for name in below) or any(
                settings.fund_states(attribute, position.commodity) for _, position in positions
            )
            if key in _FOR_FUNDS and not self._has_terms(account):
                yield from [Line(account, key, ZERO)] * (value != ZERO and not is_own)
            elif is_own:
                yield Line(account, key, value)

    def lines_for_new(self, account: str) -> Iterator[Line]:
        """The lines that give another account what most of these state, unless it inherits that."""
        for key, field in self.fields.items():
            value = max(field.values, key=lambda value: len(field.values[value]))
            is_stated = all(self.suggestions.is_set(key, each) for each in field.values[value])
            if value and is_stated and self._value(key, account, "") != value:
                yield Line(account, key, value)

    def _has_terms(self, account: str) -> bool:
        return bool(self.suggestions.terms.funds(account)) or not self._has_funds

    @cached_property
    def _has_funds(self) -> bool:
        return any(map(self.suggestions.terms.funds, self.broker.positions))

    def _field(self, key: str) -> Field:
        own, values = self.suggestions, defaultdict(list)
        wanted = own.of(key) if key in KEYS else {}
        for account in self.broker.positions:
            if key in _FOR_FUNDS and not self._has_terms(account):
                continue
            if own.is_set(key, account) or key not in KEYS:
                funds = (position.commodity for _, position in self.broker.positions[account])
                for value in sorted({self._value(key, account, fund) for fund in funds}):
                    values[value].append(account)
            elif wanted.get(account, Suggestion()) != Suggestion():
                values[wanted[account].value or ""].append(account)
        lines = self.suggested(key)
        why = dict.fromkeys(line.why for line in lines if line.value != ZERO or key == "sale-fee")
        return Field(
            key,
            dict(values),
            " ".join(list(why)[: min(len(values), 2)]),
            any(line.value for line in lines),
        )

    def _value(self, key: str, account: str, fund: str) -> str:
        """What holds for a fund in an account, by the ledger as it is."""
        settings = self._ledger.settings
        if key == "sheltered":
            is_said = settings.states("sheltered", account)
            return "TRUE" if is_sheltered(settings, account) else "FALSE" if is_said else ""
        if key == "basis":
            is_average = self._ledger.accounts.booking(account) == Booking.AVERAGE
            return settings(account).basis or ("average" if is_average else "lots")
        own = settings(account, fund)
        return _text(
            own.fee_for(sale=True) if key == "sale-fee" else getattr(own, SETTINGS[key].attribute)
        )

    def _accounts(self, key: str) -> list[str]:
        if key == "cash":
            return self.portfolio.settable.may_pay
        settable = self.portfolio.settable
        kind: Kind = "expenses" if key == "fee-account" else "income"
        return [settable.new(self.broker, kind), *settable.of_kind(kind)]


def _text(value: object) -> str:
    """A setting's value as a field has it."""
    if isinstance(value, parsers.Fee):
        return fee_text(value.flat.number, value.rate)
    if isinstance(value, parsers.Money):
        return f"{value.number:f}"
    if isinstance(value, str):
        return value
    return f"{to_short_decimal(Fraction(str(value or 0)), 0, digits=30):f}"
