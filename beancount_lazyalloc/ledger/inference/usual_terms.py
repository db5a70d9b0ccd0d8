"""Settings that the recent purchases suggest, where the ledger has not made them."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import islice

from ...core.entries import commodity_of, is_pending, is_trade, units_of
from ...core.messages import listed
from ...model import Snapshot
from ...orders.solving import Order
from ..postings import Move
from .evidence import looks_like_tax

_FEWEST, _MOST = 3, 6
# How many postings are searched for them.
_DEPTH = 40


class Hints:
    """Notes that give the line to add. They change no plan."""

    def __init__(self, snapshot: Snapshot) -> None:
        self._snapshot = snapshot
        self._lines = cache(self._find_lines)

    def notes(self, orders: Sequence[Order]) -> Iterator[str]:
        """For the funds that these orders trade."""
        funds = defaultdict(list)
        for offer, *_ in orders:
            step, fee = self._lines(offer.account, offer.commodity)
            if step and not offer.step:
                funds["were all in whole shares. If your broker sells no fractions", step].append(
                    offer.commodity
                )
            if fee:
                funds["all had the same fee. To plan with it", fee].append(offer.commodity)
        for (seen, line), names in funds.items():
            yield (
                f"The recent purchases of {listed(list(dict.fromkeys(names)), 5)} {seen}, add "
                f"this under the account's open, or a parent's: {line}"
            )

    def _find_lines(self, account: str, commodity: str) -> tuple[str | None, str | None]:
        snapshot, settings = self._snapshot, self._snapshot.ledger.declarations.settings
        moves = islice(snapshot.ledger.history.until(account, snapshot.date), _DEPTH)
        bought = list(
            islice((m for m in moves if m.commodity == commodity and self._was_bought(m)), _MOST)
        )
        if len(bought) < _FEWEST or snapshot.is_money(commodity):
            return None, None
        whole = all(move.units == move.units.to_integral_value() for move in bought)
        fees = {self._fee(move) for move in bought}
        fee = (
            fees.pop()
            if len(fees) == 1 and not settings.states("fee", account, commodity)
            else None
        )
        return "lazyalloc-step: 1" if whole else None, f"lazyalloc-fee: {fee}" if fee else None

    def _was_bought(self, move: Move) -> bool:
        """A reinvested dividend, a moved lot and a plan that is not yet filled are no purchases."""
        if move.units <= 0 or not is_trade(move.posting) or is_pending(move.entry):
            return False
        return bool(self._snapshot.ledger.evidence.cash_accounts(move, self._snapshot.is_money))

    def _fee(self, move: Move) -> str | None:
        """The one charge of a purchase, for each of its transaction's orders."""
        charges = [
            p for p in self._snapshot.ledger.evidence.charges(move) if not looks_like_tax(p.account)
        ]
        if len(charges) != 1 or commodity_of(charges[0]) != self._snapshot.currency.code:
            return None
        each = units_of(charges[0]) / max(sum(bool(p.cost) for p in move.entry.postings), 1)
        exact = self._snapshot.currency.minor(each).denominator == 1
        return f"{each.normalize():f}" if exact else None
