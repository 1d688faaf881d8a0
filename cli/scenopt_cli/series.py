"""Experiments in which one project is submitted many times, with different settings."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, Self

from rich.console import Console
from rich.progress import Progress

from scenopt import Client
from scenopt.errors import ApiError, ScenoptError
from scenopt.results import ENDED
from scenopt_cli.bundling import Bundle
from scenopt_cli.cluster import LocalCluster
from scenopt_cli.remote import connect
from scenopt_master.lab import Scenario


def alone(scenario: Scenario, overrides: Mapping[str, Any]) -> dict[str, Any]:
    """The overrides, with this as the only scenario, whatever seed the project is then given."""
    only: dict[str, Any] = {"seeds": [scenario.seed]}
    if scenario.row:
        only["rows"] = [dict(scenario.row)]
    others = {key: value for key, value in overrides.items() if key.split(".")[0] != "scenarios"}
    return others | {"scenarios": only}


class Series:
    """Submits projects. What the master has done is not redone, and an error cancels the rest."""

    def __init__(self, client: Client, local: LocalCluster | None = None) -> None:
        self.client = client
        self._local = local
        self._projects: set[str] = set()

    def submit(self, bundle: Bundle, name: str, overrides: Mapping[str, Any]) -> str:
        """Start the project, or continue it if it was submitted before. Returns its id."""
        overrides = {**overrides, "name": name}
        key = hashlib.sha256(json.dumps([bundle.sha256, overrides], default=str).encode())
        try:
            project = self.client.submit(bundle.path, overrides, key=f"series-{key.hexdigest()}")
        except ApiError as error:
            raise ApiError(error.status_code, f"{name}: {error}") from None
        self._projects.add(project.id)
        if project.status in ("paused", "cancelled", "failed"):
            project = self.client.resume(project.id)
        if self._local:
            self._local.suit(project)
        return project.id

    def __enter__(self) -> Self:
        return self

    def __exit__(self, error: type[BaseException] | None, *_: object) -> None:
        with suppress(ScenoptError):
            for project in self.client.projects() if error else ():
                if project.id in self._projects and project.status not in ENDED:
                    with suppress(ApiError):  # It may have ended by itself just now.
                        self.client.cancel(project.id)


@contextmanager
def open_series(remote: bool, workers: int | None, data_dir: Path | None) -> Iterator[Series]:
    """A series on the running master, or else on a local cluster of its own."""
    if not remote:
        with LocalCluster(workers, data_dir) as cluster, Series(cluster.client, cluster) as series:
            yield series
    elif workers or data_dir:
        raise ScenoptError("--workers and --data-dir are for a local cluster, not for --remote")
    else:
        with connect(patient=True) as client, Series(client) as series:
            yield series


@contextmanager
def counting(what: str, total: int) -> Iterator[Callable[[], None]]:
    """A function that advances a progress bar, which shows only in a terminal."""
    console = Console(stderr=True)
    with Progress(console=console, transient=True, disable=not console.is_terminal) as bar:
        task = bar.add_task(what, total=total)
        yield lambda: bar.advance(task)
