"""Typed models of what the master reports."""

from scenopt.results.findings import Findings
from scenopt.results.search import Best, Estimate, ScenarioResult
from scenopt.results.status import ENDED, Progress, ProjectStatus, Result, Status

__all__ = [
    "ENDED",
    "Best",
    "Estimate",
    "Findings",
    "Progress",
    "ProjectStatus",
    "Result",
    "ScenarioResult",
    "Status",
]
