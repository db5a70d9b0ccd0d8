"""The line that names our plugin, and the settings in it.

plugin "beancount_lazyalloc" "{'cash': 'Assets:Bank', 'step': 1}"
"""

import ast
import re
from decimal import Decimal
from pathlib import Path
from typing import Any

from ...core.entries import PLUGIN, Options
from ...core.errors import LazyAllocError
from ...core.messages import quoted

PLUGIN_LINE = f'plugin "{PLUGIN}"'


def plugin_configs(options: Options) -> list[str]:
    """The configuration of each line that names our plugin; empty text where it has none."""
    return [config or "" for name, config in options["plugin"] if name == PLUGIN]


def read_config(text: str) -> dict[str, object]:
    """Read a dictionary of strings and numbers. It is parsed, never run, and has no floats."""
    text = text.strip()
    if not text:
        return {}
    try:
        tree = ast.parse(text, mode="eval").body if len(text) < 10_000 else None
        if isinstance(tree, ast.Dict):
            pairs = zip(tree.keys, tree.values, strict=True)
            return {str(_constant(text, key)): _constant(text, value) for key, value in pairs}
    except (SyntaxError, ValueError, ArithmeticError, RecursionError, MemoryError):
        pass
    raise LazyAllocError(
        f"The plugin's configuration {quoted(text)} is not a dictionary of strings and numbers. "
        f"Write it like: {PLUGIN_LINE} \"{{'cash': 'Assets:Bank', 'step': 1}}\""
    )


def plugin_source(options: Options) -> dict[str, Any]:
    """Where the plugin is named. Beancount keeps no line for it, so the file is searched."""
    filename = options.get("filename") or "<ledger>"
    try:
        lines = Path(filename).read_text("utf-8", "replace").split("\n")
    except OSError:
        lines = []
    found = (n for n, line in enumerate(lines, 1) if re.match(rf'plugin\s+"{PLUGIN}"', line))
    return {"filename": filename, "lineno": next(found, 0)}


def _constant(text: str, node: ast.expr | None) -> str | Decimal:
    if isinstance(node, ast.Constant) and isinstance(node.value, str):
        return node.value
    if isinstance(node, ast.Constant) and isinstance(node.value, bool):
        return str(node.value)
    return Decimal((node and ast.get_source_segment(text, node)) or "")
