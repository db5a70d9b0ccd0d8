"""The problem as the solver is given it: a household. Money is in minor units, a sale negative."""

from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from itertools import accumulate
from typing import NamedTuple

from .broker_terms import Terms
from .water_filling import Exact, magnitude


class AssetClass(NamedTuple):
    """What is judged as one: a class, or a holding that has none.

    Attributes:
        target: Its share of the portfolio. The targets add up to 1.
        band: The lowest and the highest share that is tolerated; None tolerates any.
        holdings: How many holdings make it up. Rounding moves each by under a minor unit.
    """

    value: Fraction
    target: Fraction
    band: tuple[Fraction, Fraction] | None = None
    holdings: int = 1

    def outside(self, value: Exact, total: Exact, slack: int | None = None) -> Exact:
        """How far a value is over (+) or under (-) the band, if by more than `slack`.

        The default slack covers the rounding of a plan and of its booking.
        """
        if self.band is None or total < 1:
            return 0
        excess = value - min(max(value, self.band[0] * total), self.band[1] * total)
        return excess if magnitude(excess) > (2 * self.holdings if slack is None else slack) else 0


class Tranche(NamedTuple):
    """A stretch of an order: its size, the share of that which is taxable gain, and its rank."""

    size: int
    gain: Exact
    rank: int


class PositionLimits(NamedTuple):
    """What may be traded of one fund in one account, and on which terms.

    Attributes:
        parts: Its classes by index, each with the part of the fund that lies in it.
        account: The index of the cash account that pays for it.
        buy_rank, sell_rank: Its turn among the members of its class, the lowest first.
        tranches: Its lots in the order of selling, where gains matter. They replace `sell_rank`.
        covers: The short lots that a purchase closes first, where gains matter.
    """

    parts: tuple[tuple[int, Exact], ...]
    account: int
    buy: Terms | None
    sell: Terms | None
    buy_rank: int = 0
    sell_rank: int = 0
    tranches: tuple[Tranche, ...] = ()
    covers: tuple[Tranche, ...] = ()

    def terms(self, amount: Exact) -> Terms:
        """The terms of the order for an amount that is not 0."""
        terms = self.buy if amount > 0 else self.sell
        assert terms is not None
        return terms

    def fee(self, amount: int) -> int:
        """The fee for trading this amount."""
        return self.terms(amount).fee(abs(amount)) if amount else 0

    def selling_at_most(self, size: int) -> "PositionLimits":
        """The position as if no more than this could be sold."""
        if not self.sell or size <= 0:
            return self._replace(sell=None, tranches=())
        edges = accumulate((each.size for each in self.tranches), initial=0)
        tranches = tuple(
            each._replace(size=min(each.size, size - edge))
            for each, edge in zip(self.tranches, edges, strict=False)
            if edge < size
        )
        return self._replace(sell=self.sell._replace(held=size), tranches=tranches)

    def sale_tranches(self) -> tuple[Tranche, ...]:
        """All that may be sold, in order."""
        if not self.sell:
            return ()
        return self.tranches or (Tranche(self.sell.held, 0, self.sell_rank),)

    def gain(self, amount: Exact) -> Exact:
        """The taxable gain that trading this amount realises."""
        left, gain = magnitude(amount), Fraction(0)
        for size, share, _ in self.covers if amount > 0 else self.tranches:
            if left <= 0:
                break
            gain += min(left, size) * share
            left -= size
        return gain


class CashLimit(NamedTuple):
    """What one cash account may spend.

    Attributes:
        budget: The index of the amount that it shares in.
        own: The part of that amount which is the account's own balance, under `--use-cash`.
    """

    budget: int
    own: int = 0
    sheltered: bool = False


class Household(NamedTuple):
    """A portfolio and a request.

    Attributes:
        positions: In the order of their names, which breaks the last ties.
        budgets: The amounts to put in or take out. Each is shared among its cash accounts.
        rebalance: Whether it may both buy and sell. Otherwise each budget's sign decides.
        transfer: Whether the unsheltered cash accounts of a budget may pay each other.
        to_band: Whether to sell no more than the bands need. It implies `rebalance`.
        min_tax: Whether a tie goes to the least gain before it goes to the least sold.
        shelters_first: Whether `to_band` sells the least outside shelters, before the least in all.
    """

    classes: Sequence[AssetClass]
    positions: Sequence[PositionLimits]
    accounts: Sequence[CashLimit]
    budgets: Sequence[int]
    rebalance: bool = False
    transfer: bool = False
    to_band: bool = False
    max_gain: Exact | None = None
    max_orders: int | None = None
    min_tax: bool = False
    shelters_first: bool = False

    def after(self) -> Fraction:
        """What the portfolio is worth once every budget is invested."""
        return sum((each.value for each in self.classes), Fraction(sum(self.budgets)))

    def totals(self, amounts: Iterable[Exact]) -> list[Fraction]:
        """What each class is worth after these trades."""
        totals = [each.value for each in self.classes]
        for position, amount in zip(self.positions, amounts, strict=True):
            if amount:
                for index, part in position.parts:
                    totals[index] += part * amount
        return totals

    def gain(self, amounts: Iterable[Exact]) -> Exact:
        """The taxable gain that these trades realise."""
        return sum(p.gain(x) for p, x in zip(self.positions, amounts, strict=True) if x)

    def fees(self, amounts: Iterable[int]) -> int:
        """The fees for these trades."""
        return sum(p.fee(x) for p, x in zip(self.positions, amounts, strict=True))

    def few_enough(self, amounts: Iterable[Exact]) -> bool:
        """Whether these trades keep the cap on orders."""
        return self.max_orders is None or sum(map(bool, amounts)) <= self.max_orders

    def terms(self) -> Iterator[Terms]:
        """Those of each side of each position that this request may trade."""
        for position in self.positions:
            if self.may_buy(position):
                yield position.terms(1)
            if self.may_sell(position):
                yield position.terms(-1)

    def is_free(self) -> bool:
        """Whether any amount of each fund can be traded, at no cost."""
        return all(terms.free for terms in self.terms())

    def is_plain(self) -> bool:
        """Whether the exact plan can be placed as it is, whatever it turns out to be."""
        return self.max_orders is None and self.is_free()

    def without_limits(self) -> "Household":
        """The request with no cap on gains, and with only its amounts in place of the bands."""
        rebalance = self.rebalance and not self.to_band
        return self._replace(max_gain=None, to_band=False, rebalance=rebalance)

    def sizes(self) -> list[Fraction]:
        """The share by which each class's drift is divided: its target, or else the average."""
        average = Fraction(1, sum(1 for each in self.classes if each.target))
        return [each.target or average for each in self.classes]

    def off_target(self, amounts: Iterable[Exact]) -> Fraction:
        """The money that would still have to change class after these trades."""
        totals = self.totals(amounts)
        whole = sum(totals)
        gaps = (
            abs(total - whole * each.target)
            for each, total in zip(self.classes, totals, strict=True)
        )
        return sum(gaps, Fraction(0)) / 2

    def outside(self, amounts: Iterable[Exact], *, strict: bool = False) -> list[Exact]:
        """How far each class ends outside its band. `strict` leaves room for the booking."""
        totals = self.totals(amounts)
        whole = sum(totals)
        return [
            each.outside(total, whole, each.holdings if strict else None)
            for each, total in zip(self.classes, totals, strict=True)
        ]

    def all_outside(self, amounts: Iterable[Exact], *, strict: bool = False) -> Exact:
        """The money that ends outside the bands, over or under."""
        return sum(map(magnitude, self.outside(amounts, strict=strict)))

    def sheltered(self, position: PositionLimits) -> bool:
        """Whether a position is in a shelter."""
        return self.accounts[position.account].sheltered

    def unwanted(self, position: PositionLimits) -> bool:
        """Whether a fund lies wholly in classes with a target of 0."""
        return not any(self.classes[index].target for index, _ in position.parts)

    def budget_of(self, position: PositionLimits) -> int:
        """The index of the budget that pays for a position."""
        return self.accounts[position.account].budget

    def may_buy(self, position: PositionLimits) -> bool:
        """Whether this request may buy a position."""
        side = self.rebalance or self.budgets[self.budget_of(position)] > 0
        return side and position.buy is not None and not self.unwanted(position)

    def may_sell(self, position: PositionLimits) -> bool:
        """Whether this request may sell a position."""
        side = self.rebalance or self.budgets[self.budget_of(position)] < 0
        return side and position.sell is not None


class BudgetError(ValueError):
    """A budget is more than its positions can take or give."""

    def __init__(self, budget: int) -> None:
        super().__init__(budget)
        self.budget = budget


class UnplaceableError(ValueError):
    """The exact plan exists, but no orders on the brokers' terms raise the money.

    Attributes:
        proved: False where the search reached its limit, so that it only found none.
    """

    def __init__(self, *, proved: bool) -> None:
        super().__init__()
        self.proved = proved


class GainCapError(ValueError):
    """No plan raises the money within the cap on gains.

    Attributes:
        least: A cap that would do.
        proved: No lower cap would.
    """

    def __init__(self, least: int, *, proved: bool) -> None:
        super().__init__(least)
        self.least, self.proved = least, proved
