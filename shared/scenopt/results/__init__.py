"""Typed models of what the master reports."""

from scenopt.results.breakdown import Breakdown
from scenopt.results.brief import Brief
from scenopt.results.cluster import ClusterStatus, WorkerStatus
from scenopt.results.experiments import Alternative, Comparison, Indices, SensitivityReport
from scenopt.results.findings import Findings
from scenopt.results.runs import RunPage, StoredRun
from scenopt.results.search import Best, Estimate, ScenarioResult
from scenopt.results.status import (
    ENDED,
    Choice,
    Notice,
    Progress,
    ProjectStatus,
    Result,
    Revision,
    Status,
)
from scenopt.results.warnings import ResultWarning

__all__ = [
    "ENDED",
    "Alternative",
    "Best",
    "Breakdown",
    "Brief",
    "Choice",
    "ClusterStatus",
    "Comparison",
    "Estimate",
    "Findings",
    "Indices",
    "Notice",
    "Progress",
    "ProjectStatus",
    "Result",
    "ResultWarning",
    "Revision",
    "RunPage",
    "ScenarioResult",
    "SensitivityReport",
    "Status",
    "StoredRun",
    "WorkerStatus",
]
