"""Where the page puts each message, in which words, and what is on its first screen."""

import re
from decimal import Decimal

import pytest
from playwright.sync_api import expect

from fava_extension.wording import Wording

from ..brokers import SHELTER, broker, fund, household
from .steps import EXAMPLE, PAGE_LINES, press, shown_entry, title, visit


def german(number: Decimal):
    return f"{number:,f}".translate(str.maketrans(".,", ",."))


@pytest.mark.parametrize(
    ("text", "shown"),
    [
        ("BND is taken at 74.125 USD, of 1,200.50.", "BND is taken at 74,125 USD, of 1.200,50."),
        ("It stands at -1,200 (0.25%), 7, 300", "It stands at -1.200 (0,25%), 7, 300"),
        ("With --transfer, moving", "With “Let cash move between accounts”, moving"),
        ("only with --into ACCOUNT=AMOUNT.", "only with “By account”."),
        ("since lazyalloc-min-trade bars", "since “Smallest order” under Brokers bars"),
        ('"2.500" is odd', None),
        ("the lot {74.125 USD, 2022-01-10} of HK.00700, X1.5 and 2024.01.bean", None),
        ("Add a line like: 2026-01-05 price GBX 0.01 GBP", None),
        ("main.bean:12: The fee is wrong. Give one like 4.95.", None),
    ],
)
def test_a_message_is_in_the_pages_words_but_ledger_text_stays(text, shown):
    pieces = Wording("/books/main.bean", ["/books/main.bean"], german).pieces(text)
    assert "".join(piece.text for piece in pieces) == (shown or text)


def test_warnings_are_shown_and_the_rest_is_one_line(page, example):
    visit(page, f"{example}?amount=9000&date=2026-02-01")
    expect(page.locator(".la-orders [data-code=old-price]")).to_be_visible()
    expect(page.locator(".la-fold summary")).to_have_text(
        "1 assumption and 1 hint: the plan leaves out your usual whole shares"
    )
    expect(page.locator("[data-code=usual-whole-shares]")).to_be_hidden()
    page.locator(".la-fold summary").click()
    assert not re.search(r"--\w|lazyalloc-", page.locator("#lazyalloc").inner_text())
    press(page, "Check “Units”")
    expect(page.get_by_label("Units at")).to_be_focused()


def test_a_number_in_a_note_can_be_typed_back(page, serve):
    url, _ = serve(EXAMPLE + '2022-01-01 custom "fava-option" "locale" "de_DE"\n')
    visit(page, f"{url}?amount=1000&price=BND=74.125")
    [number] = re.findall(r"at (\S+) USD", page.locator("[data-code=quote-typed]").text_content())
    visit(page, f"{url}?amount=1000")
    page.locator("summary", has_text="quotes").click()
    page.get_by_label("Quote for BND").fill(number)
    expect(page.locator("[data-code=quote-typed]")).to_have_count(1)
    assert "{74.125 USD}" in shown_entry(page)


def test_a_later_assertion_offers_its_date(page, serve):
    url, _ = serve(EXAMPLE + "2026-01-09 balance Assets:Bank:Checking 6117.30 USD\n")
    visit(page, f"{url}?amount=1000&date=2026-01-05")
    expect(page.locator("#la-next [data-code=trial-failed]")).to_be_visible()
    expect(page.locator("#la-add")).to_be_hidden()
    press(page, "Plan for 2026-01-09")
    expect(title(page)).to_contain_text("on 2026-01-09")
    expect(page.locator("#la-verdict")).to_contain_text("loads the ledger")


@pytest.mark.parametrize(
    ("settings", "ways", "words"),
    [
        (
            [],
            ["Contribute to the bands", "Sell to the bands, and move cash between accounts"],
            None,
        ),
        ([SHELTER], [], "only with “By account”"),
    ],
)
def test_only_what_helps_is_offered_as_a_way_into_the_bands(page, serve, settings, ways, words):
    two = broker("A", fund("X", 8000, 50)), broker("P", fund("Y", 2000, 50), settings=settings)
    visit(page, serve(PAGE_LINES + household(*two))[0])
    expect(page.locator(".la-ways tbody th")).to_have_text(ways)
    expect(page.locator(".la-obstacles")).to_contain_text([words] if words else [])


@pytest.mark.parametrize("size", [(390, 844), (1024, 768), (1366, 700)])
def test_the_value_the_bands_and_the_orders_come_before_the_buttons(page, example, size):
    page.set_viewport_size({"width": size[0], "height": size[1]})
    visit(page, f"{example}?amount=2500&date=2026-01-05")
    standing, order = page.locator(".la-standing"), page.locator(".la-order").last
    expect(standing).to_contain_text("Worth 44,160.68 USD. Outside the band: BND (under)")
    for summary in page.locator(".la-panels summary:visible").all() if size[0] > 1000 else ():
        summary.evaluate("(summary) => summary.click()")
    expect(page.locator("#la-result")).not_to_have_attribute("aria-busy", "true")
    expect(standing).to_be_in_viewport(ratio=1)
    expect(order).to_be_in_viewport(ratio=1)
    first, add = (
        page.locator(".la-order").first.bounding_box(),
        page.locator("#la-add").bounding_box(),
    )
    assert add["y"] > first["y"] or add["x"] > first["x"] + first["width"]
