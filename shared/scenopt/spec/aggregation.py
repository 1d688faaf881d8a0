"""The `[aggregation]` table: how many optima become a few configurations."""

from __future__ import annotations

from pydantic import Field

from scenopt.spec.section import Section


class Aggregation(Section):
    """How the policy is made."""

    method: str = "regret"
    max_configurations: int = Field(8, ge=1)
