"""A worker's calls to the master."""

from __future__ import annotations

import hashlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import httpx

from scenopt.errors import ApiError, ServiceError, UnreachableError
from scenopt.refusals import is_passing
from scenopt.wire import Heartbeat, Message, Orders, Reports
from scenopt_worker.settings import WorkerSettings

_HEARTBEAT_TIMEOUT = 3


class Link:
    """Raises `ApiError` for a refusal, and `UnreachableError` for what may pass if tried again."""

    def __init__(self, settings: WorkerSettings, token: str) -> None:
        self._settings = settings
        self.url = settings.master_url()
        try:
            httpx.URL(self.url)
        except httpx.InvalidURL as error:
            raise ServiceError(f"SCENOPT_URL: {error}") from None
        self._http = httpx.Client(
            headers={"Authorization": f"Bearer {token}", "Content-Type": "application/json"},
            timeout=httpx.Timeout(20, connect=_HEARTBEAT_TIMEOUT),
            verify=settings.trust(self.url),
            proxy=settings.proxy_for(self.url),
            trust_env=False,
        )

    def heartbeat(self, heartbeat: Heartbeat) -> Orders:
        """Renew this worker's leases."""
        response = self._post("/v1/heartbeats", heartbeat, timeout=_HEARTBEAT_TIMEOUT)
        try:
            return Orders.model_validate_json(response.content)
        except ValueError:
            raise UnreachableError(f"{self.url} answers, but not as a Scenopt master") from None

    def report(self, reports: Reports) -> None:
        """Returns once the master has committed them."""
        self._post("/v1/reports", reports, timeout=self._http.timeout)

    def download(self, sha256: str, target: Path) -> bool:
        """Fetch a bundle. Returns whether its bytes have the hash that was asked for."""
        digest = hashlib.sha256()
        with self._calling(), self._http.stream("GET", f"{self.url}/v1/bundles/{sha256}") as got:
            self._check(got)
            with target.open("wb") as file:
                for chunk in got.iter_bytes():
                    digest.update(chunk)
                    file.write(chunk)
        return digest.hexdigest() == sha256

    def _post(self, route: str, message: Message, timeout: float | httpx.Timeout) -> httpx.Response:
        with self._calling():
            content = message.to_json()
            return self._check(self._http.post(self.url + route, content=content, timeout=timeout))

    @contextmanager
    def _calling(self) -> Iterator[None]:
        try:
            yield
        except httpx.RequestError as error:
            message = f"cannot reach the master at {self.url}: {error or type(error).__name__}"
            # A master on this machine may have come back on another port.
            self.url = self._settings.master_url()
            raise UnreachableError(message) from error

    def _check(self, response: httpx.Response) -> httpx.Response:
        if response.is_success:
            return response
        message = f"the master at {self.url} answered {response.status_code}: "
        message += response.read().decode(errors="replace")[:500]
        if response.is_server_error or is_passing(response):
            raise UnreachableError(message)
        raise ApiError(response.status_code, message)
