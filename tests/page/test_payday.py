"""Targets, quotes and the broker's numbers, on the page."""

import datetime
import re
from urllib.error import HTTPError

import pytest
from playwright.sync_api import expect

from ..ledgers import errors_in
from ..programs import fetch, run
from ..sources import with_sources
from .steps import EXAMPLE, done, post, press, row, shown_entry, title, unfold, visit

TODAY = datetime.date.today()
BARE = re.sub(r"  target-allocation.*\n", "", EXAMPLE)
PENDING = """
2026-01-05 ! "Broker" "Lazy allocation: withdrawal" #mine ; a comment
  order-id: "17"
  Assets:Broker:VTI   -2 VTI {234.10 USD, 2022-01-10} @ 336.30 USD
  Assets:Bank:Checking  672.60 USD
  Income:Gains         -204.40 USD

; The next line stays.
2022-01-01 open Expenses:Fees
"""


def spaced(path):
    return re.sub(" +", " ", path.read_text())


def test_the_whole_payday_from_no_targets_to_confirmed_fills(page, serve):
    url, path = serve(BARE + "2022-01-01 open Expenses:Fees\n")
    page.goto(url)
    fields = page.locator("[data-of=target]")
    expect(page.locator("[data-sum]")).to_have_text("100%")
    assert [field.input_value() for field in fields.all()] == ["10", "60", "30"]
    page.get_by_label("BND").fill("15")
    expect(page.locator("[data-sum]")).to_have_text("105%")
    press(page, "Save targets")
    expect(page.get_by_role("status").first).to_contain_text("add up to 105")
    page.get_by_label("VTI").fill("55")
    press(page, "Save targets")
    done(page, "The targets from")

    unfold(page, "quotes")
    expect(page.get_by_label("Quote for BND")).to_have_accessible_description(
        re.compile(r"Last 74.05, \d+ days old")
    )
    page.get_by_label("Quote for BND").fill("$75.10")
    unfold(page, "More options")
    page.get_by_label("Whole shares only").check()
    page.get_by_label("Amount").fill("1000")
    expect(page.locator(".la-order")).to_have_text(["Buy 13 BND"])
    assert " ".join(shown_entry(page).split()).startswith(
        f"{TODAY} price BND 75.10 USD ; quote for the plan below {TODAY} !"
    )
    press(page, "Add to ledger")
    done(page, "The transaction is in")

    page.get_by_label("Units of BND").fill("12")
    page.get_by_label("Price of BND").fill("75.25")
    page.get_by_label("Fee for BND").fill("1.50")
    press(page, "Confirm")
    done(page, "is confirmed")
    expect(page.locator("#la-pending")).to_have_count(0)
    assert spaced(path).endswith(
        f'{TODAY} * "Lazy allocation: contribution"\n Assets:Broker:BND 12 BND {{75.25 USD}}\n'
        " Expenses:Fees 1.50 USD\n Assets:Bank:Checking -904.50 USD\n"
    )
    checked = run("bean-check", path)
    assert (checked.returncode, checked.stderr) == (0, "")


def test_funds_in_one_account_are_offered_by_fund(page, serve):
    text = re.sub(r"2022-01-01 open Assets:Broker:\w+ .*\n", "", BARE)
    url, path = serve(
        re.sub(r"Assets:Broker:\w+", "Assets:Depot", text) + "2022-01-01 open Assets:Depot\n"
    )
    page.goto(url)
    expect(page.locator("[data-sum]")).to_have_text("100%")
    press(page, "Save targets")
    done(page, "The targets from")
    assert f'{TODAY} custom "lazyalloc-target" "VTI" 60\n' in path.read_text()
    expect(row(page, "VTI")).to_contain_text("60.00%")


def test_targets_are_tried_without_saving_and_saved_from_their_date(page, serve):
    url, path = serve(EXAMPLE)
    visit(page, f"{url}?amount=1000&date=2026-01-05")
    unfold(page, "Targets")
    page.locator("[data-key$=BND][data-of=target]").fill("5")
    expect(page.locator("#la-target-message")).to_contain_text("add up to 90")
    page.locator("[data-key$=VTI][data-of=target]").fill("65")
    expect(page.locator(".la-order").first).to_contain_text("VTI")
    expect(page.locator("#la-result [data-code=targets-tried]")).to_be_visible()
    assert path.read_text() == EXAMPLE

    press(page, "Save targets")
    done(page, "The targets from 2026-01-05")
    assert path.read_text() == (
        f'{EXAMPLE}\n2026-01-05 custom "lazyalloc-target" Assets:Broker:BND 5\n'
        '2026-01-05 custom "lazyalloc-target" Assets:Broker:VTI 65\n'
    )
    visit(page, f"{url}?date=2026-01-04")
    expect(row(page, "BND")).to_contain_text("15.00%")


def test_saved_targets_replace_those_of_their_day_in_another_file(page, serve, tmp_path):
    default = tmp_path / "new.beancount"
    default.write_text('2020-01-01 custom "fava-option" "default-file"\n')
    line = '2026-01-05 custom "lazyalloc-target" Assets:Broker:{} {}\n'.format
    url, _ = serve(f'{EXAMPLE}include "{default}"\n{line("BND", 20)}{line("VTI", 50)}')
    visit(page, f"{url}?date=2026-01-05")
    unfold(page, "Targets")
    page.locator("[data-key$=BND][data-of=target]").fill("35")
    page.locator("[data-key$=VTI][data-of=target]").fill("35")
    press(page, "Save targets")
    done(page, "The targets from 2026-01-05")
    visit(page, f"{url}?date=2026-01-05")
    expect(row(page, "BND")).to_contain_text("35.00%")


def test_a_name_stays_text_when_its_target_is_saved(page, serve):
    name = r"a \"b\" \\ <i>"
    lines = [
        f'2022-01-01 commodity VTI\n  lazyalloc-class: "{name}"',
        f'2022-01-01 custom "lazyalloc-class" "{name}" 60',
    ]
    url, path = serve(
        BARE + "\n".join([*lines, "2022-01-01 commodity BND\n  target-allocation: 40\n"])
    )
    visit(page, url)
    unfold(page, "Targets")
    for field in page.locator("[data-of=target][data-empty]").all():
        field.fill("50")
    press(page, "Save targets")
    done(page, "The targets from")
    assert f'{TODAY} custom "lazyalloc-class" "{name}" 50\n' in path.read_text()
    assert errors_in(path.read_text()) == []


@pytest.mark.parametrize(("known", "added"), [("USD 0.80 EUR", False), ("EUR 0.94 CHF", True)])
def test_a_typed_rate_is_added_unless_its_own_pair_has_a_price_that_day(page, serve, known, added):
    lines = f"2026-01-04 price EUR 1.25 USD\n2026-01-05 price {known}\n"
    url, _ = serve(
        EXAMPLE.replace("price VXUS", "price OLD") + lines + "2026-01-05 price VXUS 61.00 EUR\n"
    )
    visit(page, f"{url}?amount=2500&date=2026-01-05&price=EUR%3D1.20")
    assert ("price EUR 1.20 USD" in " ".join(shown_entry(page).split())) == added
    expect(page.locator("#la-result [data-code=quote-not-added]")).to_have_count(int(not added))


def test_a_far_quote_gets_a_warning_and_a_day_gets_no_second_price(page, serve):
    url, path = serve(EXAMPLE)
    visit(page, f"{url}?amount=100&date=2026-01-02")
    unfold(page, "quotes")
    page.get_by_label("Quote for BND").fill("7.41")
    expect(page.get_by_label("Quote for BND")).to_have_accessible_description(
        re.compile("90% below")
    )
    expect(page.locator("#la-result [data-code=quote-not-added]")).to_contain_text("BND")
    press(page, "Add to ledger")
    done(page, "The transaction is in")
    assert path.read_text().count("2026-01-02 price BND") == 1


def test_only_the_button_fetches_quotes(page, serve, write, tmp_path):
    url, _ = serve(with_sources(write, EXAMPLE, BND="75.5_2", VTI="broken", VXUS="80_30"))
    visit(page, f"{url}?amount=100&fetch=1")
    with pytest.raises(HTTPError):
        fetch(f"{url}fetch")
    with pytest.raises(HTTPError, match="403"):
        post(f"{url}fetch", {}, {"Sec-Fetch-Site": "cross-site"})
    assert not (tmp_path / "asked").exists()

    unfold(page, "quotes")
    press(page, "Fetch quotes")
    expect(page.get_by_label("Quote for BND")).to_have_value("75.50")
    expect(page.locator("#la-quotes [role=status]")).to_contain_text(
        "VTI (OSError: the line is down)"
    )
    expect(page.locator(".la-orders")).to_contain_text("75.5")
    expect(page.get_by_label("Quote for VXUS")).to_have_value("")
    expect(page.locator("#la-quotes [role=status]")).to_contain_text("too old to use")


def test_a_confirmed_sale_gets_its_lots_cash_and_gain_again_and_keeps_the_users_text(page, serve):
    url, path = serve(EXAMPLE + PENDING)
    visit(page, url)
    expect(page.locator(".la-waiting")).to_contain_text("1 plan is not yet confirmed")
    page.get_by_label("Units of VTI").fill("999")
    press(page, "Confirm")
    expect(page.locator("#la-pending [role=status]")).to_contain_text("holds 78.29 VTI")
    page.get_by_label("Units of VTI").fill("38")
    page.get_by_label("Price of VTI").fill("340")
    press(page, "Confirm")
    press(page, "Yes, confirm it")
    done(page, "is confirmed")
    assert path.read_text().startswith(EXAMPLE)
    assert spaced(path).endswith(
        '* "Broker" "Lazy allocation: withdrawal" #mine ; a comment\n order-id: "17"\n'
        " Assets:Broker:VTI -37 VTI {234.10 USD, 2022-01-10} @ 340.00 USD\n"
        " Assets:Broker:VTI -1 VTI {202.75 USD, 2023-03-06} @ 340.00 USD\n"
        " Assets:Bank:Checking 12920.00 USD\n Income:Gains -4055.55 USD\n"
        "\n; The next line stays.\n2022-01-01 open Expenses:Fees\n"
    )


def test_removing_asks_once_more_and_takes_only_the_entry(page, serve):
    url, path = serve(EXAMPLE + PENDING)
    visit(page, url)
    press(page, "Remove")
    assert path.read_text() == EXAMPLE + PENDING
    press(page, "Yes, remove it")
    done(page, "is removed")
    assert path.read_text() == EXAMPLE + PENDING[PENDING.index("\n; The next") :]
    expect(title(page)).to_contain_text("Where the portfolio stands")


@pytest.mark.parametrize("action", ["confirm", "remove", "save"])
def test_every_write_is_made_once_and_only_to_the_ledger_that_was_shown(serve, action):
    url, path = serve(EXAMPLE + PENDING)
    token = re.search(rf'data-action="{action}" data-token="(\w+)"', fetch(url).read().decode())[1]
    address = f"{url}{action}?target=Assets:Broker:BND=10&target=Assets:Broker:VTI=60"
    body = {"token": token, "numbers": {"units-0": "2", "price-0": "300", "fee-0": ""}}
    with pytest.raises(HTTPError, match="403"):
        post(address, body, {"Sec-Fetch-Site": "cross-site"})
    path.write_text(f"; Edited\n{EXAMPLE}{PENDING}")
    assert "has changed" in post(address, body)["refusal"]
    path.write_text(EXAMPLE + PENDING)
    first, once = post(address, body), path.read_text()
    assert "added" in first
    assert (post(address, body), path.read_text()) == (first, once)
    assert once != EXAMPLE + PENDING


def test_a_write_that_would_break_the_ledger_is_refused(serve):
    text = EXAMPLE + PENDING + "2026-01-06 balance Assets:Broker:VTI 76.29 VTI\n"
    url, path = serve(text)
    token = re.search(r'data-action="remove" data-token="(\w+)"', fetch(url).read().decode())[1]
    assert "Balance failed" in post(f"{url}remove", {"token": token})["refusal"]
    assert path.read_text() == text


@pytest.mark.parametrize("mode", ["--read-only", "--incognito"])
def test_no_write_is_offered_where_fava_allows_none(page, serve, mode):
    visit(page, serve(EXAMPLE + PENDING, mode)[0])
    expect(page.locator("#la-pending")).to_contain_text("Sell VTI")
    for action in ("add", "save", "confirm", "remove", "fetch"):
        expect(page.locator(f"[data-action={action}]")).to_have_count(0)


def test_a_quote_that_gets_no_line_stays_in_its_field(page, serve):
    url, path = serve(EXAMPLE + "2026-01-05 price VTI 336.30 USD\n")
    visit(page, f"{url}?amount=100&date=2026-01-05&price=BND=75 VTI=340")
    press(page, "Add to ledger")
    done(page, "The transaction is in")
    assert "price BND 75 USD" in spaced(path)
    expect(page.get_by_label("Quote for BND")).to_have_value("")
    expect(page.get_by_label("Quote for VTI")).to_have_value("340")
