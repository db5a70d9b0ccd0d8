"""The ledgers that the benchmarks run on. They are made once, under build/."""

import datetime
import random
import re
import subprocess
from pathlib import Path

from tests.programs import BIN

FOLDER = Path(__file__).parent.parent / "build" / "bench"
PLUGIN = 'plugin "beancount_lazyalloc"\n'
_EXTENSION = '1990-01-01 custom "fava-extension" "fava_lazyalloc"\n'
_TARGETS = {"ITOT": 30, "VEA": 20, "VHT": 5, "GLD": 5, "VBMPX": 20, "RGAGX": 20}
_GAINS = "Income:US:Vanguard:PnL"
_HEAD = f"""option "operating_currency" "USD"
plugin "beancount_lazyalloc" "{{'gains': 'Income:Gains'}}"
2000-01-01 open Assets:Bank
2000-01-01 open Income:Gains
{_EXTENSION}"""


def thirty_years(copies: int, *, plugin: bool = True) -> Path:
    """bean-example's ledger for 1996 to 2025, with targets. Copies have accounts of their own."""
    original = FOLDER / "example.txt"
    if not original.exists():
        FOLDER.mkdir(parents=True, exist_ok=True)
        dates = [
            "--date-begin",
            "1996-01-01",
            "--date-end",
            "2025-12-31",
            "--date-birth",
            "1970-01-01",
        ]
        command = [str(BIN / "bean-example"), "--seed", "1", *dates]
        original.write_bytes(subprocess.run(command, capture_output=True, check=True).stdout)
    text = original.read_text("utf-8")
    for fund, target in _TARGETS.items():
        line = rf"(open Assets:US:\w+:{fund}\b.*\n)"
        text = re.sub(line, rf"\1  target-allocation: {target / copies}\n", text)
    # The example never sells from its 401k, and so has no account for those gains.
    text = re.sub(r"(open Assets:US:Vanguard .*\n)", rf"\1  lazyalloc-gains: {_GAINS}\n", text)
    text += f"1990-01-01 open {_GAINS}\n"
    again = re.sub(r"(?m)^(option .*|\S+ commodity .*(\n  .*)*)\n", "", text)
    roots = r"\b(Assets|Liabilities|Equity|Income|Expenses):"
    parts = [text, *(re.sub(roots, rf"\1:Copy{n}:", again) for n in range(1, copies))]
    return _saved(f"x{copies}{'' if plugin else '-bare'}", PLUGIN * plugin + _EXTENSION, *parts)


def funds(holdings: int, lots: int) -> Path:
    """A portfolio of this many holdings, with this many lots in each."""
    rng, parts = random.Random(1), [_HEAD]
    for fund in (f"F{n}" for n in range(holdings)):
        parts.append(f"2000-01-01 open Assets:{fund}\n  target-allocation: 100/{holdings}\n")
        for day in range(lots):
            parts.append(
                f'{datetime.date(2000, 1, 1) + datetime.timedelta(day)} * "Buy"\n'
                f"  Assets:{fund}  {rng.randint(1, 99)} {fund} {{{rng.uniform(20, 90):.2f} USD}}\n"
                "  Assets:Bank\n"
            )
        parts.append(f"2025-12-31 price {fund} {rng.uniform(40, 120):.2f} USD\n")
    return _saved(f"funds-{holdings}-{lots}", *parts)


def brokers(accounts: int, holdings: int, lots: int, classes: int, *terms: str) -> Path:
    """Holdings shared out over several brokers, which take turns at the lines in `terms`.

    With classes, those have the targets. Of over two brokers, the last is a shelter.
    """
    rng = random.Random(1)
    parts = [_HEAD, "2000-01-01 open Expenses:Fees\n2000-01-01 open Equity:Opening\n"]
    parts += [f'2000-01-01 custom "lazyalloc-class" "c{n}" 100/{classes}\n' for n in range(classes)]
    for number in range(accounts):
        broker = f"Assets:B{number}"
        lines = [f"cash: {broker}:Cash", "fee-account: Expenses:Fees"]
        lines += terms[number % len(terms)].split(";") if terms else []
        lines += ["sheltered: TRUE"] * (number == accounts - 1 > 1)
        parts.append(f"2000-01-01 open {broker}\n")
        parts += [f"  lazyalloc-{line}\n" for line in lines if line]
        parts.append(
            f'2000-01-01 open {broker}:Cash\n2025-12-01 * "Deposit"\n'
            f"  {broker}:Cash  {rng.uniform(0, 3000):.2f} USD\n  Equity:Opening\n"
        )
    for number in range(holdings):
        fund, price, most = f"F{number}", rng.uniform(20, 400), rng.randint(2, 12)
        account = f"Assets:B{number % accounts}:{fund}"
        aim = (
            f'lazyalloc-class: "c{rng.randrange(classes) if number >= classes else number}"'
            if classes
            else f"target-allocation: 100/{holdings}"
        )
        parts.append(f"2000-01-01 open {account}\n  {aim}\n")
        for day in range(lots):
            units, cost = rng.randint(1, most * max(20 // lots, 1)), price * rng.uniform(0.4, 1.2)
            parts.append(
                f'{datetime.date(2000, 1, 1) + datetime.timedelta(150 * day)} * "Buy"\n'
                f"  {account}  {units} {fund} {{{cost:.2f} USD}}\n  Equity:Opening\n"
            )
        parts.append(f"2025-12-31 price {fund} {price:.2f} USD\n")
    return _saved(f"brokers-{accounts}-{holdings}-{lots}-{classes}-{len(terms)}", *parts)


def _saved(name: str, *parts: str) -> Path:
    path, text = FOLDER / f"{name}.beancount", "".join(parts)
    # Writing it anew would spoil Beancount's cache.
    if not path.exists() or path.read_text("utf-8") != text:
        FOLDER.mkdir(parents=True, exist_ok=True)
        path.write_text(text, "utf-8")
    return path
