"""Locks that the system drops when their process dies, and that hold across machines on NFS.

There a lock on a folder is seen by one machine only, and an exclusive lock needs a file that is
open for writing. So every lock is on a file of its own, beside what it guards.
"""

from __future__ import annotations

import contextlib
import errno
import fcntl
import os
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import ClassVar, Self

SUFFIX = ".lock"
_GONE = (errno.ENOENT, errno.ESTALE)
_NO_LOCKS = (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP)


class Lock:
    """A held lock on a folder, which need not exist. A context manager that releases it.

    All who share a lock within one process share its descriptor too, since those are scarce.
    """

    _shared: ClassVar[dict[Path, Self]] = {}
    _counting = threading.Lock()

    def __init__(self, file: Path, descriptor: int) -> None:
        self._file = file
        self._descriptor = descriptor
        self._holders = 1

    @classmethod
    def take(cls, guarded: Path, *, shared: bool = False) -> Self:
        """Wait for the lock."""
        return cls._take(guarded, fcntl.LOCK_SH if shared else fcntl.LOCK_EX)

    @classmethod
    def if_free(cls, guarded: Path, *, shared: bool = False) -> Self | None:
        """The lock, or None where that would mean waiting."""
        try:
            return cls._take(guarded, (fcntl.LOCK_SH if shared else fcntl.LOCK_EX) | fcntl.LOCK_NB)
        except BlockingIOError:
            return None

    @classmethod
    def _take(cls, guarded: Path, mode: int) -> Self:
        file = guarded.with_name(guarded.name + SUFFIX)
        lock = cls(file, _locked(file, mode))
        if mode & fcntl.LOCK_SH:
            with cls._counting:
                # One whose file has been deleted by hand guards nothing any more.
                if (held := cls._shared.get(file)) and _same(held._descriptor, lock._descriptor):
                    os.close(lock._descriptor)
                    held._holders += 1
                    return held
                cls._shared[file] = lock
        return lock

    def release(self) -> None:
        """Let go, once for each time that it was taken."""
        with self._counting:
            self._holders -= 1
            if not self._holders:
                if self._shared.get(self._file) is self:
                    del self._shared[self._file]
                os.close(self._descriptor)

    def discard(self) -> None:
        """Let go of an exclusive lock, and leave no file behind."""
        try:
            self._file.unlink(missing_ok=True)
        finally:
            self.release()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.release()


def _locked(file: Path, mode: int) -> int:
    file.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    while True:
        with contextlib.ExitStack() as opened:
            descriptor = os.open(file, os.O_RDWR | os.O_CREAT, 0o600)
            opened.callback(os.close, descriptor)
            try:
                fcntl.flock(descriptor, mode)
                # It may have been discarded meanwhile. NFS would answer `stat` from its cache.
                with file.open("rb") as current:
                    if _same(descriptor, current.fileno()):
                        opened.pop_all()
                        return descriptor
            except OSError as error:
                if error.errno in _NO_LOCKS:
                    raise OSError(errno.ENOLCK, "its disk has no locks", str(file)) from None
                if error.errno not in _GONE:
                    raise


def _same(first: int, second: int) -> bool:
    try:
        return os.path.sameopenfile(first, second)
    except OSError:  # On NFS, a file that another machine has deleted.
        return False


def guarded_in(folder: Path) -> Iterator[Path]:
    """What a folder holds or has a lock file for. The `.nfs` files of NFS are not among them."""
    names = {path.name.removesuffix(SUFFIX) for path in folder.glob("[!.]*")}
    return (folder / name for name in sorted(names))
