"""The breakdown of a single scenario: its confirmation's runs of the best and the baseline."""

from __future__ import annotations

from collections.abc import Sequence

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
        if not (own := self._side(best.params, count, strata, best.objective, best.constraints)):
            return None
        kept = baseline.name if baseline and best.origin == "baseline" else None
        sides, captions = [own], [kept or ("recommended" if best.feasible else "closest")]
        if baseline and spec.baseline and not kept:
            params = Space.of(spec).validate(spec.baseline.params, "baseline", bounded=False)
            checks = baseline.constraints
            if other := self._side(params, count + 1, strata, baseline.objective, checks):
                sides, captions = [own, other], [*captions, baseline.name]
        sources, left_out = sources_of(self._scorer, own.outcomes, spec.scenarios.variables, _ROOM)
        showings = [showings_of(side, sources)[0] for side in sides]
        goals = [best.goals, baseline.goals if baseline else []]
        for side, showing, estimates in zip(sides, showings, goals, strict=False):
            # The result's own intervals also allow for what the search's runs showed.
            for source, spread in zip(sources, showing.figures, strict=True):
                if source.figure is not None and source.figure <= len(estimates):
                    spread.ci95 = [side.objective, *estimates][source.figure].ci95
        for at, source in enumerate(sources):
            overall = [Estimate(**e.figures[at].model_dump(exclude={"box"})) for e in showings]
            source.quantity.policy, source.quantity.reference = [*overall, None][:2]
        row = ScenarioRow(
            scenario=result.id,
            label=spec.scenarios.name_of(result.id),
            variables=result.variables,
            share=1.0,
            policy=showings[0],
            reference=showings[1] if showings[1:] else None,
        )
        return Breakdown(
            policy=captions[0],
            reference=captions[1] if captions[1:] else None,
            quantities=[source.quantity for source in sources],
            constraints=[each.text for each in self._scorer.constraints],
            rows=[row],
            left_out_results=left_out,
        )

    def _side(
        self,
        params: Params,
        most: int,
        strata: Strata,
        objective: Estimate,
        checks: Sequence[ConstraintCheck],
    ) -> Side | None:
        runs, scorer = self._runs.get(identity(params), {}), self._scorer
        outcomes = [runs[number] for number in sorted(runs)[:most]]
        if not outcomes or len(checks) != len(scorer.constraints):
            return None
        figures = figures_of(scorer.score([params], outcomes))
        verdicts, excess = [[c.verdict] for c in checks], [[c.excess] for c in checks]
        return Side(scorer, strata, outcomes, figures, objective, verdicts, excess)
