"""What a user asks for, and how it is read from the command line's or a URL's text."""

import datetime
import re
from collections.abc import Callable, Mapping, Sequence
from decimal import Decimal
from typing import NamedTuple, TypeVar

from .amounts import in_minor_units, read_amount, read_price
from .errors import LazyAllocError, UnreadableError, quoted
from .money import Currency

T = TypeVar("T")
Quotes = tuple[tuple[str, Decimal], ...]
ON = ("1", "true", "on", "yes")


class Request(NamedTuple):
    """A request for a plan. One that asks for no trade shows where the portfolios stand.

    Attributes:
        amount: A number, or text that is read once the portfolio's currency is known.
        withdraw: Take the amount out, whatever its sign.
        quotes: Prices to use in place of the ledger's.
    """

    date: datetime.date
    amount: str | Decimal | int | None = None
    withdraw: bool = False
    quotes: Quotes = ()
    rebalance: bool = False
    max_orders: int | None = None
    use_cash: bool = False
    portfolio: str | None = None
    into: str | None = None

    @property
    def trades(self) -> bool:
        """Whether it asks for orders."""
        return self.amount is not None or self.rebalance or self.use_cash

    def minor_units(self, currency: Currency) -> int:
        """The amount in the portfolio's currency."""
        try:
            if isinstance(self.amount, str):
                amount = read_amount(self.amount, currency)
            else:
                amount = in_minor_units(self.amount or 0, currency)
        except LazyAllocError as error:
            raise UnreadableError("amount", str(error)) from None
        return -abs(amount) if self.withdraw else amount


def read_request(fields: Mapping[str, Sequence[str]], today: datetime.date) -> Request:
    """Read a request from texts by option name. An empty one counts as left out."""

    def read(name: str, parse: Callable[[str], T]) -> T | None:
        texts = [text.strip() for text in fields.get(name, ()) if text.strip()]
        try:
            return parse(" ".join(texts) if name == "price" else texts[-1]) if texts else None
        except LazyAllocError as error:
            raise UnreadableError(name, str(error)) from None

    return Request(
        date=read("date", _date) or today,
        amount=read("amount", str),
        withdraw=bool(read("withdraw", _switch)),
        quotes=read("price", _quotes) or (),
        rebalance=bool(read("rebalance", _switch)),
        max_orders=read("max-orders", _count),
        use_cash=bool(read("use-cash", _switch)),
        portfolio=read("portfolio", str),
        into=read("into", lambda text: text.rstrip(":") or text),
    )


def _switch(text: str) -> bool:
    if text.lower() in ON:
        return True
    if text.lower() in ("0", "false", "off", "no"):
        return False
    raise LazyAllocError(f"{quoted(text)} is neither on nor off. Write 1 or 0.")


def _date(text: str) -> datetime.date:
    try:
        if match := re.fullmatch(r"(\d{4})[-/](\d\d?)[-/](\d\d?)", text):
            return datetime.date(*map(int, match.groups()))
    except ValueError:
        pass
    raise LazyAllocError(f"{quoted(text)} is not a date. Write it like 2026-01-31.")


def _count(text: str) -> int:
    if not re.fullmatch(r"[0-9]{1,9}", text) or not int(text):
        raise LazyAllocError(f"{quoted(text)} is not a number of orders. Give 1 or more.")
    return int(text)


def _quotes(text: str) -> Quotes:
    quotes: dict[str, Decimal] = {}
    for pair in "=".join(part.strip() for part in text.split("=")).split():
        name, equals, number = pair.rstrip(",;").partition("=")
        if not (name and equals):
            raise LazyAllocError(f"{quoted(pair)} is not a quote. Write it like VTI=125.40.")
        price = read_price(number)
        if quotes.setdefault(name.upper(), price) != price:
            raise LazyAllocError(f"{quoted(name)} has two quotes. Give one.")
    return tuple(sorted(quotes.items()))
