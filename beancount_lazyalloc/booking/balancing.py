"""The postings of a plan, with just the digits that make Beancount find them balanced.

Beancount tolerates an imbalance in a currency only if some posting is in that currency, or the
ledger's options say so. What is beyond that goes into the digits of an exchange rate or a price.
"""

from collections import defaultdict
from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction

from beancount.core.amount import Amount
from beancount.core.data import Posting

from ..core.entries import commodity_of, units_of
from ..core.money import Currency, places_of, to_decimal, to_short_decimal
from ..model import Portfolio
from .accounts import AccountUse, for_cash, for_fee, for_gain
from .digits import gains_give_tolerance, given_tolerance, refine_worst, tolerance, tolerant_places
from .fills import Fill
from .gains import FillGain, booked_gains, exact_gains
from .payments import Bill, needs_no_exchange, pay
from .postings import converted_posting, lot_postings, plain_posting, residuals


class FillPostings:
    """The postings for some fills.

    Attributes:
        fills: At the prices that are booked, which may have more digits than were quoted.
        gains: Rounded as they are booked.
        cash: The postings to cash accounts, those of 0 included.
        uses: Each account that an order needed for its cash, its gain or its fee.
    """

    def __init__(self, portfolio: Portfolio, fills: Sequence[Fill], *, use_cash: bool) -> None:
        self._portfolio, self.fills = portfolio, list(fills)
        self.uses: list[AccountUse] = []
        self.cash: list[Posting] = []
        self._fees: dict[tuple[str, str, Amount | None], Decimal] = defaultdict(Decimal)
        # By how much the postings so far miss balancing, if each gain is booked exactly.
        self._imbalances: dict[Currency, Fraction] = defaultdict(Fraction)

        bills = self._bills()
        exact = exact_gains(portfolio, fills)
        for currency in dict.fromkeys(bill.currency for bill in bills):
            own = [bill for bill in bills if bill.currency == currency]
            slack = self._slack(currency, own, exact)
            for bill in own:
                self._imbalances[currency] += bill.worth
                for posting, weight in pay(portfolio, bill, slack / len(own), use_cash=use_cash):
                    self.cash.append(posting)
                    self._imbalances[currency] += weight
            self._fit_prices(currency, slack)
        if any(new.price != old.price for new, old in zip(self.fills, fills, strict=True)):
            exact = exact_gains(portfolio, self.fills)
        self.gains = list(booked_gains(portfolio, exact, self._imbalances))
        postings = [
            *(posting for fill in self.fills for posting in lot_postings(fill)),
            *(
                plain_posting(a, number, code, price)
                for (a, code, price), number in self._fees.items()
            ),
            *self.cash,
        ]
        self.postings = self._with_tolerances(postings, self._gain_postings(postings))

    def _use(self, use: AccountUse) -> str:
        self.uses.append(use)
        return use.name

    def _bills(self) -> list[Bill]:
        """What each cash account owes in each currency, for its fills and their fees."""
        home = self._portfolio.currency
        worths: dict[tuple[str, Currency], list[Fraction]] = defaultdict(list)
        minors: dict[tuple[str, Currency], int] = defaultdict(int)
        for fill in self.fills:
            key = self._use(for_cash(fill.order)), fill.currency
            worths[key].append(fill.worth)
            minors[key] += fill.amount
            if fill.fee and not fill.charge:
                key = (
                    key
                    if fill.currency == home or not self._portfolio.allows(key[0], home.code)
                    else (key[0], home)
                )
                worths[key].append(self._book_fee(fill, key[1]))
            minors[key] += fill.fee
        return [Bill(*key, sum(own[1:], own[0]), minors[key]) for key, own in worths.items()]

    def _book_fee(self, fill: Fill, currency: Currency) -> Fraction:
        """Book a fee that is paid in a currency, and give its weight."""
        home, account = self._portfolio.currency, self._use(for_fee(fill.order))
        number, code, price = home.decimal(fill.fee), home.code, None
        if currency != home and self._portfolio.allows(account, currency.code):
            number, code = to_decimal(Fraction(number) / fill.rate, currency.places), currency.code
        elif currency != home:
            price = Amount(to_short_decimal(1 / fill.rate, 2, digits=7), currency.code)
        self._fees[account, code, price] += number
        return Fraction(number * (price.number or 0) if price else number)

    def _slack(self, currency: Currency, bills: list[Bill], gains: list[FillGain]) -> Fraction:
        """The imbalance that the transaction will be allowed in a currency."""
        options = self._portfolio.options
        # The sellgains plugin checks a transaction whose lots all have a price, and then has a
        # tolerance only for the currencies of those prices.
        closing = {fill.currency for fill in self.fills for lot in fill.lots if lot.cost}
        if (
            closing
            and currency not in closing
            and not any(lot.new for f in self.fills for lot in f.lots)
        ):
            return Fraction(0)
        posted = (
            any(needs_no_exchange(self._portfolio, bill) for bill in bills)
            or any(code == currency.code for _, code, _ in self._fees)
            or any(g.exact and g.fill.currency == currency and self._stays_in(g) for g in gains)
        )
        if posted:
            return tolerance(currency, options)
        # Units of a coin that is also paid with have many places, and so leave no tolerance.
        is_traded = any(fill.order.commodity == currency.code for fill in self.fills)
        return Fraction(0) if is_traded else given_tolerance(currency, options)

    def _fit_prices(self, currency: Currency, slack: Fraction) -> None:
        """Give prices more digits, where whole shares leave a larger imbalance than is allowed."""
        fills, home = self.fills, self._portfolio.currency
        own = [
            k
            for k, fill in enumerate(fills)
            if fill.currency == currency and fill.order.commodity != currency.code
        ]
        if abs(self._imbalances[currency]) <= slack or not own:
            return

        def move(index: int, worth: Fraction, within: Fraction) -> None:
            before, fills[index] = fills[index].worth, fills[index].at_worth(worth, within)
            self._imbalances[currency] += fills[index].worth - before

        def due(index: int) -> Fraction:
            return home.major(fills[index].amount) + Fraction(fills[index].charge)

        def refine(which: int) -> Fraction:
            move(large[which], due(large[which]), slack / len(large))
            return fills[large[which]].worth - due(large[which])

        # Half a minor unit would bend the price of a small order, so a large one takes its share.
        large = [k for k in own if abs(fills[k].amount) >= 1000] if currency == home else []
        errors = [fills[k].worth - due(k) for k in large]
        refine_worst(errors, slack, refine, self._imbalances[currency] - sum(errors))
        if abs(self._imbalances[currency]) > slack:
            exact = [k for k in own if len(fills[k].lots) == 1 and abs(fills[k].amount) >= 2000]
            index = max(exact or own, key=lambda k: abs(fills[k].amount))
            # A small order takes only what is beyond the tolerance, to keep its price true.
            kept = Fraction(0) if large or currency != home else slack * 9 / 10
            imbalance = self._imbalances[currency]
            beyond = imbalance - kept if imbalance > 0 else imbalance + kept
            move(index, fills[index].worth - beyond, slack - kept)

    def _stays_in(self, gain: FillGain) -> bool:
        """Whether a gain is booked in its lots' currency, which its account may not allow."""
        account = for_gain(gain.fill.order, gain.long_term).name
        home = gain.fill.currency == self._portfolio.currency
        return home or self._portfolio.allows(account, gain.fill.currency.code)

    def _gain_postings(self, others: list[Posting]) -> list[Posting]:
        groups = defaultdict(list)
        for gain in self.gains:
            if gain.exact or gain.booked:
                account = self._use(for_gain(gain.fill.order, gain.long_term))
                groups[account, gain.fill.currency].append(gain)
        postings, converted = [], []
        for (account, currency), group in groups.items():
            number = -sum((gain.booked for gain in group), Decimal(0))
            if self._stays_in(group[0]):
                postings.append(plain_posting(account, number, currency.code))
            else:
                converted.append((account, group[0].fill, number))
        last = {fill.currency: account for account, fill, _ in converted}
        for account, fill, number in converted:
            # The currency may have no tolerance, so its last posting takes exactly what is left.
            if last[fill.currency] == account:
                number = -residuals(others + postings)[fill.currency.code]
            if number:
                postings.append(
                    converted_posting(account, Fraction(number), fill, self._portfolio.currency)
                )
        return postings

    def _with_tolerances(self, others: list[Posting], gains: list[Posting]) -> list[Posting]:
        """Drop the postings of 0, except where Beancount needs one's decimals for a tolerance."""
        options, anchors = self._portfolio.options, set()
        postings = others + gains
        left, givers = residuals(postings), postings if gains_give_tolerance(options) else others
        for currency, imbalance in self._imbalances.items():
            places = tolerant_places(currency)
            own = [k for k, posting in enumerate(givers) if commodity_of(posting) == currency.code]
            inexact = max(abs(imbalance), abs(Fraction(left[currency.code]))) > given_tolerance(
                currency, options
            )
            tolerant = any(
                units_of(postings[k]) and places_of(units_of(postings[k])) == places for k in own
            )
            if own and inexact and not tolerant:
                anchor = max(
                    own,
                    key=lambda k: (
                        places_of(units_of(postings[k])) <= places,
                        abs(units_of(postings[k])),
                    ),
                )
                number = units_of(postings[anchor])
                number = to_decimal(Fraction(number), max(places, places_of(number)))
                postings[anchor] = postings[anchor]._replace(units=Amount(number, currency.code))
                anchors.add(anchor)
        return [p for k, p in enumerate(postings) if units_of(p) or k in anchors]
