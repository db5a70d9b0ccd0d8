"""The transaction for a plan's orders."""

from collections.abc import Sequence
from typing import NamedTuple

from beancount.core import data, flags
from beancount.core.position import CostSpec
from beancount.parser.printer import format_entry

from ..declared.settings import DEFAULT_PORTFOLIO
from ..errors import listed
from ..history.postings import cost_of
from ..portfolio.habits import Habits
from ..portfolio.holdings import Snapshot
from ..trading.orders import Placed
from .counterparts import Counterparts
from .fills import Fill, fill_orders
from .gains import Gain
from .obstacles import later_sales, obstacles
from .postings import draft

_ESCAPES = str.maketrans({"\\": r"\\", '"': r"\"", "\n": r"\n", "\r": r"\r", "\t": r"\t"})


class Booked(NamedTuple):
    """How the orders are booked. There is no transaction where it would not pass bean-check."""

    fills: list[Fill]
    gains: list[Gain]
    transaction: data.Transaction | None
    notes: list[str]


def book(snapshot: Snapshot, habits: Habits, placed: Placed) -> Booked:
    """Size the orders, choose their lots, and write the transaction."""
    if not placed.orders:
        return Booked([], [], None, [])
    fills, price_notes = fill_orders(snapshot, habits, placed.orders)
    counterparts = Counterparts(snapshot, habits)
    postings, gains, rate_notes = draft(snapshot, counterparts, placed.orders, fills)
    used = {posting.account for posting in postings}
    notes = _no_basis(snapshot, fills)

    reasons = list(counterparts.obstacles(used)) or list(obstacles(snapshot, fills, postings))
    if reasons:
        notes += [f"There is no transaction, since {reason}" for reason in reasons]
        return Booked(fills, gains, None, notes)
    notes += [*counterparts.notes(used), *price_notes, *rate_notes, *later_sales(snapshot, fills)]
    transaction = data.Transaction(
        meta={},
        date=snapshot.date,
        flag=flags.FLAG_WARNING,
        payee=None,
        narration=_narration(snapshot, placed),
        tags=data.EMPTY_SET,
        links=data.EMPTY_SET,
        postings=[_printable(posting) for posting in postings],
    )
    return Booked(fills, gains, transaction, notes)


def to_text(transaction: data.Transaction) -> str:
    """The transaction as it goes into a ledger."""
    return str(format_entry(transaction))


def _narration(snapshot: Snapshot, placed: Placed) -> str:
    if len({order.amount > 0 for order in placed.orders}) > 1:
        kind = "rebalancing"
    else:
        kind = "contribution" if placed.orders[0].amount > 0 else "withdrawal"
    name = snapshot.portfolio.name
    return f"Lazy allocation: {kind}" + ("" if name == DEFAULT_PORTFOLIO else f" ({name})")


def _printable(posting: data.Posting) -> data.Posting:
    """A new lot needs no date. Neither Beancount's printer nor Fava's escapes a label."""
    cost = cost_of(posting)
    if not cost:
        return posting
    spec = CostSpec(
        number_per=cost.number,
        number_total=None,
        currency=cost.currency,
        date=cost.date if posting.price else None,
        label=cost.label and cost.label.translate(_ESCAPES),
        merge=False,
    )
    return posting._replace(cost=spec)


def _no_basis(snapshot: Snapshot, fills: Sequence[Fill]) -> list[str]:
    sold = {
        fill.order.offer.commodity
        for fill in fills
        if fill.order.amount < 0 and not all(lot.cost for lot in fill.lots)
    }
    funds = sorted(
        name
        for name in sold - {snapshot.currency.code}
        if not snapshot.prices.market.is_money(name)
    )
    return [f"No gain is known for units of {listed(funds)} held without cost."] if funds else []
