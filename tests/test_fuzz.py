"""Each of our parsers gives a value or our own error, whatever it is handed."""

import datetime
import random
from contextlib import suppress
from decimal import Decimal

import pytest
from beancount import loader
from beancount.core.amount import Amount

from beancount_lazyalloc.core.errors import LazyAllocError
from beancount_lazyalloc.core.money import Currency
from beancount_lazyalloc.core.typed_numbers import (
    read_amount,
    read_number,
    read_percent,
    read_price,
)
from beancount_lazyalloc.ledger.declared import parsers
from beancount_lazyalloc.ledger.declared.plugin_line import read_config
from beancount_lazyalloc.ledger.declared.settings import SETTINGS
from beancount_lazyalloc.ledger.ledger import Ledger

from .ledgers import answers, plans, two_funds

PIECES = [
    *"0123456789" * 3,
    *".,.,' -+%/=:$€e_\\\"{}()[]#<>&\n\t\0\u00a0\u202e−²½٣२\ud800😀",
    *["000", "500", "9" * 40, "9" * 5000, "1e999999999", "NaN", "inf", "USD", "AAA", "AAA="],
    *["Assets:Fund", "Assets:Bank", "2024-06-03", "9999-12-31", "0001-01-01", "fifo", "sell"],
]
ODD = [None, True, datetime.date.min, Amount(Decimal(5), "USD"), Amount(Decimal(-1), "EUR")]
ODD += [Decimal(text) for text in ("0", "-0", "1E+999999", "1E-999999", "NaN", "sNaN", "-Inf")]
FIELDS = ["amount", "withdraw", "date", "price", "rebalance", "max-orders", "use-cash"]
FIELDS += [
    "portfolio",
    "into",
    "transfer",
    "whole-shares",
    "to-band",
    "max-gain",
    "target",
    "monthly",
]


def junk(rng, most=7):
    return "".join(rng.choices(PIECES, k=rng.randint(0, rng.randint(1, most))))


def readable(parse, inputs):
    """How many of the inputs give a value. Any error but ours fails the test."""
    count = 0
    for given in inputs:
        with suppress(LazyAllocError):
            parse(given)
            count += 1
    return count


@pytest.mark.parametrize("places", [0, 2, 3])
def test_amounts(places):
    rng, currency = random.Random(places), Currency("USD", places)
    assert readable(lambda text: read_amount(text, currency), (junk(rng) for _ in range(4000)))


def test_prices():
    rng = random.Random(1)
    assert readable(read_price, (junk(rng) for _ in range(4000)))


@pytest.mark.parametrize(("group", "point"), [(",", "."), (".", ","), (" ", ","), ("'", ".")])
def test_a_formatted_amount_is_read_back(group, point):
    rng = random.Random(group)
    for _ in range(500):
        cents = rng.randint(-(10 ** rng.randint(1, 16)), 10 ** rng.randint(1, 16))
        text = f"{Decimal(cents).scaleb(-2):,}".translate({44: group, 46: point})
        assert read_amount(text, Currency("USD", 2)) == cents


@pytest.mark.parametrize("key", ["target", *SETTINGS])
def test_targets_and_settings(key):
    rng = random.Random(key)
    parse = parsers.target if key == "target" else SETTINGS[key].parse
    assert readable(parse, [*ODD, "5/25", "a=100", "lots", *(junk(rng, 4) for _ in range(1500))])


@pytest.mark.filterwarnings("ignore:invalid")
def test_the_plugins_configuration():
    rng = random.Random(2)
    shapes = ["{0}", "{{'step': {0}}}", "{{'{0}': '{0}'}}", "{{{0}}}", "{{**{0}}}"]
    texts = [rng.choice(shapes).format(junk(rng)) for _ in range(3000)]
    assert readable(read_config, [*texts, "(" * 5000, "{'a': " + "-" * 9000 + "1}"])


def test_the_plugin_never_raises():
    rng = random.Random(3)
    for _ in range(150):
        text = junk(rng, 4).encode(errors="replace").decode().replace("\\", "").replace('"', "")
        value = rng.choice([f'"{text}"', str(rng.randint(-9, 200)), "Assets:Bank", "AAA", "TRUE"])
        ledger = two_funds(aaa=[f"lazyalloc-{rng.choice(list(SETTINGS))}: {value}"])
        assert not any("Traceback" in error.message for error in loader.load_string(ledger)[1])
        readable(lambda amount, text=ledger: plans(text, amount), [500, -500])


@pytest.mark.parametrize(
    ("parse", "pieces"),
    [
        (parsers.split, ["a", "b", "=", "=", "50", "100", "%", ",", ";", " ", "-", ".", "a=100"]),
        (parsers.fee, ["5", "0.5", "%", "+", " ", "USD", "-", ",", "100"]),
        (read_percent, ["5", "0", "%", " ", ",", ".", "-", "٣"]),
        (lambda text: read_number(text, "USD"), ["5", "0", "$", " ", ",", ".", "-", "k"]),
    ],
)
def test_parsers_on_their_own_alphabet(parse, pieces):
    rng = random.Random(4)
    assert readable(parse, ("".join(rng.choices(pieces, k=rng.randint(0, 8))) for _ in range(6000)))


def test_whole_requests():
    rng = random.Random(5)
    likely = [
        "1",
        "-500",
        "900",
        "Assets:Fund",
        "Assets:Fund:AAA=60",
        "Assets:Fund:BBB=40",
        "AAA=$99",
    ]

    def request(_):
        names = rng.sample(FIELDS, rng.randint(1, 3))
        fields = {
            name: [rng.choice([junk(rng, 3), *likely]) for _ in range(rng.randint(1, 2))]
            for name in names
        }
        answers(ledger, fields)

    entries, _, options = loader.load_string(two_funds())
    ledger = Ledger(entries, options)
    assert readable(request, range(3000)) > 50
