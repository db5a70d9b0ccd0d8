"""What may be bought and sold in a portfolio, and on what terms."""

from collections.abc import Iterator
from decimal import Decimal
from fractions import Fraction
from functools import cache
from math import floor
from typing import NamedTuple

from ..amounts import in_minor_units
from ..declared.parsers import Money
from ..declared.settings import key_of
from ..errors import LazyAllocError
from ..portfolio.habits import Habits
from ..portfolio.holdings import Holding, Position, Snapshot, target_of, value_of
from ..solver.one_account import Pool
from ..solver.rounding import nearest
from ..solver.terms import Terms


class Offer(NamedTuple):
    """One commodity that one account may buy, or sell from `position`.

    Attributes:
        step: The smallest quantity, in units.
    """

    holding: Holding
    account: str
    commodity: str
    terms: Terms
    step: Decimal | None
    position: Position | None = None


class Shelf(NamedTuple):
    """The offers of a class, or of a holding that has none. Sales are drawn on in order.

    Attributes:
        pool: The same, as the solver takes it.
    """

    buy: Offer | None
    sell: list[Offer]
    pool: Pool


class Offers:
    """The offers of a portfolio, within the scope of its habits."""

    def __init__(self, snapshot: Snapshot, habits: Habits) -> None:
        self._snapshot, self._habits = snapshot, habits
        self._settings = snapshot.declarations.settings
        self.shelves = cache(self._shelves)

    def _shelves(self, *, buying: bool, selling: bool) -> list[Shelf]:
        """A purchase goes to the largest target; a sale draws on what is furthest over its own."""
        shelves = []
        for members in self._snapshot.pools():
            by_target = sorted(members, key=lambda member: -member.target) if buying else []
            by_excess = sorted(members, key=_excess, reverse=True) if selling else []
            purchase = next(filter(None, map(self._purchase, by_target)), None)
            sales = [offer for member in by_excess for offer in self._sales(member)]
            pool = Pool(
                value_of(members),
                target_of(members),
                purchase.terms if purchase else None,
                tuple(offer.terms for offer in sales),
            )
            shelves.append(Shelf(purchase, sales, pool))
        return shelves

    def _purchase(self, holding: Holding) -> Offer | None:
        purchase = self._habits.purchase(holding)
        if not purchase or not self._settings(purchase.account).may("buy"):
            return None
        if self._snapshot.prices.find(purchase.commodity) == 0:
            return None
        return self._offer(holding, purchase.account, purchase.commodity)

    def _sales(self, holding: Holding) -> Iterator[Offer]:
        """Idle cash goes first, then what is no longer bought, then the holding's own fund."""
        currency = self._snapshot.currency
        purchase = self._habits.purchase(holding)
        fund = purchase.commodity if purchase else None
        # A debt in the holding is not to be left behind uncovered.
        left = nearest(holding.value)
        for position in sorted(
            holding.positions, key=lambda p: (p.commodity == fund, p.commodity != currency.code)
        ):
            account, commodity = position.account, position.commodity
            held = min(position.worth, left)
            if commodity == currency.code:
                held = min(held, floor(currency.minor(position.units)))
            if held <= 0 or not (
                self._habits.may_trade(account) and self._settings(account).may("sell")
            ):
                continue
            left -= held
            if commodity == currency.code != fund:
                yield Offer(holding, account, commodity, Terms(held=held), None, position)
            else:
                yield self._offer(holding, account, commodity, held)._replace(position=position)

    def _offer(self, holding: Holding, account: str, commodity: str, held: int = 0) -> Offer:
        settings = self._settings(account)
        # A fund that has no price yet is refused only once the plan buys it.
        price = self._snapshot.prices.find(commodity) or 0
        step = self._snapshot.currency.minor(settings.step or 0) * price
        terms = Terms(
            step=step if step > 1 else None,
            minimum=self._minor(account, "min_trade", settings.min_trade),
            flat=self._minor(account, "fee", settings.fee.flat),
            rate=settings.fee.rate,
            held=held,
        )
        return Offer(holding, account, commodity, terms, settings.step)

    def _minor(self, account: str, attribute: str, money: Money) -> int:
        currency, declarations = self._snapshot.currency, self._snapshot.declarations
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
            fault = declarations.fault(declarations.stated_by(account, attribute), message)
            raise LazyAllocError(str(fault)) from None


def _excess(holding: Holding) -> tuple[bool, Fraction]:
    return not holding.target, holding.value / (holding.target or 1)
