"""What the page's tests have in common."""

import json
import re
from urllib.request import Request

from ..ledgers import ROOT
from ..programs import fetch

PAGE = "extension/LazyAlloc/"
EXAMPLE = (ROOT / "example.beancount").read_text("utf-8")


def visit(page, url):
    """Open the page, and wait for its script, which puts the cursor in the amount."""
    page.goto(url)
    page.wait_for_function("document.activeElement.id === 'la-amount'")


def title(page):
    return page.locator("#la-result h2").first


def row(page, name):
    return page.locator(".la-holdings tr", has=page.get_by_text(name, exact=True)).first


def shown_entry(page):
    return page.locator("#la-entry").input_value() + "\n"


def get_plan(url, query):
    return json.load(fetch(f"{url}plan?{query}"))


def token_for(url, query):
    return re.search(r'data-token="(\w+)"', get_plan(url, query)["html"])[1]


def post_add(url, query, token, headers=None):
    body = json.dumps({"token": token}).encode()
    headers = {"Content-Type": "application/json", **(headers or {})}
    return json.load(fetch(Request(f"{url}add?{query}", body, headers)))
