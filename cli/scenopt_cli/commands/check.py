"""`scenopt check`."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Annotated, Any

import typer

from scenopt_cli.commands.options import Overrides, Project
from scenopt_cli.platforms import START_A_CLUSTER, require_services

_MOST_SHOWN = 12


def check(
    project: Project = ".",
    settings: Overrides = None,
    run: Annotated[bool, typer.Option(help="Make trial runs.")] = True,
) -> None:
    """Validate a project, try its simulation and estimate how long the study will take."""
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
    _show("Trial run", _pairs(checkup.params))
    _show("Results", _pairs(checkup.results))
    _show("One run", _duration(checkup.seconds_per_run))
    cores = default_workers()
    total = runs * checkup.seconds_per_run / cores
    _show("Study", f"up to {runs:,} runs, about {_duration(total)} of simulation on {cores} cores")
    for warning in checkup.warnings:
        _show("Warning", warning)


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
    for unit, size in (("days", 86_400), ("h", 3600), ("min", 60), ("s", 1)):
        if seconds >= 1.5 * size:
            return f"{seconds / size:,.1f} {unit}"
    return f"{seconds * 1000:,.{2 if seconds < 0.01 else 0}f} ms"
