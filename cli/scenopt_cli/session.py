"""Ask and tell within this process: the master's own parts, with no server, queue or worker."""

from __future__ import annotations

import json
import os
import tempfile
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from scenopt.bundle import read_project
from scenopt.change import Change
from scenopt.client import plain_json
from scenopt.errors import ProjectError, ProjectFailedError
from scenopt.external import Answer, Ask, LeasedRun, Told
from scenopt.results import ENDED, ProjectStatus, Result
from scenopt.results.frames import runs_frame
from scenopt_cli.bundling import Bundle
from scenopt_master.master import Master
from scenopt_master.projects import export
from scenopt_master.projects.catalog import ConflictError
from scenopt_master.settings import MasterSettings

if TYPE_CHECKING:
    import pandas

_OPEN: dict[Path, Session] = {}
"""By data folder."""


class Session:
    """A project whose runs the caller makes. Iterating gives one run after another.

    `project` is a project file as a dict, or a folder, TOML file or zip. Its `[simulation]` is not
    run. With `data_dir` everything is kept there, and the same call later continues the project.
    """

    def __init__(
        self,
        project: Mapping[str, Any] | str | os.PathLike[str],
        overrides: Mapping[str, Any] | None = None,
        *,
        data_dir: str | os.PathLike[str] | None = None,
    ) -> None:
        with ExitStack() as stack:
            scratch = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="scenopt-")))
            with zipfile.ZipFile(empty := scratch / "empty.zip", "w") as archive:
                archive.writestr("project.toml", "")
            given: dict[str, Any] = {"simulation": {"external": True}, **(overrides or {})}
            if isinstance(project, Mapping):
                given = dict(project) | given
            files = empty if isinstance(project, Mapping) else os.fspath(project)
            bundle = Bundle.of(files, scratch / "bundle.zip")
            # Tables are read into the spec, so other files, such as the notebook, may change.
            document = read_project(bundle.path, json.loads(plain_json(given))).document()
            folder = Path(data_dir or scratch / "data").resolve()
            # A notebook's cell is often run again without closing what it made before.
            if earlier := _OPEN.get(folder):
                earlier.close()
            self._master = Master(MasterSettings.load(data_dir=folder))
            stack.callback(self._master.stop)
            self._master.start(workers=False)
            try:
                with empty.open("rb") as file:
                    self._project, _ = self._master.catalog.submit(file, document, "session")
            except ConflictError:
                raise ProjectError(
                    f"{data_dir} holds a session with other settings or tables; open it as before "
                    "and use `steer`, or choose another data_dir"
                ) from None
            _OPEN[folder] = self
            stack.callback(_OPEN.pop, folder)
            # Whoever held the leases of an earlier session is gone, and `tell` still takes them.
            self._master.leasing.expire(self._project)
            self._resources = stack.pop_all()

    def ask(self, count: int = 1) -> list[LeasedRun]:
        """Up to so many runs to make. None are left when the project has ended, or when it waits
        for those that are out. Raises `ProjectFailedError` if it has failed.
        """
        ask = Ask.checked({"count": count, "lease_seconds": 1e9})
        while not (runs := self._master.leasing.ask(self._project, ask).runs):
            driver = self._master.catalog.drivers.get(self._project.id)
            if self._project.status != "running" or (driver and driver.is_waiting(0.1)):
                runs = self._master.leasing.ask(self._project, ask).runs
                break
        if self._project.status == "failed":
            raise ProjectFailedError(f"the project failed: {self._project.error}", self.result())
        return runs

    def tell(
        self,
        run: LeasedRun | str,
        results: Mapping[str, Any] | None = None,
        *,
        error: str | None = None,
    ) -> Told:
        """Give a run's results by name, or why it has none."""
        name = run if isinstance(run, str) else run.id
        given = json.loads(plain_json({"id": name, "results": results, "error": error}))
        return self._master.leasing.tell(self._project, [Answer.checked(given)])

    def __iter__(self) -> Iterator[LeasedRun]:
        while runs := self.ask():
            yield runs[0]

    @property
    def out(self) -> list[LeasedRun]:
        """The runs that were asked for and not told."""
        return self._master.leasing.out(self._project).runs

    def status(self) -> ProjectStatus:
        """Where the project stands."""
        return self._master.views.status(self._project)

    def result(self) -> Result:
        """The answer, or the best so far."""
        while self._project.status not in ENDED:
            driver = self._master.catalog.drivers.get(self._project.id)
            if not driver or driver.is_waiting(0.01):
                break
        return self._master.views.result(self._project)

    def steer(self, **change: Any) -> None:
        """Change the project, with the arguments of `Client.steer`."""
        self._master.catalog.change(self._project.id, Change.parse(json.loads(plain_json(change))))

    def dataframe(self) -> pandas.DataFrame:
        """Every run as a row of a pandas DataFrame."""
        spec, pages = self._master.catalog.spec(self._project), self._master.store.runs.pages
        return runs_frame(
            run for page in pages(self._project) for run in export.stored_runs(spec, page, {})
        )

    def close(self) -> None:
        """Stop, and give the data folder up."""
        self._resources.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
