"""A zip as any tool may have made it, read without trusting it."""

from __future__ import annotations

import contextlib
import re
import stat
import struct
import unicodedata
import zipfile
import zlib
from collections.abc import Iterator
from typing import BinaryIO, TypeAlias, cast

from scenopt.bundle.selection import (
    IGNORE_FILE,
    IGNORE_FILE_BYTES,
    PROJECT_FILE,
    Selection,
    is_litter,
)
from scenopt.errors import LimitError, ProjectError

Folder: TypeAlias = dict[str, "Folder | zipfile.ZipInfo"]

_CHUNK = 1 << 20
_DEEPEST = 64
_LONGEST_PATH = 700
_UTF8_NAME, _ENCRYPTED = 0x800, 0x1
_DAMAGE = (zipfile.BadZipFile, zlib.error, struct.error, EOFError, OSError, OverflowError)


@contextlib.contextmanager
def _reading() -> Iterator[None]:
    try:
        yield
    except ProjectError:
        raise
    except (*_DAMAGE, ValueError, RuntimeError) as error:
        raise ProjectError(f"the bundle is not a readable zip: {error!s:.200}") from None


def _too_many(max_files: int) -> LimitError:
    return LimitError(
        f"the bundle has more files and folders than the limit of {max_files:,} (SCENOPT_MAX_FILES "
        f"on the master); list what the simulation does not need in {IGNORE_FILE}"
    )


class _BoundedReads:
    """`zipfile` loads the whole list of entries in one read, before it can be counted."""

    def __init__(self, file: BinaryIO, max_files: int) -> None:
        self._file, self._max_files = file, max_files
        self.seek, self.tell, self.seekable = file.seek, file.tell, file.seekable

    def read(self, size: int = -1) -> bytes:
        if size > 2 * _CHUNK + 400 * self._max_files:
            raise _too_many(self._max_files)
        return self._file.read(size)


class Upload:
    """The project inside a zip: unwrapped, without litter, and with links followed."""

    def __init__(self, file: BinaryIO, max_files: int) -> None:
        self._max_files = max_files
        self._visited = 0
        with _reading():
            self._archive = zipfile.ZipFile(cast(BinaryIO, _BoundedReads(file, max_files)))
        self._root = _project_folder(_tree(self._archive.infolist()))
        ignore = self._root.get(IGNORE_FILE)
        listed = isinstance(ignore, zipfile.ZipInfo) and next(self.chunks(ignore), b"")
        self._selection = Selection((listed or b"")[: IGNORE_FILE_BYTES + 1])

    def entries(self) -> list[tuple[str, zipfile.ZipInfo | None]]:
        """Each file by its path, in a fixed order. An empty folder has None."""
        return list(self._walk("", [self._root]))

    def chunks(self, entry: zipfile.ZipInfo) -> Iterator[bytes]:
        """A file's content, which is exactly as long as the entry says."""
        if entry.flag_bits & _ENCRYPTED:
            raise ProjectError("the zip is encrypted; make it again without a password")
        if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            # zipfile expands the other methods without a bound on memory, or not at all.
            raise ProjectError(
                f"{entry.filename!r:.200} is compressed with a method other than Deflate; "
                "make the zip again with standard compression, or use `scenopt submit`"
            )
        with _reading(), self._archive.open(entry) as file:
            size = 0
            while chunk := file.read(_CHUNK):
                size += len(chunk)
                yield chunk
            if size != entry.file_size:
                raise EOFError(f"{entry.filename!r} is cut short")

    def _walk(self, path: str, trail: list[Folder]) -> Iterator[tuple[str, zipfile.ZipInfo | None]]:
        folder = trail[-1]
        if not folder:
            yield path, None
        names = [name + "/" * isinstance(node, dict) for name, node in folder.items()]
        for name in self._selection.kept(path, names):
            name = name.removesuffix("/")
            _check_length(path + name)
            node, parents = self._follow(name, trail, path + name, iter(range(_DEEPEST)))
            self._visited += 1
            if self._visited > self._max_files:
                raise _too_many(self._max_files)
            if isinstance(node, dict):
                yield from self._walk(f"{path}{name}/", [*parents, node])
            else:
                yield path + name, node

    def _follow(
        self, target: str, trail: list[Folder], link: str, hops: Iterator[int]
    ) -> tuple[Folder | zipfile.ZipInfo, list[Folder]]:
        """What a path names from the last folder of `trail`, and the folders above that."""
        leaves = f"{link!r:.200} is a link that leaves the bundle; put a copy in its place"
        if target.startswith("/"):
            raise ProjectError(leaves)
        node: Folder | zipfile.ZipInfo = trail[-1]
        parents = trail[:-1]
        for part in target.split("/"):
            if part == "..":
                if not parents:
                    raise ProjectError(leaves)
                node, parents = parents[-1], parents[:-1]
            elif part not in ("", "."):
                if not isinstance(node, dict) or part not in node or next(hops, None) is None:
                    raise ProjectError(f"{link!r:.200} is a link that leads to no file")
                parents = [*parents, node]
                node = node[part]
                if isinstance(node, zipfile.ZipInfo) and stat.S_ISLNK(node.external_attr >> 16):
                    onward = next(self.chunks(node), b"")[:_LONGEST_PATH].decode(errors="replace")
                    onward = unicodedata.normalize("NFC", onward)
                    node, parents = self._follow(onward, parents, link, hops)
        return node, parents


def _check_length(path: str) -> None:
    parts = path.encode().split(b"/")
    if len(parts) > _DEEPEST or sum(map(len, parts)) > _LONGEST_PATH or max(map(len, parts)) > 255:
        raise LimitError(f"the path {path!r:.100}... is too long, or a link leads in a circle")


def _path(entry: zipfile.ZipInfo) -> str:
    name = entry.filename
    if not entry.flag_bits & _UTF8_NAME:
        with contextlib.suppress(UnicodeError):  # Finder writes UTF-8 without saying so.
            name = name.encode("cp437").decode()
    name = unicodedata.normalize("NFC", name).replace("\\", "/")
    if re.match(r"/|[A-Za-z]:/", name) or ".." in name.split("/"):
        raise ProjectError(f"the path {name!r:.200} leaves the bundle")
    _check_length(name)
    return name


def _tree(entries: list[zipfile.ZipInfo]) -> Folder:
    root: Folder = {}
    for entry in entries:
        path = _path(entry)
        parts = [part for part in path.split("/") if part not in ("", ".")]
        name = parts.pop() if parts and not path.endswith("/") else None
        node: Folder | zipfile.ZipInfo = root
        for part in parts:
            if isinstance(node, dict):
                node = node.setdefault(part, {})
        if not isinstance(node, dict) or name in node:
            raise ProjectError(f"the zip holds two entries for {path!r:.200}")
        if name:
            node[name] = entry
    return root


def _project_folder(folder: Folder) -> Folder:
    """Look through the folders that Finder, Explorer and GitHub wrap around a project."""
    while not isinstance(folder.get(PROJECT_FILE), zipfile.ZipInfo):
        inside = {name: node for name, node in folder.items() if not is_litter(name)}
        only = next(iter(inside.values()), None)
        if len(inside) != 1 or not isinstance(only, dict):
            found = ", ".join(sorted(inside)[:10]) or "nothing"
            raise ProjectError(f"the zip has no {PROJECT_FILE} at its top, which holds {found}")
        folder = only
    return folder
