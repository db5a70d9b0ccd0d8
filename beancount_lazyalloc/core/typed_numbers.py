"""Numbers as people type or paste them: `2,500`, `2 500,50`, `$2,500.00`, `−2'500 CHF`."""

import re
import unicodedata
from decimal import Decimal

from .errors import LazyAllocError
from .messages import quoted
from .money import Currency, places_of, ratio

_PLAIN = str.maketrans({"−": "-", "–": "-", "—": "-", "‐": "-", "‒": "-", "’": "'", "ʼ": "'"})
_LONGEST = 100
_SHAPE = re.compile(
    r"(?P<sign>[-+]?) ?(?P<before>[^-+\d\s.,'][^-+\d\s,']*)? ?(?P<inner_sign>[-+]?) ?"
    r"(?P<digits>\.?\d(?:[\d.,' ]*\d)?) ?(?P<after>[^-+\d\s.,'][^\s,']*)?"
)
# Threes, or the Indian twos before a last three.
_GROUPED = re.compile(r"[1-9]\d{0,2}([., '])(?:(?:\d{3}\1)*|(?<!\d{3}.)(?:\d{2}\1)+)\d{3}")
_EXAMPLES = "Write it like 2500 or 2,500.50."

_SYMBOLS = {
    "$": "USD CAD AUD NZD SGD HKD TWD MXN ARS CLP COP",
    "US$": "USD",
    "C$": "CAD",
    "CA$": "CAD",
    "A$": "AUD",
    "NZ$": "NZD",
    "S$": "SGD",
    "HK$": "HKD",
    "R$": "BRL",
    "€": "EUR",
    "£": "GBP",
    "¥": "JPY CNY",
    "円": "JPY",
    "元": "CNY TWD",
    "₹": "INR",
    "₩": "KRW",
    "₪": "ILS",
    "₺": "TRY",
    "₽": "RUB",
    "₴": "UAH",
    "฿": "THB",
    "₿": "BTC",
    "R": "ZAR",
    "FR": "CHF",
    "FT": "HUF",
    "KR": "SEK NOK DKK ISK",
    "KČ": "CZK",
    "ZŁ": "PLN",
}
_MULTIPLES = {"K": 1000, "M": 1_000_000}


def read_amount(text: str, currency: Currency) -> int:
    """Read an amount of a currency, in its minor units."""
    negative, digits, labels = _take_apart(text)
    check_labels(text, labels, currency.code, "the portfolio's currency")
    lone = _GROUPED.fullmatch(digits)
    if lone and digits.count(lone[1]) == 1 and lone[1] in (".," if currency.places > 2 else "."):
        whole, part = digits.split(lone[1])
        raise LazyAllocError(
            f"{quoted(text)} is ambiguous: the mark could part thousands or decimals. "
            f"Write {whole}{part} or {whole}.{_unlike_thousands(part)}."
        )
    return in_minor_units(_number(text, digits, negative), currency, shown=text)


def write_amount(number: Decimal) -> str:
    """An amount as text that `read_amount` finds unambiguous."""
    return f"{number:f}" + "0" * (places_of(number) == 3)


def read_percent(text: str, what: str = "a target") -> Decimal:
    """Read a percent: `55`, `55%` or `12,5`."""
    match = re.fullmatch(r"([0-9]{1,3}(?:[.,][0-9]{1,30})?) ?%?", text.strip())
    if not match or (percent := Decimal(match[1].replace(",", "."))) > 100:
        raise LazyAllocError(f"{quoted(text)} is not {what}. Give a percent from 0 to 100.")
    return percent


def read_price(text: str) -> tuple[Decimal, str]:
    """Read a price, and its currency's label if it has one. A lone dot is the decimal point."""
    negative, digits, labels = _take_apart(text)
    if re.fullmatch(r"[1-9]\d{0,2},\d{3}", digits):
        raise LazyAllocError(
            f"{quoted(text)} is ambiguous: the comma could part thousands or decimals. "
            f"Write {digits.replace(',', '')} or {digits.replace(',', '.')}."
        )
    plain = re.fullmatch(r"\d+\.\d+", digits) and not negative
    price = Decimal(digits) if plain else _number(text, digits, negative)
    ratio(price)
    if price <= 0:
        raise LazyAllocError(f"{quoted(text)} is no price. Give a number above 0.")
    return price, " ".join(labels)


def read_number(text: str, code: str) -> Decimal:
    """Read units, a price or a fee of 0 or more, which may be labelled with this commodity."""
    if re.fullmatch(r"0*[.,]?0*", text.strip()):
        return Decimal(0)
    if _take_apart(text)[0]:
        raise LazyAllocError(f"{quoted(text)} is below 0. Give it without a sign.")
    number, label = read_price(text)
    check_labels(text, label.split(), code, "as this field is")
    return number


def in_minor_units(number: Decimal | int, currency: Currency, shown: str | None = None) -> int:
    """An amount in minor units; one that is finer, or beyond the limits, is refused."""
    ratio(number)
    minor = currency.minor(number)
    if minor.denominator > 1:
        raise LazyAllocError(
            f"{quoted(shown or number)} is finer than {currency.show(1)}, the smallest unit. "
            "Round it."
        )
    return minor.numerator


def check_labels(text: str, labels: list[str], code: str, whose: str) -> None:
    """Refuse a number whose labels do not name this currency."""
    for label in labels:
        name = "GBX" if label == "GBp" else label.upper().rstrip(".")  # Yahoo's name for pence
        if name == code or code in _SYMBOLS.get(name, "").split():
            continue
        if name == "%":
            raise LazyAllocError(
                f"{quoted(text)} is a percent, not an amount. Give the money, in {code}."
            )
        if name in _MULTIPLES:
            short = re.search(r"[0-9]{1,9}(?:[.,][0-9]{1,2})?(?= ?[kKmM])", text)
            full = Decimal(short[0].replace(",", ".")) * _MULTIPLES[name] if short else 2500
            raise LazyAllocError(f"{quoted(text)} is abbreviated. Write it out, like {int(full)}.")
        raise LazyAllocError(
            f"{quoted(text)} is not an amount in {code}, {whose}. Give it in {code}."
        )


def _take_apart(text: str) -> tuple[bool, str, list[str]]:
    """Whether the text is negative, its digits with their marks, and its currency labels."""
    # Compatibility forms mend wide digits and odd spaces, but would turn 10² into 102.
    odd = any(unicodedata.category(c) == "No" for c in text[:_LONGEST])
    plain = unicodedata.normalize("NFKC", text[:_LONGEST]).translate(_PLAIN)
    plain = " ".join("".join(c for c in plain if unicodedata.category(c) != "Cf").split())
    match = None if odd or len(text) > _LONGEST else _SHAPE.fullmatch(plain)
    if (
        not match
        or (match["sign"] and match["inner_sign"])
        or re.search(r"\d", match["after"] or "")
    ):
        raise LazyAllocError(f"{quoted(text)} is not an amount. {_EXAMPLES}")
    labels = [label for label in (match["before"], match["after"]) if label]
    if (match["before"] or "").endswith(".") and not match["before"][-2].isalpha():
        raise LazyAllocError(f"{quoted(text)} has no digit before its point. {_EXAMPLES}")
    digits = "".join(str(int(c)) if c.isdigit() else c for c in match["digits"])
    return "-" in (match["sign"], match["inner_sign"]), digits, labels


def _number(text: str, digits: str, negative: bool) -> Decimal:
    whole, part = digits, ""
    if not _GROUPED.fullmatch(digits) and (match := re.fullmatch(r"(.*)([.,])(\d+)", digits)):
        whole, mark, part = match.groups()
        whole = "?" if mark in whole else whole or "0"
    if not (whole.isdigit() or _GROUPED.fullmatch(whole)):
        raise LazyAllocError(f"The digits of {quoted(text)} are grouped oddly. {_EXAMPLES}")
    whole = re.sub(r"\D", "", whole)
    return Decimal(f"{'-' if negative else ''}{whole}{'.' if part else ''}{part}")


def _unlike_thousands(part: str) -> str:
    return part[:2] if part.endswith("0") else part + "0"
