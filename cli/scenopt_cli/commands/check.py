"""`scenopt check`."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

import typer

from scenopt_cli.commands.options import Overrides, Project, Workers
from scenopt_cli.platforms import START_A_CLUSTER, require_services

if TYPE_CHECKING:
    from scenopt.spec import Params, ProjectSpec
    from scenopt_cli.trial import Trial
    from scenopt_master.lab import Scenario

_MOST_SHOWN = 12
_NOISE_SECONDS = 5
_TIMED_SCENARIOS = 4


def check(
    project: Project = ".",
    settings: Overrides = None,
    run: Annotated[bool, typer.Option(help="Make trial runs.")] = True,
    noise_runs: Annotated[
        int | None,
        typer.Option(
            metavar="N", min=0, help="Runs for measuring the noise. Default: what fits in 5 s."
        ),
    ] = None,
    workers: Workers = None,
    hours: Annotated[
        float, typer.Option(metavar="H", min=0.001, help="The time that you can give the study.")
    ] = 12,
) -> None:
    """Validate a project, try its simulation, and propose a budget with its runs and hours."""
    require_services("`scenopt check`", f"{START_A_CLUSTER}; `scenopt submit` checks a project too")
    from scenopt.space import Space
    from scenopt.spec.overrides import parse_settings
    from scenopt_cli.checkup import examine
    from scenopt_cli.cluster import default_workers
    from scenopt_cli.projects import locate
    from scenopt_cli.trial import open_trial
    from scenopt_master.lab import scenarios_of
    from scenopt_master.study import planned_runs

    with open_trial(locate(project), parse_settings(settings or [])) as trial:
        spec, runs = trial.spec, planned_runs(trial.spec)
        _show("Project", f"{spec.name} is valid")
        _show("Bundle", f"{trial.bundle_bytes / 1000:,.1f} kB, SHA-256 {trial.sha256[:12]}")
        _show("Parameters", str(Space.of(spec).dimensions))
        row = scenarios_of(spec)[0].row
        first_row = f", the first with {_pairs(row)}" if row else ""
        _show("Scenarios", f"{spec.scenarios.size:,}{first_row}")
        if reading := spec.scenarios.reading:
            read_as = [f"{name}: {how}" for name, how in reading.variables.items()]
            _show("Variables", "\n".join(read_as))
            _show("Skipped", "\n".join(reading.skipped))
            _show("Table", "\n".join(reading.remarks))
        if observed := spec.observed:
            rows = len(next(iter(observed.columns.values())))
            _show("Observed", f"{rows:,} rows of {', '.join(observed.columns)}")
            _show("Skipped", "\n".join(observed.skipped))
        if not run or spec.simulation.external:
            _show("Study", f"up to {runs:,} runs")
            return
        if spec.simulation.requirements:
            _show("Requirements", f"{len(spec.simulation.requirements)}, installed on first use")
        checkup = examine(trial)
        searches = not (spec.evaluation or spec.sensitivity)
        noise = _noise(trial, checkup.seconds_per_run, noise_runs) if searches else None
    _show("Trial run", _pairs(checkup.params))
    _show("Results", _pairs(checkup.results))
    seconds = noise.seconds_per_run if noise else checkup.seconds_per_run
    _show("One run", _duration(seconds))
    slots = max((workers or default_workers()) // (spec.simulation.cores or 1), 1)
    clock = _Clock(seconds, min(slots, spec.simulation.max_parallel or slots))
    _show("Study", clock.of(runs))
    if noise:
        _show("Noise", noise.in_words)
        _show_proposal(spec, noise.ratio, clock, hours)
    for warning in checkup.warnings:
        _show("Warning", warning)


class _Noise(NamedTuple):
    ratio: float | None
    in_words: str
    seconds_per_run: float


class _Clock(NamedTuple):
    seconds_per_run: float
    slots: int

    def of(self, runs: int) -> str:
        from scenopt_cli.terminal import count

        seconds = runs * self.seconds_per_run
        shared = f"{_duration(seconds / self.slots)} of simulation on {count(self.slots, 'worker')}"
        return f"up to {runs:,} runs, about {shared}" + f" ({_duration(seconds)} on one)" * (
            self.slots > 1
        )


def _noise(trial: Trial, seconds: float, asked: int | None) -> _Noise:
    from scenopt_cli.budgeting import FEWEST_PAIRS, MOST_PAIRS, measure_noise
    from scenopt_master.lab import scenarios_of

    if trial.spec.search.deterministic:
        return _Noise(0.0, "none, by search.deterministic", seconds)
    pairs = min(int(_NOISE_SECONDS / max(seconds, 1e-6)) // 2, MOST_PAIRS)
    pairs = pairs if asked is None else asked // 2
    if pairs < FEWEST_PAIRS:
        more = f"--noise-runs 24 measures it, in about {_duration(24 * seconds)}"
        return _Noise(None, f"not measured, and taken to be middling; {more}", seconds)
    timed: list[float] = []
    tried: list[tuple[Params, int]] = []

    def run(scenario: Scenario, runs: Sequence[tuple[Params, int]]) -> list[dict[str, Any] | None]:
        report = trial.run(scenario, runs)
        timed.append(report.seconds / len(runs))
        tried.extend(runs)
        return report.results

    if (ratio := measure_noise(trial.spec, run, pairs)) is None:
        return _Noise(None, "not measured, since too many runs gave no score", seconds)
    # A busy day takes longer to simulate than a quiet one.
    others = scenarios_of(trial.spec)[1:]
    for scenario in others[:: -(-len(others) // _TIMED_SCENARIOS) or 1]:
        run(scenario, tried[len(timed) * 2 :][:1])
    size = f"{ratio:.2g} times" if ratio <= 1 else "more than"
    said = f"{size} the spread among candidates" if ratio else "none seen"
    return _Noise(ratio, f"{said}, in {2 * pairs} runs", sum(timed) / len(timed))


def _show_proposal(spec: ProjectSpec, noise: float | None, clock: _Clock, hours: float) -> None:
    from scenopt_cli.budgeting import Proposal, propose

    def said(proposal: Proposal) -> str:
        flags = " ".join(f"--set {key}={value}" for key, value in proposal.settings.items())
        return f"{flags}\n{clock.of(proposal.runs)}"

    if not (needed := propose(spec, noise)):
        return
    _show("Proposed", f"{said(needed)}\nA rule of thumb: `scenopt extend` adds runs afterwards.")
    seconds = needed.runs * clock.seconds_per_run
    if seconds > 3600 * hours * clock.slots:
        text = f"that takes {math.ceil(seconds / (3600 * hours)):,} workers"
        most = max(int(3600 * hours * clock.slots / clock.seconds_per_run), 1)
        if fitting := propose(spec, noise, most):
            text += f". With {clock.slots:,}, expect a rougher answer from\n{said(fitting)}"
        _show(f"In {hours:g} h", text)


def _show(label: str, text: str) -> None:
    from scenopt_cli.terminal import say

    if text:
        say(f"{label:<14}" + text.replace("\n", "\n" + " " * 14))


def _pairs(values: Mapping[str, Any]) -> str:
    pairs = [
        f"{name} = {value:.6g}" if isinstance(value, float) else f"{name} = {_brief(value)}"
        for name, value in values.items()
    ]
    return ", ".join(pairs[:_MOST_SHOWN]) + (", ..." if len(pairs) > _MOST_SHOWN else "")


def _brief(value: Any) -> str:
    return f"{len(value):,} values" if isinstance(value, list) and value[20:] else f"{value!r:.80}"


def _duration(seconds: float) -> str:
    for unit, size in (("h", 3600), ("min", 60), ("s", 1)):
        if seconds >= (1.5 * size if size > 1 else 1):
            return f"{seconds / size:,.1f} {unit}"
    return f"{seconds * 1000:,.{2 if seconds < 0.01 else 0}f} ms"
