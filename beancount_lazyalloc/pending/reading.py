"""The pending plans of a ledger, each read from its own text."""

from collections.abc import Iterator
from decimal import Decimal
from fractions import Fraction
from functools import cache
from typing import NamedTuple

from beancount.core import data

from ..core.entries import source_of
from ..core.errors import LazyAllocError
from ..core.money import to_short_decimal
from ..files.includes import Files
from ..ledger.inference.inferences import Inferences
from ..ledger.ledger import Ledger
from ..ledger.valuation import read_valuation
from ..request import Selection
from .amounts import shown_rate
from .cash import Payer, Payments
from .draft import CannotTellError, Draft
from .fees import PendingFee, fee_accounts, in_currency, read_fees
from .gains import Gains
from .orders import PendingOrder, read_orders
from .text import EntryText, flagged_entry


class Pending(NamedTuple):
    """A plan that is still flagged: as it is loaded, and as it is written in its file."""

    entry: data.Transaction
    file: str
    content: bytes
    text: EntryText


class CashTotal(NamedTuple):
    """What one cash account pays or receives in one commodity, with the payers that make it up."""

    account: str
    commodity: str
    payers: tuple[Payer, ...]


class Reading(NamedTuple):
    """What each posting of a pending plan is for.

    Attributes:
        rates: For each currency that is paid in another: that other, and what one unit of it buys.
        fee_accounts: Where an order's account for fees is not known, those to choose from.
    """

    written: Draft
    inferences: Inferences
    orders: list[PendingOrder]
    fees: list[PendingFee]
    gains: Gains
    payments: Payments
    totals: list[CashTotal]
    rates: dict[str, tuple[str, Decimal]]
    fee_accounts: list[str]

    def rate(self, code: str, commodity: str) -> Fraction:
        """What one unit of a currency is worth in a commodity, at the ledger's prices."""
        prices = self.inferences.valuation.prices
        return (prices.find(code) or Fraction(1)) / (prices.find(commodity) or 1)


def find_pending(ledger: Ledger, files: Files) -> list[Pending]:
    """The plans that their owner has flagged, once each however plugins have multiplied them."""
    found, read = {}, cache(files.read)
    for entry in ledger.postings.pending:
        label, lineno = source = source_of(entry)
        names = files.names_of(str(label))
        text = flagged_entry(read(names[0]), lineno) if names and isinstance(lineno, int) else None
        if text and (source not in found or entry.date == text.date):
            found[source] = Pending(entry, names[0], read(names[0]), text)
    return list(found.values())


def read_pending(ledger: Ledger, pending: Pending) -> Reading:
    """Read a plan's orders, fees, gains and cash. It is an error if they cannot be told."""
    date = pending.text.date
    written = Draft(ledger, pending.entry, pending.text)
    owners = map(ledger.targets(date).owner, map(written.name, written.postings))
    if not (owner := next(filter(None, owners), None)):
        raise CannotTellError("None of its accounts is in a portfolio.")
    if missed := written.imbalances():
        code, miss = next(iter(missed.items()))
        raise LazyAllocError(
            f"It does not balance, by {to_short_decimal(miss, 2):f} {code}. "
            "Mend that in the editor."
        )
    inferences = Inferences(ledger, *read_valuation(ledger, owner[0], Selection(date)))
    orders = read_orders(written, inferences.valuation)
    fees = read_fees(written, inferences, orders)
    payments = Payments(written, inferences, orders, fees)
    for k, (order, account) in enumerate(zip(orders, payments.accounts, strict=True)):
        held = payments.payer(account, order.currency).commodity if account else order.currency
        fees[k] = in_currency(
            inferences, fees[k], held if inferences.valuation.is_money(held) else order.currency
        )
    payers = list(dict.fromkeys(_payers(payments, orders, fees)))
    rates = {
        payer.currency: (payer.commodity, rate)
        for payer in reversed(payers)
        for key in payer.keys
        if payments.is_exchange(written, key) and (rate := shown_rate(written, key))
    }
    totals = [
        CashTotal(*own, tuple(p for p in payers if (p.account, p.commodity) == own))
        for own in dict.fromkeys((payer.account, payer.commodity) for payer in payers)
    ]
    choices = [] if all(fee.account for fee in fees) else fee_accounts(written, inferences)
    gains = Gains(written, inferences, orders, fees)
    return Reading(written, inferences, orders, fees, gains, payments, totals, rates, choices)


def _payers(
    payments: Payments, orders: list[PendingOrder], fees: list[PendingFee]
) -> Iterator[Payer]:
    for account, order, fee in zip(payments.accounts, orders, fees, strict=True):
        if account:
            yield from (payments.payer(account, code) for code in (order.currency, fee.currency))
