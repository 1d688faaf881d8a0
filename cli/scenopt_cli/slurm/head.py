"""The master that the jobs work for: one started here behind a gateway, or one elsewhere."""

from __future__ import annotations

import shutil
import socket
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import quote, urlencode, urlsplit

from scenopt import Client
from scenopt.errors import ServiceError
from scenopt.results import ClusterStatus
from scenopt.settings import GATEWAY_CERTIFICATE, Settings, make_private
from scenopt_cli.cluster import LocalCluster
from scenopt_cli.listening import listen
from scenopt_cli.slurm.gateway import gateway, make_certificate

KEY = "gateway.key"


@dataclass
class Head:
    """A running master."""

    status: Callable[[], ClusterStatus]
    variables: dict[str, str]
    """How a worker reaches it, without `SCENOPT_`."""
    greeting: str


@contextmanager
def remote_head(settings: Settings) -> Iterator[Head]:
    """The master at SCENOPT_URL, which the nodes reach as this machine does."""
    token = settings.secret("worker_token")
    if not (token and settings.redis_url):
        raise ServiceError(
            "--remote needs what a worker needs: SCENOPT_URL, SCENOPT_WORKER_TOKEN and "
            "SCENOPT_REDIS_URL, and SCENOPT_TOKEN to see the backlog"
        )
    variables = {
        "URL": settings.master_url(),
        "WORKER_TOKEN": token,
        "REDIS_URL": settings.redis_url.get_secret_value(),
        "REDIS_PASSWORD": settings.secret("redis_password") or "",
        "QUEUE": settings.queue,
        "CA_FILE": str(settings.ca_file.resolve()) if settings.ca_file else "",
        "PROXY": settings.proxy.get_secret_value() if settings.proxy else "",
    }
    with Client(patience=1) as client:
        client.cluster()
        yield Head(client.cluster, variables, f"Following the backlog of {client.url}.")


@contextmanager
def local_head(
    settings: Settings, folder: Path, *, host: str | None, port: int, gateway_port: int
) -> Iterator[Head]:
    """A cluster without workers on this machine. `folder` is one that the nodes can read."""
    name = host or socket.gethostname()
    certificate, key = folder / GATEWAY_CERTIFICATE, folder / KEY
    make_certificate(name, certificate, key)
    make_private(settings.data_dir)
    with (
        # What this machine's name means to it need not be what it means to the nodes.
        listen(host or "0.0.0.0", gateway_port, "--gateway-port") as listener,
        LocalCluster(0, settings.data_dir, port=port, new_tokens=True) as cluster,
    ):
        address = f"{f'[{name}]' if ':' in name else name}:{listener.getsockname()[1]}"
        url, port = f"https://{address}", urlsplit(cluster.url).port or 0
        proof = urlencode({"ssl_certfile": certificate, "ssl_keyfile": key}, quote_via=quote)
        variables = {
            "URL": url,
            "WORKER_TOKEN": settings.ensure_secret("worker_token"),
            "REDIS_URL": f"rediss://{address}?{proof}",
            "QUEUE": settings.queue,
            "CA_FILE": str(certificate),
            "PROXY": "none",
        }

        def status() -> ClusterStatus:
            cluster.check()
            answer = cluster.client.cluster()
            # Each time, since a master that starts again leaves its own. On another login node,
            # that would lead commands and their token to whoever has the same port there.
            settings.leave_url(url)
            return answer

        with gateway(listener, certificate, key, master_port=port, redis=settings.redis_socket()):
            shutil.copyfile(certificate, settings.data_dir / GATEWAY_CERTIFICATE)
            status()
            token = "SCENOPT_TOKEN" if settings.token else settings.secret_file("token")
            greeting = (
                f"Scenopt is up at {url}. Send it projects with `scenopt submit`.\n"
                f"Dashboard: {cluster.url}, after `ssh -L {port}:127.0.0.1:{port} "
                f"{socket.gethostname()}`. Its token is in {token}."
            )
            yield Head(status, variables, greeting)
