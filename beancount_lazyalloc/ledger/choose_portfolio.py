"""What the names in a request mean in a ledger: its portfolio, its accounts and its targets."""

from ..core.account_names import lineage
from ..core.errors import FieldError
from ..core.messages import did_you_mean, listed, quoted
from ..request import Request, Selection
from .declared.classes import Classes
from .declared.declarations import Subject, Tried
from .ledger import Ledger
from .setup.no_targets import no_targets


def portfolio_names(ledger: Ledger, selection: Selection) -> list[str]:
    """The names of all the portfolios on the date. A ledger with none is refused."""
    names = list(ledger.targets(selection.date, tried_targets(ledger, selection)).portfolios)
    if not names:
        raise no_targets(ledger, selection.date)
    return names


def choose_portfolios(ledger: Ledger, selection: Selection, request: Request) -> list[str]:
    """The portfolio that is named, or that `--into` points to. Without a trade, maybe several."""
    every = names = portfolio_names(ledger, selection)
    if selection.portfolio is not None:
        if selection.portfolio not in names:
            message = f"There is no portfolio {quoted(selection.portfolio)}. {_choose_one(names)}"
            raise FieldError("portfolio", message)
        names = [selection.portfolio]
    scopes = trading_scopes(ledger, selection) if request.into else {}
    for account, _ in request.into:
        known = [scope for scope, own in scopes.items() if not own.isdisjoint(names)]
        if account not in known:
            mend = did_you_mean(account[:200], known) or (
                "Name a holding, or one of "
                f"{listed(sorted(known, key=len)[1:6] or known, word='or')}."
            )
            whose = f"of {quoted(names[0])} " if names != every else ""
            raise FieldError("into", f"No holding {whose}lies in {quoted(account)}. {mend}")
        names = [name for name in names if name in scopes[account]]
    if request.trades or request.monthly is not None:
        check_only_one(names)
    return names


def check_only_one(names: list[str]) -> None:
    """Refuse several portfolios where one is needed."""
    if len(names) > 1:
        raise FieldError("portfolio", f"There are several portfolios. {_choose_one(names)}")


def trading_scopes(ledger: Ledger, selection: Selection) -> dict[str, set[str]]:
    """The accounts that `--into` may name, each with the portfolios that have a holding in it."""
    date, accounts = selection.date, ledger.accounts
    targets = ledger.targets(date, tried_targets(ledger, selection))
    targeted = (each.account for own in targets.portfolios.values() for each in own.accounts)
    scopes: dict[str, set[str]] = {}
    for account in sorted({*accounts.opens, *targeted}):
        settings, owner = ledger.settings(account), targets.owner(account)
        if not owner or settings.ignore or not accounts.is_open(account, date):
            continue
        if classes := targets.portfolios[owner[0]].classes:
            funds = [*accounts.currencies(account), *ledger.postings.balances(account, date)]
            if not any(classes.of(account, fund) for fund in [*funds, settings.buy or ""]):
                continue
        for name in lineage(account):
            scopes.setdefault(name, set()).add(owner[0])
    return scopes


def tried_targets(ledger: Ledger, selection: Selection) -> Tried:
    """The selection's targets, each with the account, fund or class that its name means."""
    return tuple((_subject(ledger, selection, name), n) for name, n in selection.targets)


def _subject(ledger: Ledger, selection: Selection, name: str) -> Subject:
    date, accounts, postings = selection.date, ledger.accounts, ledger.postings
    portfolios = ledger.targets(date).portfolios
    chosen = [own for key, own in portfolios.items() if selection.portfolio in (None, key)]
    if stated := [subject for own in chosen for subject in own.lines if subject.name == name]:
        return stated[0]
    if accounts.is_open(name, date) and (name in accounts.opens or postings.first_day(name)):
        return Subject("account", name)
    where = selection.portfolio or (
        chosen[0].name if len(chosen) == 1 else ledger.settings("").portfolio
    )
    known = {subject.name for own in chosen for subject in own.lines}
    if not any(own.accounts for own in chosen if own.name == where):
        assets = (a for a in postings.accounts() if accounts.kind(a) == "assets")
        funds = {commodity for a in assets for commodity in postings.balances(a, date)}
        funds |= {commodity for a in accounts.opens for commodity in accounts.currencies(a)}
        funds |= {*ledger.declarations.commodities, *ledger.settings.stating("buy").values()}
        classes = Classes(ledger.declarations, (), ()).known()
        if name in funds | classes:
            return Subject("fund" if name in funds else "class", name, where)
        known |= funds | classes
    mend = did_you_mean(name[:200], known) or "Name an open account, a fund or a class."
    raise FieldError("target", f"Nothing in the portfolio is called {quoted(name)}. {mend}")


def _choose_one(names: list[str]) -> str:
    return f"Choose one: {listed([quoted(name) for name in names], 30, 'or')}."
