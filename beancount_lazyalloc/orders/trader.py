"""The stages from a valued portfolio to its orders, for any number of requests."""

from collections.abc import Callable
from functools import cache

from ..ledger.habits import Habits
from ..ledger.positions import Offers
from ..model import Holding, Snapshot
from ..request import Request
from ..solver.household import Household
from ..solver.solve import Solution
from .problem import Funding, fund
from .solving import Order, place_orders


class Trader:
    """Orders for one portfolio on one date. What does not depend on the amount is kept."""

    def __init__(self, snapshot: Snapshot) -> None:
        self.snapshot, self.habits = snapshot, Habits.of(snapshot)
        self.offers = cache(lambda whole: Offers(snapshot, self.habits, whole_shares=whole))

    def place(
        self, request: Request, gain_of: Callable[[list[Order]], int] | None = None
    ) -> tuple[Funding, list[Order], Solution]:
        """The orders for a request. `gain_of` gives their taxable gain as they would be booked."""
        funding = fund(self.snapshot, self.habits, self.offers(request.whole_shares), request)
        return funding, *place_orders(self.snapshot, funding, gain_of)

    def household(self, sign: int, request: Request | None = None) -> Household:
        """The household for a plain contribution (1) or withdrawal (-1) of one minor unit."""
        into = request.into if request and not request.by_account else ()
        plain = Request(self.snapshot.date, self.snapshot.currency.decimal(sign), into=into)
        return fund(self.snapshot, self.habits, self.offers(False), plain).household

    def buys(self, holding: Holding) -> str | None:
        """The commodity that a holding would buy."""
        purchase = self.habits.purchases.of(holding)
        return purchase.commodity if purchase else None
