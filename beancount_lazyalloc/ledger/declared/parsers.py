"""Parsers for the values of our metadata keys.

Each takes what Beancount hands over (a string, Decimal, Amount, date, bool or None), and gives a
value or raises LazyAllocError with what to write instead.
"""

import re
from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from beancount.core.amount import CURRENCY_RE, Amount

from ...core.entries import ACCOUNT
from ...core.errors import LazyAllocError
from ...core.money import ratio, to_short_decimal

_NUMBER = re.compile(r"\s*([-+]?(?:[0-9]{1,30}(?:[.,][0-9]{1,40})?|\.[0-9]{1,40}))\s*(%?)\s*")
# The value of `lazyalloc-fee-account` that puts a fee into the lot.
IN_COST = "cost"
# Beancount works out `100/3` to 28 digits; no one types nearly as many.
_DIVIDED = 25


class Target(NamedTuple):
    """A target as written. `bare` ones have no percent sign, and may add up to 1 as well as 100."""

    number: Fraction
    bare: bool


class Money(NamedTuple):
    """An amount, with its currency if one was written."""

    number: Decimal
    currency: str | None = None


class Fee(NamedTuple):
    """A flat amount for an order, plus a share of it."""

    flat: Money = Money(Decimal(0))
    rate: Fraction = Fraction(0)

    def on(self, size: Fraction) -> Fraction:
        """The fee for an order of this size, not rounded."""
        return Fraction(self.flat.number) + size * self.rate


Parts = tuple[tuple[str, Fraction], ...]


class BandLimits(NamedTuple):
    """The tolerated drift: a share of the portfolio, and a share of the target."""

    absolute: Fraction
    relative: Fraction

    def width(self, target: Fraction) -> Fraction:
        """How far a share may be from this target. The tighter limit holds."""
        return min(self.absolute, self.relative * target)


def target(value: object) -> Target:
    """`55`, `0.55`, `100/3`, `"55%"`, `"55 %"` or `"55,5%"`."""
    number, percent = _number(value, 'a number from 0 to 100, like 55 or "55%"')
    exact = Fraction(number)
    if len(number.as_tuple().digits) >= _DIVIDED:
        exact = exact.limit_denominator(10**9)
    return Target(exact, bare=not percent)


def account(value: object) -> str:
    """An account's name."""
    if not isinstance(value, str) or not re.fullmatch(ACCOUNT, value):
        raise LazyAllocError("an account, like Assets:Bank:Checking")
    return value


def fee_account(value: object) -> str:
    """An account's name, or `"cost"`."""
    if isinstance(value, str) and value.strip().lower() == IN_COST:
        return IN_COST
    if not isinstance(value, str) or not re.fullmatch(ACCOUNT, value):
        raise LazyAllocError(f'an account, like Expenses:Fees, or "{IN_COST}"')
    return value


def switch(value: object) -> bool:
    """`TRUE` or `FALSE`, or in the plugin's line `1` or `0`."""
    word = str(value).strip().lower()
    if word not in ("true", "false", "yes", "no", "1", "0"):
        raise LazyAllocError("TRUE or FALSE")
    return word in ("true", "yes", "1")


def split(value: object) -> Parts:
    """`"stocks=60, bonds=40"`, also with `%`, and with `;` between the parts."""
    wanted = 'classes with their percent, in quotes, like "stocks=60, bonds=40"'
    if not isinstance(value, str) or not value.isprintable() or len(value) > 2000:
        raise LazyAllocError(wanted)
    parts: dict[str, Fraction] = {}
    rest = value.strip()
    while rest:
        match = re.match(r"([^=,;]+)= *(-?)([0-9.]+(?:,[0-9]+(?= *(?:[%,;]|$)))? *%?)[ ,;]*", rest)
        if not match or not (key := match[1].strip()):
            raise LazyAllocError(wanted)
        if match[2]:
            raise LazyAllocError(f'parts of 0 or more: that of "{key}" is negative')
        if key in parts:
            raise LazyAllocError(f'each class once: "{key}" is named twice')
        parts[key], rest = Fraction(_number(match[3], wanted)[0]), rest[match.end() :]
    if not parts:
        raise LazyAllocError(wanted)
    if (total := sum(parts.values())) != 100:
        raise LazyAllocError(
            f"parts that add up to 100, not to {to_short_decimal(Fraction(total), 0):f}"
        )
    return tuple((key, part / 100) for key, part in sorted(parts.items()) if part)


def commodity(value: object) -> str:
    """A commodity's name."""
    if not isinstance(value, str) or not re.fullmatch(CURRENCY_RE, value):
        raise LazyAllocError("a commodity, like VTI or USD")
    return value


def name(value: object) -> str:
    """A name of the user's choice."""
    if not isinstance(value, str) or not value.strip() or not value.isprintable():
        raise LazyAllocError('a name in quotes, like "pension"')
    return value.strip()


def step(value: object) -> Decimal:
    """A quantity. 0 is any fraction, which sets a parent's step aside."""
    wanted = "a quantity like 1 or 0.001, or 0 for any fraction"
    number, percent = _number(value, wanted)
    if percent:
        raise LazyAllocError(wanted)
    return number


def money(value: object, wanted: str = "an amount of 0 or more, like 100") -> Money:
    """`100`, `100 USD` or either in quotes."""
    currency = None
    if isinstance(value, Amount):
        currency, value = value.currency, value.number
    elif isinstance(value, str) and (match := re.fullmatch(rf"(\S+) +({CURRENCY_RE})", value)):
        value, currency = match[1], match[2]
    number, percent = _number(value, wanted)
    if percent:
        raise LazyAllocError(wanted)
    return Money(number, currency)


def fee(value: object) -> Fee:
    """`4.95`, `4.95 USD`, `"0.1%"` or `"5 + 0.5%"`."""
    wanted = 'an amount like 4.95, a share under 100% like "0.1%", or both like "5 + 0.5%"'
    if not (isinstance(value, str) and "%" in value):
        return Fee(flat=money(value, wanted))
    *flat, share = sorted(re.split(r"(?<=\S) *\+", value[:200]), key=lambda part: "%" in part)
    number, _ = _number(share, wanted)
    if number >= 100 or len(flat) > 1 or len(value) > 200:
        raise LazyAllocError(wanted)
    return Fee(money(flat[0].strip() if flat else Decimal(0), wanted), Fraction(number) / 100)


def band(value: object) -> BandLimits:
    """`"5/25"`. Without the quotes, Beancount divides."""
    wanted = 'points and percent of the target, in quotes, like "5/25"'
    parts = value.split("/") if isinstance(value, str) else []
    if len(parts) != 2:
        raise LazyAllocError(wanted)
    return BandLimits(*(Fraction(_number(part, wanted)[0]) / 100 for part in parts))


def one_of(*choices: str) -> Callable[[object], str]:
    """A parser for one of a few words, in any case."""

    def parse(value: object) -> str:
        if not isinstance(value, str) or value.strip().lower() not in choices:
            raise LazyAllocError("one of " + ", ".join(f'"{choice}"' for choice in choices))
        return value.strip().lower()

    return parse


def _number(value: object, wanted: str) -> tuple[Decimal, bool]:
    """A number of 0 or more within the limits, and whether it has a percent sign."""
    percent = False
    if isinstance(value, str) and (match := _NUMBER.fullmatch(value)):
        percent = bool(match[2])
        if not percent and re.fullmatch(r"\+?[1-9][0-9]{0,2},[0-9]{3}", match[1]):
            raise LazyAllocError(f"{wanted}, with no comma that could part thousands")
        value = Decimal(match[1].replace(",", "."))
    try:
        if isinstance(value, Decimal) and ratio(value)[0] >= 0:
            return value, percent
    except LazyAllocError:
        pass
    raise LazyAllocError(wanted)
