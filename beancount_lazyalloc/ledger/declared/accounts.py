"""Which accounts exist, when, and what they may hold."""

import datetime
from collections.abc import Iterable, Sequence
from functools import cached_property

from beancount.core import data, getters

from ...core.account_names import lineage
from ...core.entries import Options, root_of
from .written_accounts import WrittenAccounts

_AUTO_OPEN = {"beancount.plugins.auto", "beancount.plugins.auto_accounts"}
_LEAF_ONLY = {"beancount.plugins.leafonly", "beancount.plugins.pedantic"}
_NO_UNUSED = {"beancount.plugins.nounused", "beancount.plugins.pedantic"}
_NO_DUPLICATES = {"beancount.plugins.noduplicates", "beancount.plugins.pedantic"}
_KINDS = ("assets", "liabilities", "equity", "income", "expenses")
_CLOSE_TREE = "beancount.plugins.close_tree"


class Accounts:
    """The `open` and `close` directives.

    Our plugin may run before the stock ones that open and close accounts, so what those will do
    is taken as done. `directives` are those of `entries` that may open or close an account.

    Attributes:
        names: What the ledger's text calls an account that a plugin has renamed.
    """

    def __init__(
        self,
        directives: Iterable[data.Directive],
        entries: Sequence[data.Directive],
        options: Options,
    ) -> None:
        self.opens: dict[str, data.Open] = {}
        self._closes: dict[str, datetime.date] = {}
        for entry in directives:
            if type(entry) is data.Open:
                self.opens.setdefault(entry.account, entry)
            elif type(entry) is data.Close:
                self._closes.setdefault(entry.account, entry.date)
        self.names = WrittenAccounts(entries, self.opens, options)
        self._entries, self._options = entries, options
        self._kinds = {root_of(kind, options): kind for kind in _KINDS}
        plugins = {name for name, _ in options["plugin"]}
        self._auto_open = bool(plugins & _AUTO_OPEN)
        self._close_tree = _CLOSE_TREE in plugins
        self.leaf_only = bool(plugins & _LEAF_ONLY)
        self.no_unused = bool(plugins & _NO_UNUSED)
        self.no_duplicates = bool(plugins & _NO_DUPLICATES)

    def exists(self, account: str) -> bool:
        """Whether the account is opened, at any date."""
        if account in self.opens:
            return True
        return self._auto_open and self.kind(account) is not None

    def is_or_has(self, name: str) -> bool:
        """Whether a name is that of an account, or of a parent of one."""
        return (
            name in self.opens
            or name in self.parents
            or (self._auto_open and name in self._used_tree)
        )

    def closed_on(self, account: str) -> datetime.date | None:
        """The day from which the account is closed."""
        names = lineage(account) if self._close_tree else [account]
        return next((self._closes[name] for name in names if name in self._closes), None)

    def is_open(self, account: str, date: datetime.date) -> bool:
        """Whether it is open on a date. On the day of its `close` it counts as closed already."""
        opened, closed = self.opens.get(account), self.closed_on(account)
        if closed and closed <= date:
            return False
        # auto_accounts opens an account on its first use, whenever that is.
        if not opened or opened.meta.get("filename") == "<auto_accounts>":
            return self.exists(account)
        return opened.date <= date

    def changes(self) -> set[datetime.date]:
        """The days on which an account opens or closes."""
        return {*(entry.date for entry in self.opens.values()), *self._closes.values()}

    def currencies(self, account: str) -> list[str]:
        """The commodities that its `open` lists; none means any."""
        opened = self.opens.get(account)
        return (opened and opened.currencies) or []

    def allows(self, account: str, commodity: str) -> bool:
        """Whether its `open` lets it hold the commodity."""
        return commodity in (self.currencies(account) or [commodity])

    def booking(self, account: str) -> data.Booking:
        """Its booking method."""
        opened = self.opens.get(account)
        return (opened and opened.booking) or self._options["booking_method"]

    def kind(self, account: str) -> str | None:
        """`assets`, `liabilities`, `equity`, `income` or `expenses`, whatever the root's name."""
        return self._kinds.get(account.partition(":")[0])

    @cached_property
    def first_day(self) -> datetime.date:
        """The day of the earliest `open`."""
        return min((entry.date for entry in self.opens.values()), default=datetime.date.max)

    @cached_property
    def parents(self) -> set[str]:
        """Every name that has an opened account below it."""
        return {name for account in self.opens for name in list(lineage(account))[1:]}

    @cached_property
    def _used_tree(self) -> set[str]:
        used = getters.get_accounts(list(self._entries))
        return {name for account in used for name in lineage(account)}
