"""Ways of saving a file that Beancount misreads, with errors that do not name the cause or none."""

import codecs
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from ..core.entries import Options
from ..core.messages import Message, warning

_SAMPLE = 4096


def misread_files(options: Options) -> Iterator[Message]:
    """A warning for each of the ledger's files that is saved in such a way."""
    for name in options["include"]:
        with suppress(OSError), Path(name).open("rb") as file:
            if flaw := _flaw(file.read(_SAMPLE)):
                yield warning(
                    "misread-file",
                    f"Beancount misreads {name}, which {flaw}. "
                    "Save it as UTF-8 with no byte order mark, and with LF or CRLF line ends.",
                )


def _flaw(start: bytes) -> str | None:
    if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "is in UTF-16"
    if start.startswith(codecs.BOM_UTF8):
        return "begins with a byte order mark"
    if b"\r" in start[:-1] and b"\n" not in start:
        return "ends its lines with CR alone"
    return None
