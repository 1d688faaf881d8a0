"""The breakdown of several scenarios, from the runs of a validation or an evaluation."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from scenopt.results import Breakdown, Estimate
from scenopt.results.breakdown import ScenarioRow
from scenopt.spec import Params, ProjectSpec
from scenopt_master.lab import observe
from scenopt_master.statistics import Scorer
from scenopt_master.study.breakdown.sides import Side, showings_of, sources_of
from scenopt_master.study.breakdown.weak_spots import weak_spots
from scenopt_master.study.contest import CaseRuns
from scenopt_master.study.standings import Standings

_MOST_ROWS = 200
_MOST_FIGURES = 2400
"""Of each contender. That keeps a result below a megabyte."""
_MOST_COLUMNS = 12


class Entrant(NamedTuple):
    """A contender, by its name in the contest."""

    name: str
    caption: str
    objective: Estimate


def breakdown_of_contest(
    spec: ProjectSpec,
    measured: Sequence[CaseRuns],
    standings: Standings,
    entrant: Entrant,
    rival: Entrant | None,
    configurations: Sequence[Params],
) -> Breakdown:
    """`configurations` are those among which the entrant chooses."""
    scorer = Scorer(spec)

    def side_of(name: str, objective: Estimate) -> Side:
        outcomes = [outcome for each in measured for outcome in each.outcomes[name]]
        verdicts, excess = standings.checks_by_scenario(name)
        figures = standings.figures(name)
        return Side(scorer, standings.strata, outcomes, figures, objective, verdicts, excess)

    rival = None if rival and standings.alike(entrant.name, rival.name) else rival
    own = side_of(entrant.name, entrant.objective)
    other = side_of(rival.name, rival.objective) if rival else None
    room = _MOST_FIGURES // min(len(measured), _MOST_ROWS)
    hidden = [*spec.scenarios.variables, *spec.scenarios.full_columns]
    sources, left_out = sources_of(scorer, own.outcomes, hidden, room)
    for source in sources:
        source.quantity.policy = source.overall(own)
        source.quantity.reference = source.overall(other) if other else None

    def configuration(case: CaseRuns) -> int | None:
        first, *later = case.candidates[entrant.name]
        steady = first in configurations and all(each == first for each in later)
        return configurations.index(first) if steady else None

    total = sum(case.weight for case in measured)
    others = showings_of(other, sources) if other else [None] * len(measured)
    rows = [
        ScenarioRow(
            scenario=case.scenario.id,
            label=spec.scenarios.name_of(case.scenario.id)
            if case.scenario.id < spec.scenarios.size
            else f"new {spec.scenarios.noun} {at + 1}",
            variables=_conditions(spec, case),
            share=case.weight / total,
            configuration=configuration(case),
            policy=showing,
            reference=others[at],
        )
        for at, (case, showing) in enumerate(zip(measured, showings_of(own, sources), strict=True))
    ]
    reference = rival.caption if rival else None
    spots = weak_spots(rows, sources, own, other, reference)
    kept = _worth_keeping(rows)
    ids = {row.scenario for row in kept}
    for spot in spots:
        spot.scenarios = [number for number in spot.scenarios if number in ids]
    return Breakdown(
        policy=entrant.caption,
        reference=reference,
        quantities=[source.quantity for source in sources],
        constraints=[each.text for each in scorer.constraints],
        rows=kept,
        weak_spots=spots,
        left_out_rows=len(rows) - len(kept),
        left_out_results=left_out,
    )


def _conditions(spec: ProjectSpec, case: CaseRuns) -> dict[str, Any]:
    """A robust design names no variables, and its scenarios' columns describe them all the same."""
    scenarios = spec.scenarios
    columns = [n for n in scenarios.full_columns if n not in (scenarios.weight, scenarios.label)]
    names = scenarios.variables or columns[:_MOST_COLUMNS]
    return observe(names, case.scenario, [*case.look, *chain(*case.outcomes.values())])


def _worth_keeping(rows: list[ScenarioRow]) -> list[ScenarioRow]:
    """An even sample, and the first few in which a limit is shown to be broken."""
    if len(rows) <= _MOST_ROWS:
        return rows
    broken = [at for at, row in enumerate(rows) if "violated" in row.policy.verdicts]
    broken = broken[: _MOST_ROWS // 10]
    even = np.linspace(0, len(rows) - 1, _MOST_ROWS - len(broken)).astype(int).tolist()
    return [rows[at] for at in sorted({*broken, *even})]
