"""Copying a data folder to one file and back, while its master may be running."""

from __future__ import annotations

import hashlib
import re
import shutil
import sqlite3
import tempfile
import zipfile
from contextlib import closing
from pathlib import Path

from scenopt.disks import disk_of
from scenopt.errors import ServiceError
from scenopt_master.store.layout import BUNDLES, DATABASE, claim

_BUNDLE_NAME = re.compile(rf"{BUNDLES}/([0-9a-f]{{64}})\.zip")


def back_up(folder: Path, archive: Path) -> int:
    """Write the database as of one instant, with its bundles. Returns the number of projects."""
    if not (folder / DATABASE).is_file():
        raise ServiceError(f"{folder} is not a Scenopt data folder: it has no {DATABASE}")
    try:
        with tempfile.TemporaryDirectory(dir=archive.parent) as scratch:
            snapshot, partial = Path(scratch, DATABASE), Path(scratch, "backup.zip")
            with closing(sqlite3.connect(folder / DATABASE)) as live:
                live.execute("VACUUM INTO ?", (str(snapshot),))
            bundles = _bundles_of(snapshot)
            with zipfile.ZipFile(partial, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as target:
                target.write(snapshot, DATABASE)
                for name in sorted(set(bundles)):
                    target.write(folder / name, name)
            partial.chmod(0o600)
            partial.replace(archive)
    except (OSError, sqlite3.Error) as error:
        held = "locked" in str(error) and disk_of(folder).networked
        hint = "; on a network disk, stop the master first" if held else ""
        raise ServiceError(f"cannot back up {folder} to {archive}: {error}{hint}") from None
    return len(bundles)


def restore(archive: Path, folder: Path) -> int:
    """Fill a data folder that has no database from a backup. Returns the number of projects."""
    lock = claim(folder)
    try:
        if (folder / DATABASE).exists():
            raise ServiceError(f"{folder} already holds a database; restore into a new folder")
        with zipfile.ZipFile(archive) as source, tempfile.TemporaryDirectory(dir=folder) as scratch:
            database = Path(source.extract(DATABASE, scratch))
            bundles = _bundles_of(database)
            (folder / BUNDLES).mkdir(exist_ok=True)
            for name in set(bundles):
                _restore_bundle(source, name, folder)
            # Last, so that an interrupted restore leaves a folder that can be restored into again.
            database.replace(folder / DATABASE)
    except (OSError, KeyError, zipfile.BadZipFile, sqlite3.Error) as error:
        raise ServiceError(f"cannot restore {archive}: {error}") from None
    finally:
        lock.release()
    return len(bundles)


def _bundles_of(database: Path) -> list[str]:
    with closing(sqlite3.connect(database)) as connection:
        rows = connection.execute("SELECT bundle FROM projects").fetchall()
    return [f"{BUNDLES}/{sha256}.zip" for (sha256,) in rows]


def _restore_bundle(source: zipfile.ZipFile, name: str, folder: Path) -> None:
    if named := _BUNDLE_NAME.fullmatch(name):
        with source.open(name) as packed, (folder / name).open("w+b") as file:
            shutil.copyfileobj(packed, file)
            file.seek(0)
            if hashlib.file_digest(file, "sha256").hexdigest() == named[1]:
                return
    raise ServiceError(f"the backup is damaged: {name} does not match its hash")
