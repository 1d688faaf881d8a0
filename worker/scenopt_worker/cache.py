"""A worker's disk: unpacked bundles and scratch folders, shared safely by workers on one machine.

A folder in use holds a shared lock on itself. The system drops the lock when its process dies,
so whatever can be locked exclusively is free to remove.
"""

from __future__ import annotations

import fcntl
import os
import secrets
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from scenopt.bundle import unpack
from scenopt.errors import ServiceError
from scenopt_worker.runner.folder import remove

_MOST_BUNDLES = 200
_DOWNLOAD_TRIES = 3


class DamagedBundleError(ServiceError):
    """What the master sends for a hash does not have that hash."""


class Cache:
    """`download(sha256, target)` fetches a bundle and says whether it is sound."""

    def __init__(
        self, folder: Path, max_bytes: float, download: Callable[[str, Path], bool]
    ) -> None:
        self.folder = folder.resolve()
        self._bundles = self.folder / "bundles"
        self._scratches = self.folder / "scratch"
        self._max_bytes = max_bytes
        self._download = download

    @contextmanager
    def scratch(self) -> Iterator[Path]:
        """An empty folder of one's own, removed afterwards."""
        path = self._scratches / secrets.token_hex(6)
        with _using(path, lambda: path.mkdir(mode=0o700, parents=True)):
            try:
                yield path
            finally:
                _remove(path)

    @contextmanager
    def bundle(self, sha256: str) -> Iterator[Path]:
        """A bundle's files, fetched if need be and kept from eviction meanwhile."""
        path = self._bundles / sha256
        with _using(path, lambda: self._fetch(sha256)):
            os.utime(path)
            yield path

    def tidy(self) -> None:
        """Remove what dead workers left, and the least recently used bundles over the limit."""
        for path in self._scratches.glob("*"):
            _remove_if_unused(path, _remove)
        sized = []
        for path in self._bundles.glob("*"):
            with suppress(FileNotFoundError):
                sized.append((path.stat().st_mtime, path, _size(path)))
        total = 0
        for count, (_, path, size) in enumerate(sorted(sized, reverse=True), 1):
            total += size
            if total > self._max_bytes or count > _MOST_BUNDLES:
                _remove_if_unused(path, self._evict)

    def _evict(self, path: Path) -> None:
        # Moved away first: a crash must not leave half a bundle under a good name.
        with self.scratch() as scratch:
            path.rename(scratch / path.name)

    def _fetch(self, sha256: str) -> None:
        self._bundles.mkdir(mode=0o700, parents=True, exist_ok=True)
        # Sixteen lock files, ever. Slots that want one bundle download it once between them.
        with (self.folder / f"fetch-{sha256[0]}.lock").open("w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            if (self._bundles / sha256).exists():
                return
            self.tidy()
            with self.scratch() as scratch:
                archive, files = scratch / "bundle.zip", scratch / "files"
                if not any(self._download(sha256, archive) for _ in range(_DOWNLOAD_TRIES)):
                    raise DamagedBundleError(f"bundle {sha256} is damaged: its hash does not match")
                unpack(archive, files)
                files.rename(self._bundles / sha256)


@contextmanager
def _using(path: Path, create: Callable[[], None]) -> Iterator[None]:
    while True:
        if not path.exists():
            create()
        with ExitStack() as held:
            try:
                handle = held.enter_context(_locked(path, fcntl.LOCK_SH))
                # It may have been removed between opening it and getting the lock.
                if not os.path.samestat(os.fstat(handle), path.stat()):
                    continue
            except FileNotFoundError:
                continue
            yield
            return


@contextmanager
def _locked(path: Path, mode: int) -> Iterator[int]:
    handle = os.open(path, os.O_RDONLY)
    try:
        fcntl.flock(handle, mode)
        yield handle
    finally:
        os.close(handle)


def _remove_if_unused(path: Path, action: Callable[[Path], None]) -> None:
    with suppress(BlockingIOError, FileNotFoundError), _locked(path, fcntl.LOCK_EX | fcntl.LOCK_NB):
        action(path)


def _remove(folder: Path) -> None:
    remove(str(folder))


def _size(folder: Path) -> int:
    return sum(Path(at, name).lstat().st_size for at, _, names in os.walk(folder) for name in names)
