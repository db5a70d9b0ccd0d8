"""The cash totals of a plan as it was filled, and making them those that the broker gives."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from decimal import Decimal
from fractions import Fraction

from ..booking.digits import is_near
from ..core.entries import commodity_of, units_of
from ..core.errors import LazyAllocError
from ..core.messages import Message, hint, warning
from ..core.money import places_of, to_decimal, to_short_decimal
from ..core.prices import SUSPECT_MOVE
from .amounts import fit_rate, in_full, is_at_100_pence, rate_of, shown_rate
from .broker_input import Typed
from .cash import Payer
from .draft import CannotTellError, Draft, Key
from .lots import SpareLots
from .orders import PendingOrder
from .reading import CashTotal, Reading
from .remainders import Remainders

# A total that exceeds the fills by more than this share is likelier a typo than a fee.
_LIKELY_FEE = Fraction(2, 100)
# And one that moves a rate of exchange by more than this.
_LIKELY_RATE = Fraction(5, 100)
# Rounding of over this many minor units may be a fee that was waived, or a typo.
_LIKELY_ROUNDING = 100
# The most that a rate is taken to be rounded by. A short one, like 0.92, is meant as it is.
_ROUNDED_RATE = Fraction(1, 10_000)
# Units with this many places may have been rounded from an order for an amount of money.
_ROUNDED_UNITS = 3


class Totals:
    """The totals of a draft whose cash has followed the fills."""

    def __init__(
        self,
        reading: Reading,
        typed: Typed,
        draft: Draft,
        remainders: Remainders,
        paid: Mapping[Payer, tuple[Key, ...]],
        spare: SpareLots,
    ) -> None:
        self._reading, self._typed, self._draft = reading, typed, draft
        self._remainders, self._paid, self._spare = remainders, dict(paid), spare

    def settle(self) -> None:
        """Write the totals that were typed, and leave the entry balanced."""
        draft, accounts = self._draft, self._reading.payments.accounts
        count = len(draft.postings) + len(self._reading.written.postings)
        for code, miss in draft.imbalances().items():
            if abs(miss) > draft.currency(code).major(count):
                raise CannotTellError(f"With these numbers it would not balance in {code}.")
        for total, number in self._typed.totals.items():
            own = self._remainders.only(k for k, a in enumerate(accounts) if a == total.account)
            left_in = self._take(total, number, own)
            if left_in and (left := draft.imbalances().get(left_in)):
                own.balance(left_in, left, (), self._exchanges(total.payers).values())
        fixed = {payer for total in self._typed.totals for payer in total.payers}
        cash = [key for payer, keys in self._paid.items() if payer not in fixed for key in keys]
        rates = list(self._exchanges(self._paid).values())
        for code, miss in draft.imbalances().items():
            self._remainders.balance(code, miss, cash, rates)
        for code, miss in draft.dust().items():
            self._remainders.refit_rate(code, miss, rates)
        if missed := draft.imbalances():
            raise CannotTellError(f"With these numbers it would not balance in {min(missed)}.")
        draft.tell(*self._rate_messages(rates))

    def numbers(self) -> list[Decimal]:
        """What each cash account gains."""
        return [self._number(total, self._draft) for total in self._reading.totals]

    def far_from_plan(self) -> Iterator[str]:
        """A question on each total that has moved far, against the purchases or the sales."""
        written, accounts = self._reading.written, self._reading.payments.accounts
        for total in self._reading.totals:
            old, new = self._number(total, written), self._number(total, self._draft)
            worths = [
                order.worth(written) * self._reading.rate(order.currency, total.commodity)
                for order, account in zip(self._reading.orders, accounts, strict=True)
                if account == total.account
            ]
            sides = [sum(w for w in worths if w > 0), -sum(w for w in worths if w < 0)]
            if abs(Fraction(new - old)) > SUSPECT_MOVE * max([abs(Fraction(old)), *sides]):
                yield (
                    f"{total.account} {_flow(new, total.commodity)}, where in the plan it "
                    f"{_flow(old, total.commodity)}."
                )

    def _keys(self, payer: Payer) -> tuple[Key, ...]:
        return self._paid.get(payer, payer.keys)

    def _number(self, total: CashTotal, draft: Draft) -> Decimal:
        number = self._reading.payments.moved(draft, total.account, total.commodity)
        return in_full(number, draft.currency(total.commodity))

    def _exchanges(self, payers: Iterable[Payer]) -> dict[Payer, Key]:
        """The posting with which each of some payers changes money, if it does."""
        is_exchange = self._reading.payments.is_exchange
        return {p: key for p in payers for key in self._keys(p) if is_exchange(self._draft, key)}

    def _take(self, total: CashTotal, typed: Decimal, own: Remainders) -> str | None:
        """Write a typed total. If a cent or so may be left to book, give its currency."""
        draft, computed = self._draft, self._number(total, self._draft)
        wanted = -abs(typed) if typed < 0 or computed < 0 else typed
        if not (more := computed - wanted):
            return None
        for question in self._ambiguities(total, more, len(own.fills)):
            draft.ask(question)
        exchanges = self._exchanges(total.payers)
        if any(self._bend_rate(p, key, more, own) for p, key in exchanges.items()):
            return None
        if not (plain := [payer for payer in total.payers if payer not in exchanges]):
            raise LazyAllocError(self._mismatch(total, computed, wanted))
        payer = next(filter(self._keys, plain), plain[0])
        keys, code = self._keys(payer), payer.currency
        if payer.commodity != code and not keys:
            raise CannotTellError(f"The entry has no posting of {payer.commodity} for that total.")
        extra = more * ((rate_of(draft, keys[-1]) or 1) if keys and draft.booked(keys[-1]) else 1)
        rounding = self._rounding([order for order, _ in own.fills.values()], code, extra < 0)
        if -extra > rounding:
            raise LazyAllocError(self._mismatch(total, computed, wanted))
        self._write(payer, keys, more)
        if extra > rounding:
            self._charge(own, code, extra)
        elif abs(extra) > draft.currency(code).major(_LIKELY_ROUNDING):
            draft.ask(
                f"The total is {abs(more):,f} {total.commodity} from the fills and their fees, "
                "which is a lot for rounding."
            )
        return code

    def _ambiguities(self, total: CashTotal, more: Decimal, orders: int) -> Iterator[str]:
        """Where the owner has put other money into the entry, the broker's total may lack it."""
        if abs(more) <= self._draft.currency(total.commodity).major(orders):
            return
        for payer in total.payers:
            if other := self._reading.payments.beside_orders(payer):
                number = to_decimal(other, self._draft.currency(payer.currency).places)
                yield (
                    f"Apart from the orders and their fees, {total.account} "
                    f"{_flow(number, payer.currency)} in this entry. The total is taken to "
                    "include that."
                )

    def _write(self, payer: Payer, keys: tuple[Key, ...], more: Decimal) -> None:
        """Take this much more from a payer that exchanges nothing."""
        draft, code = self._draft, payer.commodity
        if not keys:
            after = max(self._reading.written.postings)
            self._paid[payer] = (draft.add(after, payer.account, -more, code),)
            return
        key, posting = keys[-1], draft.postings[keys[-1]]
        number = in_full(draft.units([key], code) - more, draft.currency(code))
        lots = [k for k in keys if draft.postings[k].parsed.cost]
        held = draft.units(lots, code)
        if posting.is_left_out:
            draft.put(key, posting.with_amount(number, code))
        elif key in lots and max(held, held - more) < 0:
            resized = self._spare.resize(
                draft, lots, held - more, cash=draft.currency(payer.currency)
            )
            keys = tuple(dict.fromkeys((*keys, *resized)))
        else:
            draft.set_units(key, number)
        self._paid[payer] = tuple(key for key in keys if key in draft.postings)

    def _charge(self, own: Remainders, code: str, extra: Decimal) -> None:
        draft, fills = self._draft, own.fills.values()
        number = to_decimal(Fraction(extra), draft.currency(code).places)
        open_fees = [k for _, fee in fills for k in fee.keys if k in draft.postings]
        if left_out := [key for key in open_fees if draft.postings[key].is_left_out]:
            where = f"to {draft.name(left_out[0])}"
        else:
            where = own.charge(code, number, "the rest of the broker's total")
        words = f"The broker's total leaves {number:,f} {code} beyond the fills and their fees"
        draft.tell(warning("rest-is-fee", f"{words}. That is taken for a fee, and goes {where}."))
        worth = sum(abs(o.worth(draft)) * self._reading.rate(o.currency, code) for o, _ in fills)
        if extra > _LIKELY_FEE * worth:
            draft.ask(f"{words}, which is a lot for a fee.")

    def _bend_rate(self, payer: Payer, key: Key, more: Decimal, own: Remainders) -> bool:
        """Pay more for the same foreign money, unless its rate was typed, or is that of pence."""
        draft = self._draft
        weight, rate = draft.weight([key], payer.currency), rate_of(draft, key) or Decimal(1)
        units = units_of(draft.postings[key].parsed)
        typed = self._typed.rates.get((payer.commodity, payer.currency))
        slack = draft.currency(payer.commodity).major(len(own.fills))
        if typed:
            last_digit = 1 / Fraction(rate) / 10 ** places_of(typed) / 2
            slack += abs(Fraction(units)) * min(last_digit, _ROUNDED_RATE)
        fixed = typed or is_at_100_pence(draft, key)
        if (fixed and abs(more) > slack) or (units - more) * units <= 0:
            return False
        draft.set_units(key, units - more)
        fit_rate(draft, key, weight, rate)
        self._paid[payer] = self._keys(payer)
        fitted = to_short_decimal(weight / Fraction(units - more), 2, digits=7)
        if not is_near(fitted, Fraction(rate)):
            own.convert_gains(payer.commodity, payer.currency, fitted)
        if abs(Fraction(fitted) / Fraction(rate) - 1) > _LIKELY_RATE:
            old = to_short_decimal(Fraction(rate), 2, digits=7)
            draft.ask(f"That total gives a rate of {fitted:f}, in place of {old:f}.")
        return True

    def _rate_messages(self, keys: Sequence[Key]) -> Iterator[Message]:
        for key in keys:
            posting = self._draft.postings[key].parsed
            assert posting.price is not None
            paid, code = commodity_of(posting), posting.price.currency
            known = self._typed.rates.get((paid, code)) or self._written_rate(key)
            if known and posting.price.number and posting.price.number != known:
                rate = to_short_decimal(Fraction(posting.price.number), 2, digits=9)
                yield hint(
                    "rate-refined",
                    f"{abs(units_of(posting)):,f} {paid} has to buy exactly the {code} of the "
                    f"orders, so the rate is booked as {rate:f} in place of {known:f}.",
                )

    def _written_rate(self, key: Key) -> Decimal | None:
        written = self._reading.written
        return shown_rate(written, key) if key in written.postings else None

    def _rounding(self, orders: Sequence[PendingOrder], code: str, prices: bool) -> Fraction:
        """How far a broker's rounding of amounts, of units and maybe of prices can move a total."""
        slack = self._draft.currency(code).major(max(len(orders), 1))
        for order in orders:
            if not order.price:
                continue
            rate = self._reading.rate(order.currency, code)
            if places_of(order.units) >= _ROUNDED_UNITS:
                slack += rate * Fraction(order.price) / 10 ** places_of(order.units) / 2
            if prices:
                places = max(places_of(order.price), self._draft.currency(order.currency).places)
                slack += rate * abs(Fraction(order.units)) / 10**places / 2
        return slack

    def _mismatch(self, total: CashTotal, computed: Decimal, wanted: Decimal) -> str:
        return (
            f"By the fills and their fees {total.account} {_flow(computed, total.commodity)}, but "
            f"by the total it {_flow(wanted, total.commodity)}. Check the units, prices, fees and "
            "any rate, or clear the total."
        )


def _flow(number: Decimal, code: str) -> str:
    return f"{'receives' if number > 0 else 'pays'} {abs(number):,f} {code}"
