"""Confirm and Remove on the page, and the page after an editor's save, in a real browser."""

import pytest
from beancount import loader
from playwright.sync_api import expect

from ..ledgers import errors_in, two_funds
from ..programs import fetch
from .steps import EXAMPLE, action_token, done, post, press, save, shown_entry, title, unfold, visit

PLAN = """
2026-01-05 ! "Lazy allocation: contribution"
  Assets:Broker:BND          10 BND {74.05 USD}
  Assets:Bank:Checking  -740.50 USD
"""
OTHER = PLAN.replace("10 BND", "20 BND").replace("740.50", "1481.00")
LEDGER = f"{EXAMPLE}2022-01-01 open Expenses:Fees\n{PLAN}"
SAVED = f"; Saved by the editor\n{LEDGER}"


def status(page):
    return page.locator("#la-pending [role=status]")


def test_the_entry_and_its_total_follow_what_is_typed_and_are_what_is_written(page, serve):
    url, path = serve(LEDGER)
    visit(page, url)
    total = page.locator(".la-review .la-total")
    expect(total).to_have_text("Assets:Bank:Checking pays 740.50 USD")
    page.get_by_label("Price of BND").fill("74.26")
    expect(total).to_contain_text("742.60 USD")
    page.get_by_label("Units of BND").fill("ten")
    expect(page.locator(".la-review")).to_contain_text('The units of BND: "ten" is not')
    page.get_by_label("Units of BND").fill("10")
    page.get_by_label("Date of the fill").fill("2026-01-07")
    page.get_by_label("Broker’s total").fill("744.10")
    expect(page.locator(".la-review")).to_contain_text("1.50 USD beyond the fills")
    shown = page.locator(".la-review pre").inner_text()
    assert shown.startswith('2026-01-07 * "Lazy')
    press(page, "Confirm")
    done(page, "is confirmed")
    assert path.read_text() == LEDGER.replace(PLAN, f"\n{shown}\n")
    assert errors_in(path.read_text()) == []


def test_a_far_price_needs_a_second_yes_that_no_double_click_gives(page, serve):
    url, path = serve(LEDGER)
    visit(page, url)
    page.get_by_label("Price of BND").fill("7405")
    page.get_by_role("button", name="Confirm").dblclick(delay=60)
    expect(status(page)).to_contain_text("9,900% above the plan's 74.05")
    expect(page.get_by_role("button", name="Yes, confirm it")).to_be_enabled()
    page.get_by_label("Price of BND").fill("740.5")
    press(page, "Confirm")
    expect(status(page)).to_contain_text("900% above")
    assert path.read_text() == LEDGER
    press(page, "Yes, confirm it")
    done(page, "is confirmed")
    assert "{740.50 USD}" in path.read_text()


def test_the_entry_does_not_push_confirm_from_under_a_press(page, serve):
    url, path = serve(LEDGER)
    visit(page, url)
    page.get_by_role("button", name="Confirm").hover()
    page.get_by_label("Price of BND").press_sequentially("9")
    with page.expect_response("**/review*"):
        page.mouse.down()
    page.wait_for_timeout(300)
    page.mouse.up()
    expect(status(page)).to_contain_text("above the plan's 74.05")
    expect(page.locator(".la-review")).to_contain_text("{974.05 USD}")
    assert path.read_text() == LEDGER


@pytest.mark.parametrize("twice", ["click", "slow click", "key"])
def test_a_doubled_press_does_not_answer_removes_question(page, serve, twice):
    url, path = serve(LEDGER)
    visit(page, url)
    button = page.get_by_role("button", name="Remove")
    if twice == "key":
        button.focus()
        for _ in range(20):
            page.keyboard.down("Enter")
            page.wait_for_timeout(50)
        page.keyboard.up("Enter")
    else:
        button.dblclick(delay=0 if twice == "click" else 350)
    expect(page.get_by_role("button", name="Yes, remove it")).to_be_enabled()
    expect(page.locator(".la-removal")).to_contain_text("10 BND")
    assert path.read_text() == LEDGER


def test_remove_takes_out_a_mistyped_quote_with_its_plan(page, serve):
    url, path = serve(EXAMPLE)
    visit(page, f"{url}?amount=2500&price=BND=7.405")
    press(page, "Add to ledger")
    done(page, "The transaction is in")
    assert "7.405 USD  ; quote" in path.read_text()
    press(page, "Remove")
    expect(page.locator(".la-removal")).to_contain_text("price BND")
    press(page, "Yes, remove it")
    done(page, "is removed")
    assert path.read_text() == EXAMPLE


def test_add_in_a_second_tab_after_remove_adds(page, serve):
    url, path = serve(EXAMPLE)
    second = page.context.new_page()
    for tab in (second, page):
        visit(tab, f"{url}?amount=2500")
        expect(tab.locator("#la-verdict")).to_contain_text("Beancount loads")
    entry = shown_entry(second)
    press(page, "Add to ledger")
    done(page, "The transaction is in")
    press(page, "Remove")
    press(page, "Yes, remove it")
    done(page, "is removed")
    press(second, "Add to ledger")
    done(second, "The transaction is in")
    assert path.read_text() == f"{EXAMPLE}\n{entry}"


def test_confirm_after_an_editors_save_keeps_what_was_typed_and_then_works(page, serve):
    url, path = serve(LEDGER)
    visit(page, url)
    page.get_by_label("Price of BND").fill("74.26")
    expect(page.locator(".la-review")).to_contain_text("742.60")
    edited = SAVED.replace("10 BND {74.05", "11 BND {74.05").replace("-740.50", "-814.55")
    save(path, edited)
    press(page, "Confirm")
    expect(status(page)).to_contain_text("has changed")
    expect(page.get_by_label("Units of BND")).to_have_value("11")
    expect(page.get_by_label("Price of BND")).to_have_value("74.26")
    assert path.read_text() == edited
    press(page, "Confirm")
    done(page, "is confirmed")
    assert path.read_text().startswith("; Saved")
    assert path.read_text().endswith("-816.86 USD\n")


@pytest.mark.parametrize("slip", ["1.00 USD", "1.00 U$"], ids=["unbalanced", "unreadable"])
def test_what_was_typed_outlasts_a_save_that_breaks_the_entry(page, serve, slip):
    url, path = serve(LEDGER)
    visit(page, url)
    page.get_by_label("Price of BND").fill("74.26")
    expect(page.locator(".la-review")).to_contain_text("742.60")
    mended = f"{LEDGER.replace('-740.50', '-741.50')}  Expenses:Home  1.00 USD\n"
    for text, fields in ((f"{LEDGER}  Expenses:Home  {slip}\n", 0), (mended, 1)):
        save(path, text)
        page.evaluate("dispatchEvent(new Event('focus'))")
        expect(page.get_by_label("Price of BND")).to_have_count(fields)
    expect(page.get_by_label("Price of BND")).to_have_value("74.26")
    expect(page.locator(".la-review")).to_contain_text("743.60")


@pytest.mark.parametrize(
    ("first", "new"),
    [
        (PLAN.replace("!", "*"), OTHER),
        (PLAN.replace("!", "*"), PLAN.replace("01-05", "01-06")),
        (PLAN.replace("!", "*"), PLAN.replace("Broker:BND", "Broker:VTI")),
        ("", PLAN.replace("BND", "VXUS")),
        ("", OTHER.replace("01-05", "02-02")),
    ],
    ids=["same day", "same orders", "another account", "another fund", "nothing alike"],
)
def test_what_was_typed_goes_to_no_other_plan(page, serve, first, new):
    url, path = serve(LEDGER)
    visit(page, url)
    page.get_by_label("Price of BND").fill("74.26")
    page.get_by_label("Date of the fill").fill("2026-01-09")
    expect(page.locator(".la-review")).to_contain_text("2026-01-09")
    save(path, LEDGER.replace(PLAN, first + new))
    page.evaluate("dispatchEvent(new Event('focus'))")
    note = page.get_by_text("You had typed Price of BND: 74.26; Date of the fill: 2026-01-09.")
    expect(note).to_be_in_viewport()
    expect(page.locator(".la-review pre")).to_have_text(new.replace("!", "*"))
    expect(page.locator("#la-pending .la-typed")).to_have_count(0)


def test_an_old_error_does_not_pass_fills_to_a_later_plan_and_their_note_stays(page, serve):
    faulty = LEDGER.replace(PLAN, "2026-01-01 slip\n")
    url, path = serve(faulty + PLAN)
    visit(page, url)
    page.get_by_label("Price of BND").fill("74.26")
    expect(page.locator(".la-review")).to_contain_text("742.60")
    for text, fields in ((faulty, 0), (faulty + PLAN.replace("01-05", "02-02"), 1)):
        save(path, text)
        page.evaluate("dispatchEvent(new Event('focus'))")
        expect(page.get_by_label("Price of BND")).to_have_count(fields)
        expect(page.get_by_text("You had typed Price of BND: 74.26.")).to_have_count(1)
    expect(page.get_by_label("Price of BND")).to_have_value("74.05")


def two_orders(day, bonds, stocks):
    return (
        f'\n2026-01-{day} ! "Lazy allocation: contribution"\n'
        f"  Assets:Broker:BND  {bonds} BND {{74.00 USD}}\n"
        f"  Assets:Broker:VTI  {stocks} VTI {{300.00 USD}}\n"
        f"  Assets:Bank:Checking  -{74 * bonds + 300 * stocks}.00 USD\n"
    )


@pytest.mark.parametrize(
    ("plans", "prices", "news"),
    [
        ([("06", 10, 2), ("07", 5, 1)], ["74.00", "74.22"], "not the entry"),
        ([("06", 10, 2), ("05", 5, 1)], ["74.22", "74.00"], "not the entry"),
        ([("05", 10, 2), ("06", 6, 1)], ["74.00", "74.22"], "not the entry"),
        ([("05", 10, 2), ("06", 30, 7)], ["74.00", "74.00"], "You had typed"),
    ],
    ids=["dates moved", "dates swapped", "one order edited", "replaced"],
)
def test_fills_follow_the_orders_and_their_note_outlasts_another_save(
    page, serve, plans, prices, news
):
    url, path = serve(LEDGER.replace(PLAN, two_orders("05", 10, 2) + two_orders("06", 5, 1)))
    visit(page, url)
    fields = page.get_by_label("Price of BND")
    fields.last.fill("74.22")
    expect(page.locator(".la-review").last).to_contain_text("74.22")
    edited = "".join(two_orders(*plan) for plan in plans)
    for text in (LEDGER, SAVED):
        state = page.locator("#lazyalloc").get_attribute("data-state")
        save(path, text.replace(PLAN, edited))
        page.evaluate("dispatchEvent(new Event('focus'))")
        expect(page.locator("#lazyalloc")).not_to_have_attribute("data-state", state)
        expect(page.locator(".la-news", has_text=news)).to_contain_text("Price of BND: 74.22")
        assert [field.input_value() for field in fields.all()] == prices


def test_what_was_typed_for_an_order_that_has_gone_is_named(page, serve):
    both = PLAN.replace("  Assets:Bank", "  Assets:Broker:VTI  1 VTI {300.00 USD}\n  Assets:Bank")
    url, path = serve(LEDGER.replace(PLAN, both.replace("-740.50", "-1040.50")))
    visit(page, url)
    page.get_by_label("Price of BND").fill("74.26")
    page.get_by_label("Price of VTI").fill("301.10")
    expect(page.locator(".la-review")).to_contain_text("1043.70")
    save(path, LEDGER)
    page.evaluate("dispatchEvent(new Event('focus'))")
    expect(page.locator("form .la-news")).to_contain_text("left out: Price of VTI: 301.10.")
    expect(page.get_by_label("Price of BND")).to_have_value("74.26")


@pytest.mark.parametrize("saved", [OTHER + PLAN, PLAN], ids=["swapped", "other deleted"])
def test_a_refusal_and_the_cursor_stay_with_their_plan(page, serve, saved):
    url, path = serve(LEDGER + OTHER)
    visit(page, url)
    page.get_by_label("Price of BND").first.fill("74.26")
    expect(page.locator(".la-review").first).to_contain_text("742.60")
    save(path, LEDGER.replace(PLAN, saved))
    page.get_by_role("button", name="Confirm").first.click()
    expect(status(page).last).to_contain_text("has changed")
    expect(status(page).last).to_be_focused()
    page.keyboard.press("Enter")
    done(page, "is confirmed")
    assert "10 BND {74.26 USD}" in path.read_text()
    assert (OTHER in path.read_text()) == (OTHER in saved)


def test_what_was_typed_goes_with_a_plan_that_another_tab_removes(page, serve):
    url, path = serve(LEDGER)
    visit(page, url)
    page.get_by_label("Price of BND").fill("74.26")
    expect(page.locator(".la-review")).to_contain_text("742.60")
    post(f"{url}remove", {"token": action_token(fetch(url).read().decode(), "remove")})
    save(path, path.read_text() + PLAN.replace("10 BND", "20 BND").replace("740.50", "1481.00"))
    page.evaluate("dispatchEvent(new Event('focus'))")
    expect(page.get_by_label("Units of BND")).to_have_value("20")
    expect(page.get_by_label("Price of BND")).to_have_value("74.05")


def test_a_plan_that_was_removed_and_is_back_keeps_what_is_typed_like_any_other(page, serve):
    url, path = serve(LEDGER)
    post(f"{url}remove", {"token": action_token(fetch(url).read().decode(), "remove")})
    save(path, LEDGER)
    visit(page, url)
    page.get_by_label("Price of BND").fill("74.26")
    expect(page.locator(".la-review")).to_contain_text("742.60")
    save(path, f"{LEDGER}  ; mine\n")
    page.evaluate("dispatchEvent(new Event('focus'))")
    expect(page.locator(".la-review")).to_contain_text("; mine")
    expect(page.get_by_label("Price of BND")).to_have_value("74.26")
    save(path, LEDGER.replace(PLAN, OTHER.replace("01-05", "01-06")))
    page.evaluate("dispatchEvent(new Event('focus'))")
    expect(page.locator("form .la-news")).to_contain_text("Type it again")


@pytest.mark.parametrize(
    ("second", "edit", "prices", "news"),
    [
        (OTHER, ('contribution"', 'contribution" ; mine', 1), ["74.11", "74.22"], "typed before"),
        (OTHER, ("BND    ", "BND ", -1), ["74.11", "74.22"], "typed before"),
        (PLAN, ('contribution"', 'contribution" ; mine', 1), ["74.11", "74.22"], "typed before"),
        (PLAN, ("05 !", "05 *", 1), ["74.05"], "Type it again"),
    ],
    ids=["comment", "both formatted", "equal plans", "one of equal plans confirmed"],
)
def test_plans_of_one_day_keep_their_own_fills_or_say_why_not(
    page, serve, second, edit, prices, news
):
    head = LEDGER.removesuffix(PLAN)
    url, path = serve(head + PLAN + second)
    visit(page, url)
    fields = page.get_by_label("Price of BND")
    fields.first.fill("74.11")
    fields.last.fill("74.22")
    expect(page.locator(".la-review").last).to_contain_text("74.22")
    save(path, head + (PLAN + second).replace(*edit))
    page.evaluate("dispatchEvent(new Event('focus'))")
    expect(page.locator("form .la-news").first).to_contain_text(news)
    assert [field.input_value() for field in fields.all()] == prices


def test_what_was_typed_comes_back_with_a_plan_that_was_cut_and_pasted(page, serve):
    url, path = serve(LEDGER)
    visit(page, url)
    page.get_by_label("Price of BND").fill("74.26")
    expect(page.locator(".la-review")).to_contain_text("742.60")
    for text, fields in ((LEDGER.removesuffix(PLAN), 0), (SAVED, 1)):
        save(path, text)
        page.evaluate("dispatchEvent(new Event('focus'))")
        expect(page.get_by_label("Price of BND")).to_have_count(fields)
    expect(page.get_by_label("Price of BND")).to_have_value("74.26")


def test_two_equal_plans_each_keep_what_was_typed_for_them(page, serve):
    url, _ = serve(LEDGER + PLAN)
    visit(page, url)
    prices = page.get_by_label("Price of BND")
    prices.last.fill("74.26")
    visit(page, url)
    expect(prices.first).to_have_value("74.05")
    expect(prices.last).to_have_value("74.26")
    expect(page.locator(".la-review").last).to_contain_text("742.60")
    page.get_by_role("button", name="Confirm").first.click()
    done(page, "is confirmed")
    expect(prices).to_have_value("74.26")


def test_what_cannot_be_written_is_told_as_it_is_typed(page, serve):
    url, _ = serve(LEDGER)
    visit(page, url)
    page.locator("[name=total-0]").fill("700")
    expect(page.locator(".la-review")).to_contain_text("by the total it pays 700.00 USD")


def test_a_fill_that_breaks_an_assertion_is_not_told_to_take_another_date(serve):
    postings = (p for e in loader.load_string(LEDGER)[0] for p in getattr(e, "postings", ()))
    held = sum(p.units.number for p in postings if p.account == "Assets:Broker:BND")
    url, _ = serve(f"{LEDGER}2026-01-06 balance Assets:Broker:BND {held} BND\n")
    token = action_token(fetch(url).read().decode(), "confirm")
    answer = post(f"{url}confirm", {"token": token, "numbers": {"units-0": "9"}})
    assert answer["refusal"].endswith("Check the numbers, or mend that assertion.")


def test_a_fill_whose_lot_another_sale_takes_is_not_told_to_take_another_date(serve):
    sale = "Assets:Fund:BBB -20 BBB {45.00 USD}\n  Assets:Bank"
    url, _ = serve(
        two_funds(
            'option "title" "Three funds"',
            '2020-01-01 custom "fava-extension" "fava_lazyalloc"',
            '2022-01-03 * "Buy"\n  Assets:Fund:BBB 5 BBB {48.00 USD}\n  Assets:Bank',
            f'2024-06-03 ! "Lazy allocation: withdrawal"\n  {sale}',
            '2024-06-04 * "Sell"\n  Assets:Fund:BBB -1 BBB {}\n  Assets:Bank',
        ).replace("open Assets:Fund:BBB\n", 'open Assets:Fund:BBB "FIFO"\n')
    )
    token = action_token(fetch(url).read().decode(), "confirm")
    answer = post(f"{url}confirm", {"token": token, "numbers": {"date": "2024-06-05"}})
    assert answer["refusal"].endswith("the account's other trades, in the editor.")


def test_a_press_for_a_plan_that_has_gone_is_not_answered_beside_another(page, serve):
    url, path = serve(LEDGER + OTHER)
    visit(page, url)
    page.get_by_label("Price of BND").first.fill("74.26")
    expect(page.locator(".la-review").first).to_contain_text("742.60")
    save(path, LEDGER.replace("05 !", "05 *") + OTHER)
    page.get_by_role("button", name="Confirm").first.click()
    expect(page.locator("#la-notice")).to_contain_text("may no longer be pending")
    expect(page.locator(".la-news")).to_contain_text("You had typed Price of BND: 74.26")
    expect(status(page)).not_to_contain_text("repeat this")


def test_no_button_takes_a_press_before_the_script_has_come(page, serve):
    url, _ = serve(LEDGER)
    held = []
    page.route("**/writes.js", lambda route: held.append(route))
    with page.expect_request("**/writes.js"):
        page.goto(url, wait_until="commit")
    expect(page.get_by_role("button", name="Confirm")).to_have_css("pointer-events", "none")
    held[0].continue_()
    page.unroute("**/writes.js")
    press(page, "Confirm")
    done(page, "is confirmed")


def test_a_write_is_told_once_even_if_another_follows_at_once(serve):
    url, path = serve(LEDGER)
    token = action_token(fetch(url).read().decode(), "confirm")
    after = f"{url}?added=" + post(f"{url}confirm", {"token": token})["added"]
    save(path, f"; Saved\n{path.read_text()}")
    assert ["is confirmed" in fetch(after).read().decode() for _ in range(2)] == [True, False]


@pytest.mark.parametrize("targets", [True, False], ids=["changed", "first"])
def test_save_targets_after_an_editors_save_keeps_what_was_typed_and_then_works(
    page, serve, targets
):
    text = EXAMPLE if targets else EXAMPLE.replace("  target-allocation", "  was")
    url, path = serve(text)
    page.goto(url)
    expect(page.locator("[data-sum]")).to_have_text("100%")
    if targets:
        unfold(page, "Targets")
    for fund, percent in (("BND", "20"), ("VTI", "50")):
        page.locator(f"[data-key$={fund}][data-of=target]").fill(percent)
    if targets:
        expect(page.locator("#la-result [data-code=targets-tried]")).to_be_visible()
        page.wait_for_load_state("networkidle")
        page.wait_for_timeout(1200)
    save(path, f"; Saved\n{text}")
    press(page, "Save targets")
    expect(page.locator(".la-actions .la-wrong")).to_contain_text("has changed")
    press(page, "Save targets")
    done(page, "The targets from")
    assert path.read_text().startswith("; Saved")
    assert "Assets:Broker:VTI 50\n" in path.read_text()


def test_typing_after_an_editors_save_shows_the_new_state_and_keeps_the_cursor(page, serve):
    url, path = serve(EXAMPLE)
    visit(page, url)
    save(path, LEDGER)
    page.keyboard.type("25")
    expect(page.locator(".la-waiting")).to_be_visible()
    page.keyboard.type("00")
    expect(title(page)).to_contain_text("2,500.00")


def test_a_press_for_a_plan_that_has_gone_gets_a_message(page, serve):
    url, path = serve(LEDGER)
    visit(page, url)
    save(path, EXAMPLE)
    press(page, "Confirm")
    expect(page.locator("#la-notice")).to_contain_text("has changed")
    expect(page.locator("#la-pending")).to_have_count(0)


def test_what_was_typed_for_one_plan_outlasts_confirming_another(page, serve):
    url, _ = serve(LEDGER + PLAN.replace("01-05", "01-06"))
    visit(page, url)
    page.get_by_label("Price of BND").last.fill("74.26")
    page.get_by_role("button", name="Confirm").first.click()
    done(page, "is confirmed")
    expect(page.get_by_label("Price of BND")).to_have_value("74.26")
    expect(page.locator(".la-review")).to_contain_text("742.60")
