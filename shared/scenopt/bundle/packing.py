"""From a project on the user's disk to a zip for upload."""

from __future__ import annotations

import contextlib
import os
import shutil
import stat
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path

from scenopt.bundle.selection import IGNORE_FILE, PROJECT_FILE, Selection
from scenopt.errors import ProjectError


def pack(project: Path, target: Path) -> None:
    """Write a zip of a folder, or of the folder around a TOML file. A zip is taken as it is."""
    if not project.exists():
        raise ProjectError(f"{project} does not exist")
    if project.is_file() and project.suffix.lower() != ".toml":
        if project.suffix.lower() == ".zip" or zipfile.is_zipfile(project):
            shutil.copyfile(project, target)
            return
        raise ProjectError(f"{project} is not a project: give a folder, a .toml file or a .zip")
    project_file = project / PROJECT_FILE if project.is_dir() else project
    if not project_file.is_file():
        raise ProjectError(f"{project} has no {PROJECT_FILE}; `scenopt init` writes one")
    root = project_file.parent.resolve()
    ignore_file = root / IGNORE_FILE
    try:
        selection = Selection(ignore_file.read_bytes() if ignore_file.is_file() else b"")
        files = dict(_walk(selection, "", (root,))) | {PROJECT_FILE: project_file}
        own, logs = target.resolve(), list(_logs())
        with zipfile.ZipFile(target, "w", strict_timestamps=False, compresslevel=1) as archive:
            for name, path in files.items():
                if path != own and not any(os.path.samestat(path.stat(), log) for log in logs):
                    archive.write(path, name, _compression(path))
    except PermissionError as error:
        raise ProjectError(f"{error.filename}: {error.strerror}") from None
    except UnicodeEncodeError as error:
        raise ProjectError(f"the file name {error.object!r} is not UTF-8; rename it") from None


def _logs() -> Iterator[os.stat_result]:
    """The files that this process's output goes to, as with `>> run.log` or `nohup`."""
    for descriptor in (1, 2):
        with contextlib.suppress(OSError):
            if stat.S_ISREG((found := os.fstat(descriptor)).st_mode) and found.st_ino:
                yield found


def _walk(selection: Selection, folder: str, trail: tuple[Path, ...]) -> Iterator[tuple[str, Path]]:
    """Files and empty folders. `trail` is the real path of each folder from the root to here."""
    with os.scandir(trail[-1]) as listing:
        entries = {entry.name + "/" * os.path.isdir(entry): entry for entry in listing}
    if not entries:
        yield folder, trail[-1]
    for name in selection.kept(folder, entries):
        path = Path(entries[name])
        # Any folder may be a junction, which Windows does not call a link.
        if entries[name].is_symlink() or name.endswith("/"):
            path = Path(os.path.realpath(path))
            if not path.is_relative_to(trail[0]) or not path.exists() or path in trail:
                raise ProjectError(
                    f"{folder}{name} is a link to {os.readlink(entries[name])}, which cannot go in "
                    f"the bundle; put a copy in its place, or list it in {IGNORE_FILE}"
                )
        if name.endswith("/"):
            yield from _walk(selection, folder + name, (*trail, path))
        elif path.is_file():
            yield folder + name, path


def _compression(path: Path) -> int:
    """Deflating what is already compressed takes seconds for each 100 MB and gains nothing."""
    if path.is_dir():
        return zipfile.ZIP_STORED
    with path.open("rb") as file:
        sample = file.read(65_536)
    shrinks = len(zlib.compress(sample, 1)) < 0.9 * len(sample)
    return zipfile.ZIP_DEFLATED if shrinks else zipfile.ZIP_STORED
