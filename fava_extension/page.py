"""The extension: its page, and the two endpoints that the page's script calls."""

from typing import Any

from fava.core import FavaLedger
from fava.ext import FavaExtensionBase
from flask import Response, current_app, jsonify, request

from beancount_lazyalloc.declared.config import PLUGIN_LINE
from beancount_lazyalloc.errors import LazyAllocError

from .adding import Adder
from .answer import find_answer
from .display import Display
from .version import Version


class LazyAlloc(FavaExtensionBase):
    """The Lazy Allocation page. Fava takes its URL, template and script from this class's name."""

    report_title = "Lazy Allocation"
    has_js_module = True

    def __init__(self, ledger: FavaLedger, config: str | None = None) -> None:
        super().__init__(ledger, config)
        self.endpoints["plan", "GET"] = lambda _: self._update()
        self.endpoints["add", "POST"] = lambda _: self._add()
        self._adder = Adder(ledger)
        self.after_load_file()

    def after_load_file(self) -> None:
        """Keep to the new load. Its files are stamped now, and its entries read when asked for."""
        ledger = self.ledger
        self._version = Version(
            ledger.all_entries, ledger.load_errors, ledger.options, ledger.fava_options
        )

    def _context(self) -> dict[str, Any]:
        """What the templates are given, all of it from one version of the ledger."""
        version = self._version
        added = self._adder.added.get(request.args.get("added", ""))
        return {
            "version": version,
            "answer": find_answer(version, request.args.to_dict(flat=False)),
            "show": Display(version, incognito=current_app.config["INCOGNITO"]),
            "added": added if added and added.after == version.stamp else None,
            "read_only": _is_read_only(),
            "plugin_line": PLUGIN_LINE,
        }

    def _render(self) -> str:
        """The whole page, for the template that Fava renders."""
        return self.jinja_env.get_template("lazyalloc_page.html").render(self._context())

    def _update(self, **more: object) -> Response:
        """What the script needs to bring the page up to date."""
        context = self._context()
        answer, show = context["answer"], context["show"]
        response = jsonify(
            html=self.jinja_env.get_template("lazyalloc_result.html").render(context, **more),
            beside={name: show.text(message) for name, message in answer.beside.items()},
            currency=answer.currency,
        )
        response.cache_control.no_store = True
        return response

    def _add(self) -> Response:
        # Another site's form cannot send JSON, and its script may not without Fava's consent.
        body = request.get_json(silent=True)
        foreign = request.headers.get("Sec-Fetch-Site", "same-origin") != "same-origin"
        if foreign or not isinstance(body, dict) or not isinstance(body.get("token"), str):
            return Response("Only the Lazy Allocation page may add a plan.", 403)
        try:
            self._adder.add(body["token"], request.args.to_dict(flat=False))
        except LazyAllocError as error:
            return self._update(refusal=str(error))
        return jsonify(added=body["token"])


def _is_read_only() -> bool:
    """Fava sets no flag for `--read-only`. It only registers the hook that refuses writes."""
    hooks = current_app.before_request_funcs.get(None, ())
    return any(getattr(hook, "__name__", "") == "_read_only" for hook in hooks)
