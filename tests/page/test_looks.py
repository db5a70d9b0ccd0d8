import re
from importlib.metadata import version

import pytest
from playwright.sync_api import expect

from .steps import EXAMPLE, many_funds, row, title, visit


def test_the_chart_draws_now_the_purchase_the_target_and_the_band_to_one_scale(page, example):
    visit(page, f"{example}?amount=2500")
    bars = row(page, "BND").get_by_role("img")
    expect(bars).to_have_accessible_name(
        "Now 10.56%, target 15.00%, band 11.25% to 18.75%, after the plan 14.52%"
    )
    frame = bars.bounding_box()

    def span(mark):
        box = bars.locator(mark).bounding_box()
        ends = box["x"], box["x"] + box["width"]
        return [(x - frame["x"]) / frame["width"] * 60 for x in ends]

    assert span(".la-now") == pytest.approx([0, 10.56], abs=0.3)
    assert span(".la-bought") == pytest.approx([10.00, 14.52], abs=0.3)
    assert span(".la-band") == pytest.approx([11.25, 18.75], abs=0.3)
    assert span(".la-target") == pytest.approx([15, 15], abs=0.4)


def test_a_sale_shows_its_orders_fees_leftover_gain_and_notes(page, household):
    visit(page, f"{household}?amount=-15000&into=Assets:Taxable&date=2026-02-01")
    expect(row(page, "Taxable:VTI").locator(".la-sold")).to_be_visible()
    expect(row(page, "US stocks").first).to_be_visible()
    orders = page.locator(".la-orders")
    expect(orders.locator(".la-order")).to_have_text(["Sell 45 VTI"])
    expect(orders.locator("dd")).to_have_text(
        ["4.95 USD", "128.55 USD", "-99.00 USD", "-99.00 USD", "0.00 USD"]
    )
    expect(page.locator("[data-code=old-price]")).to_contain_text("30 days")


def test_nested_targets_are_a_tree_with_subtotals(page, household):
    visit(page, f"{household}?portfolio=kids&date=2026-01-05")
    group, child = (row(page, name) for name in ("Stocks", "Home"))
    expect(group).to_contain_text("11,040.30")
    assert (
        child.get_by_role("link").bounding_box()["x"]
        > group.get_by_role("link").bounding_box()["x"]
    )
    expect(child.get_by_role("link")).to_have_attribute("href", re.compile("Kids:Stocks:Home/$"))
    expect(child).to_contain_text("over band")


def test_the_transaction_is_highlighted_after_each_update(page, example):
    visit(page, example)
    page.keyboard.type("100")
    editor = page.locator(".cm-content[aria-label=Transaction]")
    expect(editor.locator("span", has_text="Assets:Broker:BND")).to_be_visible()


def test_numbers_are_in_favas_locale(page, serve):
    url, _ = serve(EXAMPLE + '2022-01-01 custom "fava-option" "locale" "de_DE"\n')
    visit(page, f"{url}?amount=2.500,00")
    expect(title(page)).to_contain_text("2.500,00 USD")
    expect(page.locator(".la-order").first).to_have_text("Buy 28,5226 BND")


def test_incognito_hides_every_amount_in_text_and_in_attributes(page, serve):
    url, _ = serve(EXAMPLE, "--incognito")
    amounts = re.compile(r"\d,?\d{3}\.\d\d|\d\.\d{4}|2500|74\.05|336\.30|77\.77|99999")
    for query in ("", "?amount=2500&price=BND=77.77", "?amount=-2500", "?amount=-99999"):
        visit(page, url + query)
        assert not amounts.search(page.locator("#lazyalloc").inner_html())
        page.keyboard.press("Enter")
        expect(page.locator("#la-result")).not_to_have_attribute("aria-busy", "true")
        html = page.locator("#lazyalloc").inner_html()
        assert "X,XXX.XX" in html
        assert not amounts.search(html)
        expect(
            page.locator("[data-action=copy], [data-action=add], [data-action=save]")
        ).to_have_count(0)
    expect(page.get_by_label("Amount")).to_have_css("-webkit-text-security", "disc")


@pytest.mark.skipif(version("fava") == "1.30.3", reason="The theme switch came in Fava 1.30.4")
def test_the_colours_follow_favas_own_theme_switch(page, example):
    visit(page, f"{example}?amount=2500")
    colour = "getComputedStyle(document.querySelector('.la-target')).backgroundColor"
    light = page.evaluate(colour)
    page.evaluate(
        "document.documentElement.dataset.colorScheme = 'dark';"
        "document.documentElement.style.colorScheme = 'dark'"
    )
    assert page.evaluate(colour) != light
    assert page.evaluate(colour) == page.evaluate(
        "getComputedStyle(document.documentElement).color"
    )


@pytest.mark.parametrize("query", ["", "?amount=-20000&portfolio=retirement&max-orders=3"])
def test_nothing_scrolls_sideways_on_a_phone(page, household, query):
    page.set_viewport_size({"width": 360, "height": 740})
    visit(page, household + query)
    too_wide = """[document.documentElement, ...document.querySelectorAll("article, .la-table")]
        .filter((element) => element.scrollWidth > element.clientWidth).length"""
    assert page.evaluate(too_wide) == 0


def test_every_control_has_a_label(page, household):
    visit(page, f"{household}?amount=100&portfolio=kids&rebalance=1")
    for summary in page.locator("summary:visible").all():
        summary.click()
    controls = page.locator("#lazyalloc :is(input, select, button):visible").all()
    assert len(controls) > 30
    for control in controls:
        expect(control).to_have_accessible_name(re.compile(r"\w"))


def test_nothing_is_loaded_from_elsewhere(page, example):
    asked = []
    page.on("request", lambda request: asked.append(request.url))
    visit(page, f"{example}?amount=2500")
    page.wait_for_selector(".cm-content")
    assert {url.split("/")[2] for url in asked} == {example.split("/")[2]}


@pytest.mark.parametrize("size", [(1024, 768), (390, 844)])
def test_with_25_long_names_the_first_order_is_on_the_first_screen(page, serve, size):
    url, _ = serve(many_funds())
    page.set_viewport_size({"width": size[0], "height": size[1]})
    for amount in (25000, -25000):
        visit(page, f"{url}?amount={amount}&date=2026-01-05")
        for first in (page.locator(".la-standing"), page.locator(".la-order").first):
            expect(first).to_be_in_viewport(ratio=1)
        expect(page.locator(".la-plot")).to_have_count(25)
        beyond = """[...document.querySelectorAll(".la-table :is(th, td), .la-plot")]
            .filter((e) => e.getBoundingClientRect().right > innerWidth
                || e.scrollWidth > e.clientWidth + 1)"""
        assert page.evaluate(f"{beyond}.length") == 0


def test_names_lose_their_prefix_and_sort_naturally_or_by_any_column(page, serve):
    visit(page, serve(many_funds(12))[0] + "?amount=25000")
    names = page.locator(".la-holdings tbody th a")
    expect(names).to_have_text(
        [f"GlobalDiversifiedIndexFund{n}:Accumulating" for n in range(1, 13)]
    )

    def amounts():
        cells = page.locator('.la-holdings tbody [data-label="Amount"]').all_inner_texts()
        return [float(cell.replace(",", "")) for cell in cells]

    page.locator(".la-holdings").get_by_role("button", name="Amount").click()
    assert amounts() == sorted(amounts(), reverse=True)
    page.get_by_label("Amount", exact=True).fill("40000")
    expect(title(page)).to_contain_text("40,000.00")
    assert amounts() == sorted(amounts(), reverse=True)


def test_the_query_page_shows_the_examples_units_in_full(page, example):
    query = "SELECT lazyalloc_units(account, 2500) FROM %23lazyalloc"
    page.goto(example.replace("extension/LazyAlloc/", f"query/?query_string={query}"))
    expect(page.locator("article table")).to_contain_text("28.5226 BND")
