import datetime
import re

import pytest
from playwright.sync_api import expect

from .steps import EXAMPLE, row, shown_entry, title, unfold, visit


def test_with_no_amount_it_shows_the_standing_one_click_from_the_balancing_plan(page, example):
    visit(page, example)
    expect(title(page)).to_contain_text("Where the portfolio stands")
    expect(page.locator(".la-standing")).to_contain_text("BND (under)")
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
    expect(row(page, "BND")).to_contain_text("2,112.10")
    expect(page.get_by_label("Amount")).to_be_focused()
    assert page.url.endswith("?amount=2500")
    assert page.evaluate("window.unreloaded")


def test_a_slow_answer_never_replaces_a_newer_one(page, example):
    held = []
    page.route(re.compile(r"plan\?amount=71$"), lambda route: held.append(route))
    visit(page, f"{example}?amount=7")
    page.keyboard.type("1")
    for _ in range(200):  # The request is announced before its route is handed over.
        if held:
            break
        page.wait_for_timeout(50)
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
    page.get_by_label("Add each cash account’s balance").check()
    expect(page.get_by_label("Quote for BND")).to_have_count(0)
    unfold(page, "quotes")
    page.get_by_label("Quote for VXUS").fill("80")
    expect(title(page)).to_contain_text(
        '3,000.00 USD to the portfolio "retirement", and invest 507.70'
    )
    expect(page.locator(".la-order")).to_have_text(["Buy 43 VXUS"])
    entry = shown_entry(page)
    assert "43 VXUS {80 USD}" in entry

    page.reload()
    expect(page.get_by_label("Quote for VXUS")).to_have_value("80")
    expect(page.locator("summary", has_text="More options")).to_contain_text("4 set")
    unfold(page, "More options")
    assert shown_entry(page) == entry
    page.get_by_label("Rebalance").check()
    expect(title(page)).to_contain_text("and rebalance")
    assert page.url.endswith(
        "?amount=3000&portfolio=retirement&into=Assets%3ATaxable&date=2026-01-05"
        "&max-orders=1&use-cash=1&price=VXUS%3D80&rebalance=1"
    )


def test_back_and_the_sidebar_keep_working(page, example):
    page.goto(example.replace("extension/LazyAlloc", "balance_sheet"))
    page.get_by_role("link", name="Lazy Allocation").click()
    expect(page.get_by_label("Amount")).to_be_focused()
    page.keyboard.type("2500")
    expect(title(page)).to_contain_text("2,500.00")
    page.get_by_role("link", name="VTI", exact=True).click()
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
    expect(row(page, "BND")).to_contain_text("3,810.70")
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
        ("Amount", "2.5k", "Write it out, like 2500"),
        ("Amount", "10%", "a percent, not an amount"),
        ("Most taxable gain", "-1", "cannot be negative"),
        ("Quote for VTI", "€5", "not an amount in USD"),
        ("Date", "1999-01-01", "No account with a target is open"),
    ],
)
def test_bad_input_gets_a_message_beside_its_field(page, example, label, typed, words):
    visit(page, f"{example}?amount=100")
    unfold(page, "quotes" if "Quote" in label else "More options")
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
    for name in (
        "amount",
        "portfolio",
        "into",
        "date",
        "price",
        "max-orders",
        "added",
        "time",
        "target",
    ):
        visit(page, f'{url}?{name}=">{markup}=1')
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
        if "6,300.00" in row(page, "BND").inner_text():
            break
    expect(row(page, "BND")).to_contain_text("6,300.00")


def test_a_ledger_with_no_plugin_line_gets_its_plan_and_the_line(page, serve):
    visit(page, serve(EXAMPLE.replace('plugin "beancount_lazyalloc"', ""))[0] + "?amount=2500")
    expect(page.locator("#lazyalloc code")).to_have_text('plugin "beancount_lazyalloc"')
    expect(page.locator("[data-code=no-plugin]")).to_have_count(0)
    assert "28.5226 BND" in shown_entry(page)


def test_a_bad_target_is_shown_with_its_line(page, serve):
    url, _ = serve(EXAMPLE.replace("allocation: 15", "allocation: 10"))
    visit(page, url)
    expect(page.locator(".la-problem")).to_contain_text(re.compile(r"main.beancount:\d+: .* to 95"))
    page.locator(".la-problem a").click()
    expect(page).to_have_url(re.compile(r"/editor/\?file_path=.*main.beancount&line=\d+"))
    page.goto(url.replace("extension/LazyAlloc", "errors"))
    expect(page.locator("article")).to_contain_text("The targets add up to 95")


def test_a_half_typed_amount_shows_no_error_until_a_pause(page, example):
    page.clock.install()
    visit(page, f"{example}?amount=2")
    page.clock.pause_at(page.evaluate("Date.now()") / 1000 + 5)
    with page.expect_response(re.compile(r"plan\?amount=2%2C$")) as answer:
        page.keyboard.type(",")
        page.clock.run_for(200)
    answer.value.finished()
    page.clock.run_for(200)
    expect(page.locator("#la-amount-message")).to_be_empty()
    page.clock.resume()
    expect(page.locator("#la-amount-message")).to_contain_text("is not an amount")


def test_typed_numbers_are_read_in_the_locale_and_a_url_is_not(page, serve):
    url, _ = serve(EXAMPLE + '2022-01-01 custom "fava-option" "locale" "de_DE"\n')
    visit(page, url)
    page.keyboard.type("2.500")
    expect(title(page)).to_contain_text("Contribute 2.500,00 USD")
    assert page.url.endswith("?amount=2500")

    visit(page, f"{url}?amount=2,500&price=BND=74.125")
    expect(title(page)).to_contain_text("Contribute 2.500,00 USD")
    expect(page.get_by_label("Quote for BND")).to_have_value("74,125")
    page.keyboard.press("Enter")
    expect(page.locator("#la-result")).not_to_have_attribute("aria-busy", "true")
    expect(title(page)).to_contain_text("Contribute 2.500,00 USD")
    assert "{74.125 USD}" in shown_entry(page)


def test_a_time_filter_that_ends_in_the_future_means_today(page, example):
    visit(page, f"{example}?time=2020-2999")
    expect(title(page)).to_have_text(f"Where the portfolio stands on {datetime.date.today()}")


@pytest.mark.parametrize("navigation", [True, False])
def test_a_change_of_filter_keeps_what_was_typed(page, example, navigation):
    if not navigation:
        page.add_init_script("Object.defineProperty(window, 'navigation', {value: undefined})")
    visit(page, example)
    page.keyboard.type("2500")
    expect(title(page)).to_contain_text("2,500.00")
    for year in ("2024", "2023"):
        page.get_by_placeholder("Time").fill(year)
        page.get_by_placeholder("Time").press("Enter")
        expect(title(page)).to_contain_text(f"2,500.00 USD on {year}-12-31")
        expect(page.get_by_label("Amount")).to_have_value("2500")
        assert "amount=2500" in page.url


def test_each_account_has_a_field_and_the_orders_come_by_cash_account(page, household):
    visit(page, f"{household}?portfolio=retirement&date=2026-01-05&amount=5")
    unfold(page, "By account")
    page.get_by_label("Into Assets:Pension").fill("1500")
    page.get_by_label("Into Assets:Taxable").fill("-3000")
    expect(page.locator(".la-orders .la-heading")).to_have_text(
        [
            "Assets:Pension:Cash pays 1,500.00 USD sheltered",
            "Assets:Taxable:Cash receives 3,021.75 USD",
        ]
    )
    assert page.url.endswith("into=Assets%3APension%3D1500&into=Assets%3ATaxable%3D-3000")
    page.reload()
    expect(page.get_by_label("Into Assets:Taxable")).to_have_value("-3000")
    unfold(page, "By account")
    page.get_by_label("Into Assets:Pension").fill("-999999")
    expect(page.locator("#la-into-message")).to_contain_text("91,950.00 USD is available")


@pytest.mark.parametrize(
    ("labels", "words"),
    [
        (["Rebalance", "Let cash move"], "Gain inside shelters"),
        (["Sell only to the bands"], "Sell 31.3772 FXAIX"),
        (["Whole shares only", "Sell only to the bands"], "Sell 32 FXAIX"),
    ],
)
def test_the_switches_reach_the_plan(page, household, labels, words):
    visit(page, f"{household}?portfolio=retirement&date=2026-01-05")
    unfold(page, "More options")
    for label in labels:
        page.get_by_label(label).check()
    expect(page.locator(".la-orders")).to_contain_text(words)


def test_the_ways_back_are_compared_and_lead_to_their_plans(page, example):
    visit(page, f"{example}?date=2026-01-05")
    ways = page.locator(".la-ways tbody tr")
    expect(ways.nth(0).locator("td")).to_have_text(["342.00", "0.00", "0.00", "4.16%"])
    expect(ways.nth(1).locator("td")).to_have_text(["0.00", "302.93", "92.06", "3.93%"])
    expect(ways.nth(2).locator("td")).to_have_text(["0.00", "2,040.55", "620.11", "0.00%"])
    for name, heading in (
        ("Contribute to", "342.00"),
        ("Sell to", "inside its bands"),
        ("Rebalance in", "Rebalance"),
    ):
        page.get_by_role("link", name=name).click()
        expect(title(page)).to_contain_text(heading)
        page.go_back()
