"""`scenopt pick`"""

import json
import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from scenopt.errors import ScenoptError
from scenopt_cli.commands.options import AsJson

if TYPE_CHECKING:
    from scenopt.results import Result, ScenarioResult
    from scenopt.results.search import FrontPoint

_MORE_RUNS = 100


def pick(
    source: Annotated[
        str | None,
        Argument(
            metavar="[SOURCE]",
            help="A result.json or its folder, or a project's id or name. Default: the newest.",
        ),
    ] = None,
    point: Annotated[int | None, Option(metavar="N", min=1, help="The point's number.")] = None,
    where: Annotated[
        list[str] | None,
        Option(metavar="CONDITION", help="Only points with, say, 'wait <= 20'; repeatable."),
    ] = None,
    minimize: Annotated[str | None, Option(metavar="GOAL", help="Take the lowest.")] = None,
    maximize: Annotated[str | None, Option(metavar="GOAL", help="Take the highest.")] = None,
    scenario: Annotated[int | None, Option(metavar="N", help="Whose front, of several.")] = None,
    out: Annotated[
        Path | None, Option(metavar="FILE", help="Write the point's parameters as JSON.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """List a Pareto front, and pick one of its points. By default that is the compromise."""
    from scenopt import picking
    from scenopt_cli.terminal import emit

    if point and (where or minimize or maximize):
        raise ScenoptError("--point takes no --where, --minimize or --maximize")
    found = _with_front(result := _load(source), scenario)
    if point and point > len(found.front):
        raise ScenoptError(f"--point: the front has points 1 to {len(found.front)}")
    picked = (
        found.front[point - 1]
        if point
        else picking.pick(found, where or (), minimize=minimize, maximize=maximize)
    )
    if out:
        out.write_text(json.dumps(picked.params, indent=2) + "\n", encoding="utf-8")
    if as_json:
        emit(json.dumps({"point": found.front.index(picked) + 1} | picked.model_dump(mode="json")))
    else:
        _show(found, picked, by_means=bool(where))
        if len(result.scenarios) == 1 and _is_noisy(picked):
            _offer_more(result.id, found.front.index(picked) + 1, picked)


def _load(source: str | None) -> "Result":
    from pydantic import ValidationError

    from scenopt.results import Result
    from scenopt_cli.finding import result_of

    path = Path(source or "").expanduser()
    file = path / "result.json" if path.is_dir() else path
    if source and file.is_file():
        try:
            return Result.model_validate_json(file.read_bytes())
        except ValidationError:
            raise ScenoptError(f"{file} is not a project's result.json") from None
    if source and (path.name != source or path.suffix == ".json"):
        raise ScenoptError(f"there is no {file}")
    return result_of(source)


def _with_front(result: "Result", number: int | None) -> "ScenarioResult":
    fronts = {each.id: each for each in result.scenarios if each.front}
    if not fronts:
        raise ScenoptError(
            'this result has no Pareto front; that takes objective.combine = "pareto", '
            "and some candidate that meets the constraints"
        )
    if number is None and len(result.scenarios) == 1:
        return result.scenarios[0]
    if number is None or number not in fronts:
        some = ", ".join(map(str, list(fronts)[:10])) + ", ..." * (len(fronts) > 10)
        raise ScenoptError(f"give --scenario, and one that has a front: {some}")
    return fronts[number]


def _show(found: "ScenarioResult", picked: "FrontPoint", *, by_means: bool) -> None:
    from scenopt_cli.figures import estimate_text, value_text
    from scenopt_cli.terminal import count, say, show_table

    goals = [f"{goal.name} ({goal.unit})" if goal.unit else goal.name for goal in found.front_goals]
    goals = goals or [f"goal {at + 1}" for at in range(len(picked.goals))]
    rows = []
    for at, each in enumerate(found.front):
        figures = [*map(estimate_text, each.estimates)] or [*map(value_text, each.goals)]
        mark = "picked" if each is picked else "compromise" if at == found.front_balanced else ""
        rows.append([str(at + 1), mark, *figures])
    show_table(["point", "", *goals], rows, text_columns=2)
    params = (f"{n} = {json.dumps(v, ensure_ascii=False)}" for n, v in picked.params.items())
    say(f"\nPoint {found.front.index(picked) + 1}: {', '.join(params)}", style="bold")
    noisy = _is_noisy(picked)
    if not picked.confirmed:
        say("Its figures are from the runs that chose it, and may flatter.")
    elif noisy:
        say(f"Its figures and [95% intervals] are from {count(picked.replications, 'fresh run')}.")
    if by_means and noisy:
        say("--where goes by the means; `scenopt evaluate` can settle a close call.")
    for check in picked.constraints:
        if check.verdict != "met":
            say(f"The runs do not show that it meets {check.constraint}.")
    if picked.failed_runs:
        say(f"{picked.failed_runs} of its runs failed, and are left out of its figures.")


def _is_noisy(point: "FrontPoint") -> bool:
    return any(each.ci95 and each.ci95[0] < each.ci95[1] for each in point.estimates)


def _offer_more(project: str, number: int, point: "FrontPoint") -> None:
    from scenopt_cli.terminal import say

    active = {name: value for name, value in point.params.items() if value is not None}
    pairs = (f"{name}={json.dumps(value, ensure_ascii=False)}" for name, value in active.items())
    runs = max(_MORE_RUNS, 2 * point.replications)
    command = ["scenopt", "evaluate", project, "--stored", "--replications", str(runs)]
    say("\nA few runs can miss a rare event. To measure this point again:")
    say(shlex.join([*command, "--candidate", f"point {number}:{','.join(pairs)}"]), style="cyan")
