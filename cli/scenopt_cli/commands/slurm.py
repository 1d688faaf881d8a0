"""`scenopt slurm`"""

from pathlib import Path
from typing import Annotated

import typer
from typer import Option

from scenopt.errors import ServiceError
from scenopt_cli.commands.options import DataDir
from scenopt_cli.platforms import require_services


def slurm(
    max_jobs: Annotated[int, Option(min=1, max=10_000, help="Running and waiting, in all.")] = 4,
    min_jobs: Annotated[int, Option(min=0, help="Kept even without work.")] = 0,
    cores: Annotated[int, Option(min=1, max=1024, help="Simulations at a time in a job.")] = 4,
    time: Annotated[str, Option(help="A job's time limit, as minutes or H:M:S.")] = "1:00:00",
    drain: Annotated[
        str | None,
        Option(help="A job takes no new run so long before that. Default: a tenth of it."),
    ] = None,
    partition: Annotated[str | None, Option(help="As for sbatch.")] = None,
    account: Annotated[str | None, Option(help="As for sbatch.")] = None,
    mem: Annotated[str | None, Option(help="A job's memory, such as 8G.")] = None,
    setup: Annotated[
        list[str] | None, Option(metavar="LINE", help="Runs first in a job: 'module load java'.")
    ] = None,
    has: Annotated[
        list[str] | None, Option(metavar="NAME", help="What the jobs offer to simulation.needs.")
    ] = None,
    idle: Annotated[
        float, Option(min=1, help="Seconds for which a job without work is kept.")
    ] = 120,
    interval: Annotated[float, Option(min=0.1, help="Seconds between calls of squeue.")] = 10,
    host: Annotated[
        str | None, Option(help="This machine's address for the nodes. Default: its name.")
    ] = None,
    gateway_port: Annotated[int, Option(min=0, max=65535, help="For the nodes. 0 is any.")] = 0,
    port: Annotated[int, Option(min=0, max=65535, help="For the dashboard. 0 is any.")] = 0,
    data_dir: DataDir = None,
    jobs_dir: Annotated[
        Path | None,
        Option(
            metavar="DIR", help="For logs and secrets; the nodes must have it. Default: at home."
        ),
    ] = None,
    remote: Annotated[
        bool, Option("--remote", help="Start no master: work for the one at SCENOPT_URL.")
    ] = False,
    sbatch: Annotated[
        list[str] | None, typer.Argument(metavar="[-- SBATCH_OPTION...]", show_default=False)
    ] = None,
) -> None:
    """Start a master, and run workers as Slurm jobs while it has work."""
    require_services("`scenopt slurm`", "log in to the cluster, and run it there")
    import secrets
    from datetime import datetime

    from scenopt.settings import Settings, user_folder
    from scenopt_cli.signals import stop_signal
    from scenopt_cli.slurm import head, session
    from scenopt_cli.slurm.job import JobPlan
    from scenopt_cli.slurm.scaling import Bounds
    from scenopt_cli.terminal import say
    from scenopt_worker.descriptors import allow
    from scenopt_worker.settings import WorkerSettings

    if min_jobs > max_jobs:
        raise ServiceError(f"--min-jobs ({min_jobs}) is above --max-jobs ({max_jobs})")
    settings = Settings.load(data_dir=data_dir)
    parent = jobs_dir or user_folder("XDG_STATE_HOME", ".local/state") / "slurm"
    name = f"scenopt-{datetime.now():%m%d-%H%M}-{secrets.token_hex(3)}"
    named = {"partition": partition, "account": account, "mem": mem}
    plan = JobPlan(
        folder=parent.expanduser().resolve() / name,
        cores=cores,
        time=_seconds("--time", time),
        drain=_seconds("--drain", drain) if drain else None,
        setup=setup or (),
        has=WorkerSettings.load(has=",".join(has) if has else None).has,
        sbatch=[*(f"--{key}={value}" for key, value in named.items() if value), *(sbatch or ())],
    )
    # Each job has a few connections, and each of those passes through the gateway.
    allow(256 + 16 * max_jobs)
    master = (
        head.remote_head(settings)
        if remote
        else head.local_head(settings, plan.folder, host=host, port=port, gateway_port=gateway_port)
    )

    def tell(news: str) -> None:
        say(f"{datetime.now():%H:%M:%S} {news}".replace("\n", "\n" + " " * 9))

    bounds = Bounds(min_jobs, max_jobs, idle, interval)
    session.serve(plan, bounds, master, stop_signal(hangup=True), tell)


def _seconds(option: str, time: str) -> int:
    from scenopt_cli.slurm.scheduler import seconds_of

    try:
        return seconds_of(time)
    except ValueError as error:
        raise ServiceError(f"{option}: {error}") from None
