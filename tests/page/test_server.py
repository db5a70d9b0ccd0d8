"""The page's server side and Fava's Query page, over HTTP. These need no browser."""

import json
import random
import re
import threading
from concurrent.futures import ThreadPoolExecutor
from urllib.error import HTTPError
from urllib.parse import urlencode

import pytest
from fava.application import create_app
from fava.context import g

from fava_extension.ledger_load import Loads

from ..ledgers import errors_in
from ..programs import fetch
from ..test_fuzz import FIELDS, junk
from .steps import EXAMPLE, get_plan, post, post_add, token_for

INVEST = "SELECT account, lazyalloc(account, 2500) FROM #lazyalloc"


def query(examples, text, **filters):
    url = f"{examples}/three-funds/api/query?{urlencode({'query_string': text, **filters})}"
    try:
        return json.load(fetch(url))["data"]["rows"]
    except HTTPError as error:
        return json.load(error)["error"]


def test_the_query_page_answers(examples):
    assert query(examples, INVEST)[0] == [
        "Assets:Broker:BND",
        {"currency": "USD", "number": 2112.1},
    ]
    assert query(examples, INVEST, time="2020 - 2100") == query(examples, INVEST)


def test_the_query_page_shows_our_refusal(examples):
    assert "44,160.68 USD is available" in query(examples, INVEST.replace("2500", "-99999"))


@pytest.mark.parametrize("filters", [{"time": "2023"}, {"account": "VTI"}, {"filter": "#none"}])
def test_a_filter_that_hides_part_of_the_portfolio_is_a_query_error(examples, filters):
    assert "A filter hides part of the portfolio" in query(examples, INVEST, **filters)


@pytest.mark.parametrize("report", ["options/", "journal/", "api/ledger_data", "api/options"])
def test_favas_other_pages_still_work(examples, report):
    assert fetch(f"{examples}/three-funds/{report}").status == 200


def test_no_url_gives_a_server_error(household):
    rng = random.Random(1)
    likely = ["1", "0", "-5000", "kids", "retirement", "Assets:Taxable", "VTI=0.001", "2030-01-01"]
    likely += ["Assets:Pension=500", "Assets:Taxable=-900", "Assets:Kids:Bonds=20", "0001-01-01"]
    for _ in range(400):
        fields = rng.choices([*FIELDS, "amount", "time", "filter", "added"], k=rng.randint(1, 4))
        pairs = [(name, rng.choice([junk(rng, 3)[:500], rng.choice(likely)])) for name in fields]
        encoded = urlencode(pairs, errors="surrogatepass")
        assert set(get_plan(household, encoded)) == {"html", "beside", "warnings", "currency"}
        if rng.random() < 0.2:
            section = rng.choice(["panels", "history", "outlook", "check"])
            assert fetch(f"{household}{section}?{encoded}").status == 200
            assert b'id="lazyalloc"' in fetch(f"{household}?{encoded}").read()


def test_parallel_requests_give_whole_plans_while_the_ledger_is_edited(serve, tmp_path):
    other = EXAMPLE.replace(": 55", ": 40").replace(": 15", ": 30").replace("74.05", "60.00")
    url, path = serve(EXAMPLE, "--poll-watcher")

    def save(text):
        (tmp_path / "next").write_text(text)
        (tmp_path / "next").replace(path)

    def shown():
        # The token is of the files, which may be ahead of the load. Adding checks that again.
        return re.sub(r'data-token="\w+"', "", get_plan(url, "amount=2500")["html"])

    whole = {shown()}
    save(other)
    whole.add(shown())
    done = threading.Event()

    def edit():
        while not done.wait(0.01):
            save(other if path.read_text() == EXAMPLE else EXAMPLE)

    with ThreadPoolExecutor(7) as pool:
        editing = pool.submit(edit)
        try:
            seen = set(pool.map(lambda _: shown(), range(150)))
        finally:
            done.set()
        editing.result()
    assert len(whole) == 2
    assert seen <= whole


def test_parallel_adds_write_once(serve):
    url, path = serve(EXAMPLE)
    queries = ["amount=2500", "amount=300"] * 4
    tokens = [token_for(url, each) for each in queries]
    with ThreadPoolExecutor(8) as pool:
        answers = list(pool.map(lambda each, token: post_add(url, each, token), queries, tokens))
    assert path.read_text().count("Lazy allocation:") == 1
    assert len({answer["added"] for answer in answers if "added" in answer}) == 1
    assert sum("has changed" in answer.get("html", "") for answer in answers) == 4


def test_the_filter_check_works_beside_implicit_prices(serve):
    url, _ = serve('plugin "beancount.plugins.implicit_prices"\n' + EXAMPLE)
    root = url.partition("/three-funds")[0]
    assert len(query(root, INVEST)) == 3
    assert "A filter hides part" in query(root, INVEST, filter='-"Buy the dip"')


def test_no_body_gives_a_server_error_or_spoils_the_ledger(serve):
    url, path = serve(EXAMPLE)
    post_add(url, "amount=-900", token_for(url, "amount=-900"))
    rng, start = random.Random(2), path.read_text()
    page = fetch(url).read().decode()
    tokens = dict(re.findall(r'data-action="(\w+)" data-token="(\w+)"', page))
    for _ in range(120):
        odd = [junk(rng, 3)[:200], None, 5, [], {}, "1", "0", "1e5", "99999999999999", "0.0001"]
        numbers = {
            name: rng.choice([*odd, *["2.5"] * 30]) for name in ("units-0", "price-0", "fee-0")
        }
        name = rng.choice(["confirm", "confirm", "save", "add"])
        body = {"token": tokens.get(name, "x"), "numbers": rng.choice([numbers] * 5 + odd[:4])}
        target = urlencode(
            {"target": rng.choice(["", "Assets:Broker:BND="]) + junk(rng, 2)[:99]},
            errors="surrogatepass",
        )
        answer = post(f"{url}{name}?{target}", body)
        assert answer.keys() & {"added", "refusal", "html"}
        assert errors_in(path.read_text()) == []
        path.write_text(start)
    for body in (None, [], "x", {"token": 5}):
        with pytest.raises(HTTPError, match="403"):
            post(f"{url}confirm", body)


def test_a_load_of_favas_that_a_save_overtook_does_not_replace_the_newer_one(tmp_path):
    path = tmp_path / "main.beancount"
    path.write_text("2020-01-01 open Assets:Old\n")
    app = create_app([path], load=True, poll_watcher=True)
    with app.test_request_context("/beancount/income_statement/"):
        app.preprocess_request()
        loads = Loads(g.ledger)
        path.write_text("2020-01-01 open Assets:Newer\n")
        loads.current()
        loads.follow_fava()
        assert [entry.account for entry in loads.current().load.entries] == ["Assets:Newer"]
