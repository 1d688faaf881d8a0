"""`scenopt replay`"""

import re
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from scenopt.errors import ScenoptError
from scenopt_cli.commands.options import Overrides
from scenopt_cli.platforms import require_services

if TYPE_CHECKING:
    from scenopt.results import StoredRun
    from scenopt_cli.replaying import Origin

_MOST_NAMED = 8
_SHOWN_LINES = 15


def replay(
    source: Annotated[
        str,
        typer.Argument(metavar="SOURCE", help="A folder of results, or a project's id or name."),
    ],
    number: Annotated[
        int, typer.Argument(metavar="RUN", min=1, help="Its number, as in runs.csv.")
    ],
    project: Annotated[
        str | None,
        typer.Option(metavar="PATH", help="Use these files, and not those that were submitted."),
    ] = None,
    settings: Overrides = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Default: scenopt-out/replay-RUN.")
    ] = None,
) -> None:
    """Make one stored run again on this machine, and keep its folder and its output."""
    require_services("`scenopt replay`", "use WSL, or `docker compose exec master scenopt replay`")
    import json
    import shlex
    import tempfile

    from scenopt.bundle import read_project
    from scenopt.run import Run
    from scenopt.series import Series
    from scenopt.spec import ProjectSpec
    from scenopt.spec.overrides import parse_settings, with_overrides
    from scenopt_cli.bundling import Bundle
    from scenopt_cli.terminal import say
    from scenopt_cli.trial import prepare_trial
    from scenopt_master.projects.export import scenario_finder
    from scenopt_worker.communicators.placeholders import fill_command
    from scenopt_worker.runner.protocol import RunError, SetupError

    with tempfile.TemporaryDirectory(prefix="scenopt-") as scratch:
        origin = _find(source, number, None if project else Path(scratch, "submitted.zip"))
        files = project or origin.bundle
        if files is None:
            raise ScenoptError(
                "the project was too large to be saved with its results; add --project"
            )
        bundle, document, run = (
            Bundle.of(files, Path(scratch, "bundle.zip")),
            origin.spec,
            origin.run,
        )
        if project:
            document = document | {
                "simulation": read_project(bundle.path, {}).document()["simulation"]
            }
        changes = {"simulation.retries": 0} | parse_settings(settings or [])
        spec = ProjectSpec.parse(with_overrides(document, changes))
        if (scenario := scenario_finder(spec)(run.scenario, run.replication)) is None:
            raise ScenoptError(
                f"run {number} is of an earlier experiment, whose scenario is not kept"
            )
        out = _empty(out or Path("scenopt-out", f"replay-{number}"))
        row = Series(spec).given(scenario.row)
        inputs = {
            "params": run.params,
            "scenario": row,
            "scenario_seed": scenario.seed,
            "seed": run.seed,
        }
        (out / "run.json").write_text(json.dumps(inputs, indent=2), encoding="utf-8")
        say(
            f"Run {number} of {origin.source}: scenario {run.scenario}, seed {run.seed}\n"
            f"Parameters: {_pairs(run.params)}"
        )
        with prepare_trial(bundle, spec, inspect_in=out) as trial:
            report = trial.run(scenario, [(run.params, run.replication)])

    results = report.results[0]
    if results is not None:
        (out / "results.json").write_text(json.dumps(results, indent=2), encoding="utf-8")
        say(f"Results: {_pairs(results)}")
    else:
        failure = report.failures[0]
        printed = "\n".join(failure.stderr.rstrip().splitlines()[-_SHOWN_LINES:])
        say(f"It failed: {failure.error}" + (f"\nIts stderr ends:\n{printed}" if printed else ""))
    say(_verdict(run, results))
    if spec.simulation.command and ":" not in (spec.simulation.communicator or ""):
        given = Run(run.params, scenario=row, scenario_seed=scenario.seed, seed=run.seed)
        with suppress(RunError, SetupError):  # A placeholder is at fault, as the run has said.
            say(f"The command was: {shlex.join(fill_command(spec.simulation.command, given))}")
    say(f"Its folder is {out / 'work'}, beside stdout.txt, stderr.txt and run.json.")
    raise typer.Exit(int(results is None))


def _find(source: str, number: int, bundle: Path | None) -> "Origin":
    from scenopt_cli import finding, replaying

    path = Path(source).expanduser()
    name = path.resolve().name if path.is_dir() else path.stem
    # As `scenopt run SOURCE` names the folder.
    written = Path("scenopt-out", re.sub(r"[^\w.-]+", "-", name))
    for results in (path.parent if path.name == "runs.csv" else path, written):
        if (results / "runs.csv").is_file():
            return replaying.among_results(results, number)
    if path.name != source:
        raise ScenoptError(f"there is no runs.csv in {path} or {written}; name the results' folder")
    with finding.reach(source) as stored:
        return replaying.on_master(stored.client, stored.id, number, bundle)


def _empty(folder: Path) -> Path:
    """The folder, without what an earlier replay left in it. Nothing else is deleted."""
    from scenopt_cli.local import prepare_folder
    from scenopt_worker.runner.folder import remove

    present = {path.name for path in prepare_folder(folder).iterdir()}
    ours = {"work", "tmp", "kept", "stdout.txt", "stderr.txt", "run.json", "results.json"}
    if present and not ("run.json" in present and present <= ours):
        raise ScenoptError(f"{folder} holds other files; name an empty folder with --out")
    for name in present:
        remove(str(folder / name))
    return folder


def _verdict(stored: "StoredRun", results: dict[str, Any] | None) -> str:
    if stored.results is None:
        last = (stored.error or "").strip().rpartition("\n")[2]
        return f"The stored run failed{' too' if results is None else ''}: {last}"
    if results is None:
        return "The stored run did not fail."
    shared = {name: value for name, value in stored.results.items() if name in results}
    # A table does not tell the text "7" from the number.
    differing = {n: v for n, v in shared.items() if v != results[n] and str(v) != str(results[n])}
    return (
        f"The stored run had {_pairs(differing)}." if differing else "The same as the stored run."
    )


def _pairs(values: dict[str, Any]) -> str:
    from scenopt_cli.figures import value_text

    pairs = [f"{name} = {value_text(value):.200}" for name, value in values.items()]
    return ", ".join(pairs[:_MOST_NAMED]) + (", ..." if pairs[_MOST_NAMED:] else "")
