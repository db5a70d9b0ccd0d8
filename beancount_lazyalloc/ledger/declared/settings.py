"""The settings, each declared once with its key, parser and default, and keys that are misspelt.

2020-01-01 open Assets:Broker
  lazyalloc-cash: Assets:Bank:Checking
  lazyalloc-step: 1
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, fields
from decimal import Decimal
from difflib import get_close_matches
from fractions import Fraction
from functools import lru_cache
from typing import Any, NamedTuple

from ...core.entries import DEFAULT_PORTFOLIO
from . import parsers
from .parsers import BandLimits, Fee, Money, Parts

PREFIX = "lazyalloc-"
TARGET_KEY = "target-allocation"
# The types of our `custom` directives.
SETTINGS_TYPE, CHANGE_TYPE, CLASS_TYPE = "lazyalloc-settings", "lazyalloc-target", "lazyalloc-class"


def _setting(
    key: str, parse: Callable[[object], object], default: object = None, *, fund: bool = False
) -> Any:
    """With `fund`, it may also stand on a `commodity` directive."""
    return field(default=default, metadata={"key": key, "parse": parse, "fund": fund})


@dataclass(frozen=True)
class Settings:
    """What holds for one account. None leaves it to be inferred from the ledger, or unlimited."""

    cash: str | None = _setting("cash", parsers.account)
    gains: str | None = _setting("gains", parsers.account)
    gains_long: str | None = _setting("gains-long", parsers.account)
    buy: str | None = _setting("buy", parsers.commodity)
    currency: str | None = _setting("currency", parsers.commodity)
    step: Decimal | None = _setting("step", parsers.step, fund=True)
    min_trade: Money = _setting("min-trade", parsers.money, Money(Decimal(0)))
    fee: Fee = _setting("fee", parsers.fee, Fee(), fund=True)
    sale_fee: Fee | None = _setting("sale-fee", parsers.fee, fund=True)
    fee_account: str | None = _setting("fee-account", parsers.fee_account)
    trade: str = _setting("trade", parsers.one_of("both", "buy", "sell", "none"), "both", fund=True)
    lots: str | None = _setting("lots", parsers.one_of("fifo", "lifo", "hifo", "min-tax"))
    basis: str | None = _setting("basis", parsers.one_of("lots", "average"))
    portfolio: str = _setting("portfolio", parsers.name, DEFAULT_PORTFOLIO)
    asset_class: str | None = _setting("class", parsers.name, fund=True)
    split: Parts | None = _setting("split", parsers.split, fund=True)
    band: BandLimits = _setting(
        "band", parsers.band, BandLimits(Fraction(5, 100), Fraction(25, 100)), fund=True
    )
    sheltered: bool = _setting("sheltered", parsers.switch, False)
    ignore: bool = _setting("ignore", parsers.switch, False)

    @property
    def parts(self) -> Parts:
        """The classes that `lazyalloc-split` or `lazyalloc-class` gives, if either does."""
        return self.split or (((self.asset_class, Fraction(1)),) if self.asset_class else ())

    def fee_name(self, *, sale: bool) -> str:
        """The attribute with the fee for a purchase or a sale. A sale's fee replaces the usual."""
        return "sale_fee" if sale and self.sale_fee else "fee"

    def fee_for(self, *, sale: bool) -> Fee:
        """The fee for a purchase or a sale."""
        fee: Fee = getattr(self, self.fee_name(sale=sale))
        return fee

    def may(self, side: str) -> bool:
        """Whether `lazyalloc-trade` allows a `buy` or a `sell`."""
        return self.trade in ("both", side)


class Setting(NamedTuple):
    """The attribute of `Settings` that a key fills, its parser, and whether a fund may have it."""

    attribute: str
    parse: Callable[[object], object]
    fund: bool


SETTINGS: dict[str, Setting] = {
    f.metadata["key"]: Setting(f.name, f.metadata["parse"], f.metadata["fund"])
    for f in fields(Settings)
}


KEYS = (TARGET_KEY, *(PREFIX + key for key in SETTINGS))


def key_of(attribute: str) -> str:
    """The metadata key that fills an attribute of `Settings`."""
    return next(PREFIX + key for key, setting in SETTINGS.items() if setting.attribute == attribute)


@lru_cache(maxsize=1024)
def mend_key(key: str) -> str | None:
    """What to do about a key that looks meant for us; None if it is someone else's."""
    ours = _letters(key).startswith(_letters(PREFIX))
    if meant := closest_word(key, KEYS, 0.88):
        return f"Did you mean {meant}?"
    return f"There is no such setting. Use {any_of(KEYS)}." if ours else None


@lru_cache(maxsize=1024)
def closest_word(word: str, known: tuple[str, ...], cutoff: float) -> str | None:
    """The known word that is spelt most like this one, whatever its case and its dashes."""
    letters, by_letters = _letters(word), _by_letters(known)
    close = get_close_matches(letters, by_letters, 1, cutoff)
    return by_letters[close[0]] if close else None


def any_of(keys: Iterable[str]) -> str:
    """The choices, as a message lists them."""
    return "one of " + ", ".join(keys)


@lru_cache(maxsize=8)
def _by_letters(known: tuple[str, ...]) -> dict[str, str]:
    return {_letters(name): name for name in known}


def _letters(word: str) -> str:
    return word.lower().replace("-", "").replace("_", "").replace(" ", "")
