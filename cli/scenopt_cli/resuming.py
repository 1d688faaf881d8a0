"""How an interrupted `scenopt run` is found again, and what is said when it is not."""

from __future__ import annotations

import hashlib
import itertools
import json
import re
import shutil
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from scenopt.errors import ScenoptError
from scenopt.settings import Settings
from scenopt_cli.bundling import Bundle
from scenopt_cli.keeping import size_of

_MOST_NAMED = 5


def fingerprint_of(project: str, overrides: dict[str, Any], out: Path | None) -> str:
    """A name for a command, by its bundle's hash or by its project's path."""
    command = json.dumps([project, overrides, out and out.resolve()], default=str)
    return hashlib.sha256(command.encode()).hexdigest()[:16]


def runs_folder() -> Path:
    """Where runs are kept until they have finished."""
    return Settings.load().data_dir / "runs"


def interrupted(fingerprint: str) -> list[Path]:
    """The state folders that exist for a fingerprint."""
    known = re.fullmatch("[0-9a-f]{16}", fingerprint)
    return sorted(filter(Path.is_dir, runs_folder().glob(f"{fingerprint}-*"))) if known else []


@contextmanager
def state_folder(fingerprint: str) -> Iterator[Path]:
    """The folder of an interrupted run, or else a new one. Twins that run at once get one each."""
    from scenopt_worker.locks import Lock

    new = (runs_folder() / f"{fingerprint}-{twin}" for twin in itertools.count())
    for folder in itertools.chain(interrupted(fingerprint), new):
        try:
            lock = Lock.if_free(folder)
        except OSError as error:
            raise ScenoptError(
                f"cannot keep runs in {folder.parent}: {error.strerror}; set SCENOPT_DATA_DIR"
            ) from None
        if lock:
            try:
                yield folder
            finally:
                lock.discard()
            return


def drop_interrupted() -> tuple[int, int]:
    """Remove the runs that are not going on. Returns how many, and their bytes."""
    from scenopt_worker.locks import Lock

    removed = freed = 0
    for folder in filter(Path.is_dir, list(runs_folder().glob("*-*"))):
        if lock := Lock.if_free(folder):
            removed, freed = removed + 1, freed + size_of(folder)
            shutil.rmtree(folder, ignore_errors=True)
            lock.discard()
    if not any(runs_folder().glob("*-*")):
        for note in runs_folder().glob("*.json"):
            note.unlink(missing_ok=True)
    return removed, freed


class Attempt:
    """A note of the files with which a command was last given. It goes when that run ends."""

    def __init__(self, note: Path, bundle: Bundle, fingerprint: str) -> None:
        self._note = note
        self._fingerprint = fingerprint
        with zipfile.ZipFile(bundle.path) as archive:
            self._files = {e.filename: f"{e.CRC} {e.external_attr}" for e in archive.infolist()}

    def departure(self) -> tuple[str, str] | None:
        """If an unfinished run had other files: its fingerprint, and what has changed in words."""
        try:
            earlier, files = json.loads(self._note.read_bytes())
        except (OSError, ValueError):
            return None
        changes = [
            f"{name!r} {'has changed' if name in files else 'is new'}"
            if name in self._files
            else f"{name!r} is gone"
            for name in sorted({*files, *self._files})
            if files.get(name) != self._files.get(name)
        ]
        if changes[_MOST_NAMED:]:
            changes[_MOST_NAMED:] = [f"and {len(changes) - _MOST_NAMED:,} more"]
        return (earlier, ", ".join(changes)) if changes else None

    def begin(self) -> None:
        """Leave the note. A run does not depend on it."""
        with suppress(OSError):
            self._note.write_text(json.dumps([self._fingerprint, self._files]))

    def end(self) -> None:
        """There is nothing left to continue."""
        self._note.unlink(missing_ok=True)
