"""The private working folder, which every run finds as the bundle has it.

A process has one real copy of the bundle, and after each run repairs only what the run changed.
Links to the bundle would be cheaper still, but a simulation could write through them.
"""

from __future__ import annotations

import contextlib
import os
import stat
from collections.abc import Iterable, Iterator

from scenopt_worker.runner.inotify import Inotify

_UNTOUCHED_NS = 10**18
"""The modification time of each copy, in 2001. Any write replaces it."""


class WorkingFolder:
    """Paths here are relative to the two roots, and '' is the root itself."""

    def __init__(self, bundle: str, root: str) -> None:
        self._bundle, self._root = bundle, root
        self._originals: dict[str, os.stat_result] = {}
        self._listings: dict[str, set[str]] = {}
        self._kept: set[str] = set()
        self._survey("")
        self._inotify: Inotify | None = None
        with contextlib.suppress(OSError):
            self._inotify = Inotify()
        # An earlier process may have left a copy, in any state.
        self._repair([""])
        os.chdir(root)

    def keep_changes(self) -> None:
        """Leave alone from now on what loading the simulation wrote: its runs may need that."""
        self._kept = {path for top in self._suspects() for path in self._differences(top)}

    def restore(self) -> None:
        """Undo what a run did, and make this the current folder again."""
        if suspects := self._suspects():
            self._repair(suspects)
        os.chdir(self._root)

    def _suspects(self) -> set[str]:
        return self._inotify.changes() if self._inotify else {""}

    def _survey(self, path: str) -> None:
        source = os.path.join(self._bundle, path)
        self._originals[path] = os.stat(source)
        if stat.S_ISDIR(self._originals[path].st_mode):
            names = set(os.listdir(source)) - {"__pycache__"}
            self._listings[path] = {os.path.join(path, name) for name in names}
            for inner in list(self._listings[path]):
                try:
                    self._survey(inner)
                except FileNotFoundError:  # Another process's temporary file.
                    self._listings[path].remove(inner)

    def _differences(self, path: str) -> Iterator[str]:
        """The outermost paths at or below this one that are not as in the bundle."""
        if path in self._kept:
            return
        original, target = self._originals.get(path), self._target(path)
        try:
            copy = os.lstat(target)
        except (FileNotFoundError, NotADirectoryError):
            if original:
                yield path
            return
        if original is None or copy.st_mode != original.st_mode:
            yield path
        elif path in self._listings:
            self._watch(path)
            present = {os.path.join(path, name) for name in os.listdir(target)}
            for inner in present | self._listings[path]:
                yield from self._differences(inner)
        elif copy.st_mtime_ns != _UNTOUCHED_NS or copy.st_size != original.st_size:
            yield path

    def _repair(self, suspects: Iterable[str]) -> None:
        # Sorted, a folder is put right before anything in it, so no path leads through a link.
        for suspect in sorted(suspects):
            while suspect and not os.path.isdir(self._target(os.path.dirname(suspect))):
                suspect = os.path.dirname(suspect)  # A folder in use gives no notice of its end.
            for path in list(self._differences(suspect)):
                remove(self._target(path))
                if path in self._originals:
                    self._copy(path)
        self._suspects()  # The repairs are no news.

    def _copy(self, path: str) -> None:
        target = self._target(path)
        if path in self._listings:
            os.mkdir(target)
            for inner in self._listings[path]:
                self._copy(inner)
            self._watch(path)
        else:
            with open(os.path.join(self._bundle, path), "rb") as source, open(target, "wb") as copy:
                while chunk := source.read(1 << 20):
                    copy.write(chunk)
            os.utime(target, ns=(_UNTOUCHED_NS, _UNTOUCHED_NS))
        os.chmod(target, stat.S_IMODE(self._originals[path].st_mode))

    def _target(self, path: str) -> str:
        return f"{self._root}/{path}" if path else self._root

    def _watch(self, path: str) -> None:
        if self._inotify:
            try:
                self._inotify.watch(self._target(path), path)
            except OSError:
                self._inotify.close()
                self._inotify = None


def remove(path: str) -> None:
    """Delete a file, a link or a whole folder if it is there, even one made read-only."""
    with contextlib.suppress(FileNotFoundError):
        if stat.S_ISDIR(os.lstat(path).st_mode):
            os.chmod(path, 0o700)
            for name in os.listdir(path):
                remove(os.path.join(path, name))
            os.rmdir(path)
        else:
            os.unlink(path)
