"""The lines that set a ledger up, with the owner's own choices in place of some suggestions."""

import datetime
from collections.abc import Collection, Mapping
from functools import cached_property

from beancount.core import data

from ...core.account_names import within
from ...core.entries import days_after
from ..declared.settings import SETTINGS
from .broker_fields import BrokerFields
from .lines import Line, settings_text
from .setup import Setup
from .suggestion import ZERO

# A broker's id, and a key.
FieldName = tuple[str, str]


class Choices:
    """The fields of a setup's brokers, and the text for any values in them."""

    def __init__(self, setup: Setup) -> None:
        self.setup = setup

    @cached_property
    def brokers(self) -> dict[str, BrokerFields]:
        """By id."""
        each = (BrokerFields(p, own) for p in self.setup.portfolios for own in p.brokers.values())
        return {fields.id: fields for fields in each}

    def text(self, chosen: Mapping[FieldName, str], file: str | None) -> str:
        """All of the setup with these values, to append to a file, or to none."""
        lines = self._with(self.setup.lines, chosen)
        return self.setup.text(lines, self._date(lines, file))

    def text_without_suggestions(self, chosen: Mapping[FieldName, str], file: str) -> str:
        """The directives for these values, and none of the setup's other lines."""
        lines = self._with([], chosen)
        return f"\n{settings_text(self.setup.ledger, lines, self._date(lines, file))}\n"

    def _with(self, lines: list[Line], chosen: Mapping[FieldName, str]) -> list[Line]:
        chosen = {**self._kept_inside(chosen), **chosen}
        for (name, key), value in chosen.items():
            own = self.brokers[name]
            old = own.suggested(key)
            asked = [line for line in lines if line.key == key and line.account in own.broker.roots]
            gone = {line._replace(why="") for line in (*old, *asked)}
            lines = [line for line in lines if line._replace(why="") not in gone]
            lines += own.lines_for(key, value)
            if key == "fee":
                # The reason for a minimum was the fee that is now replaced.
                stale = own.suggested("min-trade")
                lines = [line._replace(why="") if line in stale else line for line in lines]
        for own in self.brokers.values():
            has_fee = any(chosen.get((own.id, key), ZERO) != ZERO for key in ("fee", "sale-fee"))
            if has_fee and (own.id, "fee-account") not in chosen:
                needed = own.portfolio.all_lines(own.suggestions, "fee-account")
                lines = lines + [line for line in needed if line not in lines]
        return lines

    def _kept_inside(self, chosen: Collection[FieldName]) -> dict[FieldName, str]:
        """The values of the brokers that lie inside one that is changed, and would inherit it."""
        return {
            (inner.id, key): inner.fields[key].value
            for name, key in chosen
            for inner in self.brokers.values()
            if inner.id != name and key in inner.fields and inner.fields[key].value
            if any(within(inner.broker.roots[0], root) for root in self.brokers[name].broker.roots)
        }

    def _date(self, lines: list[Line], file: str | None) -> datetime.date:
        """A date on which the lines come after the directives that they replace.

        Beancount sorts the directives of a day by line number, whichever file they are in.
        """
        source = self.setup.ledger.settings.source
        old = (source(SETTINGS[line.key].attribute, line.account) for line in lines)
        dates = (
            days_after(entry.date, entry.meta["filename"] != file)
            for entry in old
            if isinstance(entry, data.Custom)
        )
        return max([self.setup.date, *dates])
