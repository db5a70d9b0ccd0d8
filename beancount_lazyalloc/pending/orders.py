"""The orders in a pending entry, and giving one the units and the price of its fill.

Assets:BND   10 BND {74.00 USD}                          ; one order
Assets:BND   10 BND {75.00 USD}                          ; another, of the same fund
Assets:VTI   -2 VTI {234.10 USD} @ 336.30 USD            ; one order,
Assets:VTI   -1 VTI {202.75 USD} @ 336.30 USD            ; from two lots
"""

from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from beancount.core import convert, data
from beancount.core.number import MISSING
from beancount.core.position import CostSpec

from ..core.entries import commodity_of, units_of
from ..core.errors import LazyAllocError
from ..core.money import Currency, places_of, to_decimal, to_short_decimal
from ..ledger.inference.inferences import Inferences
from ..model import Holding, Valuation
from .amounts import without_rounding
from .draft import CannotTellError, Draft, Key
from .lots import SpareLots
from .text import PostingText


class PendingOrder(NamedTuple):
    """One purchase or sale.

    Attributes:
        account: As the loaded ledger names it.
        units: Negative for a sale.
        price: Of one unit, in `currency`. None for plain money, and where no price is written.
        closes: It takes from lots that were held, and so has a gain.
    """

    keys: tuple[Key, ...]
    holding: Holding
    account: str
    commodity: str
    units: Decimal
    price: Decimal | None
    currency: str
    closes: bool

    @property
    def shown_price(self) -> Decimal | None:
        """The price, cut short where it comes from dividing a total."""
        if self.price is None or len(self.price.as_tuple().digits) < 20:
            return self.price
        return to_short_decimal(Fraction(self.price), 2, digits=10)

    def worth(self, draft: Draft) -> Fraction:
        """What it costs, with any fee in its lot's cost. A sale's worth is negative."""
        if self.closes and self.price is not None:
            return Fraction(self.units) * Fraction(self.price)
        return draft.weight(self.keys, self.currency)

    def gains_account(self, inferences: Inferences, long_term: bool) -> str | None:
        """Where a plan would book its gains of one term."""
        found = inferences.gain_and_fee.gains(self.account, self.commodity, long_term)
        return found.name if found else None


def read_orders(draft: Draft, valuation: Valuation) -> list[PendingOrder]:
    """The postings to the portfolio's holdings."""
    orders: dict[object, PendingOrder] = {}
    for key, posting in draft.postings.items():
        _refuse_worked_out(draft, key)
        if not (booked := draft.booked(key)):
            continue
        account, commodity = draft.name(key), commodity_of(booked[0])
        held = (h for h in valuation.holdings if account in h.accounts)
        if not (holding := next((h for h in held if h.fund in (None, commodity)), None)):
            continue
        if posting.is_left_out:
            raise CannotTellError(f"The posting to {posting.account} has no amount.")
        closes, units = _closes(draft, key), units_of(posting.parsed)
        price, code = _price(posting, closes=closes), convert.get_weight(booked[0]).currency
        same = (account, commodity, price, code, units > 0) if closes else key
        if order := orders.get(same):
            orders[same] = order._replace(keys=(*order.keys, key), units=order.units + units)
        elif units:
            orders[same] = PendingOrder(
                (key,), holding, account, commodity, units, price, code, closes
            )
    if not orders:
        raise CannotTellError("None of its postings is to a holding.")
    return list(orders.values())


def write_fills(
    draft: Draft, planned: Sequence[PendingOrder], filled: Sequence[PendingOrder], spare: SpareLots
) -> list[PendingOrder]:
    """Write the fills' units and prices, and give the orders with the postings they then have."""
    if not any(order.units for order in filled):
        raise LazyAllocError("No order has any units. Remove the entry instead.")
    _refuse_overselling(draft, planned, filled)
    done = list(filled)
    # What one fill leaves of a lot is there for another to take.
    for k in sorted(range(len(done)), key=lambda k: abs(done[k].units) > abs(planned[k].units)):
        old, new = planned[k], done[k]
        if old.closes and old.price is None and new.units != old.units:
            raise CannotTellError(f"The sale of {old.commodity} has no price after its lot.")
        if new.price != old.price:
            _refuse_two_prices(draft, old)
        if new.units != old.units:
            done[k] = new = new._replace(keys=spare.resize(draft, old.keys, new.units))
        if new.price is not None and (new.units, new.price) != (old.units, old.price):
            for key in new.keys:
                _write_price(draft, key, old, new)
    return done


def _refuse_worked_out(draft: Draft, key: Key) -> None:
    """A cost or a price that is left for Beancount to work out would swallow every change."""
    posting = draft.postings[key]
    cost, price = posting.parsed.cost, posting.parsed.price
    if not all(isinstance(getattr(a, "currency", ""), str) for a in (posting.parsed.units, price)):
        raise CannotTellError(f"An amount of the posting to {posting.account} has no currency.")
    no_cost = isinstance(cost, CostSpec) and MISSING in (cost.number_per, cost.number_total)
    no_price = price is not None and not isinstance(price.number, Decimal)
    no_units = posting.is_left_out and (cost or price)
    if no_units or no_price or (no_cost and not _closes(draft, key)):
        raise CannotTellError(f"Beancount works out a number of the posting to {posting.account}.")


def _refuse_two_prices(draft: Draft, order: PendingOrder) -> None:
    """In `10 BND {75.495 USD} @ 75.00 USD`, a typed price could stand for either number."""
    price = draft.postings[order.keys[0]].parsed.price
    if price and price.number and order.price:
        beyond = Fraction(order.units) * (Fraction(order.price) - Fraction(price.number))
        if without_rounding(beyond, draft.currency(order.currency), 1):
            raise CannotTellError(f"The cost of {order.commodity} differs from its price.")


def _closes(draft: Draft, key: Key) -> bool:
    posting, account = draft.postings[key].parsed, draft.name(key)
    if not posting.cost or not posting.units:
        return False
    if draft.ledger.accounts.booking(account) is data.Booking.NONE:
        return units_of(posting) < 0
    return bool(draft.held_before(account).is_reduced_by(posting.units))


def _price(posting: PostingText, *, closes: bool) -> Decimal | None:
    cost, price = posting.parsed.cost, posting.parsed.price
    if closes or not isinstance(cost, CostSpec):
        return price.number if price else None
    if "LCURLCURL" in posting.spans:
        return (cost.number_total or Decimal(0)) / abs(units_of(posting.parsed))
    return cost.number_per


def _write_price(draft: Draft, key: Key, old: PendingOrder, new: PendingOrder) -> None:
    """Put the price where the old one stands. A total stays a total if it comes to whole cents."""
    posting, currency = draft.postings[key], draft.currency(new.currency)
    assert new.price is not None
    typed = new.price != old.price
    each = to_decimal(Fraction(new.price), max(places_of(new.price), currency.places))
    total = _total(abs(units_of(posting.parsed)), new.price, currency, exact=typed)
    opens = bool(posting.parsed.cost) and not new.closes
    price = posting.parsed.price
    if opens and "LCURLCURL" in posting.spans:
        posting = posting.with_cost(total)
    elif opens and typed:
        posting = posting.with_cost(each)
    if "ATAT" in posting.spans and places_of(total) <= currency.places:
        posting = posting.with_price(total, total=True)
    elif typed and price:
        posting = posting.with_price(each, total=False)
    draft.put(key, posting)


def _total(units: Decimal, price: Decimal, currency: Currency, *, exact: bool) -> Decimal:
    worth = Fraction(units) * Fraction(price)
    if exact:
        return to_short_decimal(worth, currency.places, digits=28)
    return to_decimal(worth, currency.places)


def _refuse_overselling(
    draft: Draft, planned: Sequence[PendingOrder], filled: Sequence[PendingOrder]
) -> None:
    for old, new in zip(planned, filled, strict=True):
        if new.units < old.units < 0:
            own = [o for o in filled if (o.account, o.commodity) == (new.account, new.commodity)]
            sold = -sum(order.units for order in own)
            held = draft.held_before(new.account).get_currency_units(new.commodity).number
            if held is not None and sold > held:
                raise LazyAllocError(
                    f"{new.account} holds {held:f} {new.commodity}, so it cannot sell {sold:f}. "
                    "Check the units."
                )
