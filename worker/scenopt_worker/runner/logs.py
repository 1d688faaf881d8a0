"""A run's stdout and stderr. They are files, so a simulation never blocks on a full pipe."""

from __future__ import annotations

import contextlib
import mmap
import os

KEPT_CHARACTERS = 16_000
"""Just under what a report may carry."""

_END_BYTES = 8 * 2**20
"""How much of each end of an output is searched for results."""


def shorten(text: str) -> str:
    """An error cut to size in the middle, since both its ends tell something."""
    text = text.encode(errors="replace").decode()
    half = KEPT_CHARACTERS // 2
    return text if len(text) <= KEPT_CHARACTERS else f"{text[:half]}\n[...]\n{text[-half:]}"


def tail(descriptor: int) -> str:
    """The end of a log."""
    start = max(0, os.fstat(descriptor).st_size - KEPT_CHARACTERS)
    text = os.pread(descriptor, KEPT_CHARACTERS, start).decode(errors="replace").replace("\0", "")
    return f"[{start:,} earlier bytes left out]\n{text}" if start else text


def both_ends(descriptor: int) -> bytes:
    """All of an output, or the whole lines of its two ends if it is huge."""
    size = os.fstat(descriptor).st_size
    if size <= 2 * _END_BYTES:
        return os.pread(descriptor, size, 0)
    first = os.pread(descriptor, _END_BYTES, 0)
    last = os.pread(descriptor, _END_BYTES, size - _END_BYTES)
    return first[: first.rfind(b"\n") + 1] + last[last.find(b"\n") + 1 :]


def free_middle(descriptor: int) -> None:
    """Give back the disk space between a growing log's ends, without disturbing its writer."""
    size = os.fstat(descriptor).st_size
    if size > 3 * _END_BYTES and hasattr(mmap, "MADV_REMOVE"):
        length = (size - 2 * _END_BYTES) // mmap.PAGESIZE * mmap.PAGESIZE
        with (
            contextlib.suppress(OSError, ValueError),
            mmap.mmap(descriptor, length, offset=_END_BYTES) as middle,
        ):
            middle.madvise(mmap.MADV_REMOVE)
