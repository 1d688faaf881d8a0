"""What a project's owner should know about how its runs are going, and what to do about it."""

from __future__ import annotations

import time
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence

import orjson

from scenopt.progress import duration
from scenopt.results import Notice, Progress
from scenopt.spec.search import Search
from scenopt_master.evaluator.crew import Crew
from scenopt_master.evaluator.evaluator import Evaluator
from scenopt_master.evaluator.ledger import Ledger
from scenopt_master.evaluator.roster import Roster
from scenopt_master.store.projects import ProjectRecord

_MOST_NAMED = 3
_PROPOSE_FREELY = ("auto", "surrogate", "random", "grid", "cmaes", "optuna")
"""The optimizers that need not wait for a whole generation."""
_IDLE_SHARE = 0.35
_UNEVEN = 2
"""Run times are uneven when the slowest tenth take so many times the median."""


def may_be_broken(project: ProjectRecord, crew: Crew | None, roster: Roster) -> bool:
    """Whether workers are set aside for what may well be the simulation's own fault."""
    if project.runs or len(set(project.set_aside.values())) != 1:
        return False
    return not crew or time.monotonic() - crew.last_fault_at < roster.lease_seconds


def set_aside(project: ProjectRecord) -> Iterator[Notice]:
    """The workers that get none of a project's runs, by their errors."""
    workers = defaultdict(list)
    again = ", or let it try again with `scenopt resume`" * (project.status != "finished")
    for worker, reason in project.set_aside.items():
        workers[reason].append(worker)
    for reason, names in list(workers.items())[-_MOST_NAMED:]:
        who = f"Worker {names[0]} was" if len(names) == 1 else f"Workers {_some(names)} were"
        yield Notice(
            code="worker_set_aside",
            message=f"{who} set aside for this project: {reason}",
            advice=f"Repair and restart the worker{again}.",
        )


def no_worker(crew: Crew, roster: Roster) -> Notice | None:
    """Why none of the workers that are there can take a project."""
    simulation, present = crew.simulation, roster.present()
    if crew.able or not (present or crew.choosy):
        return None
    options = "".join(f" --has {name}" for name in simulation.needs or ())
    options += f" --processes {crew.cores}" * (crew.cores > 1)
    reasons: Counter[str] = Counter()
    for name, worker in present.items():
        if name in crew.project.set_aside:
            reasons["set aside"] += 1
        elif (setting := crew.lack(worker)) == "needs":
            missing = ", ".join(sorted(set(simulation.needs or ()) - set(worker.has)))
            reasons[f"without {missing} (simulation.needs)"] += 1
        elif setting == "cores" and worker.slots < crew.cores:
            reasons[f"with fewer than {crew.cores} slots (simulation.cores)"] += 1
        elif setting:
            reasons[f"too old for simulation.{setting}"] += 1
    listed = ", ".join(f"{count} {reason}" for reason, count in reasons.most_common(5))
    return Notice(
        code="no_worker",
        message=f"No worker can take this project: {listed or 'none is connected'}.",
        advice=f"Start one with `scenopt worker{options}`.",
    )


def stuck_runs(ledger: Ledger, evaluator: Evaluator) -> Notice | None:
    """The runs that have taken far longer than any that has ended."""
    usage, roster, timeout = ledger.usage, evaluator.roster, ledger.crew.simulation.timeout
    mean, lease = usage.mean, roster.lease_seconds
    limit = 60 * lease if mean is None else max(lease, 10 * mean, 3 * usage.longest)
    stuck = [
        (slow[1], slow[0], workload)
        for workload in evaluator.workloads_of(ledger)
        if (slow := workload.slow_run()) and slow[1] > limit
    ]
    if not stuck:
        return None
    lines = []
    for seconds, run, workload in sorted(stuck, key=lambda it: -it[0])[:_MOST_NAMED]:
        params = ", ".join(f"{name}={value}" for name, value in orjson.loads(run.params).items())
        params = params if len(params) <= 200 else f"{params[:200]}..."
        # A worker of release 0.1.0 does not say which of its runs it is at.
        vague = len(workload.runs) > 1 and not roster.has_queue(workload.worker)
        lines.append(
            f"{params} in scenario {run.scenario}, seed {run.seed}{' or a later run' * vague}: "
            f"{duration(seconds)} on {workload.worker}"
        )
    count = "1 run seems" if len(stuck) == 1 else f"{len(stuck):,} runs seem"
    others = (
        "none has ended yet" if mean is None else f"others took {_short(usage.longest)} at most"
    )
    suggested = f"{max(3 * usage.longest, 1):.0f}" if mean is not None else "SECONDS"
    return Notice(
        code="stuck_runs",
        message=f"{count} stuck ({others}): {'; '.join(lines)}",
        advice=(f"They end after {duration(timeout)}. End them sooner" if timeout else "End them")
        + f" with `scenopt steer {ledger.project.id} --timeout {suggested}`.",
    )


def passing_errors(ledger: Ledger, evaluator: Evaluator) -> Notice | None:
    """The commonest error that has come and gone, where no worker was set aside for it."""
    hearings, aside = evaluator.hearings.get(ledger), ledger.project.set_aside
    passed = [
        ({w: runs for w, runs in dict(kind.passed_on).items() if w not in aside}, kind.example)
        for kind in (list(hearings.inquiry.kinds.values()) if hearings else ())
    ]
    workers, error = max(passed, key=lambda it: sum(it[0].values()), default=({}, ""))
    if not workers:
        return None
    runs = sum(workers.values())
    return Notice(
        code="passing_errors",
        message=f"{runs:,} run{'s' * (runs > 1)} failed on {_some(sorted(workers))} and worked "
        f"when tried again: {error}",
        advice="If runs compete for something, such as a licence, set simulation.max_parallel. "
        "With simulation.retries they are tried more often.",
    )


def change_waits(ledger: Ledger) -> Notice:
    """That a changed study has not begun."""
    runs = ledger.unfinished
    return Notice(
        code="change_waits",
        message=f"The change waits for {runs:,} run{'s' * (runs != 1)} in progress, to use the "
        "results.",
    )


def idle_slots(ledger: Ledger, search: Search, progress: Progress, roster: Roster) -> Notice | None:
    """Why many slots have lately had nothing to do, where there is still time to gain."""
    usage, crew, slots = ledger.usage, ledger.crew, roster.slots
    ending = progress.eta_seconds is not None and progress.eta_seconds < roster.lease_seconds
    if usage.watched < roster.lease_seconds / 2 or ending or not crew.seats:
        return None
    if usage.idle < max(0.75, _IDLE_SHARE * slots):
        return None
    most = crew.simulation.max_parallel
    if usage.running >= (1 - _IDLE_SHARE) * crew.seats:
        if most == crew.seats:
            why, advice = f"simulation.max_parallel is {most}", "Raise it, or stop some workers."
        else:
            why = f"the workers can take only {crew.seats:,} of its runs at a time"
            advice = "See simulation.needs, simulation.cores and the workers that are set aside."
    elif progress.planned_runs - ledger.project.runs < 2 * crew.seats:
        why, advice = "it has too few runs left to fill them", ""
    else:
        why, advice = _held_back(ledger, search, progress.stage)
    return Notice(
        code="idle_slots",
        message=f"{usage.idle:,.0f} of {slots:,} slots are idle, because {why}.",
        advice=advice,
    )


def _held_back(ledger: Ledger, search: Search, stage: str) -> tuple[str, str]:
    """Why a study asks for fewer runs than there is room for, and what to set."""
    usage, seats = ledger.usage, ledger.crew.seats
    wider = f"search.width = {max(seats, 2 * (search.width or 0))}"
    if usage.thinking > _IDLE_SHARE:
        lighter = search.optimizer == "auto" and search.options.get("effort") != "light"
        return (
            "the master takes longer to choose runs than the workers take to make them",
            'Set search.options.effort = "light".' if lighter else "Fewer workers would do.",
        )
    if stage != "search":
        return f"each round of {stage} waits for its slowest run", ""
    if search.optimizer not in _PROPOSE_FREELY:
        return (
            f"{search.optimizer} waits for each of its steps to end",
            f'Give it a larger population, or set {wider} or search.optimizer = "auto".',
        )
    if search.asynchronous:
        return "the search has no use for more runs just now", "Fewer workers would do."
    if usage.tail > _UNEVEN:
        return (
            f"the search waits for its slowest runs, which take {usage.tail:.0f} times the median",
            "Set search.asynchronous = true; the answer then depends on timing.",
        )
    return (
        f"the search has only about {max(usage.running, 1):.0f} runs out at a time",
        f"Set {wider}, or search.asynchronous = true.",
    )


def _some(names: Sequence[str]) -> str:
    more = len(names) - _MOST_NAMED
    return ", ".join(names[:_MOST_NAMED]) + f" and {more:,} more" * (more > 0)


def _short(seconds: float) -> str:
    return duration(seconds) if seconds >= 10 else f"{seconds:.2g} s"
