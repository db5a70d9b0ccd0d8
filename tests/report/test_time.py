"""The allocation at each month's end, and the months that contributions need."""

import datetime
import random
from decimal import Decimal

import pytest
from beancount import loader

from beancount_lazyalloc import read_portfolio
from beancount_lazyalloc.core.errors import FieldError, LazyAllocError

from ..brokers import SHELTER, broker, fund, household, seeded_brokers
from ..ledgers import HEAD, TODAY, codes, connect, noted, plan, two_funds


def eventful(rng):
    """Two years of purchases and prices, with a split, a closed account, new targets and euros."""
    lines = [HEAD]
    for name, target in (("A", 50), ("B", 30), ("OLD", 20)):
        kind = f'\n  lazyalloc-class: "{rng.choice("xy")}"' * (rng.random() < 0.5)
        lines.append(f'2022-01-01 open Assets:F:{name} "FIFO"\n  target-allocation: {target}{kind}')
    start = datetime.date(2022, 1, 1)
    for _ in range(60):
        day, name = start + datetime.timedelta(rng.randint(0, 800)), rng.choice("AB")
        price = f"{rng.uniform(20, 90):.2f} {'EUR' if name == 'B' else 'USD'}"
        lines.append(
            rng.choice(
                [
                    f"{day} price {name} {price}",
                    f"{day} price EUR {rng.uniform(1, 1.3):.4f} USD",
                    f'{day} * "Buy"\n  Assets:F:{name} {rng.randint(1, 9)} {name} '
                    f"{{{price}}}\n  Assets:Bank",
                ]
            )
        )
    month = rng.randint(1, 9)
    lines += [
        '2022-01-05 * "Buy"\n  Assets:F:OLD 4 OLD {50 USD}\n  Assets:Bank',
        '2022-07-05 * "Split"\n  Assets:F:OLD -4 OLD {50 USD}\n  Assets:F:OLD 8 OLD {25 USD}',
        f'2023-0{month}-05 * "Sell"\n  Assets:F:OLD -8 OLD {{25 USD}}\n  Assets:Bank',
        f"2023-0{month}-06 close Assets:F:OLD",
        f'2023-0{month}-06 custom "lazyalloc-target" Assets:F:A 70',
    ]
    return "\n".join(lines) + "\n"


@pytest.mark.parametrize("seed", range(12))
def test_each_month_equals_the_plan_of_that_day(seed):
    entries, _, options = loader.load_string(eventful(random.Random(seed)))
    months = read_portfolio(entries, options, date=TODAY).history()
    assert [str(month.date) for month in (months[0], months[-1])] == ["2022-01-31", "2024-05-31"]
    for month in months:
        try:
            made = read_portfolio(entries, options, date=month.date).plan()
        except LazyAllocError:
            assert month.value is None
            continue
        assert (month.value, month.classes) == (made.total.value, made.classes)
        # What an empty holding would buy is a matter for a plan.
        assert [row._replace(commodity=None) for row in month.holdings] == [
            r._replace(commodity=None) for r in made.holdings
        ]


def test_months_before_the_first_target_have_shares_alone():
    dated = "".join(
        f'2023-01-01 custom "lazyalloc-target" Assets:Fund:{n} 50\n' for n in ("AAA", "BBB")
    )
    history = plan(two_funds(dated).replace("target-allocation", "was"), history=True).history
    assert [(row.actual, row.target, row.band) for row in history[0].holdings] == [
        (50, None, None)
    ] * 2
    assert history[-1].holdings[0].target == 50


def test_months_that_cannot_be_valued_are_gaps_with_one_note():
    made = plan(
        two_funds("2022-01-01 price EUR 1.25 USD").replace("{45.00 USD}", "{45.00 EUR}"),
        history=True,
    )
    assert [month.value for month in made.history[11:13]] == [None, 2025]
    assert codes(made).count("history-gap") == 1
    assert noted(made, "history-gap", "2021-01, 2021-02")


def test_a_mistyped_year_is_refused():
    with pytest.raises(FieldError, match="at most 2,400"):
        plan(two_funds(), history=True, date="3024-06-03")


def test_the_history_as_a_query():
    query = "SELECT date, account, actual, target, commodity FROM #lazyalloc_history LIMIT 1"
    assert connect(two_funds()).execute(query).fetchall() == [
        (datetime.date(2021, 1, 31), "Assets:Fund:AAA", 50, 60, "AAA")
    ]


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("seed", range(15))
def test_the_outlooks_months_suffice_and_one_fewer_do_not(seed, sign):
    rng = random.Random(seed)
    text, monthly = (
        household(*seeded_brokers(seed, splits=seed % 3 == 0)),
        sign * rng.randint(200, 2000),
    )
    outlook = plan(text, monthly=monthly).outlook

    def after(months):
        return plan(f"{text}\n{plan(text, months * monthly).entry or ''}")

    def level(made):
        return all(abs(row.value - made.total.value * row.target / 100) < 1 for row in made.classes)

    for months, reached in (
        (outlook.months_to_band, lambda made: not made.outside),
        (outlook.months_to_balance, level),
    ):
        if months is None:
            assert len(outlook.messages) > 1
        else:
            assert reached(after(months))
            assert not months or not reached(after(months - 1))


def test_a_cent_a_month_is_answered_and_nothing_a_month_is_refused():
    assert plan(two_funds(), monthly="0.01").outlook[:3] == (Decimal("0.01"), 22218, 50000)
    with pytest.raises(FieldError, match="another amount than 0"):
        plan(two_funds(), monthly=0)


def test_where_it_never_happens_the_outlook_says_why():
    text = household(
        broker("A", fund("X", 7000, 50)), broker("P", fund("Y", 3000, 50), settings=[SHELTER])
    )
    made = plan(text, monthly=100)
    assert made.outlook[1:3] == (None, None)
    assert noted(made, "outlook-misses-bands", "Assets:P:Y")
    assert plan(text, monthly=100, into="Assets:P").outlook[1:3] == (28, 40)
    assert noted(plan(two_funds(), monthly=-5000), "outlook-runs-out", "the portfolio in month 1")
