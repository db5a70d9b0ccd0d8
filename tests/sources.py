"""A source for bean-price that needs no network, and a ledger that names it."""

SOURCE = """
import datetime, pathlib, time
from decimal import Decimal
from beanprice import source

class Source(source.Source):
    def get_latest_price(self, ticker):
        with pathlib.Path(__file__).with_name("asked").open("a") as asked:
            asked.write(ticker + " ")
        if ticker == "broken":
            raise OSError("the line is down")
        if ticker == "silent":
            time.sleep(60)
        now = datetime.datetime.now(datetime.timezone.utc)
        return source.SourcePrice(Decimal(ticker), now, "USD")

    def get_historical_price(self, ticker, when):
        return source.SourcePrice(Decimal(ticker) / 2, when, "USD")
"""


def with_sources(write, text, **tickers):
    """The ledger, in which each of these funds gets the price that its ticker spells."""
    write(SOURCE, "own_source.py")
    lines = (
        f'2000-01-01 commodity {fund}\n  price: "USD:own_source/{ticker}"\n'
        for fund, ticker in tickers.items()
    )
    return f'option "insert_pythonpath" "TRUE"\n{text}{"".join(lines)}'
