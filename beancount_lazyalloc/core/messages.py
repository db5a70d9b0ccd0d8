"""Messages: what a plan tells its owner beside the numbers. Also the phrases that errors share.

    warning("old-price", "The price of VTI is 30 days old, from 2026-01-02.")

Code tells one message from another by its code, and never by its wording. Every code has a row in
`docs/messages.md`.

The page turns each `1,234.56` in a text into its own locale's, and an option's or a setting's name
into that of its control. So a line for the ledger goes into `example`, and typed text in quotes.
"""

from collections.abc import Iterable, Sized
from difflib import get_close_matches
from functools import partial
from typing import Literal, NamedTuple

Level = Literal["blocker", "warning", "assumption", "hint"]
LEVELS: tuple[Level, ...] = ("blocker", "warning", "assumption", "hint")


class Unset(NamedTuple):
    """The setting that would settle a message.

    Attributes:
        key: Without its prefix.
        accounts: Those that need it.
        advice: How to set it in the ledger. The page shows a control in its place.
    """

    key: str
    accounts: tuple[str, ...]
    advice: str


class Message(NamedTuple):
    """One thing to tell the owner.

    Attributes:
        level: A `blocker` says why there is no transaction, a `warning` that the plan may be wrong
            or costly, and an `assumption` that a setting was inferred. A `hint` is anything else.
        code: A short name that stays the same from release to release.
        fix: Lines that settle the message when they are appended to the ledger, if any do.
        example: The ledger line with which the text ends, if it does. A terminal never wraps it.
    """

    level: Level
    code: str
    text: str
    fix: str | None = None
    example: str = ""
    unset: Unset | None = None

    @property
    def words(self) -> str:
        """The text without the advice on a setting, and without the example."""
        words = self.text.removesuffix(self.example).rstrip()
        return words.removesuffix(self.unset.advice).rstrip() if self.unset else words

    def with_fix(self, lines: str | None) -> "Message":
        """The message with these lines, after a newline, since the ledger may end without one."""
        return self._replace(fix=lines and f"\n{lines}\n")

    def as_dict(self) -> dict[str, str | None]:
        """The message as JSON has it."""
        return {"level": self.level, "code": self.code, "text": self.text, "fix": self.fix}


def _message(
    level: Level,
    code: str,
    words: str,
    *,
    example: str = "",
    fix: str | None = None,
    unset: Unset | None = None,
) -> Message:
    text = " ".join(filter(None, [words, unset and unset.advice, example]))
    return Message(level, code, text, None, example, unset).with_fix(fix)


blocker = partial(_message, "blocker")
warning = partial(_message, "warning")
assumption = partial(_message, "assumption")
hint = partial(_message, "hint")

# How the text of every blocker begins.
HELD_BACK = "There is no transaction, since "


def gravest_first(messages: Iterable[Message]) -> tuple[Message, ...]:
    """Each message once, sorted by level. Those of one level keep their order."""
    return tuple(sorted(dict.fromkeys(messages), key=lambda message: LEVELS.index(message.level)))


def to_keep_or_change(key: str) -> str:
    """The advice that ends an assumption."""
    return f"Run --setup to keep that, or set lazyalloc-{key} for another."


def quoted(text: object) -> str:
    """Show a user's text in a message: on one line, and cut short where it is long."""
    shown = "".join(c if c.isprintable() else " " for c in str(text)[:61])
    return f'"{shown[:57]}..."' if len(shown) > 60 else f'"{shown}"'


def listed(names: list[str], most: int = 8, word: str = "and") -> str:
    """Join names as a sentence does: `A, B and C`."""
    if len(names) > most:
        names = [*names[: most - 1], f"{len(names) - most + 1} more"]
    return f" {word} ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def clauses(each: Iterable[str], most: int = 8) -> str:
    """Join clauses that may have commas of their own, each once: `A; B; and 3 more`."""
    each = list(dict.fromkeys(each))
    if len(each) > most:
        each[most - 1 :] = [f"{len(each) - most + 1} more"]
    return "; and ".join(filter(None, ["; ".join(each[:-1]), *each[-1:]]))


def did_you_mean(name: str, known: Iterable[str], cutoff: float = 0.6) -> str | None:
    """A hint at the known name that is closest to a misspelt one, if any is close."""
    close = get_close_matches(name, known, 1, cutoff)
    return f"Did you mean {close[0]}?" if close else None


def shown(value: object) -> str:
    """A value of a metadata key, as a message quotes it."""
    return "empty" if value is None else quoted(value)


def are(names: Sized) -> str:
    """The verb for one name or for several."""
    return "is" if len(names) == 1 else "are"
