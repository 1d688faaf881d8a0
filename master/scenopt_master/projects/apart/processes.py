"""Which studies get a process, and starting it."""

from __future__ import annotations

import socket
import subprocess
import sys
import threading

_SMALL = 100
"""A study of fewer runs computes for less time than a first process takes to start."""


class Processes:
    """Studies are forked from one process that has loaded their modules, and share its memory.

    Each ends as soon as its socket is closed, so none outlives the master however that ends.
    """

    def __init__(self, most: int) -> None:
        self._most = most
        self._home: object | None = None
        self._apart: set[object] = set()
        self._parent: tuple[subprocess.Popen[bytes], socket.socket] | None = None
        self._lock, self._closed = threading.Lock(), False

    def place(self, study: object, runs: int) -> bool:
        """Whether a study of so many runs is to have a process. Call `release` when it is over."""
        with self._lock:
            if runs >= _SMALL and self._home is None:
                self._home = study
            elif runs >= _SMALL and len(self._apart) < self._most:
                self._apart.add(study)
            return study in self._apart

    def release(self, study: object) -> None:
        """Give up a study's place, if it has one."""
        with self._lock:
            self._apart.discard(study)
            self._home = None if self._home is study else self._home

    def start(self) -> socket.socket:
        """A socket to a new process. If that cannot start, the socket ends or OSError is raised."""
        ours, theirs = socket.socketpair()
        with self._lock, theirs:
            try:
                if self._closed:
                    raise OSError("the master is stopping")
                if not self._parent or self._parent[0].poll() is not None:
                    self._end_parent()
                    self._parent = _start_parent()
                socket.send_fds(self._parent[1], [b"!"], [theirs.fileno()])
            except OSError:
                ours.close()
                raise
        return ours

    def close(self) -> None:
        """Start no more. Those that run end with their sockets."""
        with self._lock:
            self._closed = True
            self._end_parent()

    def _end_parent(self) -> None:
        if self._parent:
            (process, control), self._parent = self._parent, None
            control.close()
            process.kill()
            process.wait()


def _start_parent() -> tuple[subprocess.Popen[bytes], socket.socket]:
    ours, theirs = socket.socketpair()
    command = [sys.executable, "-P", "-m", f"{__package__}.guest", str(theirs.fileno())]
    with theirs:
        # In a session of its own, so that Ctrl-C reaches the master alone.
        process = subprocess.Popen(
            command, stdin=subprocess.DEVNULL, pass_fds=[theirs.fileno()], start_new_session=True
        )
    return process, ours
