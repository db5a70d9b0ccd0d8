"""The records that a plan is made from.

    Portfolio
      └ Holding      what has a target, and a row in the table
          └ Position     one fund in one account, with its cash account, terms and shelter
              └ Lot
    Order            how much of one position to buy or sell

`ledger/` fills them in, and no later stage sees the ledger. An int or a Fraction of money is in
minor units, such as cents. A Decimal is a number as the ledger writes it.

A field that is a function holds a fact that can take a walk through years of transactions, and
that many plans do not need. `ledger/` reads the fact at the first call, and keeps it.
"""

import datetime
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from types import MappingProxyType
from typing import Literal, NamedTuple, Protocol

from beancount.core.amount import Amount
from beancount.core.data import Posting
from beancount.core.position import Cost

from .core.account_names import within
from .core.entries import Options
from .core.lots import Lot, LotCost, LotUnits
from .core.market import Quote
from .core.messages import Message
from .core.money import Currency, everyday_places, to_short_decimal
from .core.prices import Prices
from .solver.broker_terms import Terms
from .solver.household import AssetClass
from .solver.rounding import nearest
from .solver.water_filling import Exact

# A sale at a loss may be a wash sale if the fund is bought within this many days.
WASH_SALE_DAYS = 30
# What a request lets an account do.
Side = Literal["buy", "sell", "both"]
SIDES: tuple[Side, ...] = ("buy", "sell", "both")


class ChosenAccount(NamedTuple):
    """An account for cash, gains or fees.

    Attributes:
        source: `set` by a setting; seen in the `history` of trades; found by its `name`; or
            `borrowed` from another broker's holding, or for a gain from across a shelter.
        evidence: The file and line of the trade that showed it, or showed its like.
    """

    name: str
    source: Literal["set", "history", "name", "borrowed"]
    evidence: str = ""


class Balance(NamedTuple):
    """One account's units of one commodity.

    Attributes:
        worth: Rounded so that a holding's balances add up to the holding's rounded value.
    """

    account: str
    commodity: str
    units: Decimal
    worth: int = 0


class PurchaseStyle(NamedTuple):
    """How a purchase is written: at cost or at a price, and in which currency, if that is known."""

    at_cost: bool
    currency: str | None


class LotCostOf(Protocol):
    """Gives what one unit of a lot counts as having cost, for its gain; None if that is unknown."""

    def __call__(self, lot: Lot, *, is_short: bool = False) -> LotCost | None: ...


class Position(NamedTuple):
    """One fund in one account, with all that it takes to trade it.

    Attributes:
        cash: The account that pays for it and gets its proceeds, if one is known.
        shelter: The account that stands for its shelter, if it is in one.
        lots: Those held, in the order in which they are sold.
        short_lots: Those with negative units, which a purchase covers first.
        bought_on: Gives the day on which a lot was first bought, before any move or split.
        made_by_plugin: Gives the place from which a plugin made a lot that no sale can name.
        gains_account: Takes whether the gain is long term.
        buy, sell: The broker's terms; None where it may not be bought, or not be sold.
        step: The smallest quantity, in units.
        balance: What the account holds of the fund, if anything.
        why_bought: Why the holding buys this fund, where it could have been another.
        min_tax: Its lots compete with those of the whole class for being sold first.
        fee_in_cost: A fee goes into the cost of its lot, and to no account.
        errors: Each side whose fee or minimum is wrongly stated, with the error for a plan.
    """

    account: str
    commodity: str
    cash: ChosenAccount | None
    shelter: str | None
    lots: Callable[[], Sequence[Lot]]
    short_lots: Callable[[], LotUnits]
    lot_cost: LotCostOf
    bought_on: Callable[[Cost], datetime.date]
    made_by_plugin: Callable[[Cost], str | None]
    style: Callable[[], PurchaseStyle]
    gains_account: Callable[[bool], ChosenAccount | None]
    fee_account: Callable[[], ChosenAccount | None]
    buy: Terms | None = None
    sell: Terms | None = None
    step: Decimal | None = None
    balance: Balance | None = None
    why_bought: str | None = None
    min_tax: bool = False
    fee_in_cost: bool = False
    errors: tuple[tuple[Side, str], ...] = ()

    @property
    def sheltered(self) -> bool:
        """Whether it is in any shelter."""
        return self.shelter is not None

    def is_blind_guess(self, currency: str) -> bool:
        """Whether it only takes in money because nothing says which fund it is for."""
        return bool(self.why_bought) and self.commodity == currency and not self.balance


class Holding(NamedTuple):
    """An account with a target, and its sub-accounts that have none; or one fund in one account.

    Attributes:
        fund: The fund, where the portfolio's targets are by fund and class.
        target: Its share of the portfolio; None where only its class has a target.
        group: The account with a target that it lies under, where targets are nested.
        loose: It is money in a group that lies in none of the group's holdings: the `rest`.
        parts: Its classes, as indices into the portfolio's, each with the part that lies there.
        value: Not rounded.
        buys: The commodity that a contribution would buy.
        locked: The pairs of an account and a side that `lazyalloc-trade` forbids.
        positions: Keyed by an account that `--into` may name, and a side. See `positions_in`.
    """

    account: str
    fund: str | None
    accounts: tuple[str, ...]
    balances: tuple[Balance, ...]
    target: Fraction | None
    group: str | None = None
    loose: bool = False
    parts: tuple[tuple[int, Exact], ...] = ()
    value: Fraction = Fraction(0)
    buys: str | None = None
    locked: tuple[tuple[str, Side], ...] = ()
    positions: Mapping[tuple[str, Side], tuple[Position, ...]] = MappingProxyType({})

    @property
    def key(self) -> tuple[str, str | None]:
        """What tells it from every other holding."""
        return self.account, self.fund

    @property
    def name(self) -> str:
        """What a message calls it."""
        plain = self.fund is None or self.account.endswith(f":{self.fund}")
        return self.account if plain else f"{self.fund} in {self.account}"

    def positions_in(self, scope: str | None, side: Side) -> tuple[Position, ...]:
        """Its positions, where only the accounts in `scope` may trade, or with None all.

        The side matters since a sale's proceeds may go to another account than the one that pays
        for purchases. The scope matters since `--into` may name one of the holding's sub-accounts.
        """
        account = scope if scope and not within(self.account, scope) else self.account
        return self.positions.get((account, side), ())


class Group(NamedTuple):
    """An account whose target is shared out among the holdings and groups below it."""

    account: str
    parent: str | None
    target: Fraction


class LaterBalance(NamedTuple):
    """What a cash account has of a commodity at the end of a day after the plan's."""

    date: datetime.date
    commodity: str
    units: Decimal


class CashAccount(NamedTuple):
    """What an account that pays for funds has.

    Attributes:
        commodity: What it keeps its money in: a currency, or a money fund.
        price: A money fund's fixed price.
        at_cost, lots: Whether a money fund is held in lots, and its lots.
        balances: By commodity, less the payments that only wait for their effective date.
        later: The balances of later days, each lower than any before it.
    """

    commodity: str
    price: Amount | None = None
    at_cost: bool = False
    lots: Sequence[Lot] = ()
    balances: Mapping[str, Decimal] = MappingProxyType({})
    later: Sequence[LaterBalance] = ()

    def balance(self, commodity: str) -> Decimal:
        """What it has of one commodity."""
        return self.balances.get(commodity, Decimal(0))


class RecentTrade(NamedTuple):
    """A purchase, or a taxable sale at a loss, near enough to a plan to make a wash sale."""

    date: datetime.date
    account: str
    commodity: str
    is_purchase: bool


@dataclass(frozen=True, eq=False, repr=False)
class Valuation:
    """A portfolio's holdings on a date, at market value. The holdings have no positions yet.

    Attributes:
        classes: What is compared with a target: each class, and each holding that is in none.
        class_names: The name of each of `classes`; None where it is a holding.
        has_targets: False for a month of the history that lies before the first targets.
        assumed: What is assumed of its currency.
        messages: That, and what else was assumed or left out in reading the ledger.
    """

    name: str
    date: datetime.date
    currency: Currency
    prices: Prices
    holdings: tuple[Holding, ...]
    classes: tuple[AssetClass, ...]
    class_names: tuple[str | None, ...]
    groups: tuple[Group, ...]
    has_targets: bool
    assumed: Sequence[Message]
    messages: Callable[[], Sequence[Message]]

    @cached_property
    def accounts(self) -> frozenset[str]:
        """Those of all its holdings."""
        return frozenset(account for holding in self.holdings for account in holding.accounts)

    def is_money(self, commodity: str) -> bool:
        """Whether a commodity is the portfolio's currency, or another currency."""
        return commodity == self.currency.code or self.prices.market.is_money(commodity)

    def shown(self, units: Decimal, commodity: str) -> str:
        """A number of units as a message has it: money with its currency's places."""
        if commodity == self.currency.code:
            return f"{self.currency.rounded(units):,f}"
        if self.is_money(commodity):
            return f"{Currency(commodity, everyday_places(commodity)).rounded(units):,f}"
        return f"{to_short_decimal(Fraction(units), 0, digits=15):,f}"

    def label(self, index: int) -> str:
        """What a message calls one of `classes`."""
        holdings = (each.name for each in self.holdings if each.parts[0][0] == index)
        return self.class_names[index] or next(holdings)

    def worth(self) -> int:
        """The sum of the holdings' rounded values: what is shown, and what may be withdrawn."""
        return sum(nearest(holding.value) for holding in self.holdings)

    def step_worth(self, commodity: str, step: Decimal | None) -> Fraction | None:
        """What a step is worth. None where any amount will do, as a step is a minor unit or less.

        A fund with no price gives None too. It is only refused once a plan buys it.
        """
        worth = self.currency.minor(step) * (self.prices.find(commodity) or 0) if step else None
        return worth if worth and worth > 1 else None


@dataclass(frozen=True, eq=False, repr=False)
class Portfolio(Valuation):
    """A valuation whose holdings have their positions, with what else a transaction depends on.

    Attributes:
        options: Beancount's, for the tolerances, the precisions and the root accounts.
        allows: Takes an account and a commodity, and gives whether the `open` allows it there.
        same_funds: For each fund that counts as another in a wash sale, one name for them all.
        cash_account: Gives what the account of this name has.
        written_name, written_account: What to write for an account, or on a posting, where a
            plugin renames accounts.
        price_warnings: Gives what the ledger's history says against some quotes.
        suggestion: Takes the key of a step or a fee, an account and a fund. Gives the value that
            the trades show, unless one is set.
        fix: Takes a key and some accounts. Gives the lines that set it for them, if any are known.
    """

    options: Options
    allows: Callable[[str, str], bool]
    same_funds: Mapping[str, str]
    cash_account: Callable[[str], CashAccount]
    written_name: Callable[[str], str]
    written_account: Callable[[Posting], str]
    price_warnings: Callable[[tuple[Quote, ...]], Sequence[Message]]
    recent_trades: Callable[[], Sequence[RecentTrade]]
    suggestion: Callable[[str, str, str], str | None]
    fix: Callable[[str, tuple[str, ...]], str | None]


class Order(NamedTuple):
    """How much of a position to trade. A sale's amount is negative.

    Attributes:
        price: What one unit is worth, in whole units of the portfolio's currency.
    """

    holding: Holding
    position: Position
    amount: int
    fee: int
    price: Fraction

    @property
    def account(self) -> str:
        """The account that trades."""
        return self.position.account

    @property
    def commodity(self) -> str:
        """What is traded."""
        return self.position.commodity
