"""`scenopt init`."""

from __future__ import annotations

import json
import shutil
from pathlib import Path
from typing import Annotated

import typer

from scenopt.errors import ProjectError
from scenopt_cli.platforms import next_commands

_TEMPLATES = Path(__file__).parent.parent / "templates"


def init(
    folder: Annotated[Path, typer.Argument(help="Where to write the project, or an FMU.")] = Path(),
    command: Annotated[
        bool, typer.Option("--command", help="Run a program in any language, not a function.")
    ] = False,
    fmu: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Run this FMU. Default: the folder's, if it has one."),
    ] = None,
    observed: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Calibrate the FMU to these measurements.")
    ] = None,
) -> None:
    """Write a small working project to start from."""
    if folder.suffix.lower() == ".fmu" and not folder.is_dir():
        folder, fmu = folder.parent, folder
    if not (fmu or command) and len(found := list(folder.glob("*.fmu"))) == 1:
        fmu = found[0]
    if (fmu and command) or (observed and not fmu):
        raise ProjectError("--observed goes with an FMU, and --command without one")
    name = folder.resolve().name[:200] or "project"
    given = [path for path in (fmu, observed) if path]
    if missing := [path for path in given if not path.is_file()]:
        raise ProjectError(f"there is no file {missing[0]}")
    copies = [path for path in given if path.parent.resolve() != folder.resolve()]
    if fmu:
        from scenopt_cli.fmu_project import project_file

        texts = {"project.toml": project_file(fmu, name, observed)}
    else:
        sources = sorted((_TEMPLATES / ("command" if command else "python")).iterdir())
        named = f"name = {json.dumps(name, ensure_ascii=False)}"
        texts = {
            source.name: source.read_text("utf-8").replace('name = "project"', named)
            for source in sources
            if source.is_file()
        }
    names = [*texts, *(path.name for path in copies)]
    if taken := [each for each in names if (folder / each).exists()]:
        raise ProjectError(f"{folder} already has {' and '.join(taken)}; name another folder")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for file, text in texts.items():
            (folder / file).write_text(text, "utf-8", "replace")
        for path in copies:
            shutil.copyfile(path, folder / path.name)
    except OSError as error:
        raise ProjectError(f"cannot write a project in {folder}: {error.strerror}") from None
    typer.echo(f"Wrote {' and '.join(str(folder / each) for each in names)}. Next:")
    for line in next_commands(str(folder), "check", "run"):
        typer.echo(f"  {line}")
