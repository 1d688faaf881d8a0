"""The `[evaluation]` and `[sensitivity]` tables: experiments in place of a search."""

from __future__ import annotations

import math
from typing import Annotated, Any, Self

from pydantic import ConfigDict, Field, field_validator, model_validator

from scenopt.spec.section import Params, Section
from scenopt.spec.simulation import BundlePath

MOST_CANDIDATES = 10_000
MOST_RUNS = 5_000_000
"""An experiment holds all its runs in memory."""
SOURCES = frozenset({"candidates", "names", "table", "policy", "policies", "grid", "hypercube"})
"""The keys of `[evaluation]` that give alternatives."""
KINDS = ("evaluation", "sensitivity")
"""The tables that make a project an experiment."""

Name = Annotated[str, Field(min_length=1, max_length=200)]


class Evaluation(Section):
    """Alternatives to measure on common seeds. Those of all sources are compared together."""

    model_config = ConfigDict(defer_build=False)

    candidates: tuple[Params, ...] = ()
    """A list, or a table by name. What a candidate leaves out is as in the baseline."""
    names: tuple[Name, ...] = ()
    """Of the `candidates`, in order."""
    table: BundlePath | None = None
    """A file with a candidate in each row. Reading the bundle adds them to `candidates`."""
    policy: BundlePath | None = None
    """A policy file. Reading the bundle adds it to `policies`."""
    policies: dict[Name, dict[str, Any]] = Field(default_factory=dict)
    """The content of policy files, by name."""
    grid: Any = None
    """How many values of every parameter; or by parameter, how many or a list of them."""
    hypercube: int | None = Field(None, ge=1, le=MOST_CANDIDATES)
    """The points of a Latin hypercube."""
    baseline: bool = True
    """Whether the project's baseline takes part."""

    replications: int = Field(30, ge=1, le=1_000_000)
    """Of each alternative in each scenario. With `precision`, those of the first round."""
    precision: Any = None
    """The half-width of interval to reach: in the objective's unit, or as text such as "2%"."""
    budget: int | None = Field(None, ge=1, le=MOST_RUNS)
    """The most runs to spend on reaching it."""
    unseen: bool = False
    """Make each replication in a newly drawn scenario, and none in the project's own."""

    @model_validator(mode="before")
    @classmethod
    def _named(cls, table: Any) -> Any:
        if isinstance(table, dict) and isinstance(named := table.get("candidates"), dict):
            if loose := [name for name, each in named.items() if not isinstance(each, dict)]:
                raise ValueError(
                    f"candidates.{loose[0]} should be a table of parameters; "
                    "a single candidate without a name goes in a list, as [{ x = 1 }]"
                )
            return table | {"candidates": list(named.values()), "names": list(named)}
        return table

    @field_validator("grid")
    @classmethod
    def _levels(cls, grid: Any) -> Any:
        listed = isinstance(grid, dict)
        for levels in (grid.values() or [None]) if listed else [2 if grid is None else grid]:
            counted = type(levels) is int and 2 <= levels <= MOST_CANDIDATES
            if not (counted or (listed and isinstance(levels, list) and levels)):
                raise ValueError(
                    "should be a number of values from 2 up, or a table with such a number or a "
                    f"list of values for each parameter, not {grid!r:.80}"
                )
        return grid

    @field_validator("precision")
    @classmethod
    def _half_width(cls, given: Any) -> Any:
        if given is not None and not 0 < _amount(given) < math.inf:
            raise ValueError(
                f'should be a number above 0 or a percentage such as "2%", not {given!r:.80}'
            )
        return given

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.names and len(self.names) != len(self.candidates):
            raise ValueError(f"{len(self.names)} names for {len(self.candidates)} candidates")
        return self

    @property
    def named(self) -> list[tuple[str, Params]]:
        """The `candidates`, each with its name or else its number."""
        names = self.names or [f"candidate {at + 1}" for at in range(len(self.candidates))]
        return list(zip(names, self.candidates, strict=True))

    @property
    def has_alternatives(self) -> bool:
        """Whether it says what to run, and not only how often."""
        return any(getattr(self, key) for key in SOURCES)

    def replaced_by(self, other: Evaluation) -> dict[str, Any]:
        """This table with the keys that another sets. Its alternatives replace all of these."""
        own = self.model_dump(mode="json", exclude_unset=True)
        if other.has_alternatives:
            own = {key: value for key, value in own.items() if key not in SOURCES}
        return own | other.model_dump(mode="json", exclude_unset=True)

    def half_width(self, objective: float) -> float | None:
        """The precision in the objective's unit, given the best objective."""
        if isinstance(self.precision, str):
            return _amount(self.precision) / 100 * abs(objective)
        return None if self.precision is None else float(self.precision)


class Sensitivity(Section):
    """Vary the parameters and the conditions, and share out the variance of each result."""

    model_config = ConfigDict(defer_build=False)

    budget: int = Field(1000, ge=1, le=MOST_RUNS)
    """Runs in all."""
    results: tuple[str, ...] = Field((), max_length=200)
    """Those to analyse. Absent: the objective and the first numeric ones."""
    whole_rows: bool = False
    """Keep a table's rows as they are, as one input, and do not mix their columns."""


def _amount(given: Any) -> float:
    try:
        if isinstance(given, str) and given.endswith("%"):
            return float(given[:-1])
        return float(given) if type(given) in (int, float) else math.nan
    except (ValueError, OverflowError):
        return math.nan
