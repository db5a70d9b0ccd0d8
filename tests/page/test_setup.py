"""Setting up on the page, and the journey of a new user on Beancount's own example ledger."""

import datetime
import io
import random
import re

import pytest
from beancount.scripts.example import write_example_file
from playwright.sync_api import expect

from ..brokers import SHELTER, broker, fund, household
from ..ledgers import ROOT, errors_in
from ..programs import fetch, run
from .steps import (
    EXAMPLE,
    PAGE_LINES,
    action_token,
    done,
    post,
    press,
    shown_entry,
    title,
    unfold,
    visit,
)

TODAY = datetime.date.today()
GERMAN = '2022-01-01 custom "fava-option" "locale" "de_DE"\n'
TARGETS = {"GLD": 5, "ITOT": 30, "VEA": 20, "VHT": 5, "RGAGX": 20, "VBMPX": 20}


@pytest.fixture(scope="module")
def generated():
    random.seed(1)
    output = io.StringIO()
    start = datetime.date(TODAY.year - 2, 1, 1)
    write_example_file(datetime.date(1980, 1, 1), start, TODAY, True, file=output)
    text = output.getvalue().replace("Example Beancount file", "Three funds")
    return f'{text}\n2020-01-01 custom "fava-extension" "fava_lazyalloc"\n'


@pytest.fixture(scope="module")
def targeted(generated):
    """With targets that a rebalancing only reaches by a sale at Vanguard, which has had none."""
    line = '2020-01-01 custom "lazyalloc-target" "{}" {}\n'.format
    targets = {**TARGETS, "RGAGX": 1, "VBMPX": 39}
    return generated + "".join(line(*each) for each in targets.items())


def checked(page):
    expect(page.locator("#la-verdict")).to_contain_text("Beancount loads the ledger with it")


def test_from_no_targets_to_a_confirmed_payday_by_keyboard(page, serve, generated):
    url, path = serve(generated)
    page.goto(url)
    page.wait_for_selector("[data-ready]")
    for name, percent in TARGETS.items():
        page.get_by_label(name).fill(str(percent + 1))
    page.keyboard.press("Enter")
    expect(page.locator(".la-setup [role=status]")).to_contain_text("add up to 106")
    expect(page.locator(".la-setup [role=status]")).to_be_focused()
    for name, percent in TARGETS.items():
        page.get_by_label(name).fill(str(percent))
    page.keyboard.press("Enter")
    done(page, "The targets from")
    expect(page.locator(".la-todays")).to_be_visible()
    expect(page.locator(".la-reading").first).to_contain_text(
        "today’s target 5.00% (3.75% – 6.25%)"
    )

    page.locator("summary", has_text="Brokers").press("Enter")
    expect(page.get_by_label("Fee at Assets:US:ETrade")).to_have_value("8.95")
    page.get_by_label("Tax shelter at Assets:US:Vanguard").select_option("TRUE")
    page.get_by_label("Tax shelter at Assets:US:Vanguard").press("Enter")
    expect(page.get_by_role("button", name="Save settings")).to_be_focused()
    page.keyboard.press("Enter")
    done(page, "The settings are in")

    for query in ("amount=-2500", "rebalance=1", "amount=2500"):
        visit(page, f"{url}?{query}")
        checked(page)
        expect(page.locator(".la-fold", has_text="assumption")).to_have_count(0)
    page.keyboard.press("Enter")
    expect(page.locator("#la-next")).to_be_focused()
    page.keyboard.press("Tab")
    page.keyboard.press("Enter")
    done(page, "The transaction is in")
    page.locator("#la-pending [name=fee-0]").fill("9.95")
    page.keyboard.press("Enter")
    expect(page.get_by_role("button", name="Confirm")).to_be_focused()
    page.keyboard.press("Enter")
    done(page, "is confirmed")
    assert path.read_text().startswith(generated)
    assert errors_in(path.read_text()) == []


def test_with_nothing_touched_save_writes_what_the_command_prints(page, serve, targeted):
    url, path = serve(targeted)
    lines = run("bean-lazyalloc", path, "--setup").stdout
    assert "open Income:US:Vanguard:Gains" in lines
    visit(page, f"{url}?rebalance=1")
    unfold(page, "Brokers")
    expect(page.locator("#la-brokers small a").first).to_have_attribute("href", re.compile("line="))
    expect(page.locator("[data-code=settings-not-saved]")).to_be_visible()
    press(page, "Save settings")
    done(page, "The settings are in")
    assert path.read_text() == targeted + lines
    checked(page)
    expect(page.locator("#la-brokers .la-unsaved")).to_have_count(0)


def test_a_blocker_stands_in_place_of_add_and_saves_only_its_account(page, serve, targeted):
    url, path = serve(targeted)
    visit(page, f"{url}?rebalance=1")
    expect(page.locator("#la-add")).to_have_count(0)
    blocker = page.locator("#la-next [data-code=no-gains-account]")
    expect(blocker.get_by_role("combobox")).to_have_value("Income:US:Vanguard:Gains")
    press(page, "Save and plan")
    done(page, "The setting is in")
    checked(page)
    assert re.findall(r"lazyalloc-[\w-]+:", path.read_text()) == ["lazyalloc-gains:"]


def test_the_plan_follows_the_panel_and_the_ledger_stays(page, serve):
    url, path = serve(EXAMPLE + GERMAN)
    visit(page, f"{url}?amount=1000&date=2026-01-05")
    order, fee = page.locator(".la-order").first, page.get_by_label("Fee at")
    expect(order).to_have_text("Buy 13,5044 BND")
    unfold(page, "Brokers")
    expect(order).to_have_text("Buy 13 BND")
    expect(page.locator("[data-code=settings-tried]")).to_be_visible()
    page.get_by_label("Units at").select_option("0")
    fee.fill("dear")
    expect(fee).to_have_accessible_description(re.compile("Fee at Assets:Broker: .*not an amount"))
    fee.fill("1,50 + 0,1%")
    expect(page.locator(".la-sums")).to_contain_text("2,50 USD")
    page.reload()
    expect(fee).to_have_value("1,50 + 0,1%")
    assert path.read_text() == EXAMPLE + GERMAN
    press(page, "Save settings")
    done(page, "The settings are in")
    assert '  lazyalloc-fee: "1.50 + 0.1%"\n' in path.read_text()
    assert "Expenses:Broker:Fees 2.50 USD" in " ".join(shown_entry(page).split())

    unfold(page, "Brokers")
    fee.fill("")
    expect(order).to_have_text("Buy 13,5044 BND")


def test_a_plugins_line_is_saved_to_the_main_file(serve, tmp_path):
    (default := tmp_path / "new.beancount").write_text(
        '2020-01-01 custom "fava-option" "default-file"\n'
    )
    url, path = serve(EXAMPLE.replace('plugin "beancount_lazyalloc"', f'include "{default}"'))
    token = action_token(fetch(url).read().decode(), "settings")
    assert "added" in post(f"{url}settings", {"token": token})
    assert '\nplugin "beancount_lazyalloc"\n' in path.read_text()
    assert "lazyalloc" not in default.read_text()


def test_an_emptied_target_is_0(page, serve):
    url, path = serve(EXAMPLE)
    visit(page, f"{url}?date=2026-01-05")
    unfold(page, "Targets")
    page.locator("[data-key$=BND][data-of=target]").fill("")
    page.locator("[data-key$=VTI][data-of=target]").fill("70")
    expect(page.locator("[data-sum]")).to_have_text("100%")
    press(page, "Save targets")
    done(page, "The targets from")
    assert '"lazyalloc-target" Assets:Broker:BND 0\n' in path.read_text()


def test_targets_take_a_fund_that_was_left_out_and_a_new_one(page, serve):
    text = EXAMPLE.replace("  target-allocation: 15\n", "").replace(": 55", ": 70")
    url, path = serve(text)
    visit(page, f"{url}?amount=9000&date=2026-01-05")
    unfold(page, "Targets")
    page.locator("[data-key$=BND][data-of=target]").fill("10")
    page.locator("[data-key$=VTI][data-of=target]").fill("50")
    page.get_by_label("New fund").fill("no ticker")
    page.keyboard.press("Enter")
    expect(page.locator("#la-new-message")).to_contain_text("Give its ticker")
    page.get_by_label("New fund").fill("vnq")
    page.keyboard.press("Enter")
    expect(page.locator("[data-key$=VNQ][data-of=target]")).to_be_focused()
    page.keyboard.type("10")
    expect(page.locator("[data-sum]")).to_have_text("100%")
    press(page, "“Today’s quotes”")
    page.get_by_label("Quote for VNQ").fill("90")
    expect(page.locator("[data-code=fund-not-saved]")).to_be_visible()
    press(page, "Save the new targets")
    done(page, "The targets from")
    checked(page)
    assert "VNQ {90 USD}" in shown_entry(page)
    assert "open Assets:Broker:VNQ VNQ" in path.read_text()
    expect(title(page)).to_contain_text("9,000.00")


def test_what_was_typed_for_a_portfolio_outlasts_a_save_in_another(page, serve):
    text = (ROOT / "docs/household.beancount").read_text("utf-8")
    url, path = serve(text.replace("A household", "Three funds"))
    visit(page, f"{url}?date=2026-01-05")
    portfolio, fee = (
        page.get_by_label("Portfolio", exact=True),
        page.get_by_label("Fee at Assets:Taxable"),
    )
    target = page.locator("[data-key$=Pension\\:US][data-of=target]")
    unfold(page, "Brokers")
    fee.fill("6")
    portfolio.select_option("retirement")
    unfold(page, "Targets")
    target.fill("25")
    expect(fee).to_have_value("6")
    portfolio.select_option("kids")
    expect(fee).to_have_count(0)
    page.get_by_label("Fee at Assets:Kids").fill("7")
    press(page, "Save settings")
    done(page, "The settings are in")
    assert re.findall(r"lazyalloc-fee: (.*)", path.read_text()) == ["4.95", "7.00"]
    portfolio.select_option("retirement")
    expect(fee).to_have_value("6")
    expect(target).to_have_value("25")


def test_funds_that_join_trade_on_the_terms_that_the_panel_shows(page, serve):
    other = broker("IB", fund("GLD", 1000), settings=["lazyalloc-step: 1"])
    ira = broker("Schwab:IRA", fund("BND", 4000, 40), settings=[SHELTER])
    url, _ = serve(PAGE_LINES + household(broker("Schwab", fund("VTI", 6000, 60)), ira, other))
    visit(page, f"{url}?amount=9000&new=Assets:Schwab=AAA&price=AAA=90&date=2024-06-03")
    unfold(page, "Brokers")
    page.get_by_label("Fee at Assets:Schwab", exact=True).fill("9")
    for name, percent in (("VTI", "20"), ("AAA", "20"), ("GLD", "20")):
        page.locator(f"[data-key$={name}][data-of=target]").fill(percent)
    expect(page.get_by_label("Units at Assets:IB")).to_have_value("1")
    expect(page.locator(".la-orders tr", has_text="AAA")).to_contain_text("9.00")
    press(page, "Save targets")
    done(page, "The targets from")
    expect(page.get_by_label("Fee at Assets:Schwab", exact=True)).to_have_value("9")
    expect(page.get_by_label("Cash account at Assets:Schwab", exact=True)).to_have_value(
        "Assets:Schwab:Cash"
    )


def test_a_panel_is_locked_while_it_is_saved_and_a_typed_ticker_stays(page, serve):
    held = []
    page.route("**/settings?*", lambda route: held.append(route))
    visit(page, f"{serve(EXAMPLE)[0]}?amount=100")
    unfold(page, "Targets")
    page.get_by_label("New fund").fill("ABC")
    unfold(page, "Brokers")
    press(page, "Save settings")
    expect(page.get_by_label("Fee at")).not_to_be_editable()
    while not held:
        page.wait_for_timeout(50)
    held[0].continue_()
    done(page, "The settings are in")
    expect(page.get_by_label("New fund")).to_have_value("ABC")
