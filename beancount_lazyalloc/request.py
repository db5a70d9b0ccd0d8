"""What a user asks for, and how that is read from the text of a command line or a URL.

A `Selection` says which portfolio to read, and a `Request` what to do with it.
"""

import datetime
import re
from collections.abc import Callable, Mapping, Sequence
from decimal import Decimal
from itertools import permutations
from typing import NamedTuple, TypeVar

from .core.account_names import within
from .core.errors import FieldError, LazyAllocError, UnreadableError
from .core.market import Quote
from .core.messages import Message, quoted, warning
from .core.money import Currency
from .core.typed_numbers import in_minor_units, read_amount, read_percent, read_price

T = TypeVar("T")
# A number, or text that is read once the portfolio's currency is known.
Typed = str | Decimal | int
Into = tuple[tuple[str, Typed | None], ...]
ON = ("1", "true", "on", "yes")
_MOST_ACCOUNTS = 200
_ONLY_THE_LAST = warning("into-ignored", "Only the last --into counts, unless each has an amount.")


class Selection(NamedTuple):
    """Which portfolio to read from a ledger, and at which date, prices and targets.

    Attributes:
        portfolio: Its name. None means the only one, or all if no trade is asked for.
        quotes: In place of the ledger's prices. A typed one has the label that was typed, such as
            `$`, for its currency.
        targets: Percents to try in place of the ledger's, by account, fund or class.
    """

    date: datetime.date
    portfolio: str | None = None
    quotes: tuple[Quote, ...] = ()
    targets: tuple[tuple[str, Decimal], ...] = ()


class Request(NamedTuple):
    """What to do with a portfolio. A request for no trade shows where the portfolio stands.

    Attributes:
        withdraw: Take the amount out, whatever its sign.
        into: The accounts that may trade, each with its own amount, or one with none.
        monthly, history: Add the outlook for this much a month; add the history.
        messages: What was passed over in reading the request, or in fetching its quotes.
    """

    amount: Typed | None = None
    withdraw: bool = False
    rebalance: bool = False
    max_orders: int | None = None
    use_cash: bool = False
    into: Into = ()
    transfer: bool = False
    whole_shares: bool = False
    to_band: bool = False
    max_gain: Typed | None = None
    monthly: Typed | None = None
    history: bool = False
    messages: tuple[Message, ...] = ()

    @property
    def trades(self) -> bool:
        """Whether it asks for orders."""
        return self.amount is not None or self.by_account or self.two_sided or self.use_cash

    @property
    def by_account(self) -> bool:
        """Whether each named account has its own amount."""
        return bool(self.into) and self.into[0][1] is not None

    @property
    def two_sided(self) -> bool:
        """Whether one cash account may both buy and sell."""
        return self.rebalance or self.to_band

    def amounts(self, currency: Currency) -> list[tuple[str | None, int]]:
        """The amount for each account that is named, or for None, in minor units."""
        if self.by_account:
            return [(a, minor_units("into", n or 0, currency, f"{a}: ")) for a, n in self.into]
        amount = minor_units("amount", self.amount or 0, currency)
        return [(self.into[0][0] if self.into else None, -abs(amount) if self.withdraw else amount)]


def minor_units(field: str, typed: Typed, currency: Currency, whose: str = "") -> int:
    """One of a request's amounts in the portfolio's currency."""
    try:
        return (
            read_amount(typed, currency)
            if isinstance(typed, str)
            else in_minor_units(typed, currency)
        )
    except LazyAllocError as error:
        raise UnreadableError(field, f"{whose}{error}") from None


def read_request(
    fields: Mapping[str, Sequence[str]], today: datetime.date
) -> tuple[Selection, Request]:
    """Read the texts that were given for each option. An empty text counts as left out."""

    def read_all(name: str, parse: Callable[[list[str]], T]) -> T | None:
        texts = [text.strip() for text in fields.get(name, ()) if text.strip()]
        try:
            return parse(texts) if texts else None
        except LazyAllocError as error:
            raise UnreadableError(name, str(error)) from None

    def read(name: str, parse: Callable[[str], T]) -> T | None:
        return read_all(name, lambda texts: parse(texts[-1]))

    date = read("date", read_date) or today
    into = read_all("into", _into) or ()
    passed_over = [account for account, amount in into[:-1] if amount is None]
    request = Request(
        amount=read("amount", str),
        withdraw=bool(read("withdraw", _switch)),
        rebalance=bool(read("rebalance", _switch)),
        max_orders=read("max-orders", _count),
        use_cash=bool(read("use-cash", _switch)),
        into=into[len(passed_over) :],
        transfer=bool(read("transfer", _switch)),
        whole_shares=bool(read("whole-shares", _switch)),
        to_band=bool(read("to-band", _switch)),
        max_gain=read("max-gain", str),
        monthly=read("monthly", str),
        messages=(_ONLY_THE_LAST,) * bool(passed_over),
    )
    quotes = read_all("price", lambda texts: _quotes(texts, date)) or ()
    selection = Selection(date, read("portfolio", str), quotes, read_all("target", _targets) or ())
    check_together(request)
    return selection, request


def _quotes(texts: Sequence[str], date: datetime.date) -> tuple[Quote, ...]:
    """`VTI=125.40 BND=$72`, in one text or in several."""
    quotes: dict[str, Quote] = {}
    joined = "=".join(part.strip() for part in " ".join(texts).split("="))
    for pair in re.split(r"\s+(?=[^\s=]{1,100}=)", joined):
        name, equals, number = pair.rstrip(",; ").partition("=")
        if not (name and equals):
            raise LazyAllocError(f"{quoted(pair)} is not a quote. Write it like VTI=125.40.")
        try:
            quote = Quote(name.upper(), *read_price(number), date, "typed")
        except LazyAllocError as error:
            raise LazyAllocError(f"{quoted(name)[1:-1]}: {error}") from None
        add_quote(quotes, quote)
    return tuple(sorted(quotes.values()))


def add_quote(quotes: dict[str, Quote], quote: Quote) -> None:
    """Keep a quote under its fund. Another number for the same fund is refused."""
    if quotes.setdefault(quote.base, quote).number != quote.number:
        raise LazyAllocError(f"{quoted(quote.base)} has two quotes. Give one.")


def check_together(request: Request) -> None:
    """Refuse options that contradict each other, or that need another."""
    if request.amount is not None and request.by_account:
        raise UnreadableError(
            "into",
            f"{quoted(request.into[0][0])} has its own amount, so there can be none for the whole. "
            f"Leave out {quoted(request.amount)}, or give it to an account too.",
        )
    if request.rebalance and request.to_band:
        raise UnreadableError("to-band", "A plan goes to the bands or to the targets. Choose one.")
    if request.transfer and not request.two_sided:
        raise UnreadableError("transfer", "Only a rebalancing moves money. Ask for one too.")
    if request.max_gain is not None and not request.trades:
        raise FieldError("max-gain", "Nothing is sold. Ask for a withdrawal or a rebalancing too.")


def _switch(text: str) -> bool:
    if text.lower() in ON:
        return True
    if text.lower() in ("0", "false", "off", "no"):
        return False
    raise LazyAllocError(f"{quoted(text)} is neither on nor off. Write 1 or 0.")


def read_date(text: str) -> datetime.date:
    """Read a day: `2026-01-31` or `2026/1/31`."""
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


def _into(texts: list[str]) -> Into:
    pairs = [text.partition("=") for text in texts]
    into = tuple(
        (name.strip().rstrip(":") or name, n.strip() if equals else None)
        for name, equals, n in pairs
    )
    check_into(into)
    return into


def check_into(into: Into) -> None:
    """Refuse too many accounts, and accounts with amounts that overlap or lack one."""
    if len(into) > _MOST_ACCOUNTS:
        raise LazyAllocError(f"At most {_MOST_ACCOUNTS} accounts can be named. Name their parents.")
    if all(amount is None for _, amount in into):
        return
    for account, amount in into:
        if amount in (None, ""):
            raise LazyAllocError(
                f"{quoted(account)} has no amount. Write it like Assets:Pension=500."
            )
    for (one, _), (other, _) in permutations(into, 2):
        if one == other:
            raise LazyAllocError(f"{quoted(one)} is named twice. Give it one amount.")
        if within(one, other):
            raise LazyAllocError(f"{quoted(one)} lies inside {quoted(other)}. Name one of the two.")


def _targets(texts: list[str]) -> tuple[tuple[str, Decimal], ...]:
    targets: dict[str, Decimal] = {}
    for text in texts:
        name, _, number = (part.strip() for part in text.rpartition("="))
        if not name or not name.isprintable():
            raise LazyAllocError(f"{quoted(text)} is not a target. Write it like VTI=55.")
        if name in targets:
            raise LazyAllocError(f"{quoted(name)} has two targets. Give one.")
        targets[name] = read_percent(number)
    return tuple(targets.items())
