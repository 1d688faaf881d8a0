"""Whether the files of an unpacked bundle are still those that were fetched."""

from __future__ import annotations

import hashlib
import os
import stat
import time
from collections.abc import Iterable
from pathlib import Path

_CHEAP_SECONDS = 0.001
_REST = 50
"""A look at a bundle of many files is followed by a rest of so many times its length."""

Stamp = tuple[int, ...] | None


def digest(path: Path) -> str | None:
    """What a file holds and whether it can be run. None if it cannot be read."""
    try:
        mode = path.lstat().st_mode
        if not stat.S_ISREG(mode):
            return "folder" if stat.S_ISDIR(mode) else None
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest() + "x" * bool(mode & stat.S_IXUSR)
    except OSError:
        return None


def digests(folder: Path) -> dict[str, str | None]:
    """The digest of everything in a folder, with each folder before what it holds."""
    return {str(path.relative_to(folder)): digest(path) for path in sorted(folder.rglob("*"))}


class Seal:
    """Notices any write to some files without reading them, even one that has been undone."""

    def __init__(self, folder: Path, names: Iterable[str]) -> None:
        self._folder = str(folder)
        self.stamps = {name: self._stamp(name) for name in names}
        self._rest_until = 0.0

    def broken(self, *, surely: bool = False) -> list[str]:
        """The files that have changed. Unless `surely`, a large bundle is not looked at often."""
        if not surely and time.monotonic() < self._rest_until:
            return []
        started = time.monotonic()
        changed = [name for name, stamp in self.stamps.items() if self._stamp(name) != stamp]
        # With few files, a slow look means only that this thread was kept waiting.
        if len(self.stamps) > 100 and (taken := time.monotonic() - started) > _CHEAP_SECONDS:
            self._rest_until = started + _REST * taken
        return changed

    def _stamp(self, name: str) -> Stamp:
        try:
            found = os.lstat(f"{self._folder}/{name}")
        except OSError:
            return None
        # A folder's times move whenever Python leaves bytecode in it.
        if stat.S_ISDIR(found.st_mode):
            return ()
        return found.st_ino, found.st_size, found.st_mtime_ns, found.st_ctime_ns
