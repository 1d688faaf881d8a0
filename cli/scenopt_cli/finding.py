"""From what a user calls a project to a client of it: on a master, or kept by `scenopt run`."""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from scenopt import Client
from scenopt.errors import ScenoptError
from scenopt.results import ENDED, ProjectStatus, Result
from scenopt.settings import Settings
from scenopt_cli import remote
from scenopt_cli.keeping import Kept, all_kept, holding, make_room, project_in

if TYPE_CHECKING:
    from scenopt_cli.cluster import LocalCluster


class NotKeptError(ScenoptError):
    """A folder has a result's files, and its project is gone."""


@dataclass(frozen=True)
class Stored:
    """A project that has been submitted or run, and a client of whatever holds it."""

    client: Client
    id: str
    link: str
    """The dashboard's address."""
    kept: Kept | None = None
    cluster: LocalCluster | None = None
    """Where one was started for this."""

    @property
    def handle(self) -> str | None:
        """What finds it, where its name would not."""
        if self.kept:
            return handle_of(self.kept)
        names = {each.id: each.name for each in self.client.projects()}
        return self.id if list(names.values()).count(names.get(self.id, "")) > 1 else None

    def wait(self, *, progress: bool = False, out: Path | None = None) -> Result:
        """Wait for it to end, and write its files: to `out`, or where `scenopt run` put them."""
        from scenopt_cli.local import collect

        if self.cluster and (status := self.client.status(self.id)).status not in ENDED:
            self.cluster.suit(status)
        files = out or (self.kept.files if self.kept else None)
        return collect(self.client, self.id, files, progress=progress)


@contextmanager
def reopen(
    project: Result | str | os.PathLike[str] | None = None, *, workers: int | None = None
) -> Iterator[Stored]:
    """Go back into a project: by its result, its folder of results, its name or its id.

    For one that `scenopt run` has kept, a local cluster runs until the block ends.
    """
    name = project.id if isinstance(project, Result) else project and os.fspath(project)
    with reach(name or None, workers=workers, master_first=False) as stored:
        yield stored


@contextmanager
def reach(
    name: str | None, *, workers: int | None = 0, master_first: bool = True, patient: bool = False
) -> Iterator[Stored]:
    """With `master_first`, a name that both have means the master's project, and is no error."""
    found = _find(name, master_first)
    if isinstance(found, str):
        with remote.connect(patient=patient) as client:
            yield Stored(client, found, f"{client.url}/#/projects/{found}")
        return
    found.touch()
    with holding(found.folder) as free:
        pass
    if not free:
        # `scenopt open` has it, in another terminal.
        theirs = Settings.load(data_dir=found.folder).model_copy(update={"url": None})
        with Client(theirs.master_url(), theirs.secret("token"), patience=2) as client:
            yield Stored(client, found.id, f"{client.url}/#token={theirs.secret('token')}", found)
        return
    from scenopt_cli.cluster import LocalCluster

    with LocalCluster(found.workers if workers is None else workers, found.folder) as cluster:
        # Its master does so too, but a second command may come before that.
        Settings.load(data_dir=found.folder).leave_url(cluster.url)
        yield Stored(cluster.client, found.id, cluster.link, found, cluster)
    make_room()


def saved_result(folder: Path) -> Result:
    """What a folder of results holds."""
    try:
        return Result.model_validate_json((folder / "result.json").read_bytes())
    except ValueError:
        raise ScenoptError(f"{folder / 'result.json'} is not a project's result") from None


def result_of(name: str | None) -> Result:
    """A project's result, also where only its files are left."""
    try:
        with reach(name) as stored:
            return stored.client.result(stored.id)
    except NotKeptError:
        return saved_result(Path(name or "").expanduser())


def handle_of(kept: Kept) -> str | None:
    """What finds a kept project, where its name would not."""
    return None if kept_as(kept.name) == [kept] and not os.path.isfile(kept.name) else kept.handle


def kept_as(name: str | None) -> list[Kept]:
    """The kept projects that a name may mean. Those that were started here come before others."""
    everything = all_kept()
    if name is None:
        return [each for each in everything if each.started_in == Path.cwd()][:1]
    found = [each for each in everything if each.name == name]
    found = [each for each in found if each.started_in == Path.cwd()] or found
    # One whose files a later run has replaced is found by its id alone.
    found = [each for each in found if each.files or not each.out] or found
    if not found and (inside := project_in(Path(name).expanduser())):
        return [each for each in everything if each.id == inside]
    return found or [each for each in everything if name and each.id.startswith(name)]


def _find(name: str | None, master_first: bool) -> str | Kept:
    kept, settings = kept_as(name), Settings.load()
    inside = project_in(Path(name).expanduser()) if name else None
    is_path = bool(inside and Path(name or "").name != name)
    if kept and (is_path or (name is None and not master_first)):
        return kept[0]
    if not kept and not inside and master_first:
        return remote.find(name)
    projects: Sequence[ProjectStatus] = ()
    away = ""
    # Without a token or an address, there is no master to ask.
    if settings.url or settings.secret("token"):
        try:
            with remote.connect() as client:
                projects = client.projects()
        except ScenoptError as error:
            # A master that was meant, and is down, must not have a kept project stand in for it.
            if master_first and not inside and (settings.url or name is None):
                raise
            away = f"\nNor could the master be asked: {error}"
    there = remote.matching(projects, name) or [p.id for p in projects if p.id == inside]
    if there and master_first:
        kept = []
    choices = [*there, *(each.handle for each in kept)]
    if len(choices) > 1:
        raise ScenoptError(f"{name!r} could be {', '.join(choices)}; give one of these instead")
    if choices:
        return there[0] if there else kept[0]
    if inside:
        raise NotKeptError(
            f"the project of {name} is no longer kept on this machine; its report.html, "
            f"`scenopt result` and `scenopt replay` still work{away}"
        )
    if name is None:
        raise ScenoptError(f"no project has been run from this folder; name one{away}")
    raise ScenoptError(
        f"there is no project {name!r}; `scenopt clean` lists those that are kept here, "
        f"and `scenopt list` those on a master{away}"
    )
