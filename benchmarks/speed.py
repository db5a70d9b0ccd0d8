"""What the plugin, the query and the page cost on large ledgers, and how that grows.

Name parts to run only those: `python -m benchmarks.speed load query`.
"""

import compileall
import datetime
import gc
import json
import random
import sys
from collections.abc import Callable, Iterator
from decimal import Decimal
from functools import partial
from itertools import count
from pathlib import Path

from beancount import loader

import beancount_lazyalloc
from beancount_lazyalloc import allocate, read_portfolio
from beancount_lazyalloc.ledger.declared.checks import all_faults
from beancount_lazyalloc.ledger.declared.declarations import Declarations
from tests.programs import BIN, fava, fetch
from tests.solver.plain import plain_allocate

from .ledgers import brokers, funds, thirty_years
from .measure import allocated, compare, milliseconds, print_table, process

Rows = Iterator[list[str]]
# The copies of the ledger, and the rounds in which to load each.
SIZES = {1: 21, 10: 3}
_DAYS = (datetime.date(2026, 1, 1) + datetime.timedelta(n) for n in count())
_LOAD = "import sys; from beancount import loader; assert not loader.load_file(sys.argv[1])[1]"


def _load(ledger: Path) -> float:
    return process(BIN / "python", "-c", _LOAD, ledger, cache=False)


def load() -> Rows:
    """An uncached load with the plugin against one without, each in a new process."""
    for copies, rounds in SIZES.items():
        ledgers = thirty_years(copies), thirty_years(copies, plugin=False)
        ours, theirs = (milliseconds(partial(_load, ledger)) for ledger in ledgers)
        yield compare(ours, theirs, rounds).row(f"load, {copies}x", 1.05, "ms")


def memory() -> Rows:
    """The peak memory of the command against that of the load alone, both uncached."""
    for copies in SIZES:
        ours = partial(
            process, BIN / "bean-lazyalloc", thirty_years(copies), -2500, "--no-check", cache=False
        )
        theirs = partial(_load, thirty_years(copies, plugin=False))
        yield compare(ours, theirs, 1).row(f"peak memory, {copies}x", 1.10, "MB")


def trial() -> Rows:
    """What the trial adds to the command, which has the ledger from the cache, against a load."""
    ledger = thirty_years(1)
    command = partial(process, BIN / "bean-lazyalloc", ledger, -2500, cache=True)
    command()
    tried, untried = milliseconds(command), milliseconds(partial(command, "--no-check"))
    found = compare(lambda: tried() - untried(), milliseconds(partial(_load, ledger)), 11)
    yield found.row("trial, 1x", 1.15, "ms")


def query() -> Rows:
    """A `lazyalloc()` query against an empty one, each a whole process, from the cache."""
    for copies, rounds in SIZES.items():
        run = partial(process, BIN / "bean-query", thirty_years(copies), cache=True)
        ours = partial(run, "SELECT account, lazyalloc(account, 2500) FROM #lazyalloc")
        theirs = partial(run, "SELECT 1 FROM #")
        theirs()
        found = compare(milliseconds(ours), milliseconds(theirs), 2 * rounds + 1)
        yield found.row(f"query, {copies}x", 1.10, "ms")


def _history(get: Callable[[str], bytes]) -> None:
    """Ask for the chart of a new date, so that no month is remembered."""
    assert b"la-plot" in get(f"extension/LazyAlloc/history?date={next(_DAYS)}")


def page() -> Rows:
    """A new amount on the page against the balance sheet, over HTTP from a real Fava."""
    amounts = count(2500, 37)
    for copies in SIZES:
        with fava(thirty_years(copies)) as root:
            url = fetch(root).url.removesuffix("income_statement/")

            def get(path: str, url: str = url) -> bytes:
                return bytes(fetch(url + path.format(next(amounts))).read())

            sheet = milliseconds(partial(get, "api/balance_sheet"))
            sheet()
            for name, sign in (("contribution", ""), ("withdrawal", "-")):
                plan = partial(get, f"extension/LazyAlloc/plan?amount={sign}{{}}")
                assert b"la-entry" in plan()
                found = compare(milliseconds(plan), sheet, 21)
                yield found.row(f"page, a new {name}, {copies}x", 1 / 50, "ms")
            if copies == 1:
                chart = milliseconds(partial(_history, get))
                yield compare(chart, sheet, 11).row("history on the page, 1x", 1, "ms")


def solver() -> Rows:
    """`allocate` against the tests' plain solver."""
    rng = random.Random(1)
    values = [Decimal(rng.randint(0, 10**7)) / 100 for _ in range(10_000)]
    targets = [Decimal(rng.randint(1, 1000)) / 10 for _ in values]
    given = values, targets, sum(values, Decimal(0)) // 10
    ours, theirs = partial(allocate, *given), partial(plain_allocate, *given)
    assert ours() == theirs()
    found = compare(milliseconds(ours), milliseconds(theirs), 11)
    yield found.row("allocate, 10,000 holdings", 1 / 3, "ms")


def _our_work(ledger: Path, *, history: bool) -> Callable[[], object]:
    """All that we do after a load: the plugin's checks, and a plan that sells half, as JSON.

    With `history`, the monthly history in place of both.
    """
    entries, _, options = loader.load_file(str(ledger))
    date = datetime.date(2026, 1, 5)
    half = read_portfolio(entries, options, date=date).plan().value // 2

    def work() -> None:
        if history:
            read_portfolio(entries, options, date=date).history()
            return
        all_faults(Declarations(entries, options))
        json.dumps(read_portfolio(entries, options, date=date).plan(-half).as_dict(), indent=2)

    return work


def growth() -> Rows:
    """Our own time and memory for ten times the ledger, the lots or the holdings."""
    for name, small, large in (
        ("ledger", partial(thirty_years, 1), partial(thirty_years, 10)),
        ("ledger's history", partial(thirty_years, 1), partial(thirty_years, 10)),
        ("lots, 10,000", partial(funds, 5, 200), partial(funds, 5, 2000)),
        ("holdings, 10,000", partial(funds, 1000, 1), partial(funds, 10_000, 1)),
    ):
        ours, theirs = (_our_work(size(), history="history" in name) for size in (large, small))
        # Both ledgers are in memory, and the collector's passes over them are not ours.
        gc.freeze()
        found = compare(milliseconds(ours), milliseconds(theirs), 7)
        yield found.row(f"time, ten times the {name}", 12, "ms")
        found = compare(allocated(ours), allocated(theirs), 1)
        yield found.row(f"memory, ten times the {name}", 12, "MB")
        gc.unfreeze()


_TERMS = ("step: 1;fee: 4.95", "step: 1", "", 'fee: "0.1%";min-trade: 100;lots: "min-tax"')
_OPTIONS = (
    "25000 --use-cash",
    "-50000 --max-orders 5",
    "-50000 --max-gain 0",
    "--rebalance",
    "--rebalance --max-gain 2000",
    "--rebalance --transfer --max-orders 8 --max-gain 2000",
    "--to-band",
    "5000 --to-band --use-cash --max-gain 2000",
)


def large() -> Rows:
    """Plans for large portfolios against the command with no request, both from the cache."""
    for name, ledger, requests in (
        ("5,000 lots", brokers(10, 100, 50, 20), _OPTIONS),
        ("5,000 lots on brokers' terms", brokers(10, 100, 50, 20, *_TERMS), _OPTIONS),
        ("10,000 holdings", brokers(1, 10_000, 1, 0, _TERMS[0]), ["25000"]),
        ("2,000 holdings", brokers(5, 2000, 1, 0), ["--rebalance"]),
        ("2,000 holdings in 200 classes", brokers(5, 2000, 1, 200), ["--rebalance"]),
        ("2,000 holdings on brokers' terms", brokers(5, 2000, 1, 0, *_TERMS), ["--rebalance"]),
    ):
        command = BIN / "bean-lazyalloc", ledger, "--date", "2026-01-05", "--no-check"
        run = partial(process, *command, cache=True)
        run()
        for request in requests:
            found = compare(milliseconds(partial(run, *request.split())), milliseconds(run), 3)
            yield found.row(f"{name}, {request}", 3, "ms")


# `memory` comes before the parts that swell this process: a child starts at its parent's size.
PARTS = {part.__name__: part for part in (memory, load, trial, query, page, solver, growth, large)}

if __name__ == "__main__":
    # As pip leaves an install, even where Python is told to write no bytecode.
    compileall.compile_dir(Path(beancount_lazyalloc.__file__).parent, quiet=1)
    rows = (row for name in sys.argv[1:] or PARTS for row in PARTS[name]())
    print_table(["what", "ours", "against", "ratio", "range", "reach"], rows)
