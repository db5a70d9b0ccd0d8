"""Gathering a plan's orders, their booking, its table and its messages into one `Plan`."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import NamedTuple

from beancount.core.amount import Amount

from ..booking.gains import FillGain
from ..booking.transaction import BookedOrders, entry_text
from ..core.messages import Message, gravest_first
from ..core.money import Currency, places_of, to_short_decimal
from ..model import Portfolio
from ..orders.problem import Problem, plain_household
from ..request import Request
from ..solver.solve import Solution
from .cash_flows import cash_messages, cash_rows
from .order_messages import order_messages
from .plan_records import CashUsed, Gain, OrderRow, Plan
from .price_messages import price_messages, quotes_used
from .table import Table
from .to_balance import AmountToBalance, amount_to_balance
from .wash_sales import wash_sale_messages


class Standing(NamedTuple):
    """Where a portfolio stands. No request changes it, so it serves for every plan."""

    table: Table
    contribution: AmountToBalance
    withdrawal: AmountToBalance


def find_standing(portfolio: Portfolio) -> Standing:
    """The table, and the contribution and the withdrawal that would balance the portfolio."""
    amounts = (amount_to_balance(portfolio, plain_household(portfolio, sign)) for sign in (1, -1))
    return Standing(Table(portfolio), *amounts)


def assemble_plan(
    portfolio: Portfolio,
    standing: Standing,
    request: Request,
    problem: Problem,
    solution: Solution,
    booking: BookedOrders,
) -> Plan:
    """The plan, with every number rounded as it is shown."""
    currency, orders = portfolio.currency, booking.orders
    contribution, fees = sum(problem.household.budgets), sum(order.fee for order in orders)
    quotes, cash = quotes_used(portfolio, booking), cash_rows(portfolio, booking)
    taxed, sheltered = booking.gains_in(shelter=False), booking.gains_in(shelter=True)
    no_amount = [*standing.contribution.messages, *standing.withdrawal.messages]
    messages = [
        *portfolio.messages(),
        *request.messages,
        *portfolio.price_warnings(tuple(quotes)),
        *price_messages(portfolio.prices, quotes),
        *([] if request.trades or not any(h.value for h in portfolio.holdings) else no_amount),
        *order_messages(portfolio, problem, solution, orders, sum(g.minor for g in taxed)),
        *booking.messages,
        *cash_messages(portfolio, booking, cash, problem.balances, transfer=request.transfer),
        *wash_sale_messages(portfolio, booking),
    ]
    return Plan(
        portfolio=portfolio.name,
        date=portfolio.date,
        currency=currency.code,
        trades=request.trades,
        aim="bands" if request.to_band else "targets" if request.rebalance else None,
        contribution=currency.decimal(contribution),
        fees=currency.decimal(fees),
        leftover=currency.decimal(contribution - sum(solution.amounts) - fees),
        to_balance=standing.contribution.amount,
        to_balance_withdrawal=standing.withdrawal.amount,
        **standing.table.after(orders)._asdict(),
        cash_used=_cash_used(problem, currency),
        orders=tuple(_with_same_places(portfolio, booking, list(_order_rows(booking, currency)))),
        cash=tuple(cash),
        gain=_sum(taxed, currency) if booking.gains else None,
        sheltered_gain=_sum(sheltered, currency) if sheltered else None,
        transaction=booking.transaction,
        entry=entry_text(booking.transaction) if booking.transaction else None,
        quotes=tuple(quote for quote in quotes if quote.origin in ("typed", "fetched")),
        messages=gravest_first(_with_fix(portfolio, message) for message in messages),
    )


def _with_fix(portfolio: Portfolio, message: Message) -> Message:
    unset = message.unset
    if not (unset and unset.accounts):
        return message
    return message.with_fix(portfolio.fix(unset.key, unset.accounts))


def _cash_used(problem: Problem, currency: Currency) -> CashUsed:
    household = problem.household
    owns = [0] * len(household.budgets)
    for account in household.accounts:
        owns[account.budget] += account.own
    each = zip(household.budgets, owns, strict=True)
    withdrawn = sum(max(min(own - budget, own), 0) for budget, own in each)
    return CashUsed(currency.decimal(withdrawn), currency.decimal(sum(owns) - withdrawn))


def _with_same_places(
    portfolio: Portfolio, booking: BookedOrders, rows: Sequence[OrderRow]
) -> Iterator[OrderRow]:
    """All funds get the most places that any has, as far as their steps allow. Money keeps its."""
    most = max((places_of(r.units) for r in rows if not portfolio.is_money(r.commodity)), default=0)
    for order, row in zip(booking.orders, rows, strict=True):
        step = order.position.step
        places = min(most, places_of(step)) if step else most
        yield row if portfolio.is_money(row.commodity) else row._replace(places=places)


def _sum(gains: Sequence[FillGain], currency: Currency) -> Gain:
    total = sum(gain.minor for gain in gains)
    long = sum(gain.minor for gain in gains if gain.long_term)
    return Gain(*map(currency.decimal, (total - long, long, total)))


def _order_rows(booking: BookedOrders, currency: Currency) -> Iterator[OrderRow]:
    # No two orders have the same account and fund.
    fills, gains = defaultdict(list), defaultdict(list)
    for fill in booking.fills:
        fills[fill.order.account, fill.order.commodity].append(fill)
    for gain in booking.gains:
        gains[gain.fill.order.account, gain.fill.order.commodity].append(gain)
    for order in booking.orders:
        key, cash = (order.account, order.commodity), order.position.cash
        first = fills[key][0]
        yield OrderRow(
            account=order.account,
            commodity=order.commodity,
            units=sum((fill.units for fill in fills[key]), Decimal(0)),
            price=to_short_decimal(order.price, currency.places),
            amount=currency.decimal(order.amount),
            fee=currency.decimal(order.fee),
            quote=Amount(first.price, first.currency.code),
            gain=_sum(gains[key], currency) if gains[key] else None,
            cash=cash.name if cash else None,
            sheltered=order.position.sheltered,
        )
