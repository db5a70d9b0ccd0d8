"""The files that make up a ledger, and whether they are still as they were when they were read.

    include "prices.beancount"
    include "years/*.beancount"     ; a new file here changes the ledger, too

Includes are followed as Beancount's loader follows them.
"""

import glob
import hashlib
import os
import re
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from beancount.utils import encryption

from ..core.errors import LazyAllocError

# What Beancount calls an encrypted main file, which it loads as text.
UNNAMED = "<string>"
_INCLUDE = re.compile(rb'\ninclude[ \t]*"((?:[^"\\]|\\.)*)"')


class ChangedError(LazyAllocError):
    """The ledger is no longer the one that was read or shown."""

    def __init__(self) -> None:
        super().__init__("The ledger has changed since it was read. Try again.")


@dataclass
class Files:
    """A ledger's files at one moment. Two are equal if they have the same names and contents.

    Attributes:
        given: Contents that stand in for what is on disk.
        digests: Of each file that was found, or None where it could not be read.
        matches: The files that each `include` pattern found.
        problems: What Beancount's loader reports of the includes, in its words.
    """

    main: str
    given: Mapping[str, bytes] = field(default_factory=dict, compare=False)
    digests: dict[str, str | None] = field(default_factory=dict)
    matches: dict[str, list[str]] = field(default_factory=dict)
    encrypted: set[str] = field(default_factory=set, compare=False)
    problems: list[str] = field(default_factory=list, compare=False)
    _stamps: dict[str, object] = field(default_factory=dict, compare=False)

    @classmethod
    def walk(
        cls,
        main: str,
        given: Mapping[str, bytes],
        includes: Callable[[str, bytes], Iterable[str]],
        *,
        forgive: tuple[type[Exception], ...] = (),
    ) -> "Files":
        """Read each file once. `includes` takes its label and content, and gives its patterns."""
        files = cls(os.path.normpath(main), given)
        waiting = [files.main]
        for name in waiting:
            if files.digests.get(name):
                files.problems.append(f'Duplicate filename parsed: "{name}"')
                continue
            files.digests[name], files._stamps[name] = None, _stamp(name)
            if name not in given and not files._stamps[name]:
                files.problems.append(f'File "{name}" does not exist')
                continue
            with suppress(*forgive):
                label, content = files._read_first(name)
                for pattern in includes(label, content):
                    waiting += files._expand(label, pattern)
        return files

    @property
    def plain(self) -> list[str]:
        """The files that Beancount lists in `options["include"]`."""
        return sorted(n for n, digest in self.digests.items() if digest and n not in self.encrypted)

    def label(self, name: str) -> str:
        """What entries and errors call a file."""
        return UNNAMED if name == self.main and name in self.encrypted else name

    def names_of(self, path: str) -> list[str]:
        """The names under which the ledger includes a file, however its path is spelt."""
        if path == self.label(self.main):
            path = self.main
        return [n for n, digest in self.digests.items() if digest and is_same_file(n, path)]

    def read(self, name: str) -> bytes:
        """A file as Beancount's parser gets it. It has to be as it was."""
        try:
            stored = self._stored(name)
        except OSError:
            raise ChangedError from None
        if digest_of(stored) != self.digests[name]:
            raise ChangedError
        return self._decrypted(name, stored)

    def digests_with(self, path: str, content: bytes) -> dict[str, str | None]:
        """The digests once one file has this content."""
        return {**self.digests, **dict.fromkeys(self.names_of(path), digest_of(content))}

    def look_changed(self) -> bool:
        """A quick guess from sizes and times, without reading any file."""
        stamps = {name: _stamp(name) for name in self._stamps}
        return stamps != self._stamps or self._other_matches()

    def hold(self) -> bool:
        """Whether every file is as it was, and no pattern finds another."""
        for name, digest in self.digests.items():
            try:
                now = digest_of(self._stored(name))
            except OSError:
                now = None
            if now != digest:
                return False
        return not self._other_matches()

    def _stored(self, name: str) -> bytes:
        return self.given[name] if name in self.given else Path(name).read_bytes()

    def _decrypted(self, name: str, stored: bytes) -> bytes:
        if name in self.encrypted and name not in self.given:
            return str(encryption.read_encrypted_file(name)).encode()
        return stored

    def _read_first(self, name: str) -> tuple[str, bytes]:
        stored = self._stored(name)
        self.digests[name] = digest_of(stored)
        if self._stamps[name] and encryption.is_encrypted_file(name):
            self.encrypted.add(name)
        return self.label(name), self._decrypted(name, stored)

    def _expand(self, label: str, pattern: str) -> list[str]:
        full = str((Path.cwd() if label == UNNAMED else Path(label).parent) / pattern)
        found = _matching(full)
        self.matches[full] = sorted(found)
        if not found:
            self.problems.append(f'File glob "{pattern}" does not match any files')
        return found

    def _other_matches(self) -> bool:
        return any(sorted(_matching(full)) != found for full, found in self.matches.items())


def find_files(main: str) -> Files:
    """A ledger's files as they are now, without parsing them."""

    def includes(_: str, content: bytes) -> list[str]:
        quoted = _INCLUDE.findall(b"\n" + content)
        return [os.fsdecode(re.sub(rb"\\(.)", rb"\1", pattern)) for pattern in quoted]

    return Files.walk(main, {}, includes, forgive=(OSError, ValueError))


def digest_of(content: bytes) -> str:
    """What tells one content from every other."""
    return hashlib.sha256(content).hexdigest()


def is_same_file(one: str, other: str) -> bool:
    """Whether two paths lead to one file, through `..` or through links."""
    try:
        return one == other or Path(one).samefile(other)
    except (OSError, ValueError):
        return False


def _matching(pattern: str) -> list[str]:
    # Not Path.glob, which also finds hidden files. The order is the loader's.
    return [os.path.normpath(name) for name in glob.glob(pattern, recursive=True)]  # noqa: PTH207


def _stamp(name: str) -> object:
    try:
        status = Path(name).stat()
    except OSError:
        return None
    return status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns
