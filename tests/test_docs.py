"""The README's and the manual's examples, run as they are printed.

A `beancount` block has to pass bean-check, and one with a name after that word is saved under it.
A `console` block is commands with their output, in which a line of `...` stands for any lines.
"""

import doctest
import os
import re
import shutil
import subprocess

import pytest
from beancount import loader

from beancount_lazyalloc.ledger.declared.settings import PREFIX, SETTINGS
from beancount_lazyalloc.query import HoldingsTable

from .ledgers import PLUGIN, ROOT
from .programs import BIN, run

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def blocks(page, language):
    return re.findall(rf"(?ms)^```{language} ?(\S*)\n(.*?)^```$", page.read_text("utf-8"))


def pages_with(language):
    pages = [page for page in PAGES if blocks(page, language)]
    return pytest.mark.parametrize("page", pages, ids=lambda page: page.name)


def examples(page):
    for _, block in blocks(page, "console"):
        yield from re.findall(r"(?m)^\$ ((?:.*\\\n)*.*)\n((?:(?!\$ ).*\n)*)", block)


def lay_out(page, folder):
    (folder / "docs").mkdir()
    for name in ("example.beancount", "docs/household.beancount"):
        shutil.copy(ROOT / name, folder / name)
    for name, text in blocks(page, "beancount"):
        if name:
            (folder / name).write_text(text, "utf-8")


def printed(command, folder):
    """What a terminal shows, without the folder's path and the spaces at the ends of lines."""
    done = subprocess.run(
        command,
        shell=True,
        cwd=folder,
        env={**os.environ, "COLUMNS": "80", "PATH": f"{BIN}{os.pathsep}{os.environ['PATH']}"},
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
    )
    return re.sub(r"(?m) +$", "", done.stdout.replace(f"{folder}{os.sep}", ""))


@pages_with("console")
def test_commands_print_what_the_page_shows(page, tmp_path):
    lay_out(page, tmp_path)
    for command, shown in examples(page):
        output = printed(command, tmp_path)
        pattern = r"(?:.*\n)*".join(map(re.escape, re.split(r"(?m)^ *\.\.\.\n", shown)))
        assert re.fullmatch(pattern, output), f"$ {command}\n{output}"


@pages_with("beancount")
def test_ledgers_pass_bean_check(page):
    for _, text in blocks(page, "beancount"):
        _, errors, _ = loader.load_string(text if "plugin " in text else PLUGIN + text)
        assert errors == []


@pages_with("pycon")
def test_python_gives_what_the_page_shows(page, tmp_path, monkeypatch):
    lay_out(page, tmp_path)
    monkeypatch.chdir(tmp_path)
    source = "\n".join(text for _, text in blocks(page, "pycon"))
    test = doctest.DocTestParser().get_doctest(source, {}, page.name, str(page), 0)
    assert doctest.DocTestRunner().run(test).failed == 0


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / name if name else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text("utf-8"))
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


@pytest.mark.parametrize(
    ("page", "names"),
    [
        ("ledger.md", lambda: [PREFIX + key for key in SETTINGS]),
        (
            "queries.md",
            lambda: [*HoldingsTable.columns, "#lazyalloc_classes", "#lazyalloc_history"],
        ),
        (
            "command.md",
            lambda: re.findall(r"--[\w-]+\w\b(?!-)", run("bean-lazyalloc", "-h").stdout),
        ),
    ],
)
def test_the_manual_names_every_key_column_and_option(page, names):
    text = (ROOT / "docs" / page).read_text("utf-8")
    assert [name for name in names() if f"`{name}" not in text] == []


def test_the_architecture_names_files_and_functions_that_exist():
    text = (ROOT / "docs/architecture.md").read_text("utf-8")
    sources = [*ROOT.glob("beancount_lazyalloc/**/*.py"), *ROOT.glob("fava_extension/*.py")]
    paths = [path.as_posix() for path in (*sources, *ROOT.glob("tests/*.py"))]
    for name in re.findall(r"`([\w/]+\.py)`", text):
        assert any(path.endswith(f"/{name}") for path in paths), name
    for name, file in re.findall(r"`(\w+)` in `([\w/]+\.py)`", text):
        source = (ROOT / "beancount_lazyalloc" / file).read_text("utf-8")
        assert re.search(rf"(?m)^(def|class) {name}\b", source), name
