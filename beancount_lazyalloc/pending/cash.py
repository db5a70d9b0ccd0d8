"""Which postings of a pending entry pay for each order, and making them follow the fills.

    Assets:Bank   -2500.00 USD                  ; plain money,
    Assets:Bank    -500.00 EUR @ 1.2135 USD     ; money that is exchanged,
    Assets:Sweep  -2500.00 VMFXX {1.00 USD}     ; a money fund,
    Assets:Bank                                 ; or left for Beancount to work out

A posting moves by as much as its orders do, so whatever else its owner has put into it stays.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from beancount.core import data
from beancount.core.amount import Amount

from ..core.entries import commodity_of, units_of
from ..core.messages import hint, listed, warning
from ..core.money import to_decimal, to_short_decimal
from ..ledger.inference.inferences import Inferences
from .amounts import exchange, exchange_rate, rate_of, rounded, without_rounding
from .bills import PendingBill, find_bills, paying_accounts
from .draft import CannotTellError, Draft, Key
from .fees import PendingFee
from .lots import SpareLots
from .orders import PendingOrder


class Payer(NamedTuple):
    """The postings with which an account pays in one currency. The last one takes a change.

    Attributes:
        commodity: What the last one is in, or a new one would be.
    """

    account: str
    currency: str
    commodity: str
    keys: tuple[Key, ...]


class Payments:
    """The cash of the entry as it is written.

    Attributes:
        accounts: The account that pays for each order, or None where that is not clear.
    """

    def __init__(
        self,
        written: Draft,
        inferences: Inferences,
        orders: Sequence[PendingOrder],
        fees: Sequence[PendingFee],
    ) -> None:
        self._written, self._inferences = written, inferences
        self._taken = {key for order in orders for key in order.keys}
        self._taken |= {key for fee in fees for key in fee.keys}
        self._keys: dict[str, list[Key]] = defaultdict(list)
        for key in written.postings:
            if key not in self._taken and written.kind(key) not in ("income", "expenses"):
                self._keys[written.name(key)].append(key)
        self.accounts = paying_accounts(written, inferences, orders, fees, self._keys)
        self._bills = find_bills(written, self.accounts, orders, fees)

    def payer(self, account: str, code: str) -> Payer:
        """How an account pays in a currency."""
        written, owed = self._written, self._bill(account, code).total
        on_it = self._keys.get(account, [])
        keys = [key for key in on_it if written.weighs_in(key, code)]
        if not keys:
            held = code in (commodity_of(posting) for posting in written.booked(*on_it))
            cash = self._inferences.cash_account(account).commodity
            foreign = code != self._inferences.valuation.currency.code
            held |= foreign and self._inferences.cash_account(account).balance(code) > 0
            return Payer(account, code, code if held else cash, ())
        if left_out := [key for key in keys if written.postings[key].is_left_out]:
            return Payer(account, code, code, (left_out[0],))
        best = min(keys, key=lambda key: abs(written.weight([key], code) + owed))
        alike = [k for k in keys if written.weight([k], code) * written.weight([best], code) > 0]
        gap = written.weight([best], code) + owed
        if not without_rounding(gap, written.currency(code), 1) and not rate_of(written, best):
            alike = [best]
        if any(rate_of(written, key) for key in alike):
            keys = sorted(alike, key=lambda key: bool(rate_of(written, key)))
        else:
            keys = [*(key for key in keys if key != best and not rate_of(written, key)), best]
        return Payer(account, code, commodity_of(written.postings[keys[-1]].parsed), tuple(keys))

    def moved(self, draft: Draft, account: str, commodity: str) -> Decimal:
        """What an account gains of a commodity, by all of its postings that are no order."""
        own = (k for k in draft.postings if k not in self._taken and draft.name(k) == account)
        return draft.units(own, commodity)

    def beside_orders(self, payer: Payer) -> Fraction:
        """What the account gains as the entry is written, beyond its orders and their fees."""
        written, bill = self._written, self._bill(payer.account, payer.currency)
        gap = written.weight(self._keys.get(payer.account, []), payer.currency) + bill.total
        return self._meant(gap, payer)

    def is_exchange(self, draft: Draft, key: Key) -> bool:
        """Whether a posting changes one currency into another."""
        posting = draft.postings[key].parsed
        money = self._inferences.valuation.is_money(commodity_of(posting))
        return bool(posting.price and posting.price.number and money and not posting.cost)

    def follow(
        self,
        draft: Draft,
        orders: Sequence[PendingOrder],
        fees: Sequence[PendingFee],
        rates: Mapping[tuple[str, str], Decimal],
        spare: SpareLots,
    ) -> dict[Payer, tuple[Key, ...]]:
        """Pay for the fills. Gives the postings of each payer that has changed."""
        bills, changed = find_bills(draft, self.accounts, orders, fees), {}
        self._refuse_misplaced_fees(bills)
        for account, code in dict.fromkeys([*self._bills, *bills]):
            before, after = self._bill(account, code), bills.get((account, code), PendingBill())
            old, new = before.total, after.total
            if account is None:
                if old != new:
                    raise CannotTellError("It is not clear which posting pays for the orders.")
                continue
            payer = self.payer(account, code)
            moved = self._follow_own_postings(draft, payer, before, after)
            if old == new and not moved and (payer.commodity, code) not in rates:
                continue
            gap = self._meant(self._written.weight(payer.keys, code) + old, payer)
            changed[payer] = self._pay(draft, payer, gap - new, rates, spare)
            if gap and set(self._keys) - set(self.accounts):
                paid = (self._written.weight([key], code) + old for key in payer.keys)
                unclear = all(without_rounding(p, draft.currency(code), len(before)) for p in paid)
                text = f"The entry has other cash postings. The whole change goes to {account}."
                if unclear:
                    draft.ask(text)
                else:
                    draft.tell(hint("other-cash-postings", text))
        return changed

    def _bill(self, account: str | None, code: str) -> PendingBill:
        return self._bills.get((account, code), PendingBill())

    def _meant(self, gap: Fraction, payer: Payer) -> Fraction:
        """What a payer has beyond its bill, without rounding. A levy of 0.02 is no rounding."""
        written, code = self._written, payer.currency
        currency, bill = written.currency(code), self._bill(payer.account, code)
        exact = not any(rate_of(written, key) for key in payer.keys) and all(
            currency.minor(amount).denominator == 1 for amount in bill.values()
        )
        if exact or without_rounding(gap, currency, len(bill)):
            return gap
        cash = {key for account in self.accounts for key in self._keys.get(account or "", [])}
        others = [key for key in written.postings if key not in self._taken | cash]
        levies = [key for key in others if written.kind(key) == "expenses"]
        sums = [-written.weight(keys, code) for keys in ([], levies, *([key] for key in others))]
        return min(sums, key=lambda number: abs(gap - number))

    def _refuse_misplaced_fees(self, bills: Mapping[tuple[str | None, str], PendingBill]) -> None:
        """If one account pays up to a fee too much and another too little, it is another's fee."""
        for code in {code for _, code in self._bills}:
            own = {name: bill for (name, c), bill in self._bills.items() if name and c == code}
            fees = sum(abs(bill.fees) for bill in own.values())
            gaps = {name: self.beside_orders(self.payer(name, code)) for name in own}
            off = {name: gap for name, gap in gaps.items() if 0 < abs(gap) <= fees}
            changed = any(
                own[name].fees != bills.get((name, code), PendingBill()).fees for name in off
            )
            if changed and min(off.values()) < 0 < max(off.values()):
                raise CannotTellError(
                    f"The fees in the fields are not those that {listed(list(off))} pay."
                )

    def _follow_own_postings(
        self, draft: Draft, payer: Payer, before: PendingBill, after: PendingBill
    ) -> bool:
        """Change the cash postings that pay for just one order or fee. Says if any changed."""
        written, code = self._written, payer.currency
        if len(payer.keys) < 2 or any(rate_of(written, key) for key in payer.keys):
            return False
        weights = {key: written.weight([key], code) for key in sorted(payer.keys)}
        moved = False
        for key, items in before.paid_by(weights, draft.currency(code).major(1)).items():
            if key != payer.keys[-1] and after.part(items) != before.part(items):
                draft.set_units(key, rounded(draft, key, -after.part(items)))
                moved = True
        return moved

    def _pay(
        self,
        draft: Draft,
        payer: Payer,
        weight: Fraction,
        rates: Mapping[tuple[str, str], Decimal],
        spare: SpareLots,
    ) -> tuple[Key, ...]:
        """Make a payer's postings weigh this much, and give those that there are then."""
        written, keys, code = self._written, list(payer.keys), payer.currency
        if not keys:
            return self._add(draft, payer, weight, spare)
        if written.postings[keys[-1]].is_left_out:
            return payer.keys
        if written.postings[keys[-1]].parsed.cost:
            return self._pay_from_lots(draft, payer, weight, spare)
        # Foreign money that was held pays first, so the exchange may no longer be needed.
        while (
            keys[1:]
            and payer.commodity != code
            and (weight - written.weight(keys[:-1], code)) * written.weight(keys, code) < 0
        ):
            draft.set_units(keys.pop(), Decimal(0))
        key, rest = keys[-1], weight - draft.weight(keys[:-1], code)
        if not (rate := exchange_rate(written, key)):
            draft.set_units(key, rounded(draft, key, rest))
        elif self.is_exchange(written, key):
            exchange(draft, key, rest, rates.get((payer.commodity, code), rate), in_cents=True)
        else:
            draft.set_units(key, _fund_units(draft, code, rest, rate))
        return tuple(key for key in payer.keys if key in draft.postings)

    def _pay_from_lots(
        self, draft: Draft, payer: Payer, weight: Fraction, spare: SpareLots
    ) -> tuple[Key, ...]:
        written, code = self._written, payer.currency
        keys = [key for key in payer.keys if written.postings[key].parsed.cost]
        others = [key for key in payer.keys if key not in keys]
        rate = rate_of(written, keys[-1]) or Decimal(1)
        units = _fund_units(draft, code, weight - written.weight(others, code), rate)
        if units * units_of(written.postings[keys[-1]].parsed) < 0:
            # It goes from paying to receiving, or back, so other postings take the place of these.
            for key in keys:
                draft.set_units(key, Decimal(0))
            fund, price = Amount(units, payer.commodity), Amount(rate, code)
            return (*others, *self._add_lots(draft, keys[-1], payer.account, fund, price, spare))
        return (*others, *spare.resize(draft, keys, units, cash=draft.currency(code)))

    def _add_lots(
        self, draft: Draft, after: Key, account: str, units: Amount, price: Amount, spare: SpareLots
    ) -> tuple[Key, ...]:
        """New postings for a money fund that is held at cost."""
        assert units.number is not None
        if units.number < 0 and draft.ledger.accounts.booking(account) is not data.Booking.NONE:
            return spare.pay(draft, after, account, -units, price)
        rest = f"{units.currency} {{{price.number:f} {price.currency}}}"
        return (draft.add(after, account, units.number, rest),)

    def _add(
        self, draft: Draft, payer: Payer, weight: Fraction, spare: SpareLots
    ) -> tuple[Key, ...]:
        """A posting for an account that had none, as where sales paid for the purchases."""
        account, code, commodity, _ = payer
        after = max(self._keys.get(account) or self._without_income())
        number = to_decimal(weight, draft.currency(code).places)
        cash, prices = self._inferences.cash_account(account), self._inferences.valuation.prices
        if not number:
            return ()
        if commodity == code:
            return (draft.add(after, account, number, code),)
        if cash.price and cash.price.currency == code:
            each = cash.price.number or Decimal(1)
            units = _fund_units(draft, code, weight, each)
            if cash.at_cost:
                fund = Amount(units, commodity)
                return self._add_lots(draft, after, account, fund, cash.price, spare)
            return (draft.add(after, account, units, f"{commodity} @ {each:f} {code}"),)
        rate = to_short_decimal(prices.of(commodity, account) / prices.of(code, account), 2, 7)
        key = draft.add(after, account, Decimal(1), f"{commodity} @ {rate:f} {code}")
        exchange(draft, key, weight, rate, in_cents=True)
        text = (
            f"The entry had no rate, so 1 {commodity} is taken to buy {rate:f} {code}, as in the "
            "ledger. Type the cash total to correct that."
        )
        draft.tell(warning("rate-from-ledger", text))
        return (key,) * (key in draft.postings)

    def _without_income(self) -> list[Key]:
        return [key for key in self._written.postings if self._written.kind(key) != "income"]


def _fund_units(draft: Draft, code: str, weight: Fraction, price: Decimal) -> Decimal:
    """The units of a money fund that are worth an amount of whole cents."""
    places = draft.currency(code).places
    return to_short_decimal(Fraction(to_decimal(weight, places)) / Fraction(price), places, 18)
