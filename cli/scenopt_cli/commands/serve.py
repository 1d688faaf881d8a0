"""`scenopt up`, `scenopt master` and `scenopt worker`"""

import gc
import os
import signal
from contextlib import ExitStack, suppress
from typing import Annotated

import typer

from scenopt.errors import ServiceError
from scenopt_cli.commands.options import DataDir
from scenopt_cli.platforms import START_A_CLUSTER, require_services
from scenopt_cli.signals import event_for, stop_signal

Port = Annotated[int, typer.Option(min=0, max=65535, help="0 picks a free one.")]


def up(
    port: Port = 8000,
    workers: Annotated[
        int | None,
        typer.Option(min=0, max=1024, help="Simulations at a time. Default: one for each core."),
    ] = None,
    data_dir: DataDir = None,
) -> None:
    """Start a cluster on this machine and leave it running."""
    require_services("`scenopt up`", START_A_CLUSTER)
    from scenopt.settings import Settings
    from scenopt_cli.cluster import LocalCluster
    from scenopt_cli.terminal import count, say

    settings = Settings.load(data_dir=data_dir)
    stopping = stop_signal()
    with LocalCluster(workers, settings.data_dir, port=port, show_logs=True) as cluster:
        cluster.client.cluster()
        token = "from SCENOPT_TOKEN" if settings.token else f"in {settings.secret_file('token')}"
        say(
            f"Scenopt is up at {cluster.url} with {count(cluster.workers, 'worker')}.\n"
            f"Dashboard: {cluster.link}\n"
            f"The token for clients is {token}. Ctrl-C stops the cluster and loses nothing."
        )
        while not stopping.wait(0.5):
            cluster.check()


def master(
    host: Annotated[str, typer.Option(help="0.0.0.0 lets other machines in.")] = "127.0.0.1",
    port: Port = 8000,
    data_dir: DataDir = None,
    fd: Annotated[int | None, typer.Option(hidden=True, help="An inherited socket.")] = None,
) -> None:
    """Run the master. Without SCENOPT_REDIS_URL it starts a Redis for this machine."""
    require_services("`scenopt master`", START_A_CLUSTER)
    # Several threads of algebra would only fight the workers, and may round differently.
    for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ[variable] = "1"
    gc.disable()
    import socket

    from scenopt.settings import GATEWAY_CERTIFICATE
    from scenopt_cli.embedded import reserve, server_command
    from scenopt_cli.listening import listen, url_of
    from scenopt_cli.projects import examples_folder
    from scenopt_cli.services import Services
    from scenopt_master.server import serve
    from scenopt_master.settings import MasterSettings
    from scenopt_master.store.layout import claim

    _loaded("master")
    settings = MasterSettings.load(data_dir=data_dir)
    settings.examples_dir = settings.examples_dir or examples_folder()
    claim(settings.data_dir).release()
    if fd is None:
        (settings.data_dir / GATEWAY_CERTIFICATE).unlink(missing_ok=True)
    listener = listen(host, port) if fd is None else socket.socket(fileno=fd)
    # Uvicorn raises the signal again once it has stopped, and the clean-up below must still run.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with ExitStack() as resources:
        if settings.redis_url is None:
            resources.enter_context(reserve(settings.data_dir))
            services = Services(None)
            resources.callback(services.stop)
            services.start("Redis", server_command(settings.redis_socket()), quiet=True)
        resources.enter_context(suppress(KeyboardInterrupt))
        serve(settings, listener, url_of(listener, tls=bool(settings.tls_cert)))
    _exit_now()


def worker(
    processes: Annotated[int, typer.Option(min=1, max=1024, help="Simulations at a time.")] = 1,
    has: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="What it offers to projects with simulation.needs."),
    ] = None,
) -> None:
    """Run a worker for the master at SCENOPT_URL."""
    require_services("`scenopt worker`", START_A_CLUSTER)
    stopping, draining = stop_signal(), event_for(signal.SIGUSR1)
    gc.disable()
    from scenopt_worker.settings import WorkerSettings
    from scenopt_worker.worker import Worker

    _loaded("worker")
    Worker(
        WorkerSettings.load(has=",".join(has) if has else None), processes, stopping, draining
    ).run()
    _exit_now()


def _exit_now() -> None:
    """All is committed and closed. Taking the modules apart would only keep the user waiting."""
    os._exit(0)


def _loaded(service: str) -> None:
    """Set up the collector and the log, once a service's modules are in."""
    import logging

    # Modules are never garbage, and runs pass by the million in no cycles: so collect seldom.
    gc.freeze()
    gc.set_threshold(20_000, 10, 10)
    gc.enable()
    level = os.environ.get("SCENOPT_LOG_LEVEL", "").upper() or "INFO"
    if level not in logging.getLevelNamesMapping():
        raise ServiceError("SCENOPT_LOG_LEVEL: choose from debug, info, warning, error")
    logging.basicConfig(format=f"%(asctime)s {service} %(levelname)s %(message)s")
    logging.getLogger(f"scenopt_{service}").setLevel(level)
