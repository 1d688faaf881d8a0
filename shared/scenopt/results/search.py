"""What the search of one scenario found. Figures are in the user's own units and direction."""

from __future__ import annotations

from typing import Any, Literal

from pydantic import Field

from scenopt.results.model import Model

StopReason = Literal["budget", "target", "no_improvement", "exhausted", "stopped", "failed"]
Verdict = Literal["met", "uncertain", "violated"]
Origin = Literal["search", "baseline", "start"]


class Estimate(Model):
    """A figure measured over replications, with its 95% interval."""

    mean: float | None
    """The objective's statistic: the mean, unless the project asks for a quantile or CVaR."""
    ci95: tuple[float, float] | None
    replications: int


class ConstraintCheck(Model):
    """How a constraint on results fared."""

    constraint: str
    excess: Estimate
    """By how much it is missed. Below zero is room to spare."""
    verdict: Verdict
    runs_to_settle: int | None = None
    """Where it is uncertain: about how many runs would decide, if the estimate held."""


class Best(Model):
    """The recommended candidate."""

    params: dict[str, Any]
    feasible: bool
    """False when the runs show that a constraint is violated."""
    objective: Estimate
    results: dict[str, float | None]
    """The mean of each result."""
    confirmed: bool = False
    """Whether the figures come from runs that played no part in choosing the candidate."""
    goals: list[Estimate] = Field(default_factory=list)
    """One for each of `objective.goals`."""
    constraints: list[ConstraintCheck] = Field(default_factory=list)
    failed_runs: int = 0
    origin: Origin = "search"
    """The baseline or one of the starts is recommended where the search found nothing better."""


class BaselineComparison(Model):
    """The baseline beside the best, on the same seeds."""

    name: str
    feasible: bool
    objective: Estimate
    improvement: Estimate
    """Above zero where the best is better, whether the objective is minimized or maximized."""
    p_value: float | None
    """Of the two-sided paired test that there is no difference."""
    runs_to_settle: int | None = None
    """Where the gain is not clear: about how many runs of each would show it, if it held."""
    constraints: list[ConstraintCheck] = Field(default_factory=list)
    goals: list[Estimate] = Field(default_factory=list)
    """One for each of `objective.goals`."""


class FailedRuns(Model):
    """How many of some runs gave no result, and why."""

    runs: int = 0
    failed: int = 0
    errors: dict[str, int] = Field(default_factory=dict)
    """An example of each of the commonest errors, and how many runs ended so."""


class RareEvent(Model):
    """Runs that lay far from the others of the same or of like candidates."""

    size: float
    """What one adds to the objective."""
    events: int
    runs: int


class Diagnostics(Model):
    """What a search's runs showed besides its answer. The warnings are made from this."""

    failures: FailedRuns = Field(default_factory=FailedRuns)
    best_failures: FailedRuns = Field(default_factory=FailedRuns)
    """Among all runs of the recommended candidate."""
    noisy: bool | None = None
    """Whether another seed gave another result. None where no candidate was run twice."""
    flat: bool = False
    """Whether every run gave the same objective."""
    skewed: bool = False
    """Whether the recommended candidate's runs are too skewed for so few to be relied on."""
    rare_event: RareEvent | None = None
    """The largest kind, where it has much widened the objective's interval."""
    rejected: Best | None = None
    """The search's own choice, where the baseline or a start is recommended instead."""


class TracePoint(Model):
    """The leading candidate after some runs, as the search saw it then."""

    runs: int
    objective: Estimate
    feasible: bool


class FrontGoal(Model):
    """One of the goals of a front."""

    name: str
    unit: str = ""
    better: Literal["lower", "higher"]


class FrontPoint(Model):
    """A candidate that no other beat on every goal."""

    params: dict[str, Any]
    goals: list[float]
    replications: int
    estimates: list[Estimate] = Field(default_factory=list)
    """Each of `goals` with its interval."""
    confirmed: bool = False
    """Whether the figures are exact, or come from runs that played no part in choosing it."""
    results: dict[str, float | None] = Field(default_factory=dict)
    """The mean of each result."""
    constraints: list[ConstraintCheck] = Field(default_factory=list)
    failed_runs: int = 0


class ScenarioResult(Model):
    """One scenario and its recommended candidate, or the best so far while the search runs."""

    id: int
    variables: dict[str, Any] = Field(default_factory=dict)
    best: Best | None = None
    error: str | None = None
    """Why there is no best."""
    runs: int = 0
    stop_reason: StopReason | None = None
    """None while the search runs."""
    baseline: BaselineComparison | None = None
    trace: list[TracePoint] = Field(default_factory=list)
    front: list[FrontPoint] = Field(default_factory=list)
    """Only with `objective.combine = "pareto"`. From the best to the worst in the first goal."""
    front_goals: list[FrontGoal] = Field(default_factory=list)
    front_weighted: bool | None = None
    """Whether the project gives weights or curves. If not, nobody asked for the sum in `best`."""
    front_balanced: int | None = None
    """The index of the compromise: the point whose worst goal is least far along its range."""
    candidates: list[Best] = Field(default_factory=list)
    """Only with `[evaluation]`: each of its candidates, in order."""
    diagnostics: Diagnostics | None = None
    """None while the search runs."""
