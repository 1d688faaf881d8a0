"""What a project does from start to end."""

from scenopt_master.study.course import (
    check,
    check_history,
    conclude,
    planned_runs,
    required_results,
    study,
)

__all__ = ["check", "check_history", "conclude", "planned_runs", "required_results", "study"]
