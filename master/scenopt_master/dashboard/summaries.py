"""A project, gathered from the master's parts and cut down to what a page can show."""

from __future__ import annotations

from collections.abc import Collection
from functools import lru_cache

from scenopt import Policy, __version__
from scenopt.results import ENDED, Findings, ScenarioResult
from scenopt.series import Series
from scenopt.spec import ProjectSpec
from scenopt_master.api.projects import list_changes
from scenopt_master.dashboard.fits import series_plots
from scenopt_master.dashboard.landscape import landscape
from scenopt_master.dashboard.models import (
    Aim,
    PolicySummary,
    Report,
    ScenarioBrief,
    ScenarioSummary,
    SeriesPlot,
    Summary,
)
from scenopt_master.dashboard.sample import sample_runs, spread
from scenopt_master.lab import scenarios_of
from scenopt_master.master import Master
from scenopt_master.projects import export
from scenopt_master.projects.catalog import NotFoundError
from scenopt_master.store.projects import ProjectRecord
from scenopt_master.study.experiments import is_experiment
from scenopt_master.study.showcases import recommended

_MOST_SCENARIOS = 1000
_MOST_VALUES = 40_000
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
        self._results = (driver.so_far() if driver else self._stored).scenarios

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
        return Summary(
            project=self._status,
            description=spec.description,
            seed=spec.seed,
            optimizer=spec.search.optimizer,
            budget=spec.search.budget,
            objective=Aim(label=objective.label, maximize=objective.sign < 0),
            goals=[Aim(label=goal.text, maximize=goal.sign < 0) for goal in objective.goals],
            constraints=list(objective.constraints),
            parameters=spec.parameters,
            submitted_parameters=submitted.parameters,
            scenarios=[_brief(result, served.get(result.id)) for result in listed],
            policy=policy,
            external=spec.simulation.external,
            experiment=is_experiment(spec),
            searched=not is_experiment(submitted),
            evaluation=self._stored.evaluation,
            sensitivity=self._stored.sensitivity,
            sensitivity_report=self._stored.sensitivity_report,
            changes=self._changes,
            warnings=[
                each.model_copy(update={"scenarios": [s for s in each.scenarios if s in ids]})
                for each in warnings
            ],
        )

    def scenario(self, scenario: int) -> ScenarioSummary:
        """One scenario's search."""
        if scenario >= (count := self._spec.scenarios.size):
            raise NotFoundError(f"there is no scenario {scenario}; they go from 0 to {count - 1}")
        known = (result for result in self._results if result.id == scenario)
        sample, total = sample_runs(self._master.store, self._project, scenario)
        result = next(known, ScenarioResult(id=scenario))
        return ScenarioSummary(
            result=result,
            landscape=landscape(self._spec, sample, total, self._changes),
            series=self._series(result),
        )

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
        failed = store.page(project, limit=_REPORTED_FAILURES, failed=True)
        logs = store.logs(project, failed[0].number, failed[-1].number) if failed else {}
        return Report(
            version=__version__,
            summary=self.summary(),
            scenarios=[
                self.scenario(result.id)
                if result.id in in_full
                else ScenarioSummary(result=result, landscape=None)
                for result in results
            ],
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
        return PolicySummary(
            outdated=self._status.status != "finished" and not is_experiment(self._spec),
            variables=findings.policy["variables"],
            aggregation=report.model_copy(update={"classes": classes}),
            validation=findings.validation,
            notes=findings.notes,
        )


@lru_cache(maxsize=2)
def _stored(master: Master, project_id: str, *_version: object) -> Findings:
    """Findings change only when a project ends. Those of many scenarios are slow to parse."""
    return master.catalog.findings(master.catalog.get(project_id))


def _brief(result: ScenarioResult, configuration: int | None) -> ScenarioBrief:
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
