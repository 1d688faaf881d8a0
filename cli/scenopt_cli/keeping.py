"""The projects that `scenopt run` keeps on this machine, so that one can go back into them.

Each is the data folder of its local cluster, beside a note. The least recently used go first.
"""

from __future__ import annotations

import json
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from pydantic import BaseModel, ValidationError

from scenopt.settings import Settings

MOST_KEPT = 20


class Kept(BaseModel):
    """The note of a project that has run here."""

    id: str
    name: str
    started_in: Path
    out: Path | None
    """Where its result's files went."""
    workers: int | None
    data_dir: Path | None = None
    """The user's own folder, which is never removed."""

    @property
    def folder(self) -> Path:
        """Its cluster's data folder."""
        return self.data_dir or kept_folder() / self.id

    @property
    def files(self) -> Path | None:
        """`out`, unless that has gone or now holds another project's result."""
        return self.out if self.out and project_in(self.out) == self.id else None

    @property
    def handle(self) -> str:
        """What finds it whatever its name: the folder of its files, or else its id."""
        if (files := self.files) is None:
            return self.id
        near = files.relative_to(Path.cwd()) if files.is_relative_to(Path.cwd()) else files
        # A bare word would be taken for a project's name first.
        return str(near) if len(near.parts) > 1 else f"./{near}".removesuffix("/.")

    @property
    def size(self) -> int:
        """The bytes that removing it frees."""
        return 0 if self.data_dir else size_of(self.folder)

    def touch(self) -> None:
        """Write the note, which also marks it as just used."""
        kept_folder().mkdir(mode=0o700, parents=True, exist_ok=True)
        self._note.write_text(self.model_dump_json(), encoding="utf-8")

    def remove(self) -> bool:
        """False where it is open, and stays."""
        with holding(self.folder) as held:
            if held and not self.data_dir:
                shutil.rmtree(self.folder, ignore_errors=True)
            if held or self.data_dir:
                self._note.unlink(missing_ok=True)
        return held or bool(self.data_dir)

    @property
    def _note(self) -> Path:
        return kept_folder() / f"{self.id}.json"


def kept_folder() -> Path:
    """Where they are."""
    return Settings.load().data_dir / "kept"


def all_kept() -> list[Kept]:
    """The most recently used comes first."""
    found = []
    for note in kept_folder().glob("*.json"):
        with suppress(OSError, ValidationError):
            kept = Kept.model_validate_json(note.read_bytes())
            if kept.id == note.stem and kept.folder.is_dir():
                found.append((note.stat().st_mtime_ns, kept))
    return [kept for _, kept in sorted(found, key=lambda pair: -pair[0])]


def keep(kept: Kept, folder: Path) -> None:
    """Take over the data folder of a cluster that has stopped. A result never depends on this."""
    with suppress(OSError):
        if Settings.load().kept_mb:
            kept.touch()
            if not kept.data_dir:
                shutil.move(folder, kept.folder)
            make_room()


def make_room() -> None:
    """Remove the oldest until the rest are within the limits. The newest stays, however large."""
    room = Settings.load().kept_mb * 2**20
    for number, kept in enumerate(all_kept()):
        size = kept.size
        if not (number and (size > room or number >= MOST_KEPT) and kept.remove()):
            room = max(room - size, 0)


def project_in(folder: Path) -> str | None:
    """The id of the project whose result.json a folder holds."""
    try:
        return str(json.loads((folder / "result.json").read_bytes())["id"])
    except (OSError, ValueError, KeyError, TypeError):
        return None


def size_of(folder: Path) -> int:
    """The bytes of its files."""
    total = 0
    for path in folder.rglob("*"):
        with suppress(OSError):
            total += path.lstat().st_size
    return total


@contextmanager
def holding(folder: Path) -> Iterator[bool]:
    """Keep clusters out of a data folder. False where one is using it."""
    from scenopt_master.store.layout import FolderInUseError, claim

    try:
        lock = claim(folder, name="redis")
    except FolderInUseError:
        yield False
        return
    try:
        yield True
    finally:
        lock.release()
