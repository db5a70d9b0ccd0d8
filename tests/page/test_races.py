"""Our writes against Fava's own and an editor's, at the same moment. Nothing may be lost."""

import json
import random
import re
import time
from concurrent.futures import ThreadPoolExecutor
from urllib.error import HTTPError
from urllib.request import Request

import pytest

from ..ledgers import errors_in
from ..programs import fava, fetch
from .steps import EXAMPLE, PAGE, action_token, post, save, token_for

PADDING = "".join(f"; Line {n} of the owner's own notes, which have to stay.\n" for n in range(900))
PLAN = (
    '\n2026-01-05 ! "Lazy allocation: contribution"\n'
    "  Assets:Broker:BND  1 BND {74.00 USD}\n  Assets:Bank:Checking  -74.00 USD\n"
)
START = EXAMPLE + PADDING + PLAN
# Options belong in a main file.
INCLUDED = re.sub(r"(?m)^option.*\n", "", START)
DEFAULT_FILE = '2022-01-01 custom "fava-option" "default-file" "books.beancount"\n'
TARGETS = "date=2026-01-05&target=Assets:Broker:BND=10&target=Assets:Broker:VTI=60"
# For each write: its query, and what the file shows once it is made.
WRITES = {
    "add": ("amount=2500", lambda text: text.count('! "Lazy') == 2),
    "save": (TARGETS, lambda text: "Assets:Broker:VTI 60\n" in text),
    "confirm": ("", lambda text: PLAN.replace("!", "*") in text),
    "remove": ("", lambda text: "Lazy allocation: c" not in text),
}


def prepared(url, name):
    """A function that posts one of our writes, and gives whether it was made."""
    query = WRITES[name][0]
    token = (
        token_for(url, query) if name == "add" else action_token(fetch(url).read().decode(), name)
    )
    return lambda: "added" in post(f"{url}{name}?{query}", {"token": token, "again": True})


def add_note(root, words):
    note = {"t": "Note", "date": "2026-01-06", "account": "Expenses:Home", "comment": words}
    body = json.dumps({"entries": [{**note, "meta": {}}]}).encode()
    headers = {"Content-Type": "application/json"}
    fetch(Request(f"{root}/api/add_entries", body, headers, method="PUT")).read()


def after_a_while(delay, task, *args):
    time.sleep(delay)
    return task(*args)


@pytest.mark.parametrize("through", ["three-funds", "second"])
@pytest.mark.parametrize("batch", range(2))
def test_favas_own_write_at_the_same_time(write, capfd, through, batch):
    """Sixty races each, with a write through our ledger or through another that shares the file."""
    rng, books = random.Random(f"{through}{batch}"), write(INCLUDED, "books.beancount")
    head = f'{DEFAULT_FILE}include "books.beancount"\n'
    ledgers = (
        write(f'option "title" "{title}"\noption "operating_currency" "USD"\n{head}', title)
        for title in ("Three funds", "Second")
    )
    made = 0
    with fava(*ledgers) as server, ThreadPoolExecutor(2) as pool:
        url, took = f"{server}/three-funds/{PAGE}", 0.05
        for race in range(60):
            save(books, INCLUDED)
            name = list(WRITES)[race % 4]
            ours, began = prepared(url, name), time.monotonic()
            delay = rng.uniform(-0.3, 1) * took
            theirs = pool.submit(
                after_a_while, max(delay, 0), add_note, f"{server}/{through}", race * "x"
            )
            try:
                done = after_a_while(max(-delay, 0), ours)
            except HTTPError:
                # Before any extension runs, Fava may reload a file that it is itself rewriting.
                assert "in _perform_global_filters" in (log := capfd.readouterr().err)
                assert "Parser internal error" in log
                done = False
            took = min(time.monotonic() - began, 0.3)
            theirs.result()
            text = books.read_text()
            assert text.startswith(INCLUDED.removesuffix(PLAN)), race
            assert text.count(f'note Expenses:Home "{race * "x"}"\n') == 1, race
            assert WRITES[name][1](text) == done, race
            assert errors_in(text) == []
            made += done
    assert made >= 10


def test_the_page_shows_a_save_that_came_while_fava_was_loading(serve, write):
    write(
        "import pathlib\n__plugins__ = ['editor']\n"
        "def editor(entries, options):\n"
        "    path = pathlib.Path(options['filename'])\n"
        "    if '; armed' in (text := path.read_text()):\n"
        f"        path.write_text(text.replace('; armed', {PLAN!r}))\n"
        "    return entries, []\n",
        "editor.py",
    )
    text = f'option "insert_pythonpath" "TRUE"\nplugin "editor"\n{EXAMPLE}'
    url, path = serve(text)
    fetch(url).read()
    save(path, f"{text}; armed\n")
    while "; armed" in path.read_text():
        fetch(url.replace(PAGE, "api/changed")).read()
    assert "Waiting for the broker" in fetch(url).read().decode()


@pytest.mark.parametrize("name", WRITES)
@pytest.mark.parametrize("how", ["open(name, 'a').write('; Saved\\n')", "replace(name)"])
def test_an_editors_save_during_the_trial_is_not_overwritten(serve, write, tmp_path, name, how):
    # The plugin stands in for the editor. A write loads twice, and the second load is its trial.
    write(
        "import pathlib\n__plugins__ = ['editor']\nloads = []\n"
        "def replace(name):\n"
        "    new = pathlib.Path(name + '~')\n"
        "    new.write_text(pathlib.Path(name).read_text() + '; Saved\\n')\n"
        "    new.replace(name)\n"
        "def editor(entries, options):\n"
        "    name = options['filename']\n"
        "    if pathlib.Path(name).with_name('armed').exists():\n"
        "        loads.append(name)\n"
        f"        len(loads) == 2 and {how}\n"
        "    return entries, []\n",
        "editor.py",
    )
    text = f'option "insert_pythonpath" "TRUE"\nplugin "editor"\n{START}'
    url, path = serve(text)
    ours = prepared(url, name)
    write("", "armed")
    assert not ours()
    assert path.read_text() == f"{text}; Saved\n"
    assert prepared(url, name)()
    assert "; Saved\n" in path.read_text()
    assert WRITES[name][1](path.read_text())
