"""What the dashboard and the report draw. Its size does not grow with the number of runs."""

from __future__ import annotations

from typing import Any, Literal

from pydantic import Field

from scenopt.results import (
    Breakdown,
    Brief,
    Comparison,
    Estimate,
    Indices,
    ProjectStatus,
    ResultWarning,
    Revision,
    ScenarioResult,
    SensitivityReport,
    StoredRun,
)
from scenopt.results.aggregation import AggregationReport, Validation
from scenopt.results.history import HistoryUse
from scenopt.results.model import Model
from scenopt.results.search import StopReason, Verdict
from scenopt.spec import Baseline, Parameter

Role = Literal["recommended", "own_best", "front", "baseline", "static"]


class Aim(Model):
    """A figure that is to be made small or large."""

    label: str
    unit: str
    maximize: bool
    formula: str
    """As the project file has it. Empty for a sum of goals."""


class ScenarioBrief(Model):
    """A scenario's best candidate, as a row of a table or a point on a map."""

    id: int
    variables: dict[str, Any]
    params: dict[str, Any] | None
    objective: Estimate | None
    feasible: bool
    runs: int
    stop_reason: StopReason | None
    configuration: int | None
    """The one that the policy gives it."""


class PolicySummary(Model):
    """The latest policy, and the evidence for it."""

    outdated: bool
    """Whether the project has been changed since it was made."""
    variables: list[dict[str, Any]]
    """As in the policy file."""
    nodes: list[dict[str, Any]]
    """Its tree, if it has one."""
    nearest: list[dict[str, Any]]
    """Its table, if the nearest row decides and the rows are few enough to draw."""
    aggregation: AggregationReport
    """Its classes name only the scenarios that the summary lists."""
    validation: Validation | None
    notes: list[str]


class Summary(Model):
    """A project as a whole."""

    project: ProjectStatus
    description: str
    brief: Brief | None
    seed: int
    optimizer: str
    budget: int
    total_budget: int | None
    objective: Aim
    measure: str
    """The same for projects whose objectives measure the same thing, whatever they call it."""
    goals: list[Aim]
    pareto: bool
    weighted: bool
    """Whether the user gave weights or curves. If not, nobody asked for a front's weighted sum."""
    constraints: list[str]
    limits: dict[str, tuple[float | None, float | None]]
    """The least and the most that the constraints allow of a result."""
    baseline: Baseline | None
    parameters: dict[str, Parameter]
    submitted_parameters: dict[str, Parameter]
    """As they were before any change."""
    scenarios: list[ScenarioBrief]
    """Those that have begun, or an evenly spaced sample of very many."""
    labels: dict[int, str]
    """What `scenarios.label` calls them. Of very many, only those that are listed."""
    policy: PolicySummary | None
    has_breakdown: bool
    external: bool
    """Whether the user makes its runs."""
    experiment: bool
    """Whether the latest runs are those of an experiment, and not of a search."""
    searched: bool
    """False for a project that has been nothing but experiments."""
    keeps_files: bool
    history: HistoryUse | None
    evaluation: Comparison | None
    """Without its breakdown, where that is the project's own."""
    sensitivity: dict[str, dict[str, Indices]] | None
    sensitivity_report: SensitivityReport | None
    changes: list[Revision]
    warnings: list[ResultWarning]
    """Those of the finished project. They name only the scenarios that are listed."""


class TriedCandidate(Model):
    """A candidate, judged on its runs in the sample."""

    params: dict[str, Any]
    objective: float
    goals: list[float]
    feasible: bool
    runs: int
    first_run: int
    """When it was first tried, counted in the scenario's runs."""


class Importance(Model):
    """How much each parameter matters among the candidates tried."""

    shares: list[tuple[str, float]]
    """Largest first, adding up to 1. A vector has an entry for each element."""
    explained: float
    """The share of the objective's variance that the model predicts for left-out candidates."""


class Landscape(Model):
    """Where one scenario's search has been."""

    candidates: list[TriedCandidate]
    sampled: bool
    """Whether there are more runs or candidates than these."""
    unscored: int
    """How many more candidates of the sample failed, or gave no finite objective."""
    changes: list[tuple[int, int]]
    """Each change's revision, and when it took effect, counted in the scenario's runs."""
    importance: Importance | None
    """None with too few candidates, or with an objective that they do not explain."""
    goal_importance: list[Importance | None]
    """For each goal of a Pareto front."""


class Figures(Model):
    """What some runs of a candidate gave."""

    runs: int
    failed: int
    feasible: bool
    """Whether the means meet the constraints, clearly or not."""
    means: list[float | None]
    """The objective, each of `objective.goals`, and each of the table's `results`."""


class FreshFigures(Figures):
    """From runs that played no part in choosing the candidate. Only the leaders have the lists."""

    intervals: list[tuple[float, float] | None] = Field(default_factory=list)
    """Of the objective and the goals."""
    verdicts: list[Verdict] = Field(default_factory=list)
    boxes: list[list[float] | None] = Field(default_factory=list)
    """For each of `means`: the least run, the quartiles and the greatest."""


class CandidateRow(Model):
    """A candidate in one scenario."""

    number: int
    """Its place in the order first tried, from 1."""
    params: dict[str, Any]
    roles: list[Role]
    point: int | None
    """Its number on the Pareto front, from 1."""
    search: Figures | None
    fresh: FreshFigures | None
    """A policy's choice that was never run in this scenario has neither."""
    evaluated: int
    """Its runs in evaluations. A later evaluation begins with the same seeds."""


class CandidateTable(Model):
    """One scenario's candidates: those with a role, those with fresh runs, and then the others."""

    results: list[str]
    constrained: bool
    """Whether any constraint reads a result."""
    rows: list[CandidateRow]
    sampled: bool
    """Whether there are more runs or candidates than these."""


class SeriesPlot(Model):
    """A series of one candidate over its latest runs, and what was observed if anything."""

    label: str
    x_label: str
    x: list[Any]
    mean: list[float | None]
    low: list[float | None]
    high: list[float | None]
    runs: int
    params: dict[str, Any]
    points: int
    """How many it has, of which these may be an even sample."""
    observed: list[float | None] | None = None
    observed_label: str | None = None
    figures: dict[str, float | None] = Field(default_factory=dict)
    """`rmse`, `mae` and `nse`, each the mean over the runs."""


class ScenarioSummary(Model):
    """One scenario's search."""

    result: ScenarioResult
    label: str
    landscape: Landscape | None
    """A report holds this for a few scenarios only."""
    series: list[SeriesPlot] = Field(default_factory=list)
    """Of the recommended candidate, or of the leader so far."""


class Report(Model):
    """What report.html embeds."""

    version: str
    summary: Summary
    breakdown: Breakdown | None
    scenarios: list[ScenarioSummary]
    candidates: dict[int, CandidateTable]
    """By scenario, for a few."""
    failures: list[StoredRun]
    policy: dict[str, Any] | None


class Example(Model):
    """A project that comes with Scenopt."""

    name: str
    description: str


class OptimizerHelp(Model):
    """What an optimizer does, and what `[search.options]` may hold for it."""

    description: str
    options: dict[str, Any]
    """The JSON Schema of each option."""
