"""The `[observed]` table: measurements that a simulation's series are compared with."""

from __future__ import annotations

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from scenopt.errors import did_you_mean
from scenopt.spec.section import Section
from scenopt.spec.simulation import BundlePath, Encoding

PREFIX = "observed."
"""Before a column's name in an expression."""


class Observed(Section):
    """Columns of equal length, with a row for each moment."""

    table: BundlePath | None = None
    """A file in the bundle. Reading the bundle turns it into `columns`."""
    columns: dict[str, list[Any]] = Field(default_factory=dict)
    time: str | None = None
    """The column that says when each row was measured."""
    scenario: str | None = None
    """A column that the scenarios have too, which says whose each row is."""
    inputs: tuple[str, ...] = ()
    """Columns that drive the simulation. They join its scenario as lists, with `time`."""

    # How to read `table`, where the file itself leaves that open.
    sheet: str | None = None
    encoding: Encoding | None = None
    decimal: Literal[".", ","] | None = None
    separator: str | None = Field(None, min_length=1, max_length=1)
    skip_lines: tuple[Annotated[int, Field(ge=1)], ...] | None = None

    skipped: tuple[str, ...] = ()
    """Set when `table` is read: the lines that were taken for titles, notes or totals."""

    @property
    def named(self) -> list[str]:
        """The columns that its own keys name."""
        return [*filter(None, [self.time, self.scenario]), *self.inputs]

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if not self.columns:
            if self.table is None:
                raise ValueError('give table = "measurements.csv", or columns')
            return self
        if len({*map(len, self.columns.values())} - {0}) != 1 or not all(self.columns.values()):
            raise ValueError("the columns should all have the same number of rows, and not none")
        for name in self.named:
            if name not in self.columns:
                raise ValueError(f"there is no column {name!r}; {did_you_mean(name, self.columns)}")
            if None in self.columns[name]:
                raise ValueError(f"row {self.columns[name].index(None) + 1} has no {name!r}")
        for name, values in self.columns.items():
            labels = (str,) if name in (self.time, self.scenario) else ()
            for value in values:
                if value is not None and not isinstance(value, (int, float, *labels)):
                    raise ValueError(f"{name} holds {value!r:.80}, which is not a number")
        return self
