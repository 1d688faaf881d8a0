"""Ask and tell: handing an external project's runs to its user, and taking their results.

A lease is in the store before the user sees it, and holds all that its run needs. So results are
kept whatever has happened meanwhile: a restart, a change, an expiry or the project's end.
"""

from __future__ import annotations

import re
import time
from collections.abc import Sequence
from itertools import count, islice
from typing import Any

import orjson
from pydantic import ValidationError

from scenopt.errors import ProjectError, did_you_mean
from scenopt.external import Answer, Ask, Asked, LeasedRun, Told
from scenopt.series import Series, SeriesError
from scenopt.spec import ProjectSpec
from scenopt.wire import LOG_CHARACTERS, Report, RunFailure
from scenopt_master.evaluator.evaluator import Evaluator
from scenopt_master.lab import Failure
from scenopt_master.projects.catalog import Catalog, ConflictError
from scenopt_master.projects.driver import Driver
from scenopt_master.projects.views import moment
from scenopt_master.seeds import run_seeds
from scenopt_master.settings import MasterSettings
from scenopt_master.statistics import Scorer
from scenopt_master.store.leases import Lease
from scenopt_master.store.projects import ProjectRecord
from scenopt_master.store.runs import Settlement
from scenopt_master.store.store import Store
from scenopt_master.study import required_results

_USUAL_LEASE = 86_400
_LOOK_SECONDS = 0.005
_MOST_FAULTS = 10


class Leasing:
    """Every method raises ConflictError for a project whose runs workers make."""

    def __init__(
        self, store: Store, catalog: Catalog, evaluator: Evaluator, settings: MasterSettings
    ) -> None:
        self._store, self._catalog, self._lock = store, catalog, evaluator.lock
        self._limit = settings.max_result_kb * 1024

    def spec(self, project: ProjectRecord) -> ProjectSpec:
        """The spec of an external project."""
        if not (spec := self._catalog.spec(project)).simulation.external:
            raise ConflictError(
                f"workers make the runs of project {project.id}; ask and tell is for a project "
                "with simulation.external = true"
            )
        return spec

    def ask(self, project: ProjectRecord, ask: Ask, request_key: str | None = None) -> Asked:
        """Lease runs that are due. A request key seen before gives those of its runs still out."""
        spec, deadline = self.spec(project), time.monotonic() + ask.wait_seconds
        # Results that were just told may be about to make more runs due.
        while (driver := self._going(project)) and time.monotonic() < deadline:
            if driver.is_waiting(_LOOK_SECONDS) or self._has_enough(driver, ask.count):
                break
        with self._lock:
            self._catalog.get(project.id)
            untold = self._store.leases.untold(project)
            given = [lease for lease in untold if request_key and lease.request_key == request_key]
            if not given and (driver := self._going(project)):
                given = self._lease(driver, untold, ask, request_key)
            return Asked(runs=[_shown(project, spec, one) for one in given], status=project.status)

    def out(self, project: ProjectRecord) -> Asked:
        """The runs that have been handed out and not told."""
        spec, untold = self.spec(project), self._store.leases.untold(project)
        return Asked(runs=[_shown(project, spec, one) for one in untold], status=project.status)

    def expire(self, project: ProjectRecord) -> None:
        """Let the runs that are out be handed out again."""
        with self._lock:
            if untold := self._store.leases.untold(project):
                self._store.leases.put([lease._replace(expires_at=0) for lease in untold])

    def tell(self, project: ProjectRecord, answers: Sequence[Answer]) -> Told:
        """Store what is new. If any of it will not do, nothing is stored."""
        spec = self.spec(project)
        with self._lock:
            self._catalog.get(project.id)
            leases = self._leases(project, answers)
            repeated = [each.id for each in answers if leases[each.id].told]
            new = self._outcomes(
                spec, [each for each in answers if not leases[each.id].told], leases
            )
            settlement = Settlement(project, leases=[leases[name].number for name in new])
            told = [(leases[name], outcome) for name, outcome in new.items()]
            numbers = [settlement.add(r.scenario, r.replication, r.params, o) for r, o in told]
            if told:
                self._store.runs.settle([settlement])
            if driver := self._catalog.drivers.get(project.id):
                driver.ledger.rate.add(len(told))
                for number, (run, given) in zip(numbers, told, strict=True):
                    outcome = Failure(given.error) if isinstance(given, RunFailure) else given
                    driver.ledger.accept(run.scenario, run.replication, run.params, number, outcome)
        return Told(stored=len(told), repeated=repeated)

    def _going(self, project: ProjectRecord) -> Driver | None:
        return self._catalog.drivers.get(project.id) if project.status == "running" else None

    def _has_enough(self, driver: Driver, wanted: int) -> bool:
        due = driver.ledger.unfinished
        return due >= wanted and due - len(self._store.leases.untold(driver.project)) >= wanted

    def _lease(
        self, driver: Driver, untold: list[Lease], ask: Ask, request_key: str | None
    ) -> list[Lease]:
        project, simulation, now = driver.project, driver.ledger.crew.simulation, time.time()
        known = {(one.scenario, one.replication, one.params): one for one in untold}
        held = {run for run, lease in known.items() if lease.expires_at > now}
        room = min(ask.count, (simulation.max_parallel or len(held) + ask.count) - len(held))
        seconds = simulation.timeout if ask.lease_seconds is None else ask.lease_seconds
        until = now + (_USUAL_LEASE if seconds is None else seconds)
        numbers = count(self._store.leases.last_number(project) + 1)
        due = (((r.scenario, r.replication, r.params), c) for r, c in driver.ledger.wanted())
        given = [
            Lease(
                project.key,
                known[run].number if run in known else next(numbers),
                *run,
                orjson.dumps(conditions),
                until,
                request_key,
            )
            for run, conditions in islice((e for e in due if e[0] not in held), max(room, 0))
        ]
        if given:
            self._store.leases.put(given)
        return given

    def _leases(self, project: ProjectRecord, answers: Sequence[Answer]) -> dict[str, Lease]:
        shapes = (re.match(r"r([0-9]{1,15})-", each.id) for each in answers)
        found = self._store.leases.numbered(project, [int(each[1]) for each in shapes if each])
        leases = {_id(project, lease): lease for lease in found}
        _refuse(
            [
                f"run {each.id!r} was not handed out by project {project.id}"
                for each in answers
                if each.id not in leases
            ]
        )
        return leases

    def _outcomes(
        self, spec: ProjectSpec, answers: Sequence[Answer], leases: dict[str, Lease]
    ) -> dict[str, dict[str, Any] | RunFailure]:
        required, numeric, series = required_results(spec), Scorer(spec).results, Series(spec)
        outcomes: dict[str, dict[str, Any] | RunFailure] = {}
        faults = []
        for answer in answers:
            try:
                outcome = _checked(answer, required, numeric, self._limit)
                if isinstance(outcome, dict):
                    _check_series(series, outcome, leases[answer.id])
                if outcomes.setdefault(answer.id, outcome) != outcome:
                    raise ValueError("it is listed twice, with different results")
            except (ValueError, SeriesError) as error:
                faults.append(f"run {answer.id}: {error}")
        _refuse(faults)
        return outcomes


def _checked(
    answer: Answer, required: list[str], numeric: list[str], limit: float
) -> dict[str, Any] | RunFailure:
    """Where a worker's run would fail, a user's is refused: it may have taken days, and a slip."""
    if answer.results is None:
        text = (answer.error or "").encode(errors="backslashreplace").decode()
        return RunFailure(error=text[:LOG_CHARACTERS])
    try:
        written = orjson.dumps(answer.results)
        results: dict[str, Any] = orjson.loads(written)
        Report(workload=answer.id, results=[results])
    except (orjson.JSONEncodeError, ValidationError):
        raise ValueError("each result should be a number, a boolean, a text or a series") from None
    if len(written) > limit:
        raise ValueError("its results are larger than SCENOPT_MAX_RESULT_KB on the master")
    for name in () if results.get("infeasible") else required:
        if name not in results:
            raise ValueError(f"the result {name!r} is missing; {did_you_mean(name, results)}")
        if name in numeric and isinstance(results[name], str):
            raise ValueError(f"the result {name!r} should be a number, not {results[name]!r:.80}")
    return results


def _check_series(series: Series, results: dict[str, Any], lease: Lease) -> None:
    for name, value in results.items():
        if isinstance(value, list) and name not in series.arrays:
            raise ValueError(f"the result {name!r} is a series; list it in simulation.series")
    series.reduced(results, orjson.loads(lease.params), orjson.loads(lease.conditions)["row"])


def _refuse(faults: list[str]) -> None:
    if faults:
        more = [f"and {len(faults) - _MOST_FAULTS:,} more"] * (len(faults) > _MOST_FAULTS)
        raise ProjectError("\n".join([*faults[:_MOST_FAULTS], *more, "Nothing was stored."]))


def _id(project: ProjectRecord, lease: Lease) -> str:
    """No spreadsheet takes it for a number or a date, and no other project for its own."""
    return f"r{lease.number}-{project.id[:6]}"


def _shown(project: ProjectRecord, spec: ProjectSpec, lease: Lease) -> LeasedRun:
    conditions = orjson.loads(lease.conditions)
    return LeasedRun(
        id=_id(project, lease),
        params=orjson.loads(lease.params),
        scenario=conditions["row"],
        scenario_seed=conditions["seed"],
        seed=run_seeds(spec.seed, lease.scenario, [lease.replication])[0],
        expires_at=moment(lease.expires_at),
    )
