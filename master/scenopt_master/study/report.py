"""What a result says of how its policy was made."""

from __future__ import annotations

from collections.abc import Sequence

from scenopt.policy import Policy
from scenopt.results.aggregation import AggregationReport, LossPoint, SolutionClass
from scenopt.spec import Params, ProjectSpec
from scenopt_master.lab import Scenario
from scenopt_master.statistics.summing import Summing
from scenopt_master.study.notes import structure_of


def report_of(
    spec: ProjectSpec,
    policy: Policy,
    rule: str,
    scenarios: Sequence[Scenario],
    choices: Sequence[int | None],
    curve: list[LossPoint],
    best_objective: float,
    static: Params,
) -> AggregationReport:
    """`choices` has the index of each scenario's configuration."""
    total, classes = sum(scenario.weight for scenario in scenarios), []
    for index, params in enumerate(policy.configurations):
        served = [s for s, choice in zip(scenarios, choices, strict=True) if choice == index]
        ids, share = [s.id for s in served], sum(s.weight for s in served) / (total or 1)
        classes.append(
            SolutionClass(configuration=index, params=params, scenarios=ids, share=share)
        )
    return AggregationReport(
        method=spec.aggregation.method,
        rule=rule,
        structure=structure_of(curve, len(classes)),
        classes=classes,
        curve=curve,
        tolerance=spec.aggregation.allowed_loss(best_objective),
        static=static,
        rules=policy.rules(),
        measure=Summing.of(spec).label(spec.objective.called.removeprefix("the ")),
    )
