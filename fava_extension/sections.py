"""What the templates are given. Each part is only worked out if its template asks for it."""

import json
from collections.abc import Sequence
from decimal import Decimal
from functools import partial
from pathlib import Path
from typing import Any
from urllib.parse import urlencode

from flask import request

from beancount_lazyalloc.core.account_names import shared_prefix
from beancount_lazyalloc.core.amounts import write_amount
from beancount_lazyalloc.core.errors import LazyAllocError
from beancount_lazyalloc.files.saving import left_copies
from beancount_lazyalloc.ledger.declared.plugin_line import PLUGIN_LINE
from beancount_lazyalloc.report import headings
from beancount_lazyalloc.report.history import usual_monthly
from beancount_lazyalloc.report.records import Month, Plan

from . import changes, panels
from .chart import Chart, charts
from .content import TRADING, Content
from .display import Display
from .waiting import Waiting

_MOST_PENDING = 20


class Sections:
    """The parts of the page, for one request."""

    def __init__(self, content: Content, *, incognito: bool, read_only: bool) -> None:
        self._content, self._planner = content, content.loaded.planner
        self.show = Display(content.loaded, incognito=incognito)
        self.writable = not (incognito or read_only)

    def context(self) -> dict[str, Any]:
        """The names that the templates use."""
        content = self._content
        return {
            "content": content,
            "loaded": content.loaded,
            "sections": self,
            "show": self.show,
            "headings": headings,
            "panels": panels,
            "plan_text": partial(changes.plan_text, content.loaded),
            "write_obstacle": partial(changes.write_obstacle, content.loaded),
            "shared_prefix": shared_prefix,
            "plugin_line": PLUGIN_LINE,
        }

    def notes(self, plan: Plan) -> list[str]:
        """A plan's notes, without those that the page shows in a place of their own."""
        notes = [
            note for note in plan.notes if not note.endswith((PLUGIN_LINE, "and clear the flag."))
        ]
        return [
            *notes,
            *(changes.unwritten_quotes(self._content.loaded, plan) if plan.entry else ()),
        ]

    def link(self, plan: Plan, **fields: Decimal | str) -> str:
        """The URL of another plan for the same portfolio."""
        dropped = (*TRADING, "withdraw", "added", "partial", "portfolio")
        pairs = [
            (name, text)
            for name, text in request.args.items(multi=True)
            if name not in dropped and text
        ]
        pairs = [(name, text) for name, text in pairs if name != "into" or "=" not in text]
        pairs += [("portfolio", plan.portfolio)] * (len(self._content.portfolios) > 1)
        pairs += [
            (name, write_amount(v) if isinstance(v, Decimal) else v) for name, v in fields.items()
        ]
        return f"?{urlencode(pairs)}"

    def scopes(self) -> list[str]:
        """The accounts to which trading can be confined."""
        content = self._content
        return (
            sorted(self._planner.portfolios.scopes(content.request.date))
            if content.portfolios
            else []
        )

    def add_obstacle(self, plan: Plan) -> str | None:
        """Why a plan cannot be added from the page, if it cannot."""
        loaded = self._content.loaded
        return changes.write_obstacle(loaded, changes.plan_edit(loaded, plan)[0])

    def pending(self) -> list[Waiting]:
        """The latest of the plans that are not yet confirmed."""
        return self._content.loaded.waiting[-_MOST_PENDING:]

    def left_copies(self) -> dict[Path, Path]:
        """The copies that show a write in place to have been cut short, each with its file."""
        return left_copies(self._content.loaded.files.plain)

    def usual_monthly(self) -> Decimal | None:
        """What went into the one portfolio that is shown, in a month of the last year."""
        if len(self._content.plans) != 1 or self.show.incognito:
            return None
        desk = self._planner.desk(self._content.request, self._content.plans[0].portfolio)
        return usual_monthly(desk.snapshot)

    def history(self, portfolio: str) -> tuple[list[Month], list[Chart], list[str]]:
        """The months within the time filter, their charts, and notes."""
        try:
            months, notes = self._planner.months(self._content.request.date, portfolio)
        except LazyAllocError as error:
            return [], [], [str(error)]
        months = [month for month in months if month.date >= self._content.since]
        return months, list(charts(months)), notes

    def readings(self, months: Sequence[Month], drawn: Sequence[Chart]) -> str:
        """The words for each month, and for each chart in each month, as JSON."""
        show = self.show

        def value(month: Month) -> str:
            if month.value is None:
                return ": no value"
            return "" if show.incognito else f": worth {show.number(month.value)}"

        def reading(row: Any) -> str:
            target = f", target {show.share(row.target)}" if row.target is not None else ""
            band = (
                f" ({show.share(row.band.low)} – {show.share(row.band.high)})" if row.band else ""
            )
            return f"{show.share(row.actual)}{target}{band}" + (
                f", {row.outside}" if row.outside else ""
            )

        return json.dumps(
            {
                "months": [f"{month.date}{value(month)}" for month in months],
                "charts": [[reading(row) if row else "" for row in chart.rows] for chart in drawn],
            }
        )
