"""A worker's own settings."""

from __future__ import annotations

from pathlib import Path

from pydantic import Field, field_validator

from scenopt.settings import Settings, user_folder
from scenopt.spec.simulation import check_offer


class WorkerSettings(Settings):
    """docs/settings.md says what each one does."""

    cache_dir: Path = Field(default_factory=lambda: user_folder("XDG_CACHE_HOME", ".cache"))
    cache_mb: float = Field(4096, ge=0)
    cache_environments: int = Field(8, ge=0)
    scratch_dir: Path | None = None
    worker_name: str | None = Field(None, pattern=r"^[\w.-]{1,100}$")
    patience_seconds: float | None = Field(None, gt=0)
    alive_file: Path | None = None
    grace_seconds: float = Field(5, ge=0)
    has: str = ""
    """Names with commas between them."""

    @field_validator("has")
    @classmethod
    def _names(cls, text: str) -> str:
        return ",".join(check_offer(name.strip()) for name in text.split(",") if name.strip())

    @property
    def offers(self) -> list[str]:
        """What this worker has, for projects with `simulation.needs`."""
        return self.has.split(",") if self.has else []
