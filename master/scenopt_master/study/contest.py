"""Running policies and fixed settings side by side, on seeds that nothing else has used."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np

from scenopt.errors import PolicyError
from scenopt.policy import Policy
from scenopt.spec import Params, ProjectSpec
from scenopt_master.bench import Bench, distinct
from scenopt_master.lab import Lab, Outcome, Scenario, drawn, observe
from scenopt_master.seeds import FIRST_UNSEEN, Stream, generator

Contenders = Mapping[str, Policy | Params]
"""The contenders by name."""

_MOST_UNSEEN = 400
_MOST_REPLICATIONS = 50
_FEWEST_SCENARIOS = 10
_TAIL_TRIALS = 3
"""A tail is measured on this many trials of a scenario, if that leaves enough scenarios."""


@dataclass(frozen=True, slots=True)
class Case:
    """A scenario, who meets there, and the replication that only shows its conditions."""

    scenario: Scenario
    contenders: Contenders
    first: int = Stream.VALIDATION


@dataclass(frozen=True, slots=True)
class Schedule:
    """Each contender gets `trials` of `size` replications in each case."""

    cases: Sequence[Case]
    weights: Sequence[float]
    trials: int
    size: int
    complete: bool
    """Whether these are all the scenarios that there are."""


@dataclass(frozen=True, slots=True)
class CaseRuns:
    """A case's runs. A contender has a candidate for each trial, and an outcome for each run."""

    scenario: Scenario
    weight: float
    candidates: dict[str, list[Params]]
    outcomes: dict[str, list[Outcome]]
    look: list[Outcome]
    """The run that the first decision was made from, where the variables are results."""


def decide(contender: Policy | Params, variables: Mapping[str, object]) -> Params:
    """The parameters that a contender uses under these conditions."""
    return contender.decide(variables) if isinstance(contender, Policy) else contender


def schedule_unseen(spec: ProjectSpec, contenders: Contenders, runs: int, size: int) -> Schedule:
    """New scenarios from the project's generator: another teaches more than a replication does."""
    look = int(any(name not in spec.scenarios.ranges for name in spec.scenarios.variables))
    width = len(contenders)
    size = max(min(size, (runs // 2 - look) // width), 1)
    trials = 1
    if spec.objective.in_tail:
        trials = min(max((runs // _FEWEST_SCENARIOS - look) // (width * size), 1), _TAIL_TRIALS)
    count = min(runs // (width * size * trials + look), _MOST_UNSEEN)
    if count == _MOST_UNSEEN:
        trials = max(min((runs // count - look) // width, _MOST_REPLICATIONS) // size, trials)
    cases = [Case(drawn(spec, FIRST_UNSEEN + number), contenders) for number in range(count)]
    return Schedule(cases, [1.0] * count, trials, size, complete=False)


def schedule_listed(spec: ProjectSpec, cases: Sequence[Case], runs: int, size: int) -> Schedule:
    """Every scenario equally often if the runs allow it, and otherwise a sample by weight."""
    weights = np.array([case.scenario.weight for case in cases])
    looks = sum(_needs_look(spec, case.scenario) for case in cases)
    widths = [_width(spec, case) for case in cases]
    each = (runs - looks) // sum(widths)
    if each >= size or (each >= 1 and not spec.objective.in_tail):
        each = min(each, max(_MOST_REPLICATIONS, 4 * size))
        # A decision that the table fixes is made once, and all replications are one trial.
        size = min(size, each) if looks else each
        return Schedule(cases, weights.tolist(), each // size, size, complete=True)
    return schedule_sampled(spec, cases, runs, size)


def schedule_sampled(spec: ProjectSpec, cases: Sequence[Case], runs: int, size: int) -> Schedule:
    """One trial in each of a sample of the scenarios, drawn by weight."""
    weights = np.array([case.scenario.weight for case in cases])
    look = int(any(_needs_look(spec, case.scenario) for case in cases))
    width = max(_width(spec, case) for case in cases)
    size = max(min(size, (runs // 2 - look) // width), 1)
    count, rng = runs // (width * size + look), generator(spec.seed, "validation")
    # Systematic sampling. A scenario that is drawn twice gets other replications the second time.
    order = rng.permutation(len(cases))
    marks = (rng.random() + np.arange(count)) / max(count, 1)
    picks = order[np.searchsorted(weights[order].cumsum()[:-1] / weights.sum(), marks)].tolist()
    sample = [
        Case(cases[at].scenario, cases[at].contenders, cases[at].first + n * (size + 1))
        for n, at in enumerate(picks)
    ]
    return Schedule(sample, [1.0] * count, 1, size, complete=False)


def schedule_repeated(spec: ProjectSpec, cases: Sequence[Case], runs: int, size: int) -> Schedule:
    """As many of the cases, from the first on, as can each have `size` replications."""
    costs = [_width(spec, case) * size + _needs_look(spec, case.scenario) for case in cases]
    count = max(int(np.searchsorted(np.cumsum(costs), runs, side="right")), 1)
    schedule = schedule_listed(spec, cases[:count], runs, size)
    return schedule if count == len(cases) else replace(schedule, complete=False)


async def run_schedule(spec: ProjectSpec, lab: Lab, schedule: Schedule) -> list[CaseRuns]:
    """Make the runs. A scenario whose conditions cannot be learned is left out.

    A policy never decides from the replications on which it is scored: in use it cannot know what
    the coming run will draw. It decides from the run of a fixed setting that came just before.
    """
    bench, size, count = Bench(lab), schedule.size, schedule.trials * schedule.size

    async def run(requests: Sequence[tuple[Case, Params, range]]) -> list[list[Outcome]]:
        runs = [(f.scenario, params, f.first + n) for f, params, ns in requests for n in ns]
        columns = [r[0] for r in runs], [r[1] for r in runs], [r[2] for r in runs]
        outcomes = iter(await bench.evaluate(columns))
        return [[next(outcomes) for _ in numbers] for _, _, numbers in requests]

    def looks(case: Case) -> tuple[Case, Params, range]:
        policies_last = sorted(case.contenders.values(), key=lambda each: isinstance(each, Policy))
        fixed = first.configurations[0] if isinstance(first := policies_last[0], Policy) else first
        return case, fixed, range(count + 1 if _needs_look(spec, case.scenario) else 0)

    decided = []
    seen = await run([looks(case) for case in schedule.cases])
    for case, weight, runs in zip(schedule.cases, schedule.weights, seen, strict=True):
        trials = [_decisions(spec, case, runs, at * size, size) for at in range(schedule.trials)]
        if all(trials):
            candidates = {name: [each[name] for each in trials] for name in case.contenders}
            decided.append((case, weight, candidates, runs[:1]))
    requests = [
        (case, params, range(1 + at * size, 1 + (at + 1) * size))
        for case, _, candidates, _ in decided
        for each in candidates.values()
        for at, params in enumerate(each)
    ]
    answers = iter(await run(requests))
    return [
        CaseRuns(
            case.scenario,
            weight,
            candidates,
            {name: [o for _ in each for o in next(answers)] for name, each in candidates.items()},
            look,
        )
        for case, weight, candidates, look in decided
    ]


def _decisions(
    spec: ProjectSpec, case: Case, runs: Sequence[Outcome], before: int, size: int
) -> dict[str, Params]:
    """Each contender's candidate for the trial that follows a run. Empty if there is none."""
    # Where that run failed, any other outside the trial will do.
    others = chain(range(before, -1, -1), range(before + size + 1, len(runs)))
    for source in ([runs[at]] for at in others) if runs else [[]]:
        variables = observe(spec.scenarios.variables, case.scenario, source)
        try:
            return {
                name: decide(contender, variables) for name, contender in case.contenders.items()
            }
        except PolicyError:
            continue
    return {}


def _needs_look(spec: ProjectSpec, scenario: Scenario) -> bool:
    return any(name not in scenario.row for name in spec.scenarios.variables)


def _width(spec: ProjectSpec, case: Case) -> int:
    """The most runs that a replication takes: contenders that decide alike share theirs."""
    if _needs_look(spec, case.scenario):
        return len(case.contenders)
    return max(len(distinct(_decisions(spec, case, [], 0, 0).values())), 1)
