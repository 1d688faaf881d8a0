"""The master's own settings, its limits among them."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from pydantic import Field

from scenopt.bundle import BundleLimits
from scenopt.errors import LimitError
from scenopt.settings import Settings
from scenopt.spec import ProjectSpec

if TYPE_CHECKING:
    from scenopt.tables import TableLimits

MB = 2**20


class MasterSettings(Settings):
    """docs/settings.md says what each one does."""

    tls_cert: Path | None = None
    tls_key: Path | None = None
    examples_dir: Path | None = None
    lease_seconds: float = Field(10, ge=0.5)
    workload_seconds: float = Field(0.5, gt=0)
    max_worker_losses: int = Field(10, ge=1)
    study_processes: int = Field(16, ge=0)

    max_upload_mb: float = Field(1024, gt=0)
    max_unpacked_mb: float = Field(4096, gt=0)
    max_files: int = Field(100_000, ge=1)
    max_request_mb: float = Field(64, gt=0)
    max_parameters: int = Field(2000, ge=1)
    max_scenarios: int = Field(100_000, ge=1)
    max_table_cells: int = Field(2_000_000, ge=1)
    max_table_mb: float = Field(64, gt=0)
    max_runs: int = Field(100_000_000, ge=1)
    max_expression_depth: int = Field(100, ge=1)
    max_result_kb: float = Field(256, gt=0)

    @property
    def heartbeat_seconds(self) -> float:
        """How often workers speak up and leases are looked at."""
        return min(1.0, self.lease_seconds / 8)

    @property
    def bundle_limits(self) -> BundleLimits:
        """The limits on what a zip may unpack to."""
        return BundleLimits(int(self.max_unpacked_mb * MB), self.max_files)

    @property
    def table_limits(self) -> TableLimits:
        """The limits on a table of scenarios."""
        from scenopt.tables import TableLimits

        return TableLimits(self.max_scenarios, self.max_table_cells, int(self.max_table_mb * MB))

    def check_size(self, spec: ProjectSpec) -> None:
        """Refuse a project that is larger than allowed, before anything is built from it."""
        parameters = sum(parameter.length or 1 for parameter in spec.parameters.values())
        depth = max((expression.depth for expression in spec.objective.expressions()), default=0)
        runs = spec.search.total_budget or spec.search.budget * spec.scenarios.size
        for where, amount, what, limit in (
            ("parameters", parameters, "values to optimize", "max_parameters"),
            ("scenarios", spec.scenarios.size, "scenarios", "max_scenarios"),
            ("search.budget", runs, "runs in all", "max_runs"),
            ("objective", depth, "levels of nesting", "max_expression_depth"),
        ):
            if amount > getattr(self, limit):
                raise LimitError(
                    f"{where}: {amount:,} {what}, and the limit is {getattr(self, limit):,} "
                    f"(SCENOPT_{limit.upper()} on the master)"
                )
