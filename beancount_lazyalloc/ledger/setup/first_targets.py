"""Today's percents, as the first targets of a ledger that has none.

2026-01-05 custom "lazyalloc-target" Assets:Broker:Core 99.6
2026-01-05 custom "lazyalloc-target" Assets:Broker:Small 0.4
"""

import datetime
from collections import defaultdict
from collections.abc import Mapping, Sequence
from decimal import Decimal
from fractions import Fraction

from ...core.account_names import lineage, natural
from ...core.errors import LazyAllocError
from ...core.prices import Prices
from ...model import Balance
from ...solver.rounding import apportion
from ..declared.declarations import Subject, target_line
from ..inference.account_words import looks_like_property
from ..ledger import Ledger

_MOST_PLACES = 2


def first_target_lines(ledger: Ledger, date: datetime.date) -> list[str]:
    """The directives for `first_targets`."""
    targets = first_targets(ledger, date).items()
    return [target_line(ledger.declarations, subject, n, date) for subject, n in targets]


def first_targets(ledger: Ledger, date: datetime.date) -> dict[Subject, Decimal]:
    """Percents that add up to 100 in each portfolio. An investment with no value gets none."""
    portfolios = defaultdict(list)
    for balance in investments(ledger, date):
        portfolios[ledger.settings(balance.account).portfolio].append(balance)
    targets: dict[Subject, Decimal] = {}
    for name, held in portfolios.items():
        prices = Prices(ledger.quotes.on(date), _currency(ledger, held, date))
        by_fund = not _each_has_its_own_account(ledger, held, date)
        values: dict[Subject, Fraction] = defaultdict(Fraction)
        for account, fund, units, _ in held:
            if (price := prices.find(fund)) and price > 0:
                subject = Subject("fund", fund, name) if by_fund else Subject("account", account)
                values[subject] += Fraction(units) * price
        targets |= _percents(values)
    return dict(sorted(targets.items(), key=lambda pair: natural(pair[0].name)))


def unvalued(ledger: Ledger, date: datetime.date) -> LazyAllocError | None:
    """The error for the first investment that no price converts, if there is one."""
    if not (held := investments(ledger, date)):
        return None
    prices = Prices(ledger.quotes.on(date), _currency(ledger, held, date))
    lacking = (each for each in held if prices.find(each.commodity) is None)
    return next(
        (prices.missing(b.commodity, f"{b.account} cannot be valued:") for b in lacking), None
    )


def investments(ledger: Ledger, date: datetime.date) -> list[Balance]:
    """The funds that are held and have had a price, as far as they are bought and sold."""
    accounts, money, market = ledger.accounts, ledger.money, ledger.quotes.on(date)
    held = [
        Balance(account, fund, units)
        for account in sorted(ledger.postings.accounts())
        if accounts.kind(account) == "assets"
        and accounts.is_open(account, date)
        and not ledger.settings(account).ignore
        for fund, units in ledger.postings.balances(account, date).items()
        if units > 0 and market.is_fund(fund) and market.quoted_in(fund)
        if not money.is_like_currency(fund)
    ]
    held = [each for each in held if not _is_no_fund(ledger, each, date)]
    # A money fund only keeps cash, unless there is nothing else.
    return [each for each in held if not money.keeps_at_1(each.account, each.commodity)] or held


def _is_no_fund(ledger: Ledger, held: Balance, date: datetime.date) -> bool:
    """Whether it is one house or car, or is like air miles: only ever earned, and with no cost."""
    account, name, units, _ = held
    if units == 1 and (looks_like_property(name) or looks_like_property(account)):
        return True
    came = (
        e for e in ledger.events.in_accounts([account], date, coming=True) if e.commodity == name
    )
    is_earned = (event.kind != "purchase" and event.sides.incomes for event in came)
    return name not in ledger.postings.at_cost and all(is_earned)


def _currency(ledger: Ledger, held: Sequence[Balance], date: datetime.date) -> str:
    stated = (ledger.settings(balance.account).currency for balance in held)
    quoted = [ledger.quotes.on(date).quoted_in(balance.commodity) or "" for balance in held]
    choices = [*filter(None, stated), *ledger.options["operating_currency"]]
    return choices[0] if choices else max(sorted(quoted), key=quoted.count)


def _each_has_its_own_account(ledger: Ledger, held: Sequence[Balance], date: datetime.date) -> bool:
    """Whether a target on each fund's account would count that fund, and nothing else."""
    accounts, postings = {balance.account for balance in held}, ledger.postings
    parents = {name for account in postings.accounts() for name in list(lineage(account))[1:]}
    return len(accounts) == len(held) and not any(
        account in parents
        or any(
            other != fund and (units or ledger.money.is_currency(other))
            for other, units in postings.balances(account, date).items()
        )
        for account, fund, *_ in held
    )


def _percents(values: Mapping[Subject, Fraction]) -> dict[Subject, Decimal]:
    """With as few places as keep each above 0, since a target of 0 means "sell this first"."""
    if not values:
        return {}
    total, places = sum(values.values()), 0
    while places < _MOST_PLACES and min(values.values()) * 100 * 10**places < total:
        places += 1
    whole = 100 * 10**places
    small = {subject for subject, value in values.items() if value * whole < total}
    rest = {subject: value for subject, value in values.items() if subject not in small}
    # Each keeps one step, and the larger ones make room for those that are less than a step.
    spare = {subject: value * whole / total - 1 for subject, value in rest.items()}
    left, weight = whole - len(values), sum(spare.values()) or 1
    more = apportion([each * left / weight for each in spare.values()], left)
    steps = dict.fromkeys(small, 0) | dict(zip(rest, more, strict=True))
    return {subject: Decimal(steps[subject] + 1).scaleb(-places) for subject in values}
