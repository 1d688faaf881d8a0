"""The files that `simulation.keep` asks for, taken from a run's folder before it is put back."""

from __future__ import annotations

import base64
import glob
import os
from collections.abc import Iterator, Sequence
from typing import Any

MOST_FILES = 1000
_MOST_NAMED = 20


def gather(patterns: Sequence[str], folder: str, most_bytes: int) -> dict[str, Any]:
    """The fields of `scenopt.wire.KeptFiles`. Earlier patterns have the first claim on the room."""
    files: dict[str, str] = {}
    left_out = []
    for name in dict.fromkeys(_matches(patterns, folder)):
        shown = name.encode(errors="replace").decode()
        try:
            with open(os.path.join(folder, name), "rb") as file:
                size = os.fstat(file.fileno()).st_size
                if size > most_bytes or len(files) == MOST_FILES:
                    left_out.append(f"{shown} ({size:,} bytes) is over the limit")
                    continue
                files[shown] = base64.b64encode(file.read(size)).decode()
                most_bytes -= size
        except OSError as error:
            left_out.append(f"{shown} cannot be read: {error.strerror}")
    if left_out[_MOST_NAMED:]:
        left_out[_MOST_NAMED:] = [f"and {len(left_out) - _MOST_NAMED:,} more"]
    return {"files": files, "left_out": left_out}


def _matches(patterns: Sequence[str], folder: str) -> Iterator[str]:
    """A folder that matches stands for all that is in it."""
    for pattern in patterns:
        for match in sorted(glob.glob(pattern, root_dir=folder, recursive=True)):
            within = os.path.join(glob.escape(match), "**")
            for name in [match, *sorted(glob.glob(within, root_dir=folder, recursive=True))]:
                if os.path.isfile(os.path.join(folder, name)):
                    yield os.path.normpath(name)
