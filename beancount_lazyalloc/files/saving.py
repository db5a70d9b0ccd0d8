"""Saving a file so that, wherever the saving stops, the old content or the new is there, whole.

The new content goes into a hidden file beside it, which then takes its place in one step. A file
that cannot be replaced, or that would lose its owner or a hard link by it, is written in place,
with a copy kept until that is done.
"""

import errno
import os
import shutil
import tempfile
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from ..core.errors import LazyAllocError
from .includes import ChangedError

_NO_ROOM = (errno.ENOSPC, errno.EFBIG, errno.EDQUOT)


def save(name: str, old: bytes, new: bytes) -> None:
    """Put `new` in a file that holds `old`. If it holds anything else, it is left alone."""
    path = Path(name).resolve()
    try:
        _clear_drafts(path)
        if path.stat().st_nlink > 1 or not _replace(path, old, new):
            _overwrite(path, old, new)
    except OSError as error:
        mend = "Make room" if error.errno in _NO_ROOM else "Mend that"
        raise LazyAllocError(
            f"Writing to {name} failed: {error.strerror or error}. The file is as it was. "
            f"{mend}, and try again."
        ) from error


def left_copies(names: Iterable[str]) -> dict[Path, Path]:
    """The copies that killed saves have left of some files, each with its file."""
    paths = {_prefix(path, "copy"): path for path in (Path(name).resolve() for name in names)}
    folders = {Path(tempfile.gettempdir()), *(path.parent for path in paths.values())}
    copies = (copy for folder in sorted(folders) for copy in folder.glob(".*.lazyalloc-copy-*"))
    return {copy: path for copy in copies for p, path in paths.items() if copy.name.startswith(p)}


def _prefix(path: Path, kind: str) -> str:
    # The dot hides it from `include` patterns.
    return f".{path.name[:50]}.lazyalloc-{kind}-"


def _clear_drafts(path: Path) -> None:
    """Delete what a killed save left. A copy stays, since it may be the only whole one."""
    with suppress(OSError):
        for other in path.parent.iterdir():
            if other.name.startswith(_prefix(path, "draft")):
                other.unlink()


def _store(content: bytes, prefix: str, folder: Path | None, like: Path | None = None) -> Path:
    """A new file that is on the disk in full, or else is not there at all."""
    handle, name = tempfile.mkstemp(prefix=prefix, dir=folder)
    try:
        with os.fdopen(handle, "wb") as file:
            if like:
                theirs, ours = like.stat(), os.fstat(handle)
                if (theirs.st_uid, theirs.st_gid) != (ours.st_uid, ours.st_gid):
                    os.chown(name, theirs.st_uid, theirs.st_gid)
                shutil.copystat(like, name)
                os.utime(name)
            file.write(content)
            file.flush()
            os.fsync(handle)
    except BaseException:
        Path(name).unlink()
        raise
    return Path(name)


def _replace(path: Path, old: bytes, new: bytes) -> bool:
    """Swap a draft in, and say whether that was possible."""
    try:
        draft = _store(new, _prefix(path, "draft"), path.parent, like=path)
    except OSError as error:
        if error.errno in _NO_ROOM:
            raise
        return False
    former = draft.with_name(f"{draft.name}-old")
    try:
        with suppress(OSError):
            os.link(path, former)
        before = path.stat()
        if path.read_bytes() != old or not os.path.samestat(before, path.stat()):
            raise ChangedError
        try:
            draft.replace(path)
        except OSError as error:
            if error.errno in _NO_ROOM:
                raise
            return False
        # An editor that opened the file at the last moment is writing to the former one.
        if former.exists() and former.read_bytes() != old:
            former.replace(path)
            raise ChangedError
    finally:
        draft.unlink(missing_ok=True)
        former.unlink(missing_ok=True)
    _sync_folder(path.parent)
    return True


def _overwrite(path: Path, old: bytes, new: bytes) -> None:
    try:
        copy = _store(old, _prefix(path, "copy"), path.parent)
    except OSError:
        copy = _store(old, _prefix(path, "copy"), None)
    _sync_folder(copy.parent)
    whole = True
    try:
        with path.open("r+b", buffering=0) as file:
            if file.readall() != old:
                raise ChangedError
            whole = False
            try:
                _write_over(file.fileno(), old, new)
                whole = True
            except OSError:
                with suppress(OSError):
                    _write_over(file.fileno(), path.read_bytes(), old)
                whole = path.read_bytes() == old
                raise
    except OSError as error:
        if whole:
            raise
        raise LazyAllocError(
            f"Writing to {path} failed midway: {error.strerror or error}. "
            f"Put back what it held from {copy}."
        ) from error
    finally:
        if whole:
            copy.unlink()


def _write_over(handle: int, old: bytes, new: bytes) -> None:
    """Write from the first byte that differs, in one call. Blank lines fill what is cut off."""
    pairs = enumerate(zip(old, new, strict=False))
    start = next((k for k, (one, other) in pairs if one != other), min(len(old), len(new)))
    rest = new[start:].ljust(len(old) - start, b"\n")
    os.lseek(handle, start, os.SEEK_SET)
    while rest:
        rest = rest[os.write(handle, rest) :]
    os.ftruncate(handle, len(new))
    os.fsync(handle)


def _sync_folder(folder: Path) -> None:
    with suppress(OSError):
        handle = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(handle)
        finally:
            os.close(handle)
