"""Bundles on disk, each named by the SHA-256 of its content."""

from __future__ import annotations

import os
import tempfile
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from scenopt.bundle import BundleLimits, normalize
from scenopt_master.store.database import StorageError


class BundleStore:
    """A folder of canonical zips."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        folder.mkdir(exist_ok=True)
        for abandoned in folder.glob("*.part"):
            abandoned.unlink()

    def path(self, sha256: str) -> Path:
        """Where a bundle is, if it is stored."""
        return self.folder / f"{sha256}.zip"

    @contextmanager
    def receive(self, upload: BinaryIO, limits: BundleLimits) -> Iterator[tuple[Path, str]]:
        """An upload in canonical form, and its hash. It is removed afterwards, unless kept."""
        try:
            handle, name = tempfile.mkstemp(".part", dir=self.folder)
            os.close(handle)
            try:
                sha256 = normalize(upload, Path(name), limits)
                _sync(Path(name))
                yield Path(name), sha256
            finally:
                Path(name).unlink(missing_ok=True)
        except OSError as error:
            message = f"the master cannot store the bundle in {self.folder}: {error.strerror}"
            raise StorageError(message) from error

    def keep(self, received: Path, sha256: str) -> None:
        """Store a received bundle, durably."""
        received.replace(self.path(sha256))
        _sync(self.folder)

    def keep_only(self, used: Collection[str]) -> None:
        """Remove the bundles that no project uses."""
        for path in self.folder.glob("*.zip"):
            if path.stem not in used:
                path.unlink()


def _sync(path: Path) -> None:
    handle = os.open(path, os.O_RDONLY)
    try:
        os.fsync(handle)
    finally:
        os.close(handle)
