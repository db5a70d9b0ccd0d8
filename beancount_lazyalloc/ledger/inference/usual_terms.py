"""The broker's terms as the recent purchases show them. They give hints, and change no plan.

2025-04-14 * "Buy"
  Assets:Broker:VTI  19 VTI {264.85 USD}     ; whole shares, each time
  Expenses:Fees  4.95 USD                    ; the same fee, each time
  Assets:Bank
"""

from itertools import islice

from ...core.entries import commodity_of, is_pending, is_trade, units_of
from ...core.money import Currency
from ...model import Valuation
from ..ledger import Ledger
from ..postings import Posted
from .evidence import looks_like_tax

_FEWEST, _MOST = 3, 6
# How many postings are searched for them.
_DEPTH = 40


def usual_terms(
    ledger: Ledger, valuation: Valuation, account: str, commodity: str
) -> tuple[bool, str | None]:
    """Whether the recent purchases were all in whole shares, and their one fee if none is set."""

    def was_bought(posted: Posted) -> bool:
        """A reinvested dividend, a moved lot and a plan that is not yet filled are no purchases."""
        if posted.units <= 0 or not is_trade(posted.posting) or is_pending(posted.entry):
            return False
        return bool(ledger.evidence.cash_accounts(posted, valuation.is_money))

    recent = islice(ledger.postings.until(account, valuation.date), _DEPTH)
    bought = list(islice((m for m in recent if m.commodity == commodity and was_bought(m)), _MOST))
    if len(bought) < _FEWEST or valuation.is_money(commodity):
        return False, None
    whole = all(posted.units == posted.units.to_integral_value() for posted in bought)
    fees = {_fee(ledger, valuation.currency, posted) for posted in bought}
    is_set = ledger.settings.states("fee", account, commodity)
    return whole, fees.pop() if len(fees) == 1 and not is_set else None


def _fee(ledger: Ledger, currency: Currency, posted: Posted) -> str | None:
    """A purchase's one expense that is no tax, divided among its transaction's orders."""
    charges = [p for p in ledger.evidence.charges(posted) if not looks_like_tax(p.account)]
    if len(charges) != 1 or commodity_of(charges[0]) != currency.code:
        return None
    each = units_of(charges[0]) / max(sum(bool(p.cost) for p in posted.entry.postings), 1)
    return f"{each.normalize():f}" if currency.minor(each).denominator == 1 else None
