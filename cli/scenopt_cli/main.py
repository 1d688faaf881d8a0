"""The `scenopt` command."""

import io
import sys
from typing import Annotated

import typer

from scenopt import ScenoptError, __version__
from scenopt_cli.commands import (
    carryover,
    check,
    compare,
    examples,
    experiments,
    external,
    init,
    operate,
    pick,
    policy,
    replay,
    revisit,
    run,
    serve,
    slurm,
    steer,
    watch,
)

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    # Formatting help with Rich would double the time that `--help` takes.
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)

_NAMES: dict[object, str] = {watch.list_projects: "list", revisit.open_project: "open"}

for command in (
    run.run,
    revisit.open_project,
    revisit.extend,
    init.init,
    check.check,
    examples.examples,
    experiments.evaluate,
    experiments.sensitivity,
    compare.compare,
    pick.pick,
    policy.policy,
    carryover.carryover,
    serve.up,
    serve.master,
    serve.worker,
    slurm.slurm,
    watch.submit,
    watch.list_projects,
    watch.status,
    watch.watch,
    watch.result,
    watch.logs,
    replay.replay,
    external.ask,
    external.tell,
    steer.steer,
    steer.pause,
    steer.resume,
    steer.cancel,
    steer.delete,
    revisit.clean,
    operate.workers,
    operate.backup,
    operate.restore,
):
    app.command(_NAMES.get(command))(command)


def _show_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"scenopt {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """Optimize stochastic simulations. Try `scenopt run traffic`."""


def main() -> None:
    """Run a command. What the user can put right is one message, and never a traceback."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A code page lacks most letters, and on Windows one is used for every pipe and file.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        app(prog_name="scenopt")
    except (ScenoptError, OSError) as error:
        from scenopt_cli.terminal import say

        say(f"Error: {error}", err=True)
        sys.exit(1)
