"""The `bean-lazyalloc` command."""

import datetime
import gc
import io
import json
import re
import shutil
import sys
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import click

from .api import read_portfolios
from .core.errors import FieldError, LazyAllocError, UnreadableError
from .core.messages import gravest_first
from .files.edits import Edit
from .files.load import Load, load_cached
from .files.trial import try_out
from .ledger.ledger import Ledger
from .ledger.pricing.fetch_quotes import with_fetched_quotes
from .plan import with_trial, without_trial
from .report.columns import paragraph
from .report.csv import to_csv
from .report.plan_records import Plan
from .report.text import message_lines, to_text
from .request import Request, Selection, read_request

_MINUS = "\N{MINUS SIGN}"
_PATIENCE_SECONDS = 0.5
_TEXTS = ("text", "beancount")
_EXAMPLES = """\b
Examples:
  bean-lazyalloc my.beancount --setup         the lines that the ledger lacks
  bean-lazyalloc my.beancount                 where the portfolio stands
  bean-lazyalloc my.beancount 2500            what to buy with 2,500
  bean-lazyalloc my.beancount -2500           what to sell to raise 2,500
  bean-lazyalloc my.beancount --to-band --max-gain 1000
  bean-lazyalloc my.beancount --into Assets:Pension=500 --into Assets:Isa=300
  bean-lazyalloc my.beancount 2500 -f beancount >> my.beancount
"""


class _Command(click.Command):
    """The command, which takes `-2500` for an amount and not for the options 2, 5, 0 and 0."""

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        """Run as the program. The process is then our own, so only this changes it as a whole."""
        # A ledger is UTF-8 whatever the terminal is, and the output is often appended to one.
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(encoding="utf-8", errors="replace")
        # The collector would walk the ledger and the trial's again and again, and find nothing.
        gc.disable()
        return super().__call__(*args, **kwargs)

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        args = [_MINUS + arg[1:] if re.match(r"-(?!-).*\d", arg) else arg for arg in args]
        return super().parse_args(ctx, args)


@click.command(
    cls=_Command, epilog=_EXAMPLES, context_settings={"help_option_names": ["-h", "--help"]}
)
@click.argument("path", metavar="LEDGER", type=click.Path(exists=True, dir_okay=False))
@click.argument("amount", required=False)
@click.option(
    "--format",
    "-f",
    "form",
    type=click.Choice(["text", "beancount", "json", "csv"]),
    default="text",
    help="All of the plan, its transaction alone, the plan as data, or its orders as rows.",
)
@click.option("--date", metavar="DATE", help="The day of the plan. Today by default.")
@click.option(
    "--price",
    metavar="FUND=NUMBER",
    multiple=True,
    help="A quote to use in place of the ledger's. Repeatable.",
)
@click.option("--fetch", is_flag=True, help="Get quotes through bean-price.")
@click.option("--portfolio", metavar="NAME", help="Which portfolio, where there are several.")
@click.option(
    "--into",
    metavar="ACCOUNT[=AMOUNT]",
    multiple=True,
    help="Trade only in this account. With an amount it is repeatable, in place of AMOUNT.",
)
@click.option("--use-cash", is_flag=True, help="Have each cash account invest its balance too.")
@click.option("--whole-shares", is_flag=True, help="Trade whole shares where no step is set.")
@click.option("--max-orders", metavar="N", help="Place at most N orders.")
@click.option("--rebalance", is_flag=True, help="Sell and buy, to reach the targets.")
@click.option("--to-band", is_flag=True, help="Sell only as much as reaches the bands.")
@click.option("--transfer", is_flag=True, help="Let money move between unsheltered cash accounts.")
@click.option("--max-gain", metavar="AMOUNT", help="Realise no more gain outside shelters.")
@click.option(
    "--target",
    metavar="NAME=PERCENT",
    multiple=True,
    help="Try another target for an account, fund or class. Repeatable.",
)
@click.option("--history", is_flag=True, help="Show the percents at each month's end.")
@click.option("--monthly", metavar="AMOUNT", help="How long this much a month takes to balance.")
@click.option("--setup", is_flag=True, help="Print the targets and settings that LEDGER lacks.")
@click.option("--no-check", is_flag=True, help="Do not try the transaction out on the ledger.")
@click.version_option(package_name="beancount-lazyalloc")
def main(
    path: str,
    form: str,
    fetch: bool,
    history: bool,
    setup: bool,
    no_check: bool,
    **given: str | tuple[str, ...] | bool | None,
) -> None:
    """Say what to buy with AMOUNT to stay near the targets in LEDGER, or what to sell if it is
    negative. With no AMOUNT, show the drift and the amount to balance.
    """
    width = max(shutil.get_terminal_size().columns, 40)
    try:
        if setup:
            _check_alone(
                {**given, "history": history, "fetch": fetch, "format": form not in _TEXTS}
            )
        selection, request = _read(given, "text" if setup else form, history=history)
        with _working(f"Loading {path}"[: width - 4]):
            load = _load(path)
        ledger = Ledger(load.entries, load.options, load.errors)
        if setup:
            return _print_setup(ledger, selection, None if no_check else load, width)
        if fetch:
            with _working("Fetching quotes"):
                selection, messages = with_fetched_quotes(ledger, selection, request)
            request = request._replace(messages=(*request.messages, *messages))
        plans = [each.answer(request) for each in read_portfolios(ledger, selection, request)]
        with _working("Trying the transaction on the ledger"):
            plans = [without_trial(plan) if no_check else with_trial(plan, load) for plan in plans]
    except LazyAllocError as error:
        raise _failure(error, width) from None
    return _show(plans, form, width)


def _check_alone(given: Mapping[str, object]) -> None:
    """Refuse what `--setup` would pass over."""
    for name, value in given.items():
        if value and name not in ("date", "price", "portfolio"):
            option = "AMOUNT" if name == "amount" else f"--{name.replace('_', '-')}"
            raise click.UsageError(f"--setup prints lines for the ledger. Leave {option} out.")


def _print_setup(ledger: Ledger, selection: Selection, load: Load | None, width: int) -> None:
    """Print the lines once Beancount has taken them, unless there is no load to try them on."""
    from .ledger.setup.setup import Setup

    text = Setup(ledger, selection).text()
    if load and text:
        with _working("Trying the lines on the ledger"):
            verdict = try_out(load, load.options["filename"], [Edit(text)])
        if verdict.objection:
            raise LazyAllocError(f"{verdict.objection} To see the lines anyway, add --no-check.")
    if warnings := [message for message in ledger.messages if message.level == "warning"]:
        click.echo(message_lines(warnings, width), err=True)
    click.echo(
        text or "The ledger is set up, so there is nothing to add.\n", err=not text, nl=False
    )


def _read(
    given: Mapping[str, str | tuple[str, ...] | bool | None], form: str, *, history: bool
) -> tuple[Selection, Request]:
    """What the arguments ask for. They are checked before the ledger is loaded."""
    fields = {name.replace("_", "-"): _texts(value) for name, value in given.items()}
    for name in ("amount", "max-gain", "monthly"):
        if any(not text.strip() for text in fields[name]):
            raise UnreadableError(name, "It is empty. Give a number, or leave it out.")
    selection, request = read_request(fields, datetime.date.today())
    if form == "beancount" and (history or not request.trades):
        raise click.UsageError(
            "--format beancount prints a transaction alone. Give an AMOUNT, and no --history."
        )
    if form == "csv" and not (history or request.trades):
        raise click.UsageError("--format csv prints orders. Give an AMOUNT, or --history.")
    return selection, request._replace(history=history)


def _show(plans: list[Plan], form: str, width: int) -> None:
    if form == "text":
        click.echo(to_text(plans, width), nl=False)
    elif form == "json":
        each = [plan.as_dict() for plan in plans]
        whole = each[0] if len(each) == 1 else {"portfolios": each}
        click.echo(json.dumps(whole, indent=2, ensure_ascii=False))
    else:
        # The gravest comes first, so a transaction that is held back says why before all else.
        if messages := gravest_first(message for plan in plans for message in plan.messages):
            click.echo(message_lines(messages, width), err=True)
        if plans[0].trades and not plans[0].orders:
            click.echo("Nothing is traded.", err=True)
        if form == "csv":
            click.echo(to_csv(plans), nl=False)
        elif plans[0].entry:
            # The blank line keeps it apart from a last line with no newline, after `>> ledger`.
            click.echo("\n" + plans[0].entry, nl=False)


def _failure(error: LazyAllocError, width: int) -> click.ClickException:
    """The error with its exit status. It is wrapped for a terminal, but not for a program."""
    message = str(error)
    if isinstance(error, FieldError):
        name = "AMOUNT" if error.field == "amount" else f"--{error.field}"
        message = f"{'Invalid value for ' * isinstance(error, UnreadableError)}{name}: {message}"
    if sys.stderr.isatty():
        words, gap, lines = f"Error: {message}".partition("\n\n")
        wrapped = "\n".join(paragraph(line, width, error.example) for line in words.splitlines())
        message = wrapped.removeprefix("Error: ") + gap + lines
    return (click.UsageError if isinstance(error, UnreadableError) else click.ClickException)(
        message
    )


def _texts(value: str | tuple[str, ...] | bool | None) -> list[str]:
    if isinstance(value, bool):
        return [str(value)]
    texts = [value] if isinstance(value, str) else value or []
    return [re.sub(f"^{_MINUS}", "-", text) for text in texts]


def _load(path: str) -> Load:
    try:
        return load_cached(path)
    except Exception as error:  # Beancount and the ledger's other plugins may raise anything.
        raise LazyAllocError(
            f"Beancount cannot load {path}: {error or type(error).__name__}. "
            "Check that it is a ledger in UTF-8, with bean-check."
        ) from None


@contextmanager
def _working(what: str) -> Iterator[None]:
    """On a terminal, say what is taking long, and wipe that once it is done."""
    shown = threading.Event()

    def show() -> None:
        shown.set()
        click.echo(f"{what}...", err=True, nl=False)

    timer = threading.Timer(_PATIENCE_SECONDS, show)
    if sys.stderr.isatty():
        timer.start()
    try:
        yield
    finally:
        timer.cancel()
        if shown.is_set():
            timer.join()
            click.echo(f"\r{' ' * (len(what) + 3)}\r", err=True, nl=False)
