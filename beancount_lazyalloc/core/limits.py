"""The sizes beyond which input is refused at once, since exact arithmetic has no natural bound."""

from decimal import Decimal
from fractions import Fraction

from .errors import LazyAllocError
from .messages import quoted

MAX_HOLDINGS = 10_000
MAX_DIGITS = 15
MAX_AMOUNT = 10**MAX_DIGITS
MAX_PLACES = 60


def ratio(number: object) -> tuple[int, int]:
    """Give the numerator and denominator of an exact number within the limits."""
    if isinstance(number, Decimal):
        if not number.is_finite():
            raise LazyAllocError(f"{number} is not a finite number. Give an ordinary one.")
        # Checked before conversion: 1E+999999999 would take minutes to become an integer.
        if number and not -MAX_PLACES <= number.adjusted() < MAX_DIGITS:
            raise _out_of_range(quoted(number))
        return number.as_integer_ratio()
    if isinstance(number, bool) or not isinstance(number, int | Fraction):
        raise LazyAllocError(
            f"{quoted(number)} is a {type(number).__name__}, which is not an exact number. "
            "Give an int, a Decimal or a Fraction."
        )
    top, bottom = number.as_integer_ratio()
    if abs(top) >= MAX_AMOUNT * bottom:
        raise _out_of_range("A number")
    return top, bottom


def check_count(holdings: int) -> None:
    """Refuse a portfolio with too many holdings."""
    if holdings > MAX_HOLDINGS:
        raise LazyAllocError(
            f"There are {holdings:,} holdings, and the limit is {MAX_HOLDINGS:,}. "
            "Split them into several portfolios."
        )


def _out_of_range(what: str) -> LazyAllocError:
    return LazyAllocError(
        f"{what} is out of range. Give one under 10^{MAX_DIGITS}, "
        f"and not finer than 10^-{MAX_PLACES}."
    )
