"""Writes that are stopped midway, and files that are not plain ones, through a real Fava."""

import os
import random
import resource
import stat
import subprocess
import threading
import time
from contextlib import contextmanager, suppress
from http.client import HTTPException

import pytest

from ..programs import fava_process, fetch
from .steps import EXAMPLE, PAGE, action_token, post, post_add, token_for
from .test_races import PADDING, PLAN, START, WRITES, prepared


def names_in(folder):
    return sorted(path.name for path in folder.iterdir())


def add(url):
    return post_add(
        url, "amount=2500&date=2026-01-06", token_for(url, "amount=2500&date=2026-01-06")
    )


@contextmanager
def mounted(*args):
    if subprocess.run(["mount", *map(str, args)], capture_output=True, check=False).returncode:
        pytest.skip("This test has to mount a file system")
    try:
        yield
    finally:
        subprocess.run(["umount", "--lazy", args[-1]], check=True)


@pytest.mark.parametrize("linked", [False, True], ids=["replaced", "in place"])
def test_a_limit_on_file_size_leaves_the_old_file(write, tmp_path, linked):
    path, rng = write(START), random.Random(linked)
    if linked:
        os.link(path, tmp_path / "link")
    before, size = names_in(tmp_path), path.stat().st_size
    with fava_process(path) as (server, process):
        url = f"{server}/three-funds/{PAGE}"
        cases = [(name, rng.randrange(size - len(PLAN))) for name in [*WRITES] * 3]
        for name, limit in [*cases, ("add", size + 1), ("add", size + 70), ("save", size + 20)]:
            resource.prlimit(process.pid, resource.RLIMIT_FSIZE, (limit, resource.RLIM_INFINITY))
            assert not prepared(url, name)()
            assert (path.read_text(), names_in(tmp_path)) == (START, before), (name, limit)
        assert "File too large. The file is as it was" in add(url)["refusal"]
        resource.prlimit(process.pid, resource.RLIMIT_FSIZE, (resource.RLIM_INFINITY,) * 2)
        assert "added" in add(url)


def test_a_full_disk_leaves_the_old_file(write, tmp_path):
    with mounted("-t", "tmpfs", "-o", "size=256k", "tmpfs", tmp_path):
        path = write(START)
        with fava_process(path) as (server, _):
            with suppress(OSError):
                write(bytes(300_000), "filler")
            url = f"{server}/three-funds/{PAGE}"
            assert "No space left" in add(url)["refusal"]
            assert (path.read_text(), names_in(tmp_path)) == (START, ["filler", path.name])
            (tmp_path / "filler").unlink()
            assert "added" in add(url)


@pytest.mark.parametrize("seed", range(4))
def test_a_kill_while_the_file_is_written_leaves_the_old_one_or_the_new(write, tmp_path, seed):
    old = EXAMPLE + PLAN + PADDING * 60
    path, rng = write(old), random.Random(seed)
    with fava_process(path) as (server, process):
        url = f"{server}/three-funds/{PAGE}"
        body = {"token": action_token(fetch(url).read().decode(), "remove")}
        before, over = path.stat(), threading.Event()

        def kill_at_first_sign():
            while names_in(tmp_path) == [path.name] and not over.is_set():
                if path.stat().st_mtime_ns != before.st_mtime_ns:
                    break
            time.sleep(rng.uniform(0, 0.004) * seed)
            process.kill()

        killer = threading.Thread(target=kill_at_first_sign)
        killer.start()
        with suppress(OSError, HTTPException):
            post(f"{url}remove", body)
        over.set()
        killer.join()
    assert path.read_text() in (old, old.replace(PLAN, "\n"), old.replace(PLAN, ""))


def test_a_draft_that_a_kill_left_is_cleared_away(serve, write, tmp_path):
    url, path = serve(EXAMPLE)
    os.link(path, tmp_path / ".main.beancount.lazyalloc-draft-abc-old")
    write("half", ".main.beancount.lazyalloc-draft-abc")
    assert "added" in add(url)
    assert names_in(tmp_path) == [path.name]


def test_the_page_names_a_copy_that_a_kill_left(serve, write):
    url, _ = serve(EXAMPLE)
    copy = write(EXAMPLE, ".main.beancount.lazyalloc-copy-abc")
    assert f"Compare it with {copy}" in fetch(url).read().decode()
    assert "added" in add(url)
    copy.unlink()
    assert "cut short" not in fetch(url).read().decode()


def test_links_modes_and_owners_stay(write, tmp_path):
    real = write(EXAMPLE, "real.beancount")
    real.chmod(0o640)
    with suppress(PermissionError):
        os.chown(real, 1234, 4321)
    (tmp_path / "main.beancount").symlink_to(real.name)
    owner = real.stat().st_uid, real.stat().st_gid
    with fava_process(tmp_path / "main.beancount") as (server, _):
        url = f"{server}/three-funds/{PAGE}"
        assert "added" in add(url)
        os.link(real, tmp_path / "hard")
        assert prepared(url, "remove")()
    assert (tmp_path / "main.beancount").is_symlink()
    assert (real.stat().st_uid, real.stat().st_gid) == owner
    assert stat.S_IMODE(real.stat().st_mode) == 0o640
    assert (tmp_path / "hard").samefile(real)
    assert real.read_text() == EXAMPLE
    assert names_in(tmp_path) == ["hard", "main.beancount", "real.beancount"]


def test_a_file_that_is_mounted_alone_is_written_in_place(write, tmp_path):
    outside, inside = write(EXAMPLE, "outside"), write("")
    with mounted("--bind", outside, inside), fava_process(inside) as (server, _):
        assert "added" in add(f"{server}/three-funds/{PAGE}")
    assert outside.read_text().startswith(f'{EXAMPLE}\n2026-01-06 ! "Lazy')
    assert names_in(tmp_path) == ["main.beancount", "outside"]
