"""The records of a plan. Money is in the portfolio's currency, and shares are in percent."""

import datetime
from decimal import Decimal
from typing import Literal, NamedTuple

from beancount.core.data import Transaction

from ..core.account_names import natural
from ..ledger.quotes import Quote

Kind = Literal["holding", "rest", "group", "class", "part", "total"]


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


class OrderRow(NamedTuple):
    """An order as it is shown. A sale has negative units and a negative amount.

    Attributes:
        quote: The price as it is booked, in the currency that the account trades in.
        cash: The cash account that pays for it, if one is known.
    """

    account: str
    commodity: str
    units: Decimal
    price: Decimal
    quote: Quantity
    amount: Decimal
    fee: Decimal
    gain: Gain | None
    cash: str | None
    sheltered: bool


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
        moved: A purchase as a share of the portfolio after it, a sale as one of that before.
        split: For a split fund, its percent in each class.
        part: For a split fund within a class, the percent of the fund that lies there.
        band: None for a sum, and for a member of a class, which is judged as one.
        outside_band: Whether it, or a class of it, is outside its band.
        units: What is traded, by commodity.
        fund: The fund, where the holding is one fund.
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
    split: tuple[tuple[str, Decimal], ...] = ()
    part: Decimal | None = None
    band: Band | None = None
    outside_band: bool = False
    units: tuple[Quantity, ...] = ()
    fund: str | None = None

    @property
    def classed(self) -> bool:
        """Whether it is judged as part of some class."""
        return bool(self.asset_class or self.split)

    @property
    def outside(self) -> str | None:
        """`under` or `over`, where it is outside its band."""
        return self.band.outside if self.band else None


class Month(NamedTuple):
    """A portfolio at a month's end. It has no value and no rows where it cannot be valued."""

    date: datetime.date
    value: Decimal | None
    holdings: tuple[Row, ...] = ()
    classes: tuple[Row, ...] = ()

    @property
    def judged(self) -> list[Row]:
        """The classes, and the holdings that are in none."""
        return [*self.classes, *(row for row in self.holdings if not row.classed)]


class Outlook(NamedTuple):
    """The fewest months of an amount that reach the bands and the targets; None for never."""

    monthly: Decimal
    months_to_band: int | None
    months_to_balance: int | None
    notes: tuple[str, ...]


class Plan(NamedTuple):
    """Where a portfolio stands, and what to trade.

    `total.amount`, `fees` and `leftover` add up to `contribution`.

    Attributes:
        trades: Whether orders were asked for.
        aim: What sales and purchases in one plan are for, if they are allowed.
        to_balance, to_balance_withdrawal: None where no such amount levels the portfolio.
        rows: The holdings, each group before what is in it.
        tree: What the views show: each class before its holdings' parts, then the other rows.
        gain: That outside shelters.
        entry: The transaction as text.
        checked: Whether Beancount loaded the ledger with it.
        quotes: Those of the request that the plan uses.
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
    notes: tuple[str, ...]
    checked: bool = False
    history: tuple[Month, ...] | None = None
    outlook: Outlook | None = None

    @property
    def holdings(self) -> list[Row]:
        """The rows that add up to the total."""
        return [row for row in self.rows if row.kind != "group"]

    @property
    def outside(self) -> list[Row]:
        """The classes, and the holdings in none, that are outside their bands."""
        return [row for row in (*self.classes, *self.rows) if row.outside]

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
