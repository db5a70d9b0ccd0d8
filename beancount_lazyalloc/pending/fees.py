"""The fee of each order in a pending entry, and changing it.

    Expenses:Fees   9.90 USD                    ; for two orders, shared out as the settings do
    Assets:BND      10 BND {74.00 # 4.95 USD}   ; or in the cost, and for a sale off the gain

Any other expense is its owner's, and is left alone.
"""

from collections import defaultdict
from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from beancount.core import convert

from ..declared.parsers import IN_COST
from ..errors import LazyAllocError
from ..history.evidence import looks_like_fee, looks_like_gain
from ..history.postings import commodity_of, units_of
from ..money import Currency, places_of, to_decimal, to_short_decimal
from ..report.desk import Desk
from ..solver.rounding import apportion, nearest
from .amounts import add_to_cost, charge_of, rate_of
from .draft import Draft, Key
from .orders import PendingOrder


class PendingFee(NamedTuple):
    """The fee of one order, as `number` of `code`.

    Attributes:
        account: Where it goes; `IN_COST`; or None where that is not known.
        keys: The postings that it is part of.
        rate, currency: What one unit of it weighs, and in what.
    """

    number: Decimal
    code: str
    account: str | None
    keys: tuple[Key, ...]
    rate: Decimal
    currency: str

    def owed_beside(self, order: PendingOrder) -> Fraction:
        """What the cash account pays for it on top of the order's worth."""
        in_worth = self.account == IN_COST and not order.closes
        return Fraction(0 if in_worth else self.number * self.rate)


def read_fees(draft: Draft, desk: Desk, orders: Sequence[PendingOrder]) -> list[PendingFee]:
    """Each order's fee."""
    expenses = [
        key for key in draft.postings if draft.kind(key) == "expenses" and draft.booked(key)
    ]
    fees = [_no_fee(draft, desk, order) for order in orders]
    spare = [key for key in expenses if draft.name(key) not in {fee.account for fee in fees}]
    named = [key for key in spare if looks_like_fee(draft.name(key))]
    sharing: dict[tuple[Key, ...], list[int]] = defaultdict(list)
    for k, (order, fee) in enumerate(zip(orders, fees, strict=True)):
        own = [key for key in expenses if draft.name(key) == fee.account] or named
        own = [key for key in own if draft.weighs_in(key, order.currency)] or own
        if own and fee.account != IN_COST:
            sharing[tuple(key for key in own if _kind(draft, key) == _kind(draft, own[0]))].append(
                k
            )
    for keys, members in sharing.items():
        account, code, currency = _kind(draft, keys[0])
        shares: list[tuple[Decimal, tuple[Key, ...]]]
        if len(keys) == len(members):
            shares = [(draft.units([key], code), (key,)) for key in keys]
        else:
            due = [_expected(desk, orders[k]) for k in members]
            shares = [
                (n, keys) for n in _shared(draft.units(keys, code), due, draft.currency(code))
            ]
        for k, (number, own_keys) in zip(members, shares, strict=True):
            rate = rate_of(draft, own_keys[0]) or Decimal(1)
            fees[k] = PendingFee(number, code, account, own_keys, rate, currency)
    for k, number in _off_the_gains(draft, desk, orders, fees).items():
        fees[k] = fees[k]._replace(number=number)
    return fees


def in_currency(desk: Desk, fee: PendingFee, code: str) -> PendingFee:
    """A fee that has no posting yet, as it would be paid from an account that holds `code`."""
    snapshot, home = desk.snapshot, desk.snapshot.currency.code
    if fee.keys or fee.account == IN_COST:
        return fee
    price = snapshot.prices.find(code)
    if fee.account and price and not snapshot.allows(fee.account, code):
        return fee._replace(code=home, rate=to_short_decimal(1 / price, 2, digits=7), currency=code)
    return fee._replace(code=code, currency=code)


def fee_accounts(draft: Draft, desk: Desk) -> list[str]:
    """The accounts that a fee could go to. The likeliest is first, or "" if none is likely."""
    accounts = draft.ledger.declarations.accounts
    names = [name for name in sorted(accounts.opens) if accounts.kind(name) == "expenses"]
    names = list(filter(desk.snapshot.is_open, names))
    likely = list(filter(looks_like_fee, names))
    return list(dict.fromkeys([likely[0] if len(likely) == 1 else "", *names]))


def change_fees(
    draft: Draft,
    orders: Sequence[PendingOrder],
    planned: Sequence[PendingFee],
    charged: Sequence[PendingFee],
    after: Key,
) -> None:
    """Write the fees that were charged. A new posting comes after the one that is given."""
    changes: dict[PendingFee, Decimal] = defaultdict(Decimal)
    for order, old, new in zip(orders, planned, charged, strict=True):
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
        assert fee.account is not None
        if not fee.keys:
            price = f" @ {fee.rate:f} {fee.currency}" * (fee.code != fee.currency)
            number = to_decimal(Fraction(more), draft.currency(fee.code).places)
            draft.add(after, fee.account, number, fee.code + price)
        for key in reversed(fee.keys):
            if draft.postings[key].is_left_out or not more:
                break
            own = units_of(draft.postings[key].parsed)
            part = more if key == fee.keys[0] else max(more, -own)
            draft.set_units(key, _padded(own + part, draft.currency(fee.code)))
            if key in draft.postings and "ATAT" in (posting := draft.postings[key]).spans:
                draft.put(key, posting.with_price(fee.rate, total=False))
            more -= part


def _padded(number: Decimal, currency: Currency) -> Decimal:
    return to_decimal(Fraction(number), max(currency.places, places_of(number)))


def _kind(draft: Draft, key: Key) -> tuple[str, str, str]:
    """A posting's account, what its units are of, and what it weighs in."""
    posting = draft.booked(key)[0]
    return draft.name(key), commodity_of(posting), convert.get_weight(posting).currency


def _no_fee(draft: Draft, desk: Desk, order: PendingOrder) -> PendingFee:
    """An order's fee as far as its own postings show it."""
    found = desk.habits.counter.fees(order.account, order.commodity)
    account, key = found.account if found else None, order.keys[0]
    charge = Decimal(0) if order.closes else charge_of(draft, key)
    if charge:
        account = IN_COST
    elif account == IN_COST and not draft.postings[key].parsed.cost:
        account = None
    number = _padded(charge, draft.currency(order.currency))
    return PendingFee(number, order.currency, account, (), Decimal(1), order.currency)


def _expected(desk: Desk, order: PendingOrder) -> Fraction:
    """The fee that the settings put on an order."""
    snapshot = desk.snapshot
    settings = snapshot.settings(order.account, order.commodity)
    fee = (settings.sale_fee if order.units < 0 else None) or settings.fee
    size = abs(Fraction(order.units * (order.price or 1)))
    return Fraction(fee.flat.number) + size * (snapshot.prices.find(order.currency) or 0) * fee.rate


def _shared(total: Decimal, due: Sequence[Fraction], currency: Currency) -> list[Decimal]:
    """A total in proportion to what is due. Where nothing is, the first has all of it."""
    due = due if any(due) else [Fraction(not k) for k in range(len(due))]
    unit = currency._replace(places=max(currency.places, places_of(total.normalize())))
    minor = nearest(unit.minor(total))
    return list(map(unit.decimal, apportion([minor * part / sum(due) for part in due], minor)))


def _off_the_gains(
    draft: Draft, desk: Desk, orders: Sequence[PendingOrder], fees: Sequence[PendingFee]
) -> dict[int, Decimal]:
    """The fees of sales that have no posting, and show only in what the proceeds lack."""
    hidden = defaultdict(list)
    for k, (order, fee) in enumerate(zip(orders, fees, strict=True)):
        if order.closes and fee.account == IN_COST:
            hidden[order.currency].append(k)
    if not hidden:
        return {}
    traded = {key for order in orders for key in order.keys}
    gains = {order.gains_account(desk, term) for order in orders for term in (False, True)}
    others = [
        key
        for key in draft.postings
        if key not in traded
        and draft.name(key) not in gains
        and not (draft.kind(key) == "income" and looks_like_gain(draft.name(key)))
    ]
    found: dict[int, Decimal] = {}
    for code, members in hidden.items():
        currency, due = draft.currency(code), [_expected(desk, orders[k]) for k in members]
        worth = sum(order.worth(draft) for order in orders if order.currency == code)
        lacking = to_decimal(max(-worth - draft.weight(others, code), Fraction(0)), currency.places)
        found.update(zip(members, _shared(lacking, due, currency), strict=True))
    return found
