"""A whole project.toml."""

from __future__ import annotations

from typing import Any, Self

from pydantic import Field, ValidationError, field_validator, model_validator

from scenopt.errors import ProjectError
from scenopt.spec.aggregation import Aggregation
from scenopt.spec.experiments import Evaluation, Sensitivity
from scenopt.spec.objective import Objective
from scenopt.spec.observed import Observed
from scenopt.spec.parameters import Parameter, flatten_names
from scenopt.spec.scenarios import Scenarios
from scenopt.spec.search import Baseline, Search
from scenopt.spec.section import Section, explain
from scenopt.spec.simulation import Simulation


class ProjectSpec(Section):
    """Everything that decides a project's answer, apart from the files of its bundle."""

    name: str = Field("project", min_length=1, max_length=200)
    description: str = Field("", max_length=2000)
    seed: int = Field(1, ge=0, lt=2**63)
    simulation: Simulation
    parameters: dict[str, Parameter] = Field(min_length=1)
    objective: Objective
    scenarios: Scenarios = Field(default_factory=Scenarios)
    observed: Observed | None = Field(None, exclude_if=lambda given: given is None)
    search: Search = Field(default_factory=Search)
    baseline: Baseline | None = None
    evaluation: Evaluation | None = None
    sensitivity: Sensitivity | None = Field(None, exclude_if=lambda given: given is None)
    aggregation: Aggregation = Field(default_factory=Aggregation)

    @field_validator("parameters", mode="before")
    @classmethod
    def _dotted_names(cls, table: Any) -> Any:
        return flatten_names(table) if isinstance(table, dict) else table

    @model_validator(mode="after")
    def _one_experiment(self) -> Self:
        if self.evaluation and self.sensitivity:
            raise ValueError("give only one of [evaluation] and [sensitivity]")
        return self

    @classmethod
    def parse(cls, document: dict[str, Any]) -> ProjectSpec:
        """Validate a project as TOML or JSON gives it."""
        try:
            return cls.model_validate(document)
        except ValidationError as error:
            raise ProjectError(explain(error)) from None

    def document(self) -> dict[str, Any]:
        """The keys that the user set, which `parse` turns back into this project."""
        return self.model_dump(mode="json", exclude_unset=True, by_alias=True)
