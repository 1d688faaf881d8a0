"""What a whole study found."""

from __future__ import annotations

from typing import Any

from pydantic import Field

from scenopt.results.aggregation import AggregationReport, Validation
from scenopt.results.breakdown import Breakdown
from scenopt.results.experiments import Comparison, Indices, SensitivityReport
from scenopt.results.history import HistoryUse
from scenopt.results.model import Model
from scenopt.results.search import ScenarioResult
from scenopt.results.warnings import ResultWarning


class Findings(Model):
    """The part of a result that is the same in every execution of a project."""

    scenarios: list[ScenarioResult]
    policy: dict[str, Any] | None = None
    """The policy file. None with a single scenario."""
    aggregation: AggregationReport | None = None
    validation: Validation | None = None
    breakdown: Breakdown | None = None
    evaluation: Comparison | None = None
    sensitivity: dict[str, dict[str, Indices]] | None = None
    """By result, and then by input."""
    sensitivity_report: SensitivityReport | None = None
    history: HistoryUse | None = None
    notes: list[str] = Field(default_factory=list)
    """What the user should know, in plain sentences."""
    warnings: list[ResultWarning] = Field(default_factory=list)
    """Reasons to read the figures with care. A clean study has none."""
