"""An experiment on a finished project: a revision that adds runs, and keeps what was found."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from scenopt.errors import ProjectError
from scenopt.results import Findings
from scenopt.spec import ProjectSpec
from scenopt.spec.experiments import KINDS, SOURCES, Evaluation, Sensitivity
from scenopt_master.lab import can_draw
from scenopt_master.store.projects import RevisionRecord
from scenopt_master.study.experiments import has_searched
from scenopt_master.study.warnings.experiments import RECOMMENDED

_UNSEEN = 200


def is_follow_up(revision: RevisionRecord) -> bool:
    """Whether a revision is such an experiment."""
    return any(kind in revision.change for kind in KINDS)


def own_spec(revisions: Sequence[RevisionRecord]) -> ProjectSpec:
    """The project as it was last submitted or steered."""
    return ProjectSpec.parse(next(r for r in reversed(revisions) if not is_follow_up(r)).spec)


def follow_up(
    revisions: Sequence[RevisionRecord], findings: Findings, given: Evaluation | Sensitivity
) -> tuple[ProjectSpec, dict[str, Any]]:
    """The spec that makes the experiment, and the change as the project's history lists it."""
    spec = own_spec(revisions)
    document = {key: table for key, table in spec.document().items() if key not in KINDS}
    # The time limit was the search's.
    document.get("search", {}).pop("max_seconds", None)
    if isinstance(given, Evaluation):
        kind, table = "evaluation", _evaluation(spec, revisions, findings, given)
    else:
        kind, table = "sensitivity", given.model_dump(mode="json", exclude_defaults=True)
    change = {kind: {key: value for key, value in table.items() if key not in SOURCES}}
    return ProjectSpec.parse(document | {kind: table}), change


def _evaluation(
    spec: ProjectSpec, revisions: Sequence[RevisionRecord], findings: Findings, given: Evaluation
) -> dict[str, Any]:
    """What is given and the project's own answer; or else the last evaluation's alternatives."""
    if given.table or given.policy:
        raise ProjectError("send the rows as candidates and a policy in policies, not a file name")
    table = given.model_dump(mode="json", exclude_unset=True)
    if findings.evaluation and not given.has_alternatives:
        last = next(r.spec["evaluation"] for r in reversed(revisions) if "evaluation" in r.spec)
        kept = {key: last[key] for key in {*SOURCES, "baseline", "unseen"} & last.keys()}
        made = findings.evaluation
        sample = made.scenarios if made.unseen else made.replications
        # Without a number, asking again means twice as many.
        return kept | {"replications": sample * (1 if given.precision else 2)} | table
    if not has_searched(findings):
        return table
    named, only = dict(given.named), findings.scenarios[0]
    if len(named) < len(given.candidates) or RECOMMENDED in {*named, *given.policies}:
        raise ProjectError(f"evaluation: each alternative needs its own name, not {RECOMMENDED!r}")
    if findings.policy:
        table["policies"] = {RECOMMENDED: findings.policy} | given.policies
        if findings.aggregation and not given.has_alternatives:
            named["best static"] = findings.aggregation.static
        if table.setdefault("unseen", can_draw(spec)):
            table.setdefault("replications", _UNSEEN)
    elif only.front and not spec.objective.weighted:
        # Nobody asked for the plain sum that chose `best`.
        if not given.has_alternatives:
            at = only.front_balanced or 0
            named = {f"point {at + 1}": only.front[at].params}
    elif only.best:
        named = {RECOMMENDED: only.best.params} | named
        doubts = [check.runs_to_settle for check in only.best.constraints]
        doubts.append(only.baseline.runs_to_settle if only.baseline else None)
        # What the search said would settle its doubts, but no more than it cost itself.
        wanted = min(max(filter(None, doubts), default=0), only.runs)
        table.setdefault("replications", max(wanted, given.replications))
    return table | {"candidates": list(named.values()), "names": list(named)}
