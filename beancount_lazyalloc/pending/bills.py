"""Which cash account pays for each order of a pending entry, and what that account owes."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

from ..ledger.inference.inferences import Inferences
from ..model import Side
from .amounts import without_rounding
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


def paying_accounts(
    written: Draft,
    inferences: Inferences,
    orders: Sequence[PendingOrder],
    fees: Sequence[PendingFee],
    cash: Mapping[str, Sequence[Key]],
) -> list[str | None]:
    """Each order's account, or None where that is unclear. `cash` has the postings that may pay."""
    sides = {order.units > 0 for order in orders}
    side: Side = "both" if len(sides) > 1 else "buy" if True in sides else "sell"
    found = [inferences.cash.of(order.holding, order.account, side) for order in orders]
    usual = [each.name if each else None for each in found]
    bills = find_bills(written, usual, orders, fees)
    unclaimed = [name for name in cash if name not in usual]
    payers = {}
    for name in dict.fromkeys(usual):
        owed = {code: bill for (account, code), bill in bills.items() if account == name}
        payers[name] = _payer(written, cash, owed, name, unclaimed)
    return [payers[name] for name in usual]


def _payer(
    written: Draft,
    cash: Mapping[str, Sequence[Key]],
    owed: Mapping[str, PendingBill],
    usual: str | None,
    unclaimed: Sequence[str],
) -> str | None:
    """Who pays what `usual` would: an account whose postings come to it, else the only one left."""

    def pays(keys: Sequence[Key]) -> bool:
        return not any(
            without_rounding(
                written.weight(keys, code) + own.total, written.currency(code), len(own)
            )
            for code, own in owed.items()
        )

    def pays_alone(name: str) -> bool:
        keys = cash.get(name, [])
        return pays(keys) or any(pays([key]) for key in keys)

    def is_topped_up(name: str) -> bool:
        """As where a transfer from savings stands beside the payment."""
        weights = [written.weight([k], c) for k in cash.get(name, []) for c in owed]
        return min(weights, default=0) < 0 < max(weights, default=0)

    paying = [name for name in (usual, *unclaimed) if name and pays_alone(name)]
    for names in (
        list(filter(is_topped_up, paying)),
        [name for name in paying if name == usual],
        paying,
        [name for name in cash if name == usual],
        unclaimed or list(cash),
    ):
        if len(names) == 1:
            return names[0]
    return None
