"""The breakdown of a single scenario: fresh runs of the best and the baseline."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from scenopt.results import Breakdown, Estimate, ScenarioResult
from scenopt.results.breakdown import ScenarioRow
from scenopt.results.search import ConstraintCheck
from scenopt.space import Space
from scenopt.spec import Params, ProjectSpec
from scenopt_master.bench import identity
from scenopt_master.lab import Lab, Outcome, Relay, Scenario
from scenopt_master.seeds import Stream
from scenopt_master.statistics import Scorer
from scenopt_master.statistics.across import Strata
from scenopt_master.statistics.background import figures_of
from scenopt_master.study.breakdown.sides import Side, showings_of, sources_of

_ROOM = 60


class Confirmations(Relay):
    """A lab that keeps the runs of the confirmation as they pass."""

    def __init__(self, spec: ProjectSpec, lab: Lab) -> None:
        super().__init__(lab)
        self._spec, self._scorer = spec, Scorer(spec)
        self._runs: dict[bytes, dict[int, Outcome]] = {}

    async def run(
        self, scenario: Scenario, candidates: Sequence[Params], replications: Sequence[int]
    ) -> list[Outcome]:
        outcomes = await self._lab.run(scenario, candidates, replications)
        if len(replications) and Stream.of(replications[-1]) == Stream.CONFIRMATION:
            for params, number, outcome in zip(candidates, replications, outcomes, strict=True):
                self._runs.setdefault(identity(params), {})[number] = outcome
        return outcomes

    def breakdown(self, result: ScenarioResult) -> Breakdown | None:
        """None where no candidate was confirmed, or the answer is a front."""
        spec, best, baseline = self._spec, result.best, result.baseline
        if not (best and best.confirmed) or (result.front and not spec.objective.weighted):
            return None
        noisy = not (result.diagnostics and result.diagnostics.noisy is False)
        strata = Strata(np.ones(1), True, noisy, spec.search.deterministic)
        count = best.objective.replications + best.failed_runs
        kept = baseline.name if baseline and best.origin == "baseline" else None
        caption = kept or ("recommended" if best.feasible else "closest")
        found = [(caption, best.params, count, best.objective, best.goals, best.constraints)]
        if baseline and spec.baseline and not kept:
            params = Space.of(spec).validate(spec.baseline.params, "baseline", bounded=False)
            figures = (baseline.objective, baseline.goals, baseline.constraints)
            found.append((baseline.name, params, count + 1, *figures))
        shown = []
        for caption, params, most, objective, goals, checks in found:
            runs = self._runs.get(identity(params), {})
            outcomes = [runs[number] for number in sorted(runs)[:most]]
            if not outcomes or len(checks) != len(self._scorer.constraints):
                break
            shown.append(Shown(caption, params, outcomes, objective, goals, checks))
        return breakdown_of_one(spec, result.id, result.variables, shown, strata) if shown else None


class Shown(NamedTuple):
    """A candidate's runs, and what the result says of them."""

    caption: str
    params: Params
    outcomes: Sequence[Outcome]
    objective: Estimate
    goals: Sequence[Estimate]
    checks: Sequence[ConstraintCheck]


def breakdown_of_one(
    spec: ProjectSpec,
    scenario: int,
    variables: dict[str, Any],
    shown: Sequence[Shown],
    strata: Strata,
) -> Breakdown:
    """`shown` is what is recommended, and perhaps what it is compared with."""
    scorer = Scorer(spec)
    sources, left_out = sources_of(scorer, shown[0].outcomes, spec.scenarios.variables, _ROOM)
    showings = []
    for _, params, outcomes, objective, goals, checks in shown:
        figures = figures_of(scorer.score([params], outcomes))
        verdicts, excess = [[c.verdict] for c in checks], [[c.excess] for c in checks]
        side = Side(scorer, strata, outcomes, figures, objective, verdicts, excess)
        showings.append(showings_of(side, sources)[0])
        # The result's own intervals also allow for what other runs showed.
        for source, spread in zip(sources, showings[-1].figures, strict=True):
            if source.figure is not None and source.figure <= len(goals):
                spread.ci95 = [objective, *goals][source.figure].ci95
    for at, source in enumerate(sources):
        overall = [Estimate(**e.figures[at].model_dump(exclude={"box"})) for e in showings]
        source.quantity.policy, source.quantity.reference = [*overall, None][:2]
    row = ScenarioRow(
        scenario=scenario,
        label=spec.scenarios.name_of(scenario),
        variables=variables,
        share=1.0,
        policy=showings[0],
        reference=showings[1] if showings[1:] else None,
    )
    return Breakdown(
        policy=shown[0].caption,
        reference=shown[1].caption if shown[1:] else None,
        quantities=[source.quantity for source in sources],
        constraints=[each.text for each in scorer.constraints],
        rows=[row],
        left_out_results=left_out,
    )
