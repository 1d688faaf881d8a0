"""Commands for those who run a cluster."""

from pathlib import Path
from typing import Annotated

import typer

from scenopt_cli.commands.options import AsJson, DataDir
from scenopt_cli.platforms import require_services

Archive = Annotated[Path, typer.Argument(metavar="FILE", help="The backup, a zip file.")]


def workers(as_json: AsJson = False) -> None:
    """List the master's workers, its backlog and its run rate."""
    from scenopt_cli.remote import connect
    from scenopt_cli.terminal import count, emit, say, show_table

    with connect() as client:
        cluster = client.cluster()
    if as_json:
        emit(cluster.model_dump_json(indent=2))
        return
    if cluster.workers:
        rows = []
        for w in cluster.workers:
            aside = [f"set aside for {project}: {why}" for project, why in w.set_aside.items()]
            trouble = "\n".join(filter(None, [w.trouble, *aside]))
            rows.append([w.id, ",".join(w.has), trouble, f"{w.busy}/{w.slots}", f"{w.runs:,}"])
        show_table(["worker", "has", "trouble", "busy", "runs"], rows, text_columns=3)
    say(
        f"{count(len(cluster.workers), 'worker')}, {count(cluster.backlog, 'run')} waiting, "
        f"{cluster.runs_per_second:,.1f} runs a second."
    )
    if cluster.trouble:
        say(cluster.trouble)


def backup(archive: Archive, data_dir: DataDir = None) -> None:
    """Copy a data folder to one file. Its master may be running."""
    require_services("`scenopt backup`", "use WSL, or `docker compose exec master scenopt backup`")
    from scenopt.settings import Settings
    from scenopt_cli.terminal import count, say
    from scenopt_master.store.backup import back_up

    projects = back_up(Settings.load(data_dir=data_dir).data_dir, archive)
    say(f"Wrote {count(projects, 'project')} to {archive}.")


def restore(archive: Archive, data_dir: DataDir = None) -> None:
    """Fill a new data folder from a backup."""
    require_services("`scenopt restore`", "use WSL, or `docker compose run master scenopt restore`")
    from scenopt.settings import Settings
    from scenopt_cli.terminal import count, say
    from scenopt_master.store import backup

    folder = Settings.load(data_dir=data_dir).data_dir
    say(f"Restored {count(backup.restore(archive, folder), 'project')} to {folder}.")
