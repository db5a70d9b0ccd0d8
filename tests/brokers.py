"""Ledgers of households: several brokers, each with its own cash account."""

import random
from decimal import Decimal

from .ledgers import PLUGIN, meta

HEAD = f"""option "operating_currency" "USD"
{PLUGIN}2020-01-01 open Equity:Opening
2020-01-01 open Income:Gains
2020-01-01 open Expenses:Fees
"""
SHELTER = "lazyalloc-sheltered: TRUE"


def fund(name, worth, target=None, kind=None, *lines, price=100, cost=80):
    """A fund in an account of its own, with its value, its target and its class."""
    stated = [f"target-allocation: {target}"] * (target is not None)
    return (
        name,
        Decimal(worth) / price,
        price,
        cost,
        [*stated, *[f'lazyalloc-class: "{kind}"'] * bool(kind), *lines],
    )


def broker(name, *funds, cash=0, settings=(), gains="Income:Gains"):
    """A broker whose cash account paid for its funds, and has `cash` left."""
    spent = sum(units * cost for _, units, _, cost, _ in funds)
    lines = [
        f"2020-01-01 open Assets:{name}\n"
        f"{meta(*[f'lazyalloc-gains: {gains}'] * bool(gains), *settings)}"
        f"2020-01-01 open Assets:{name}:Cash USD\n"
        f'2020-01-02 * "Deposit"\n  Assets:{name}:Cash  {spent + cash:f} USD\n  Equity:Opening'
    ]
    for ticker, units, price, cost, own in funds:
        lines.append(
            f"2020-01-01 open Assets:{name}:{ticker} {ticker}\n"
            f"{meta(*own)}2024-06-03 price {ticker} {price:.2f} USD"
        )
        if units:
            lines.append(
                f'2021-01-04 * "Buy"\n  Assets:{name}:{ticker}  {units:f} {ticker} '
                f"{{{cost:.2f} USD}}\n  Assets:{name}:Cash  {-units * cost:f} USD"
            )
    return "\n".join(lines) + "\n"


def household(*brokers):
    return HEAD + "".join(brokers)


def orders(made):
    return {f"{o.account.removeprefix('Assets:')}": o.amount for o in made.orders}


def flows(made):
    return {cash.account.split(":")[1]: cash.amount for cash in made.cash}


def seeded_brokers(seed, splits=False):
    """Two or three brokers of two or three funds, which share three classes."""
    rng = random.Random(seed)
    counts = [rng.randint(2, 3) for _ in range(rng.randint(2, 3))]
    cuts = sorted(rng.sample(range(1, 100), sum(counts) - 1))
    targets = iter(high - low for low, high in zip([0, *cuts], [*cuts, 100], strict=True))
    brokers = []
    for number, count in enumerate(counts):
        funds = []
        for kind in rng.sample("abc", count):
            split = splits and rng.random() < 0.3
            lines = [f'lazyalloc-split: "{kind}=70, {"abc".replace(kind, "")[0]}=30"'] * split
            price = Decimal(rng.randint(2000, 30000)) / 100
            worth, cost = price * rng.randint(20, 300), rng.randint(15, 320)
            funds.append(
                fund(
                    f"F{number}{kind.upper()}",
                    worth,
                    next(targets),
                    None if split else kind,
                    *lines,
                    price=price,
                    cost=cost,
                )
            )
        settings = [SHELTER] * (number == 1 and rng.random() < 0.5)
        brokers.append(broker(f"B{number}", *funds, cash=rng.randint(0, 900), settings=settings))
    return brokers
