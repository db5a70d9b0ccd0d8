"""The faults that bean-check reports, and those that stand in the way of a plan."""

import datetime
from collections import defaultdict
from collections.abc import Iterator, Sequence

from beancount.core import data

from ...core.account_names import lineage, within
from ...core.errors import Fault, FieldError, LazyAllocError
from ...core.messages import listed
from ...core.money import check_count
from .declarations import TRIED, Declarations
from .targets import PortfolioTargets, Targets


def all_faults(declarations: Declarations) -> list[Fault]:
    """Every fault. Targets have to add up on each date on which one changes, and at the end."""
    changed = defaultdict(set)
    for subject, lines in declarations.targets.items():
        for line in lines:
            if isinstance(line.entry, data.Custom):
                name = subject.portfolio or declarations.settings(subject.name).portfolio
                changed[line.entry.date].add(name)
    faults = list(declarations.faults)
    for date in sorted({*changed, datetime.date.max}):
        for name, portfolio in Targets(declarations, date).portfolios.items():
            if date == datetime.date.max or name in changed[date]:
                faults += [*_conflicts(declarations, portfolio), *portfolio.faults]
    return _distinct(faults)


def faults_of(
    declarations: Declarations, portfolio: PortfolioTargets, date: datetime.date
) -> list[Fault]:
    """The faults that stand in the way of a plan for one portfolio."""
    related = {name for node in portfolio.accounts for name in lineage(node.account)}
    faults = [
        fault
        for fault in declarations.faults
        if fault.since <= date
        and (
            fault.account is None
            or fault.account in related
            or declarations.portfolio_of(fault.account) == portfolio.name
        )
    ]
    return _distinct([*faults, *_conflicts(declarations, portfolio), *portfolio.faults])


def accounts_of(declarations: Declarations, portfolio: PortfolioTargets) -> list[str]:
    """The accounts whose settings bear on a portfolio as a whole."""
    return [node.account for node in portfolio.accounts] or [
        account
        for account in sorted(declarations.accounts.opens)
        if declarations.accounts.kind(account) == "assets"
        and declarations.portfolio_of(account) == portfolio.name
        and not declarations.settings(account).ignore
    ]


def _conflicts(declarations: Declarations, portfolio: PortfolioTargets) -> Iterator[Fault]:
    """The settings that are each valid, but contradict the portfolio or each other."""
    settings = declarations.settings
    holdings = [node.account for node in portfolio.accounts if not node.group]
    try:
        check_count(len(holdings))
    except LazyAllocError as error:
        yield settings.fault(holdings[-1], str(error))

    named = {node.account for node in portfolio.accounts if node.named and not node.group}
    for account in holdings:
        cash, buy = settings(account).cash, settings(account).buy
        if cash in named:
            yield settings.fault_in(
                "cash",
                account,
                None,
                f"The cash account {cash} is itself a holding, so paying from it adds nothing. "
                "Name an account outside the portfolio.",
            )
        if buy and account in named and not _takes(declarations, account, buy):
            yield settings.fault_in(
                "buy",
                account,
                None,
                f"lazyalloc-buy names {buy}, which {account} may not hold. "
                "Name another commodity, or add this one to the open directive.",
            )
    currencies: dict[str, str] = {}
    for account in accounts_of(declarations, portfolio) if settings.stating("currency") else ():
        if code := settings(account).currency:
            currencies.setdefault(code, account)
    if len(currencies) > 1:
        said = listed([f"{code} for {account}" for code, account in currencies.items()])
        yield settings.fault_in(
            "currency",
            list(currencies.values())[-1],
            None,
            f"A portfolio has one currency, but lazyalloc-currency is {said}. "
            "Make them agree, or part them with lazyalloc-portfolio.",
        )


def _takes(declarations: Declarations, holding: str, commodity: str) -> bool:
    accounts = declarations.accounts
    return accounts.allows(holding, commodity) or any(
        within(name, holding) and accounts.allows(name, commodity) for name in accounts.opens
    )


def _distinct(faults: list[Fault]) -> list[Fault]:
    return list({str(fault): fault for fault in faults}.values())


def refuse(faults: Sequence[Fault]) -> None:
    """Raise an error with the faults, if there are any. One in a tried target blames `--target`."""
    if tried := [fault.message for fault in faults if fault.source.get("filename") == TRIED]:
        raise FieldError("target", " ".join(tried))
    if faults:
        raise LazyAllocError("\n".join(map(str, faults)))
