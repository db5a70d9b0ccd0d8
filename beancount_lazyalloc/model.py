"""A portfolio on a date: its holdings at market value, and the classes that they make up."""

import datetime
from collections.abc import Callable, Iterable, Mapping
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from .core.money import Currency
from .core.prices import Prices
from .ledger.declared.settings import Settings
from .ledger.declared.targets import PortfolioTargets
from .ledger.ledger import Ledger
from .solver.household import AssetClass
from .solver.levelling import Exact
from .solver.rounding import nearest


class Balance(NamedTuple):
    """One account's units of one commodity.

    Attributes:
        worth: In minor units, rounded so that a holding's balances add up to its own worth.
    """

    account: str
    commodity: str
    units: Decimal
    worth: int = 0


class Holding(NamedTuple):
    """An account with a target and its sub-accounts that have none, or one fund in one account.

    Attributes:
        fund: Set where the portfolio is targeted by fund and class.
        value: In minor units, exact.
        target: Its own share of the portfolio; None where it only shares in a class's.
        parts: Its classes by their index in the snapshot, each with the part that lies in it.
        group: The account with a target that it lies under, where targets are nested.
        loose: It lies in a group but in none of the group's holdings.
    """

    account: str
    fund: str | None
    accounts: tuple[str, ...]
    balances: tuple[Balance, ...]
    value: Fraction
    target: Fraction | None
    parts: tuple[tuple[int, Exact], ...] = ()
    group: str | None = None
    loose: bool = False

    @property
    def key(self) -> tuple[str, str | None]:
        """What tells it from every other holding."""
        return self.account, self.fund

    @property
    def name(self) -> str:
        """What a message calls it."""
        plain = self.fund is None or self.account.endswith(f":{self.fund}")
        return self.account if plain else f"{self.fund} in {self.account}"


class Snapshot(NamedTuple):
    """A portfolio on a date, with the ledger that it was read from.

    Attributes:
        classes: Each class, and each holding that has none.
        names: The name of each of those; None for a holding.
        barred: The accounts that are holdings, and so pay for none.
        notes: Gives what was assumed. It is only called where notes are shown.
    """

    ledger: Ledger
    portfolio: PortfolioTargets
    date: datetime.date
    currency: Currency
    prices: Prices
    holdings: tuple[Holding, ...]
    classes: tuple[AssetClass, ...]
    names: tuple[str | None, ...]
    barred: Mapping[str, bool]
    notes: Callable[[], Iterable[str]]

    def settings(self, account: str, commodity: str | None = None) -> Settings:
        """The settings of an account, or of a fund in it."""
        return self.ledger.declarations.settings(account, commodity)

    def is_open(self, account: str) -> bool:
        """Whether an account is open on the date."""
        return self.ledger.declarations.accounts.is_open(account, self.date)

    def allows(self, account: str, commodity: str) -> bool:
        """Whether an account's `open` lets it hold a commodity."""
        return self.ledger.declarations.accounts.allows(account, commodity)

    def is_money(self, commodity: str) -> bool:
        """Whether a commodity is the portfolio's currency, or another that is used as one."""
        return commodity == self.currency.code or self.prices.market.is_money(commodity)

    def label(self, index: int) -> str:
        """The name of a class, or of the holding that stands in its place."""
        own = (h.name for h in self.holdings if h.parts[0][0] == index)
        return self.names[index] or next(own)

    def worth(self) -> int:
        """The holdings' values, each rounded: what is shown, and what may be withdrawn."""
        return sum(nearest(holding.value) for holding in self.holdings)
