"""Building a `Portfolio`: each holding gets its positions, with cash account, terms and shelter.

2020-01-01 open Assets:Pension
  lazyalloc-cash: Assets:Pension:Cash
  lazyalloc-sheltered: TRUE
  lazyalloc-step: 1
  lazyalloc-fee: 4.95
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import fields, replace
from functools import cache, lru_cache, partial
from itertools import product
from math import floor
from typing import TYPE_CHECKING, Any, NamedTuple

from ..core.account_names import lineage, within
from ..core.errors import LazyAllocError
from ..core.messages import Message, hint, listed
from ..core.typed_numbers import in_minor_units
from ..model import SIDES, ChosenAccount, Holding, Portfolio, Position, Side, Valuation
from ..request import Selection
from ..solver.broker_terms import Terms
from ..solver.rounding import nearest
from .declared.parsers import IN_COST, Money
from .declared.settings import key_of
from .inference.gain_and_fee_accounts import outdated_accounts
from .inference.inferences import Inferences
from .inference.shelters import shelter_of, shelter_warnings
from .ledger import Ledger
from .pricing.price_checks import price_warnings
from .recent_trades import recent_trades, same_funds
from .valuation import read_valuation
from .written_lots import WrittenLots

if TYPE_CHECKING:
    from .setup.placing import PortfolioSettings

# As an amount is typed, plan after plan asks for the same warnings and fixes.
_KEPT = 16


def build_portfolio(ledger: Ledger, name: str, selection: Selection) -> Portfolio:
    """Find the portfolio's holdings, value them, and give each its positions."""
    valuation, accounts = read_valuation(ledger, name, selection)
    inferences = Inferences(ledger, valuation, accounts)
    written = WrittenLots(ledger, valuation.date)
    valuation = with_positions(inferences, written)
    settings = cache(partial(_lacking, inferences, valuation))

    def messages() -> list[Message]:
        return [
            *ledger.messages,
            *_hint_of_tried_targets(selection),
            *valuation.messages(),
            *shelter_warnings(ledger, valuation, inferences.cash),
            *outdated_accounts(ledger, valuation.date),
        ]

    valued: dict[str, Any] = {f.name: getattr(valuation, f.name) for f in fields(valuation)}
    valued |= {"messages": cache(messages)}
    return Portfolio(
        **valued,
        options=ledger.options,
        allows=ledger.accounts.allows,
        same_funds=same_funds(ledger),
        cash_account=inferences.cash_account,
        written_name=ledger.accounts.names.written,
        written_account=written.account,
        price_warnings=lru_cache(_KEPT)(partial(price_warnings, ledger, valuation)),
        recent_trades=cache(partial(recent_trades, ledger, valuation)),
        suggestion=lambda *asked: settings().suggestion(*asked),
        fix=lru_cache(_KEPT)(lambda key, own: settings().fix(key, own)),
    )


def with_positions(inferences: Inferences, written: WrittenLots | None = None) -> Valuation:
    """The valuation, with each holding's positions."""
    valuation = inferences.valuation
    reader = _PositionReader(inferences, written or WrittenLots(inferences.ledger, valuation.date))
    return replace(valuation, holdings=tuple(map(reader.with_positions, valuation.holdings)))


def _lacking(inferences: Inferences, valuation: Valuation) -> "PortfolioSettings":
    # A query for amounts is spared this import.
    from .setup.placing import PortfolioSettings

    return PortfolioSettings(inferences, valuation)


def _hint_of_tried_targets(selection: Selection) -> Iterator[Message]:
    if tried := [f"{name} {percent:f}" for name, percent in selection.targets]:
        text = f"These targets are only tried, and not in the ledger: {listed(tried, 12)}."
        yield hint("targets-tried", text)


class _SameCash(NamedTuple):
    """Those of a holding's accounts that have the same cash account and the same shelter.

    Each has that account for its own reason, so `cash` has it once for each.
    """

    cash: tuple[ChosenAccount | None, ...]
    shelter: str | None
    accounts: tuple[str, ...]


class _PositionReader:
    """Reads the positions of one portfolio's holdings."""

    def __init__(self, inferences: Inferences, written: WrittenLots) -> None:
        self._written = written
        self._inferences, self._valuation = inferences, inferences.valuation
        self._ledger, self._settings = inferences.ledger, inferences.ledger.settings

    def with_positions(self, holding: Holding) -> Holding:
        """The holding with its positions for each side, and for each account that may be named."""
        under = defaultdict(list)
        for account in holding.accounts:
            if self._ledger.accounts.is_open(account, self._valuation.date):
                for scope in lineage(account):
                    if within(scope, holding.account):
                        under[scope].append(account)
        # Most holdings have one account and one cash account, and so the same positions throughout.
        known: dict[tuple[_SameCash, ...], tuple[Position, ...]] = {}
        positions = {}
        for (scope, accounts), side in product(under.items(), SIDES):
            groups = self._by_cash_account(holding, accounts, side)
            if groups not in known:
                known[groups] = tuple(p for each in groups for p in self._positions(holding, each))
            positions[scope, side] = known[groups]
        purchase = self._inferences.purchases.of(holding)
        return holding._replace(
            buys=purchase.commodity if purchase else None,
            locked=tuple(self._locked(holding)),
            positions=positions,
        )

    def _locked(self, holding: Holding) -> Iterator[tuple[str, Side]]:
        commodities = [balance.commodity for balance in holding.balances] or [holding.fund or ""]
        one_way: tuple[Side, ...] = ("buy", "sell")
        for account, commodity in product(holding.accounts, commodities):
            settings = self._settings(account, commodity)
            yield from ((account, side) for side in one_way if not settings.may(side))

    def _by_cash_account(
        self, holding: Holding, accounts: Sequence[str], side: Side
    ) -> tuple[_SameCash, ...]:
        groups: dict[tuple[str | None, str | None], dict[str, ChosenAccount | None]] = {}
        for account in accounts:
            cash = self._inferences.cash.of(holding, account, side)
            key = cash.name if cash else None, shelter_of(self._ledger, account, cash)
            groups.setdefault(key, {})[account] = cash
        # Where sub-accounts hold the funds, the holding's own account is only their heading.
        is_heading = len(groups) > 1 and all(b.account != holding.account for b in holding.balances)
        return tuple(
            _SameCash(tuple(own.values()), shelter, tuple(own))
            for (_, shelter), own in groups.items()
            if not (is_heading and list(own) == [holding.account])
        )

    def _positions(self, holding: Holding, group: _SameCash) -> Iterator[Position]:
        """In the order of selling: idle cash, funds no longer bought, and the holding's fund."""
        currency, prices = self._valuation.currency, self._valuation.prices
        purchase = self._inferences.purchases.of(holding, group.accounts)
        fund = purchase.commodity if purchase else None
        balances = {b[:2]: b for b in holding.balances if b.account in group.accounts}
        keys = sorted(balances, key=lambda key: (key[1] == fund, key[1] != currency.code))
        keys += [purchase[:2]] if purchase and purchase[:2] not in balances else []
        if not keys:
            # Nothing can be traded, but the cash account still takes part in sharing out an amount.
            yield self._position(group, group.accounts[0], currency.code)
        # Sales are limited to the holding's net value, so that a negative balance stays covered.
        debts = sum(min(balance.worth, 0) for balance in holding.balances)
        left = min(nearest(holding.value), debts + sum(max(b.worth, 0) for b in balances.values()))
        for key in keys:
            position, settings = self._position(group, *key), self._settings(*key)
            balance = balances.get(key)
            held = max(min(balance.worth, left), 0) if balance and settings.may("sell") else 0
            if balance and position.commodity == currency.code:
                held = max(min(held, floor(currency.minor(balance.units))), 0)
            left -= held
            if position.commodity == currency.code != fund:
                # Money that lies beside a fund is taken out with no order, step or fee.
                yield position._replace(sell=Terms(held=held) if held else None, balance=balance)
                continue
            bought = purchase if purchase and purchase[:2] == key and settings.may("buy") else None
            sides: dict[Side, int] = {"sell": held} if held else {}
            if bought and prices.find(position.commodity) != 0:
                sides["buy"] = 0
            position = position._replace(
                balance=balance, why_bought=bought.reason if bought else None
            )
            yield self._with_terms(position, sides)

    def _position(self, group: _SameCash, account: str, commodity: str) -> Position:
        """A position with no terms. `_with_terms` adds them."""
        inferences = self._inferences
        return Position(
            account,
            commodity,
            group.cash[group.accounts.index(account)],
            group.shelter,
            lots=partial(inferences.lots.in_selling_order, account, commodity),
            short_lots=partial(inferences.lots.shorts, account, commodity),
            lot_cost=partial(inferences.costs.of, account, commodity),
            bought_on=partial(inferences.lots.bought_on, account, commodity),
            made_by_plugin=partial(self._written.made_by_plugin, account, commodity),
            style=partial(inferences.style, account, commodity),
            gains_account=partial(inferences.gain_and_fee.gains, account, commodity),
            fee_account=partial(inferences.gain_and_fee.fees, account, commodity),
        )

    def _with_terms(self, position: Position, sides: Mapping[Side, int]) -> Position:
        """The position with its terms for these sides. For a sale, `sides` has what is held."""
        account, commodity = position.account, position.commodity
        settings, terms, errors = self._settings(account, commodity), {}, []
        for side, held in sides.items():
            sale = side == "sell"
            fee = settings.fee_for(sale=sale)
            try:
                terms[side] = Terms(
                    step=self._valuation.step_worth(commodity, settings.step),
                    minimum=self._minor(account, commodity, "min_trade", settings.min_trade),
                    flat=self._minor(account, commodity, settings.fee_name(sale=sale), fee.flat),
                    rate=fee.rate,
                    held=held,
                )
            except LazyAllocError as error:
                errors.append((side, str(error)))
        return position._replace(
            buy=terms.get("buy"),
            sell=terms.get("sell"),
            step=settings.step,
            min_tax=settings.lots == "min-tax" and commodity != self._valuation.currency.code,
            fee_in_cost=settings.fee_account == IN_COST,
            errors=tuple(errors),
        )

    def _minor(self, account: str, commodity: str, attribute: str, money: Money) -> int:
        """A setting's amount in minor units. An error names the line that states the setting."""
        currency = self._valuation.currency
        if not money.number:
            return 0
        try:
            if money.currency not in (None, currency.code):
                raise LazyAllocError(
                    f"It is in {money.currency}. Give it in {currency.code}, as the portfolio is."
                )
            return in_minor_units(money.number, currency)
        except LazyAllocError as error:
            message = f"{key_of(attribute)} does not suit {account}. {error}"
            fault = self._settings.fault_in(attribute, account, commodity, message)
            raise LazyAllocError(str(fault)) from None
