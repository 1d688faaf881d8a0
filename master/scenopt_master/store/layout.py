"""What a data folder holds, and the lock that gives it to one master."""

from __future__ import annotations

from pathlib import Path

from filelock import BaseFileLock, FileLock, Timeout

from scenopt.errors import ServiceError

DATABASE = "scenopt.db"
BUNDLES = "bundles"


class FolderInUseError(ServiceError):
    """Another master has the data folder."""


def claim(folder: Path, patience: float = 0, *, name: str = "master") -> BaseFileLock:
    """Take a data folder. The system releases it however this process ends."""
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        lock = FileLock(folder / f"{name}.lock", thread_local=False)
        lock.acquire(timeout=patience)
    except Timeout:
        raise FolderInUseError(
            f"another master is using {folder}; stop it, or choose another data folder"
        ) from None
    except OSError as error:
        raise ServiceError(f"cannot use {folder} as the data folder: {error.strerror}") from None
    return lock
