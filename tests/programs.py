"""Running the real programs, from the environment that runs the tests."""

import os
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path
from urllib.request import ProxyHandler, build_opener

BIN = Path(sys.executable).parent
fetch = build_opener(ProxyHandler({})).open


def run(program, *args, scripts=BIN, env=None, **options):
    return subprocess.run(
        [scripts / program, *map(str, args)],
        capture_output=True,
        encoding="utf-8",
        env={**os.environ, **(env or {})},
        timeout=300,
        **options,
    )


@contextmanager
def fava(*args, **options):
    """Serve ledgers on loopback, and give the server's URL."""
    with fava_process(*args, **options) as (url, _):
        yield url


@contextmanager
def fava_process(*args, scripts=BIN, cwd=None):
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    command = [scripts / "fava", "--host", "127.0.0.1", "--port", str(port), *map(str, args)]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, cwd=cwd) as server:
        try:
            while not _listens(port):
                assert server.poll() is None, "Fava did not start"
                time.sleep(0.05)
            yield f"http://127.0.0.1:{port}", server
        finally:
            server.kill()


def _listens(port):
    with socket.socket() as client:
        return client.connect_ex(("127.0.0.1", port)) == 0
