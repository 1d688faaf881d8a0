"""Which of a project's files belong in its bundle. Folders and zips follow the same rules."""

from __future__ import annotations

import re
from collections.abc import Collection

from pathspec import GitIgnoreSpec

from scenopt.errors import LimitError, ProjectError
from scenopt.text import decode_roughly

PROJECT_FILE = "project.toml"
IGNORE_FILE = ".scenoptignore"
IGNORE_FILE_BYTES = 65_536

_LITTER = re.compile(
    r"__MACOSX|\.DS_Store|\._.*|Thumbs\.db|desktop\.ini|~\$.*|\.~lock\..*#|\..*\.sw[op]"
    r"|\.git|\.hg|\.svn|\.idea|\.vscode|\.ipynb_checkpoints|\.venv|\.tox|\.hypothesis"
    r"|__pycache__|\.(mypy|pytest|ruff)_cache|\.scenopt|scenopt-out"
)
_DATA = {"scenopt.db", "bundles/"}
"""A master's data folder, which changes all the time and holds secrets."""
_OUTPUTS = {"result.json", "runs.csv"}
_OTHER_OUTPUTS = {"policy.json", "report.html", "kept-files/"}


def is_litter(name: str) -> bool:
    """Whether a file or folder of this name was left by a tool."""
    return _LITTER.fullmatch(name) is not None


class Selection:
    """Leaves out litter, virtual environments, earlier outputs and what the ignore file lists."""

    def __init__(self, ignore_file: bytes) -> None:
        if len(ignore_file) > IGNORE_FILE_BYTES:
            raise LimitError(f"{IGNORE_FILE} is larger than {IGNORE_FILE_BYTES:,} bytes")
        lines = decode_roughly(ignore_file).splitlines()
        for line in lines:
            # Patterns become regular expressions, whose time grows as a power of this count.
            if len(re.findall(r"\*+", line)) > 4 and not line.startswith("#"):
                raise LimitError(f"{IGNORE_FILE}: {line!r:.80} has more than 4 wildcards")
        try:
            self._ignored = GitIgnoreSpec.from_lines(lines)
        except (ValueError, re.error) as error:
            raise ProjectError(f"{IGNORE_FILE}: {error}") from None

    def kept(self, folder: str, names: Collection[str]) -> list[str]:
        """Those of a folder's entries that belong. Folders end in a slash, and the root is ''."""
        left_out: set[str] = set()
        if folder and ("pyvenv.cfg" in names or "conda-meta/" in names or _DATA.issubset(names)):
            return []
        if _OUTPUTS.issubset(names):
            left_out = _OUTPUTS | _OTHER_OUTPUTS
        kept = []
        for name in sorted(names):
            ignored = self._ignored.check_file(folder + name).include
            if ignored is None:
                ignored = name in left_out or is_litter(name.removesuffix("/"))
            if not ignored or folder + name == PROJECT_FILE:
                kept.append(name)
        return kept
