"""Which of a portfolio's accounts are at one broker, and where its settings can stand.

    Assets:Schwab:VTI           at Assets:Schwab, the parent of an account for one fund
    Assets:Schwab:Bonds:BND     there too, if Assets:Schwab:Cash pays for it
    Assets:Schwab:IRA:VTI       at Assets:Schwab:IRA, which is named like a shelter
    Assets:Depot                at Assets:Depot, if it holds several funds

A broker only groups settings. Accounts that are wrongly grouped still each get their own values.
"""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import NamedTuple

from ...core.account_names import lineage, natural, within
from ...model import SIDES, Holding, Position, Valuation
from ..inference.account_words import named_like_shelters
from ..ledger import Ledger


class Broker(NamedTuple):
    """Some accounts that trade on the same terms, as far as their names tell.

    Attributes:
        positions: By account, each with its holding.
        roots: The highest accounts under which lie all of these, and no other broker's.
        untargeted: Its other accounts that have had funds. Their trades show its terms too.
    """

    name: str
    positions: Mapping[str, Sequence[tuple[Holding, Position]]]
    roots: tuple[str, ...]
    untargeted: tuple[str, ...]


def find_brokers(ledger: Ledger, valuation: Valuation) -> list[Broker]:
    """The brokers of a portfolio whose holdings have their positions, each before any inside it."""
    positions = defaultdict(list)
    for holding in valuation.holdings:
        # Of the positions for one fund and account, the one for buying is kept.
        each = (p for side in SIDES[::-1] for p in holding.positions_in(None, side))
        for position in {(p.account, p.commodity): p for p in each}.values():
            positions[position.account].append((holding, position))
    names = _names(ledger, positions)
    above: dict[str, set[str | None]] = defaultdict(set)
    members, untargeted = defaultdict(list), defaultdict[str | None, list[str]](list)
    for account in sorted(positions, key=natural):
        members[names[account]].append(account)
    for account, other, is_held in _others(ledger, valuation, positions):
        untargeted[other] += [] if ledger.settings(account).ignore else [account]
        for parent in lineage(account) if is_held else ():
            above[parent].add(other)
    for account, name in names.items():
        for parent in lineage(account):
            above[parent].add(name)
    return [
        Broker(
            name,
            {a: positions[a] for a in own},
            _roots(ledger, name, own, above),
            tuple(untargeted[name]),
        )
        for name, own in sorted(members.items(), key=lambda pair: natural(pair[0]))
    ]


def _names(
    ledger: Ledger, positions: Mapping[str, Sequence[tuple[Holding, Position]]]
) -> dict[str, str]:
    """Each account's broker."""
    funds = {account: {p.commodity for _, p in own} for account, own in positions.items()}
    cash = {account: own[0][1].cash for account, own in positions.items()}
    # Two siblings with the same fund are two brokers.
    beside = Counter((_parent(account), fund) for account, own in funds.items() for fund in own)
    names = {}
    for account, own in funds.items():
        is_twin = any(beside[_parent(account), f] > 1 for f in own if not _is_for(account, [f]))
        name = account if is_twin else _by_name(account, own)
        if (paying := cash[account]) and paying.source != "borrowed":
            home = paying.name if paying.name == account else _parent(paying.name)
            name = home if ":" in home and within(account, home) and not is_twin else name
        names[account] = _within_shelter(ledger, account, own, name)
    # A group of targets, such as Assets:Kids:Stocks beside Assets:Kids:Bonds, is no broker.
    groups = {s.name for s in ledger.declarations.targets if s.kind == "account"} - funds.keys()
    known = set(names.values())
    for account, name in names.items():
        if name in groups and _parent(name) in known and ":" in _parent(name):
            names[account] = _within_shelter(ledger, account, funds[account], _parent(name))
    return names


def _by_name(account: str, funds: Collection[str]) -> str:
    parent = _parent(account)
    return parent if len(funds) == 1 and (":" in parent or _is_for(account, funds)) else account


def _within_shelter(ledger: Ledger, account: str, funds: Collection[str], name: str) -> str:
    """The broker, or a lower account that is a shelter or is named like one."""
    stated = ledger.settings.stating("sheltered")
    marked = [each for each in lineage(account) if each in stated and not _is_for(each, funds)]
    return max([name, *marked, *named_like_shelters(account, funds)], key=len)


def _others(
    ledger: Ledger, valuation: Valuation, own: Collection[str]
) -> Iterator[tuple[str, str | None, bool]]:
    """The other accounts for funds, each with its broker and whether it is in use.

    The broker is None where the account is another portfolio's.
    """
    for portfolio in ledger.targets(valuation.date).portfolios.values():
        if portfolio.name != valuation.name:
            yield from ((node.account, None, True) for node in portfolio.accounts)
    for account, traded in ledger.postings.traded_in.items():
        funds = [fund for fund in traded if account not in own and not valuation.is_money(fund)]
        if funds := [fund for fund in funds if not ledger.money.keeps_at_1(account, fund)]:
            held = ledger.postings.balances(account, valuation.date)
            name = _within_shelter(ledger, account, funds, _by_name(account, funds))
            is_ours = ledger.declarations.portfolio_of(account) in (valuation.name, None)
            yield account, name if is_ours else None, any(map(held.get, funds))


def _roots(
    ledger: Ledger, name: str, accounts: Sequence[str], above: Mapping[str, set[str | None]]
) -> tuple[str, ...]:
    # Where a plugin renames accounts, only an opened one is known by both its names.
    is_renamed = any(ledger.accounts.names.written(account) != account for account in accounts)

    def fits(parent: str) -> bool:
        is_known = not is_renamed or parent in ledger.accounts.opens
        return ":" in parent and within(parent, name) and above[parent] == {name} and is_known

    roots = {[account, *filter(fits, lineage(account))][-1] for account in accounts}
    return tuple(sorted(roots, key=natural))


def _is_for(account: str, funds: Collection[str]) -> bool:
    """Whether an account is named for one of its funds."""
    return account.rpartition(":")[2].upper() in funds


def _parent(account: str) -> str:
    return account.rpartition(":")[0]
