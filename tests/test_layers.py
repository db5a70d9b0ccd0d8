"""Imports point one way, and nothing after `ledger/` can reach the ledger."""

import ast
from graphlib import TopologicalSorter
from importlib.util import resolve_name

import pytest

from .ledgers import ROOT

PACKAGE = "beancount_lazyalloc"
BASE = {"solver", "core", "model", "request"}
MAY_IMPORT = {
    "solver": set(),
    "core": {"solver"},
    "model": {"solver", "core"},
    "request": {"solver", "core"},
    "files": {"solver", "core"},
    "ledger": {*BASE, "files"},
    "orders": BASE,
    "booking": BASE,
    "report": {*BASE, "orders", "booking"},
    "pending": {*BASE, "files", "ledger", "booking"},
}


def imports():
    """What each module imports from the package, in functions too."""
    found = {}
    for path in (ROOT / PACKAGE).rglob("*.py"):
        *folders, name = path.relative_to(ROOT).with_suffix("").parts
        found[".".join([*folders, name])] = {
            resolve_name("." * node.level + (node.module or ""), ".".join(folders))
            for node in ast.walk(ast.parse(path.read_text("utf-8")))
            if isinstance(node, ast.ImportFrom) and node.level and node.module
        }
    return found


@pytest.mark.parametrize("part", MAY_IMPORT)
def test_a_part_imports_only_what_it_may(part):
    own = [names for module, names in imports().items() if module.split(".")[1] == part]
    assert own
    assert {name.split(".")[1] for names in own for name in names} - {part} <= MAY_IMPORT[part]


def test_no_imports_run_in_a_circle():
    graph = imports()
    # A circle makes this raise, with the modules that are in it.
    assert set(TopologicalSorter(graph).static_order()) >= graph.keys()
