"""How the scenarios' optima became a policy, and how that policy fared."""

from __future__ import annotations

from typing import Any, Literal

from scenopt.results.model import Model
from scenopt.results.search import Estimate

Structure = Literal["single", "classes", "continuum"]


class SolutionClass(Model):
    """A configuration and the studied scenarios that it serves."""

    configuration: int
    """Its index in the policy's `configurations`."""
    params: dict[str, Any]
    scenarios: list[int]
    share: float
    """Of the studied scenarios' weight."""


class LossPoint(Model):
    """What is lost, on average, by having only so many configurations."""

    configurations: int
    loss: Estimate
    """In the objective's unit; above zero is worse, whether it is minimized or maximized."""
    feasible: float
    """The share of scenarios in which the constraints were met."""


class AggregationReport(Model):
    """The classes that were found, and the evidence for their number."""

    method: str
    rule: str
    structure: Structure
    """Whether one configuration is enough, distinct classes exist, or the optimum just drifts."""
    classes: list[SolutionClass]
    curve: list[LossPoint]
    tolerance: float | None
    """The user's tolerance in the objective's unit."""
    static: dict[str, Any]
    """The best single configuration for all scenarios."""
    rules: list[str]
    """The decision rule in words. Indentation matters."""


class Contender(Model):
    """One way of choosing parameters, measured on the same scenarios and seeds as the others."""

    name: Literal["policy", "nearest_scenario", "static", "baseline"]
    label: str
    objective: Estimate
    feasible: float
    """The share of scenarios in which it ran and met the constraints."""
    improvement: Estimate | None = None
    """By how much the policy is better, paired by scenario. None for the policy itself."""
    p_value: float | None = None


class Validation(Model):
    """The policy beside its alternatives, on scenarios that played no part in making it."""

    method: Literal["unseen", "cross_validation"]
    scenarios: int
    replications: int
    """Of each contender on each scenario."""
    contenders: list[Contender]
    """The policy comes first."""
