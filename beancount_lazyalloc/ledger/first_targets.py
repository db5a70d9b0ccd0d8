"""First targets for a ledger that has none: today's shares of its own investments."""

import datetime
from collections import defaultdict
from fractions import Fraction

from ..core.prices import Prices
from ..solver.rounding import apportion
from .declared.declarations import Subject
from .ledger import Ledger
from .quotes import Market


def starter_targets(ledger: Ledger, date: datetime.date) -> dict[Subject, int]:
    """Whole percents that add up to 100: by account where each holds one fund, else by fund."""
    declarations, history = ledger.declarations, ledger.history
    market = Market(ledger.quotes, date)
    held = [
        (account, commodity, units)
        for account in sorted(history.accounts())
        if declarations.accounts.kind(account) == "assets"
        and declarations.accounts.is_open(account, date)
        and not declarations.settings(account).ignore
        for commodity, units in history.balances(account, date).items()
        if units > 0 and not market.is_money(commodity) and market.quoted_in(commodity)
    ]
    if not held:
        return {}
    prices = Prices(market, (ledger.quotes.operating or [market.quoted_in(held[0][1]) or ""])[0])
    by_fund = len({account for account, _, _ in held}) < len(held)
    values: dict[Subject, Fraction] = defaultdict(Fraction)
    for account, commodity, units in held:
        portfolio = declarations.settings("").portfolio
        subject = Subject("fund", commodity, portfolio) if by_fund else Subject("account", account)
        values[subject] += Fraction(units) * max(prices.find(commodity) or 0, 0)
    weights = list(values.values()) if any(values.values()) else [Fraction(1)] * len(values)
    total = sum(weights)
    return dict(
        zip(values, apportion([100 * weight / total for weight in weights], 100), strict=True)
    )
