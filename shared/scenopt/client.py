"""A typed client for every user route of the master."""

from __future__ import annotations

import json
import os
import tempfile
import time
import uuid
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any, Self, TypeVar
from urllib.parse import quote

import httpx

from scenopt.errors import ApiError, ProjectFailedError, ServiceError, UnreachableError
from scenopt.external import Asked, Told
from scenopt.policy import Policy
from scenopt.refusals import is_passing
from scenopt.results import (
    ENDED,
    Choice,
    ClusterStatus,
    ProjectStatus,
    Result,
    Revision,
    RunPage,
    StoredRun,
)
from scenopt.settings import Settings, is_loopback

if TYPE_CHECKING:
    import pandas

T = TypeVar("T")
Location = str | os.PathLike[str]

_PASSING = (502, 503, 504)
_STRANGER_SECONDS = 2
"""How long an address that has never answered as a master may say 404 or 429."""


class _ProxyError(ApiError):
    """A refusal that is not the master's."""


class Client:
    """Talks to one master.

    `url` and `token` default to SCENOPT_URL and SCENOPT_TOKEN, and then to those of a master on
    this machine. While the master is away, a call is tried again for `patience` seconds. That is
    always safe: a submission or a change takes effect once, however often it is sent.
    """

    def __init__(
        self,
        url: str | None = None,
        token: str | None = None,
        *,
        patience: float = 30,
        transport: httpx.BaseTransport | None = None,
    ) -> None:
        settings = Settings.load(url=url, token=token)
        self.url = settings.master_url()
        self._patience = patience
        self._answered = False
        try:
            local = is_loopback(httpx.URL(self.url).host)
        except httpx.InvalidURL as error:
            raise ServiceError(f"{self.url!r} is not a master's URL: {error}") from None
        # The token in the data folder is never offered to another folder's master elsewhere.
        ours = local or settings.is_local(self.url) or settings.token or settings.token_file
        token = settings.secret("token") if ours else None
        self._http = httpx.Client(
            base_url=self.url,
            headers={"Authorization": f"Bearer {token}"} if token else {},
            timeout=httpx.Timeout(300, connect=5),
            verify=settings.trust(self.url),
            proxy=None if transport else settings.proxy_for(self.url),
            trust_env=False,
            transport=transport,
        )

    def close(self) -> None:
        """Close the connections."""
        self._http.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def submit(
        self,
        project: Location,
        overrides: Mapping[str, Any] | None = None,
        *,
        key: str | None = None,
    ) -> ProjectStatus:
        """Start a folder, TOML file or zip, with settings such as `{"search.budget": 500}`.

        Submitting again with the same `key` returns the first project and starts no other.
        """
        from scenopt.bundle import pack

        form = {"overrides": plain_json(overrides or {})}
        with tempfile.TemporaryDirectory(prefix="scenopt-") as scratch:
            pack(Path(project), zipped := Path(scratch, "bundle.zip"))
            with zipped.open("rb") as file:
                answer = self._json(
                    "POST", "/v1/projects", files={"bundle": file}, data=form, headers=_once(key)
                )
        return ProjectStatus.model_validate(answer)

    def projects(self) -> list[ProjectStatus]:
        """Every project, newest first."""
        return [ProjectStatus.model_validate(entry) for entry in self._json("GET", "/v1/projects")]

    def status(self, project: str) -> ProjectStatus:
        """Where a project stands."""
        return ProjectStatus.model_validate(self._json("GET", _route(project)))

    def stream(self, project: str) -> Iterator[ProjectStatus]:
        """A project's status each time it moves, until it ends. Outlasts a master's restart."""
        while True:
            # Raises once the project is deleted, or the master stays away.
            status = self.status(project)
            yield status
            try:
                if status.status not in ENDED:
                    with self._http.stream(
                        "GET", _route(project, "events"), timeout=30
                    ) as response:
                        for line in response.iter_lines():
                            if line.startswith("data:"):
                                status = ProjectStatus.model_validate_json(line[5:])
                                yield status
            except httpx.TransportError:
                pass
            if status.status in ENDED:
                return
            time.sleep(0.2)

    def wait(
        self,
        project: str,
        *,
        progress: bool | Callable[[ProjectStatus], object] = False,
        timeout: float | None = None,
    ) -> Result:
        """The result, once the project has finished. `progress` is a bar, or your own function.

        Raises `ProjectFailedError` if it fails or is cancelled, and `TimeoutError` after `timeout`.
        """
        if progress is True:
            from scenopt.progress import progress_bar

            with progress_bar() as show:
                return self.wait(project, progress=show, timeout=timeout)
        started = time.monotonic()
        for status in self.stream(project):
            if callable(progress):
                progress(status)
            late = timeout is not None and time.monotonic() - started > timeout
            if late and status.status not in ENDED:
                raise TimeoutError(f"project {project} is still {status.status} after {timeout} s")
        result = self.result(project)
        if status.status != "finished":
            ending = "was cancelled" if status.status == "cancelled" else f"failed: {status.error}"
            raise ProjectFailedError(f"project {project} {ending}", result)
        return result

    def result(self, project: str) -> Result:
        """The answer, or the best so far."""
        return Result.model_validate(self._json("GET", _route(project, "result")))

    def policy(self, project: str) -> Policy:
        """The policy of a finished project with several scenarios."""
        return Policy.from_dict(self._json("GET", _route(project, "policy")))

    def decide(self, project: str, conditions: Mapping[str, Any]) -> Choice:
        """Ask the project's policy on the master. `policy(...).decide(...)` needs no server."""
        answer = self._json("POST", _route(project, "decide"), **_body(conditions))
        return Choice.model_validate(answer)

    def runs(
        self,
        project: str,
        *,
        after: int = 0,
        scenario: int | None = None,
        failed: bool = False,
        timings: bool = False,
    ) -> Iterator[StoredRun]:
        """The runs in the order they were stored. Failed ones carry their logs.

        With `timings`, each has its `worker` and its `seconds`.
        """
        query = {"failed": failed, "timings": timings} | (
            {} if scenario is None else {"scenario": scenario}
        )
        position: int | None = after
        while position is not None:
            params = query | {"after": position, "limit": 100 if failed else 2000}
            page = RunPage.model_validate(self._json("GET", _route(project, "runs"), params=params))
            yield from page.runs
            position = page.next

    def run(self, project: str, number: int) -> StoredRun:
        """One run, by its number."""
        query = {"after": max(number - 1, 0), "limit": 1}
        page = RunPage.model_validate(self._json("GET", _route(project, "runs"), params=query))
        if not page.runs or page.runs[0].number != number:
            raise ApiError(404, f"project {project} has no run {number}")
        return page.runs[0]

    def save_bundle(self, project: str, path: Location, *, most_bytes: int | None = None) -> None:
        """Write the project's files as a zip. One above `most_bytes` is an `ApiError`."""
        self._save(_route(project, "bundle"), Path(path), most_bytes)

    def save_files(self, project: str, folder: Location) -> None:
        """Write what `simulation.keep` has brought back into a folder."""
        import zipfile

        with tempfile.TemporaryDirectory(prefix="scenopt-") as scratch:
            self._save(_route(project, "files"), zipped := Path(scratch, "files.zip"))
            with zipfile.ZipFile(zipped) as archive:
                archive.extractall(folder)

    def save_runs(self, project: str, path: Location) -> None:
        """Write every run to a CSV file."""
        self._save(_route(project, "runs?format=csv"), Path(path))

    def save_report(self, project: str, path: Location) -> None:
        """Write the project's report, one HTML file that needs nothing else."""
        self._save(_route(project, "report"), Path(path))

    def dataframe(self, project: str, *, timings: bool = False) -> pandas.DataFrame:
        """Every run as a row of a pandas DataFrame, with a column for each parameter and result."""
        from scenopt.results.frames import runs_frame

        return runs_frame(self.runs(project, timings=timings), timings=timings)

    def spec(self, project: str, *, defaults: bool = True) -> dict[str, Any]:
        """The project file as it now stands, with or without the defaults filled in."""
        return dict(self._json("GET", _route(project, "spec"), params={"defaults": defaults}))

    def steer(
        self,
        project: str,
        *,
        parameters: Mapping[str, Mapping[str, Any]] | None = None,
        fix: Mapping[str, Any] | None = None,
        add_constraints: list[str] | None = None,
        search: Mapping[str, Any] | None = None,
        suggest: list[dict[str, Any]] | None = None,
        add_scenarios: Mapping[str, Any] | None = None,
        aggregation: Mapping[str, Any] | None = None,
        simulation: Mapping[str, Any] | None = None,
    ) -> ProjectStatus:
        """Change a running or ended project. docs/steering.md explains each argument."""
        given = {
            "parameters": parameters,
            "fix": fix,
            "add_constraints": add_constraints,
            "search": search,
            "suggest": suggest,
            "add_scenarios": add_scenarios,
            "aggregation": aggregation,
            "simulation": simulation,
        }
        change = {name: value for name, value in given.items() if value}
        answer = self._json("PATCH", _route(project), **_body(change, _once()))
        return ProjectStatus.model_validate(answer)

    def evaluate(
        self,
        project: str,
        *,
        table: Location | None = None,
        policies: Iterable[Location | Policy] = (),
        **settings: Any,
    ) -> ProjectStatus:
        """Compare a finished project's answer with others on fresh seeds; then `wait` for it.

        `settings` are keys of `[evaluation]`, such as `candidates`, `replications` and `precision`.
        `table` and `policies` are files on this machine.
        """
        from scenopt.bundle.alternatives import evaluation_from
        from scenopt.spec import Parameter

        parameters = self.spec(project)["parameters"] if table else {}
        given = evaluation_from(
            json.loads(plain_json(settings)),
            table,
            policies,
            {name: Parameter(**each) for name, each in parameters.items()},
        )
        body = _body(given.model_dump(mode="json", exclude_unset=True), _once())
        return ProjectStatus.model_validate(self._json("POST", _route(project, "evaluate"), **body))

    def sensitivity(self, project: str, **settings: Any) -> ProjectStatus:
        """Find what drives each result of a finished project; then `wait` for it.

        `settings` are keys of `[sensitivity]`, such as `budget`.
        """
        answer = self._json("POST", _route(project, "sensitivity"), **_body(settings, _once()))
        return ProjectStatus.model_validate(answer)

    def ask(self, project: str, count: int = 1, lease_seconds: float | None = None) -> Asked:
        """Lease up to so many runs of an external project. There are none while it waits."""
        body = _body({"count": count, "lease_seconds": lease_seconds}, _once())
        return Asked.model_validate(self._json("POST", _route(project, "ask"), **body))

    def leases(self, project: str) -> Asked:
        """The runs that have been handed out and not told."""
        return Asked.model_validate(self._json("GET", _route(project, "leases")))

    def ask_table(
        self,
        project: str,
        count: int = 1,
        lease_seconds: float | None = None,
        *,
        again: bool = False,
    ) -> str:
        """As `ask`, or with `again` as `leases`, but as CSV with empty cells for the results."""
        method, route = ("GET", "leases") if again else ("POST", "ask")
        body = {} if again else _body({"count": count, "lease_seconds": lease_seconds}, _once())
        path = _route(project, f"{route}?format=csv")
        return self._retry(lambda: _checked(self._http.request(method, path, **body))).text

    def tell(self, project: str, runs: Iterable[Mapping[str, Any]] | Location) -> Told:
        """Give runs such as `{"id": ..., "results": {...}}`, or the file of a filled-in table."""
        if isinstance(runs, str | os.PathLike):
            body: dict[str, Any] = {"content": Path(runs).read_bytes()}
        else:
            body = _body({"runs": list(runs)})
        return Told.model_validate(self._json("POST", _route(project, "tell"), **body))

    def changes(self, project: str) -> list[Revision]:
        """Every change since submission, and where it took effect."""
        return [Revision.model_validate(c) for c in self._json("GET", _route(project, "changes"))]

    def pause(self, project: str) -> ProjectStatus:
        """Hand out no more runs. Those in progress are finished and kept."""
        return ProjectStatus.model_validate(self._json("POST", _route(project, "pause")))

    def resume(self, project: str) -> ProjectStatus:
        """Go on with a project that was paused, cancelled or failed."""
        return ProjectStatus.model_validate(self._json("POST", _route(project, "resume")))

    def cancel(self, project: str) -> ProjectStatus:
        """End a project and stop its simulations. Its runs are kept."""
        return ProjectStatus.model_validate(self._json("POST", _route(project, "cancel")))

    def delete(self, project: str) -> None:
        """Remove a project and its runs, for good."""
        self.status(project)
        try:
            self._retry(lambda: _checked(self._http.delete(_route(project))))
        except ApiError as error:
            # It was there a moment ago, so an earlier try succeeded and its answer was lost.
            if error.status_code != 404:
                raise

    def cluster(self) -> ClusterStatus:
        """The workers, the backlog and the run rate."""
        return ClusterStatus.model_validate(self._json("GET", "/v1/workers"))

    def _json(self, method: str, route: str, **options: Any) -> Any:
        response = self._retry(lambda: _checked(self._http.request(method, route, **options)))
        try:
            return response.json()
        except ValueError:
            raise ServiceError(f"{self.url} answers, but not as a Scenopt master") from None

    def _save(self, route: str, path: Path, most_bytes: int | None = None) -> None:
        def download(file: IO[bytes]) -> None:
            file.seek(0)
            file.truncate()
            with self._http.stream("GET", route) as response:
                size = int(_checked(response).headers.get("content-length", 0))
                if most_bytes is not None and size > most_bytes:
                    raise ApiError(413, f"{route} has {size:,} bytes, more than {most_bytes:,}")
                file.writelines(response.iter_bytes())

        partial = path.with_name(f".{path.name}.{uuid.uuid4().hex[:8]}.part")
        try:
            with partial.open("wb") as file:
                self._retry(lambda: download(file))
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)

    def _retry(self, attempt: Callable[[], T]) -> T:
        deadline, pause = None, 0.05
        while True:
            try:
                answer = attempt()
                self._answered = True
                return answer
            except _ProxyError as error:
                most = self._patience if self._answered else min(self._patience, _STRANGER_SECONDS)
                deadline = deadline or time.monotonic() + most
                if time.monotonic() >= deadline:
                    raise ApiError(error.status_code, str(error)) from None
            except (httpx.TransportError, ApiError) as error:
                if isinstance(error, ApiError) and error.status_code not in _PASSING:
                    raise
                deadline = deadline or time.monotonic() + self._patience
                hopeless = isinstance(error, httpx.UnsupportedProtocol) or "CERTIFICATE" in str(
                    error
                )
                if hopeless or time.monotonic() >= deadline:
                    raise UnreachableError(
                        f"cannot reach a master at {self.url}: {error or type(error).__name__}. "
                        "Start one with `scenopt up`, or set SCENOPT_URL."
                    ) from error
            time.sleep(pause)
            pause = min(2 * pause, 1)


def _route(project: str, *rest: str) -> str:
    if not (project.isascii() and project.isalnum()):
        raise ApiError(404, f"there is no project {project!r}")
    return "/".join(["/v1/projects", project, *rest])


def _once(key: str | None = None) -> dict[str, str]:
    return {"Idempotency-Key": quote(key) if key else uuid.uuid4().hex}


def _body(value: Mapping[str, Any], headers: Mapping[str, str] | None = None) -> dict[str, Any]:
    content = plain_json(value)
    return {"content": content, "headers": {"Content-Type": "application/json", **(headers or {})}}


def plain_json(value: Mapping[str, Any]) -> str:
    """JSON for what notebooks are full of: NumPy values and other mappings."""
    return json.dumps(dict(value), default=_plain)


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping):
        return dict(value)
    if hasattr(value, "columns") and hasattr(value, "to_json"):  # A pandas DataFrame, by rows.
        return json.loads(value.to_json(orient="records", double_precision=15))
    return value.tolist() if hasattr(value, "tolist") else str(value)


def _checked(response: httpx.Response) -> httpx.Response:
    if response.is_success:
        return response
    response.read()
    try:
        detail = str(response.json()["detail"])
    except (ValueError, KeyError, TypeError):
        detail = f"{response.request.url} answered {response.status_code} {response.reason_phrase}"
    if response.status_code == 401:
        detail += " (set SCENOPT_TOKEN; the master keeps it in the file `token` of its data folder)"
    raise (_ProxyError if is_passing(response) else ApiError)(response.status_code, detail)
