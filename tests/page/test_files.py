"""Ledgers of several files: the plan, its trial and the write are all of the same ones."""

import json
import os
import shutil
import subprocess
import tempfile
from pathlib import Path

import pytest
from beancount import loader

from beancount_lazyalloc.files.load import load_with

from ..ledgers import errors_in
from ..programs import fava, fetch, run
from .steps import EXAMPLE, PAGE, action_token, get_plan, post, post_add, token_for

QUERY = "amount=2500&date=2026-01-05"
ASSERTION = "2026-01-06 balance Assets:Broker:BND {} BND\n"
PRICE = "2026-01-04 price BND 80.00 USD\n"


def check(url):
    return json.load(fetch(f"{url}check?{QUERY}"))


def add(url):
    return post_add(url, QUERY, token_for(url, QUERY))


def command(path):
    return json.loads(
        run("bean-lazyalloc", path, 2500, "--date", "2026-01-05", "-f", "json").stdout
    )


def failing_assertion():
    entries = loader.load_string(EXAMPLE)[0]
    postings = [p for entry in entries for p in getattr(entry, "postings", ())]
    return ASSERTION.format(sum(p.units.number for p in postings if p.units.currency == "BND"))


@pytest.fixture
def encrypt(monkeypatch):
    """Encrypt text for a key of the test's own. The folder's name has to be short for a socket."""
    if not shutil.which("gpg") and not os.environ.get("REQUIRE_BROWSER"):
        pytest.skip("This test needs gpg on PATH")
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as home:
        monkeypatch.setenv("GNUPGHOME", home)

        def gpg(*args, **options):
            return subprocess.run(
                ["gpg", "--batch", *args], capture_output=True, check=True, **options
            )

        gpg("--passphrase", "", "--quick-generate-key", "test", "future-default")
        yield lambda text: gpg("--encrypt", "-r", "test", input=text.encode()).stdout
        subprocess.run(["gpgconf", "--kill", "all"], check=False)


@pytest.mark.parametrize("spelt", ["../txns.beancount", "link.beancount"])
def test_the_trial_tries_the_default_file_however_it_is_spelt(write, tmp_path, spelt):
    (tmp_path / "books").mkdir()
    txns = write("", "txns.beancount")
    (tmp_path / "books/link.beancount").symlink_to(txns)
    option = f'2022-01-01 custom "fava-option" "default-file" "{spelt}"\n'
    text = f'{EXAMPLE}include "../txns.beancount"\n{option}'
    path = write(text + failing_assertion(), "books/main.beancount")
    with fava(path) as server:
        url = f"{server}/three-funds/{PAGE}"
        assert "Balance failed" in check(url)["html"]
        assert "Balance failed" in add(url)["refusal"]
        assert txns.read_text() == ""
        path.write_text(text)
        assert "added" in add(url)
    assert errors_in(EXAMPLE + txns.read_text()) == []
    assert "Lazy allocation" in txns.read_text()


def test_text_that_beancount_would_not_read_is_no_pass(serve, write):
    # The open quote takes in all up to the next one, which is in the plan's first line.
    text = f'{EXAMPLE}2026-01-01 note Expenses:Home "not closed\n'
    url, path = serve(text)
    assert check(url)["checked"] is False
    assert "refusal" in add(url)
    assert path.read_text() == text
    assert command(path)["checked"] is False


def test_the_page_sees_a_new_file_under_a_pattern(serve, write):
    write("", "prices-1.beancount")
    url, _ = serve(f'{EXAMPLE}include "prices-*.beancount"\n')
    token = token_for(url, QUERY)
    write(PRICE, "prices-2.beancount")
    assert "has changed" in post_add(url, QUERY, token)["refusal"]
    write(PRICE.replace("04", "05").replace("80", "81"), "prices-3.beancount")
    assert "{81.00 USD}" in get_plan(url, QUERY)["html"]
    assert check(url)["checked"] is True


def test_the_command_sees_a_new_file_that_beancounts_cache_misses(write, tmp_path, monkeypatch):
    write("", "prices-1.beancount")
    path = write(f'{EXAMPLE}include "prices-*.beancount"\n')
    monkeypatch.setattr(loader, "PICKLE_CACHE_THRESHOLD", 0)
    monkeypatch.setattr(loader, "_load_file", loader._load_file)
    loader.initialize(use_cache=True)
    loader.load_file(str(path))
    assert (tmp_path / ".main.beancount.picklecache").exists()
    write(PRICE, "prices-2.beancount")
    made = command(path)
    assert made["checked"] is True
    assert "{80.00 USD}" in made["entry"]


def test_a_ledger_that_is_piped_to_the_command_is_planned_and_tried():
    made = json.loads(run("bean-lazyalloc", "/dev/stdin", 2500, "-f", "json", input=EXAMPLE).stdout)
    assert made["checked"] is True


@pytest.mark.parametrize("include", ["gone.beancount", "none-*.beancount", "main.beancount"])
def test_a_broken_include_is_no_obstacle_and_hides_no_new_error(serve, write, tmp_path, include):
    (tmp_path / "gone.beancount").symlink_to("nowhere")
    write(
        "__plugins__ = ['frail']\n"
        "def frail(entries, options):\n"
        "    assert not any(e.date.day == 7 and getattr(e, 'flag', '') == '!' for e in entries)\n"
        "    return entries, []\n",
        "frail.py",
    )
    head = f'option "insert_pythonpath" "TRUE"\nplugin "frail"\ninclude "{include}"\n'
    url, path = serve(head + EXAMPLE)
    assert load_with(str(path), {}).errors == loader.load_file(str(path))[1] != []
    crash = "amount=100&date=2026-01-07"
    assert "Error applying plugin" in post_add(url, crash, token_for(url, crash))["refusal"]
    assert command(path)["checked"] is True
    assert check(url)["checked"] is True
    assert "added" in add(url)


def test_an_encrypted_main_file_gets_its_transaction_to_copy(write, encrypt):
    stored = encrypt(EXAMPLE)
    path = write(stored, "main.beancount.gpg")
    assert command(path)["checked"] is True
    with fava(path) as server:
        url = f"{server}/three-funds/{PAGE}"
        html = get_plan(url, QUERY)["html"]
        assert 'data-action="copy"' in html
        assert 'data-action="add"' not in html
        assert "is encrypted" in html
        assert check(url)["checked"] is True
        assert "is encrypted" in add(url)["refusal"]
        assert path.read_bytes() == stored
        write(encrypt(EXAMPLE + failing_assertion()), path.name)
        assert "Balance failed" in check(url)["html"]


def test_an_encrypted_include_counts_and_blocks_no_write_to_another_file(serve, write, encrypt):
    write(encrypt(PRICE), "secret.gpg")
    url, path = serve(f'{EXAMPLE}include "secret.gpg"\n')
    assert "{80.00 USD}" in command(path)["entry"]
    assert "added" in add(url)
    assert "{80.00 USD}" in Path(path).read_text()


def test_the_same_targets_for_another_date_are_no_repeat(serve):
    url, path = serve(EXAMPLE)
    targets = "target=Assets:Broker:VTI%3D50&target=Assets:Broker:BND%3D20"
    body = {"token": action_token(fetch(f"{url}?{targets}").read().decode(), "save")}
    assert "added" in post(f"{url}save?{targets}&date=2026-01-05", body)
    assert "has changed" in post(f"{url}save?{targets}&date=2026-03-01", body)["refusal"]
    assert "2026-03-01" not in path.read_text()
