"""Telling apart the transactions in which a fund both leaves and comes in.

    Assets:Old  -100 STK {45.00 USD}     Assets:A  -100 STK {45.00 USD}
    Assets:New   100 STK {45.00 USD}     Assets:A   300 STK {15.00 USD}
    ; a move                             ; a split

    Assets:A  -100 STK {45.00 USD}       Assets:A  -100 STK {45.00 USD} @ 60.00 USD
    Assets:A   150 STK {50.00 USD}       Assets:B   100 STK {60.00 USD}
    Assets:Cash   -3000.00 USD           Income:Gains  -1500.00 USD
    ; a purchase, pooled by hand         ; a sale and a purchase

Each of the first three has to show its own signs. Without them, the two sides are read apart.
"""

import datetime
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

from beancount.core import data

from ...core.entries import (
    commodity_of,
    cost_of,
    rate_of,
    total_cost,
    total_units,
    total_weight,
    units_of,
)
from ..postings import Postings
from .event import Kind, Sides

Legs = Sequence[data.Posting]
# Numbers that differ by less are the same but for rounding.
_ROUNDING = Fraction(1, 200)
# Two prices that differ by less are the market's, of about one day.
_SAME_PRICE = Fraction(5, 100)
# A move may lose this share of its units, to a fee or to a fraction that is sold.
_LOST_IN_A_MOVE = Fraction(5, 100)
# A merger may lose this share of its cost, to a fraction that is paid out.
_LOST_IN_A_MERGER = Fraction(2, 100)
_WEEK, _MONTH = 7, 31


class Replacement(NamedTuple):
    """What replaced a fund's lots. With the kind of a trade, only the net units were traded."""

    kind: Kind
    ratio: Fraction | None = None


class BothWays:
    """The postings of one fund that came in and that left, in one transaction on a date."""

    def __init__(
        self, ins: Legs, outs: Legs, sides: Sides, date: datetime.date, postings: Postings
    ) -> None:
        self._ins, self._outs, self._sides = ins, outs, sides
        self._date, self._postings, self._fund = date, postings, commodity_of(ins[0])
        self._came, self._left = Fraction(total_units(ins)), -Fraction(total_units(outs))
        self._new, self._old = total_cost(ins), -total_cost(outs)
        self._is_at_cost = self._new > 0 and self._old > 0
        self._stays = not {p.account for p in ins}.isdisjoint(p.account for p in outs)
        self._paid = [p for p in sides.cash if units_of(p) < 0]
        self._taken = [p for p in sides.cash if units_of(p) > 0]

    def replacement(self) -> Replacement | None:
        """What the two sides were together, or None if each is an event of its own."""
        came, left = self._came, self._left
        if _covers(self._taken, self._outs) and _covers(self._paid, self._ins):
            return None
        if ratio := self._split_ratio():
            return Replacement("restatement", ratio)
        if self._is_bought_back():
            return None
        if came == left or (self._stays and _is_near(came, left, _ROUNDING) and self._keeps_cost()):
            both = [*self._ins, *self._outs]
            moved = (total_units(p for p in both if p.account == q.account) for q in self._ins)
            return Replacement("move" if came == left and any(moved) else "restatement")
        if not self._stays:
            is_unpriced = not any(map(rate_of, self._ins))
            is_move = is_unpriced or self._keeps_lots() or _is_near(came, left, _LOST_IN_A_MOVE)
            return Replacement("move") if came < left and is_move else None
        return self._pooled() if self._is_at_cost and self._is_all_held() else None

    def _split_ratio(self) -> Fraction | None:
        """A split changes the units, and keeps what they cost, or else takes all that is held."""
        came, left = self._came, self._left
        if _is_near(came, left, _ROUNDING if self._stays else _LOST_IN_A_MOVE):
            return None
        if not self._stays and self._is_at_one_price():
            # One account sold what another bought. That the two cost the same is chance.
            return None
        if not self._is_at_cost:
            has_fee = any(commodity_of(p) == self._fund for p in self._sides.expenses)
            is_split = self._is_all_held() and not (
                has_fee or self._paid or self._is_at_one_price()
            )
            return _simplest(came, left, came / left) if is_split else None
        by_cost = (self._old / left) / (self._new / came)
        if self._keeps_cost() and not _is_near(by_cost, Fraction(1), _ROUNDING):
            # With money paid in, the units that were added cost something.
            return None if self._is_added_to() else _simplest(came, left, by_cost)
        # An importer may give the new lots a wrong cost, and put the difference anywhere.
        is_round = max(came / left, left / came).denominator <= 2 and not self._keeps_lots()
        is_plain = not (self._sides.cash or any(p.price for p in self._outs) or self._is_added_to())
        return (
            came / left if is_round and is_plain and self._stays and self._is_all_held() else None
        )

    def _keeps_cost(self) -> bool:
        """But for rounding, and for less than one new unit that was paid out."""
        fraction = self._new / self._came if self._taken else 0
        rounding = self._old * _ROUNDING
        return self._is_at_cost and -rounding <= self._old - self._new <= rounding + fraction

    def _is_added_to(self) -> bool:
        """Whether money or income paid for more units, at a tenth of the others' cost or more."""
        more, is_paid = self._came - self._left, bool(self._paid or self._sides.incomes)
        return is_paid and more > 0 and 10 * (self._new - self._old) / more > self._new / self._came

    def _is_bought_back(self) -> bool:
        """Whether new lots came in at the price at which the old ones left, or at the market's."""
        if self._keeps_lots() or (not self._is_at_cost and self._came == self._left):
            return False
        if self._outs[-1].price:
            return self._is_at_one_price()
        lot = cost_of(self._ins[-1])
        if not (lot and lot.date == self._date and self._sides.incomes) or self._came > self._left:
            return False
        price = self._postings.last_price((self._fund, lot.currency), self._date)
        if not price or (self._date - price.date).days > _MONTH:
            return not self._is_all_held()  # A new basis is for all the units.
        return _is_near(Fraction(lot.number), Fraction(price.amount.number or 0), _SAME_PRICE)

    def _is_at_one_price(self) -> bool:
        sold, bought = self._outs[-1].price, rate_of(self._ins[-1])
        if not (sold and bought and sold.currency == bought.currency):
            return False
        return _is_near(Fraction(bought.number or 0), Fraction(sold.number or 0), _SAME_PRICE)

    def _pooled(self) -> Replacement | None:
        """All lots were put back as one, with more units or fewer."""
        if self._is_added_to() and not any(p.price for p in self._outs):
            return Replacement("purchase" if self._paid else "reinvestment")
        each, before = self._new / self._came, self._old / self._left
        if self._came < self._left and _is_near(each, before, _ROUNDING):
            return Replacement("sale" if self._taken else "other")
        return None

    def _keeps_lots(self) -> bool:
        new, old = ({c[:2] for p in own if (c := cost_of(p))} for own in (self._ins, self._outs))
        return bool(new) and new <= old

    def _is_all_held(self) -> bool:
        """Whether the accounts gave up all that they had the day before."""
        accounts = {posting.account for posting in self._outs}
        held = sum(self._postings.held_before(a, self._fund, self._date) for a in accounts)
        return held > 0 and self._left >= Fraction(held) * (1 - _ROUNDING)


def hands_cost_on(ins: Legs, outs: Legs, sides: Sides, date: datetime.date) -> bool:
    """Whether one fund became another and kept its cost, as in a merger or under a new ticker."""
    lots = [cost_of(p) for p in (*ins, *outs)]
    if not (ins and outs and all(lots)):
        return False
    taken = [p for p in sides.cash if units_of(p) > 0]
    if all(lot and (date - lot.date).days > _WEEK for lot in lots[: len(ins)]):
        return not _covers(taken, outs)
    # A gain makes it a switch, unless it is only on a fraction that was paid out.
    if sides.incomes and (not taken or all(p.price for p in outs)):
        return False
    return _is_near(total_cost(ins), -total_cost(outs), _LOST_IN_A_MERGER)


def _simplest(came: Fraction, left: Fraction, estimate: Fraction) -> Fraction:
    """The simplest ratio near the estimate that gives these units, but for a fraction of one."""
    if estimate == came / left and max(estimate, 1 / estimate).denominator <= 10:
        return estimate
    for most in (1, 2, 5, 10):
        simple = max(estimate, 1 / estimate).limit_denominator(most) ** (1 if estimate > 1 else -1)
        near = _is_near(simple, estimate, 2 * _ROUNDING)
        if near and simple != 1 and abs(left * simple - came) < 1:
            return simple
    return came / left


def _covers(cash: Legs, units: Legs) -> bool:
    """Whether some cash is at least half of what the units weigh."""
    is_weighed = bool(cash and rate_of(units[0]))
    return is_weighed and 2 * abs(total_weight(cash)) >= abs(total_weight(units))


def _is_near(one: Fraction, other: Fraction, share: Fraction) -> bool:
    return abs(one - other) <= abs(other) * share
