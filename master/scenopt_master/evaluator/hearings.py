"""Seeing one project's failed runs through their inquiry."""

from __future__ import annotations

import time
from collections import defaultdict
from dataclasses import dataclass, field

import orjson

from scenopt.wire import TIMED_OUT, Report
from scenopt_master.evaluator.inquiry import Case, Inquiry, Testimony, Verdict, one_line
from scenopt_master.evaluator.ledger import Ledger, OpenRun
from scenopt_master.evaluator.roster import Roster
from scenopt_master.evaluator.workloads import Cut, OpenWorkload
from scenopt_master.store.runs import RunStore

_RETURN_LEASES = 60
"""How long a project that has worked waits for a worker like those it worked on to come back."""


@dataclass
class Rulings:
    """What is to be done now."""

    to_store: list[tuple[OpenRun, Testimony]] = field(default_factory=list)
    to_repeat: list[Cut] = field(default_factory=list)
    control: OpenRun | None = None


class Hearings:
    """Holds failures in memory only: after a crash, the runs are simply made again."""

    def __init__(self, ledger: Ledger, roster: Roster, store: RunStore) -> None:
        self.inquiry = Inquiry(ledger.crew, roster)
        self.waiting: dict[OpenRun, None] = {}
        """The failed runs that are in no workload, oldest first."""
        self._fresh: list[OpenRun] = []
        self._next_sitting = 0.0
        self._cases: dict[OpenRun, Case] = {}
        self._ledger, self._roster, self._store = ledger, roster, store
        self._control: OpenRun | None = None
        self._looked_at = 0
        """How many runs the project had when a good one was last looked for."""

    def hear(self, workload: OpenWorkload, report: Report, worker: str | None) -> None:
        """Take the evidence from a report whose good runs have been stored."""
        inquiry, crew = self.inquiry, self._ledger.crew
        if worker and report.setup_error:
            crew.set_aside(worker, report.setup_error, one_line(report.setup_error))
        if workload.control:
            if worker and (failure := report.failures.get(0)):
                inquiry.strike(worker, failure.error, one_line(failure.error, failure.stderr))
            elif worker and report.results:
                inquiry.prove(worker)
            return
        old, new = workload.terms.get("timeout") or 0, crew.simulation.timeout
        for at, failure in sorted(report.failures.items()):
            run = workload.runs[at]
            if old and (new is None or old < new) and TIMED_OUT in failure.error:
                self._ledger.backlog.appendleft(run)
                continue
            seconds = report.seconds / len(report.results)
            seconds = report.durations[at] if report.durations else seconds
            self._cases[run] = inquiry.failed(self._cases.get(run), failure, worker, seconds)
            self.waiting[run] = None
            self._fresh.append(run)
        # A candidate may be refused before the part of the model that is broken.
        if worker and any(got is not None and not got.get("infeasible") for got in report.results):
            inquiry.prove(worker)
        for run, got in zip(workload.runs, report.results, strict=False) if self._cases else ():
            if got is not None and (case := self._cases.pop(run, None)) and worker:
                inquiry.worked(case, worker)

    def rule(self, size: int) -> Rulings:
        """Judge the waiting runs. They go on waiting until they are `released`."""
        ledger, rulings = self._ledger, Rulings()
        again: defaultdict[frozenset[str], list[OpenRun]] = defaultdict(list)
        disputed, doubted = [], False
        # Thousands may be waiting for their retries, and this is called after every report.
        runs, self._fresh = self._fresh, []
        if everyone := time.monotonic() >= self._next_sitting:
            runs = list(self.waiting)
            self._next_sitting = time.monotonic() + max(0.02, 0.001 * len(runs))
        for run in runs:
            case = self._cases[run]
            verdict = self.inquiry.judge(case, ledger.pace.seconds, self._has_control)
            if verdict is Verdict.STORE:
                rulings.to_store.append((run, case.best))
            elif verdict is Verdict.STORE_LAST:
                disputed.append((run, case.best))
            elif verdict is Verdict.AGAIN:
                again[case.only].append(run)
            doubted |= verdict is Verdict.CONTROL
        if ledger.project.status == "running":
            for only, due in again.items():
                parts = [due[at : at + size] for at in range(0, len(due), size)]
                rulings.to_repeat += [Cut(ledger, part, True, only) for part in parts]
            # Any other run that works proves as much, and is not wasted.
            if everyone and not (ledger.workloads or ledger.backlog or again):
                rulings.to_store += disputed
                rulings.control = self._control if doubted else None
        return rulings

    def release(self, runs: list[OpenRun], *, stored: bool = False) -> None:
        """Note that waiting runs have been sent off again, or stored as failed."""
        for run in runs:
            del self.waiting[run]
            if stored:
                del self._cases[run]
            else:
                run.files = None

    def fatal_error(self) -> str | None:
        """Why the project must fail, once every worker that could take it is set aside."""
        crew, project, roster = self._ledger.crew, self._ledger.project, self._roster
        if crew.able or not project.set_aside:
            return None
        present = roster.present()
        here = {name: why for name, why in project.set_aside.items() if name in present}
        # With nobody here it waits like any project, unless it has only just heard of the fault.
        if not here and (present or not crew.unsaved):
            return None
        waited = time.monotonic() - (crew.stranded_since or time.monotonic())
        proven = self.inquiry.proven.keys()
        departed = not proven or proven - project.set_aside.keys()
        if project.runs > project.failed_runs and departed:
            if waited < _RETURN_LEASES * roster.lease_seconds:
                return None
        elif roster.expects_more(waited, lost_too=True):
            return None
        error = crew.last_fault or next(iter(here.values()))
        names = ", ".join([*sorted(here)[:5], *["..."] * (len(here) > 5)])
        if not project.runs and len(set(here.values())) < 2:
            return f"on every worker ({names}), {error}" if len(here) > 1 else error
        return f"no worker can make its runs; on the last of those set aside ({names}): {error}"

    def _has_control(self) -> bool:
        """Whether a run is known that has worked. Looks for one in the store if need be."""
        ledger, project = self._ledger, self._ledger.project
        if not self._control and self._looked_at < project.runs - project.failed_runs:
            self._looked_at = project.runs - project.failed_runs
            scenarios = [run.scenario for run in self.waiting][:1] + ledger.scenarios()[:20]
            rows = (r for s in scenarios for r in self._store.page(project, scenario=s, limit=200))
            good = (r for r in rows if r.results and not orjson.loads(r.results).get("infeasible"))
            if row := next(good, None):
                self._control = ledger.repeat(row.scenario, row.replication, row.params)
        return self._control is not None
