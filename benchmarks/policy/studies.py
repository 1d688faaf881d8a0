"""The traffic studies that are compared. Only the thesis's searches are slow enough to cache."""

from __future__ import annotations

import asyncio
import hashlib
import tomllib
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter

from benchmarks.direct import DirectLab
from benchmarks.papers import EXAMPLES
from scenopt import Policy, Run
from scenopt.results import Findings, ScenarioResult
from scenopt.spec import ProjectSpec
from scenopt.spec.overrides import with_overrides
from scenopt_master.aggregator.rules.decision import complete_policy
from scenopt_master.aggregator.task import Optimum
from scenopt_master.lab import scenarios_of
from scenopt_master.search import search
from scenopt_master.study import conclude, study

# isort: split
from traffic import simulate_batch

SCENARIOS = 100
BUDGET = 5000
THESIS_RUNS = SCENARIOS * BUDGET
CACHE = Path(__file__).with_name(".cache")

# The thesis gives no number of replications. Two did best in a trial of a few on six scenarios.
_THESIS_SEARCH = {
    "search.optimizer": "genetic",
    "search.options": {"population": 50, "stride": 0},
    "search.replications": 2,
    "search.transfer": False,
    "baseline": None,
}
_RESULTS = TypeAdapter(list[ScenarioResult])


def project(seed: int, overrides: dict[str, Any]) -> ProjectSpec:
    """The traffic example at the thesis's size, minimizing the time that its table 6.2 gives."""
    document = tomllib.loads((EXAMPLES / "traffic" / "project.toml").read_text("utf-8"))
    size = {"seed": seed, "scenarios.count": SCENARIOS, "search.budget": BUDGET}
    objective = {"objective.minimize": "average"}
    return ProjectSpec.parse(with_overrides(document, size | objective | overrides))


def thesis_searches(seed: int) -> list[ScenarioResult]:
    """Every scenario optimized from nothing by the genetic algorithm."""
    spec = project(seed, _THESIS_SEARCH)
    plan = {name: (each.low + each.high) // 2 for name, each in spec.parameters.items()}
    # A change to the model shows in what it returns, and so makes the cache stale.
    sample = simulate_batch([Run(plan, scenario_seed=n, seed=n) for n in range(20)])
    inputs = (sample, _THESIS_SEARCH, spec.document()["parameters"], SCENARIOS, BUDGET)
    path = CACHE / f"thesis-{seed}-{hashlib.sha256(repr(inputs).encode()).hexdigest()[:12]}.json"
    if not path.exists():
        results = [
            asyncio.run(search(spec, DirectLab(spec, simulate_batch), scenario)).result
            for scenario in scenarios_of(spec)
        ]
        CACHE.mkdir(exist_ok=True)
        path.write_bytes(_RESULTS.dump_json(results))
    return _RESULTS.validate_json(path.read_bytes())


def from_thesis_searches(seed: int, **aggregation: Any) -> tuple[Findings, int]:
    """The thesis's optima aggregated with some settings, and the further runs that took."""
    spec = project(seed, _THESIS_SEARCH | {"aggregation": aggregation | {"validation_budget": 0}})
    lab = DirectLab(spec, simulate_batch)
    return asyncio.run(conclude(spec, lab, thesis_searches(seed))), lab.runs


def study_within(seed: int, runs: int, method: str) -> tuple[Findings, int]:
    """A method within a total budget, and the runs that it made in all its stages."""
    spec = project(seed, {"search.total_budget": runs, "aggregation.method": method})
    lab = DirectLab(spec, simulate_batch)
    return asyncio.run(study(spec, lab)), lab.runs


def policy_of(findings: Findings) -> Policy:
    """The policy of a study of many scenarios."""
    return Policy.from_dict(findings.policy or {})


def thesis_policies(seed: int) -> dict[str, Policy]:
    """The thesis's two adaptive policies: nearest scenario, and nearest of 8 k-means classes."""
    spec = project(seed, {})
    optima = [
        Optimum(scenario, result.variables, result.best.params)
        for scenario, result in zip(scenarios_of(spec), thesis_searches(seed), strict=True)
        if result.best
    ]
    # Its representatives take no runs, so this budget only limits the drawing of the curve.
    clustered, _ = from_thesis_searches(seed, method="kmeans", configurations=8, budget=40)
    return {
        "complete": complete_policy(spec.scenarios.variables, optima),
        "kmeans": policy_of(clustered),
    }


def policies(seed: int) -> dict[str, Policy]:
    """The thesis's policies, and the default method's from a tenth of their runs."""
    findings, _ = study_within(seed, THESIS_RUNS // 10, "auto")
    return thesis_policies(seed) | {"auto": policy_of(findings)}
