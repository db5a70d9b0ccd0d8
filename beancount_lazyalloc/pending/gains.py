"""Which postings of a pending entry hold the gains of its sales, and making them follow the fills.

    Assets:VTI        -2 VTI {234.10 USD} @ 336.30 USD
    Income:Gains    -204.40 USD      ; comes to the gain, so it follows
    Income:Dividends  -5.00 USD      ; does not, so it is left alone

It goes by amounts, since the owner may have changed the account.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from ..declared.parsers import IN_COST
from ..history.evidence import is_long_term
from ..history.naming import for_term
from ..history.postings import commodity_of, cost_of, units_of
from ..money import to_decimal
from ..report.desk import Desk
from .amounts import exchange, rate_of, rounded, without_rounding
from .draft import CannotTellError, Draft, Key
from .fees import PendingFee
from .orders import PendingOrder


class _Part(NamedTuple):
    """The lots of one term that one posting of an order closes."""

    order: int
    key: Key
    long_term: bool
    currency: str


# A posting, or the name of an account that has none yet.
_Place = Key | str


class Gains:
    """The gains of the entry as it is written."""

    def __init__(
        self, written: Draft, desk: Desk, orders: Sequence[PendingOrder], fees: Sequence[PendingFee]
    ) -> None:
        self._written, self._desk, self._orders = written, desk, orders
        self._parts = _parts(written, orders, fees)
        self._incomes = [key for key in written.postings if written.kind(key) == "income"]

    def postings(self) -> list[Key]:
        """Those that hold a gain."""
        return [place for place in (self._places() or {}).values() if not isinstance(place, str)]

    def follow(
        self,
        draft: Draft,
        orders: Sequence[PendingOrder],
        fees: Sequence[PendingFee],
        rates: Mapping[tuple[str, str], Decimal],
    ) -> list[Key]:
        """Book the gains of the fills, and give the postings that changed."""
        parts = _parts(draft, orders, fees)
        converted = any(_pair(self._written, key) in rates for key in self._incomes)
        if parts == self._parts and not converted:
            return []
        if (places := self._places()) is None:
            if any(draft.postings[key].is_left_out for key in self._incomes):
                return []
            raise CannotTellError("No income posting comes to the gain of the sale.")
        old: dict[tuple[_Place, str], Fraction] = defaultdict(Fraction)
        for part, weight in self._parts.items():
            if place := places.get(part):
                old[place, part.currency] += weight
        sums = defaultdict(Fraction, dict.fromkeys(old, Fraction(0)))
        for part, weight in parts.items():
            if weight or part in places:
                place = places.get(part) or self._new_place(draft, part, places)
                sums[place, part.currency] += weight
        changed = []
        for (place, code), new in sums.items():
            if isinstance(place, str):
                if number := to_decimal(new, draft.currency(code).places):
                    changed.append(draft.add(max(self._written.postings), place, number, code))
            elif new != old[place, code] or _pair(self._written, place) in rates:
                self._write(draft, place, code, old[place, code], new, rates)
                changed.append(place)
        return [key for key in changed if key in draft.postings]

    def _write(
        self,
        draft: Draft,
        key: Key,
        code: str,
        old: Fraction,
        new: Fraction,
        rates: Mapping[tuple[str, str], Decimal],
    ) -> None:
        if draft.postings[key].is_left_out:
            return
        gap = self._written.weight([key], code) - old
        weight = new + without_rounding(gap, draft.currency(code), len(self._parts) + 1)
        if rate := rate_of(self._written, key):
            exchange(draft, key, weight, rates.get(_pair(draft, key), rate), cash=False)
        else:
            draft.set_units(key, rounded(draft, key, weight))

    def _places(self) -> dict[_Part, _Place] | None:
        """Where each part is booked: by the first way of summing them that the postings match."""
        orders = self._orders
        ways: list[Callable[[_Part], object]] = [
            self._usual,
            lambda part: None,
            lambda part: part.long_term,
            lambda part: orders[part.order].account.rpartition(":")[0],
            lambda part: part.order,
            lambda part: (part.order, part.long_term),
            lambda part: part,
        ]
        for way in ways:
            if (places := self._match(way)) is not None:
                return places
        return self._by_name()

    def _match(self, way: Callable[[_Part], object]) -> dict[_Part, _Place] | None:
        groups, written = defaultdict(list), self._written
        for part in self._parts:
            groups[way(part), part.currency].append(part)
        places: dict[_Part, _Place] = {}
        for (_, code), parts in groups.items():
            total, usual = (
                sum(map(self._parts.__getitem__, parts), Fraction(0)),
                self._usual(parts[0]),
            )
            slack = written.currency(code).major(len(self._parts) + 1)
            close = [
                key
                for key in self._incomes
                if key not in places.values()
                and written.weighs_in(key, code)
                and abs(written.weight([key], code) - total) <= slack
            ]
            if not close and abs(total) > slack:
                return None
            if place := min(close, key=lambda key: written.name(key) != usual, default=usual):
                places |= dict.fromkeys(parts, place)
        return places

    def _by_name(self) -> dict[_Part, _Place] | None:
        """Each part's one posting to its usual account, whose amount the owner has adjusted."""
        places: dict[_Part, _Place] = {}
        for part, weight in self._parts.items():
            if len(own := list(self._postings_to(self._usual(part), part.currency))) == 1:
                places[part] = own[0]
            elif weight:
                return None
        return places

    def _new_place(self, draft: Draft, part: _Part, places: Mapping[_Part, _Place]) -> _Place:
        """The place for another lot or term: beside the order's others, unless terms are parted."""
        order, written = self._orders[part.order], self._written
        siblings = [other for other in places if other.order == part.order]
        if same := [other for other in siblings if other.long_term == part.long_term]:
            return places[same[-1]]
        name = self._usual(part)
        if siblings:
            place = places[siblings[-1]]
            own = place if isinstance(place, str) else written.name(place)
            settings = self._desk.snapshot.settings(order.account)
            if not (settings.gains_long and own in (settings.gains, settings.gains_long)):
                twins = for_term(own, long_term=part.long_term)
                name = next(filter(self._is_opened, twins), own)
            if not name or name == own:
                return place
            term = "long" if part.long_term else "short"
            draft.notes.append(
                f"Some gain on {order.commodity} is {term}-term, so it goes to {name}."
            )
        if not name:
            raise CannotTellError(f"No account is known for the gain on {order.commodity}.")
        known = (key for key in self._postings_to(name, part.currency) if key in places.values())
        return next(known, name)

    def _is_opened(self, account: str) -> bool:
        opens = self._written.ledger.declarations.accounts.opens
        return account in opens and self._desk.snapshot.is_open(account)

    def _usual(self, part: _Part) -> str | None:
        return self._orders[part.order].gains_account(self._desk, part.long_term)

    def _postings_to(self, account: str | None, code: str) -> Iterator[Key]:
        written = self._written
        return (
            k for k in self._incomes if written.name(k) == account and written.weighs_in(k, code)
        )


def _pair(draft: Draft, key: Key) -> tuple[str, str]:
    posting = draft.postings[key].parsed
    return commodity_of(posting), posting.price.currency if posting.price else ""


def _parts(
    draft: Draft, orders: Sequence[PendingOrder], fees: Sequence[PendingFee]
) -> dict[_Part, Fraction]:
    """What the income postings have to weigh for each part: the gain, with its sign turned."""
    parts: dict[_Part, Fraction] = defaultdict(Fraction)
    for k, (order, fee) in enumerate(zip(orders, fees, strict=True)):
        if not order.closes or order.price is None:
            continue
        hidden = Fraction(fee.number if fee.account == IN_COST else 0)
        for key in order.keys:
            for posting in draft.booked(key):
                if cost := cost_of(posting):
                    units = Fraction(units_of(posting))
                    part = _Part(
                        k, key, units < 0 and is_long_term(cost, draft.date), cost.currency
                    )
                    parts[part] += units * (Fraction(order.price) - Fraction(cost.number))
                    parts[part] += hidden * units / Fraction(order.units)
    return dict(parts)
