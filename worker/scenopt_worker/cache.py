"""A worker's disk: unpacked bundles and scratch folders, shared safely by workers on one machine.

A folder in use holds a shared lock on itself. The system drops the lock when its process dies,
so whatever can be locked exclusively is free to remove.
"""

from __future__ import annotations

import fcntl
import logging
import os
import secrets
import shutil
from collections.abc import Callable, Collection, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import orjson

from scenopt.bundle import unpack
from scenopt.errors import ServiceError
from scenopt_worker.integrity import Seal, digest, digests
from scenopt_worker.runner.folder import remove

log = logging.getLogger(__name__)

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
        self._manifests = self.folder / "manifests"
        self._sound: dict[str, Seal] = {}
        """For each bundle, its files as they were when they were last found to be right."""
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

    def seal(self, sha256: str) -> Seal:
        """Check the files of a bundle in use, and fetch again any that are altered or missing."""
        folder = self._bundles / sha256
        with self._fetching(sha256):
            for _ in range(_DOWNLOAD_TRIES):
                manifest = self._manifest(sha256)
                seal = Seal(folder, manifest or ())
                sound = self._sound[sha256].stamps if sha256 in self._sound else {}
                damaged = [
                    name
                    for name, stamp in seal.stamps.items()
                    if manifest
                    and (name not in sound or sound[name] != stamp)
                    and digest(folder / name) != manifest[name]
                ]
                if manifest is not None and not damaged:
                    self._sound[sha256] = seal
                    return seal
                self._mend(sha256)
        raise DamagedBundleError(f"{folder} is altered again as soon as it has been fetched")

    def give_up_on(self, sha256: str, names: Collection[str]) -> None:
        """Stop checking files that the simulation itself writes to."""
        with self._fetching(sha256), self.scratch() as scratch:
            if manifest := self._manifest(sha256):
                rest = {name: known for name, known in manifest.items() if name not in names}
                self._keep_manifest(sha256, rest, scratch)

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
            (self._manifests / path.name).unlink(missing_ok=True)
            path.rename(scratch / path.name)
        self._sound.pop(path.name, None)

    @contextmanager
    def _fetching(self, sha256: str) -> Iterator[None]:
        self._bundles.mkdir(mode=0o700, parents=True, exist_ok=True)
        # Sixteen lock files, ever. Slots that want one bundle download it once between them.
        with (self.folder / f"fetch-{sha256[0]}.lock").open("w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            yield

    def _fetch(self, sha256: str) -> None:
        with self._fetching(sha256):
            if not (self._bundles / sha256).exists():
                self.tidy()
                with self._unpacked(sha256) as (files, _):
                    files.rename(self._bundles / sha256)

    def _mend(self, sha256: str) -> None:
        """Replace single files, since other simulations may be using the folder."""
        folder = self._bundles / sha256
        with self._unpacked(sha256) as (files, manifest):
            for name, right in manifest.items():
                if digest(folder / name) != right:
                    log.warning("%s was altered or missing, and is fetched again", folder / name)
                    _remove(folder / name)
                    (files / name).rename(folder / name)
                    # Python would trust the bytecode of a file of the same size and second.
                    shutil.rmtree((folder / name).with_name("__pycache__"), ignore_errors=True)

    @contextmanager
    def _unpacked(self, sha256: str) -> Iterator[tuple[Path, dict[str, str | None]]]:
        with self.scratch() as scratch:
            archive, files = scratch / "bundle.zip", scratch / "files"
            if not any(self._download(sha256, archive) for _ in range(_DOWNLOAD_TRIES)):
                raise DamagedBundleError(f"bundle {sha256} is damaged: its hash does not match")
            unpack(archive, files)
            manifest = {k: v for k, v in digests(files).items() if "__pycache__" not in k}
            self._keep_manifest(sha256, manifest, scratch)
            yield files, manifest

    def _keep_manifest(self, sha256: str, manifest: dict[str, str | None], scratch: Path) -> None:
        self._manifests.mkdir(mode=0o700, exist_ok=True)
        (scratch / "manifest").write_bytes(orjson.dumps(manifest))
        (scratch / "manifest").replace(self._manifests / sha256)

    def _manifest(self, sha256: str) -> dict[str, str | None] | None:
        """The digest of each of a bundle's files, unless that record is lost or damaged too."""
        try:
            return dict(orjson.loads((self._manifests / sha256).read_bytes()))
        except (OSError, ValueError, TypeError):
            return None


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
