"""The optional settings, each declared once with its key, its parser and its default.

2020-01-01 open Assets:Broker
  lazyalloc-cash: Assets:Bank:Checking
  lazyalloc-step: 1
"""

from collections.abc import Callable
from dataclasses import dataclass, field, fields
from decimal import Decimal
from fractions import Fraction
from typing import Any, NamedTuple

from . import parsers
from .parsers import Band, Fee, Money

PREFIX = "lazyalloc-"
DEFAULT_PORTFOLIO = "default"


def _setting(key: str, parse: Callable[[object], object], default: object = None) -> Any:
    return field(default=default, metadata={"key": key, "parse": parse})


@dataclass(frozen=True)
class Settings:
    """What holds for one account. None leaves it to be inferred from the ledger, or unlimited."""

    cash: str | None = _setting("cash", parsers.account)
    gains: str | None = _setting("gains", parsers.account)
    buy: str | None = _setting("buy", parsers.commodity)
    currency: str | None = _setting("currency", parsers.commodity)
    step: Decimal | None = _setting("step", parsers.step)
    min_trade: Money = _setting("min-trade", parsers.money, Money(Decimal(0)))
    fee: Fee = _setting("fee", parsers.fee, Fee())
    fee_account: str | None = _setting("fee-account", parsers.account)
    trade: str = _setting("trade", parsers.one_of("both", "buy", "sell", "none"), "both")
    lots: str | None = _setting("lots", parsers.one_of("fifo", "lifo", "hifo", "min-tax"))
    portfolio: str = _setting("portfolio", parsers.name, DEFAULT_PORTFOLIO)
    asset_class: str | None = _setting("class", parsers.name)
    band: Band = _setting("band", parsers.band, Band(Fraction(5, 100), Fraction(25, 100)))

    def may(self, side: str) -> bool:
        """Whether `lazyalloc-trade` allows a `buy` or a `sell`."""
        return self.trade in ("both", side)


class Setting(NamedTuple):
    """The attribute of `Settings` that a key fills, and its parser."""

    attribute: str
    parse: Callable[[object], object]


SETTINGS: dict[str, Setting] = {
    f.metadata["key"]: Setting(f.name, f.metadata["parse"]) for f in fields(Settings)
}


def key_of(attribute: str) -> str:
    """The metadata key that fills an attribute of `Settings`."""
    return next(PREFIX + key for key, setting in SETTINGS.items() if setting.attribute == attribute)
