"""The transaction for a plan's orders. Whether it passes bean-check is for the trial to tell."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import NamedTuple

from beancount.core import data, flags
from beancount.parser.printer import format_entry

from ..core.entries import NARRATION, commodity_of, units_of
from ..core.messages import listed
from ..ledger.declared.settings import DEFAULT_PORTFOLIO
from ..ledger.habits import Habits
from ..model import Snapshot
from .accounts import Counterparts
from .balancing import FillPostings
from .digits import RATE_LIMIT, is_near
from .fills import Fill
from .gains import FillGain, in_minor_units
from .payments import Cashier

HELD_BACK = "There is no transaction, since "
_READABLE_DIGITS = 12


class Booking(NamedTuple):
    """How some orders are booked. There is no transaction where an account is unknown.

    Attributes:
        gains: Each with its amount in the portfolio's minor units.
        cash: The postings to cash accounts, those of 0 included.
    """

    fills: Sequence[Fill] = ()
    gains: Sequence[tuple[FillGain, int]] = ()
    cash: Sequence[data.Posting] = ()
    transaction: data.Transaction | None = None
    notes: Sequence[str] = ()

    def taxable_gain(self) -> int:
        """The gain outside shelters, net of losses."""
        return sum(minor for gain, minor in self.gains if not gain.fill.order.offer.sheltered)


def book(
    snapshot: Snapshot, habits: Habits, fills: Sequence[Fill], *, use_cash: bool = False
) -> Booking:
    """Write the transaction for some fills."""
    if not fills:
        return Booking()
    counterparts = Counterparts(snapshot, habits)
    draft = FillPostings(
        snapshot, counterparts, Cashier(snapshot, habits, use_cash=use_cash), fills
    )
    gains = list(zip(draft.gains, in_minor_units(draft.gains, snapshot.currency), strict=True))
    used = {posting.account for posting in draft.postings}
    payers = {fill.order.offer.cash for fill in fills}
    notes = [*_no_basis(snapshot, fills), *counterparts.notes(used, len(payers) > 1)]
    refitted = [
        (old, new) for old, new in zip(fills, draft.fills, strict=True) if old.price != new.price
    ]
    if reasons := list(counterparts.obstacles(used)) or list(_bent_prices(snapshot, refitted)):
        return Booking(fills, gains, draft.cash, None, notes + [HELD_BACK + why for why in reasons])
    transaction = data.Transaction(
        meta={},
        date=snapshot.date,
        flag=flags.FLAG_WARNING,
        payee=None,
        narration=_narration(snapshot, fills),
        tags=data.EMPTY_SET,
        links=data.EMPTY_SET,
        postings=draft.postings,
    )
    return Booking(
        draft.fills, gains, draft.cash, transaction, [*notes, *_digits(refitted, draft.cash)]
    )


def to_text(transaction: data.Transaction) -> str:
    """The transaction as it goes into a ledger. A total stands in for an unwieldy rate."""
    text = str(format_entry(transaction))
    for posting in transaction.postings:
        if posting.price and (total := _total_price(posting)):
            rate = f" @ {posting.price.number:f} "
            text = text.replace(rate, f" @@ {total:f} ", 1)
    return text


def _unwieldy(posting: data.Posting) -> bool:
    rate = posting.price.number if posting.price and not posting.cost else None
    return bool(rate and len(rate.as_tuple().digits) > _READABLE_DIGITS)


def _total_price(posting: data.Posting) -> Decimal | None:
    """The total for `@@`, if Beancount's division by the units gives just the same weight."""
    if not (_unwieldy(posting) and posting.price and posting.price.number):
        return None
    units = abs(units_of(posting))
    total = (units * posting.price.number).normalize()
    short = len(total.as_tuple().digits) < len(posting.price.number.as_tuple().digits)
    return total if short and units * (total / units) == total else None


def without_basis(snapshot: Snapshot, fills: Sequence[Fill]) -> list[Fill]:
    """The sales of funds whose cost is not known."""
    return [
        fill
        for fill in fills
        if fill.amount < 0
        and not all(lot.cost for lot in fill.lots)
        and not snapshot.is_money(fill.order.offer.commodity)
    ]


def _narration(snapshot: Snapshot, fills: Sequence[Fill]) -> str:
    sides = {fill.order.amount > 0 for fill in fills}
    kind = "rebalancing" if len(sides) > 1 else "contribution" if True in sides else "withdrawal"
    name = snapshot.portfolio.name
    return NARRATION + kind + ("" if name == DEFAULT_PORTFOLIO else f" ({name})")


def _no_basis(snapshot: Snapshot, fills: Sequence[Fill]) -> Iterator[str]:
    if funds := sorted({fill.order.offer.commodity for fill in without_basis(snapshot, fills)}):
        yield f"No gain is known for units of {listed(funds)} held without cost."


def _bent_prices(snapshot: Snapshot, refitted: list[tuple[Fill, Fill]]) -> Iterator[str]:
    for old, new in refitted:
        if not is_near(new.price, old.order.price / old.rate, RATE_LIMIT):
            yield (
                f"so small an order of {old.order.offer.commodity} only balances at a price of "
                f"{new.price:.6g}, which is over 0.1% off. Allow Beancount some rounding, "
                "with a line "
                'like: option "inferred_tolerance_default" '
                f'"{old.currency.code}:{old.currency.decimal(1):f}"'
            )


def _digits(refitted: list[tuple[Fill, Fill]], cash: Sequence[data.Posting]) -> Iterator[str]:
    """Notes on the prices and rates that have more digits than were published."""
    each = [
        f"{new.order.offer.commodity} is booked at {new.price:f} {new.currency.code} in place "
        f"of {old.price:f}"
        for old, new in refitted
    ]
    if each:
        yield f"{listed(each)}, so that the units come to their rounded amount."
    full = [posting for posting in cash if _unwieldy(posting) and not _total_price(posting)]
    long = {(commodity_of(posting), posting.price.currency) for posting in full if posting.price}
    if long:
        rates = [f"{base} in {code}" for base, code in sorted(long)]
        yield (
            f"The rate of {listed(rates)} is written in full, since Beancount allows this "
            "transaction no rounding there. For a shorter one, add a line like: "
            f'option "inferred_tolerance_default" "{min(long)[1]}:0.005"'
        )
