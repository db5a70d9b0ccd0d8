"""The records of a plan. Money is in the portfolio's currency, and shares are in percent."""

import datetime
from decimal import Decimal
from typing import Literal, NamedTuple

from beancount.core.data import Transaction

Kind = Literal["holding", "rest", "group", "class", "total"]


class Quantity(NamedTuple):
    """A number of units of a commodity."""

    number: Decimal
    commodity: str


class Gain(NamedTuple):
    """An estimated gain; a loss is negative. Long term is over a year."""

    short_term: Decimal
    long_term: Decimal
    total: Decimal


class Band(NamedTuple):
    """The shares between which drift is tolerated, and the side on which it is not."""

    low: Decimal
    high: Decimal
    outside: Literal["under", "over"] | None


class Order(NamedTuple):
    """An order to place. A sale has negative units and a negative amount.

    Attributes:
        quote: The price as it is booked, in the currency that the account trades in.
    """

    holding: str
    account: str
    commodity: str
    units: Decimal
    price: Decimal
    quote: Quantity
    amount: Decimal
    fee: Decimal
    gain: Gain | None


class Row(NamedTuple):
    """A holding, or a sum of holdings.

    Attributes:
        kind: A `rest` is the money in a group that lies outside the group's holdings.
        label: The name as a tree shows it, without that of its group.
        moved: A purchase as a share of the portfolio after it, a sale as one of that before.
        band: None for a sum, and for a member of a class, which is judged as one.
        outside_band: Whether it, or its class, is outside its band.
        units: What is traded, by commodity.
        commodity: What it is made of, to name the units of no trade.
    """

    kind: Kind
    name: str
    label: str
    value: Decimal
    target: Decimal
    actual: Decimal
    drift: Decimal
    amount: Decimal = Decimal(0)
    after: Decimal = Decimal(0)
    moved: Decimal = Decimal(0)
    depth: int = 0
    asset_class: str | None = None
    band: Band | None = None
    outside_band: bool = False
    units: tuple[Quantity, ...] = ()
    commodity: str | None = None

    @property
    def outside(self) -> str | None:
        """`under` or `over`, where it is outside its band."""
        return self.band.outside if self.band else None


class Plan(NamedTuple):
    """Where a portfolio stands, and what to trade.

    `total.amount`, `fees` and `leftover` add up to `contribution`.

    Attributes:
        trades: Whether orders were asked for.
        rows: The tree, each group before what is in it.
        to_balance_withdrawal: None where no withdrawal can balance the portfolio.
        entry: The transaction as text.
    """

    portfolio: str
    date: datetime.date
    currency: str
    trades: bool
    rebalance: bool
    contribution: Decimal
    fees: Decimal
    leftover: Decimal
    to_balance: Decimal
    to_balance_withdrawal: Decimal | None
    rows: tuple[Row, ...]
    classes: tuple[Row, ...]
    total: Row
    orders: tuple[Order, ...]
    gain: Gain | None
    transaction: Transaction | None
    entry: str | None
    notes: tuple[str, ...]

    @property
    def holdings(self) -> list[Row]:
        """The rows that add up to the total."""
        return [row for row in self.rows if row.kind != "group"]

    @property
    def outside(self) -> list[Row]:
        """The classes, and the holdings in none, that are outside their bands."""
        return [row for row in (*self.classes, *self.rows) if row.outside]
