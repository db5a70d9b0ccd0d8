"""Telling a misspelt key or directive of ours from one that belongs to someone else."""

from collections.abc import Iterable
from difflib import get_close_matches
from functools import lru_cache

from .settings import PREFIX, SETTINGS

TARGET_KEY = "target-allocation"
KEYS = (TARGET_KEY, *(PREFIX + key for key in SETTINGS))


@lru_cache(maxsize=1024)
def mend_key(key: str) -> str | None:
    """What to do about a key that looks meant for us; None if it is someone else's."""
    ours = _letters(key).startswith(_letters(PREFIX))
    if meant := closest_word(key, KEYS, 0.88):
        return f"Did you mean {meant}?"
    return f"There is no such setting. Use {any_of(KEYS)}." if ours else None


@lru_cache(maxsize=1024)
def closest_word(word: str, known: tuple[str, ...], cutoff: float) -> str | None:
    """The known word that is spelt most like this one, whatever its case and its dashes."""
    letters, by_letters = _letters(word), _by_letters(known)
    close = get_close_matches(letters, by_letters, 1, cutoff)
    return by_letters[close[0]] if close else None


def any_of(keys: Iterable[str]) -> str:
    """The choices, as a message lists them."""
    return "one of " + ", ".join(keys)


@lru_cache(maxsize=8)
def _by_letters(known: tuple[str, ...]) -> dict[str, str]:
    return {_letters(name): name for name in known}


def _letters(word: str) -> str:
    return word.lower().replace("-", "").replace("_", "").replace(" ", "")
