"""What one earlier trade shows about the accounts on its other side.

    2024-08-19 * "Sell"
      Assets:Broker:VTI  -10 VTI {234.10 USD} @ 275.40 USD
      Expenses:Fees     4.95 USD      ; an expense of the size of the fee
      Assets:Cash    2749.05 USD      ; where the proceeds went
      Income:Gains   -413.00 USD      ; the income that matches the gain

It goes by amounts, since names come in any language. A name only decides where amounts cannot.
"""

import datetime
import re
from collections import defaultdict
from collections.abc import Callable, Iterator
from decimal import Decimal

from beancount.core import convert, data

from ...core.account_names import nearness
from ...core.entries import commodity_of, cost_of, is_ours, is_trade, units_of
from ...core.lots import is_long_term
from ..declared.accounts import Accounts
from ..postings import Posted, Postings
from .naming import has_word, own_words

_GAIN_WORDS = re.compile(r"(?i)gain|loss|pnl|p-l|profit|gewinn|plus-?value")
_FEE_WORDS = re.compile(r"(?i:(?<![a-z])fee|commission)|Fee")
_TAX_WORDS = re.compile(r"(?i)tax(?!able)|stamp|duty|levy")


class Evidence:
    """Reads the trades of one ledger. Nothing here depends on the date of a plan."""

    def __init__(self, postings: Postings, accounts: Accounts) -> None:
        self._postings, self._accounts = postings, accounts
        self._cash: dict[tuple[int, str, str, bool], list[tuple[str, bool]]] = {}
        self._units: dict[tuple[str, str], data.Posting | None] = {}

    def cash_accounts(
        self, posted: Posted, is_money: Callable[[str], bool]
    ) -> list[tuple[str, bool]]:
        """The accounts that may have paid for a purchase, or taken a sale's proceeds.

        The likeliest comes first. Each comes with whether it is sure, as it is not where the
        transaction has several funds and several cash accounts.
        """
        key = posted.entry_index, posted.posting.account, posted.commodity, posted.units > 0
        if key not in self._cash:
            self._cash[key] = self._find_cash(posted, is_money)
        return self._cash[key]

    def last_cash_account(
        self,
        account: str,
        commodity: str | None,
        date: datetime.date,
        is_money: Callable[[str], bool],
        cannot_pay: Callable[[str, str, bool], bool],
        *,
        selling: bool = False,
    ) -> tuple[int, str] | None:
        """The index of the latest purchase or sale in an account, and its open cash account.

        A trade with only one possible cash account comes before a later one with several.
        `cannot_pay` is that of `PortfolioAccounts`.
        """
        doubtful = None
        for posted in self._postings.until(account, date):
            if not posted.units or (posted.units < 0) != selling:
                continue
            trade = is_trade(posted.posting)
            if commodity not in (None, posted.commodity) or (selling and not trade):
                continue
            for name, sure in self.cash_accounts(posted, is_money):
                if not cannot_pay(name, account, trade) and self._accounts.is_open(name, date):
                    if sure:
                        return posted.entry_index, name
                    doubtful = doubtful or (posted.entry_index, name)
        return doubtful

    def money_fund(self, account: str, commodity: str) -> data.Posting | None:
        """One of the account's trades of a fund, if all are at one price of 1, 10 or 100."""
        if (account, commodity) not in self._units:
            own = [m.posting for m in self._postings.of(account) if m.commodity == commodity]
            rates = {(r.number, r.currency) for p in own for r in (cost_of(p), p.price) if r}
            fixed = len(rates) == 1 and self._is_par(commodity, *rates.pop())
            self._units[account, commodity] = next(filter(is_trade, own)) if fixed else None
        return self._units[account, commodity]

    def gains_account(self, posted: Posted, *, long_term: bool) -> str | None:
        """The account that took a sale's gain, if the posting sold a lot of this term."""
        cost, date = cost_of(posted.posting), posted.entry.date
        if posted.units >= 0 or not cost or is_long_term(cost, date) != long_term:
            return None
        postings = self._postings.as_written(posted.entry)
        sales = [p for p in postings if cost_of(p) and units_of(p) < 0]
        own = posted.posting.account, posted.commodity
        others = {word for p in sales for word in own_words(p.account, commodity_of(p), *own)}
        incomes = [
            p for p in self._of_kind(postings, "income") if not has_word(p.account, sorted(others))
        ]
        if all(p.price for p in sales):
            sums: dict[object, Decimal] = defaultdict(Decimal)
            for p in sales:
                if (lot := cost_of(p)) and p.price and p.price.number is not None:
                    term = is_long_term(lot, date)
                    for key in _groupings(p.account, commodity_of(p), term):
                        sums[key] += units_of(p) * (p.price.number - lot.number)
            fees = sum(_weight(p) for p in self._of_kind(postings, "expenses"))
            for key in _groupings(*own, long_term):
                for gain in (sums[key], sums[key] + fees):
                    if matched := [p for p in incomes if gain and _close(_weight(p), gain)]:
                        return matched[0].account
            if not sums[None] or not incomes:
                return None
        # No one amount matches, or the sale has no price: rule out what is earned without a sale.
        names = [
            name for name in dict.fromkeys(p.account for p in incomes) if not self._earns(name)
        ]
        if len(names) == 1 == len(incomes) and not any(p.price for p in sales):
            return names[0]
        named = list(filter(looks_like_gain, names))
        return named[0] if len(named) == 1 else None

    def charges(self, posted: Posted) -> list[data.Posting]:
        """The expenses of a trade. A pay slip that buys funds has taxes, which do not count."""
        postings = self._postings.as_written(posted.entry)
        if not is_trade(posted.posting) or (posted.units > 0 and self._of_kind(postings, "income")):
            return []
        return [p for p in self._of_kind(postings, "expenses") if units_of(p) > 0]

    def fee_account(self, posted: Posted, fee_for: Callable[[data.Posting], Decimal]) -> str | None:
        """The account of the expense that comes to the set fee, for this order or for all."""
        if not (charges := self.charges(posted)):
            return None
        trades = [
            p
            for p in posted.entry.postings
            if is_trade(p) and self._accounts.kind(p.account) == "assets"
        ]
        funds = [p for p in trades if bool(p.cost) == bool(posted.posting.cost)]
        expected = fee_for(posted.posting), sum(map(fee_for, funds), Decimal(0))
        like = {p.account for p in charges for fee in expected if _close(units_of(p), fee)}
        like = {name for name in like if not looks_like_tax(name)}
        named = {p.account for p in charges if looks_like_fee(p.account)}
        found = like if len(like) == 1 else (like & named or named)
        return found.pop() if len(found) == 1 else None

    def _find_cash(self, posted: Posted, is_money: Callable[[str], bool]) -> list[tuple[str, bool]]:
        postings, buying = self._postings.as_written(posted.entry), posted.units > 0
        priced = cost_of(posted.posting) or posted.posting.price
        currency = priced.currency if priced else posted.commodity
        found: list[data.Posting] = []
        mixed = False
        for posting in self._of_kind(postings, "assets", "liabilities"):
            name, units = commodity_of(posting), units_of(posting)
            if (
                not units
                or (units > 0) == buying
                or (posting.account, name) == (posted.posting.account, posted.commodity)
            ):
                continue
            # Units that come over from another account, or count an allowance, pay for nothing.
            if name == posted.commodity and not is_money(name):
                continue
            plain = not posting.cost and (is_money(name) or name == currency)
            if plain or (is_trade(posting) and self.money_fund(posting.account, name)):
                found.append(posting)
            else:
                mixed |= is_trade(posting)
        if mixed and is_ours(posted.entry):
            return []
        worth = abs(_weight(posted.posting))
        found = [p for p in found if not mixed or 2 * abs(_weight(p)) >= worth]
        found.sort(key=lambda p: (-nearness(posted.posting.account, p.account), -abs(_weight(p))))
        names = list(dict.fromkeys(p.account for p in found))
        # Among several funds and several cash accounts, nothing says which paid for which.
        funds = {
            p.account
            for p in postings
            if is_trade(p) == bool(priced) and (units_of(p) > 0) == buying
        }
        return [(name, len(names) == 1 or len(funds) == 1) for name in names]

    def _is_par(self, commodity: str, number: Decimal | None, currency: str) -> bool:
        """Whether a price is round, and no `price` directive is over 0.5% away from it."""
        if number is None or number not in (1, 10, 100):
            return False
        return all(
            abs((price.amount.number or number) - number) <= number / 200
            for price in self._postings.prices
            if price.currency == commodity and price.amount.currency == currency
        )

    def _earns(self, account: str) -> bool:
        """Whether an income account is ever used where nothing is sold, as for pay or dividends."""
        return any(
            not any(p.cost and units_of(p) < 0 for p in posted.entry.postings)
            for posted in self._postings.of(account)
        )

    def _of_kind(self, postings: list[data.Posting], *kinds: str) -> list[data.Posting]:
        return [posting for posting in postings if self._accounts.kind(posting.account) in kinds]


def looks_like_fee(account: str) -> bool:
    """Whether an account's name says that it is for fees."""
    return bool(_FEE_WORDS.search(account)) and not looks_like_tax(account)


def looks_like_gain(account: str) -> bool:
    """Whether an account's name says that it is for gains or losses."""
    return bool(_GAIN_WORDS.search(account))


def looks_like_tax(account: str) -> bool:
    """Whether an account's name says that it is for a tax or a duty."""
    return bool(_TAX_WORDS.search(account))


def _groupings(account: str, commodity: str, long_term: bool) -> Iterator[object]:
    """The ways in which a ledger may sum gains into one posting, the finest first."""
    for whose in ((account, commodity), account.rpartition(":")[0], None):
        yield whose, long_term
        yield whose


def _weight(posting: data.Posting) -> Decimal:
    number = convert.get_weight(posting).number if posting.units else None
    return number if isinstance(number, Decimal) else Decimal(0)


def _close(one: Decimal, other: Decimal) -> bool:
    return abs(one - other) <= max(abs(other) / 100, Decimal("0.02"))
