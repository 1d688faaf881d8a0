"""Commands that change a project on a running master."""

from pathlib import Path
from typing import Annotated, Any

import typer

from scenopt.errors import ScenoptError
from scenopt_cli.commands.options import ProjectId
from scenopt_cli.commands.watch import follow, show_status

NamedProject = Annotated[str, typer.Argument(metavar="ID", help="Its id, its start, or its name.")]


def _many(flag: str, metavar: str, meaning: str) -> Any:
    return typer.Option(flag, metavar=metavar, help=meaning)


def steer(
    project: ProjectId = None,
    bounds: Annotated[
        list[str] | None,
        _many(
            "--bounds", "NAME=LOW:HIGH", "New bounds; either may be left out. Or NAME=[choices]."
        ),
    ] = None,
    fix: Annotated[list[str] | None, _many("--fix", "NAME=V", "Hold a parameter.")] = None,
    constraints: Annotated[
        list[str] | None, _many("--constraint", "TEXT", "Add a constraint.")
    ] = None,
    optimizer: Annotated[str | None, typer.Option(help="Search on with this one.")] = None,
    budget: Annotated[int | None, typer.Option(help="New total of runs for each scenario.")] = None,
    total_budget: Annotated[
        int | None, typer.Option(help="New total of runs for the whole project.")
    ] = None,
    timeout: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="For one run, also one in progress.")
    ] = None,
    retries: Annotated[int | None, typer.Option(help="Further tries of a failed run.")] = None,
    settings: Annotated[
        list[str] | None,
        _many("--set", "A.B=V", "Set a key of [search], [aggregation] or [simulation]."),
    ] = None,
    suggest: Annotated[
        list[str] | None, _many("--suggest", "A=V,B=V", "Try this candidate.")
    ] = None,
    add_scenarios: Annotated[
        str | None, _many("--add-scenarios", "N|[SEEDS]|FILE", "A number, seeds or a table.")
    ] = None,
) -> None:
    """Change a running or ended project. Earlier runs are kept and used."""
    from scenopt.spec.overrides import parse_settings, with_overrides
    from scenopt_cli.finding import reach

    overrides = parse_settings(settings or [])
    named = {
        "search.optimizer": optimizer,
        "search.budget": budget,
        "search.total_budget": total_budget,
        "simulation.timeout": timeout,
        "simulation.retries": retries,
    }
    overrides |= {key: value for key, value in named.items() if value is not None}
    with reach(project, workers=None) as stored:
        client, project = stored.client, stored.id
        spec, before = client.spec(project), client.status(project).runs
        if overrides.get("search.optimizer") in (None, spec["search"]["optimizer"]) and any(
            key.startswith("search.options.") for key in overrides
        ):
            overrides = {"search.options": spec["search"]["options"]} | overrides
        sections = with_overrides({}, overrides)
        if others := sections.keys() - {"search", "aggregation", "simulation"}:
            raise ScenoptError(
                f"--set changes search.*, aggregation.* and simulation.*, not {others.pop()}"
            )
        status = client.steer(
            project,
            parameters={name: _bounds(name, v) for name, v in _pairs(bounds or []).items()},
            fix=parse_settings(fix or []),
            add_constraints=constraints,
            suggest=[candidate_from(text) for text in suggest or []],
            add_scenarios=_scenarios(add_scenarios, spec) if add_scenarios else None,
            **sections,
        )
        if stored.cluster:
            # Its cluster ends with this command.
            follow(stored, None, as_json=False)
            if client.status(project).runs == before:
                typer.echo("No new run was made: the budget is spent. `scenopt extend` raises it.")
        else:
            show_status(status)


def pause(project: ProjectId = None) -> None:
    """Hand out no more of a project's runs. Those in progress are finished and kept."""
    from scenopt_cli.remote import connect, find

    with connect() as client:
        show_status(client.pause(find(project)))


def resume(project: ProjectId = None) -> None:
    """Go on with a project that was paused, cancelled or failed."""
    from scenopt_cli.remote import connect, find

    with connect() as client:
        show_status(client.resume(find(project)))


def cancel(project: NamedProject) -> None:
    """End a project and stop its simulations. Its runs are kept."""
    from scenopt_cli.remote import connect, find

    with connect() as client:
        show_status(client.cancel(find(project)))


def delete(project: NamedProject) -> None:
    """Remove a project and its runs, for good."""
    from scenopt_cli.remote import connect, find

    with connect() as client:
        client.delete(project := find(project))
    typer.echo(f"Deleted {project}.")


def _pairs(texts: list[str]) -> dict[str, str]:
    return {name.strip(): value for name, _, value in (text.partition("=") for text in texts)}


def value_from(text: str) -> Any:
    """A TOML value, or else the text."""
    from scenopt.spec.overrides import parse_settings

    return parse_settings([f"value={text}"])["value"]


def _bounds(name: str, text: str) -> dict[str, Any]:
    if isinstance(values := value_from(text), list):
        return {"values": values}
    low, colon, high = text.partition(":")
    if not colon:
        raise ScenoptError(f"--bounds {name}: give LOW:HIGH, or a list such as ['a', 'b']")
    return {key: value_from(end) for key, end in (("low", low), ("high", high)) if end.strip()}


def candidate_from(text: str) -> dict[str, Any]:
    """The parameters in `A=V,B=V`."""
    import re

    from scenopt.spec.overrides import parse_settings

    # A comma starts a new parameter only where a name and `=` follow, so vectors stay whole.
    return parse_settings(re.split(r",(?=[^,=\[\]]+=)", text))


def _scenarios(text: str, spec: dict[str, Any]) -> dict[str, Any]:
    value = value_from(text)
    if isinstance(value, int | list):
        return {"count" if isinstance(value, int) else "seeds": value}
    from scenopt.spec import Scenarios
    from scenopt.tables import read_scenarios
    from scenopt_cli.terminal import say

    # Lines and separator belong to the project's own file.
    like = Scenarios(**spec["scenarios"]).model_copy(
        update={"table": text, "skip_lines": None, "separator": None}
    )
    rows, reading = read_scenarios(Path(text).read_bytes(), like)
    for note in (*(f"skipped {line}" for line in reading.skipped), *reading.remarks):
        say(f"{text}: {note}", style="yellow", err=True)
    return {"rows": rows}
