"""What the words in an account's name suggest. They are matched whole: `Coffee` is no fee.

A name picks an account only where amounts cannot, and never makes a shelter.
"""

import re
from collections.abc import Collection

_WORD = re.compile(r"[A-Z]+(?![^\W\dA-Z_])|[^\W\d_][^\W\dA-Z_]*|\d+[a-z]?(?![a-z])|\d+")
_GAINS = re.compile(
    r"(cap(ital)?)?(gains?|loss(es)?)|pn?l|profits?|[ls]tcg|(kurs)?gewinne?|plus-?values?|p-l"
)
_FEES = re.compile(r"fees?|commissions?|brokerage|courtage|frais|geb(ü|ue)hr(en)?")
_TAXES = re.compile(r"tax(es)?|stamp|stampduty|duty|duties|levy|sdrt|ftt|ttf|stt|stempel(steuer)?")
_INTEREST = re.compile(r"interest|accrued|coupons?|(st(ü|ue)ck)?zins(en)?")
_PROPERTY = re.compile(
    r"house|home|flat|apartment|condo|property|(real)?estate|land|car|auto|vehicle|haus|wohnung"
)
# A Lifetime ISA is missing, since Lisa is also a name.
_SHELTERS = re.compile(
    r"[jn]?isa|(roth|sep)?ira|roth|sipp|pensions?|retirement|401-?k|403-?b|457-?b?|529|hsa"
    r"|tsp|rrsp|tfsa|resp|fhsa|rrif|lira|superannuation|kiwisaver|pea|riester|r(ü|ue)rup|3a"
    r"|ideco|ppf|nps|ike|ikze"
)


def looks_like_fee(account: str) -> bool:
    """Whether an account's name says that it is for fees."""
    return _says(account, _FEES) and not looks_like_tax(account)


def looks_like_gain(account: str) -> bool:
    """Whether an account's name says that it is for gains or losses."""
    return _says(account, _GAINS)


def looks_like_tax(account: str) -> bool:
    """Whether an account's name says that it is for a tax or a duty."""
    return _says(account, _TAXES)


def looks_like_interest(account: str) -> bool:
    """Whether an account's name says that it is for interest, as a bond's buyer pays it."""
    return _says(account, _INTEREST)


def looks_like_property(name: str) -> bool:
    """Whether an account's or a commodity's name says that it is a house, a car or the like."""
    return _says(name, _PROPERTY)


def named_like_shelters(account: str, funds: Collection[str]) -> list[str]:
    """Those of an account and its parents that are named so and not for a fund, from the top."""
    parts = account.split(":")
    named = (
        k for k, part in enumerate(parts) if k and part not in funds and _says(part, _SHELTERS)
    )
    return [":".join(parts[: k + 1]) for k in named]


def _says(name: str, words: re.Pattern[str]) -> bool:
    """Whether a part of the name, or a word in one, is among these. `RothIRA` has two words."""
    found = (*name.split(":"), *re.split("[:-]", name), *_WORD.findall(name))
    return any(words.fullmatch(word.lower()) for word in found)
