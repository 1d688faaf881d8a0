"""`scenopt ask` and `scenopt tell`"""

import re
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from scenopt.errors import ScenoptError
from scenopt_cli.commands.options import AsJson, ProjectId
from scenopt_cli.commands.steer import NamedProject

_SECONDS = {"": 1, "s": 1, "m": 60, "min": 60, "h": 3600, "d": 86_400}


def ask(
    project: ProjectId = None,
    count: Annotated[int, Option(min=1, metavar="N", help="The most runs to take.")] = 1,
    lease: Annotated[
        str | None,
        Option(metavar="TIME", help="Nobody else gets them for so long, as in 90s, 8h or 3d."),
    ] = None,
    again: Annotated[
        bool, Option("--again", help="List the runs that are out already, and take no more.")
    ] = False,
    out: Annotated[
        Path | None, Option(metavar="FILE", help="Write the table to this new file.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Take runs of an external project to make, as a table to fill in."""
    from scenopt_cli.remote import connect, find
    from scenopt_cli.terminal import emit, say

    if out and as_json:
        raise ScenoptError("give either --out or --json")
    if out and out.exists():
        raise ScenoptError(f"{out} exists, and may hold results; tell them, and name a new file")
    if out and not out.resolve().parent.is_dir():
        raise ScenoptError(f"there is no folder {out.parent}")
    seconds = None if lease is None else _seconds(lease)
    with connect() as client:
        project = find(project)
        if as_json:
            asked = client.leases(project) if again else client.ask(project, count, seconds)
            emit(asked.model_dump_json(indent=2))
            return
        text = client.ask_table(project, count, seconds, again=again)
        if text.count("\n") < 2:
            status = client.status(project).status
            why = "it waits for those that are out; see --again" if status == "running" else status
            say(f"No run is due: {why}.", err=True)
        elif out:
            out.write_bytes(text.encode())
            say(f"Fill in {out}, and then: scenopt tell {project} {out}", err=True)
    if not out:
        emit(text.removeprefix("\ufeff").replace("\r\n", "\n"))


def tell(
    project: NamedProject,
    file: Annotated[
        Path, Argument(metavar="FILE", help="The filled-in table (CSV or xlsx), or JSON.")
    ],
    as_json: AsJson = False,
) -> None:
    """Give an external project the results of its runs."""
    from scenopt_cli.remote import connect, find
    from scenopt_cli.terminal import count, emit, say

    with connect() as client:
        told = client.tell(find(project), file)
    if as_json:
        emit(told.model_dump_json(indent=2))
        return
    say(f"Stored {count(told.stored, 'run')}.")
    if told.repeated:
        say(f"Told before, and left as they were: {count(len(told.repeated), 'run')}.")
    if told.unfilled:
        say(f"Not filled in yet: {count(told.unfilled, 'row')}.")


def _seconds(text: str) -> float:
    found = re.fullmatch(r"(\d+(?:\.\d+)?) ?([a-z]*)", text.strip().lower())
    if not found or found[2] not in _SECONDS:
        raise ScenoptError(f"--lease: {text!r} should be like 90s, 30m, 8h or 3d")
    return float(found[1]) * _SECONDS[found[2]]
