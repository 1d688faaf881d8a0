"""Running a comparison. Each search, and the scoring of each scenario, is an ordinary project."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import astuple, dataclass

import numpy as np
from numpy.typing import NDArray

from scenopt.errors import ProjectFailedError
from scenopt.results import Best
from scenopt.space import Floats
from scenopt.spec import Params
from scenopt_cli.compare.plan import Plan, Search
from scenopt_cli.series import Series
from scenopt_master.lab import Scenario
from scenopt_master.statistics import Scorer


@dataclass(frozen=True, slots=True)
class Measured:
    """What each search recommended, scored on fresh seeds. The arrays have the plan's shape."""

    objectives: Floats
    """In the user's direction; NaN where there was no recommendation, or its runs failed."""
    feasible: NDArray[np.bool_]
    runs: NDArray[np.int64]
    params: dict[Search, Params]
    replications: int
    """The runs that each recommendation was scored on."""


def measure(
    series: Series, plan: Plan, replications: int | None, on_done: Callable[[], object]
) -> Measured:
    """Make every search and score it. `on_done` follows each search, and each scenario scored."""
    runs = np.zeros(plan.shape, dtype=np.int64)
    found: dict[Search, Best] = {}
    for search, (name, project) in {s: _submit(series, plan, s) for s in plan.searches}.items():
        try:
            result = series.client.wait(project)
        except ProjectFailedError as error:
            # One unlucky search is a result. A failure from the start is a broken simulation.
            if not found or error.result is None or error.result.status != "failed":
                raise ProjectFailedError(f"{name}: {error}", error.result) from None
            result = error.result
        runs[astuple(search)] = result.runs
        if result.status == "finished" and (best := result.scenarios[0].best):
            found[search] = best
        on_done()

    scorer = Scorer(plan.spec)
    replications = replications or _usual_replications(plan, scorer, list(found.values()))
    objectives, feasible = np.full(plan.shape, np.nan), np.zeros(plan.shape, dtype=bool)
    for at, scenario in enumerate(plan.scenarios):
        own = {search: best.params for search, best in found.items() if search.scenario == at}
        scores = _on_fresh_seeds(series, plan, scenario, list(own.values()), replications)
        for search, scored in zip(own, scores, strict=True):
            if scored.objective.mean is not None:
                objectives[astuple(search)] = scored.objective.mean
                feasible[astuple(search)] = scored.feasible
        on_done()
    recommended = {search: best.params for search, best in found.items()}
    return Measured(objectives, feasible, runs, recommended, replications)


def _submit(series: Series, plan: Plan, search: Search) -> tuple[str, str]:
    contender, budget = plan.contenders[search.contender], plan.budgets[search.budget]
    scenario = plan.scenarios[search.scenario]
    name = (
        f"{plan.spec.name:.60} ({contender.label:.70}, {budget} runs, "
        f"scenario {scenario.id}, seed {search.seed + 1})"
    )
    # The seed does not depend on the contender, so that their differences can be paired.
    settings = plan.settings(scenario, "search", search.seed) | contender.overrides
    return name, series.submit(plan.bundle, name, settings | {"search.budget": budget})


def _usual_replications(plan: Plan, scorer: Scorer, found: list[Best]) -> int:
    """Enough to rank the recommendations, at a fraction of what finding them cost."""
    estimates = [best.objective for best in found]
    estimates += [check.excess for best in found for check in best.constraints]
    intervals = [estimate.ci95 for estimate in estimates if estimate.ci95]
    if intervals and all(low == high for low, high in intervals):
        return 2
    return max(min(plan.spec.search.budget // 10, 200), 10, 4 * scorer.statistic.fewest)


def _on_fresh_seeds(
    series: Series, plan: Plan, scenario: Scenario, candidates: list[Params], replications: int
) -> list[Best]:
    """Each candidate, measured on common seeds that no search has seen."""
    if not candidates:
        return []
    table = {"candidates": candidates, "replications": replications, "baseline": False}
    evaluation = {"evaluation": table}
    name = f"{plan.spec.name:.60} (scoring scenario {scenario.id})"
    project = series.submit(plan.bundle, name, plan.settings(scenario, "scoring") | evaluation)
    return series.client.wait(project).scenarios[0].candidates
