"""What the page's tests have in common."""

import json
import random
import re
from urllib.request import Request

from playwright.sync_api import expect

from ..ledgers import ROOT
from ..programs import fetch

PAGE = "extension/LazyAlloc/"
PAGE_LINES = 'option "title" "Three funds"\n2020-01-01 custom "fava-extension" "fava_lazyalloc"\n'
EXAMPLE = (ROOT / "example.beancount").read_text("utf-8")


def visit(page, url):
    """Open the page, and wait for its script, which puts the cursor in the amount."""
    page.goto(url)
    page.wait_for_function("document.activeElement.id === 'la-amount'")


def done(page, words):
    """Wait for the page that follows a write."""
    expect(page.locator("#la-added")).to_contain_text(words)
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


def post(url, body, headers=None):
    headers = {"Content-Type": "application/json", **(headers or {})}
    return json.load(fetch(Request(url, json.dumps(body).encode(), headers)))


def post_add(url, query, token, headers=None):
    return post(f"{url}add?{query}", {"token": token}, headers)


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def unfold(page, panel):
    page.locator("summary", has_text=panel).click()


def many_funds(count=25):
    """A ledger of numbered funds with long names, each with three years of monthly prices."""
    rng = random.Random(count)
    lines = [EXAMPLE.partition(";; Accounts")[0], "2022-01-01 open Assets:Bank:Checking USD"]
    lines += ["2022-01-01 open Income:Gains", "2022-01-01 open Equity:Opening"]
    lines += ['2022-01-01 * "Save"\n  Assets:Bank:Checking 900000.00 USD\n  Equity:Opening']
    for n in range(1, count + 1):
        account = (
            f"Assets:Investments:InteractiveBrokers:GlobalDiversifiedIndexFund{n}:Accumulating"
        )
        lines.append(f"2022-01-01 open {account} FUND{n}\n  target-allocation: 100/{count}")
        lines.append("  lazyalloc-gains: Income:Gains")
        price = rng.uniform(20, 400)
        lines.append(
            f'2022-01-10 * "Buy"\n  {account} {round(20000 / price)} FUND{n} {{{price:.2f} USD}}'
        )
        lines.append("  Assets:Bank:Checking")
        for month in range(49):
            price *= rng.uniform(0.95, 1.06)
            lines.append(
                f"{2022 + month // 12}-{month % 12 + 1:02}-02 price FUND{n} {price:.2f} USD"
            )
    return "\n".join(lines) + "\n"


def action_token(html, action):
    return re.search(rf'data-action="{action}" data-token="(\w+)"', html)[1]


def save(path, text):
    """Save a file in one step, as most editors do."""
    draft = path.with_name(".draft")
    draft.write_bytes(text.encode())
    draft.replace(path)
