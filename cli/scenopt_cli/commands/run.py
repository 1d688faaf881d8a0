"""`scenopt run`"""

import re
import signal
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from scenopt_cli.commands.options import AsJson, Out, Overrides, Project, Workers
from scenopt_cli.platforms import START_A_CLUSTER, require_services

if TYPE_CHECKING:
    from scenopt.results import ProjectStatus
    from scenopt_cli.cluster import LocalCluster

KeptIn = Annotated[
    Path | None,
    typer.Option(
        metavar="DIR",
        help="Keep the project in this data folder, to steer later with `scenopt up`.",
    ),
]


def run(
    project: Project,
    settings: Overrides = None,
    workers: Workers = None,
    out: Out = None,
    data_dir: KeptIn = None,
    as_json: AsJson = False,
    resume: Annotated[
        str | None,
        typer.Option(metavar="ID", help="Continue an interrupted run whose files have changed."),
    ] = None,
) -> None:
    """Optimize a project on this machine."""
    require_services("`scenopt run`", f"{START_A_CLUSTER}, and use `scenopt submit --wait`")
    from scenopt.spec.overrides import parse_settings

    run_here(project, parse_settings(settings or []), workers, out, data_dir, as_json, resume)


def run_here(
    project: str,
    overrides: dict[str, Any],
    workers: int | None,
    out: Path | None,
    data_dir: Path | None,
    as_json: bool,
    resume: str | None = None,
    suffix: str = "",
) -> None:
    """Run a project on a local cluster and show its result. `suffix` ends the usual `out`."""
    from scenopt.errors import ProjectFailedError
    from scenopt_cli import local
    from scenopt_cli.projects import locate

    if out is None and not as_json:
        path = locate(project).resolve()
        name = path.parent.name if path.name == "project.toml" else path.stem
        out = Path("scenopt-out", re.sub(r"[^\w.-]+", "-", name) + suffix)
    kept_in: list[Path] = []

    def announce(cluster: "LocalCluster", status: "ProjectStatus") -> None:
        from scenopt_cli.terminal import count, say

        kept_in.append(cluster.data_dir)
        verb = f"Continuing after {status.runs:,} runs of" if status.runs else "Running"
        size = f"{count(status.progress.scenarios, 'scenario')}, {count(cluster.workers, 'worker')}"
        say(f"{verb} {status.name}: {size}\nDashboard: {cluster.link}", err=True)

    for ending in (signal.SIGTERM, signal.SIGHUP):
        if signal.getsignal(ending) == signal.SIG_DFL:
            signal.signal(ending, signal.default_int_handler)
    try:
        result = local.run(
            project,
            overrides,
            workers=workers,
            out=out,
            data_dir=data_dir,
            progress=True,
            on_start=announce,
            resume=resume,
        )
    except KeyboardInterrupt:
        where = f" The runs so far are kept in {kept_in[0]}." if kept_in else ""
        typer.echo(f"\nInterrupted.{where}\nRun the same command again to continue.", err=True)
        raise typer.Exit(130) from None
    except ProjectFailedError as error:
        if as_json and error.result:
            from scenopt_cli.terminal import emit

            emit(error.result.model_dump_json(indent=2))
        raise

    from scenopt_cli.finding import handle_of, kept_as
    from scenopt_cli.summary import show_result, show_way_back

    kept = next(iter(kept_as(result.id)), None)
    show_result(result, out, as_json=as_json, handle=handle_of(kept) if kept else None)
    if kept and not as_json:
        show_way_back(kept.handle)
