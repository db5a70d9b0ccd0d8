"""The currency that a portfolio is valued in.

option "operating_currency" "USD"     ; unless an open has lazyalloc-currency
"""

from collections.abc import Sequence

from ...core.entries import root_of
from ...core.errors import UnknownCurrencyError
from ...core.market import Market
from ...core.messages import Message, Unset, assumption, listed, to_keep_or_change
from ...core.money import Currency, is_official
from ...model import Holding
from ..declared.checks import accounts_of
from ..declared.declarations import settings_line
from ..declared.settings import PREFIX
from ..declared.targets import PortfolioTargets
from ..ledger import Ledger


def currency_of(
    ledger: Ledger, targets: PortfolioTargets, holdings: Sequence[Holding], market: Market
) -> tuple[Currency, list[Message]]:
    """The portfolio's currency, and a message for each thing that is assumed about it."""
    code, messages = _code_of(ledger, targets, holdings, market)
    currency = Currency.of(code, ledger.options)
    if not is_official(code) and code not in ledger.options["display_precision"]:
        words = f"{code} has no known minor unit, so {currency.show(1)} is assumed."
        line = f'option "display_precision" "{code}:{{}}"'.format
        unset = Unset("currency", (), "For a finer one, add a line like:")
        example, fix = line("0.00000001"), line(currency.decimal(1))
        messages.append(
            assumption("assumed-minor-unit", words, example=example, fix=fix, unset=unset)
        )
    return currency, messages


def _code_of(
    ledger: Ledger, targets: PortfolioTargets, holdings: Sequence[Holding], market: Market
) -> tuple[str, list[Message]]:
    def fix(code: str) -> str:
        # The option, or a setting on a root, would also hold for any other portfolio.
        alone = len(ledger.targets(market.date).portfolios) <= 1
        if alone and not ledger.options["operating_currency"]:
            return _option_line(code)
        own = [holding.account for holding in holdings] or accounts_of(ledger.declarations, targets)
        account = (own or [root_of("assets", ledger.options)])[0]
        account = account.partition(":")[0] if alone else account
        first = settings_line(ledger.declarations, account, market.date)
        return f"{first}\n  {PREFIX}currency: {code}"

    def assumed(code: str, why: str) -> list[Message]:
        text = f"The portfolio is valued in {code}, {why}."
        unset = Unset("currency", (), to_keep_or_change("currency"))
        return [assumption("assumed-currency", text, fix=fix(code), unset=unset)]

    accounts, settings = ledger.accounts, ledger.settings
    for account in (
        accounts_of(ledger.declarations, targets) if settings.stating("currency") else ()
    ):
        if stated := settings(account).currency:
            return stated, []
    if operating := ledger.options["operating_currency"]:
        first = operating[0]
        return first, assumed(first, "the first operating currency") if operating[1:] else []
    allowed = [name for holding in holdings for name in accounts.currencies(holding.account)]
    commodities = {b.commodity for holding in holdings for b in holding.balances} or set(allowed)
    each = {name if market.is_money(name) else market.quoted_in(name) for name in commodities}
    priced = sorted(filter(None, each))
    found = priced or sorted(commodities)
    if len(found) == 1:
        return found[0], assumed(found[0], "as its holdings are")
    why = f"its holdings are priced in {listed(priced)}" if priced else "nothing in it has a price"
    used = [quote.currency for quote in market.quotes] + list(filter(market.is_money, allowed))
    used += [c for a in accounts.opens for c in accounts.currencies(a) if market.is_money(c)]
    likeliest = max(priced or used or ["USD"], key=used.count)
    raise UnknownCurrencyError(
        f"The currency of the portfolio of {next(iter(targets.lines)).name} is unknown: {why}. "
        "Add a line like:",
        fix(likeliest),
        example=_option_line(likeliest),
    )


def _option_line(code: str) -> str:
    return f'option "operating_currency" "{code}"'
