"""Remove takes out what Add wrote, and nothing else."""

import pytest

from beancount_lazyalloc.files.edits import edited
from beancount_lazyalloc.pending.removal import removal_of

from ..ledgers import two_funds
from .steps import pending_in

LEDGER = two_funds()
QUOTE = "2024-06-04 price AAA  1000.00 USD  ; quote for the plan below\n"
MINE = "2024-06-04 price BBB 50.00 USD\n"
PLAN = '2024-06-04 ! "Lazy allocation: x"\n  Assets:Fund:AAA 1 AAA {1000.00 USD}\n  Assets:Bank\n'
OPTION = '2020-01-01 custom "fava-option" "insert-entry" "Assets"\n'


def removed(text):
    removal = removal_of(pending_in(text)[1][-1])
    return edited(text.encode(), removal.edits).decode(), [
        message.code for message in removal.messages
    ]


@pytest.mark.parametrize("newline", ["\n", "\r\n"])
@pytest.mark.parametrize(
    ("before", "after"),
    [
        (f"\n{QUOTE}\n{PLAN}", ""),
        (f"\n{QUOTE}{QUOTE.replace('AAA', 'BBB')}\n{PLAN}\n; more\n", "\n; more\n"),
        (f"{QUOTE}\n{PLAN}\n{OPTION}", OPTION),
        (f"{MINE}\n{QUOTE}\n{PLAN}", MINE),
        (f"\n{QUOTE}{MINE}\n{PLAN}", f"\n{MINE}"),
        (f"\n{QUOTE}\n{PLAN}\n{PLAN}", f"\n{QUOTE}\n{PLAN}"),
        (f"\n{QUOTE}\n{PLAN.replace('!', '*')}\n{PLAN}", f"\n{QUOTE}\n{PLAN.replace('!', '*')}"),
        (f"\n{QUOTE[:-1]}, checked\n\n{PLAN}", f"\n{QUOTE[:-1]}, checked\n"),
        (f'\n{QUOTE}  source: "me"\n\n{PLAN}', f'\n{QUOTE}  source: "me"\n'),
        (f"\n{QUOTE.replace('06-04', '05-04')}\n{PLAN}", f"\n{QUOTE.replace('06-04', '05-04')}"),
    ],
)
def test_the_quotes_that_came_with_a_plan_go_with_it(before, after, newline):
    text = (LEDGER + before).replace("\n", newline)
    assert removed(text)[0] == (LEDGER + after).replace("\n", newline)


@pytest.mark.parametrize(
    "above",
    [
        MINE,
        QUOTE.replace("06-04", "05-04"),
        QUOTE + PLAN.replace('! "Lazy allocation: x"', '* "Payday"'),
    ],
    ids=["of an earlier release", "of another week", "of a plan that was renamed"],
)
def test_a_quote_that_may_not_be_the_plans_stays_with_a_note(above):
    text, codes = removed(f"{LEDGER}\n{above}\n{PLAN}")
    assert text == f"{LEDGER}\n{above}"
    assert codes == ["price-lines-stay"]
