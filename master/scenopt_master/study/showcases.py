"""One more run of each recommended candidate, from which `simulation.keep` brings back files.

Which candidate wins is not known while it is searched, and the files of every run would be many.
"""

from __future__ import annotations

import asyncio
from contextlib import suppress

from scenopt.errors import ScenoptError
from scenopt.policy import Policy
from scenopt.results import Findings, ScenarioResult
from scenopt.spec import Params, ProjectSpec
from scenopt_master.lab import Lab, scenarios_of
from scenopt_master.seeds import KEPT_REPLICATION

_MOST = 20


def planned_runs(spec: ProjectSpec) -> int:
    """The most runs that this takes."""
    return min(spec.scenarios.size, _MOST) if spec.simulation.keep else 0


def recommended(spec: ProjectSpec, policy: Policy | None, result: ScenarioResult) -> Params | None:
    """What the user is told to do in a scenario: the policy's choice, or else its best."""
    params = result.best.params if result.best else None
    with suppress(ScenoptError):
        params = policy.decide(result.variables) if policy else params
    return params and {name: params.get(name) for name in spec.parameters}


def showcases(spec: ProjectSpec, findings: Findings) -> dict[int, Params]:
    """By scenario. Of many, those come first that show another configuration."""
    policy = Policy.from_dict(findings.policy) if findings.policy else None
    results, classes = (
        findings.scenarios,
        findings.aggregation.classes if findings.aggregation else [],
    )
    firsts = {each.scenarios[0] for each in classes if each.scenarios}
    spread = results[:: max(len(results) // _MOST, 1)]
    listed = {each.id: each for each in [*(r for r in results if r.id in firsts), *spread]}
    chosen = list(listed.values())[: planned_runs(spec)]
    return {each.id: params for each in chosen if (params := recommended(spec, policy, each))}


async def show(spec: ProjectSpec, lab: Lab, findings: Findings) -> Findings:
    """Make the runs. They have no part in the findings, which are returned as they are."""
    if spec.simulation.keep:
        scenarios, chosen = scenarios_of(spec), showcases(spec, findings).items()
        await asyncio.gather(*(lab.run(scenarios[n], [p], [KEPT_REPLICATION]) for n, p in chosen))
    return findings
