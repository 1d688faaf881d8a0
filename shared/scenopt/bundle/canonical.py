"""The one zip that stands for a project's content, and is known by its SHA-256.

Its entries are in a fixed order, undated and uncompressed, so its bytes depend on neither the tool
that made the upload nor the version of zlib. It holds only plain files and empty folders.
"""

from __future__ import annotations

import hashlib
import stat
import zipfile
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

from scenopt.bundle.selection import IGNORE_FILE
from scenopt.bundle.upload import Upload
from scenopt.errors import LimitError

_UNIX = 3
_PROGRAM_STARTS = (b"#!", b"\x7fELF", b"\xcf\xfa\xed\xfe")
"""Scripts and Linux and macOS programs, whose executable bit a zip from Windows has lost."""


@dataclass(frozen=True)
class BundleLimits:
    """The largest bundle that is accepted."""

    max_unpacked_bytes: int = 4 * 2**30
    max_files: int = 100_000


def normalize(upload: BinaryIO, target: Path, limits: BundleLimits) -> str:
    """Write the canonical form of a seekable zip and return its SHA-256.

    Any fault of the upload is a ProjectError. Only trouble with `target` is an OSError.
    """
    source = Upload(upload, limits.max_files)
    entries = source.entries()
    size = sum(entry.file_size for _, entry in entries if entry)
    if size > limits.max_unpacked_bytes:
        raise LimitError(
            f"the bundle unpacks to {size:,} bytes, and the limit is "
            f"{limits.max_unpacked_bytes:,} (SCENOPT_MAX_UNPACKED_MB on the master); "
            f"list what the simulation does not need in {IGNORE_FILE}"
        )
    try:
        with zipfile.ZipFile(target, "w") as archive:
            for path, entry in entries:
                _add(archive, path, entry, source)
    except BaseException:
        target.unlink(missing_ok=True)
        raise
    with target.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _add(
    archive: zipfile.ZipFile, path: str, entry: zipfile.ZipInfo | None, source: Upload
) -> None:
    info = zipfile.ZipInfo(path)
    info.create_system = _UNIX
    if entry is None:
        info.external_attr = (stat.S_IFDIR | 0o755) << 16
        archive.writestr(info, b"")
        return
    chunks = source.chunks(entry)
    first = next(chunks, b"")
    executable = _is_executable(entry) or first.startswith(_PROGRAM_STARTS)
    info.external_attr = (stat.S_IFREG | (0o755 if executable else 0o644)) << 16
    info.file_size = entry.file_size
    with archive.open(info, "w") as file:
        file.write(first)
        file.writelines(chunks)


def _is_executable(entry: zipfile.ZipInfo) -> bool:
    return bool(entry.external_attr >> 16 & stat.S_IXUSR)


def unpack(bundle: Path, folder: Path) -> None:
    """Write the files of a canonical zip into a folder, with their executable bits."""
    with zipfile.ZipFile(bundle) as archive:
        for entry in archive.infolist():
            path = Path(archive.extract(entry, folder))
            if _is_executable(entry):
                path.chmod(0o755)
