"""Messages on the drift that a rebalancing leaves, and on the limits that are in its way."""

from collections.abc import Iterator, Sequence
from fractions import Fraction

from ..core.messages import Message, hint, listed, warning
from ..model import Portfolio
from ..solver.exact_plan import exact_plan
from ..solver.household import Household
from ..solver.rounding import nearest
from ..solver.solve import Solution
from ..solver.water_filling import Exact, magnitude

# To say which limit is in the way takes more exact plans. Beyond this many positions it is unsaid.
_MOST_POSITIONS = 300


def drift_messages(
    portfolio: Portfolio, household: Household, solution: Solution
) -> Iterator[Message]:
    """The bands that are not reached, or else what money in other accounts would mend."""
    if household.to_band:
        yield from _bands(portfolio, household, solution)
    elif household.rebalance and is_small(household):
        if not any(solution.amounts):
            yield from _nothing_helps(household, proved=solution.proved)
        if len(household.accounts) > 1:
            yield from _drift_left(portfolio, household)
    elif household.budgets[0] > 0 and len(household.budgets) > 1:
        yield from _shelters_passed_over(portfolio, household, solution.amounts)


def _shelters_passed_over(
    portfolio: Portfolio, household: Household, amounts: Sequence[int]
) -> Iterator[Message]:
    """The classes that a contribution leaves under their bands, as only a shelter may buy them."""
    buyers = [p for p in household.positions if p.buy]
    funded = {k for p in buyers if household.budgets[household.budget_of(p)] for k, _ in p.parts}
    sheltered = {k for p in buyers if household.sheltered(p) for k, _ in p.parts} - funded
    outside = household.outside(amounts) if sheltered else []
    if names := [portfolio.label(key) for key in sorted(sheltered) if outside[key] < 0]:
        yield hint(
            "shelter-gets-nothing",
            f"Nothing goes to {listed(names, 4)}, which only a shelter may buy. Money goes into a "
            "shelter only with --into ACCOUNT=AMOUNT.",
        )


def _nothing_helps(household: Household, *, proved: bool) -> Iterator[Message]:
    """Why a rebalancing trades nothing, though the exact plan would."""
    free = exact_plan(household._replace(max_gain=None)).amounts
    if household.max_orders == 1 and any(free) and not any(household.budgets):
        yield hint("no-orders-help", "A rebalancing takes two orders: a sale, and a purchase.")
    elif any(free) and (limits := _limits_on_orders(household, free)):
        opening = "No orders lower" if proved else "The search found no orders that lower"
        yield hint("no-orders-help", f"{opening} the drift, given {listed(limits)}.")


def _limits_on_orders(household: Household, exact: Sequence[Exact]) -> list[str]:
    """The limits that are set, and that the exact plan with no cap would not keep."""
    terms = [p.terms(x) for p, x in zip(household.positions, exact, strict=True) if x]
    cap = household.max_gain
    limits = {
        "the steps in which funds trade": any(each.step for each in terms),
        "the fees": any(each.charges for each in terms),
        "the smallest orders": any(each.minimum for each in terms),
        "the cap on orders": not household.few_enough(exact),
        "the cap on gains": cap is not None and household.gain(exact) > cap,
    }
    return [name for name, is_set in limits.items() if is_set]


def _drift_left(portfolio: Portfolio, household: Household) -> Iterator[Message]:
    """The drift that a rebalancing leaves because no money moves between cash accounts."""
    show = portfolio.currency.show
    free = household._replace(max_gain=None)
    kept = exact_plan(free)
    left = free.off_target(kept.amounts)
    if not kept.finished or left <= _rounding(household):
        return
    capped = household.max_gain is not None or household.max_orders is not None
    stays = "would stay off target even with no cap" if capped else "stays off target"
    opening = f"Since each cash account keeps its own money, {show(nearest(left))} {stays}."
    if not household.transfer:
        amounts = exact_plan(free._replace(transfer=True)).amounts
        if (less := free.off_target(amounts)) < left - _rounding(household):
            yield hint(
                "transfer-would-help",
                f"{opening} With --transfer, moving {show(nearest(_moved(household, amounts)))} "
                f"between them would leave {show(nearest(less))}{', with no cap' * capped}.",
            )
            return
    sheltered = any(account.sheltered for account in household.accounts)
    if sheltered and free.off_target(exact_plan(_pooled(free)).amounts) < left - _rounding(
        household
    ):
        text = f"{opening} Money goes into or out of a shelter only with --into ACCOUNT=AMOUNT."
        yield hint("shelter-keeps-drift", text)


def _bands(portfolio: Portfolio, household: Household, solution: Solution) -> Iterator[Message]:
    """Which bands are not reached, and which limits would have to go for them to be."""
    outside = household.outside(solution.amounts)
    missed = [
        f"{portfolio.label(index)} ends {portfolio.currency.show(abs(nearest(excess)))} "
        f"{'over' if excess > 0 else 'under'}"
        for index, excess in enumerate(outside)
        if excess
    ]
    if not missed:
        if not any(amount < 0 for amount in solution.amounts):
            yield hint("no-sale-needed", "Everything is inside its band without a sale.")
        return

    if not solution.bands_ruled_out:
        text = "is reached, as the search ended with none found that reach them all"
        text = f"Not every band {text}: {listed(missed)}."
    else:
        pays_in = sum(household.budgets) > 0 and not household.is_plain()
        when = " with the money invested" * pays_in
        text = f"Not every band can be reached{when}: {listed(missed)}."
    if is_small(household):
        causes = _in_the_way(household, sum(map(magnitude, outside)))
        text += f" In the way: {'; '.join(causes)}."
    yield warning("band-not-reached", text)


def _in_the_way(household: Household, outside: Exact) -> list[str]:
    """Lift one limit after another, and name those that let less stay outside the bands."""
    freer, causes = household._replace(max_gain=None), []
    amounts = exact_plan(freer).amounts
    lifted = [(_limits_on_orders(household, amounts), freer)]
    if len(household.accounts) > 1 and not household.transfer:
        freer = freer._replace(transfer=True)
        lifted.append((["that each cash account keeps its money, which --transfer lifts"], freer))
    if len(household.budgets) > 1:
        lifted.append((["that money stays in its shelter or its named account"], _pooled(freer)))
    for turn, (names, freer) in enumerate(lifted):
        if outside:
            amounts = exact_plan(freer).amounts if turn else amounts
            now = freer.all_outside(amounts)
            causes += names if now < outside - _rounding(household) or not now else []
            outside = now
    if outside or not causes:
        causes.append(
            "that a fund may not be traded, by lazyalloc-trade or --into, or is in no account"
        )
    return causes


def _pooled(household: Household) -> Household:
    """The same household as one pot of money."""
    accounts = [account._replace(budget=0, sheltered=False) for account in household.accounts]
    return household._replace(accounts=accounts, budgets=[sum(household.budgets)], transfer=True)


def _moved(household: Household, amounts: Sequence[Exact]) -> Exact:
    """The money that some cash accounts pay to others."""
    nets: list[Exact] = [-account.own for account in household.accounts]
    for position, amount in zip(household.positions, amounts, strict=True):
        nets[position.account] += amount
    return min(sum(net for net in nets if net > 0), -sum(net for net in nets if net < 0))


def _rounding(household: Household) -> Fraction:
    return Fraction(2 * len(household.positions))


def is_small(household: Household) -> bool:
    """Whether a note may take the time of further plans."""
    return len(household.positions) <= _MOST_POSITIONS
