"""Where a portfolio's suggested settings go: once on each broker, and exceptions on accounts.

2026-01-05 custom "lazyalloc-settings" Assets:Broker
  lazyalloc-step: 1
2026-01-05 custom "lazyalloc-settings" Assets:Broker:VTSAX
  lazyalloc-step: 0
"""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from functools import cached_property

from ...core.account_names import lineage
from ...core.entries import days_after
from ...model import Valuation
from ..inference.inferences import Inferences
from .brokers import Broker, find_brokers
from .lines import Line, settings_text
from .settable_accounts import SettableAccounts
from .suggestion import ZERO, Suggestion, Wanted
from .suggestions import Suggestions

# In the order in which they are written.
KEYS = ("cash", "gains", "gains-long", "buy", "step", "fee", "sale-fee", "fee-account", "min-trade")
_TERMS = ("step", "fee", "min-trade")
# The keys that a message's fix sets, each with those that go with it.
_FIXED = {
    **{key: (key,) for key in ("cash", "buy", "step", "fee-account")},
    "gains": ("gains", "gains-long"),
    "gains-long": ("gains", "gains-long"),
    "fee": ("fee", "sale-fee", "fee-account", "min-trade"),
}


class PortfolioSettings:
    """The settings that one portfolio lacks. Each key of each broker is worked out on demand."""

    def __init__(self, inferences: Inferences, valuation: Valuation) -> None:
        self.inferences, self._valuation = inferences, valuation
        self.settable = SettableAccounts(inferences)
        self._placed: dict[tuple[str, str], list[Line]] = {}

    @cached_property
    def brokers(self) -> dict[str, Suggestions]:
        """The suggestions for each broker, by its name."""
        found = find_brokers(self.inferences.ledger, self._valuation)
        return {
            broker.name: Suggestions(self.inferences, self.settable, broker) for broker in found
        }

    def suggestion(self, key: str, account: str, commodity: str) -> str | None:
        """A step or a fee that the trades show for a fund in an account, if none is set."""
        broker = self._by_account.get(account)
        found = broker.terms.for_fund(key, (account, commodity)) if broker else None
        return (found.offered or None) if found else None

    def fix(self, key: str, accounts: Collection[str]) -> str | None:
        """The lines that set a key for these accounts, as `--setup` has them.

        Brokers that lie inside each other go together, since the inner ones inherit.
        """
        known = {account: own for account in accounts if (own := self._by_account.get(account))}
        if key not in _FIXED or not all(
            own.of(key).get(a, Suggestion()).value for a, own in known.items()
        ):
            return None
        names = {own.broker.name for own in known.values()}
        tops = {[name, *self._outer(name)][-1] for name in names}
        lines = [
            line
            for name, own in self.brokers.items()
            if [name, *self._outer(name)][-1] in tops
            for each in _FIXED[key]
            for line in self.lines(own, each)
            if line.value is not None
        ]
        ledger, date = self.inferences.ledger, self._valuation.date
        if lines and ledger.accounts.no_duplicates:
            # So that the fixes for two keys can both be appended.
            date = days_after(date, -1 - KEYS.index(key))
        return settings_text(ledger, lines, date) if lines else None

    def lines(self, own: Suggestions, key: str) -> list[Line]:
        """A broker's lines for one key. One with no value is a question."""
        if (own.broker.name, key) not in self._placed:
            is_needed = key != "fee-account" or any(map(own.charges, own.broker.positions))
            self._placed[own.broker.name, key] = self.all_lines(own, key) if is_needed else []
        return self._placed[own.broker.name, key]

    def all_lines(self, own: Suggestions, key: str) -> list[Line]:
        """The same, with an account for fees even where there is no fee."""
        if key == "buy":
            return list(_on_holdings(own.broker, own.of(key)))
        broker, wanted = own.broker, own.of(key)
        inherited = [
            line
            for name in self._outer(broker.name)
            for line in self.lines(self.brokers[name], key)
        ]
        if key == "cash":
            wanted = wanted | dict(self._handed_down(broker, wanted))
        return list(_placed(broker, key, wanted, inherited))

    def _outer(self, name: str) -> list[str]:
        """The brokers whose settings one would inherit, the nearest first."""
        above = set(lineage(self.brokers[name].broker.roots[0]))
        parents = (parent for parent in list(lineage(name))[1:] if parent in self.brokers)
        return [each for each in parents if not above.isdisjoint(self._roots[each])]

    def _handed_down(self, broker: Broker, wanted: Wanted) -> Iterator[tuple[str, Suggestion]]:
        """A question for each account whose cash account would go to another broker's below it."""
        for account, (value, *_) in wanted.items():
            for inner in self._below.get(account, ()) if value else ():
                asked = self._by_account[inner].of("cash").get(inner)
                if inner not in broker.positions and asked and not asked.value:
                    why = f"{value} seems to pay here. Does it, and what pays for {inner}?"
                    yield account, Suggestion(None, why)

    @cached_property
    def _roots(self) -> dict[str, set[str]]:
        return {name: set(own.broker.roots) for name, own in self.brokers.items()}

    @cached_property
    def _below(self) -> dict[str, list[str]]:
        """For each of the brokers' accounts, those that lie below it."""
        found = defaultdict(list)
        for account in self._by_account:
            for parent in filter(self._by_account.__contains__, list(lineage(account))[1:]):
                found[parent].append(account)
        return found

    @cached_property
    def _by_account(self) -> dict[str, Suggestions]:
        return {account: own for own in self.brokers.values() for account in own.broker.positions}


def _placed(broker: Broker, key: str, wanted: Wanted, outer: Iterable[Line]) -> Iterator[Line]:
    """The fewest lines that give each account its value, and none to one that is to have none."""
    placed = {line.account: line.value for line in outer if line.value is not None}

    def changes(account: str, value: str) -> bool:
        default = ZERO if key in _TERMS else None
        return value != next((placed[a] for a in lineage(account) if a in placed), default)

    for root, accounts in _by_root(broker, wanted).items():
        known = {account: wanted[account] for account in accounts if wanted[account].value}
        values = Counter(each.value for each in known.values())
        if len(known) == len(accounts) and root not in known:
            # A term is only set for a whole broker where it is that of most accounts.
            usual = max(values, key=lambda value: (values[value], value == ZERO))
            known = {root: next(each for each in known.values() if each.value == usual), **known}
        for account, (value, why, _) in known.items():
            if value and changes(account, value):
                placed[account] = value
                yield Line(account, key, value, why)
        asked = [account for account in accounts if account not in known and wanted[account].why]
        for account in asked[:1] if len(asked) == len(accounts) else asked:
            where = root if len(asked) == len(accounts) else account
            yield Line(where, key, *wanted[account])


def _by_root(broker: Broker, accounts: Iterable[str]) -> dict[str, Sequence[str]]:
    roots, found = set(broker.roots), defaultdict(list)
    for account in accounts:
        found[[name for name in lineage(account) if name in roots][-1]].append(account)
    return dict(found)


def _on_holdings(broker: Broker, wanted: Wanted) -> Iterator[Line]:
    """The fund to buy is set on its holding, or on its account if the holding buys several."""
    for account, (value, why, _) in wanted.items():
        holding = broker.positions[account][0][0]
        buying = [p for p in holding.positions_in(None, "buy") if p.buy or p.why_bought]
        is_sole = all(p.account == account for p in buying)
        yield Line(holding.account if is_sole else account, "buy", value, why)
