"""Linux's notices of changed files, which make checking a folder of any size one system call."""

from __future__ import annotations

import ctypes
import os
import select
import struct

_MODIFY, _ATTRIB, _CLOSE_WRITE, _MOVE, _CREATE, _DELETE = 0x2, 0x4, 0x8, 0xC0, 0x100, 0x200
_DELETE_SELF, _MOVE_SELF, _OVERFLOW, _IGNORED = 0x400, 0x800, 0x4000, 0x8000
_CHANGES = _MODIFY | _ATTRIB | _CLOSE_WRITE | _MOVE | _CREATE | _DELETE | _DELETE_SELF | _MOVE_SELF
_EVENT = struct.Struct("iIII")


class Inotify:
    """Raises OSError where the system has no inotify, or no more of it to spare."""

    def __init__(self) -> None:
        self._libc = ctypes.CDLL(None)
        if not hasattr(self._libc, "inotify_init1"):
            raise OSError("inotify is not available")
        self._descriptor: int = self._libc.inotify_init1(os.O_CLOEXEC)
        if self._descriptor < 0:
            raise OSError("inotify has no instance left")
        self._poll = select.poll()
        self._poll.register(self._descriptor, select.POLLIN)
        self._folders: dict[int, str] = {}

    def watch(self, path: str, name: str) -> None:
        """Report changes directly inside the folder at `path`, as paths that start with `name`."""
        watch = self._libc.inotify_add_watch(self._descriptor, os.fsencode(path), _CHANGES)
        if watch < 0:
            raise OSError("inotify has no watch left")
        self._folders[watch] = name

    def changes(self) -> set[str]:
        """What has changed since the last call. After too much to tell, that is '', the root."""
        changed = set()
        while self._poll.poll(0):
            events, at = os.read(self._descriptor, 65_536), 0
            while at < len(events):
                watch, mask, _, length = _EVENT.unpack_from(events, at)
                at += _EVENT.size + length
                name = os.fsdecode(events[at - length : at].rstrip(b"\0"))
                if mask & _IGNORED:
                    self._folders.pop(watch, None)
                else:
                    folder = "" if mask & _OVERFLOW else self._folders.get(watch, "")
                    changed.add(os.path.join(folder, name) if name else folder)
        return changed

    def close(self) -> None:
        """Give the instance back."""
        os.close(self._descriptor)
