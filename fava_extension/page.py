"""The extension: its page, and the endpoints that the page's scripts call."""

import hashlib
import json
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

from fava.ext import FavaExtensionBase
from flask import Response, jsonify, request, send_file

from beancount_lazyalloc.core.errors import LazyAllocError
from beancount_lazyalloc.files.includes import ChangedError
from beancount_lazyalloc.files.trial import Verdict
from beancount_lazyalloc.ledger.pricing.fetch_quotes import with_fetched_quotes

from . import changes
from .display import Display
from .fava_internals import FavaLedger, is_incognito, is_read_only
from .ledger_load import Loaded, Loads
from .page_content import TRADING, Content, Fields
from .panels import fetched_fields
from .template_context import template_context
from .trials import Trials
from .unsaved import AS_SHOWN
from .writer import CHANGED, Maker, Writer

_SCRIPTS = Path(__file__).parent / "scripts"
_WRITES: dict[str, Maker] = {
    "add": changes.add_plan,
    "save": changes.save_targets,
    "settings": changes.save_settings,
    "confirm": changes.confirm_entry,
    "remove": changes.remove_entry,
}


class LazyAlloc(FavaExtensionBase):
    """The Lazy Allocation page. Fava takes its URL, template and script from this class's name."""

    report_title = "Lazy Allocation"
    has_js_module = True

    def __init__(self, ledger: FavaLedger, config: str | None = None) -> None:
        super().__init__(ledger, config)
        self._loads = Loads(ledger)
        self._writer, self._trials = Writer(ledger, self._loads), Trials()
        routes = {
            ("state", "GET"): lambda: _answer(self._loads.current()),
            ("page", "GET"): self._page,
            ("plan", "GET"): self._plan,
            ("check", "GET"): self._check,
            ("fetch", "POST"): self._fetch,
            ("review", "POST"): self._review,
        }
        routes |= {
            (name, "GET"): partial(self._section, name)
            for name in ("panels", "brokers", "history", "outlook")
        }
        routes |= {(name, "POST"): partial(self._write, name) for name in _WRITES}
        for script in _SCRIPTS.glob("*.js"):
            routes[script.name, "GET"] = partial(send_file, script, mimetype="text/javascript")
        for key, route in routes.items():
            self.endpoints[key] = lambda _, route=route: route()  # type: ignore[misc]

    def after_load_file(self) -> None:
        """Keep to the new load. Its files are read now, and its entries when they are asked for."""
        self._loads.follow_fava()

    def _content(self, fields: Fields, *, plans: bool = True) -> Content:
        return Content(self._loads.current(), fields, plans=plans)

    def _html(self, name: str, content: Content, **more: object) -> str:
        """One of the templates, all of it from one load of the ledger."""
        context = template_context(content, incognito=is_incognito(), read_only=is_read_only())
        return self.jinja_env.get_template(f"lazyalloc_{name}.html").render(context, **more)

    def _whole(self, content: Content) -> str:
        written = self._writer.to_tell(request.args.get("added", ""), content.loaded.files)
        return self._html(
            "page", content, written=written, settled=self._writer.settled(content.loaded)
        )

    def _render(self) -> str:
        """The whole page, for the template that Fava renders."""
        return self._whole(self._content(_fields("monthly")))

    def _page(self) -> Response:
        """The whole page, for the script to draw anew once the ledger has changed."""
        content = self._content(_fields("monthly"))
        return _answer(content.loaded, html=self._whole(content))

    def _plan(self, refused: Mapping[str, object] | None = None) -> Response:
        """What the script needs to bring the plan up to date."""
        content = self._content(_fields("monthly"))
        show = _display(content.loaded)
        return _answer(
            content.loaded,
            html=self._html("result", content, **(refused or {})),
            beside={name: show.text(message) for name, message in content.field_errors.items()},
            warnings={fund: show.text(words) for fund, words in content.quote_jumps().items()},
            currency=content.currency,
            **{**refused, "refusal": show.text(str(refused["refusal"]))} if refused else {},
        )

    def _section(self, name: str) -> Response:
        """A part of the page that follows the plan, and that no amount changes."""
        fields = _fields(*TRADING, *(() if name == "outlook" else ("monthly",)))
        if "=" in "".join(fields.get("into", ())) or name != "outlook":
            fields = {key: texts for key, texts in fields.items() if key != "into"}
        content = self._content(fields, plans=name == "outlook")
        return _answer(content.loaded, html=self._html(name, content))

    def _check(self) -> Response:
        """The verdict of the trial on the plan that is shown."""
        try:
            loaded, failure = self._loads.exact(), None
        except LazyAllocError as error:
            loaded, failure = self._loads.current(), Verdict(str(error))
        content = Content(loaded, _fields("monthly"))
        plan = next((plan for plan in content.plans if plan.entry), None)
        try:
            verdict = (failure or self._trials.verdict(loaded, plan)) if plan else None
        except ChangedError:
            return _answer(self._loads.current(), checked=None)
        if not (plan and verdict):
            return _answer(loaded, checked=None)
        token = loaded.token(changes.plan_text(loaded, plan))
        html = self._html("verdict", content, verdict=verdict)
        return _answer(loaded, checked=not verdict.objection, token=token, html=html)

    def _fetch(self) -> Response:
        if _body() is None:
            return _refused()
        content = self._content(_fields(*TRADING, "into", "price", "monthly"), plans=False)
        try:
            fetched, messages = with_fetched_quotes(
                content.loaded.ledger, content.selection, content.request
            )
        except LazyAllocError as error:
            return _answer(
                content.loaded, quotes={}, notes=[_display(content.loaded).text(str(error))]
            )
        quotes, notes = fetched_fields(content, fetched.quotes)
        notes += [message.text for message in messages]
        show = _display(content.loaded)
        return _answer(content.loaded, quotes=quotes, notes=list(map(show.text, notes)))

    def _review(self) -> Response:
        """A pending plan as Confirm would write it, with what has been typed so far."""
        if (body := _body()) is None:
            return _refused()
        content = self._content({}, plans=False)
        try:
            plan = changes.named_plan(content.loaded, body)
            html = self._html(
                "review", content, plan=plan, review=plan.review(changes.typed_in(body))
            )
        except LazyAllocError as error:
            problem = CHANGED if isinstance(error, ChangedError) else str(error)
            return _answer(content.loaded, problem=_display(content.loaded).text(problem))
        return _answer(content.loaded, html=html)

    def _write(self, name: str) -> Response:
        if (body := _body()) is None or not isinstance(body.get("token"), str):
            return _refused()
        fields = _fields("monthly", *(() if name == "add" else (*TRADING, "into", "price")))
        # Save targets goes by the saved settings, and Save settings by all that its panel shows.
        tried = {"save": [], "settings": [*fields.get("setting", ()), AS_SHOWN]}
        fields = {**fields, "setting": tried[name]} if name in tried else fields
        asked = json.dumps([name, body, fields if name in tried else None])
        key = body["token"] if name == "add" else hashlib.sha256(asked.encode()).hexdigest()
        try:
            self._writer.write(key, _WRITES[name], fields, body)
        except LazyAllocError as error:
            again = isinstance(error, changes.QuestionError)
            if name == "add":
                return self._plan({"refusal": f"Nothing was added. {error}", "again": again})
            loaded = self._loads.current()
            refusal = _display(loaded).text(f"Nothing was changed. {error}")
            return _answer(loaded, refusal=refusal, again=again)
        return _answer(None, added=key)


def _fields(*dropped: str) -> Fields:
    return {name: texts for name, texts in request.args.lists() if name not in dropped}


def _display(loaded: Loaded) -> Display:
    return Display(loaded, incognito=is_incognito())


def _body() -> Mapping[str, Any] | None:
    """What our own page posted. Another site's form cannot send JSON, nor may its script."""
    try:
        body = request.get_json(silent=True)
    except RecursionError:
        return None
    ours = request.headers.get("Sec-Fetch-Site", "same-origin") == "same-origin"
    return body if ours and isinstance(body, dict) and not is_incognito() else None


def _refused() -> Response:
    return Response(
        "Only the Lazy Allocation page may ask for this, and not in incognito mode.", 403
    )


def _answer(loaded: Loaded | None, **fields: object) -> Response:
    """Fields as JSON. The state of the load tells the script whether the page is out of date."""
    response = jsonify(fields)
    response.cache_control.no_store = True
    if loaded:
        response.headers["Lazyalloc-State"] = loaded.state
    return response
