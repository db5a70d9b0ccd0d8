"""What went into a portfolio in a month of the last year, for the page to suggest."""

from decimal import Decimal
from fractions import Fraction

from ..core.entries import cost_of, is_trade
from ..model import Valuation
from .ledger import Ledger


def usual_monthly(ledger: Ledger, valuation: Valuation) -> Decimal | None:
    """A twelfth of what the last year's trades put in, to two digits; None if that is nothing."""
    total = Fraction(0)
    start = valuation.date.toordinal() - 365
    for holding in valuation.holdings:
        for account in holding.accounts:
            for posted in ledger.postings.until(account, valuation.date):
                if posted.entry.date.toordinal() <= start:
                    break
                rate = posted.posting.price or cost_of(posted.posting)
                number, code = (
                    (rate.number, rate.currency) if rate else (Decimal(1), posted.commodity)
                )
                kinds = {ledger.accounts.kind(p.account) for p in posted.entry.postings}
                # What only came from an income account is interest or a reinvested dividend.
                earned = (
                    posted.units > 0
                    and "income" in kinds
                    and not ledger.evidence.cash_accounts(posted, valuation.is_money)
                )
                counts = holding.fund in (None, posted.commodity) and (
                    is_trade(posted.posting) or valuation.is_money(code)
                )
                if counts and not earned and number:
                    total += Fraction(posted.units * number) * (valuation.prices.find(code) or 0)
    rounded = Decimal(f"{float(total / 12):.1e}")
    return Decimal(f"{rounded:f}") if abs(rounded) >= 10 else None
