"""A project as the one zip that a master would store for it."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Self

from scenopt.bundle import BundleLimits, normalize, pack
from scenopt_cli.projects import locate

_UNLIMITED = BundleLimits(2**62, 2**31)
"""The limits are the master's to apply."""


@dataclass(frozen=True, slots=True)
class Bundle:
    """A project's files as one zip, which stays the same while the project's folder is edited."""

    path: Path
    sha256: str

    @classmethod
    def of(cls, project: str | Path, path: Path, limits: BundleLimits = _UNLIMITED) -> Self:
        """Pack a folder, TOML file, zip or example into `path`."""
        packed = path.with_suffix(".packed")
        pack(locate(project), packed)
        with packed.open("rb") as file:
            return cls(path, normalize(file, path, limits))
