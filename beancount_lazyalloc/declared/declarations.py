"""What a ledger declares to us: targets, dated changes to them, and settings.

    2020-01-01 open Assets:Broker:BND BND
      target-allocation: 15
      lazyalloc-step: 1

    2030-01-01 custom "lazyalloc-target" Assets:Broker:BND 25

Reading never stops at a mistake, so that all of them are reported in one pass.
"""

import datetime
import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from difflib import get_close_matches
from functools import lru_cache
from typing import Any, NamedTuple

from beancount.core import data

from ..errors import LazyAllocError, did_you_mean, quoted
from . import parsers
from .accounts import Accounts, Options, lineage
from .config import plugin_configs, plugin_source, read_config
from .faults import Fault
from .settings import PREFIX, SETTINGS, Settings

TARGET_KEY = "target-allocation"
CHANGE_TYPE = "lazyalloc-target"
_KEYS = (TARGET_KEY, *(PREFIX + key for key in SETTINGS))


class Stated(NamedTuple):
    """A target and the directive that states it. The target is None where it is unreadable."""

    target: parsers.Target | None
    entry: data.Open | data.Custom


class Declarations:
    """The targets and settings of a ledger, at every date, and the faults in them."""

    def __init__(self, entries: Sequence[data.Directive], options: Options) -> None:
        kinds = {data.Open, data.Close, data.Custom}
        directives = [entry for entry in entries if type(entry) in kinds]
        self.accounts = Accounts(directives, options)
        self.faults: list[Fault] = []
        self.targets: dict[str, list[Stated]] = {}
        self._options = options
        # By account; the plugin's configuration stands above every root, as "".
        self._stated: dict[str, dict[str, Any]] = {}
        self._settings: dict[str, Settings] = {}

        for config in plugin_configs(options):
            self._read_config(config)
        for entry in self.accounts.opens.values():
            self._read_open(entry)
        for custom in directives:
            if isinstance(custom, data.Custom):
                self._read_change(custom)

    def settings(self, account: str) -> Settings:
        """The account's own settings, else its nearest parent's, else the plugin's."""
        if account not in self._settings:
            found = Settings()
            for name in ["", *reversed(list(lineage(account)))]:
                if name not in self._settings:
                    stated = self._stated.get(name)
                    self._settings[name] = replace(found, **stated) if stated else found
                found = self._settings[name]
        return self._settings[account]

    def stated_by(self, account: str, attribute: str) -> str:
        """The account whose `open` gives this setting; if none does, "" for the plugin's line."""
        names = lineage(account)
        return next((name for name in names if attribute in self._stated.get(name, ())), "")

    def stating(self, attribute: str) -> dict[str, Any]:
        """Every value given for a setting, by the account that gives it."""
        return {name: own[attribute] for name, own in self._stated.items() if attribute in own}

    def roots(self) -> set[str]:
        """The accounts at or below which money is ever in a portfolio."""
        return {*self.targets, *self.stating("asset_class")}

    def targets_on(self, date: datetime.date) -> dict[str, Stated]:
        """The target that holds for each account that is open on the date."""
        current = {}
        for account, history in self.targets.items():
            past = [stated for stated in history if stated.entry.date <= date]
            if past and self.accounts.is_open(account, date):
                current[account] = past[-1]
        return current

    def fault(self, account: str, message: str) -> Fault:
        """A fault on the account's `open`, or for "" on the plugin's line."""
        if entry := self.accounts.opens.get(account):
            return Fault(entry.meta, message, entry, account)
        return Fault(plugin_source(self._options), message)

    def _read_config(self, text: str) -> None:
        try:
            config = read_config(text)
        except LazyAllocError as error:
            self.faults.append(self.fault("", str(error)))
            return
        for key, value in config.items():
            if key in SETTINGS:
                self._read_setting("", key, value)
            else:
                meant = _nearest(key.removeprefix(PREFIX), tuple(SETTINGS), 0.7)
                mend = f'Did you mean "{meant}"?' if meant else f"Use {_any_of(SETTINGS)}."
                message = f"The plugin's configuration has no setting {quoted(key)}. {mend}"
                self.faults.append(self.fault("", message))

    def _read_open(self, entry: data.Open) -> None:
        account = entry.account
        for key, value in entry.meta.items():
            if key == TARGET_KEY:
                self._read_target(entry, account, value)
            elif key in _KEYS:
                self._read_setting(account, key.removeprefix(PREFIX), value)
            elif mend := _mend_key(key):
                self.faults.append(self.fault(account, f"{account} has the key {key}. {mend}"))

    def _read_change(self, entry: data.Custom) -> None:
        given = [value.value for value in entry.values]
        account = given[0] if given and isinstance(given[0], str) else None
        if entry.type != CHANGE_TYPE:
            if not _nearest(entry.type, (CHANGE_TYPE,), 0.88):
                return
            message = f'There is no directive {quoted(entry.type)}. Did you mean "{CHANGE_TYPE}"?'
        elif account is None or len(given) != 2:
            message = (
                "A change of target needs an account and a target. Write it like: "
                f'{entry.date} custom "{CHANGE_TYPE}" {self.accounts.root("assets")}:Bonds 25'
            )
        elif not self.accounts.is_open(account, entry.date):
            message = (
                f"The target of {quoted(account)} changes on {entry.date}, when no such account "
                "is open. Mend the name or the date."
            )
        else:
            self._read_target(entry, account, given[1])
            return
        self.faults.append(Fault(entry.meta, message, entry, None, entry.date))

    def _read_target(self, entry: data.Open | data.Custom, account: str, value: object) -> None:
        target = None
        try:
            target = parsers.target(value)
        except LazyAllocError as wanted:
            message = f"The target of {account} is {_shown(value)}. Give {wanted}."
            self.faults.append(Fault(entry.meta, message, entry, account, entry.date))
        self.targets.setdefault(account, []).append(Stated(target, entry))

    def _read_setting(self, account: str, key: str, value: object) -> None:
        attribute, parse = SETTINGS[key]
        subject = f"{PREFIX}{key} of {account}" if account else f"The plugin's setting '{key}'"
        try:
            self._stated.setdefault(account, {})[attribute] = parsed = parse(value)
        except LazyAllocError as wanted:
            self.faults.append(self.fault(account, f"{subject} is {_shown(value)}. Give {wanted}."))
            return
        if parse is parsers.account:
            self._check_open(account, subject, str(parsed))

    def _check_open(self, account: str, subject: str, named: str) -> None:
        closed, ended = self.accounts.closed_on(named), self.accounts.closed_on(account)
        if not self.accounts.exists(named):
            mend = did_you_mean(named, self.accounts.opens, 0.85) or "Open it, or name another."
            message = f"{subject} names {named}, which is never opened. {mend}"
            self.faults.append(self.fault(account, message))
        elif closed and not (ended and ended <= closed):
            message = f"{subject} names {named}, which is closed on {closed}. Name an open account."
            self.faults.append(self.fault(account, message)._replace(since=closed))


@lru_cache(maxsize=1024)
def _mend_key(key: str) -> str | None:
    """What to do about a key that looks meant for us; None if it is someone else's."""
    ours = _letters(key).startswith(_letters(PREFIX))
    if meant := _nearest(key, _KEYS, 0.88):
        return f"Did you mean {meant}?"
    return f"There is no such setting. Use {_any_of(_KEYS)}." if ours else None


def _nearest(word: str, known: tuple[str, ...], cutoff: float) -> str | None:
    by_letters = {_letters(name): name for name in known}
    close = get_close_matches(_letters(word), by_letters, 1, cutoff)
    return by_letters[close[0]] if close else None


def _letters(word: str) -> str:
    return re.sub(r"[-_ ]", "", word.lower())


def _any_of(keys: Iterable[str]) -> str:
    return "one of " + ", ".join(keys)


def _shown(value: object) -> str:
    return "empty" if value is None else quoted(value)
