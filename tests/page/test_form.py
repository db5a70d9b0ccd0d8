import re

import pytest
from playwright.sync_api import expect

from .steps import EXAMPLE, row, shown_entry, title, visit


def test_with_no_amount_it_shows_the_standing_one_click_from_the_balancing_plan(page, example):
    visit(page, example)
    expect(title(page)).to_contain_text("Where the portfolio stands")
    expect(page.locator(".la-standing")).to_contain_text("Assets:Broker:BND (under)")
    page.get_by_role("link", name="contribute 3,710.10 USD").click()
    expect(title(page)).to_contain_text("Contribute 3,710.10 USD")
    expect(page.locator('tbody [data-label="After"]')).to_have_text(["15.00%", "55.00%", "30.00%"])
    page.go_back()
    page.get_by_role("link", name="withdraw 13,059.68 USD").click()
    expect(page.get_by_label("Withdraw")).to_be_checked()
    expect(page.locator('tbody [data-label="After"]')).to_have_text(["15.00%", "55.00%", "30.00%"])


def test_the_plan_follows_the_typing_with_no_reload_and_no_lost_focus(page, example):
    visit(page, example)
    page.evaluate("window.unreloaded = true")
    page.keyboard.type("25")
    expect(title(page)).to_contain_text("Contribute 25.00 USD")
    page.keyboard.type("00")
    expect(row(page, "Assets:Broker:BND")).to_contain_text("2,112.10")
    expect(page.get_by_label("Amount")).to_be_focused()
    assert page.url.endswith("?amount=2500")
    assert page.evaluate("window.unreloaded")


def test_a_slow_answer_never_replaces_a_newer_one(page, example):
    visit(page, f"{example}?amount=7")
    held = []
    page.route(re.compile(r"plan\?amount=71$"), lambda route: held.append(route))
    with page.expect_request(re.compile("amount=71$")):
        page.keyboard.type("1")
    expect(page.get_by_role("button", name="Add to ledger")).to_be_disabled()
    expect(page.get_by_role("button", name="Copy")).to_be_disabled()
    page.keyboard.type("2")
    expect(title(page)).to_contain_text("712.00")
    with page.expect_response(re.compile("amount=71$")) as late:
        held[0].continue_()
    late.value.finished()
    page.evaluate("new Promise((done) => setTimeout(done, 100))")
    expect(title(page)).to_contain_text("712.00")


def test_an_unreachable_server_takes_the_old_plan_away(page, example, errors):
    visit(page, f"{example}?amount=7")
    page.route("**/plan?*", lambda route: route.abort())
    page.keyboard.type("1")
    expect(page.locator("#la-result")).to_have_text(re.compile("Fava did not answer"))
    errors.clear()
    page.unroute("**/plan?*")
    page.keyboard.press("Enter")
    expect(title(page)).to_contain_text("71.00")


def test_a_minus_sign_and_the_direction_agree(page, example):
    visit(page, example)
    page.keyboard.type("-100")
    expect(page.get_by_label("Withdraw")).to_be_checked()
    page.get_by_label("Contribute").check()
    expect(title(page)).to_contain_text("Contribute 100.00")
    page.get_by_label("Withdraw").check()
    expect(title(page)).to_contain_text("Withdraw 100.00")


def test_every_option_reaches_the_plan_and_the_url(page, household):
    visit(page, household)
    expect(page.locator("#la-result h2")).to_have_count(2)
    expect(page.get_by_label("Date")).to_be_hidden()
    page.get_by_label("Amount").fill("3000")
    page.get_by_label("Portfolio").select_option("retirement")
    page.get_by_text("More options").click()
    page.get_by_label("Trade only in").select_option("Assets:Taxable")
    page.get_by_label("Date").fill("2026-01-05")
    page.get_by_label("Most orders").fill("1")
    page.get_by_label("Today’s quotes").fill("VXUS=80")
    page.get_by_label("Add the cash account’s balance").check()
    expect(title(page)).to_contain_text('3,507.70 USD to the portfolio "retirement" on 2026-01-05')
    entry = shown_entry(page)
    assert "43 VXUS {80 USD}" in entry

    page.reload()
    expect(page.get_by_label("Today’s quotes")).to_have_value("VXUS=80")
    assert shown_entry(page) == entry
    page.get_by_label("Rebalance").check()
    expect(title(page)).to_contain_text("and rebalance")
    assert page.url.endswith(
        "?amount=3000&portfolio=retirement&into=Assets%3ATaxable&date=2026-01-05"
        "&max-orders=1&price=VXUS%3D80&use-cash=1&rebalance=1"
    )


def test_back_and_the_sidebar_keep_working(page, example):
    page.goto(example.replace("extension/LazyAlloc", "balance_sheet"))
    page.get_by_role("link", name="Lazy Allocation").click()
    expect(page.get_by_label("Amount")).to_be_focused()
    page.keyboard.type("2500")
    expect(title(page)).to_contain_text("2,500.00")
    page.get_by_role("link", name="Assets:Broker:VTI").click()
    expect(page).to_have_url(re.compile("/books/three-funds/account/Assets:Broker:VTI/"))
    page.go_back()
    expect(page.get_by_label("Amount")).to_have_value("2500")
    expect(page.get_by_label("Amount")).to_be_focused()
    page.keyboard.type("0")
    expect(title(page)).to_contain_text("25,000.00")


def test_the_time_filter_sets_the_date_and_stays(page, example):
    visit(page, f"{example}?time=2024")
    page.keyboard.type("100")
    expect(title(page)).to_contain_text("100.00 USD on 2024-12-31, the last day of the time filter")
    expect(row(page, "Assets:Broker:BND")).to_contain_text("3,810.70")
    assert "time=2024" in page.url


@pytest.mark.parametrize("query", ["account=Income", "filter=%23none"])
def test_other_filters_never_change_the_plan(page, example, query):
    visit(page, f"{example}?amount=-2500")
    entry = shown_entry(page)
    visit(page, f"{example}?amount=-2500&{query}")
    assert shown_entry(page) == entry


@pytest.mark.parametrize(
    ("label", "typed", "words"),
    [
        ("Amount", "2.500", "ambiguous"),
        ("Amount", "-99999", "44,160.68 USD is available"),
        ("Most orders", "none", "not a number of orders"),
        ("Today’s quotes", "VTX=5", "Did you mean VTI?"),
        ("Date", "1999-01-01", "No account with a target is open"),
    ],
)
def test_bad_input_gets_a_message_beside_its_field(page, example, label, typed, words):
    visit(page, f"{example}?amount=100")
    page.get_by_text("More options").click()
    field = page.get_by_label(label, exact=True)
    field.fill(typed)
    for _ in range(2):
        expect(field).to_have_attribute("aria-invalid", "true")
        expect(field).to_have_accessible_description(re.compile(re.escape(words)))
        expect(page.locator("#la-entry")).to_have_count(0)
        page.reload()


def test_an_amount_with_several_portfolios_asks_which(page, household):
    visit(page, f"{household}?amount=100")
    expect(page.get_by_label("Portfolio", exact=True)).to_have_accessible_description(
        re.compile('"kids" or "retirement"')
    )


def test_text_from_the_ledger_or_the_url_is_never_markup(page, serve):
    markup = "</textarea><img src=x onerror=alert(1)>"
    text = EXAMPLE.replace("{83.20 USD}", f'{{83.20 USD, "{markup}"}}')
    text = text.replace(
        'plugin "beancount_lazyalloc"',
        f"plugin \"beancount_lazyalloc\" \"{{'portfolio': '{markup}', 'class': '{markup}'}}\"",
    )
    url, _ = serve(text)
    visit(page, f"{url}?amount=-44160.68")
    assert markup in shown_entry(page)
    expect(title(page)).to_contain_text(markup)
    expect(page.locator("article img")).to_have_count(0)
    for name in ("amount", "portfolio", "into", "date", "price", "max-orders", "added", "time"):
        visit(page, f'{url}?{name}=">{markup}')
        page.keyboard.press("Enter")
        expect(page.locator("#la-result")).not_to_have_attribute("aria-busy", "true")
        expect(page.locator("article img")).to_have_count(0)


def test_edits_to_the_ledger_show_without_a_restart(page, serve):
    url, path = serve(EXAMPLE)
    visit(page, url)
    path.write_text(EXAMPLE + "2026-01-03 price BND 100.00 USD\n")
    for _ in range(100):  # Fava's watcher takes a moment.
        page.keyboard.press("Enter")
        expect(page.locator("#la-result")).not_to_have_attribute("aria-busy", "true")
        if "6,300.00" in row(page, "Assets:Broker:BND").inner_text():
            break
    expect(row(page, "Assets:Broker:BND")).to_contain_text("6,300.00")


def test_a_ledger_with_no_targets_gets_lines_for_its_own_accounts(page, serve):
    bare = re.sub(r'  target-allocation.*\n|plugin ".*\n', "", EXAMPLE)
    page.goto(serve(bare)[0])
    lines = page.locator(".la-setup pre")
    expect(lines).to_contain_text('plugin "beancount_lazyalloc"')
    expect(lines).to_contain_text("open Assets:Broker:BND BND\n  target-allocation: 34")


def test_a_ledger_with_no_plugin_line_gets_its_plan_and_the_line(page, serve):
    visit(page, serve(EXAMPLE.replace('plugin "beancount_lazyalloc"', ""))[0] + "?amount=2500")
    expect(page.locator("#lazyalloc code")).to_have_text('plugin "beancount_lazyalloc"')
    assert "28.5226 BND" in shown_entry(page)


def test_a_bad_target_is_shown_with_its_line(page, serve):
    url, _ = serve(EXAMPLE.replace("allocation: 15", "allocation: 10"))
    visit(page, url)
    expect(page.locator(".la-problem")).to_contain_text(re.compile(r"main.beancount:\d+: .* to 95"))
    page.goto(url.replace("extension/LazyAlloc", "errors"))
    expect(page.locator("article")).to_contain_text("The targets add up to 95")
