"""A project, gathered from the master's parts and cut down to what a page can show."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from contextlib import suppress
from functools import lru_cache
from typing import Any

from scenopt import Policy, __version__
from scenopt.errors import ScenoptError
from scenopt.results import ENDED, Breakdown, Findings, ScenarioResult
from scenopt.series import Series
from scenopt.spec import Params, ProjectSpec
from scenopt_master.api.projects import list_changes
from scenopt_master.dashboard.candidates import Showings, as_stated, candidate_table
from scenopt_master.dashboard.fits import series_plots
from scenopt_master.dashboard.landscape import landscape
from scenopt_master.dashboard.models import (
    Aim,
    CandidateTable,
    PolicySummary,
    Report,
    Role,
    ScenarioBrief,
    ScenarioSummary,
    SeriesPlot,
    Summary,
)
from scenopt_master.dashboard.sample import sample_runs, spread, with_latest
from scenopt_master.lab import scenarios_of
from scenopt_master.master import Master
from scenopt_master.projects import export
from scenopt_master.projects.catalog import NotFoundError
from scenopt_master.store.projects import ProjectRecord
from scenopt_master.study.experiments import is_experiment
from scenopt_master.study.limits import limits_of
from scenopt_master.study.showcases import recommended
from scenopt_master.study.validation import baseline_of

_MOST_SCENARIOS = 1000
_MOST_NEAREST = 300
_MOST_VALUES = 40_000
_LONGEST_FORMULA = 40
_REPORTED_SEARCHES = 100
_REPORTED_LANDSCAPES = 4
_REPORTED_FAILURES = 20


class Snapshot:
    """One project at about one instant."""

    def __init__(self, master: Master, project: ProjectRecord) -> None:
        self._master, self._project = master, project
        # First, so that whoever sees "finished" also has the findings that it finished with.
        self._status = status = master.views.status(project)
        self._spec = master.catalog.spec(project)
        self._changes = list_changes(master, project)
        self._stored = _stored(master, project.id, project.revision, status.ended_at)
        driver = None if status.status in ENDED else master.catalog.drivers.get(project.id)
        self._findings = driver.so_far() if driver else self._stored
        self._results = self._findings.scenarios
        self._current = status.status == "finished" or is_experiment(self._spec)
        """Whether what is stored is the project's answer, and not one from before a change."""

    def summary(self) -> Summary:
        """The project as a whole."""
        spec, objective = self._spec, self._spec.objective
        width = sum(p.length or 1 for p in spec.parameters.values()) + len(spec.scenarios.variables)
        listed = spread(self._results, min(_MOST_SCENARIOS, _MOST_VALUES // width + 10))
        ids = {result.id for result in listed}
        policy, submitted = self._policy(ids), self._submitted()
        warnings = self._stored.warnings if self._status.status == "finished" else []
        classes = policy.aggregation.classes if policy else []
        served = {scenario: each.configuration for each in classes for scenario in each.scenarios}
        breakdown, evaluation = self.breakdown(), self._stored.evaluation
        if evaluation and evaluation.breakdown is breakdown:
            evaluation = evaluation.model_copy(update={"breakdown": None})
        labels = spec.scenarios.labels
        named = range(len(labels)) if len(labels) <= _MOST_SCENARIOS else ids
        return Summary(
            project=self._status,
            description=spec.description,
            brief=self._master.views.result(self._project, self._findings).brief,
            seed=spec.seed,
            optimizer=spec.search.optimizer,
            budget=spec.search.budget,
            total_budget=spec.search.total_budget,
            objective=_aim(spec),
            measure=_measure(spec),
            goals=list(_goals(spec)),
            pareto=objective.combine == "pareto",
            weighted=objective.weighted,
            constraints=list(objective.constraints),
            limits=_limits(spec),
            baseline=spec.baseline,
            parameters=spec.parameters,
            submitted_parameters=submitted.parameters,
            scenarios=[_listed(result, served.get(result.id)) for result in listed],
            labels={number: labels[number] for number in named},
            policy=policy,
            has_breakdown=breakdown is not None,
            external=spec.simulation.external,
            experiment=is_experiment(spec),
            searched=not is_experiment(submitted),
            keeps_files=bool(spec.simulation.keep),
            history=self._stored.history,
            evaluation=evaluation,
            sensitivity=self._stored.sensitivity,
            sensitivity_report=self._stored.sensitivity_report,
            changes=self._changes,
            warnings=[
                each.model_copy(update={"scenarios": [s for s in each.scenarios if s in ids]})
                for each in warnings
            ],
        )

    def breakdown(self) -> Breakdown | None:
        """A search's answer by scenario. That of an experiment alone is in its evaluation."""
        if not self._current or is_experiment(self._submitted()):
            return None
        return self._master.views.result(self._project, self._stored).breakdown

    def scenario(self, scenario: int) -> ScenarioSummary:
        """One scenario's search."""
        result = self._result(scenario)
        sample, total = sample_runs(self._master.store, self._project, scenario)
        return ScenarioSummary(
            result=result,
            label=self._spec.scenarios.name_of(scenario),
            landscape=landscape(self._spec, sample, total, self._changes),
            series=self._series(result),
        )

    def candidates(self, scenario: int) -> CandidateTable:
        """What has been run in one scenario."""
        result, store = self._result(scenario), self._master.store
        sample, total = sample_runs(store, self._project, scenario)
        if len(sample) < total:
            sample = with_latest(store, self._project, scenario, sample)
        table = candidate_table(self._spec, sample, total, list(self._roles(result)))
        if self._current:
            as_stated(table, result, self._showings(scenario))
        return table

    def _showings(self, scenario: int) -> Showings:
        breakdown = self.breakdown()
        # A newly drawn scenario has a number beyond the project's own.
        for row in breakdown.rows if breakdown else ():
            if row.scenario == scenario:
                rival: Role = "baseline" if self._spec.baseline else "static"
                return {"recommended": row.policy, rival: row.reference}
        return {}

    def _result(self, scenario: int) -> ScenarioResult:
        if scenario >= (count := self._spec.scenarios.size):
            raise NotFoundError(f"there is no scenario {scenario}; they go from 0 to {count - 1}")
        known = (result for result in self._results if result.id == scenario)
        return next(known, ScenarioResult(id=scenario))

    def _roles(self, result: ScenarioResult) -> Iterator[tuple[Role, Params]]:
        spec, stored, objective = self._spec, self._stored, self._spec.objective
        searched = result.best is not None and not result.candidates
        asked_for = objective.combine != "pareto" or objective.weighted
        if self._current and stored.policy:
            with suppress(ScenoptError):
                yield "recommended", Policy.from_dict(stored.policy).decide(result.variables)
        if result.best and searched and asked_for:
            final = self._current and spec.scenarios.size == 1
            yield "recommended" if final else "own_best", result.best.params
        if baseline := baseline_of(spec):
            yield "baseline", baseline
        if self._current and stored.aggregation:
            yield "static", stored.aggregation.static
        for point in result.front:
            yield "front", point.params

    def _series(self, result: ScenarioResult) -> list[SeriesPlot]:
        spec, stored = self._spec, self._stored.policy
        if not Series(spec).arrays:
            return []
        policy = Policy.from_dict(stored) if stored and self._status.status == "finished" else None
        candidates = [params for by in (policy, None) if (params := recommended(spec, by, result))]
        scenario = scenarios_of(spec)[result.id]
        return series_plots(self._master.store, self._project, spec, scenario, candidates)

    def report(self) -> Report:
        """Everything that a reader with no master gets to see."""
        results = spread(self._results, _REPORTED_SEARCHES) or [ScenarioResult(id=0)]
        in_full = {result.id for result in spread(results, _REPORTED_LANDSCAPES)}
        store, project = self._master.store.runs, self._project
        name_of = self._spec.scenarios.name_of
        failed = store.page(project, limit=_REPORTED_FAILURES, failed=True)
        logs = store.logs(project, failed[0].number, failed[-1].number) if failed else {}
        return Report(
            version=__version__,
            summary=self.summary(),
            breakdown=self.breakdown(),
            scenarios=[
                self.scenario(result.id)
                if result.id in in_full
                else ScenarioSummary(result=result, label=name_of(result.id), landscape=None)
                for result in results
            ],
            candidates={number: self.candidates(number) for number in sorted(in_full)},
            failures=export.stored_runs(self._spec, failed, logs),
            policy=self._stored.policy,
        )

    def _submitted(self) -> ProjectSpec:
        records = self._master.store.projects.revisions(self._project) if self._changes else []
        return ProjectSpec.parse(records[0].spec) if records else self._spec

    def _policy(self, listed: Collection[int]) -> PolicySummary | None:
        findings = self._stored
        if not findings.policy or not (report := findings.aggregation):
            return None
        classes = [
            each.model_copy(update={"scenarios": [s for s in each.scenarios if s in listed]})
            for each in report.classes
        ]
        rule, table = findings.policy["rule"], findings.policy["table"]
        return PolicySummary(
            outdated=not self._current,
            variables=findings.policy["variables"],
            nodes=rule.get("nodes", []),
            nearest=table if rule["type"] == "nearest" and len(table) <= _MOST_NEAREST else [],
            aggregation=report.model_copy(update={"classes": classes}),
            validation=findings.validation,
            notes=findings.notes,
        )


@lru_cache(maxsize=2)
def _stored(master: Master, project_id: str, *_version: object) -> Findings:
    """Findings change only when a project ends. Those of many scenarios are slow to parse."""
    return master.catalog.findings(master.catalog.get(project_id))


def _aim(spec: ProjectSpec) -> Aim:
    objective = spec.objective
    formula = objective.minimize or objective.maximize or ""
    formula = objective.goals[0].text if objective.combine == "lexicographic" else formula
    long = len(formula) > _LONGEST_FORMULA
    label = objective.label.replace(formula, "objective") if long else objective.label
    unit, maximize = objective.reported_unit, objective.sign < 0
    return Aim(label=label, unit=unit, maximize=maximize, formula=formula)


def _measure(spec: ProjectSpec) -> str:
    unnamed = {"name": True, "unit": True}
    skipped: dict[str, Any] = {**unnamed, "constraints": True, "goals": {"__all__": unnamed}}
    across = spec.scenarios.model_dump_json(include={"across", "level"})
    return spec.objective.model_dump_json(exclude=skipped) + across


def _goals(spec: ProjectSpec) -> Iterator[Aim]:
    for number, goal in enumerate(spec.objective.goals, 1):
        label = goal.label if goal.name or len(goal.text) <= _LONGEST_FORMULA else f"goal {number}"
        yield Aim(label=label, unit=goal.unit, maximize=goal.sign < 0, formula=goal.text)


def _limits(spec: ProjectSpec) -> dict[str, tuple[float | None, float | None]]:
    lows: dict[str, float] = {}
    highs: dict[str, float] = {}
    for each in limits_of(spec):
        if each.plain and each.low is not None:
            lows[each.name] = max(each.low, lows.get(each.name, each.low))
        if each.plain and each.high is not None:
            highs[each.name] = min(each.high, highs.get(each.name, each.high))
    return {name: (lows.get(name), highs.get(name)) for name in lows | highs}


def _listed(result: ScenarioResult, configuration: int | None) -> ScenarioBrief:
    best = result.best
    return ScenarioBrief(
        id=result.id,
        variables=result.variables,
        params=best.params if best else None,
        objective=best.objective if best else None,
        feasible=bool(best and best.feasible),
        runs=result.runs,
        stop_reason=result.stop_reason,
        configuration=configuration,
    )
