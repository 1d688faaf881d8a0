"""How many runs a project needs, from its size and the noise of a few trial runs.

It is a rule of thumb. docs/methods/budgets.md states it, and how it has fared.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from scenopt.errors import ProjectError
from scenopt.space import Floats, Space
from scenopt.spec import Params, ProjectSpec
from scenopt.spec.overrides import with_overrides
from scenopt_master.lab import Failure, Scenario, scenarios_of
from scenopt_master.seeds import generator
from scenopt_master.statistics import Scorer
from scenopt_master.statistics.background import figures_of
from scenopt_master.study import planned_runs
from scenopt_master.study.budget import Budget
from scenopt_master.study.columns import Reading

Run = Callable[[Scenario, Sequence[tuple[Params, int]]], Sequence[dict[str, Any] | None]]

FEWEST_PAIRS, MOST_PAIRS = 6, 40
_RUNS_PER_AXIS = 30
"""Without noise."""
_NOISE_RUNS_PER_AXIS = 300
"""Further runs, where the noise of a run is as large as the spread among candidates, or larger."""
_USUAL_NOISE, _MOST_NOISE = 0.5, 2.0
_LIMITED = 1.5
"""The best candidate lies close to a limit, and is told from its neighbours by more runs."""
_MOST_TAIL_FACTOR = 5
_DOUBLINGS = 16
_CHECKED_REPLICATIONS, _MOST_CHECKED = 20, 25
"""A policy with limits is validated on so many runs in each of so many scenarios."""
_MEASURED_REPLICATIONS, _MOST_MEASURED = 10, 10
"""The same for one without limits, unless the usual share of its budget is more."""


@dataclass(frozen=True, slots=True)
class Proposal:
    """Settings, and the runs that the whole project then takes."""

    settings: dict[str, int]
    runs: int


def measure_noise(spec: ProjectSpec, run: Run, pairs: int) -> float | None:
    """A run's deviation over that among random candidates, each of which is run on two seeds.

    It is the largest of the objective's and the constraints'. None where too few runs gave one.
    """
    space, scorer, scenario = Space.of(spec), Scorer(spec), scenarios_of(spec)[0]
    candidates = space.decode(space.sample(generator(spec.seed, "trial", "noise"), pairs))
    runs = [(params, 2 * at + seed) for at, params in enumerate(candidates) for seed in (0, 1)]
    reading = Reading(spec)
    outcomes = [
        Failure("") if results is None else reading.of(results, scenario, params)
        for results, (params, _) in zip(run(scenario, runs), runs, strict=True)
    ]
    figures = figures_of(scorer.score([params for params, _ in runs], outcomes))
    figures = figures.reshape(len(candidates), 2, -1)
    figures = figures[(np.abs(figures) < 1e100).all(axis=(1, 2))]
    if len(figures) < FEWEST_PAIRS - 1:
        return None
    columns = [at for at, names in enumerate(scorer.reads) if names]
    return max((_ratio(figures[..., at]) for at in columns), default=0.0)


def _ratio(pairs: Floats) -> float:
    """Of the better candidates: an overloaded queue is wild, and a search soon leaves it."""
    better = pairs[pairs.mean(axis=1) <= np.quantile(pairs.mean(axis=1), 0.75)]
    for sample in (better, pairs):
        if np.ptp(sample):
            noise = np.mean(np.diff(sample, axis=1) ** 2) / 2
            signal = sample.mean(axis=1).var(ddof=1) - noise / 2
            return math.sqrt(noise / max(signal, noise / _MOST_NOISE**2)) if noise else 0.0
    # Every run gave the same, as where all pass or all fail. The search will have little to go by.
    return _USUAL_NOISE


def propose(spec: ProjectSpec, noise: float | None, most: int | None = None) -> Proposal | None:
    """What the project needs, or `most` runs if that is less. None where it cannot go so low."""
    scorer = Scorer(spec)
    noise = 0.0 if spec.search.deterministic else _USUAL_NOISE if noise is None else noise
    runs = max(Space.of(spec).dimensions, 2) * (
        _RUNS_PER_AXIS + _NOISE_RUNS_PER_AXIS * min(noise, 1)
    )
    runs *= _LIMITED if scorer.constraints else 1
    runs *= min(scorer.statistic.fewest, _MOST_TAIL_FACTOR) if noise else 1
    runs *= len(spec.objective.goals) if spec.objective.combine == "pareto" else 1
    for _ in range(1 if most else _DOUBLINGS):
        # Many scenarios, or a rare tail, set a floor of their own.
        with suppress(ProjectError):
            return _shared_out(spec, runs, most, noisy=noise > 0)
        runs *= 2
    return None


def _shared_out(spec: ProjectSpec, runs: float, most: int | None, *, noisy: bool) -> Proposal:
    """`runs` are those that one scenario would need."""
    size = spec.scenarios.size
    settings = {"search.budget": _rounded(min(runs, most or runs))}
    if size > 1:
        runs *= min(size, 1 + max(len(spec.scenarios.variables), 2) / 2)
        checked = _validation_runs(spec, runs) if noisy else 0
        runs += spec.aggregation.validation_budget or 0
        total = _rounded(min(runs + checked, most or runs + checked))
        settings = {"search.total_budget": total}
        if checked := _rounded(checked * total / (runs + checked)):
            settings["aggregation.validation_budget"] = checked
        if "budget" in spec.search.model_fields_set and size * spec.search.budget < total:
            settings["search.budget"] = _rounded(total / size)
    elif spec.search.total_budget:
        settings["search.total_budget"] = settings["search.budget"]
    changed = ProjectSpec.parse(with_overrides(spec.document(), settings))
    return Proposal(settings, planned_runs(changed))


def _validation_runs(spec: ProjectSpec, runs: float) -> int:
    """What validation needs on top of `runs`. 0 where the project's own share will do."""
    if spec.aggregation.validation_budget is not None:
        return 0
    size, contenders = spec.scenarios.size, 2 + bool(spec.baseline)
    if Scorer(spec).constraints:
        return _CHECKED_REPLICATIONS * min(size, _MOST_CHECKED) * contenders
    wanted = _MEASURED_REPLICATIONS * min(size, _MOST_MEASURED) * contenders
    usual = with_overrides(spec.document(), {"search.total_budget": _rounded(runs)})
    return wanted if Budget.of(ProjectSpec.parse(usual)).validation < wanted else 0


def _rounded(runs: float) -> int:
    return int(float(f"{runs:.2g}"))
