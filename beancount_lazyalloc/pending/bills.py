"""What each cash account owes for the orders of a pending entry and for their fees."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

from .draft import Draft, Key
from .fees import PendingFee
from .orders import PendingOrder


class Item(NamedTuple):
    """An order, by its place in the entry, or its fee."""

    order: int
    is_fee: bool


class PendingBill(dict[Item, Fraction]):
    """What one account owes in one currency. A sale is negative."""

    @property
    def total(self) -> Fraction:
        """All of it."""
        return sum(self.values(), Fraction(0))

    @property
    def fees(self) -> Fraction:
        """All of its fees."""
        return self.part([item for item in self if item.is_fee])

    def part(self, items: Sequence[Item]) -> Fraction:
        """Some of it."""
        return sum((self.get(item, Fraction(0)) for item in items), Fraction(0))

    def paid_by(self, weights: Mapping[Key, Fraction], cent: Fraction) -> dict[Key, list[Item]]:
        """The items that each posting pays for, where it comes to an order, a fee or all fees."""
        groups = [[Item(k, False), Item(k, True)] for k, is_fee in self if not is_fee]
        groups += [[item] for item in self]
        groups += [[item for item in self if item.is_fee == is_fee] for is_fee in (True, False)]
        paid: dict[Key, list[Item]] = {}
        for key, weight in weights.items():
            for group in groups:
                if (part := self.part(group)) and abs(weight + part) <= cent:
                    paid[key] = group
                    groups = [other for other in groups if not set(other) & set(group)]
                    break
        return paid


def find_bills(
    draft: Draft,
    accounts: Sequence[str | None],
    orders: Sequence[PendingOrder],
    fees: Sequence[PendingFee],
) -> dict[tuple[str | None, str], PendingBill]:
    """The bill of each account and currency, given the account that pays for each order."""
    bills: dict[tuple[str | None, str], PendingBill] = defaultdict(PendingBill)
    for k, (account, order, fee) in enumerate(zip(accounts, orders, fees, strict=True)):
        bills[account, order.currency][Item(k, False)] = order.worth(draft)
        if fee.number:
            bills[account, fee.currency][Item(k, True)] = fee.owed_beside(order)
    return dict(bills)
