"""Measuring two things in turn, so that whatever slows the machine slows both."""

import gc
import os
import subprocess
import tracemalloc
from collections.abc import Callable, Iterable, Sequence
from itertools import chain
from statistics import median
from time import perf_counter
from typing import NamedTuple

Measure = Callable[[], float]


class Comparison(NamedTuple):
    """The medians of two series, and the ratio within each round."""

    ours: float
    theirs: float
    ratios: list[float]

    def row(self, what: str, reach: float, unit: str) -> list[str]:
        """A row of the table."""
        ratio = median(self.ratios)
        return [
            what,
            f"{_figure(self.ours)} {unit}",
            f"{_figure(self.theirs)} {unit}",
            f"{ratio:.3g}",
            f"{min(self.ratios):.3g} to {max(self.ratios):.3g}",
            f"{reach:.3g}" + ("" if ratio <= reach else ", not reached"),
        ]


def _figure(number: float) -> str:
    return f"{number:,.0f}" if number >= 100 else f"{number:.3g}"


def compare(ours: Measure, theirs: Measure, rounds: int) -> Comparison:
    """Measure both in each round, and swap which goes first."""
    pairs = [(theirs(), ours())[::-1] if turn % 2 else (ours(), theirs()) for turn in range(rounds)]
    return Comparison(
        median(a for a, _ in pairs), median(b for _, b in pairs), [a / b for a, b in pairs]
    )


def milliseconds(action: Callable[[], object]) -> Measure:
    """The time that an action takes."""

    def measure() -> float:
        gc.collect()
        start = perf_counter()
        action()
        return (perf_counter() - start) * 1000

    return measure


def allocated(action: Callable[[], object]) -> Measure:
    """The most megabytes that an action has allocated at once."""

    def measure() -> float:
        gc.collect()
        tracemalloc.start()
        action()
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak / 1e6

    return measure


def process(*command: object, cache: bool) -> float:
    """Run a program, and give its peak resident size in megabytes, as Linux counts it."""
    env = {**os.environ, **({} if cache else {"BEANCOUNT_DISABLE_LOAD_CACHE": "1"})}
    child = subprocess.Popen(list(map(str, command)), env=env, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(child.pid, 0)
    child.returncode = os.waitstatus_to_exitcode(status)
    if child.returncode:
        raise subprocess.CalledProcessError(child.returncode, child.args)
    return usage.ru_maxrss / 1000


def print_table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """Print a Markdown table."""
    for row in chain([header, ["---"] * len(header)], rows):
        print(f"| {' | '.join(row)} |", flush=True)
    print()
