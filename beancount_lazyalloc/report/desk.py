"""Putting a portfolio's plan together: its orders, their booking, its table and its notes."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from decimal import Decimal
from functools import cache, cached_property

from ..booking.fills import Fill, fill_orders
from ..booking.transaction import Booking, book, to_text, without_basis
from ..core.errors import FieldError
from ..core.messages import listed
from ..core.money import Currency, to_short_decimal
from ..ledger.inference.usual_terms import Hints
from ..model import Snapshot
from ..orders.solving import Order
from ..orders.trader import Trader
from ..request import Request
from .cash_flows import cash_notes, cash_rows
from .order_messages import advice
from .records import Gain, OrderRow, Plan, Quantity
from .table import Key, Rows, Table
from .to_balance import Levelling, levelling
from .wash_sales import WashSales


class Desk(Trader):
    """Plans for one portfolio on one date. What does not depend on the amount is kept."""

    def __init__(self, snapshot: Snapshot) -> None:
        super().__init__(snapshot)
        self.table = Table(snapshot, self.buys)
        self._hints, self._wash_sales = Hints(snapshot), WashSales(snapshot)
        self._price_notes = cache(lambda names: list(snapshot.prices.notes(names)))

    def plan(self, request: Request, notes: Sequence[str] = ()) -> Plan:
        """The plan for a request. `notes` are those on the ledger as a whole."""
        snapshot, currency = self.snapshot, self.snapshot.currency
        funding, orders, solution = self.place(request, lambda tried: self._gain(tried, request))
        booking = self._book(orders, request)
        rows = self._rows(orders, booking.fills)
        cash = cash_rows(snapshot, self.habits, booking)
        gains = _gains(booking)
        by_shelter = [
            [gains[id(o)] for o in orders if id(o) in gains and o.offer.sheltered == s]
            for s in (False, True)
        ]
        losing = [fill.order for fill in booking.fills if self._loses(fill)]
        priced = self._priced | {
            name for f in booking.fills for name in (f.currency.code, f.order.offer.commodity)
        }
        contribution, fees = sum(funding.household.budgets), sum(order.fee for order in orders)
        used = snapshot.prices.quotes_for(priced) if request.quotes else []
        return Plan(
            portfolio=snapshot.portfolio.name,
            date=snapshot.date,
            currency=currency.code,
            trades=request.trades,
            aim="bands" if request.to_band else "targets" if request.rebalance else None,
            contribution=currency.decimal(contribution),
            fees=currency.decimal(fees),
            leftover=currency.decimal(contribution - sum(solution.amounts) - fees),
            to_balance=self.levelling[0].amount,
            to_balance_withdrawal=self.levelling[1].amount,
            **rows._asdict(),
            orders=tuple(_order_rows(orders, booking.fills, gains, currency)),
            cash=tuple(cash),
            gain=_gain(by_shelter[False], currency) if gains else None,
            sheltered_gain=_gain(by_shelter[True], currency) if by_shelter[True] else None,
            transaction=booking.transaction,
            entry=to_text(booking.transaction) if booking.transaction else None,
            quotes=tuple(quote for quote in used if quote.origin in ("typed", "fetched")),
            notes=(
                *notes,
                *request.notes,
                *self._standing_notes,
                *self._price_notes(priced),
                *(() if request.trades else filter(None, (each.reason for each in self.levelling))),
                *advice(snapshot, funding, solution, orders),
                *booking.notes,
                *cash_notes(snapshot, booking, cash, transfer=request.transfer),
                *(self._wash_sales.notes(orders, losing) if orders else ()),
                *self._hints.notes(orders),
            ),
        )

    @cached_property
    def levelling(self) -> list[Levelling]:
        """The contribution that levels the portfolio, and the withdrawal."""
        return [levelling(self.snapshot, self.household(sign)) for sign in (1, -1)]

    @cached_property
    def _standing_notes(self) -> list[str]:
        return list(self.snapshot.notes())

    @cached_property
    def _priced(self) -> frozenset[str]:
        holdings = self.snapshot.holdings
        bought = (self.buys(holding) for holding in holdings if not holding.fund)
        return frozenset(
            {*(b.commodity for h in holdings for b in h.balances), *filter(None, bought)}
        )

    def _book(self, orders: Sequence[Order], request: Request) -> Booking:
        fills = fill_orders(self.snapshot, self.habits, orders)
        unknown = without_basis(self.snapshot, fills) if request.max_gain is not None else []
        if names := [
            f"{f.order.offer.commodity} in {f.order.offer.account}"
            for f in unknown
            if not f.order.offer.sheltered
        ]:
            raise FieldError(
                "max-gain",
                f"The plan sells {listed(names)}, held without cost, so its gain is not known. "
                'Book those units at cost, set lazyalloc-trade: "buy" there, or leave the cap out.',
            )
        return book(self.snapshot, self.habits, fills, use_cash=request.use_cash)

    def _gain(self, orders: Sequence[Order], request: Request) -> int:
        return self._book(orders, request._replace(max_gain=None)).taxable_gain()

    def _loses(self, fill: Fill) -> bool:
        return fill.amount < 0 and any(
            lot.cost and lot.cost.number > fill.price for lot in fill.lots
        )

    def _rows(self, orders: Sequence[Order], fills: Sequence[Fill]) -> Rows:
        amounts: dict[Key, int] = defaultdict(int)
        units: dict[Key, dict[str, Decimal]] = defaultdict(lambda: defaultdict(Decimal))
        for order in orders:
            amounts[order.offer.holding.key] += order.amount
        for fill in fills:
            units[fill.order.offer.holding.key][fill.order.offer.commodity] += fill.units
        return self.table.after(amounts, units)


def _gains(booking: Booking) -> dict[int, list[int]]:
    """The short-term and long-term gain of each order that has one, by the order's identity."""
    gains: dict[int, list[int]] = defaultdict(lambda: [0, 0])
    for gain, minor in booking.gains:
        gains[id(gain.fill.order)][gain.long_term] += minor
    return dict(gains)


def _gain(parts: list[list[int]], currency: Currency) -> Gain:
    short, long = sum(part[0] for part in parts), sum(part[1] for part in parts)
    return Gain(*map(currency.decimal, (short, long, short + long)))


def _order_rows(
    orders: Sequence[Order], fills: Sequence[Fill], gains: dict[int, list[int]], currency: Currency
) -> Iterator[OrderRow]:
    by_order = defaultdict(list)
    for fill in fills:
        by_order[id(fill.order)].append(fill)
    for order in orders:
        own, offer = by_order[id(order)], order.offer
        yield OrderRow(
            account=offer.account,
            commodity=offer.commodity,
            units=sum((fill.units for fill in own), Decimal(0)),
            price=to_short_decimal(order.price, currency.places),
            quote=Quantity(own[0].price, own[0].currency.code),
            amount=currency.decimal(order.amount),
            fee=currency.decimal(order.fee),
            gain=_gain([gains[id(order)]], currency) if id(order) in gains else None,
            cash=offer.cash.account if offer.cash else None,
            sheltered=offer.sheltered,
        )
