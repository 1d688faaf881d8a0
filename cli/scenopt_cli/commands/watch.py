"""Commands that submit a project to a running master, and look at one."""

import json
import shlex
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from scenopt_cli.commands.options import AsJson, Out, Overrides, Project, ProjectId

if TYPE_CHECKING:
    from scenopt.results import ProjectStatus
    from scenopt_cli.finding import Stored


def submit(
    project: Project,
    settings: Overrides = None,
    wait: Annotated[bool, typer.Option("--wait", help="Then do as `watch` does.")] = False,
    as_json: AsJson = False,
) -> None:
    """Send a project to the master and print its id."""
    from scenopt.spec.overrides import parse_settings
    from scenopt_cli.projects import locate
    from scenopt_cli.remote import connect
    from scenopt_cli.terminal import emit

    with connect() as client:
        submitted = client.submit(locate(project), parse_settings(settings or []))
    said = submitted.model_dump_json(indent=2) if as_json else submitted.id
    if wait:
        typer.echo(said, err=True)
        watch(submitted.id, as_json=as_json)
    else:
        emit(said)


def list_projects(as_json: AsJson = False) -> None:
    """List the master's projects, newest first."""
    from scenopt_cli.remote import connect
    from scenopt_cli.terminal import say, show_table

    with connect() as client:
        projects = client.projects()
    if as_json:
        typer.echo(json.dumps([project.model_dump(mode="json") for project in projects], indent=2))
    elif not projects:
        say("There are no projects yet. Start one with `scenopt submit`.")
    else:
        rows = [
            [
                project.id,
                project.name,
                project.status,
                f"{project.runs:,}",
                f"{project.progress.fraction:.0%}",
                f"{project.created_at.astimezone():%Y-%m-%d %H:%M}",
            ]
            for project in projects
        ]
        show_table(["id", "name", "status", "runs", "done", "submitted"], rows, text_columns=3)


def status(project: ProjectId = None, as_json: AsJson = False) -> None:
    """Say where a project stands."""
    from scenopt_cli.finding import reach

    with reach(project) as stored:
        found = stored.client.status(stored.id)
    show_status(found, as_json=as_json)
    if found.status == "failed":
        raise typer.Exit(1)


def watch(project: ProjectId = None, out: Out = None, as_json: AsJson = False) -> None:
    """Follow a project until it ends, then show its result."""
    from scenopt_cli.finding import reach

    with reach(project, workers=None, patient=True) as stored:
        follow(stored, out, as_json)


def follow(stored: "Stored", out: Path | None, as_json: bool) -> None:
    """Wait for a project, write its files and show its result."""
    from scenopt_cli.local import prepare_folder
    from scenopt_cli.summary import show_result

    files = prepare_folder(out) if out else stored.kept.files if stored.kept else None
    try:
        found = stored.wait(progress=True, out=files)
    except KeyboardInterrupt:
        if not (stored.kept and stored.cluster):
            raise
        again = shlex.join(["scenopt", "extend", stored.kept.handle])
        typer.echo(f"\nInterrupted. The runs so far are kept, and `{again}` continues.", err=True)
        raise typer.Exit(130) from None
    shown = Path(stored.kept.handle) if stored.kept and files and not out else files
    show_result(found, shown, as_json=as_json, handle=stored.handle)


def result(project: ProjectId = None, out: Out = None, as_json: AsJson = False) -> None:
    """Show a project's result, or its best so far."""
    from scenopt.errors import ProjectFailedError
    from scenopt_cli.finding import NotKeptError, reach, saved_result
    from scenopt_cli.local import prepare_folder, save
    from scenopt_cli.summary import show_result

    try:
        with reach(project) as stored:
            found, handle = stored.client.result(stored.id), stored.handle
            if out:
                save(stored.client, found, prepare_folder(out))
    except NotKeptError:
        if out:
            raise
        found, handle = saved_result(Path(project or "").expanduser()), project
    show_result(found, out, as_json=as_json, handle=handle)
    if found.status == "failed":
        raise ProjectFailedError(f"project {found.id} failed: {found.error}")


def logs(
    project: ProjectId = None,
    limit: Annotated[int, typer.Option(min=1, help="How many failed runs to show.")] = 5,
    after: Annotated[int, typer.Option(min=0, help="Start after this run's number.")] = 0,
) -> None:
    """Show failed runs, with their errors, stdout and stderr."""
    from scenopt_cli.finding import reach
    from scenopt_cli.terminal import say

    with reach(project) as stored:
        runs = stored.client.runs(stored.id, after=after, failed=True, timings=True)
        failed = list(islice(runs, limit))
    for run in failed:
        where = f", after {run.seconds:.3g} s on {run.worker}" if run.worker else ""
        say(f"Run {run.number}: scenario {run.scenario}, seed {run.seed}{where}", style="bold")
        say(f"params: {json.dumps(run.params, ensure_ascii=False)}\n{run.error}")
        for name, text in (("stdout", run.stdout), ("stderr", run.stderr)):
            if text:
                say(f"--- {name}", style="dim")
                say(text.rstrip())
        say("")
    if not failed:
        say("No failed runs.")


def show_status(found: "ProjectStatus", *, as_json: bool = False) -> None:
    """Print a project's status."""
    from scenopt.progress import describe, notice_text
    from scenopt_cli.terminal import emit, say

    if as_json:
        emit(found.model_dump_json(indent=2))
        return
    running = f"running, {found.progress.fraction:.0%}: " if found.status == "running" else ""
    say(f"{found.id} {found.name}: {running}{describe(found)}")
    if found.status == "failed":
        say(found.error or "")
    for notice in found.notices:
        say(notice_text(notice), style="yellow")
