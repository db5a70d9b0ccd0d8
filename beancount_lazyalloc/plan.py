"""The pipeline, from a portfolio and a request to a plan.

Portfolio + Request → Problem → Orders → Transaction → Plan
"""

from dataclasses import replace
from functools import partial

from .booking.transaction import book, taxable_gain
from .core.messages import hint
from .files.edits import Edit
from .files.load import Load
from .files.trial import try_out
from .model import Portfolio
from .orders.problem import state_problem
from .orders.solving import find_orders
from .report.assemble_plan import Standing, assemble_plan
from .report.plan_records import Plan
from .request import Request


def make_plan(portfolio: Portfolio, standing: Standing, request: Request) -> Plan:
    """What to trade, and its transaction. That has yet to be tried on the ledger."""
    problem = state_problem(portfolio, request)
    orders, solution = find_orders(portfolio, problem, partial(taxable_gain, portfolio, request))
    booking = book(portfolio, orders, request)
    return assemble_plan(portfolio, standing, request, problem, solution, booking)


def with_trial(plan: Plan, load: Load) -> Plan:
    """The plan once Beancount has loaded the ledger with the transaction at its end."""
    if not plan.entry:
        return plan
    verdict = try_out(load, load.options["filename"], [Edit(f"\n{plan.entry}")])
    plan = plan.with_messages(verdict.messages)
    if verdict.objection:
        return replace(plan, entry=None, transaction=None)
    return replace(plan, checked=True)


def without_trial(plan: Plan) -> Plan:
    """The plan with a message that its transaction was not tried, if it has one."""
    text = "The transaction was not tried on the ledger. Run bean-check once you have added it."
    return plan.with_messages([hint("not-tried", text)]) if plan.entry else plan
