"""The settings that a ledger states, and which of them hold for an account and a fund.

plugin "beancount_lazyalloc" "{'cash': 'Assets:Bank'}"

2020-01-01 open Assets:Broker
  lazyalloc-fee: 4.95

2020-01-01 commodity VTI
  lazyalloc-step: 1

2026-01-05 custom "lazyalloc-settings" Assets:Broker     ; as if on its open, at every date
  lazyalloc-fee: 2.95
"""

import datetime
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from beancount.core import data

from ...core.account_names import lineage
from ...core.entries import Options, root_of
from ...core.errors import Fault, LazyAllocError
from ...core.messages import Message, did_you_mean, quoted, shown, warning
from . import parsers
from .accounts import Accounts
from .plugin_line import plugin_configs, plugin_source, read_config
from .settings import (
    CHANGE_TYPE,
    KEYS,
    PREFIX,
    SETTINGS,
    SETTINGS_TYPE,
    TARGET_KEY,
    Settings,
    any_of,
    closest_word,
    key_of,
    mend_key,
)

_CLASSES = ("asset_class", "split")
_NO_SETTINGS = Settings()
# Where a setting is stated. None is the plugin's line.
_Source = data.Open | data.Commodity | data.Custom | None


class StatedSettings:
    """Call it for the settings of an account, or of a fund in an account.

    `appended` are the `lazyalloc-settings` directives, in the ledger's order.
    """

    def __init__(
        self,
        accounts: Accounts,
        commodities: dict[str, data.Commodity],
        appended: Iterable[data.Custom],
        options: Options,
    ) -> None:
        self._accounts, self._commodities, self._options = accounts, commodities, options
        self.faults: list[Fault] = []
        self.misplaced: list[Message] = []
        self.appended: set[tuple[str, datetime.date]] = set()
        # By account or commodity. The plugin's configuration stands above every root, as "".
        self._stated: dict[str, dict[str, Any]] = {}
        self._of_funds: dict[str, dict[str, Any]] = {}
        self._sources: dict[tuple[str, str], _Source] = {}
        self._stating: dict[str, dict[str, Any]] = {}
        self._inherited: dict[str, Settings] = {}
        for config in plugin_configs(options):
            self._read_config(config)
        for account, opened in accounts.opens.items():
            self._read_keys(account, opened)
        for name, commodity in commodities.items():
            self._read_keys(name, commodity)
        for entry in appended:
            self._read_directive(entry)
        self._check_named_accounts()

    def __call__(self, account: str, commodity: str | None = None) -> Settings:
        """Each setting comes from the account, else the fund, a parent, or the plugin's line."""
        if account not in self._inherited:
            found = _NO_SETTINGS
            for name in ["", *reversed(list(lineage(account)))]:
                if name not in self._inherited:
                    stated = self._stated.get(name)
                    self._inherited[name] = replace(found, **stated) if stated else found
                found = self._inherited[name]
        if fund := self._of_funds.get(commodity or ""):
            own = (*self._stated.get(account, ()), *_CLASSES)
            more = {key: value for key, value in fund.items() if key not in own}
            return replace(self._inherited[account], **more)
        return self._inherited[account]

    def of_fund(self, commodity: str) -> Settings:
        """What a `commodity` directive states by itself."""
        return (
            Settings(**self._of_funds[commodity]) if commodity in self._of_funds else _NO_SETTINGS
        )

    def stating(self, attribute: str) -> Mapping[str, Any]:
        """The accounts that state a setting, with their values. "" is the plugin's line."""
        if attribute not in self._stating:
            own = {name: of[attribute] for name, of in self._stated.items() if attribute in of}
            self._stating[attribute] = own
        return self._stating[attribute]

    def states(self, attribute: str, account: str, commodity: str = "") -> bool:
        """Whether a setting is stated for a fund in an account, or is only the default."""
        owners = (self._stated.get(name, ()) for name in (*lineage(account), ""))
        return any(attribute in own for own in owners) or self.fund_states(attribute, commodity)

    def fund_states(self, attribute: str, commodity: str) -> bool:
        """Whether a `commodity` directive states a setting."""
        return attribute in self._of_funds.get(commodity, ())

    def fault(self, account: str, message: str) -> Fault:
        """A fault on the account's `open`, or for "" on the plugin's line."""
        return self._fault_at(account, self._accounts.opens.get(account), message)

    def fault_in(self, attribute: str, account: str, commodity: str | None, message: str) -> Fault:
        """A fault on the line that gives an account and a fund this setting."""
        owner = next((a for a in lineage(account) if attribute in self._stated.get(a, ())), "")
        if owner != account and commodity and attribute in self._of_funds.get(commodity, ()):
            return self._fault_at(commodity, self._commodities[commodity], message)
        return self._fault_at(owner, self.source(attribute, owner), message)

    def source(self, attribute: str, account: str) -> _Source:
        """The directive in which an account itself states a setting, if it does."""
        return self._sources.get((account, attribute))

    def _fault_at(self, owner: str, entry: _Source, message: str) -> Fault:
        if not entry:
            return Fault(plugin_source(self._options), message)
        return Fault(
            entry.meta, message, entry, None if isinstance(entry, data.Commodity) else owner
        )

    def _refuse(self, owner: str, entry: _Source, message: str) -> None:
        self.faults.append(self._fault_at(owner, entry, message))

    def _read_config(self, text: str) -> None:
        try:
            config = read_config(text)
        except LazyAllocError as error:
            self._refuse("", None, str(error))
            return
        for key, value in config.items():
            if key in SETTINGS:
                self._read_setting("", None, key, value)
            else:
                meant = closest_word(key.removeprefix(PREFIX), tuple(SETTINGS), 0.7)
                mend = f'Did you mean "{meant}"?' if meant else f"Use {any_of(SETTINGS)}."
                message = f"The plugin's configuration has no setting {quoted(key)}. {mend}"
                self._refuse("", None, message)

    def _read_directive(self, entry: data.Custom) -> None:
        given, accounts = [value.value for value in entry.values], self._accounts
        if len(given) != 1 or not isinstance(given[0], str):
            line = (
                f'{entry.date} custom "{SETTINGS_TYPE}" {root_of("assets", self._options)}:Broker'
            )
            message = f"Settings need one account, with the keys under it. Write it like: {line}"
        elif not accounts.is_or_has(account := accounts.names.loaded(given[0])):
            known = {name for opened in accounts.opens for name in lineage(opened)}
            mend = did_you_mean(account[:200], known) or "Name an account, or a parent of some."
            message = f"The settings are for {quoted(account)}, and no such account exists. {mend}"
        else:
            self.appended.add((account, entry.date))
            return self._read_keys(account, entry)
        return self.faults.append(Fault(entry.meta, message, entry))

    def _read_keys(self, owner: str, entry: data.Open | data.Commodity | data.Custom) -> None:
        fund, appended = isinstance(entry, data.Commodity), isinstance(entry, data.Custom)
        # Of the two keys for classes, a later directive's replaces both earlier ones.
        if appended and any(key_of(name) in entry.meta for name in _CLASSES):
            self._stated.setdefault(owner, {}).update(dict.fromkeys(_CLASSES))
        for key, value in entry.meta.items():
            if key in ("filename", "lineno") or (key == TARGET_KEY and not appended):
                continue
            if key == TARGET_KEY:
                line = f'{entry.date} custom "{CHANGE_TYPE}" {owner} 25'
                self._refuse(owner, entry, f"A target is no setting. Write it like: {line}")
            elif key not in KEYS:
                # Only the plugin's line has keys with no prefix.
                mend = mend_key(PREFIX + key if appended and key in SETTINGS else key)
                # A key on a commodity that is only like our target's may be another tool's.
                if mend and fund and not key.lower().startswith("lazy"):
                    self._pass_over(key, owner, mend)
                elif mend:
                    self._refuse(owner, entry, f"{owner} has the key {key}. {mend}")
            elif fund and not SETTINGS[key.removeprefix(PREFIX)].fund:
                self._pass_over(key, owner, "Put it on an open directive.")
            else:
                self._read_setting(owner, entry, key.removeprefix(PREFIX), value)

    def _pass_over(self, key: str, commodity: str, mend: str) -> None:
        text = f"{key} on the commodity {commodity} is not read. {mend}"
        self.misplaced.append(warning("key-not-read", text))

    def _read_setting(self, owner: str, entry: _Source, key: str, value: object) -> None:
        attribute, parse, _ = SETTINGS[key]
        try:
            parsed = parse(value)
        except LazyAllocError as wanted:
            self._refuse(owner, entry, f"{_subject(owner, key)} is {shown(value)}. Give {wanted}.")
            return
        if _names_account(key, parsed):
            parsed = self._accounts.names.loaded(str(parsed))
        if isinstance(entry, data.Commodity):
            own = self._of_funds.setdefault(owner, {})
        else:
            own, self._sources[owner, attribute] = self._stated.setdefault(owner, {}), entry
        if attribute in _CLASSES:
            # Either key replaces both of a parent's.
            own |= {name: own.get(name) for name in _CLASSES}
        own[attribute] = parsed

    def _check_named_accounts(self) -> None:
        """Each has to be open. One that a later directive replaces may well be closed."""
        accounts, keys = self._accounts, {s.attribute: key for key, s in SETTINGS.items()}
        for (owner, attribute), entry in self._sources.items():
            key, named = keys[attribute], self._stated[owner][attribute]
            if not _names_account(key, named):
                continue
            closed, ended = accounts.closed_on(named), accounts.closed_on(owner)
            opening = f"{_subject(owner, key)} names {named}, which is"
            if not accounts.exists(named):
                mend = did_you_mean(named, accounts.opens, 0.85) or "Open it, or name another."
                self._refuse(owner, entry, f"{opening} never opened. {mend}")
            elif closed and not (ended and ended <= closed):
                message = f"{opening} closed on {closed}. Name an open account."
                self.faults.append(self._fault_at(owner, entry, message)._replace(since=closed))


def _subject(owner: str, key: str) -> str:
    return f"{PREFIX}{key} of {owner}" if owner else f"The plugin's setting '{key}'"


def _names_account(key: str, parsed: object) -> bool:
    return (
        SETTINGS[key].parse in (parsers.account, parsers.fee_account) and parsed != parsers.IN_COST
    )
