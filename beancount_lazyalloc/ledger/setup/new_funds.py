"""What can join a portfolio's targets: a fund that was left out, or one that the ledger lacks.

2022-01-01 open Assets:Broker:VNQ VNQ       ; where each fund has its own account
2026-01-05 custom "lazyalloc-settings" Assets:Depot
  lazyalloc-buy: VNQ                        ; where one account holds them all
"""

import datetime
import re
from collections.abc import Iterator
from typing import NamedTuple

from beancount.core.amount import CURRENCY_RE

from ...core.account_names import lineage
from ...core.entries import escaped
from ...core.errors import LazyAllocError
from ...core.messages import quoted
from ..declared.settings import PREFIX
from ..declared.targets import PortfolioTargets
from ..ledger import Ledger
from .broker_fields import BrokerFields
from .brokers import Broker
from .first_targets import investments
from .lines import Line, open_lines, settings_text


class NewFund(NamedTuple):
    """A fund, the name that its target has, and the lines that let a broker buy it."""

    commodity: str
    name: str
    lines: str


def left_out(ledger: Ledger, portfolio: PortfolioTargets, date: datetime.date) -> list[str]:
    """The accounts or the funds that are held, and could have a target in this portfolio."""
    targets, found = ledger.targets(date), []
    above = {name for node in portfolio.accounts for name in lineage(node.account)}
    groups = {node.account for node in portfolio.accounts if node.group}
    for account, fund, *_ in investments(ledger, date):
        owner = targets.owner(account)
        if ledger.declarations.portfolio_of(account) != portfolio.name:
            continue
        if portfolio.classes:
            found += [] if portfolio.classes.of(account, fund) else [fund]
        elif account not in above and (not owner or owner[1] in groups):
            found.append(account)
    return list(dict.fromkeys(found))


def new_fund(
    ledger: Ledger,
    portfolio: PortfolioTargets,
    fields: BrokerFields,
    text: str,
    date: datetime.date,
) -> NewFund:
    """A fund that is typed, to be bought at a broker and on that broker's terms."""
    fund, accounts, broker = text.strip().upper(), ledger.accounts, fields.broker
    if (
        not re.fullmatch(CURRENCY_RE, fund)
        or not fund[0].isalpha()
        or fund in ("TRUE", "FALSE", "NULL")
    ):
        raise LazyAllocError(f"{quoted(text)} is no fund's name. Give its ticker, like VNQ.")
    held = [
        holding for own in broker.positions.values() for holding, p in own if p.commodity == fund
    ]
    if held or fund in portfolio.shares or (portfolio.classes and portfolio.classes.of("", fund)):
        raise LazyAllocError(f"{fund} is in the portfolio already. Change its target instead.")
    lines = []
    if ledger.declarations.commodities and fund not in ledger.declarations.commodities:
        lines.append(f"{min(date, accounts.first_day)} commodity {fund}")
    if portfolio.classes and (shared := _shared_account(ledger, broker, fund)):
        lines.append(settings_text(ledger, [Line(shared, "buy", fund)], date))
        return NewFund(fund, fund, "\n".join(lines))
    account = next(_own_accounts(ledger, portfolio, broker, fund, date))
    if account not in accounts.opens:
        rest = f" {fund}"
        if ledger.settings(account).portfolio != portfolio.name:
            rest += f'\n  {PREFIX}portfolio: "{escaped(portfolio.name)}"'
        lines += open_lines(ledger, account, date, rest)
    settings = list(fields.lines_for_new(account))
    if account in accounts.opens and accounts.currencies(account) != [fund]:
        settings.append(Line(account, "buy", fund))
    lines += [settings_text(ledger, settings, date)] * bool(settings)
    return NewFund(fund, fund if portfolio.classes else account, "\n".join(lines))


def _shared_account(ledger: Ledger, broker: Broker, fund: str) -> str | None:
    """The broker's account for all its funds, unless that waits to buy another new one."""
    for name, positions in broker.positions.items():
        buy, held = ledger.settings(name).buy, ledger.postings.balances(name, datetime.date.max)
        is_shared = name == broker.name or len(positions) > 1
        if is_shared and ledger.accounts.allows(name, fund) and (not buy or buy in held):
            return name
    return None


def _own_accounts(
    ledger: Ledger, portfolio: PortfolioTargets, broker: Broker, fund: str, date: datetime.date
) -> Iterator[str]:
    """The accounts that could be the fund's own: an open one, and else new ones."""
    accounts = ledger.accounts
    holdings = {node.account for node in portfolio.accounts if not node.group}

    def takes_children(name: str) -> bool:
        has_postings = accounts.leaf_only and any(map(ledger.postings.first_day, lineage(name)))
        return holdings.isdisjoint(lineage(name)) and not has_postings

    parent = next(filter(takes_children, lineage(broker.name)), broker.name.partition(":")[0])
    leaf = re.sub(r"[^A-Z0-9]+", "-", fund)
    for account in accounts.opens:
        is_its = accounts.currencies(account) == [fund] or account == f"{parent}:{leaf}"
        is_free = account.startswith(f"{parent}:") and holdings.isdisjoint(lineage(account))
        if (
            is_its
            and is_free
            and accounts.is_open(account, date)
            and accounts.allows(account, fund)
        ):
            yield account
    names = (f"{parent}:{leaf}{f'-{n}' * (n > 1)}" for n in range(1, len(accounts.opens) + 3))
    yield from (name for name in names if not accounts.is_or_has(name))
