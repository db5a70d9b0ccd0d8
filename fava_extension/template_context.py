"""The names that the templates use. Each part is only worked out if a template calls for it."""

from decimal import Decimal
from functools import partial
from typing import Any
from urllib.parse import urlencode

from flask import request

from beancount_lazyalloc.core.account_names import shared_prefix
from beancount_lazyalloc.core.messages import listed
from beancount_lazyalloc.core.typed_numbers import write_amount
from beancount_lazyalloc.files.saving import left_copies
from beancount_lazyalloc.ledger.declared.plugin_line import PLUGIN_LINE
from beancount_lazyalloc.report import text
from beancount_lazyalloc.report.plan_records import Plan

from . import changes, chart, controls, panels
from .display import Display
from .notes import brokers_for, notes_of
from .page_content import TRADING, Content

_MOST_PENDING, _MOST_BROKERS = 20, 40


def template_context(content: Content, *, incognito: bool, read_only: bool) -> dict[str, Any]:
    """The context for any of the templates, all of it from one load of the ledger."""
    loaded = content.loaded
    return {
        "content": content,
        "loaded": loaded,
        "show": Display(loaded, incognito=incognito),
        "writable": not (incognito or read_only),
        "readings": chart.readings,
        "headings": text,
        "panels": panels,
        "notes_of": partial(notes_of, content),
        "brokers_for": partial(brokers_for, content),
        "controls": controls,
        "listed": listed,
        "link": partial(_link, content),
        "plan_text": partial(changes.plan_text, loaded),
        "add_obstacle": partial(changes.add_obstacle, loaded),
        "write_obstacle": partial(changes.write_obstacle, loaded),
        "left_copies": partial(left_copies, loaded.files.plain),
        "shared_prefix": shared_prefix,
        "plugin_line": PLUGIN_LINE,
        "most_pending": _MOST_PENDING,
        "most_brokers": _MOST_BROKERS,
    }


def _link(content: Content, plan: Plan, **fields: Decimal | str) -> str:
    """The URL of another plan for the same portfolio."""
    dropped = (*TRADING, "withdraw", "added", "partial", "portfolio")
    pairs = [
        (name, text)
        for name, text in request.args.items(multi=True)
        if name not in dropped and text
    ]
    pairs = [(name, text) for name, text in pairs if name != "into" or "=" not in text]
    pairs += [("portfolio", plan.portfolio)] * (len(content.portfolios) > 1)
    pairs += [
        (name, write_amount(v) if isinstance(v, Decimal) else v) for name, v in fields.items()
    ]
    return f"?{urlencode(pairs)}"
