"""Messages on high fees, and on the minimum order that prevents them."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from math import ceil
from typing import NamedTuple

from ..core.messages import Message, Unset, listed, warning
from ..core.money import to_percent
from ..model import Portfolio
from ..orders.problem import Problem
from ..solver.broker_terms import Terms

# The fees of all orders are high, and that of one order is, over these parts of what is traded.
_HIGH_FEES, _DEAR_ORDER = Fraction(1, 100), Fraction(3, 100)


class _Order(NamedTuple):
    account: str
    buys: bool
    size: int
    terms: Terms

    @property
    def fee(self) -> int:
        return self.terms.fee(self.size)

    @property
    def least_cheap_size(self) -> Fraction:
        return self.terms.flat / (_HIGH_FEES - self.terms.rate)


class _Mend(NamedTuple):
    """What to do, and the setting with its line where one would help."""

    words: str
    line: str = ""
    unset: Unset | None = None


def fee_messages(
    portfolio: Portfolio, problem: Problem, amounts: Sequence[int]
) -> Iterator[Message]:
    """A warning on the fees in all, or else on small orders that the larger ones hide."""
    rows = zip(problem.positions, problem.household.positions, amounts, strict=True)
    orders = [_Order(own.account, x > 0, abs(x), p.terms(x)) for (_, own), p, x in rows if x]
    show, withdraws = portfolio.currency.show, min(problem.household.budgets) < 0
    fees, traded = sum(each.fee for each in orders), sum(each.size for each in orders)
    dear = [each for each in orders if each.fee > _DEAR_ORDER * each.size]
    is_high = fees > _HIGH_FEES * traded
    if not (is_high or dear):
        return
    # On a withdrawal, a minimum would only make a sale larger than is needed.
    if withdraws and 0 < len(dear) < len(orders):
        mend = _Mend(f"Setting --max-orders to {len(orders) - len(dear)} may lower the fees.")
    else:
        mend = _mend(portfolio, orders if is_high else dear, withdraws=withdraws)
    if is_high:
        share = to_percent(Fraction(fees, traded))
        text = f"The fees of {show(fees)} are {share}% of what is traded."
        yield warning(
            "high-fees",
            f"{text}{_saving(portfolio, orders)} {mend.words}",
            example=mend.line,
            unset=mend.unset,
        )
    else:
        paid = [
            f"{show(o.fee)} to {'buy' if o.buys else 'sell'} {show(o.size)} in {o.account}"
            for o in dear
        ]
        yield warning(
            "dear-order",
            f"The plan pays {listed(paid, 4)}. {mend.words}",
            example=mend.line,
            unset=mend.unset,
        )


def _saving(portfolio: Portfolio, orders: Sequence[_Order]) -> str:
    """What one order on each side would save, on the best of these orders' terms."""
    sides = [side for buys in (False, True) if (side := [o for o in orders if o.buys == buys])]
    fees = [{o.terms.fee(sum(each.size for each in side)) for o in side} for side in sides]
    saved = sum(each.fee for each in orders) - sum(map(min, fees))
    # A fee in percent is rounded on each order, which is no saving.
    if saved <= len(orders):
        return ""
    few = "One order" if len(sides) == 1 else "One sale and one purchase"
    most = "up to " * any(len(each) > 1 for each in fees)
    return f" {few} would save {most}{portfolio.currency.show(saved)}."


def _mend(portfolio: Portfolio, orders: Sequence[_Order], *, withdraws: bool) -> _Mend:
    """What would keep the dearest of these orders' fees low."""
    dear = [each for each in orders if each.fee > _HIGH_FEES * each.size]
    if any(each.terms.rate >= _HIGH_FEES for each in dear):
        return _Mend("A fee in percent is as high on any order.")
    dearest = max(dear, key=lambda each: each.least_cheap_size)
    least, account = dearest.least_cheap_size, dearest.account
    unit = 10**portfolio.currency.places
    size = max(ceil(least / unit), 1)
    if withdraws:
        order = f"an order of {portfolio.currency.show(size * unit)} or more in {account}"
        return _Mend(f"The fee is within 1% on {order}. Consider withdrawing more at a time.")
    how = f"Add this under the open of {account}, or of its broker:"
    if dearest.terms.minimum:
        how = f"Put this in place of the minimum that {account} has:"
    words = f"With a minimum of {size:,}, smaller orders wait until their fee is within 1%."
    return _Mend(words, f"lazyalloc-min-trade: {size}", Unset("min-trade", (account,), how))
