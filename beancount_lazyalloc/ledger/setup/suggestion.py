"""A value that is suggested for a setting, with its evidence."""

from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from ...core.money import to_short_decimal

# The value of a step, a fee or a minimum that is as good as none.
ZERO = "0"


class Suggestion(NamedTuple):
    """A value for a setting, and its evidence as a sentence.

    With no value, the setting has to stay unset, and `why` is a question for the owner or empty.
    A question may have a `likely` answer.
    """

    value: str | None = None
    why: str = ""
    likely: str = ""

    @property
    def offered(self) -> str:
        """The value or the likely answer, unless that is as good as none."""
        return "" if self.value == ZERO else self.value or self.likely


# By account. One that is missing may have any value.
Wanted = dict[str, Suggestion]


def fee_text(flat: Decimal, rate: Fraction) -> str:
    """A fee as its setting has it: `4.95`, `0.1%` or `5.00 + 0.5%`."""
    return " + ".join([f"{flat:f}"] * bool(flat) + [percent_text(rate)] * bool(rate)) or ZERO


def percent_text(rate: Fraction) -> str:
    """A rate as a fee has it."""
    return f"{to_short_decimal(100 * rate, 0):f}%"
