"""A program's output as text."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from scenopt.text import UndecodableError, decode, decode_roughly
from scenopt_worker.runner.logs import both_ends
from scenopt_worker.runner.protocol import RunError

UNREADABLE = "\ufffd"
"""Stands for a character whose encoding is in doubt. It matters only inside a required result."""
_COLOUR = re.compile(r"\x1b\[[\d;?]*[A-Za-z]")


def read_output(file: Path | None, settings: Mapping[str, Any], required: Collection[str]) -> str:
    """The text of a file that the command wrote, or else of its stdout."""
    if file is None:
        data = both_ends(1)
    elif file.is_file():
        with file.open("rb") as opened:
            data = both_ends(opened.fileno())
    else:
        raise RunError(f"the command ended without writing its results to {file}")
    try:
        text = decode(data, settings["encoding"], expected=required)
    except UndecodableError:
        text = decode_roughly(data)
    return _COLOUR.sub("", text)
