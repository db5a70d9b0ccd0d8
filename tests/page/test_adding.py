import re
from contextlib import suppress
from html import escape
from urllib.error import HTTPError

import pytest
from playwright.sync_api import Error, expect

from ..ledgers import errors_in
from .steps import EXAMPLE, post_add, press, row, shown_entry, title, token_for, visit

NEWER = EXAMPLE + '2026-01-03 note Assets:Bank:Checking "Edited meanwhile"\n'


def add(page):
    page.get_by_role("button", name="Add to ledger").click()


def pasted(page):
    page.evaluate(
        "document.body.append(Object.assign(document.createElement('textarea'), {id: 'x'}))"
    )
    page.locator("#x").press("ControlOrMeta+v")
    return page.locator("#x").input_value()


@pytest.mark.parametrize(("host", "secure"), [("127.0.0.1", True), ("fava.test", False)])
def test_copy_confirms_and_the_text_passes_bean_check(page, example, host, secure):
    visit(page, example.replace("127.0.0.1", host) + "?amount=-2500")
    assert page.evaluate("isSecureContext") == secure
    page.get_by_role("button", name="Copy").click()
    expect(page.locator("#la-status")).to_contain_text("Copied")
    text = pasted(page)
    assert text == shown_entry(page)
    assert errors_in(EXAMPLE + text) == []


def test_a_contribution_by_the_keyboard_alone_adds_that_one_transaction(page, serve):
    url, path = serve(EXAMPLE)
    visit(page, url)
    page.keyboard.type("2500")
    expect(title(page)).to_contain_text("2,500.00")
    entry = shown_entry(page)
    for _ in range(20):
        if page.evaluate("document.activeElement.id") != "la-add":
            page.keyboard.press("Tab")
    page.keyboard.press("Enter")

    expect(page.locator("#la-added")).to_contain_text("is in main.beancount")
    assert path.read_text() == f"{EXAMPLE}\n{entry}"
    assert errors_in(path.read_text()) == []
    expect(row(page, "Total")).to_contain_text("46,660.68")
    expect(page.get_by_label("Amount")).to_have_value("")
    page.get_by_role("link", name="Open the entry").click()
    expect(page.locator(".cm-content")).to_contain_text("28.5226 BND")


def test_a_sale_from_a_lot_with_an_odd_label_is_written_as_shown(page, serve):
    text = EXAMPLE.replace("{63.05 USD}", r'{63.05 USD, "the \"dip\""}').replace("\n", "\r\n")
    url, path = serve(text)
    visit(page, f"{url}?amount=-2500")
    entry = shown_entry(page)
    add(page)
    expect(page.locator("#la-added")).to_be_visible()
    assert path.read_bytes().decode() == text + f"\n{entry}".replace("\n", "\r\n")
    assert errors_in(path.read_text()) == []


def test_default_file_and_insert_entry_hold(page, serve, write):
    marker = '2022-01-01 custom "fava-option" "insert-entry" "Income:Gains"\n'
    other = write('2022-01-01 custom "fava-option" "default-file"\n', "other.beancount")
    url, path = serve(f'include "other.beancount"\n{marker}{EXAMPLE}')
    visit(page, f"{url}?amount=2500")
    entry = shown_entry(page)
    add(page)
    expect(page.locator("#la-added")).to_contain_text("other.beancount")
    assert other.read_text().endswith(entry)

    visit(page, f"{url}?amount=-100")
    entry = shown_entry(page)
    add(page)
    expect(page.locator("#la-added")).to_contain_text("main.beancount")
    assert f"{entry}\n{marker}" in path.read_text()


def test_a_double_click_writes_once(page, serve):
    url, path = serve(EXAMPLE)
    visit(page, f"{url}?amount=2500")
    page.get_by_role("button", name="Add to ledger").dblclick()
    expect(page.locator("#la-added")).to_be_visible()
    assert path.read_text().count("Lazy allocation:") == 1


def test_a_retry_after_a_lost_answer_writes_once(page, serve, errors):
    url, path = serve(EXAMPLE)
    visit(page, f"{url}?amount=2500")
    page.route("**/add?*", lambda route: (route.fetch(), route.abort()), times=1)
    add(page)
    expect(page.locator("#la-status")).to_contain_text("Try again")
    errors.clear()
    add(page)
    expect(page.locator("#la-added")).to_be_visible()
    assert path.read_text().count("Lazy allocation:") == 1


def test_a_plan_that_was_undone_can_be_added_again(serve):
    url, path = serve(EXAMPLE)
    token = token_for(url, "amount=2500")
    post_add(url, "amount=2500", token)
    path.write_text(EXAMPLE)
    assert post_add(url, "amount=2500", token) == {"added": token}
    assert path.read_text().count("Lazy allocation:") == 1


def test_a_changed_ledger_gets_a_refusal_and_a_fresh_plan(page, serve):
    url, path = serve(EXAMPLE)
    visit(page, f"{url}?amount=2500")
    changed = EXAMPLE + "2026-01-03 price BND 80.00 USD\n"
    path.write_text(changed)
    add(page)
    expect(page.locator("#la-refusal")).to_contain_text("has changed")
    assert path.read_text() == changed
    assert "{80.00 USD}" in shown_entry(page)
    add(page)
    expect(page.locator("#la-added")).to_be_visible()


def test_only_the_very_plan_that_was_shown_is_written(serve):
    url, path = serve(EXAMPLE)
    token = token_for(url, "amount=2500")
    assert "has changed" in post_add(url, "amount=2501", token)["html"]
    path.write_text(NEWER)
    assert "has changed" in post_add(url, "amount=2500", token)["html"]
    assert path.read_text() == NEWER


def test_a_transaction_that_would_give_a_new_error_is_taken_back_and_not_written(page, serve):
    # The plugin refuses a second price for the day, which the purchase would imply.
    plugins = (
        'plugin "beancount.plugins.implicit_prices"\nplugin "beancount.plugins.unique_prices"\n'
    )
    url, path = serve(plugins + EXAMPLE)
    query = "amount=100&date=2026-01-02&price=BND=70"
    visit(page, f"{url}?{query}")
    expect(page.locator("#la-verdict")).to_contain_text("Disagreeing price entries")
    expect(page.locator("#la-add")).to_be_hidden()
    expect(page.locator(".la-entry")).to_be_hidden()
    expect(page.locator(".la-order")).to_be_visible()
    assert "would have a new error" in post_add(url, query, token_for(url, query))["html"]
    assert path.read_text() == plugins + EXAMPLE


def test_typing_never_waits_for_a_trial_or_piles_them_up(page, example):
    held = []
    page.route("**/check?*", lambda route: held.append(route))
    with page.expect_request("**/check?*"):
        visit(page, f"{example}?amount=7")
    for typed in ("71.00", "712.00"):
        page.keyboard.type(typed[-4])
        page.keyboard.press("Enter")
        expect(title(page)).to_contain_text(typed)
    expect(page.locator("#la-verdict")).to_contain_text("Trying")
    assert len(held) == 1
    with page.expect_request("**/check?amount=712"):
        held[0].continue_()
    page.unroute_all(behavior="ignoreErrors")
    page.keyboard.press("Enter")
    for route in held[1:]:
        with suppress(Error):
            route.continue_()
    expect(page.locator("#la-verdict")).to_contain_text("Beancount loads the ledger with it")


def test_add_back_add_needs_a_second_yes(page, serve):
    url, path = serve(EXAMPLE)
    visit(page, f"{url}?amount=2500")
    add(page)
    expect(page.locator("#la-added")).to_be_visible()
    visit(page, f"{url}?amount=2500")
    add(page)
    expect(page.locator("#la-refusal")).to_contain_text("already has such a plan")
    assert path.read_text().count("Lazy allocation:") == 1
    press(page, "Yes, add it again")
    expect(page.locator("#la-added")).to_be_visible()
    assert path.read_text().count("Lazy allocation:") == 2


def test_renamed_roots_are_no_obstacle(serve):
    url, path = serve('option "name_assets" "Actifs"\n' + EXAMPLE.replace("Assets:", "Actifs:"))
    assert "added" in post_add(url, "amount=-100", token_for(url, "amount=-100"))
    assert errors_in(path.read_text()) == []


def test_a_default_file_that_the_ledger_does_not_include_is_refused(serve, write):
    other = write("", "other.beancount")
    url, _ = serve(EXAMPLE + f'2022-01-01 custom "fava-option" "default-file" "{other}"\n')
    answer = post_add(url, "amount=100", token_for(url, "amount=100"))
    assert "which the ledger does not include" in answer["html"]
    assert other.read_text() == ""


def test_every_other_line_is_left_as_it_was(serve):
    text = EXAMPLE.replace("\n", "\r\n", 9).encode() + b"; no line end"
    url, path = serve(text)
    assert "added" in post_add(url, "amount=100", token_for(url, "amount=100"))
    assert path.read_bytes().startswith(text + b"\r\n2")


def test_incognito_mode_writes_nothing(serve):
    url, path = serve(EXAMPLE, "--incognito")
    with pytest.raises(HTTPError, match="403"):
        post_add(url, "amount=100", token_for(url, "amount=100"))
    assert path.read_text() == EXAMPLE


def test_an_old_error_is_no_obstacle(serve):
    url, _ = serve(EXAMPLE + "2024-01-01 balance Expenses:Home 1 USD\n")
    assert "added" in post_add(url, "amount=100", token_for(url, "amount=100"))


def test_a_failure_leaves_the_file_as_it_was(page, serve, write):
    write(
        "from fava.ext import FavaExtensionBase\n"
        "class Failing(FavaExtensionBase):\n"
        "    def after_insert_entry(self, entry):\n"
        "        raise OSError('the disk is full')\n",
        "failing.py",
    )
    text = EXAMPLE + '2022-01-01 custom "fava-extension" "failing"\n'
    url, path = serve(text)
    visit(page, f"{url}?amount=2500")
    add(page)
    expect(page.locator("#la-refusal")).to_contain_text("the disk is full")
    assert path.read_text() == text


def test_another_sites_form_cannot_add(page, serve, errors):
    url, path = serve(EXAMPLE)
    token = token_for(url, "amount=2500")
    name = escape(f'{{"token": "{token}", "x": "')
    form = (
        f'<form method="post" enctype="text/plain" action="{url}add?amount=2500">'
        f'<input name="{name}" value="&quot;}}"><button>Send</button></form>'
    )
    elsewhere = re.sub(r"127.0.0.1(:\d+)/.*", r"other.test\1/", url)
    page.route(elsewhere, lambda route: route.fulfill(body=form, content_type="text/html"))
    page.goto(elsewhere)
    with page.expect_response("**/add?*") as sent:
        page.get_by_text("Send").click()
    assert sent.value.status == 403
    with pytest.raises(HTTPError, match="403"):
        post_add(url, "amount=2500", token, {"Sec-Fetch-Site": "cross-site"})
    assert path.read_text() == EXAMPLE
    page.close()
    errors.clear()


def test_read_only_mode_does_not_offer_it(page, serve):
    url, _ = serve(EXAMPLE, "--read-only")
    visit(page, f"{url}?amount=2500")
    writes = "[data-action=add], [data-action=save], [data-action=settings], [data-action=fetch]"
    expect(page.locator(f"#la-copy, {writes}")).to_have_text(["Copy"])
    with pytest.raises(HTTPError, match="401"):
        post_add(url, "amount=2500", "any")
