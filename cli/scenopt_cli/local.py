"""Running one project on a local cluster, from start to files."""

from __future__ import annotations

import itertools
import logging
import os
import shutil
import tempfile
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Any

from scenopt.errors import ApiError, ProjectFailedError, ScenoptError
from scenopt_cli.bundling import Bundle
from scenopt_cli.cluster import LocalCluster, require_local_cluster
from scenopt_cli.keeping import Kept, keep
from scenopt_cli.projects import locate
from scenopt_cli.replaying import save_origin
from scenopt_cli.resuming import Attempt, fingerprint_of, interrupted, runs_folder, state_folder

if TYPE_CHECKING:
    from scenopt import Client, Result
    from scenopt.results import ProjectStatus

log = logging.getLogger(__name__)

Location = str | os.PathLike[str]


def run(
    project: Location,
    overrides: Mapping[str, Any] | None = None,
    *,
    workers: int | None = None,
    out: Location | None = None,
    data_dir: Location | None = None,
    progress: bool = False,
    on_start: Callable[[LocalCluster, ProjectStatus], None] | None = None,
    resume: str | None = None,
) -> Result:
    """Run a folder, TOML file, zip or example on this machine, and return its result.

    `overrides` are settings such as `{"search.budget": 500}`. `out` gets the result's files. If the
    call is interrupted, making it again continues where it stopped. If the project's files have
    changed since, a warning names them, and gives the value of `resume` that continues all the
    same. Afterwards the project is kept for `reopen`; with `data_dir` it stays there, for
    `scenopt up` too.
    Raises `ProjectFailedError` if the project fails.
    """
    require_local_cluster()
    overrides = dict(overrides or {})
    if workers is not None and workers < 1:
        raise ScenoptError(f"workers must be at least 1, not {workers}")
    out_dir = None if out is None else prepare_folder(Path(out))
    if resume and data_dir:
        raise ScenoptError("a project in a data folder is continued by `scenopt up`, not resumed")
    if resume and not interrupted(resume):
        raise ScenoptError(f"there is no interrupted run {resume!r} in {runs_folder()}")
    with ExitStack() as resources:
        scratch = resources.enter_context(tempfile.TemporaryDirectory(prefix="scenopt-"))
        bundle = Bundle.of(os.fspath(project), Path(scratch, "bundle.zip"))
        fingerprint = resume or fingerprint_of(bundle.sha256, overrides, out_dir)
        command = fingerprint_of(str(locate(os.fspath(project)).resolve()), overrides, out_dir)
        notes = Path(data_dir).expanduser() if data_dir else runs_folder()
        attempt = Attempt(notes / f"{command}.json", bundle, fingerprint)
        if not resume:
            _explain_new_start(attempt, fingerprint, data_dir)
        folder = Path(data_dir) if data_dir else resources.enter_context(state_folder(fingerprint))
        resumable, kept = False, None
        try:
            with LocalCluster(workers, folder) as cluster:
                client = cluster.client
                status = next(iter(client.projects()), None) if resume else None
                status = status or _submit(
                    client, bundle.path, overrides, fingerprint, again=bool(data_dir)
                )
                if status.status == "paused":
                    status = client.resume(status.id)
                attempt.begin()
                kept = Kept(
                    id=status.id,
                    name=status.name,
                    started_in=Path.cwd(),
                    out=out_dir and out_dir.resolve(),
                    workers=workers,
                    data_dir=cluster.data_dir if data_dir else None,
                )
                cluster.suit(status)
                if on_start:
                    on_start(cluster, status)
                return collect(client, status.id, out_dir, progress=progress)
        except BaseException as error:
            resumable = not isinstance(error, ApiError | ProjectFailedError)
            raise
        finally:
            if not resumable:
                attempt.end()
                if kept:
                    keep(kept, folder)
                if not data_dir:
                    shutil.rmtree(folder, ignore_errors=True)


def _explain_new_start(attempt: Attempt, fingerprint: str, data_dir: Location | None) -> None:
    if (departure := attempt.departure()) is None:
        return
    earlier, changes = departure
    if data_dir:
        advice = f"That one goes on too, in {data_dir}."
    elif interrupted(earlier) and not interrupted(fingerprint):
        advice = f"To continue that one, with the files as they were, add --resume {earlier}."
    else:
        return
    log.warning(
        "Starting from zero, since the project differs from that of the unfinished run: %s.\n"
        "%s List files that the simulation does not read in .scenoptignore.",
        changes,
        advice,
    )


def prepare_folder(folder: Path) -> Path:
    """Make sure that results can be written, before hours are spent on them."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise ScenoptError(f"cannot write results to {folder}: {error.strerror}") from None
    return folder


def save(client: Client, result: Result, folder: Path) -> None:
    """Write result.json, runs.csv, report.html, and any policy.json and kept-files."""
    from scenopt import Policy

    try:
        (folder / "result.json").write_text(result.model_dump_json(indent=2), encoding="utf-8")
        if result.policy:
            Policy.from_dict(result.policy).save(folder / "policy.json")
        else:
            (folder / "policy.json").unlink(missing_ok=True)
        client.save_runs(result.id, folder / "runs.csv")
        client.save_report(result.id, folder / "report.html")
        spec = client.spec(result.id, defaults=False)
        save_origin(client, result.id, spec, folder)
        if spec["simulation"].get("keep"):
            shutil.rmtree(folder / "kept-files", ignore_errors=True)
            client.save_files(result.id, folder / "kept-files")
    except OSError as error:
        raise ScenoptError(f"cannot write results to {folder}: {error.strerror}") from None


def _submit(
    client: Client, bundle: Path, overrides: dict[str, Any], fingerprint: str, *, again: bool
) -> ProjectStatus:
    """The unfinished project with this fingerprint, or else a new one."""
    over = {"failed", "cancelled", "finished"} if again else {"failed", "cancelled"}
    ended = {project.id for project in client.projects() if project.status in over}
    keys = (f"run-{fingerprint}-{attempt}" for attempt in itertools.count())
    statuses = (client.submit(bundle, overrides, key=key) for key in keys)
    return next(status for status in statuses if status.id not in ended)


def collect(client: Client, project: str, out: Path | None, *, progress: bool) -> Result:
    """Wait for a project and save its files, those of a failed one too."""
    try:
        result = client.wait(project, progress=progress)
    except ProjectFailedError as error:
        if out and error.result:
            save(client, error.result, out)
        raise
    if out:
        save(client, result, out)
    return result
