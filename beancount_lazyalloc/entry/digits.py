"""How many digits a number needs for Beancount to find a transaction balanced."""

import heapq
from collections.abc import Callable, Sequence
from decimal import Decimal
from fractions import Fraction

from ..declared.accounts import Options
from ..limits import MAX_PLACES
from ..money import Currency, to_decimal


def tolerant_places(currency: Currency) -> int:
    """The places to write a currency with for a tolerance. Beancount infers none from integers."""
    return max(currency.places, 1)


def tolerance(currency: Currency, options: Options) -> Fraction:
    """The imbalance that a posting with those places allows, up to half its last place."""
    last_place = Fraction(1, 10 ** tolerant_places(currency))
    return min(Fraction(str(options["tolerance_multiplier"])), Fraction(1, 2)) * last_place


def factor(units: Decimal, weight: Fraction, slack: Fraction, places: int) -> Decimal:
    """The shortest price at which the units weigh `weight`, give or take `slack`.

    The product is Beancount's own, rounded to 28 digits, so even a slack of 0 can be met.
    """
    exact = weight / Fraction(units)
    for more in range(MAX_PLACES):
        price = to_decimal(exact, places + more)
        if price and abs(Fraction(units * price) - weight) <= slack:
            break
    return price


def settle(
    errors: Sequence[Fraction],
    slack: Fraction,
    refine: Callable[[int], Fraction],
    start: Fraction = Fraction(0),
) -> None:
    """Refine the worst of the errors until their sum, from `start`, is within the slack.

    `refine` takes an error's index, and gives a smaller one.
    """
    total = sum(errors, start)
    worst: dict[bool, list[tuple[Fraction, int]]] = {True: [], False: []}
    for index, error in enumerate(errors):
        heapq.heappush(worst[error > 0], (-abs(error), index))
    while abs(total) > slack and worst[total > 0]:
        size, index = heapq.heappop(worst[total > 0])
        error = refine(index)
        total += error + (size if total > 0 else -size)
        if abs(error) < -size:
            heapq.heappush(worst[error > 0], (-abs(error), index))
