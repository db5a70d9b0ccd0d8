"""Which account pays for each order of a pending entry. Its owner may have chosen another."""

from collections.abc import Mapping, Sequence

from ..ledger.inference.inferences import Inferences
from ..model import Side
from .amounts import without_rounding
from .bills import PendingBill, find_bills
from .draft import Draft, Key
from .fees import PendingFee
from .orders import PendingOrder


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
