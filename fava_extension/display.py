"""Numbers and text as this Fava shows them: in its locale, and masked in incognito mode."""

import re
from collections.abc import Iterable
from decimal import Decimal
from functools import cached_property, lru_cache
from pathlib import Path
from typing import NamedTuple
from urllib.parse import quote

from babel import Locale, numbers
from flask import url_for
from markupsafe import Markup, escape

from beancount_lazyalloc.report.plan_records import Row

from .ledger_load import Loaded

_NAME = "ACCOUNT-NAME"


class Marks(NamedTuple):
    """A locale's marks in numbers. `threes` says whether it always groups digits by three."""

    decimal: str = "."
    group: str = ""
    minus: str = "-"
    threes: bool = True


@lru_cache(maxsize=8)
def _marks(name: str | None) -> Marks:
    if not name:
        return Marks()
    locale = Locale.parse(name)
    group = numbers.get_group_symbol(locale)
    threes = numbers.format_decimal(1234567, locale=locale) == group.join(["1", "234", "567"])
    return Marks(
        numbers.get_decimal_symbol(locale), group, numbers.get_minus_sign_symbol(locale), threes
    )


@lru_cache(maxsize=4096)
def _link(url: str, account: str, label: str) -> Markup:
    href = url.replace(_NAME, quote(account, safe=":"), 1)
    parts = Markup(":<wbr>").join(label.split(":"))
    return Markup('<a href="{}" title="{}">{}</a>').format(href, account, parts)


class Display:
    """What the templates call for every number, and for every text that may hold one."""

    def __init__(self, loaded: Loaded, *, incognito: bool) -> None:
        self.incognito, self._loaded = incognito, loaded
        self.marks = marks = _marks(loaded.locale)
        self._symbols = str.maketrans({".": marks.decimal, ",": marks.group, "-": marks.minus})

    def text(self, text: str) -> str:
        """A message, a note or a transaction."""
        return re.sub(r"\d", "X", text) if self.incognito else text

    def linked(self, text: str) -> Markup:
        """Text as HTML, in which each place in the ledger links to its line in the editor."""
        files = "|".join(map(re.escape, self._loaded.files.plain)) or "(?!)"
        pieces = re.split(rf"({files}):(\d+)", text)
        html = escape(self.text(pieces[0]))
        for file, line, rest in zip(pieces[1::3], pieces[2::3], pieces[3::3], strict=True):
            link = Markup('<a href="{}">{}:{}</a>').format(
                self.editor(file, line), Path(file).name, line
            )
            html += link + self.text(rest)
        return html

    def editor(self, file: str, line: object) -> str:
        """The URL of a line in Fava's editor."""
        return url_for("report", report_name="editor", file_path=file, line=line)

    def account(self, name: str, label: str) -> Markup:
        """A link to an account's page, whose label may wrap after any colon."""
        return _link(self._account_url, name, label)

    def number(self, number: Decimal) -> str:
        """An amount, a price or a number of units."""
        return self.text(self._localised(number))

    def share(self, percent: Decimal | None) -> str:
        """A share, which gives away no amount."""
        return "" if percent is None else f"{self._localised(percent)}%"

    def points(self, drift: Decimal | None) -> str:
        """A difference of shares."""
        return "" if drift is None else "+" * (drift > 0) + self._localised(drift)

    def typed(self, number: Decimal) -> str:
        """A number as a field holds it: with the locale's decimal mark, and no other."""
        return f"{number:f}".replace(".", "," if self.marks.decimal == "," else ".")

    def scale(self, rows: Iterable[Row]) -> Decimal:
        """The share at the right edge of a chart of these rows."""
        shares = (max(r.actual, r.after, r.band.high if r.band else r.target or 0) for r in rows)
        return Decimal(max(1, 1, *shares))

    @cached_property
    def _account_url(self) -> str:
        return url_for("account", name=_NAME)

    def _localised(self, number: Decimal) -> str:
        # Fava's own formatter would round to the places that the ledger happens to use.
        if self.marks.threes:
            return f"{number:,f}".translate(self._symbols)
        whole, point, part = f"{number.copy_abs():f}".partition(".")
        grouped = numbers.format_decimal(int(whole), locale=self._loaded.locale)
        return self.marks.minus * (number < 0) + grouped + (point and self.marks.decimal) + part
