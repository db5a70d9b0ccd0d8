"""The classes that a fund lies in, by our keys or by those of other tools.

2020-01-01 commodity VBIAX
  lazyalloc-split: "stocks=60, bonds=40"
2020-01-01 commodity VT
  asset_allocation_equity_domestic: 60       ; fava_investor's
  asset_allocation_equity_international: 40
2020-01-01 commodity BND
  asset-class: "fixed-income"
  asset-subclass: "us-bond"
"""

from collections import defaultdict
from collections.abc import Collection, Iterator
from fractions import Fraction

from ...core.account_names import lineage
from ...core.errors import Fault, LazyAllocError
from ...core.messages import shown
from ...core.money import to_short_decimal
from . import parsers
from .declarations import Declarations
from .parsers import Parts

NO_CLASS = "(no class)"
_INVESTOR = "asset_allocation_"
_LABELS = ("asset-subclass", "asset-class")


class Classes:
    """The classes of each fund, given the funds and the classes that have a target."""

    def __init__(
        self, declarations: Declarations, funds: Collection[str], classes: Collection[str]
    ) -> None:
        self._declarations, self._funds, self._classes = declarations, funds, classes
        self._found: dict[tuple[str, str], Parts] = {}

    def of(self, account: str, commodity: str) -> Parts:
        """A fund's classes, with parts that add up to 1. None if no class of it has a target."""
        if (account, commodity) not in self._found:
            merged: dict[str, Fraction] = defaultdict(Fraction)
            for name, part in self._stated(account, commodity):
                merged[next((c for c in lineage(name) if c in self._classes), name)] += part
            targeted = commodity in self._funds or any(name in self._classes for name in merged)
            if (short := 1 - sum(merged.values())) > 0:
                merged[NO_CLASS] += short
            self._found[account, commodity] = tuple(sorted(merged.items())) if targeted else ()
        return self._found[account, commodity]

    def known(self) -> set[str]:
        """Every class that some fund or account is in, and every class above one."""
        declarations = self._declarations
        holders = [("", name) for name in declarations.commodities if name not in self._funds]
        holders += [(account, "") for account in ("", *declarations.accounts.opens)]
        names = {name for holder in holders for name, _ in self._stated(*holder)}
        names |= {label for holder in holders for label in self._labels(*holder)}
        return {parent for name in names for parent in lineage(name)}

    def faults(self) -> Iterator[Fault]:
        """The faults in fava_investor's keys, on the funds whose classes come from those keys."""
        for name, entry in self._declarations.commodities.items():
            if name not in self._funds and not self._declarations.settings.of_fund(name).parts:
                try:
                    self._investor_parts(name)
                except LazyAllocError as error:
                    yield Fault(entry.meta, str(error), entry)

    def _stated(self, account: str, commodity: str) -> Parts:
        settings = self._declarations.settings
        if commodity in self._funds:
            return ((commodity, Fraction(1)),)
        try:
            parts = settings(account).parts or settings.of_fund(commodity).parts
            parts = parts or self._investor_parts(commodity)
        except LazyAllocError:
            return ()
        labels = (name for name in self._labels(account, commodity) if name in self._classes)
        return parts or tuple((name, Fraction(1)) for name in labels)[:1]

    def _labels(self, account: str, commodity: str) -> list[str]:
        """beancount_portfolio_allocation classes cash by its account, and funds by commodity."""
        entries = (
            self._declarations.commodities.get(commodity),
            self._declarations.accounts.opens.get(account),
        )
        values = (entry.meta.get(key) for entry in entries if entry for key in _LABELS)
        return [value.strip() for value in values if isinstance(value, str)]

    def _investor_parts(self, commodity: str) -> Parts:
        entry, parts = self._declarations.commodities.get(commodity), []
        for key, value in entry.meta.items() if entry else ():
            if key.startswith(_INVESTOR):
                try:
                    part = parsers.target(value).number / 100
                except LazyAllocError as wanted:
                    raise LazyAllocError(
                        f"{key} of {commodity} is {shown(value)}. Give {wanted}."
                    ) from None
                parts += [(key.removeprefix(_INVESTOR).replace("_", ":"), part)] * bool(part)
        if (total := sum((part for _, part in parts), Fraction(0))) > 1:
            raise LazyAllocError(
                f"The {_INVESTOR} keys of {commodity} add up to "
                f"{to_short_decimal(100 * total, 0):f}. Make them add up to 100."
            )
        return tuple(parts)
