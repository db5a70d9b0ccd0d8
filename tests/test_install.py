"""The distribution, installed away from the checkout. Nothing is fetched: the dependencies and the
build tools are those of the environment that runs the tests."""

import shutil
import subprocess
import sys
import sysconfig
import venv

import pytest

from .ledgers import ROOT
from .programs import BIN, fava, fetch, run

SOURCES = ["pyproject.toml", "README.md", "beancount_lazyalloc", "fava_extension"]
OFFLINE = ["--no-deps", "--no-build-isolation", "--no-index", "--quiet"]


@pytest.fixture
def source(tmp_path):
    copy = tmp_path / "source"
    copy.mkdir()
    for name in SOURCES:
        (shutil.copytree if (ROOT / name).is_dir() else shutil.copy)(ROOT / name, copy / name)
    return copy


def wheel(source):
    done = run("python", "-m", "pip", "wheel", *OFFLINE, "-w", source.parent, source)
    assert done.returncode == 0, done.stderr
    return next(source.parent.glob("*.whl"))


def git_url(source):
    if not shutil.which("git"):
        pytest.skip("git is not on PATH")
    author = ["-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    for args in (["init"], ["add", "."], [*author, "commit", "--no-gpg-sign", "-m", "Test"]):
        subprocess.run(["git", *args], cwd=source, check=True, capture_output=True)
    return f"git+{source.as_uri()}"


def environment(path):
    """A new environment that sees our dependencies, but not the checkout's editable install."""
    venv.create(path, symlinks=True)
    packages = path / "lib" / f"python3.{sys.version_info.minor}" / "site-packages"
    (packages / "dependencies.pth").write_text(sysconfig.get_path("purelib"))
    for name in ("bean-query", "fava"):
        script = (BIN / name).read_text().replace(str(BIN), str(path / "bin"))
        (path / "bin" / name).write_text(script)
        (path / "bin" / name).chmod(0o755)
    return path / "bin"


@pytest.mark.parametrize("origin", [wheel, git_url])
def test_the_command_the_query_and_the_page_work(origin, source, tmp_path):
    scripts = environment(tmp_path / "env")
    away = {"scripts": scripts, "cwd": tmp_path}
    done = run("python", "-m", "pip", "install", "-I", *OFFLINE, origin(source), **away)
    assert done.returncode == 0, done.stderr
    shutil.rmtree(source)
    ledger = shutil.copy(ROOT / "example.beancount", tmp_path)

    where = run("python", "-c", "import fava_lazyalloc as f; print(f.__file__)", **away)
    assert where.stdout.startswith(str(tmp_path / "env"))
    assert len(list((tmp_path / "env").rglob("*_lazyalloc/py.typed"))) == 2
    assert "2,112.10" in run("bean-lazyalloc", ledger, "2500", **away).stdout
    assert "2112.10 USD" in run("bean-query", ledger, ".run invest", **away).stdout
    with fava(ledger, **away) as url:
        assert b"2,112.10" in fetch(f"{url}/three-funds/extension/LazyAlloc/?amount=2500").read()
        assert b"onExtension" in fetch(f"{url}/three-funds/extension_js_module/LazyAlloc.js").read()
