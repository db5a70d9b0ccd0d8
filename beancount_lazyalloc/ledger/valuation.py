"""Valuing a portfolio's holdings on a date, and summing them into classes."""

import datetime
from collections import defaultdict
from collections.abc import Iterator, Sequence
from fractions import Fraction

from beancount.parser.grammar import ParserSyntaxError
from beancount.parser.lexer import LexerError

from ..core.errors import FieldError, LazyAllocError
from ..core.market import Market, Quote
from ..core.messages import Message, did_you_mean, quoted
from ..core.money import Currency
from ..core.prices import Prices
from ..files.load import error_messages
from ..model import Group, Holding, Valuation
from ..request import Selection
from ..solver.household import AssetClass
from ..solver.rounding import apportion, nearest
from .choose_portfolio import tried_targets
from .declared.targets import PortfolioTargets
from .holdings import PortfolioAccounts
from .inference.currency import currency_of
from .ledger import Ledger
from .value_messages import value_messages

# Loose money in a group raises no band flag up to this many minor units.
_FEW_CENTS = 100


def read_valuation(
    ledger: Ledger, name: str, selection: Selection
) -> tuple[Valuation, PortfolioAccounts]:
    """A portfolio at the selection's date, quotes and targets, and the accounts that it is in."""
    date, tried = selection.date, tried_targets(ledger, selection)
    try:
        accounts = ledger.portfolio_accounts(name, date, tried)
        return value_portfolio(ledger, accounts, date, selection.quotes), accounts
    except LazyAllocError as error:
        # Beancount drops a directive that it cannot parse, which may be the true cause.
        unread = [e for e in ledger.errors if isinstance(e, LexerError | ParserSyntaxError)]
        if messages := error_messages(unread):
            raise error.followed_by(messages[0].text) from None
        raise


def value_portfolio(
    ledger: Ledger, accounts: PortfolioAccounts, date: datetime.date, quotes: Sequence[Quote] = ()
) -> Valuation:
    """Value one portfolio, with these quotes in place of the ledger's."""
    market, targets = ledger.quotes.on(date), accounts.targets
    contents = accounts.contents(date)
    currency, assumed = currency_of(ledger, targets, contents.holdings, market)
    _check_quoted([quote.base for quote in quotes if quote.origin == "typed"], ledger, market)
    prices = Prices(market, currency.code, quotes)
    holdings = [_valued(holding, currency, prices) for holding in contents.holdings]
    classes = tuple(_classes(ledger, targets, holdings, contents.class_names))
    if targets.classes:
        holdings = [_with_target(holding, classes) for holding in holdings]

    def messages() -> list[Message]:
        return [*targets.messages, *assumed, *value_messages(ledger, valuation, targets, contents)]

    valuation = Valuation(
        name=targets.name,
        date=date,
        currency=currency,
        prices=prices,
        holdings=tuple(holdings),
        classes=classes,
        class_names=contents.class_names,
        groups=tuple(Group(a.account, a.parent, a.share) for a in targets.accounts if a.group),
        has_targets=True,
        assumed=assumed,
        messages=messages,
    )
    return valuation


def _valued(holding: Holding, currency: Currency, prices: Prices) -> Holding:
    balances = holding.balances
    values = [currency.minor(b.units) * prices.of(b.commodity, b.account) for b in balances]
    value = _sum(values)
    worths = [nearest(value)] if len(values) == 1 else apportion(values, nearest(value))
    valued = tuple(b._replace(worth=worth) for b, worth in zip(balances, worths, strict=True))
    return holding._replace(balances=valued, value=value)


def _classes(
    ledger: Ledger, targets: PortfolioTargets, holdings: list[Holding], names: Sequence[str | None]
) -> Iterator[AssetClass]:
    """Sum each class. It takes the band of one of its holdings.

    That is the one with the largest target, or the largest value where only classes have targets.
    """
    settings, shares = ledger.settings, targets.shares
    members = defaultdict(list)
    for holding in holdings:
        for index, part in holding.parts:
            members[index].append((holding, part))
    for index, name in enumerate(names):
        own = members[index]
        value = _sum([h.value if part == 1 else h.value * part for h, part in own])
        target = _sum([h.target if part == 1 else h.target * part for h, part in own if h.target])
        target = shares.get(name or "", target)
        band = settings("").band
        if own:
            first = max(own, key=lambda pair: pair[0].value if shares else pair[0].target or 0)[0]
            funds = [balance.commodity for balance in first.balances]
            band = settings(
                first.account, first.fund or (funds[0] if len(funds) == 1 else None)
            ).band
        width = band.width(target)
        dust = own and all(h.loose for h, _ in own) and abs(value) <= _FEW_CENTS
        edges = (
            None if dust else (max(target - width, Fraction(0)), min(target + width, Fraction(1)))
        )
        yield AssetClass(value, target, edges, max(len(own), 1))


def _sum(numbers: list[Fraction]) -> Fraction:
    return sum(numbers[1:], numbers[0]) if numbers else Fraction(0)


def _with_target(holding: Holding, classes: Sequence[AssetClass]) -> Holding:
    """Give a holding its class's target, if the class has no other holding."""
    own = classes[holding.parts[0][0]]
    return (
        holding._replace(target=own.target) if len(holding.parts) == own.holdings == 1 else holding
    )


def _check_quoted(names: list[str], ledger: Ledger, market: Market) -> None:
    """Refuse a quote for a misspelt name, which would leave the fund's old price in use."""
    if not names:
        return
    declarations = ledger.declarations
    accounts = declarations.accounts
    known = {name for quote in market.quotes for name in (quote.base, quote.currency)}
    known |= {name for account in accounts.opens for name in accounts.currencies(account)}
    known |= {*declarations.settings.stating("buy").values(), *declarations.commodities}
    known |= {subject.name.rpartition(":")[2] for subject in declarations.targets}
    for name in names:
        if name not in known and not any(name in (q.base, q.currency) for q in market.trades):
            mend = did_you_mean(name[:60], known) or "Check its spelling."
            raise FieldError("price", f"The ledger has no commodity {quoted(name)}. {mend}")
