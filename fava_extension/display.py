"""Numbers and text as this Fava shows them: in its locale, and masked in incognito mode."""

import re
from collections.abc import Iterable
from decimal import Decimal
from functools import cached_property, lru_cache
from typing import NamedTuple
from urllib.parse import quote

from babel import Locale, numbers
from flask import url_for
from markupsafe import Markup

from beancount_lazyalloc.report.plan_records import Row

from .ledger_load import Loaded
from .wording import Piece, Wording

_NAME = "ACCOUNT-NAME"
_CONTROL = Markup(
    '<button type="button" class="link" data-action="show" data-control="{}">{}</button>'
)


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

    def masked(self, text: str) -> str:
        """Text of the ledger, such as a transaction."""
        return re.sub(r"\d", "X", text) if self.incognito else text

    def text(self, message: str) -> str:
        """A message in the page's words, as plain text."""
        return self.masked("".join(piece.text for piece in self._wording.pieces(message)))

    def linked(self, message: str) -> Markup:
        """The same as HTML. A place links to its line in the editor, and a label to its control."""
        return Markup().join(map(self._html, self._wording.pieces(message)))

    def _html(self, piece: Piece) -> Markup:
        kind, text, to = piece
        if kind == "place":
            return Markup('<a href="{}">{}</a>').format(
                self.editor(to, text.rpartition(":")[2]), text
            )
        if kind == "control":
            return _CONTROL.format(to, text)
        return Markup("<code>{}</code>" if kind == "code" else "{}").format(self.masked(text))

    def editor(self, file: str, line: object) -> str:
        """The URL of a line in Fava's editor."""
        return url_for("report", report_name="editor", file_path=file, line=line)

    def account(self, name: str, label: str) -> Markup:
        """A link to an account's page, whose label may wrap after any colon."""
        return _link(self._account_url, name, label)

    def number(self, number: Decimal) -> str:
        """An amount, a price or a number of units."""
        return self.masked(self._localised(number))

    def share(self, percent: Decimal | None) -> str:
        """A share, which gives away no amount."""
        return "" if percent is None else f"{self._localised(percent)}%"

    def points(self, drift: Decimal | None) -> str:
        """A difference of shares."""
        return "" if drift is None else "+" * (drift > 0) + self._localised(drift)

    def typed(self, number: Decimal | str) -> str:
        """A number or a fee as a field holds it: with the locale's decimal mark, and no other."""
        text = number if isinstance(number, str) else f"{number:f}"
        return text.replace(".", "," if self.marks.decimal == "," else ".")

    def scale(self, rows: Iterable[Row]) -> Decimal:
        """The share at the right edge of a chart of these rows."""
        shares = (max(r.actual, r.after, r.band.high if r.band else r.target or 0) for r in rows)
        return Decimal(max(1, 1, *shares))

    @cached_property
    def _wording(self) -> Wording:
        return Wording(self._loaded.options["filename"], self._loaded.files.plain, self._localised)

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
