"""Small ledgers on brokers' terms."""

from decimal import Decimal

from ..brokers import SHELTER, broker, fund, household

WHOLE = "lazyalloc-step: 1"

FEE = ("lazyalloc-fee: 4.95", "lazyalloc-fee-account: Expenses:Fees")


def shares(name, count, target, price, cost=None, kind=None):
    price = Decimal(price)
    return fund(name, count * price, target, kind, price=price, cost=Decimal(cost or price))


def two_copies(step=WHOLE):
    """The same two funds outside a shelter and inside it, where the stocks are over their band."""
    taxed = shares("X", 400, 25, "288.10", 90, "a"), shares("Y", 600, 25, "72.40", 70, "b")
    sheltered = shares("V", 95, 25, "301.70", 90, "a"), shares("W", 500, 25, "71.30", 70, "b")
    return household(
        broker("B", *taxed, settings=[step]), broker("P", *sheltered, settings=[WHOLE, SHELTER])
    )


def leaving(*settings):
    return household(
        broker("New", fund("X", 10_000, 50)),
        broker("Old", fund("Y", 20_000, 50), cash=400, settings=settings),
    )


def paying(*settings, cash=0):
    funds = fund("X", 6000, 60), fund("Y", 4000, 40)
    return household(broker("B", *funds, cash=cash, settings=[*FEE, *settings]))


def two_brokers(*settings):
    return household(
        broker("A", fund("X", 6000, 30), fund("E", 1000, 20, "em"), settings=settings),
        broker("B", fund("F", 1000, 10, "em"), fund("Z", 2000, 40), settings=settings),
    )
