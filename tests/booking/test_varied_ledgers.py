import random
from decimal import Decimal

import pytest

from beancount_lazyalloc.core.account_names import within
from beancount_lazyalloc.core.errors import LazyAllocError

from ..ledgers import booked, errors_in, plan
from .varied import PLACES, Varied


def check(seed):
    rng = random.Random(seed)
    varied = Varied(rng)
    if errors_in(varied.text):  # Beancount cannot always balance a total cost itself.
        return None
    before = plan(varied.text)
    unit = Decimal(1).scaleb(-PLACES[varied.home])
    share = Decimal(rng.choice([0.001, 0.3, 2, -0.001, -0.3, -0.9]) * rng.random())
    amount = rng.choice([share * before.total.value] * 9 + [-before.total.value]).quantize(unit)
    options = {"rebalance": rng.random() < 0.25, "max_orders": rng.choice([None] * 7 + [2])}
    typed = f"{amount:f}0" if varied.home == "KWD" else f"{amount:f}"
    try:
        made = plan(varied.text, typed, **options)
    except LazyAllocError as error:
        assert amount < 0
        assert "lazyalloc-" in str(error) or error.field == "max-orders"
        return None
    if not made.orders:
        return None

    assert made.entry, made.notes
    after = plan(f"{varied.text}\n{made.entry}")
    for old, new, row in zip(before.holdings, after.holdings, made.holdings, strict=True):
        traded = {o.commodity for o in made.orders if within(o.account, row.name)}
        # Units of foreign money come in its own minor units, and a dinar's is worth half a yen.
        slack = unit * 20 if traded & PLACES.keys() else unit * (1 + len(traded))
        assert abs(new.value - old.value - row.amount) <= slack
    return made


@pytest.mark.parametrize("batch", range(8))
def test_the_transaction_books_and_moves_each_holding_by_its_amount(batch):
    checked = [check(seed) for seed in range(batch * 25, batch * 25 + 25)]
    assert sum(made is not None for made in checked) >= 15


def test_the_same_ledger_gives_the_same_transaction():
    text = Varied(random.Random(3)).text
    assert booked(text, 1000).entry == booked(text, 1000).entry
