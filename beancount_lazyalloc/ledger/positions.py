"""What may be bought and sold in a portfolio, on what terms, and out of which cash account."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from math import floor
from typing import NamedTuple

from ..core.account_names import within
from ..core.amounts import in_minor_units
from ..core.errors import LazyAllocError
from ..model import Balance, Holding, Snapshot
from ..orders.tranches import with_tranches
from ..solver.household import PositionLimits
from ..solver.rounding import nearest
from ..solver.terms import Terms
from .declared.parsers import Money
from .declared.settings import key_of
from .habits import Habits
from .inference.cash_accounts import Found


class Scope(NamedTuple):
    """An account that may trade, or None for all, and whether it buys (1), sells (-1) or both."""

    account: str | None
    side: int


class Purse(NamedTuple):
    """Money that is kept apart: a cash account's, within one scope, in or out of a shelter."""

    scope: int
    cash: str | None
    sheltered: bool


class Offer(NamedTuple):
    """One commodity that one account may trade.

    Attributes:
        step: The smallest quantity, in units.
        balance: What the account holds of it.
        reason: Why this is what the holding buys, where there was a choice.
    """

    holding: Holding
    account: str
    commodity: str
    cash: Found | None
    sheltered: bool
    step: Decimal | None
    balance: Balance | None
    reason: str | None


class Menu(NamedTuple):
    """The offers within some scopes, the solver's position for each, and the purses that pay."""

    offers: list[Offer]
    positions: list[PositionLimits]
    purses: list[Purse]


class Offers:
    """The offers of a portfolio. With `whole_shares`, a fund that sets no step has one of 1."""

    def __init__(self, snapshot: Snapshot, habits: Habits, *, whole_shares: bool = False) -> None:
        self._snapshot, self._habits, self._whole_shares = snapshot, habits, whole_shares
        self.menu = lru_cache(16)(self._menu)

    def _menu(self, scopes: tuple[Scope, ...], gains: bool = False) -> Menu:
        """With `gains`, each position has the gains of its lots."""
        holdings = self._snapshot.holdings
        # A purchase goes to the largest target; a sale draws on what is furthest over its own.
        buy_ranks = _ranks(
            holdings, [(-(h.target or 0), bool(h.fund and not h.balances)) for h in holdings]
        )
        sell_ranks = _ranks(
            holdings, [(bool(h.target), -h.value / (h.target or 1)) for h in holdings]
        )
        most = max((len(holding.balances) for holding in holdings), default=1)
        purses: dict[Purse, int] = {}
        menu = Menu([], [], [])
        for holding, buy_rank, sell_rank in zip(holdings, buy_ranks, sell_ranks, strict=True):
            for purse, cash, accounts in self._purses(holding, scopes):
                index = purses.setdefault(purse, len(purses))
                side = scopes[purse.scope].side
                for turn, (offer, buy, sell) in enumerate(
                    self._offers(holding, accounts, cash, purse, side)
                ):
                    menu.offers.append(offer)
                    rank = sell_rank * most + turn
                    menu.positions.append(
                        PositionLimits(holding.parts, index, buy, sell, buy_rank, rank)
                    )
        menu.purses.extend(purses)
        sales = [(o.account, o.commodity, o.sheltered) for o in menu.offers]
        return menu._replace(
            positions=with_tranches(
                self._snapshot, self._habits.lots, sales, menu.positions, gains=gains
            )
        )

    def _purses(
        self, holding: Holding, scopes: Sequence[Scope]
    ) -> Iterator[tuple[Purse, Found | None, list[str]]]:
        """A holding's open accounts within the scopes, by the purse that pays for them."""
        snapshot = self._snapshot
        groups: dict[Purse, tuple[Found | None, list[str]]] = {}
        used = {balance.account for balance in holding.balances}
        for account in holding.accounts:
            scope = next((k for k, own in enumerate(scopes) if within(account, own.account)), None)
            if scope is not None and snapshot.is_open(account):
                cash = self._habits.cash.of(holding, account, side=scopes[scope].side)
                names = [account, cash.account] if cash and cash.how != "borrowed" else [account]
                sheltered = any(snapshot.settings(name).sheltered for name in names)
                purse = Purse(scope, cash.account if cash else None, sheltered)
                groups.setdefault(purse, (cash, []))[1].append(account)
        for purse, (cash, accounts) in groups.items():
            # The holding's own account is only a heading, where sub-accounts hold its funds.
            heading = (
                accounts == [holding.account]
                and holding.account not in used
                and groups.keys() != {purse}
            )
            if not heading:
                yield purse, cash, accounts

    def _offers(
        self, holding: Holding, accounts: list[str], cash: Found | None, purse: Purse, side: int
    ) -> Iterator[tuple[Offer, Terms | None, Terms | None]]:
        """Idle cash is sold first, then what is no longer bought, then the holding's own fund."""
        snapshot, code = self._snapshot, self._snapshot.currency.code
        purchase = self._habits.purchases.of(holding, accounts)
        fund = purchase.commodity if purchase else None
        balances = {(b.account, b.commodity): b for b in holding.balances if b.account in accounts}
        keys = sorted(balances, key=lambda key: (key[1] == fund, key[1] != code))
        keys += [purchase[:2]] if purchase and purchase[:2] not in balances else []
        # A debt in the holding is not to be left behind uncovered.
        debts = sum(min(balance.worth, 0) for balance in holding.balances)
        left = min(nearest(holding.value), debts + sum(max(b.worth, 0) for b in balances.values()))
        for account, commodity in keys:
            settings, balance = (
                snapshot.settings(account, commodity),
                balances.get((account, commodity)),
            )
            idle, step = commodity == code != fund, settings.step
            if self._whole_shares and not step and not snapshot.is_money(commodity):
                step = Decimal(1)
            held = min(balance.worth, left) if balance and settings.may("sell") else 0
            if balance and commodity == code:
                held = min(held, floor(snapshot.currency.minor(balance.units)))
            buy = sell = None
            if held > 0 and side <= 0:
                left -= held
                sell = Terms(held=held) if idle else self._terms(account, commodity, step, held)
            bought = purchase and purchase[:2] == (account, commodity) and settings.may("buy")
            if bought and side >= 0 and snapshot.prices.find(commodity) != 0:
                buy = self._terms(account, commodity, step)
            if buy or sell:
                reason = purchase.reason if purchase and bought else None
                step = None if idle else step
                yield (
                    Offer(
                        holding, account, commodity, cash, purse.sheltered, step, balance, reason
                    ),
                    buy,
                    sell,
                )

    def _terms(self, account: str, commodity: str, step: Decimal | None, held: int = 0) -> Terms:
        settings = self._snapshot.settings(account, commodity)
        sale_fee = settings.sale_fee if held else None
        fee = sale_fee or settings.fee
        # A fund that has no price yet is refused only once the plan buys it.
        size = (
            self._snapshot.currency.minor(step) * (self._snapshot.prices.find(commodity) or 0)
            if step
            else Fraction(0)
        )
        return Terms(
            step=size if size > 1 else None,
            minimum=self._minor(account, commodity, "min_trade", settings.min_trade),
            flat=self._minor(account, commodity, "sale_fee" if sale_fee else "fee", fee.flat),
            rate=fee.rate,
            held=held,
        )

    def _minor(self, account: str, commodity: str, attribute: str, money: Money) -> int:
        currency = self._snapshot.currency
        if not money.number:
            return 0
        try:
            if money.currency not in (None, currency.code):
                raise LazyAllocError(
                    f"It is in {money.currency}. Give it in {currency.code}, as the portfolio is."
                )
            return in_minor_units(money.number, currency)
        except LazyAllocError as error:
            message = f"{key_of(attribute)} does not suit {account}. {error}"
            fault = self._snapshot.ledger.declarations.settings.fault_in(
                attribute, account, commodity, message
            )
            raise LazyAllocError(str(fault)) from None


def _ranks(holdings: Sequence[Holding], keys: Sequence[tuple[object, ...]]) -> list[int]:
    """Each holding's turn among those in the same classes, by its key and then its name."""
    peers = defaultdict(list)
    for index, holding in enumerate(holdings):
        peers[holding.parts].append(index)
    ranks = [0] * len(holdings)
    for indices in peers.values():
        for rank, index in enumerate(sorted(indices, key=keys.__getitem__)):
            ranks[index] = rank
    return ranks
