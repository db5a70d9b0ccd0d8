"""Checking the arguments of the Python API, and making a selection and a request of them.

`request.py` does the same for text. Here a number is an int or a Decimal: a float is not exact, and
a string could be read in two ways.
"""

import datetime
import decimal
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from decimal import Decimal
from typing import Any

from .core.errors import FieldError, LazyAllocError, NoTargetsError
from .core.market import Quote
from .core.messages import quoted
from .core.money import ratio
from .request import Into, Request, Selection, add_quote, check_into, check_together

Number = int | Decimal
# The arguments that are not named as the command's options are.
_ARGUMENTS = {"portfolio": "name", "price": "prices"}
_CONTEXT = decimal.Context(
    prec=28,
    rounding=decimal.ROUND_HALF_EVEN,
    traps=[decimal.InvalidOperation, decimal.DivisionByZero, decimal.Overflow],
)


def selection_of(name: object, date: object, prices: object) -> Selection:
    """The arguments of `read_portfolio`."""
    if name is not None and not isinstance(name, str):
        raise _wrong("name", name, "a portfolio's name, as a string")
    date = datetime.date.today() if date is None else date
    if not isinstance(date, datetime.date) or isinstance(date, datetime.datetime):
        raise _wrong("date", date, "a datetime.date")
    quotes: dict[str, Quote] = {}
    for fund, price in _numbers("prices", prices, '{"VTI": Decimal("340.10")}'):
        if price <= 0:
            raise _wrong(f"prices[{quoted(fund)}]", price, "a number above 0")
        try:
            add_quote(quotes, Quote(fund.upper(), price, "", date, "typed"))
        except LazyAllocError as error:
            raise FieldError("price", str(error)) from None
    return Selection(date, name, tuple(sorted(quotes.values())))


def targets_of(target: object) -> tuple[tuple[str, Decimal], ...]:
    """The argument `target`."""
    targets = _numbers("target", target, '{"VTI": 55}')
    for name, percent in targets:
        if not 0 <= percent <= 100:
            raise _wrong(f"target[{quoted(name)}]", percent, "a percent from 0 to 100")
    return targets


def request_of(
    amount: object, into: object, max_orders: object, max_gain: object, **switches: Any
) -> Request:
    """The other arguments of `plan`."""
    for name, switch in switches.items():
        if not isinstance(switch, bool):
            raise _wrong(name, switch, "True or False")
    if max_orders is not None and (type(max_orders) is not int or max_orders < 1):
        raise _wrong("max_orders", max_orders, "an int of 1 or more")
    accounts: Into = (
        ((into, None),)
        if isinstance(into, str)
        else _numbers("into", into, '{"Assets:Isa": 500}, or one account as a string')
    )
    try:
        check_into(accounts)
    except LazyAllocError as error:
        raise FieldError("into", str(error)) from None
    request = Request(
        amount=None if amount is None else exact_number("amount", amount),
        into=accounts,
        max_orders=max_orders,
        max_gain=None if max_gain is None else exact_number("max_gain", max_gain),
        **switches,
    )
    check_together(request)
    return request


def exact_number(name: str, number: object) -> Decimal:
    """An int or a Decimal within the limits."""
    if isinstance(number, bool) or not isinstance(number, int | Decimal):
        raise _wrong(name, number, 'an int or a Decimal, like 2500 or Decimal("2500.50")')
    try:
        ratio(number)
    except LazyAllocError as error:
        raise LazyAllocError(f"{name}: {error}") from None
    return Decimal(number)


def _numbers(name: str, given: object, example: str) -> tuple[tuple[str, Decimal], ...]:
    if given is None:
        return ()
    if not isinstance(given, Mapping) or not all(isinstance(key, str) for key in given):
        raise _wrong(name, given, f"a dict of names and numbers, like {example}")
    return tuple((key, exact_number(f"{name}[{quoted(key)}]", n)) for key, n in given.items())


def _wrong(name: str, given: object, wanted: str) -> LazyAllocError:
    return LazyAllocError(f"{name} is the {type(given).__name__} {quoted(given)}. Give {wanted}.")


@contextmanager
def public_call() -> Iterator[None]:
    """What each public function needs, since its caller is a program that is not ours.

    It computes in Python's default decimal context, as Beancount's checks do, whichever the caller
    has set. And a refusal begins with the argument that it is about.
    """
    try:
        with decimal.localcontext(_CONTEXT):
            yield
    except FieldError as error:
        name = _ARGUMENTS.get(error.field, error.field.replace("-", "_"))
        raise LazyAllocError(f"{name}: {error}") from None
    except NoTargetsError as error:
        raise LazyAllocError(str(error)) from None


def check_loaded(entries: object, options: object) -> None:
    """Refuse what cannot be the entries and the options of a load."""
    how = "from: entries, errors, options = beancount.loader.load_file(...)"
    if not isinstance(entries, list | tuple) or not all(hasattr(e, "date") for e in entries[:1]):
        raise LazyAllocError(f"entries is no list of directives. Give the entries {how}")
    if not isinstance(options, Mapping) or "operating_currency" not in options:
        raise LazyAllocError(f"options is not Beancount's options. Give the options {how}")
