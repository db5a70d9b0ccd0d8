"""Run the tests on the oldest Python, on the newest at hand, and on the oldest dependencies."""

import os
import re
import subprocess
import sys
from importlib.metadata import metadata, requires
from pathlib import Path

ROOT = Path(__file__).parent.parent
PROJECT = "beancount-lazyalloc"


def pythons() -> dict[int, Path]:
    """The working interpreters on PATH and in pyenv, by minor version."""
    pyenv = Path(os.environ.get("PYENV_ROOT") or Path.home() / ".pyenv")
    found: dict[int, Path] = {}
    for folder in (*map(Path, os.get_exec_path()), *pyenv.glob("versions/*/bin")):
        for path in folder.glob("python3.*"):
            minor = re.fullmatch(r"python3\.(\d+)", path.name)
            if minor and not subprocess.run([path, "-V"], capture_output=True).returncode:
                found.setdefault(int(minor[1]), path)
    return found


def oldest_dependencies() -> list[str]:
    """Each dependency, pinned to its lower bound in pyproject.toml."""
    needed = [line for line in requires(PROJECT) or () if "extra ==" not in line]
    return [re.sub(r"([\w-]+).*>=([\d.]+).*", r"\1==\2", line) for line in needed]


def passes(name: str, python: Path, pins: list[str]) -> bool:
    """Run the tests in a new environment."""
    print(f"== {name}: {python}", *pins, flush=True)
    home = ROOT / "build" / "matrix" / name
    own = home / "bin" / "python"
    steps: list[list[str | Path]] = [
        [python, "-m", "venv", "--clear", home],
        [own, "-m", "pip", "install", "--quiet", "--editable", ".[test]", *pins],
        [own, "-m", "pytest", "--quiet", "--numprocesses", "auto", "--maxprocesses", "4"],
    ]
    return not any(subprocess.run(step, cwd=ROOT).returncode for step in steps)


def main() -> None:
    """Run all three, and fail if any does."""
    at_hand = pythons()
    oldest = int(metadata(PROJECT)["Requires-Python"].rpartition(".")[2])
    if oldest not in at_hand:
        sys.exit(f"There is no python3.{oldest} on PATH or in pyenv. Install it.")
    runs = {
        "oldest-python": (at_hand[oldest], []),
        "newest-python": (at_hand[max(at_hand)], []),
        "oldest-dependencies": (at_hand[oldest], oldest_dependencies()),
    }
    if failed := [name for name, run in runs.items() if not passes(name, *run)]:
        sys.exit(f"Failed: {', '.join(failed)}")


if __name__ == "__main__":
    main()
