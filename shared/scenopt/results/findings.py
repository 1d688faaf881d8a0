"""What a whole study found."""

from __future__ import annotations

from typing import Any

from scenopt.results.model import Model
from scenopt.results.search import ScenarioResult


class Findings(Model):
    """The part of a result that is the same in every execution of a project."""

    scenarios: list[ScenarioResult]
    policy: dict[str, Any] | None = None
    """The policy file. None with a single scenario."""
