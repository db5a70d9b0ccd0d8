"""A `Plan` and its parts, as programs get them. The attributes have the names of JSON's keys.

Money is in whole units of the portfolio's currency, and shares are in percent.
"""

import datetime
from collections.abc import Iterable
from dataclasses import dataclass, replace
from decimal import Decimal
from fractions import Fraction
from typing import Any, Literal, NamedTuple

from beancount.core.amount import Amount
from beancount.core.data import Transaction

from ..core.account_names import natural
from ..core.market import Quote
from ..core.messages import Message, gravest_first
from ..core.money import places_of, to_decimal

Kind = Literal["holding", "rest", "group", "class", "part", "total"]


class Gain(NamedTuple):
    """An estimated gain; a loss is negative. Long term is over a year."""

    short_term: Decimal
    long_term: Decimal
    total: Decimal


class Band(NamedTuple):
    """The lowest and the highest share that is tolerated, and whether the share lies outside."""

    low: Decimal
    high: Decimal
    outside: Literal["under", "over"] | None


class OrderRow(NamedTuple):
    """An order as it is shown. A sale has negative units and a negative amount.

    Attributes:
        quote: The price as it is booked, in the currency that the account trades in.
        cash: The cash account that pays for it, if one is known.
        places: The places with which a table shows its units.
    """

    account: str
    commodity: str
    units: Decimal
    price: Decimal
    amount: Decimal
    fee: Decimal
    quote: Amount
    gain: Gain | None
    cash: str | None
    sheltered: bool
    places: int = 0

    @property
    def shown_units(self) -> Decimal:
        """The units with no sign, and with zeros up to its places."""
        return to_decimal(abs(Fraction(self.units)), max(self.places, places_of(self.units)))

    def as_dict(self) -> dict[str, Any]:
        """The order as JSON and CSV have it."""
        fields = {name: value for name, value in self._asdict().items() if name != "places"}
        return fields | {"quote": self.quote._asdict(), "gain": _gain(self.gain)}


class CashUsed(NamedTuple):
    """What the cash accounts' own balances add to the amount that was asked for.

    Attributes:
        withdrawn: The part of a withdrawal that they pay.
        invested: The rest of them. It is negative for an overdraft.
    """

    withdrawn: Decimal = Decimal(0)
    invested: Decimal = Decimal(0)


class Cash(NamedTuple):
    """What a cash account holds of one currency before the plan, and what is posted to it."""

    account: str
    currency: str
    balance: Decimal
    amount: Decimal


class Row(NamedTuple):
    """A holding, a part of one, or a sum of holdings.

    Attributes:
        kind: A `rest` lies in a group outside its holdings. A `part` is a holding within a class.
        name: Its account, or its class.
        label: The name as a tree shows it.
        target: None for a holding that only shares in a class's.
        moved: The amount as a share of the portfolio: after a purchase, and before a sale.
        asset_class: JSON's `class`. For a class, its own name.
        parts: For a split fund, each class with the percent of the fund that lies in it.
        part: For a split fund within a class, the percent of the fund that lies there.
        band: None for a sum, and for a member of a class, which is judged as one.
        outside_band: Whether it, or a class of it, is outside its band.
        commodity: The fund, where the holding is one fund.
    """

    kind: Kind
    name: str
    label: str
    value: Decimal
    target: Decimal | None
    actual: Decimal
    drift: Decimal | None
    amount: Decimal = Decimal(0)
    after: Decimal = Decimal(0)
    moved: Decimal = Decimal(0)
    depth: int = 0
    asset_class: str | None = None
    parts: tuple[tuple[str, Decimal], ...] = ()
    part: Decimal | None = None
    band: Band | None = None
    outside_band: bool = False
    commodity: str | None = None

    @property
    def account(self) -> str | None:
        """The account, unless the row is a class or the total."""
        return None if self.kind in ("class", "total") else self.name

    @property
    def split(self) -> dict[str, Decimal]:
        """A split fund's percent in each class. It is empty for any other row."""
        return dict(self.parts)

    @property
    def classed(self) -> bool:
        """Whether it is judged as part of some class."""
        return bool(self.asset_class or self.parts)

    @property
    def outside(self) -> str | None:
        """`under` or `over`, where it is outside its band."""
        return self.band.outside if self.band else None

    def beyond_band(self, percent: Decimal) -> Decimal:
        """By how many points a percent lies over its band, or with a minus under it."""
        low, high = self.band[:2] if self.band else (percent, percent)
        return percent - min(max(percent, low), high)

    def as_dict(self) -> dict[str, Any]:
        """A holding, a group or a class as JSON and CSV have it."""
        fields: dict[str, Any] = {"class" if self.kind == "class" else "account": self.name}
        for name in ("value", "target", "actual", "drift", "amount", "after"):
            fields[name] = getattr(self, name)
        if self.kind != "group":
            fields["band"] = {"low": self.band.low, "high": self.band.high} if self.band else None
            fields["outside_band"] = self.outside_band
        if self.kind in ("holding", "rest"):
            fields |= {"class": self.asset_class, "commodity": self.commodity}
        return fields | ({"split": self.split} if self.parts else {})


class Month(NamedTuple):
    """A portfolio at a month's end. Where it cannot be valued, it has only a `problem`."""

    date: datetime.date
    value: Decimal | None
    holdings: tuple[Row, ...] = ()
    classes: tuple[Row, ...] = ()
    problem: str | None = None

    @property
    def judged(self) -> list[Row]:
        """The classes, and the holdings that are in none."""
        return _judged(self.classes, self.holdings)

    def as_dict(self) -> dict[str, Any]:
        """The month as JSON and CSV have it."""
        return {
            "date": self.date.isoformat(),
            "value": self.value,
            "holdings": [row.as_dict() for row in self.holdings],
            "classes": [row.as_dict() for row in self.classes],
        }


class Outlook(NamedTuple):
    """The fewest months of an amount that reach the bands and the targets; None for never."""

    monthly: Decimal
    months_to_band: int | None
    months_to_balance: int | None
    messages: tuple[Message, ...]


@dataclass(frozen=True)
class Plan:
    """Where a portfolio stands, and what to trade.

    `total.amount`, `fees` and `leftover` add up to `contribution`.

    Attributes:
        trades: Whether orders were asked for.
        aim: For a rebalancing, whether it goes to the targets or to the bands.
        to_balance, to_balance_withdrawal: None where no such amount levels the portfolio.
        rows: The holdings, each group before what is in it.
        tree: What the views show: each class before its holdings' parts, then the other rows.
        gain: The gain outside shelters.
        entry: The transaction as text.
        checked: Whether Beancount loaded the ledger with it.
        quotes: The typed and fetched quotes that the plan uses.
        messages: The gravest first.
    """

    portfolio: str
    date: datetime.date
    currency: str
    trades: bool
    aim: Literal["targets", "bands"] | None
    contribution: Decimal
    fees: Decimal
    leftover: Decimal
    to_balance: Decimal | None
    to_balance_withdrawal: Decimal | None
    rows: tuple[Row, ...]
    classes: tuple[Row, ...]
    tree: tuple[Row, ...]
    total: Row
    orders: tuple[OrderRow, ...]
    cash: tuple[Cash, ...]
    gain: Gain | None
    sheltered_gain: Gain | None
    transaction: Transaction | None
    entry: str | None
    quotes: tuple[Quote, ...]
    messages: tuple[Message, ...]
    cash_used: CashUsed
    checked: bool = False
    history: tuple[Month, ...] | None = None
    outlook: Outlook | None = None

    @property
    def value(self) -> Decimal:
        """What the portfolio is worth before the plan."""
        return self.total.value

    @property
    def asked(self) -> Decimal:
        """The amount that was asked for, without the cash accounts' own balances."""
        return self.contribution - sum(self.cash_used)

    @property
    def notes(self) -> list[str]:
        """The texts of the messages."""
        return [message.text for message in self.messages]

    @property
    def groups(self) -> list[Row]:
        """The subtotals of nested targets."""
        return [row for row in self.rows if row.kind == "group"]

    @property
    def holdings(self) -> list[Row]:
        """The rows that add up to the total."""
        return [row for row in self.rows if row.kind != "group"]

    @property
    def judged(self) -> list[Row]:
        """The classes, and the holdings that are in none."""
        return _judged(self.classes, self.holdings)

    @property
    def outside(self) -> list[Row]:
        """The classes, and the holdings in none, that are outside their bands."""
        return [row for row in (*self.classes, *self.rows) if row.outside]

    @property
    def outside_after(self) -> list[Row]:
        """Those that are outside their bands once the orders are filled."""
        return [row for row in (*self.classes, *self.rows) if row.beyond_band(row.after)]

    @property
    def by_cash_account(self) -> list[tuple[str | None, list[Cash], list[OrderRow]]]:
        """Each cash account with its postings and its orders, the sales first."""
        orders: dict[str | None, list[OrderRow]] = {}
        for order in sorted(
            self.orders, key=lambda o: (o.cash or "", o.amount > 0, natural(o.account))
        ):
            orders.setdefault(order.cash, []).append(order)
        return [
            (a, [cash for cash in self.cash if cash.account == a], own) for a, own in orders.items()
        ]

    def with_messages(self, messages: Iterable[Message]) -> "Plan":
        """The plan with more messages."""
        return replace(self, messages=gravest_first([*self.messages, *messages]))

    def as_dict(self) -> dict[str, Any]:
        """The plan as `--format json` prints it, with every number as a decimal string."""
        sums = ("value", "contribution", "fees", "leftover", "to_balance", "to_balance_withdrawal")
        fields = {
            "portfolio": self.portfolio,
            "date": self.date.isoformat(),
            "currency": self.currency,
            **{name: getattr(self, name) for name in sums},
            "holdings": [row.as_dict() for row in self.holdings],
            "groups": [row.as_dict() for row in self.groups],
            "classes": [row.as_dict() for row in self.classes],
            "orders": [order.as_dict() for order in self.orders],
            "cash": [cash._asdict() for cash in self.cash],
            "gain": _gain(self.gain),
            "sheltered_gain": _gain(self.sheltered_gain),
            "entry": self.entry,
            "checked": self.checked,
            "notes": self.notes,
            "messages": [message.as_dict() for message in self.messages],
        }
        if self.history is not None:
            fields["history"] = [month.as_dict() for month in self.history]
        if self.outlook:
            fields["outlook"] = {k: v for k, v in self.outlook._asdict().items() if k != "messages"}
        return {name: _with_strings(value) for name, value in fields.items()}


def _judged(classes: Iterable[Row], holdings: Iterable[Row]) -> list[Row]:
    return [*classes, *(row for row in holdings if not row.classed)]


def _gain(gain: Gain | None) -> dict[str, Decimal] | None:
    return gain._asdict() if gain else None


def _with_strings(value: object) -> object:
    """A JSON value in which each Decimal is a string, since a reader would make it a float."""
    if isinstance(value, dict):
        return {name: _with_strings(each) for name, each in value.items()}
    if isinstance(value, list):
        return list(map(_with_strings, value))
    return f"{value:f}" if isinstance(value, Decimal) else value
