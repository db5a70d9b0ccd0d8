"""The postings that pay for the fills, always in the portfolio's currency."""

from collections import defaultdict
from collections.abc import Sequence, Set
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from beancount.core.amount import Amount
from beancount.core.data import Posting

from ..money import Currency, to_decimal, to_short_decimal
from ..portfolio.holdings import Snapshot
from .counterparts import Counterparts
from .digits import factor, tolerance, tolerant_places
from .fills import Fill, must_be_exact

_READABLE_DIGITS = 12


class Payment(NamedTuple):
    """The cash postings, by how much they miss the fills' worth in each currency, and notes."""

    postings: list[Posting]
    imbalances: dict[Currency, Fraction]
    notes: list[str]


def plain_posting(account: str, number: Decimal, code: str, price: Amount | None = None) -> Posting:
    """A posting with no cost."""
    return Posting(account, Amount(number, code), None, price, None, None)


def pay(
    snapshot: Snapshot, counterparts: Counterparts, fills: Sequence[Fill], tolerant: Set[Currency]
) -> Payment:
    """Pay the fills and the fees.

    `tolerant` holds the foreign currencies that another posting gives a tolerance.
    """
    home = snapshot.currency
    payment = Payment([], defaultdict(Fraction), [])
    paid: dict[str, int] = defaultdict(int)
    # Purchases and sales are exchanged apart: their net may be too small to carry a rate.
    abroad = defaultdict(list)
    previous = None
    for fill in fills:
        account = counterparts.find("cash", fill.order)
        if fill.order is not previous and fill.order.fee:
            paid[account] += fill.order.fee
        previous = fill.order
        if fill.currency == home:
            paid[account] += fill.amount
            payment.imbalances[home] += fill.worth - home.major(fill.amount)
        else:
            abroad[account, fill.currency, fill.order.amount > 0].append(fill)

    for (account, currency, _), group in abroad.items():
        exact = must_be_exact(fills, currency)
        slack = Fraction(0) if exact else tolerance(currency, snapshot.options) / len(abroad)
        _exchange(snapshot, payment, account, group, slack, tolerant=currency in tolerant)
    payment.postings.extend(plain_posting(a, home.decimal(-n), home.code) for a, n in paid.items())
    return payment


def _exchange(
    snapshot: Snapshot,
    payment: Payment,
    account: str,
    fills: list[Fill],
    slack: Fraction,
    *,
    tolerant: bool,
) -> None:
    """Add a cash posting at the rate that makes it weigh what the fills are worth."""
    home, currency = snapshot.currency, fills[0].currency
    paid = home.decimal(sum(fill.amount for fill in fills))
    worth = sum((fill.worth for fill in fills), Fraction(0))
    if not paid:
        payment.imbalances[currency] += worth
        return

    rate = factor(paid, worth, Fraction(0), 2)
    unwieldy = len(rate.as_tuple().digits) > _READABLE_DIGITS
    passes = unwieldy and snapshot.declarations.accounts.allows(account, currency.code)
    through = []
    if slack and (tolerant or passes):
        market = to_short_decimal(1 / fills[0].rate, 2, digits=7)
        fits = abs(Fraction(paid * market) - worth) <= slack
        rate = market if fits else factor(paid, worth, slack, 2)
        if not tolerant:
            # The exchanged money passing through the account gives its currency a tolerance.
            number = to_decimal(abs(worth), tolerant_places(currency))
            through = [plain_posting(account, n, currency.code) for n in (number, -number)]
    elif unwieldy:
        payment.notes.append(
            f"The rate of {home.code} in {currency.code} is written in full, since Beancount "
            f"allows this transaction no rounding in {currency.code}."
        )
    payment.imbalances[currency] += worth - Fraction(paid * rate)
    price = Amount(rate, currency.code)
    payment.postings.extend([plain_posting(account, -paid, home.code, price), *through])
