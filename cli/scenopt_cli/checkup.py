"""What a few trial runs say about a project, before a whole study is spent on it."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from scenopt.errors import ProjectError
from scenopt.series import Series
from scenopt.space import Space
from scenopt.spec import Params, ProjectSpec
from scenopt.text import decode_roughly
from scenopt.wire import Report
from scenopt_cli.trial import Trial
from scenopt_master.aggregator.study import required_results
from scenopt_master.lab import Scenario, scenarios_of
from scenopt_master.seeds import generator
from scenopt_master.statistics import Scorer
from scenopt_master.study.columns import Reading
from scenopt_worker.communicators.placeholders import IN_COMMAND, IN_TEMPLATE

_TIMING_SECONDS = 0.5
_CANDIDATES = 100

Results = dict[str, Any]


@dataclass
class Checkup:
    """The first trial run, and what followed from the others."""

    params: Params
    results: Results
    seconds_per_run: float
    warnings: list[str]


def examine(trial: Trial) -> Checkup:
    """Make four runs, or more if they are quick. A first run that fails is a ProjectError."""
    spec, scenario = trial.spec, scenarios_of(trial.spec)[0]
    space = Space.of(spec)
    others = space.decode(space.sample(generator(spec.seed, "trial"), _CANDIDATES))
    params = _first_candidate(spec, space) or others.pop()
    first = _results(spec, trial.run(scenario, [(params, 0)]), params)
    measures = _require_usable(spec, scenario, params, first)

    others = [candidate for candidate in others if candidate != params] or [params]
    # The repeat comes last, so that it shows what a model carries over from run to run.
    report = trial.run(scenario, [(params, 1), (others[0], 0), (params, 0)])
    reseeded, other, repeated = report.results
    pairs: list[tuple[Results | None, Results | None]] = [(first, reseeded)]
    varied = [other]
    if (affordable := int(_TIMING_SECONDS / max(report.seconds / 3, 1e-6))) >= 4:
        runs = [(each, replication) for each in others for replication in (0, 1)]
        report = trial.run(scenario, runs[:affordable])
        pairs += zip(report.results[::2], report.results[1::2], strict=False)
        varied += report.results[::2]
    seconds = report.seconds / len(report.results)

    warnings = [
        *_unused_parameters(trial),
        *_never_active(spec, space),
        *_namesakes(spec, first),
        *_reduced_numbers(spec, first),
    ]
    if first.get("infeasible"):
        warnings.append("the trial candidate was declared infeasible, so no result was checked")
    elif unstable := _differences(first, repeated):
        warnings.append(
            f"one seed gave two answers for {', '.join(unstable)}. Draw every random number from "
            "the run's seed, and keep nothing between runs, or the study cannot be repeated"
        )
    else:
        random = spec.search.replications != 1 and not spec.search.deterministic
        if random and all(a == b for a, b in pairs if a and b):
            warnings.append(
                "two seeds gave the same answer. If the simulation is random, pass it the run's "
                "seed; if it is not, set search.replications = 1"
            )
        if others != [params]:
            warnings += _effects_of_parameters(spec, first, varied)
    if report.failures:
        error = next(iter(report.failures.values())).error
        failed = f"{len(report.failures)} of {len(report.results)} further runs failed"
        warnings.append(f"{failed}. The first error:\n{error}")
    if spec.simulation.timeout and seconds > spec.simulation.timeout / 2:
        warnings.append("a run takes more than half of simulation.timeout")
    if spec.scenarios.size > 1 and not spec.scenarios.variables:
        warnings.append("without scenarios.variables, a policy cannot tell the scenarios apart")
    return Checkup(params, measures | first, seconds, warnings)


def _never_active(spec: ProjectSpec, space: Space) -> list[str]:
    count = 20 * _CANDIDATES * bool(space.activity.when)
    candidates = space.decode(space.sample(generator(spec.seed, "trial"), count))
    return [
        f"{name} is inactive in all of {count:,} random candidates. Check the values in its "
        f"when = {spec.parameters[name].when!r}"
        for name in space.activity.when
        if all(each[name] is None for each in candidates)
    ]


def _first_candidate(spec: ProjectSpec, space: Space) -> Params | None:
    """One that the user knows to work, or else the middle of the space if that is allowed."""
    if spec.baseline:
        return space.validate(spec.baseline.params, "baseline.params", bounded=False)
    if spec.search.start:
        return space.validate(spec.search.start[0], "search.start[0]")
    middle = space.decode(np.full((1, space.dimensions), 0.5))[0]
    return None if space.broken_by(middle) else middle


def _results(spec: ProjectSpec, report: Report, params: Params) -> Results:
    if (results := report.results[0]) is not None:
        return results
    failure = report.failures[0]
    logs = {"stdout": failure.stdout, "stderr": failure.stderr}
    printed = [f"--- {name} ---\n{text.rstrip()}" for name, text in logs.items() if text.strip()]
    if spec.simulation.command and (ended := re.search(r"with status (\d+)$", failure.error)):
        codes = sorted({*(spec.simulation.ok_exit_codes or [0]), int(ended[1])})
        printed.append(f"If a good run ends so, set simulation.ok_exit_codes = {codes}.")
    raise ProjectError("\n".join([f"the trial run with {params} failed:", failure.error, *printed]))


def _require_usable(
    spec: ProjectSpec, scenario: Scenario, params: Params, first: Results
) -> Results:
    """Returns what the expressions make of the run's series."""
    if first.get("infeasible"):
        return {}
    scorer, outcome = Scorer(spec), Reading(spec).of(first, scenario, params)
    if math.isnan(scorer.score([params], [outcome]).samples[0, 0]):
        raise ProjectError(f"the trial run with {params} has no score: {scorer.explain(outcome)}")
    assert isinstance(outcome, dict)
    return {name: outcome[name] for name in Series(spec).measures}


def _reduced_numbers(spec: ProjectSpec, results: Results) -> Iterator[str]:
    """`max(queue)` of a table's last row is no error, and hardly what was meant."""
    series = Series(spec)
    for text, measure in series.measures.items() if spec.simulation.command else ():
        names = [name for name in measure.names if name in series.arrays]
        if names and not any(type(results.get(name)) is list for name in names):
            yield (
                f"{text} reduces a single number. For a whole column of the output, or every "
                f"match of a pattern, list {names[0]!r} in simulation.series"
            )


def _effects_of_parameters(
    spec: ProjectSpec, first: Results, varied: list[Results | None]
) -> Iterator[str]:
    if all(other == first for other in varied):
        yield "different candidates gave the same answer. Do the parameters reach the simulation?"
    moving = {name for other in varied for name in _differences(first, other)}
    if moved := [name for name in spec.scenarios.variables if name in moving]:
        yield f"{', '.join(moved)} should describe the scenario, but changed with the parameters"


def _differences(first: Results, second: Results | None) -> list[str]:
    return [name for name in first if second and name in second and first[name] != second[name]]


def _namesakes(spec: ProjectSpec, results: Results) -> Iterator[str]:
    """Of `cost=9` and `best cost=3`, only the program's author knows which counts."""
    simulation = spec.simulation
    if not simulation.command or simulation.communicator not in (None, "args", "template"):
        return
    required = required_results(spec)
    for name in required:
        others = [
            other for other in results if other.endswith(f" {name}") and other not in required
        ]
        if others and name not in simulation.patterns:
            yield (
                f"the output has both {name!r} and {others[-1]!r}, and the first is used. If the "
                f"other is meant, find it with simulation.patterns.{name}"
            )


def _unused_parameters(trial: Trial) -> Iterator[str]:
    simulation = trial.spec.simulation
    if not simulation.command or simulation.communicator not in (None, "args", "template"):
        return
    fields = [field for word in simulation.command for field in IN_COMMAND.finditer(word)]
    for path in simulation.templates:
        fields += IN_TEMPLATE.finditer(decode_roughly((trial.folder / path).read_bytes()))
    used = {field["name"] for field in fields}
    if unused := [name for name in trial.spec.parameters if name not in used]:
        yield f"no placeholder in the command or a template names {', '.join(unused)}"
