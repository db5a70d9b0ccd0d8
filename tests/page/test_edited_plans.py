"""Seeded plans, edited as their owners would, and confirmed through a real Fava."""

import re

import pytest

from beancount_lazyalloc.core.errors import LazyAllocError

from ..pending.edited import check, drawn, fills
from ..programs import fetch
from .steps import EXAMPLE, action_token, post, save

TITLE = 'option "title" "Three funds"\n2019-01-01 custom "fava-extension" "fava_lazyalloc"\n'


@pytest.mark.parametrize("batch", range(2))
def test_confirm_changes_what_was_typed_and_what_follows_from_it(serve, batch):
    url, path = serve(EXAMPLE)
    confirmed = 0
    for seed in range(batch * 40, batch * 40 + 40):
        try:
            case = drawn(seed)
        except LazyAllocError:
            continue
        if not case:
            continue
        rng, head, lines = case
        head, newline = TITLE + head, rng.choice(["\n", "\r\n"])
        entry = "\n".join([*lines, ""])
        for typing in (False, True):
            save(path, (head + entry).replace("\n", newline))
            page = fetch(url).read().decode()
            fields = dict(re.findall(r'name="((?:units|price|rate)-\w+)" value="(.*?)"', page))
            typed = fills(rng, fields) if typing else fields
            body = {"token": action_token(page, "confirm"), "numbers": typed, "again": typing}
            answer = post(f"{url}confirm", body)
            after = path.read_bytes().decode()
            if not typing:
                assert after == (head + entry.replace("!", "*", 1)).replace("\n", newline), seed
            elif "refusal" in answer:
                assert "with your flag, comment or metadata" in answer["refusal"], seed
                assert after == (head + entry).replace("\n", newline)
            else:
                assert after.count(newline) == after.count("\n"), seed
                check(head, lines, after.replace(newline, "\n"), typed, fields)
                confirmed += 1
    assert confirmed >= 35
