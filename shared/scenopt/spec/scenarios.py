"""The `[scenarios]` table: the conditions that the user cannot control."""

from __future__ import annotations

import re
from collections import Counter
from functools import cached_property
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from scenopt.errors import did_you_mean
from scenopt.spec.parameters import Parameter, flatten_names
from scenopt.spec.section import Section
from scenopt.spec.simulation import BundlePath, Encoding, json_value

Seed = Annotated[int, Field(ge=0, lt=2**31)]
Across = Literal["mean", "worst", "cvar", "worst_regret"]
_LEVEL = 0.9


class TableReading(Section):
    """How a table became rows. It is kept with them, so that the result can say what shaped it."""

    file: str
    skipped: tuple[str, ...] = ()
    """The lines that are neither header nor scenario, each with what it was taken for."""
    remarks: tuple[str, ...] = ()
    """Cells that were retyped or left as text, and other guesses."""
    variables: dict[str, str] = Field(default_factory=dict)
    """What each variable's column was read as."""
    zero_padded: tuple[str, ...] = ()
    """Variables such as `06`, which are text in the rows and numbers to a policy."""


class Scenarios(Section):
    """Scenarios by number, by seed or as measured rows. With none of these there is one."""

    count: int | None = Field(None, ge=1)
    seeds: tuple[Seed, ...] | None = Field(None, min_length=1)
    table: BundlePath | None = None
    """A file in the bundle. Reading the bundle turns it into `rows`."""
    rows: tuple[dict[str, Any], ...] | None = Field(None, min_length=1)
    ranges: dict[str, Parameter] = Field(default_factory=dict)
    """The conditions to draw for each of `count` scenarios."""
    weight: str | None = None
    """The column that says how much each row matters."""
    variables: tuple[str, ...] = ()
    label: str = Field("", max_length=200, exclude_if=lambda given: not given)
    """The column that names each row. Without rows, what a scenario is, such as "day"."""
    across: Across = "mean"
    """How the scenarios add up for a policy."""
    level: float = Field(_LEVEL, gt=0, lt=1)
    """`cvar` is the mean of the scenarios beyond this quantile."""

    # How to read `table`, where the file itself leaves that open.
    sheet: str | None = None
    encoding: Encoding | None = None
    decimal: Literal[".", ","] | None = None
    categorical: tuple[str, ...] = ()
    """Columns that hold labels, although these look like numbers."""
    separator: str | None = Field(None, min_length=1, max_length=1)
    skip_lines: tuple[Annotated[int, Field(ge=1)], ...] | None = None
    """Lines to leave out. With it none is guessed to be a title, a note or a total."""

    reading: TableReading | None = None
    """Set when `table` is read."""

    @model_validator(mode="before")
    @classmethod
    def _ranges_are_the_variables(cls, table: Any) -> Any:
        if isinstance(table, dict) and isinstance(table.get("ranges"), dict):
            ranges = flatten_names(table["ranges"])
            return {"variables": list(ranges)} | table | {"ranges": ranges}
        return table

    @model_validator(mode="after")
    def _drawable(self) -> Self:
        if self.ranges and self.count is None:
            raise ValueError("ranges need a count, and cannot go with seeds, table or rows")
        if self.ranges and self.weight is not None:
            raise ValueError("scenarios that are drawn from ranges take no weight")
        for name, each in self.ranges.items():
            if each.type not in ("int", "float", "choice", "bool"):
                raise ValueError(f"the range {name!r} should be an int, float, choice or bool")
            for key, value in each.model_dump(exclude_defaults=True).items():
                if key not in ("type", "low", "high", "step", "log", "values"):
                    raise ValueError(f"the range {name!r} takes no {key}, and has {value!r:.80}")
        return self

    @model_validator(mode="after")
    def _level_is_used(self) -> Self:
        if self.level != _LEVEL and self.across != "cvar":
            raise ValueError(f'level goes with across = "cvar", and across is "{self.across}"')
        return self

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
    def _padded_numbers(self) -> Self:
        """Rows that are added later have to be numbers to the policy too."""
        for name in self.zero_padded:
            for number, row in enumerate(self.rows or (), 1):
                value = row.get(name)
                if isinstance(value, str) and not re.fullmatch(r"[-+]?\d{1,15}(\.\d+)?", value):
                    raise ValueError(f"row {number} needs a number for {name!r}, not {value!r:.80}")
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

    @model_validator(mode="after")
    def _labelled(self) -> Self:
        if self.label and self.rows and not any(self.label in row for row in self.rows):
            hint = did_you_mean(self.label, self.rows[0])
            raise ValueError(f"label: the rows have no column {self.label!r}; {hint}")
        return self

    @cached_property
    def labels(self) -> list[str]:
        """What each scenario is called, by id. No two are alike. Empty without `label`."""
        if not self.label:
            return []
        if not self.rows:
            return [f"{self.label} {number}" for number in range(self.size)]
        names = []
        for number, row in enumerate(self.rows):
            cell = row.get(self.label)
            if cell in (None, ""):
                names.append(f"scenario {number}")
            else:
                names.append(cell if isinstance(cell, str) else f"{self.label} {cell}")
        counts = Counter(names)
        return [n if counts[n] == 1 else f"{n} (scenario {at})" for at, n in enumerate(names)]

    def name_of(self, number: int) -> str:
        """What a scenario is called, also one that was drawn later."""
        if number >= self.size:
            return f"a newly drawn {self.noun}"
        return self.labels[number] if self.label else f"scenario {number}"

    @property
    def noun(self) -> str:
        """What a scenario is."""
        return self.label if self.label and not self.rows else "scenario"

    @cached_property
    def full_columns(self) -> dict[str, bool]:
        """The names for which every scenario has a number or a label, and whether any is text."""
        given = {name: each.values or [0] for name, each in self.ranges.items()}
        for name in self.rows[0] if self.rows else ():
            given[name] = [row.get(name) for row in self.rows or ()]
        return {
            name: any(isinstance(value, str) for value in values)
            for name, values in given.items()
            if all(isinstance(value, int | float | str) for value in values)
        }

    @property
    def size(self) -> int:
        """How many scenarios there are."""
        return self.count or len(self.seeds or self.rows or [None])

    @property
    def columns(self) -> list[str]:
        """The names by which the project may know a table's columns."""
        return [*self.variables, *self.categorical, *filter(None, [self.weight, self.label])]

    @property
    def zero_padded(self) -> tuple[str, ...]:
        """The variables that are text in the rows, and numbers to a policy."""
        return self.reading.zero_padded if self.reading else ()
