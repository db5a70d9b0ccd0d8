"""What a URL tries on the ledger without saving it: the brokers' settings, and new funds.

?setting=Assets:Broker fee=4.95     that fee, and all else that the Brokers panel shows
?setting=shown                      the panel as it is filled in
?new=Assets:Broker=VNQ              a fund to buy there, which can then have a target
"""

from collections.abc import Iterable, Mapping, Sequence

from beancount_lazyalloc.core.errors import FieldError, LazyAllocError
from beancount_lazyalloc.core.messages import quoted
from beancount_lazyalloc.ledger.setup.choices import Choices, FieldName
from beancount_lazyalloc.ledger.setup.new_funds import NewFund, new_fund

from .controls import SETTING_LABELS

AS_SHOWN = "shown"
_MOST_NEW = 20


def read_chosen(choices: Choices, texts: Iterable[str]) -> dict[FieldName, str]:
    """The values that differ from those with which the panel is filled in.

    A URL also keeps what was typed for brokers that are not shown, as those of another portfolio.
    """
    chosen = {}
    for text in texts:
        name, _, typed = text.rpartition("=")
        broker, _, key = name.rpartition(" ")
        own = choices.brokers.get(broker)
        if not own or key not in own.fields:
            continue
        try:
            chosen[broker, key] = own.read(key, typed.strip())
        except LazyAllocError as error:
            words = f"{SETTING_LABELS[key]} at {own.broker.name}: {error}"
            raise FieldError("setting", words) from None
    return chosen


def read_new_funds(choices: Choices, texts: Sequence[str]) -> Mapping[str, NewFund]:
    """The new funds, by the names that their targets have."""
    found, ledger, date = {}, choices.setup.ledger, choices.setup.date
    if texts[_MOST_NEW:]:
        raise FieldError(
            "new", f"At most {_MOST_NEW} funds can be added at once. Save these first."
        )
    for text in texts:
        broker, _, typed = text.rpartition("=")
        try:
            if not (own := choices.brokers.get(broker)) or ledger.declarations.borrowed:
                raise LazyAllocError(f"No fund can be added at {quoted(broker)}. Press Reset.")
            portfolio = ledger.targets(date).portfolios[own.portfolio.inferences.valuation.name]
            fund = new_fund(ledger, portfolio, own, typed, date)
            if fund.name in found:
                raise LazyAllocError(f"{fund.name} has a field already. Give it a target there.")
        except LazyAllocError as error:
            raise FieldError("new", str(error)) from None
        found[fund.name], ledger = fund, ledger.with_lines(f"{fund.lines}\n")
    return found
