"""Results as pandas DataFrames. pandas is optional, and needed only here."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from scenopt.base_error import ScenoptError
from scenopt.results.runs import StoredRun
from scenopt.results.search import ScenarioResult

if TYPE_CHECKING:
    import pandas

_RUN_COLUMNS = {"number", "scenario", "replication", "stage", "seed", "error"}


def runs_frame(runs: Iterable[StoredRun], *, timings: bool = False) -> pandas.DataFrame:
    """One row for each run."""
    columns = _RUN_COLUMNS | ({"worker", "seconds"} if timings else set())
    return _frame(
        _row(run.model_dump(include=columns), params=run.params, results=run.results or {})
        for run in runs
    )


def scenarios_frame(scenarios: Iterable[ScenarioResult]) -> pandas.DataFrame:
    """One row for each scenario: its variables, its best candidate and how good that is."""
    rows = []
    for scenario in scenarios:
        own: dict[str, Any] = {"scenario": scenario.id}
        if best := scenario.best:
            low, high = best.objective.ci95 or (None, None)
            own |= {"objective": best.objective.mean, "ci95_low": low, "ci95_high": high}
            own["feasible"] = best.feasible
        results = best.results.items() if best else ()
        rows.append(
            _row(
                own,
                variables=scenario.variables,
                params=best.params if best else {},
                results={name: mean for name, mean in results if name not in scenario.variables},
            )
        )
    return _frame(rows)


def _row(own: dict[str, Any], **groups: dict[str, Any]) -> dict[str, Any]:
    """Plain column names, with the group in front only where one is taken."""
    for group, values in groups.items():
        own |= {f"{group}.{name}" if name in own else name: v for name, v in values.items()}
    return own


def _frame(rows: Iterable[dict[str, Any]]) -> pandas.DataFrame:
    try:
        import pandas
    except ImportError:
        raise ScenoptError("DataFrames need pandas: pip install pandas") from None
    return pandas.DataFrame(list(rows))
