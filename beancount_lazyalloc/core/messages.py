"""Phrases."""

from collections.abc import Iterable, Sized
from difflib import get_close_matches


def quoted(text: object) -> str:
    """Show a user's text in a message: on one line, and cut short where it is long."""
    shown = "".join(c if c.isprintable() else " " for c in str(text)[:61])
    return f'"{shown[:57]}..."' if len(shown) > 60 else f'"{shown}"'


def listed(names: list[str], most: int = 8, word: str = "and") -> str:
    """Join names as a sentence does: `A, B and C`."""
    if len(names) > most:
        names = [*names[: most - 1], f"{len(names) - most + 1} more"]
    return f" {word} ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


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
