"""A place for what is left over: rounding, and what the broker's total has beyond the fills.

No price that was typed is bent to take it up.
"""

from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from fractions import Fraction

from ..core.entries import commodity_of, units_of
from ..core.errors import LazyAllocError
from ..core.messages import warning
from ..core.money import to_decimal
from ..ledger.declared.parsers import IN_COST
from .amounts import add_to_cost, currencies_of, exchange, fit_rate, rate_of, shortest
from .draft import Draft, Key
from .fees import PendingFee
from .gains import GainPosting
from .orders import PendingOrder


class Remainders:
    """Books remainders with some fills, in a draft whose orders, fees, gains and cash are written.

    Attributes:
        fills: Those that have units, by their place among the entry's orders.
    """

    def __init__(
        self,
        draft: Draft,
        fills: Mapping[int, tuple[PendingOrder, PendingFee]],
        gains: Sequence[GainPosting],
        after: Key,
    ) -> None:
        """A new posting goes below the posting `after`."""
        self._draft, self._after = draft, after
        self.fills = {k: (order, fee) for k, (order, fee) in fills.items() if order.units}
        self._gains = [gain for gain in gains if gain.order in fills]

    def only(self, orders: Iterable[int]) -> "Remainders":
        """The same for some of the orders, so that one broker's cent stays with that broker."""
        fills = {k: self.fills[k] for k in orders if k in self.fills}
        return Remainders(self._draft, fills, self._gains, self._after)

    def balance(self, code: str, miss: Fraction, cash: Iterable[Key], rates: Iterable[Key]) -> None:
        """Take up rounding: in a rate, a gain, a cent of the cash, a fee, or else a lot's cost."""
        draft, currency = self._draft, self._draft.currency(code)
        slack = draft.tolerance(code)
        if self.refit_rate(code, miss, rates):
            return
        number = shortest(-miss, slack, currency.places)
        whole = number == to_decimal(-miss, currency.places)
        for keys in (self._changed_gains(), cash if whole else (), self._all_gains()):
            if account := self._add_to_any(keys, code, number):
                if abs(number) <= currency.major(len(self.fills) + 1):
                    return
                where = f"to {account}"
                break
        else:
            where = self.charge(code, number, "rounding")
        text = (
            f"The cash and the fills differ by {abs(number):f} {code}. That is taken for "
            f"rounding, and goes {where}."
        )
        draft.tell(warning("rest-is-rounding", text))

    def convert_gains(self, paid: str, code: str, rate: Decimal) -> None:
        """Give the gains that are booked like `-80.00 EUR @ 1.25 USD` another rate."""
        draft = self._draft
        for key in dict.fromkeys(self._all_gains()):
            if key in draft.postings and currencies_of(draft, key) == (paid, code):
                exchange(draft, key, draft.weight([key], code), rate, in_cents=False)

    def refit_rate(self, code: str, miss: Fraction, rates: Iterable[Key]) -> bool:
        """Take a miss up in the rate of one of these postings, or of a gain that has changed."""
        draft = self._draft
        # Beancount rounds as it sums, so only the last posting can make the sum exactly 0.
        for key in sorted([*rates, *self._changed_gains()], reverse=True):
            if draft.weighs_in(key, code) and draft.booked(key) and (rate := rate_of(draft, key)):
                fit_rate(draft, key, draft.weight([key], code) - miss, rate)
                return True
        return False

    def charge(self, code: str, number: Decimal, comment: str) -> str:
        """Book an amount as the fees of the fills are booked, and say where it went."""
        draft, accounts = self._draft, self._draft.ledger.accounts
        for _, fee in self.fills.values():
            if fee.account and fee.account != IN_COST and accounts.allows(fee.account, code):
                draft.add(self._after, fee.account, number, f"{code}  ; {comment}")
                return f"to {fee.account}"
        own = [order for order, _ in self.fills.values() if order.currency == code]
        lots = [o for o in own if not o.closes and draft.postings[o.keys[0]].parsed.cost]
        if largest := max(lots, key=lambda order: order.worth(draft), default=None):
            add_to_cost(draft, largest.keys[0], number)
            return f"into the cost of {largest.commodity}"
        if self._add_to_any(self._all_gains(), code, number):
            return "against the gain"
        raise LazyAllocError(
            f"The cash differs from the fills by {abs(number):f} {code}, and no account is known "
            'for that. Choose one under "Any fee goes to", or open one like Expenses:Fees.'
        )

    def _changed_gains(self) -> list[Key]:
        return [gain.key for gain in self._gains if gain.changed]

    def _all_gains(self) -> list[Key]:
        return [gain.key for gain in self._gains]

    def _add_to_any(self, keys: Iterable[Key], code: str, number: Decimal) -> str | None:
        """Add to the largest of these postings that is in plain money, and give its account."""
        plain = {
            key: units_of(posting.parsed)
            for key in keys
            if (posting := self._draft.postings.get(key))
            and not (posting.is_left_out or posting.parsed.price or posting.parsed.cost)
            and commodity_of(posting.parsed) == code
        }
        if not plain:
            return None
        key = max(plain, key=lambda key: abs(plain[key]))
        account = self._draft.name(key)
        self._draft.set_units(key, plain[key] + number)
        return account
