"""A worker's disk: unpacked bundles and scratch folders, shared safely by workers, also over NFS.

A folder in use has a shared lock. The system drops the lock when its process dies,
so whatever can be locked exclusively is free to remove.
"""

from __future__ import annotations

import errno
import logging
import os
import secrets
import shutil
import socket
from collections.abc import Callable, Collection, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from pathlib import Path

import orjson

from scenopt.bundle import unpack
from scenopt.disks import disk_of
from scenopt.errors import ServiceError
from scenopt.settings import private_folder
from scenopt_worker.integrity import Seal, digest, digests
from scenopt_worker.locks import Lock, guarded_in
from scenopt_worker.runner.folder import remove

log = logging.getLogger(__name__)

_MOST_BUNDLES = 200
_DOWNLOAD_TRIES = 3


class DamagedBundleError(ServiceError):
    """What the master sends for a hash does not have that hash."""


class Cache:
    """`download(sha256, target)` fetches a bundle and says whether it is sound.

    Simulations work on `scratch_disk`, if there is one, and otherwise in the cache.
    """

    def __init__(
        self,
        folder: Path,
        max_bytes: float,
        download: Callable[[str, Path], bool],
        scratch_disk: Path | None = None,
    ) -> None:
        self.folder = folder.resolve()
        if disk_of(self.folder).hides_locks:
            self.folder /= f"host-{socket.gethostname()}"
        self._bundles = self.folder / "bundles"
        self._scratches = self.folder / "work"
        """Not `scratch`, from which release 0.1.0 removes whatever lacks its kind of lock."""
        self._manifests = self.folder / "manifests"
        self._sound: dict[str, Seal] = {}
        """For each bundle, its files as they were when they were last found to be right."""
        self._max_bytes = max_bytes
        self._download = download
        with _required("SCENOPT_CACHE_DIR", self.folder), self.scratch():
            pass
        self._workspace = self._scratches / secrets.token_hex(6)
        if scratch_disk:
            with _required("SCENOPT_SCRATCH_DIR", scratch_disk):
                own = private_folder(scratch_disk.resolve())
                self._workspace = own / f"work-{socket.gethostname()}" / self._workspace.name
                with self.workspace():
                    pass

    def scratch(self) -> AbstractContextManager[Path]:
        """An empty folder of one's own on the cache's disk, removed afterwards."""
        return _temporary(self._scratches / secrets.token_hex(6))

    def workspace(self) -> AbstractContextManager[Path]:
        """The folder in which this worker's simulations each make one of their own."""
        return _temporary(self._workspace)

    @contextmanager
    def bundle(self, sha256: str) -> Iterator[Path]:
        """A bundle's files, fetched if need be and kept from eviction meanwhile."""
        path = self._bundles / sha256
        try:
            with Lock.take(path, shared=True):
                if not path.exists():
                    self._fetch(sha256)
                os.utime(path)
                yield path
        finally:
            if not path.exists():
                _remove_if_unused(path, _remove)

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
        for folder in {self._scratches, self._workspace.parent}:
            for path in guarded_in(folder):
                _remove_if_unused(path, _remove)
        sized = []
        for path in guarded_in(self._bundles):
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
        with Lock.take(self.folder / f"fetch-{sha256[0]}"):
            yield

    def _fetch(self, sha256: str) -> None:
        with self._fetching(sha256):
            # NFS remembers for a while that a name was missing, but lists a folder anew.
            if sha256 not in os.listdir(self._bundles):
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
def _required(variable: str, folder: Path) -> Iterator[None]:
    """Refuse a folder that cannot be used at all. A full disk may yet get room."""
    try:
        yield
    except OSError as error:
        if error.errno not in (errno.ENOSPC, errno.EDQUOT):
            raise ServiceError(
                f"cannot keep a worker's files in {folder}: {error.strerror}; "
                f"set {variable} to a folder that can be written"
            ) from None


@contextmanager
def _temporary(path: Path) -> Iterator[Path]:
    """A folder that lasts for as long as anyone is using it."""
    try:
        with Lock.take(path, shared=True):
            path.mkdir(mode=0o700, exist_ok=True)
            yield path
    finally:
        _remove_if_unused(path, _remove)


def _remove_if_unused(path: Path, action: Callable[[Path], None]) -> None:
    if lock := Lock.if_free(path):
        try:
            with suppress(FileNotFoundError):
                action(path)
        finally:
            lock.discard()


def _remove(folder: Path) -> None:
    remove(str(folder))


def _size(folder: Path) -> int:
    return sum(Path(at, name).lstat().st_size for at, _, names in os.walk(folder) for name in names)
