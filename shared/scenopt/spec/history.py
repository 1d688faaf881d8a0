"""`search.history`: results from elsewhere."""

from __future__ import annotations

from typing import Annotated, Any, Self

from pydantic import AfterValidator, Field, model_validator

from scenopt.spec.section import Section
from scenopt.spec.simulation import BundlePath, json_value

Row = Annotated[dict[str, Any], AfterValidator(json_value)]


class History(Section):
    """A table with a run in each row, and a column for each parameter and result."""

    file: BundlePath | None = None
    """Reading the bundle turns it into `rows`."""
    rows: tuple[Row, ...] | None = None
    fill: Row = Field(default_factory=dict)
    """The value that a parameter or a condition had, where the table does not give it."""
    rename: dict[str, str] = Field(default_factory=dict)
    """The project's name for a column of the file."""

    lines: tuple[int, ...] = ()
    """Set when `file` is read: the line of each row."""
    skipped: tuple[str, ...] = ()
    """And the lines that could not be read, or were taken for titles, notes or totals."""

    @model_validator(mode="before")
    @classmethod
    def _just_a_file(cls, given: Any) -> Any:
        return {"file": given} if isinstance(given, str) else given

    @model_validator(mode="after")
    def _has_a_source(self) -> Self:
        if self.file is None and not self.rows:
            raise ValueError("give a file, or rows")
        if self.lines and len(self.lines) != len(self.rows or ()):
            raise ValueError("lines is set when the file is read")
        return self
