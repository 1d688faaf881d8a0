"""Reasons to read a result with care. `docs/warnings.md` lists the codes.

A warning is made from the spec and the findings alone, and each kind is given at most once for one
subject.
"""

from __future__ import annotations

from scenopt.results import Findings, ResultWarning
from scenopt.results.search import FailedRuns
from scenopt.spec import ProjectSpec
from scenopt_master.study.warnings import answer, policy, runs, table


def warnings_of(
    spec: ProjectSpec,
    findings: Findings,
    later: FailedRuns | None = None,
    noisy: bool | None = None,
) -> list[ResultWarning]:
    """`later` and `noisy` are what the runs outside the scenarios' searches showed."""
    found = [*runs.about_runs(spec, findings, later or FailedRuns(), noisy)]
    if findings.policy:
        found += policy.about_policy(spec, findings)
    elif any(each.front for each in findings.scenarios) and not spec.objective.weighted:
        # The front is the answer, and nobody asked for the sum that `best` and its trace are of.
        found = [each for each in found if each.code != "still_improving"]
    elif len(findings.scenarios) == 1:
        found += answer.about_answer(spec, findings.scenarios[0])
    return [*found, *table.about_table(spec)]
