"""Reading a worker's report."""

from __future__ import annotations

import orjson

from scenopt.errors import ScenoptError
from scenopt.wire import Report
from scenopt_master.evaluator.workloads import OpenWorkload


class ReportError(ScenoptError):
    """A report does not fit the workload that it claims."""


def check_report(workload: OpenWorkload, report: Report) -> None:
    """Raise unless the report can be stored for this workload."""
    where = f"workload {workload.id}"
    if len(report.results) > len(workload.runs):
        raise ReportError(f"{where} has {len(workload.runs)} runs, not {len(report.results)}")
    if report.failures.keys() != {at for at, got in enumerate(report.results) if got is None}:
        raise ReportError(f"{where}: exactly the runs without results must have a failure")
    if report.durations and len(report.durations) != len(report.results):
        raise ReportError(f"{where}: give a duration for each of the results, or none")
    if any(at >= len(report.results) for at in report.files):
        raise ReportError(f"{where}: there are files for a run without an entry in the results")
    text = orjson.dumps(report.results)
    for results in report.results if b":[" in text else ():
        for name, value in (results or {}).items():
            if type(value) is list and name not in workload.ledger.arrays:
                raise ReportError(f"{where}: the result {name!r:.80} is not to be a series")
    # Workers hold runs to the limit. Twice that allows for their spelling of the same JSON.
    limit = 2 * workload.ledger.max_result_bytes
    if len(text) > limit and any(len(orjson.dumps(results)) > limit for results in report.results):
        raise ReportError(f"{where}: a run's results are larger than SCENOPT_MAX_RESULT_KB")


def timing_of_good_runs(report: Report) -> tuple[int, float, list[float] | None] | None:
    """How many there are, their seconds in all, and those of each."""
    if not (count := len(report.results) - len(report.failures)):
        return None
    if not report.durations:
        return count, report.seconds * count / len(report.results), None
    each = [seconds for at, seconds in enumerate(report.durations) if at not in report.failures]
    return count, sum(each), each if count > 1 else None
