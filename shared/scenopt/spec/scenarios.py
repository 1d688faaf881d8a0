"""The `[scenarios]` table: the conditions that the user cannot control."""

from __future__ import annotations

from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from scenopt.errors import did_you_mean
from scenopt.spec.section import Section
from scenopt.spec.simulation import BundlePath, Encoding, json_value

Seed = Annotated[int, Field(ge=0, lt=2**31)]


class Scenarios(Section):
    """Scenarios by number, by seed or as measured rows. With none of these there is one."""

    count: int | None = Field(None, ge=1)
    seeds: tuple[Seed, ...] | None = Field(None, min_length=1)
    table: BundlePath | None = None
    """A file in the bundle. Reading the bundle turns it into `rows`."""
    rows: tuple[dict[str, Any], ...] | None = Field(None, min_length=1)
    weight: str | None = None
    """The column that says how much each row matters."""
    variables: tuple[str, ...] = ()

    # How to read `table`, where the file itself leaves that open.
    sheet: str | None = None
    encoding: Encoding | None = None
    decimal: Literal[".", ","] | None = None
    categorical: tuple[str, ...] = ()
    """Columns that hold labels, although these look like numbers."""

    @field_validator("rows")
    @classmethod
    def _plain_rows(cls, rows: tuple[dict[str, Any], ...] | None) -> Any:
        return rows and tuple(map(json_value, rows))

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        given = [key for key in ("count", "seeds", "table", "rows") if getattr(self, key)]
        if self.seeds and self.rows and given == ["seeds", "rows"]:
            if len(self.seeds) != len(self.rows):
                raise ValueError("seeds and rows go together only with one seed for each row")
        elif len(given) > 1:
            raise ValueError(f"give only one of {' and '.join(given)}")
        return self

    @model_validator(mode="after")
    def _described(self) -> Self:
        """A variable that no row has is a result of the simulation."""
        for name in self.variables:
            values = [row.get(name) for row in self.rows or ()]
            if any(name in row for row in self.rows or ()):
                for number, value in enumerate(values, 1):
                    if not isinstance(value, int | float | str):
                        raise ValueError(f"row {number} needs a number or a label for {name!r}")
        return self

    @model_validator(mode="after")
    def _weights(self) -> Self:
        if self.weight is None or self.rows is None:
            return self
        for number, row in enumerate(self.rows, 1):
            if self.weight not in row:
                hint = did_you_mean(self.weight, row)
                raise ValueError(f"row {number} has no weight column {self.weight!r}; {hint}")
            weight = row[self.weight]
            if type(weight) not in (int, float) or not 0 <= weight < 1e100:
                raise ValueError(
                    f"the weight of row {number} should be a number from 0 up, not {weight!r:.80}"
                )
        return self

    @property
    def size(self) -> int:
        """How many scenarios there are."""
        return self.count or len(self.seeds or self.rows or [None])
