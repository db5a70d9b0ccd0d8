"""Numbers and text as this Fava shows them: in its locale, and masked in incognito mode."""

import re
from collections.abc import Iterable
from decimal import Decimal
from typing import Any

from babel import Locale, numbers
from fava.beans.str import to_string

from beancount_lazyalloc.amounts import write_amount
from beancount_lazyalloc.report.records import Plan, Row
from beancount_lazyalloc.views.words import leftover_label, title

from .version import Version


class Display:
    """What the templates call for every number, and for every text that may hold one."""

    def __init__(self, version: Version, *, incognito: bool) -> None:
        self.incognito = incognito
        self._options = version.fava_options
        self._locale = Locale.parse(version.locale) if version.locale else None

    def text(self, text: str) -> str:
        """A message, a note or a transaction."""
        return re.sub(r"\d", "X", text) if self.incognito else text

    def number(self, number: Decimal) -> str:
        """An amount, a price or a number of units."""
        return self.text(self._localised(number))

    def share(self, percent: Decimal) -> str:
        """A share, which gives away no amount."""
        return f"{self._localised(percent)}%"

    def points(self, drift: Decimal) -> str:
        """A difference of shares."""
        return "+" * (drift > 0) + self._localised(drift)

    def title(self, plan: Plan) -> str:
        """What the plan is for."""
        return title(plan, self.number)

    def leftover(self, plan: Plan) -> str:
        """What its leftover is called."""
        return leftover_label(plan)

    def entry(self, transaction: Any) -> str:
        """The transaction, aligned as Fava writes it."""
        return self.text(
            to_string(transaction, self._options.currency_column, self._options.indent)
        )

    def typed(self, amount: Decimal) -> str:
        """An amount for the URL."""
        return write_amount(amount)

    def scale(self, rows: Iterable[Row]) -> Decimal:
        """The share at the right edge of a chart of these rows."""
        shares = [(r.actual, r.after, r.target, r.band.high if r.band else r.target) for r in rows]
        return max(max(map(max, shares)), Decimal(1))

    def _localised(self, number: Decimal) -> str:
        # Fava's own formatter would round to the places that the ledger happens to use.
        if not self._locale:
            return f"{number:f}"
        whole, point, part = f"{number.copy_abs():f}".partition(".")
        return "".join(
            [
                numbers.get_minus_sign_symbol(self._locale) if number < 0 else "",
                numbers.format_decimal(int(whole), locale=self._locale),
                point and numbers.get_decimal_symbol(self._locale),
                part,
            ]
        )
