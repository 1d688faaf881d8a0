"""`scenopt open`, `scenopt extend` and `scenopt clean`: the way back into a project."""

import math
import os
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from scenopt.errors import ScenoptError
from scenopt_cli.commands.options import AsJson, Out, ProjectId, Workers
from scenopt_cli.commands.watch import follow
from scenopt_cli.platforms import START_A_CLUSTER, require_services

if TYPE_CHECKING:
    from scenopt_cli.finding import Stored


def open_project(
    project: ProjectId = None,
    report: Annotated[bool, Option("--report", help="Open report.html instead.")] = False,
    browser: Annotated[bool, Option(help="Start a browser, where there is a screen.")] = True,
    workers: Workers = None,
) -> None:
    """Open a project's dashboard, also after `scenopt run` has ended."""
    from scenopt.results import ENDED
    from scenopt_cli.finding import kept_as, reach
    from scenopt_cli.keeping import project_in
    from scenopt_cli.local import save
    from scenopt_cli.signals import stop_signal
    from scenopt_cli.terminal import say

    if report:
        given = [Path(project)] if project and project_in(Path(project)) else []
        folders = given or [each.files for each in kept_as(project) if each.files]
        if len(folders) != 1:
            raise ScenoptError("name a folder of results; `scenopt result --out DIR` writes one")
        _show("Report", (folders[0] / "report.html").resolve().as_uri(), browser)
        return
    with reach(project, workers=workers, master_first=False) as stored:
        before = stored.client.status(stored.id)
        if not (stored.cluster and stored.kept):
            _show("Dashboard", stored.link, browser)
            return
        stopping = stop_signal()
        _show("Dashboard", stored.link, browser)
        say(f"{before.name} is open. You can steer it and add runs; Ctrl-C closes it.")
        while not stopping.wait(0.5):
            stored.cluster.check()
            for each in stored.client.projects():
                if each.status not in ENDED:
                    stored.cluster.suit(each)
        after = {each.id: each for each in stored.client.projects()}.get(stored.id)
        changed = after and (after.runs, after.revision) != (before.runs, before.revision)
        if changed and after and after.status == "finished" and (files := stored.kept.files):
            save(stored.client, stored.client.result(stored.id), files)
            say(f"Brought the files in {stored.kept.handle} up to date.")


def _show(what: str, address: str, browser: bool) -> None:
    import webbrowser

    from scenopt_cli.terminal import say

    say(f"{what}: {address}")
    screen = sys.platform != "linux" or {"DISPLAY", "WAYLAND_DISPLAY"} & os.environ.keys()
    if browser and screen and sys.stdout.isatty():
        webbrowser.open(address)


def extend(
    project: ProjectId = None,
    times: Annotated[
        float | None, Option(metavar="X", help="Multiply the budget by this. Default: 2.")
    ] = None,
    budget: Annotated[
        int | None, Option(metavar="N", help="Or: the new total of runs for each scenario.")
    ] = None,
    total_budget: Annotated[
        int | None, Option(metavar="N", help="Or: the new total of runs for the whole project.")
    ] = None,
    workers: Workers = None,
    out: Out = None,
    as_json: AsJson = False,
) -> None:
    """Raise a project's budget and search on, keeping its runs. An unfinished one is continued."""
    from scenopt_cli.finding import reach

    given = {"budget": budget, "total_budget": total_budget}
    given = {key: value for key, value in given.items() if value is not None}
    if times is not None and (given or not 1 < times <= 1e6):
        raise ScenoptError("--times takes a number above 1, and no --budget or --total-budget")
    with reach(project, workers=workers, master_first=False, patient=True) as stored:
        status = stored.client.status(stored.id).status
        if status == "finished" or times or given:
            stored.client.steer(stored.id, **_raised(stored, times or 2, given))
        if stored.client.status(stored.id).status in ("paused", "cancelled", "failed"):
            stored.client.resume(stored.id)
        follow(stored, out, as_json)


def _raised(stored: "Stored", times: float, given: dict[str, Any]) -> dict[str, Any]:
    """The change. Every limit that the project sets has to rise, or the lowest would end it."""
    from scenopt.spec import ProjectSpec
    from scenopt_cli.terminal import say

    spec = ProjectSpec.parse(stored.client.spec(stored.id, defaults=False))
    result, search = stored.client.result(stored.id), spec.search
    searched = result.policy or any(each.best and not each.candidates for each in result.scenarios)
    if (spec.evaluation or spec.sensitivity) and not searched:
        verb = "evaluate" if spec.evaluation else "sensitivity"
        raise ScenoptError(f"this project has no search; `scenopt {verb} --stored` adds runs to it")
    if search.total_budget and given and "total_budget" not in given:
        raise ScenoptError(
            f"search.total_budget ({search.total_budget:,}) limits this project; "
            "give --total-budget or --times"
        )
    for key, value in given.items():
        had = getattr(search, key) or result.runs
        if value <= had:
            raise ScenoptError(f"--{key.replace('_', '-')} is a total, so give more than {had:,}")
        times = value / had
    limits = {"total_budget": search.total_budget, "max_seconds": search.max_seconds}
    if "budget" in search.model_fields_set or not (search.total_budget or given):
        limits["budget"] = search.budget
    change = {"search": {key: math.ceil(times * n) for key, n in limits.items() if n} | given}
    if runs := spec.aggregation.budget:
        change["aggregation"] = {"budget": math.ceil(times * runs)}
    said = (f"{table}.{key} = {n:,}" for table, keys in change.items() for key, n in keys.items())
    say(f"Continuing after {result.runs:,} runs of {spec.name}, with {', '.join(said)}", err=True)
    return change


def clean(
    projects: Annotated[
        list[str] | None,
        Argument(metavar="[PROJECT]...", help="Names, ids or folders of results."),
    ] = None,
    everything: Annotated[
        bool, Option("--all", help="Every one, and every interrupted run too.")
    ] = False,
) -> None:
    """List the projects that `scenopt run` has kept, or remove some. Results' files stay."""
    require_services("`scenopt clean`", f"{START_A_CLUSTER}, and use `scenopt delete`")
    from scenopt_cli.finding import kept_as
    from scenopt_cli.keeping import all_kept
    from scenopt_cli.resuming import drop_interrupted
    from scenopt_cli.terminal import count, say

    if not projects and not everything:
        _list_kept()
        return
    chosen = all_kept() if everything else []
    for name in projects or ():
        if len(found := kept_as(name)) != 1:
            ids = ", ".join(each.id for each in found)
            raise ScenoptError(f"{name!r} could be {ids}" if ids else f"{name!r} is not kept here")
        chosen += [each for each in found if each not in chosen]
    removed, freed = drop_interrupted() if everything else (0, 0)
    for kept in chosen:
        size = kept.size
        if kept.remove():
            removed, freed = removed + 1, freed + size
        else:
            say(f"{kept.name} ({kept.id}) is open, and stays.")
    say(f"Removed {count(removed, 'project')}, and freed {_megabytes(freed)}.")


def _list_kept() -> None:
    from scenopt.settings import Settings
    from scenopt_cli.keeping import MOST_KEPT, all_kept, kept_folder, size_of
    from scenopt_cli.resuming import runs_folder
    from scenopt_cli.terminal import say, show_table

    rows = [
        [each.id, each.name, each.handle if each.files else "", _megabytes(each.size)]
        for each in all_kept()
    ]
    if rows:
        show_table(["id", "name", "files", "size"], rows, text_columns=3)
    say(
        f"The last {MOST_KEPT} projects are kept in {kept_folder()}, up to "
        f"{Settings.load().kept_mb:,} MB (SCENOPT_KEPT_MB).{'' if rows else ' There are none.'}"
    )
    if unfinished := size_of(runs_folder()):
        say(f"Runs that are going on or were interrupted take {_megabytes(unfinished)}.")
    if rows or unfinished:
        say("Remove one with `scenopt clean ID`, or all with `scenopt clean --all`.")


def _megabytes(size: int) -> str:
    return f"{size / 2**20:,.1f} MB"
