"""The form's fields that depend on the portfolio: quotes, accounts and targets."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from beancount_lazyalloc.core.account_names import lineage, natural, nearness
from beancount_lazyalloc.core.errors import LazyAllocError
from beancount_lazyalloc.core.market import STALE_AFTER_DAYS, Quote
from beancount_lazyalloc.core.messages import clauses
from beancount_lazyalloc.core.money import to_short_decimal
from beancount_lazyalloc.core.prices import Prices
from beancount_lazyalloc.ledger.choose_portfolio import trading_scopes
from beancount_lazyalloc.ledger.pricing.fetch_quotes import needed_quotes
from beancount_lazyalloc.ledger.setup.first_targets import first_targets
from beancount_lazyalloc.ledger.setup.new_funds import left_out
from beancount_lazyalloc.request import Selection

from .page_content import Content


class QuoteField(NamedTuple):
    """A fund, the currency of its quotes, and its last price if it has one."""

    fund: str
    currency: str
    last: Quote | None


class TargetField(NamedTuple):
    """An account, fund or class, its percent if it has one, and the group whose 100 it is in."""

    name: str
    percent: Decimal | None
    group: str = ""


def quote_fields(content: Content) -> list[QuoteField]:
    """A field for each fund and each rate that the chosen portfolios need."""
    ledger, date = content.ledger, content.selection.date
    market, currencies = ledger.quotes.on(date), dict[str, str]()
    for name in content.chosen:
        with suppress(LazyAllocError):
            currencies |= needed_quotes(ledger, name, date)
    if content.new_funds and content.choices:
        home = content.choices.setup.portfolios[0].inferences.valuation.currency.code
        funds = (fund.commodity for fund in content.new_funds.values())
        currencies = {fund: market.typed_in(fund, home) for fund in funds} | currencies
    prices = {code: Prices(market, code) for code in set(currencies.values())}
    fields = [
        QuoteField(fund, code, prices[code].last(fund, code)) for fund, code in currencies.items()
    ]
    return sorted(fields, key=lambda field: (market.is_money(field.fund), natural(field.fund)))


def fetched_fields(content: Content, quotes: Sequence[Quote]) -> tuple[dict[str, str], list[str]]:
    """What to put into the quotes' fields, and a note on those that are not of the plan's date.

    A field has no date, so a quote that is over a week old stays out of it.
    """
    date, texts, dated = content.selection.date, {}, []
    for field in quote_fields(content):
        own = [quote for quote in quotes if quote.base == field.fund]
        if quote := max(own, key=lambda quote: quote.currency == field.currency, default=None):
            is_old = (date - quote.date).days > STALE_AFTER_DAYS
            if not is_old:
                texts[field.fund] = f"{quote.number:f} {quote.currency}"
            if quote.date != date:
                dated.append(f"{field.fund} is of {quote.date}{', and too old to use' * is_old}")
    return texts, [f"The quote for {clauses(dated)}."] if dated else []


def account_fields(content: Content) -> list[str]:
    """The accounts that get a field for their own amount: for each cash account, the parent of its
    holdings, or the holdings themselves if another cash account's lie under that parent too.
    """
    groups = defaultdict(list)
    for name in content.chosen:
        with suppress(LazyAllocError):
            for holding in content.portfolio(name).read().holdings:
                for each in holding.positions_in(None, "both"):
                    if each.buy or each.sell:
                        groups[name, each.cash and each.cash.name, each.sheltered].append(
                            each.account
                        )
    everything = {account for accounts in groups.values() for account in accounts}
    fields: set[str] = set()
    for accounts in groups.values() if len(groups) > 1 else ():
        others = sorted(everything - set(accounts))
        shared = min(nearness(accounts[0], account) for account in accounts)
        for account in accounts:
            apart = max((nearness(account, other) for other in others), default=0) + 1
            depth = max(apart, shared - (len(set(accounts)) == 1 and shared > 2))
            fields.add(":".join(account.split(":")[:depth]))
    return sorted(fields, key=natural)


def scope_choices(content: Content) -> list[str]:
    """The accounts to which trading can be confined."""
    if not content.portfolios:
        return []
    return sorted(trading_scopes(content.ledger, Selection(content.selection.date)))


def target_fields(content: Content) -> Iterator[TargetField]:
    """The targets of the one chosen portfolio, or first ones for a ledger that has none."""
    ledger, date = content.ledger, content.selection.date
    known = ledger.targets(date).portfolios
    if not known:
        yield from (TargetField(s.name, n) for s, n in first_targets(ledger, date).items())
    if len(content.chosen) != 1 or not (portfolio := known.get(content.chosen[0])):
        return
    parents = {node.account: node.parent or "" for node in portfolio.accounts}
    numbers = {
        s.name: line.target.number if line.target else Fraction(0)
        for s, line in portfolio.lines.items()
    }
    totals: dict[str, Fraction] = defaultdict(Fraction)
    for name, number in numbers.items():
        totals[parents.get(name, "")] += number
    for name in sorted(numbers, key=natural):
        group = parents.get(name, "")
        # Faulty targets are shown as they stand, so that they can be mended here.
        scale = 100 / totals[group] if totals[group] and not portfolio.faults else 1
        yield TargetField(name, to_short_decimal(numbers[name] * scale, 0, digits=6), group)
    groups = {node.account for node in portfolio.accounts if node.group}
    more = [] if ledger.declarations.borrowed else left_out(ledger, portfolio, date)
    for name in dict.fromkeys([*more, *content.new_funds]):
        yield TargetField(name, None, next(filter(groups.__contains__, lineage(name)), ""))
