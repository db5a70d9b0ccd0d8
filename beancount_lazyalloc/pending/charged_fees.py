"""Writing the fees that the broker charged in place of a pending entry's own."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from decimal import Decimal
from fractions import Fraction

from ..core.entries import units_of
from ..core.errors import LazyAllocError
from ..core.messages import Message, hint, listed, warning
from ..core.money import to_decimal
from ..ledger.declared.parsers import IN_COST
from .amounts import add_to_cost, padded
from .draft import Draft, Key
from .fees import PendingFee, expenses
from .orders import PendingOrder


def change_fees(
    draft: Draft,
    orders: Sequence[PendingOrder],
    planned: Sequence[PendingFee],
    charged: Sequence[PendingFee],
    after: Key,
) -> None:
    """Write the fees that were charged. A new posting goes below the posting `after`."""
    draft.tell(*_messages(draft, orders, planned, charged))
    changes: dict[PendingFee, Decimal] = defaultdict(Decimal)
    for order, old, new in zip(orders, planned, charged, strict=True):
        for key in new.keys if new.rate != old.rate else ():
            draft.put(key, draft.postings[key].with_price(new.rate, total=False))
        if not (more := new.number - old.number):
            continue
        if new.account == IN_COST and new.number and not order.units:
            raise LazyAllocError(
                f"The fee for {order.commodity} goes into its cost, but it has no units. Clear it."
            )
        if new.account is None:
            raise LazyAllocError(
                f"No account is known for the fee for {order.commodity}. Choose one under "
                '"Any fee goes to", or open one like Expenses:Fees.'
            )
        if new.account != IN_COST:
            changes[new._replace(number=Decimal(0))] += more
        elif order.units and not order.closes:
            add_to_cost(draft, order.keys[0], more)
    for fee, more in changes.items():
        _add(draft, fee, more, after)


def _add(draft: Draft, fee: PendingFee, more: Decimal, after: Key) -> None:
    """Change a fee's largest posting. If that comes to 0, the rest comes off the next."""
    assert fee.account is not None
    currency = draft.currency(fee.code)
    if not fee.keys:
        price = f" @ {fee.rate:f} {fee.currency}" * (fee.code != fee.currency)
        draft.add(after, fee.account, to_decimal(Fraction(more), currency.places), fee.code + price)
    for key in fee.keys:
        if draft.postings[key].is_left_out or not more:
            break
        own = units_of(draft.postings[key].parsed)
        part = more if key == fee.keys[-1] else max(more, -own)
        draft.set_units(key, padded(own + part, currency))
        if key in draft.postings and "ATAT" in (posting := draft.postings[key]).spans:
            draft.put(key, posting.with_price(fee.rate, total=False))
        more -= part


def _messages(
    draft: Draft,
    orders: Sequence[PendingOrder],
    planned: Sequence[PendingFee],
    charged: Sequence[PendingFee],
) -> Iterator[Message]:
    fills = list(zip(orders, planned, charged, strict=True))
    for order, old, new in fills:
        if old.number and not (order.units or new.number):
            text = f"The order of {order.commodity} was not filled, so its fee goes too."
            yield hint("unfilled-fee-dropped", text)
        elif new.number and not order.units:
            text = f"The order of {order.commodity} was not filled, but the fee in its field stays."
            yield warning("unfilled-fee-kept", text)
        if old.guessed and (old.number != new.number or not order.units):
            total = sum(fee.number for fee in charged if fee.account == old.account)
            yield warning(
                "fee-shares-guessed",
                f"What goes to {old.account} is taken for the fees that the fields showed. With "
                f"the fields as they are now, they come to {total:,f} {old.code}.",
            )
    if any(new.number > old.number for _, old, new in fills):
        taken = {key for fee in planned for key in fee.keys}
        others = [
            f"{units_of(posting):,f} {posting.units.currency} to {posting.account}"
            for posting in draft.booked(*(key for key in expenses(draft) if key not in taken))
            if posting.units
        ]
        if others:
            text = f"The fee comes on top of what else the entry books: {listed(others)}."
            yield warning("fee-on-top", text)
