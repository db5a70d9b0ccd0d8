"""The `bean-lazyalloc` command."""

import datetime
import io
import re
import sys

import click
from beancount import loader

from .errors import FieldError, LazyAllocError, UnreadableError
from .plan import Planner
from .report.records import Plan
from .request import read_request
from .views.json import to_json
from .views.text import note_lines, to_text

_MINUS = "\N{MINUS SIGN}"


class _Command(click.Command):
    """Takes `-2500` for an amount, where click would see the options 2, 5, 0 and 0."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        args = [_MINUS + arg[1:] if re.match(r"-(?!-).*\d", arg) else arg for arg in args]
        return super().parse_args(ctx, args)


@click.command(cls=_Command, context_settings={"help_option_names": ["-h", "--help"]})
@click.argument("ledger", type=click.Path(exists=True, dir_okay=False))
@click.argument("amount", required=False)
@click.option(
    "--format",
    "form",
    type=click.Choice(["text", "beancount", "json"]),
    default="text",
    help="The table and the transaction, the transaction alone, or the plan as data.",
)
@click.option("--date", metavar="DATE", help="The day of the plan. Today by default.")
@click.option(
    "--price",
    metavar="COMMODITY=NUMBER",
    multiple=True,
    help="A quote to use in place of the ledger's. Repeatable.",
)
@click.option("--rebalance", is_flag=True, help="Allow sales and purchases in one plan.")
@click.option("--max-orders", metavar="N", help="Place at most N orders.")
@click.option("--use-cash", is_flag=True, help="Add the cash account's balance to the amount.")
@click.option("--portfolio", metavar="NAME", help="Which portfolio, where there are several.")
@click.option("--into", metavar="ACCOUNT", help="Trade only in this account and below it.")
@click.version_option(package_name="beancount-lazyalloc")
def main(ledger: str, form: str, **given: str | tuple[str, ...] | bool | None) -> None:
    """Say what to buy with AMOUNT to stay near the targets in LEDGER, or what to sell if it is
    negative. With no AMOUNT, show the drift and the amount to balance.
    """
    # A ledger is UTF-8 whatever the terminal is, and the output is often appended to one.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8", errors="replace")
    try:
        fields = {name.replace("_", "-"): _texts(value) for name, value in given.items()}
        if any(not text.strip() for text in fields["amount"]):
            raise UnreadableError("amount", "It is empty. Give a number, or leave it out.")
        request = read_request(fields, datetime.date.today())
        if form == "beancount" and not request.trades:
            raise click.UsageError("--format beancount prints a transaction. Give an AMOUNT.")
        plans = _load(ledger).plans(request)
    except FieldError as error:
        name = "AMOUNT" if error.field == "amount" else f"--{error.field}"
        if isinstance(error, UnreadableError):
            raise click.BadParameter(str(error), param_hint=name) from None
        raise click.ClickException(f"{name}: {error}") from None
    except LazyAllocError as error:
        raise click.ClickException(str(error)) from None

    if form == "beancount":
        _echo_entry(plans[0])
    else:
        click.echo(to_json(plans) if form == "json" else to_text(plans), nl=False)


def _texts(value: str | tuple[str, ...] | bool | None) -> list[str]:
    if isinstance(value, bool):
        return [str(value)]
    texts = [value] if isinstance(value, str) else value or []
    return [re.sub(f"^{_MINUS}", "-", text) for text in texts]


def _load(path: str) -> Planner:
    try:
        return Planner(*loader.load_file(path))
    except Exception as error:  # Beancount and the ledger's other plugins may raise anything.
        raise LazyAllocError(
            f"Beancount cannot load {path}: {error or type(error).__name__}. "
            "Check that it is a ledger in UTF-8, with bean-check."
        ) from None


def _echo_entry(plan: Plan) -> None:
    notes = plan.notes if plan.orders else ("Nothing is traded.", *plan.notes)
    if notes:
        click.echo(note_lines(notes), err=True)
    if plan.entry:
        # The blank line keeps it apart from a last line that has no newline, after `>> ledger`.
        click.echo("\n" + plan.entry, nl=False)
