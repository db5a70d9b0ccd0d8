"""A plan's messages by where the page puts them, each with the controls that would settle it."""

from collections.abc import Sequence
from typing import NamedTuple

from beancount_lazyalloc.core.messages import Message, gravest_first
from beancount_lazyalloc.ledger.setup.broker_fields import BrokerFields
from beancount_lazyalloc.report.plan_records import Plan

from .changes import unwritten_quotes
from .page_content import Content

# These have a place of their own.
_ELSEWHERE = ("no-plugin", "pending-plan")
# These say that the plan is not that of the ledger as it is, so they are never folded away.
_TRIED = ("targets-tried", "settings-tried")
# A broker may refuse an order for want of these, so the fold's own line names them.
_TERMS = {"usual-whole-shares": "whole shares", "usual-fee": "fee"}
_MOST_BROKERS = 6


class Notes(NamedTuple):
    """What stands in place of Add, beside the orders, under the heading, and in the fold."""

    blockers: Sequence[Message]
    warnings: Sequence[Message]
    tried: Sequence[Message]
    folded: Sequence[Message]

    @property
    def summary(self) -> str:
        """The one line of the fold: `2 assumptions and 1 hint`."""
        levels = [message.level for message in self.folded]
        each = ((levels.count(level), level) for level in dict.fromkeys(levels))
        counts = " and ".join(f"{count} {level}{'s' * (count > 1)}" for count, level in each)
        terms = dict.fromkeys(_TERMS[m.code] for m in self.folded if m.code in _TERMS)
        return counts + f": the plan leaves out your usual {' and '.join(terms)}" * bool(terms)


def notes_of(content: Content, plan: Plan) -> Notes:
    """The plan's messages, and those of the page on it."""
    more = unwritten_quotes(content.loaded, plan) if plan.entry else ()
    every = [m for m in gravest_first([*plan.messages, *more]) if m.code not in _ELSEWHERE]
    mild = [message for message in every if message.level in ("assumption", "hint")]
    return Notes(
        [message for message in every if message.level == "blocker"],
        [message for message in every if message.level == "warning"],
        [message for message in mild if message.code in _TRIED],
        [message for message in mild if message.code not in _TRIED],
    )


def brokers_for(content: Content, message: Message) -> list[BrokerFields]:
    """The brokers that have a field for the setting which would settle a message."""
    unset, choices = message.unset, content.choices if message.unset else None
    if not (unset and choices):
        return []
    found = [
        own
        for own in choices.brokers.values()
        if not own.broker.positions.keys().isdisjoint(unset.accounts)
    ]
    return [own for own in found if unset.key in own.fields][:_MOST_BROKERS]
