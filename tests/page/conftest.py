import os
from contextlib import ExitStack

import pytest
from playwright.sync_api import expect

from ..ledgers import ROOT
from ..programs import fava
from .browser import CHROMIUM, chromium
from .steps import PAGE

expect.set_options(timeout=15_000)


@pytest.fixture(scope="session")
def browser():
    if not CHROMIUM:
        if os.environ.get("REQUIRE_BROWSER"):
            pytest.fail("REQUIRE_BROWSER is set, but there is no chromium on PATH")
        pytest.skip("The browser tests need chromium on PATH")
    with chromium() as launched:
        yield launched


@pytest.fixture
def errors():
    """What the browser logged as errors. A test that causes one on purpose clears it."""
    logged = []
    yield logged
    assert logged == []


@pytest.fixture
def page(browser, errors, serve):
    """It asks for `serve` so as to be closed before the servers are."""
    with browser.new_context(viewport={"width": 1280, "height": 900}) as context:
        page = context.new_page()
        page.on("console", lambda message: message.type == "error" and errors.append(message.text))
        page.on("pageerror", lambda error: errors.append(str(error)))
        yield page


@pytest.fixture(scope="session")
def examples():
    """One Fava with a prefix and both example ledgers, for the tests that write nothing."""
    with fava(
        "--prefix", "/books", ROOT / "example.beancount", ROOT / "docs/household.beancount"
    ) as url:
        yield f"{url}/books"


@pytest.fixture
def example(examples):
    return f"{examples}/three-funds/{PAGE}"


@pytest.fixture
def household(examples):
    return f"{examples}/a-household/{PAGE}"


@pytest.fixture
def serve(write):
    """Start a Fava for a ledger of the test's own, and give the page's URL and the file."""
    with ExitStack() as stack:

        def start(text, *options):
            path = write(text)
            return f"{stack.enter_context(fava(*options, path))}/three-funds/{PAGE}", path

        yield start
