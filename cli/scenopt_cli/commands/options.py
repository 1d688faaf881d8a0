"""Arguments and options that several commands take."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from scenopt_cli.platforms import START_A_CLUSTER, require_services


def _possible(remote: bool) -> bool:
    if not remote:
        require_services("a local cluster", f"{START_A_CLUSTER}, and add --remote")
    return remote


Project = Annotated[
    str, Argument(metavar="PROJECT", help="A folder, a TOML file, a zip or an example's name.")
]
ProjectId = Annotated[
    str | None,
    Argument(
        metavar="[ID]",
        help="A project's name, its id or the start of that, or its folder of results. "
        "Default: the newest.",
    ),
]
Overrides = Annotated[
    list[str] | None,
    Option("--set", metavar="A.B=V", help="Change a setting, as in --set search.budget=500."),
]
Workers = Annotated[
    int | None, Option(min=1, max=1024, help="Simulations at a time. Default: one for each core.")
]
DataDir = Annotated[
    Path | None, Option(help="The master's data folder. Default: SCENOPT_DATA_DIR.", metavar="DIR")
]
Out = Annotated[Path | None, Option(help="The folder for the result's files.", metavar="DIR")]
AsJson = Annotated[bool, Option("--json", help="Print only JSON on stdout.")]
Remote = Annotated[
    bool, Option("--remote", callback=_possible, help="Use the running master at SCENOPT_URL.")
]
