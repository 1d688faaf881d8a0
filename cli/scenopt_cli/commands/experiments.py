"""`scenopt evaluate` and `scenopt sensitivity`"""

import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from scenopt.errors import ProjectError, ScenoptError
from scenopt_cli.commands.options import AsJson, Out, Overrides, Workers
from scenopt_cli.commands.run import KeptIn, run_here
from scenopt_cli.commands.steer import candidate_from, value_from
from scenopt_cli.commands.watch import follow, watch
from scenopt_cli.platforms import START_A_CLUSTER, require_services
from scenopt_cli.projects import locate

if TYPE_CHECKING:
    from scenopt.spec import ProjectSpec
    from scenopt_cli.finding import Stored

Subject = Annotated[
    str,
    Argument(
        metavar="PROJECT",
        help="A folder, a TOML file, a zip or an example's name; "
        "or a finished project's folder of results, id or name.",
    ),
]
Finished = Annotated[
    bool,
    Option("--stored", help="Add to the finished project of this name, though files have it too."),
]
Remote = Annotated[
    bool, Option("--remote", help="Run the project's files on the master at SCENOPT_URL.")
]


def evaluate(
    project: Subject,
    candidates: Annotated[
        list[str] | None,
        Option("--candidate", metavar="[NAME:]A=V,B=V", help="A candidate; repeatable."),
    ] = None,
    table: Annotated[
        Path | None, Option(metavar="FILE", help="A table with a candidate in each row.")
    ] = None,
    policies: Annotated[
        list[Path] | None, Option("--policy", metavar="FILE", help="A policy file; repeatable.")
    ] = None,
    grid: Annotated[
        list[str] | None,
        Option(metavar="N|NAME=N|NAME=[VALUES]", help="Every combination of these values."),
    ] = None,
    hypercube: Annotated[
        int | None, Option(metavar="N", help="So many points of a Latin hypercube.")
    ] = None,
    replications: Annotated[
        int | None, Option(metavar="N", help="Runs of each in each scenario. Default: 30.")
    ] = None,
    precision: Annotated[
        str | None, Option(metavar="X|X%", help="Run on until the intervals are within ±X.")
    ] = None,
    budget: Annotated[
        int | None, Option(metavar="N", help="The most runs to spend on the precision.")
    ] = None,
    unseen: Annotated[
        bool | None,
        Option("--unseen/--studied", help="Newly drawn scenarios, or the project's own."),
    ] = None,
    settings: Overrides = None,
    workers: Workers = None,
    out: Out = None,
    data_dir: KeptIn = None,
    remote: Remote = False,
    stored: Finished = False,
    as_json: AsJson = False,
) -> None:
    """Compare given candidates, policies or a design on common seeds."""
    from scenopt.bundle.alternatives import evaluation_from

    named = {}
    for at, text in enumerate(candidates or [], 1):
        name, colon, _ = text.partition("=")[0].rpartition(":")
        if (name := name.strip() or f"candidate {at}") in named:
            raise ScenoptError(f"--candidate: two are called {name!r}")
        named[name] = candidate_from(
            text[text.partition("=")[0].rfind(":") + 1 :] if colon else text
        )
    given = {
        "candidates": named or None,
        "grid": _grid(grid or []),
        "hypercube": hypercube,
        "replications": replications,
        "precision": precision and value_from(precision),
        "budget": budget,
        "unseen": unseen,
    }
    given = {key: value for key, value in given.items() if value is not None}
    if stored or not _is_files(project):
        with _finished(project, settings, workers, data_dir, asked=stored) as found:
            found.client.evaluate(found.id, table=table, policies=policies or [], **given)
            follow(found, out, as_json)
        return
    overrides, spec = _read(project, settings)
    evaluation = evaluation_from(given, table, policies or [], spec.parameters)
    wanted = evaluation.model_dump(mode="json", exclude_unset=True)
    if spec.evaluation:
        # Alternatives on the command line replace the file's. Its other settings stay.
        wanted = spec.evaluation.replaced_by(evaluation)
    _start(project, overrides, "evaluation", wanted, workers, out, data_dir, remote, as_json)


def sensitivity(
    project: Subject,
    budget: Annotated[int | None, Option(metavar="N", help="Runs in all. Default: 1000.")] = None,
    results: Annotated[
        list[str] | None,
        Option("--result", metavar="NAME", help="A result to analyse; repeatable. Default: all."),
    ] = None,
    whole_rows: Annotated[
        bool, Option("--whole-rows", help="Do not mix the columns of different scenarios.")
    ] = False,
    settings: Overrides = None,
    workers: Workers = None,
    out: Out = None,
    data_dir: KeptIn = None,
    remote: Remote = False,
    stored: Finished = False,
    as_json: AsJson = False,
) -> None:
    """Find which parameters and conditions drive each result."""
    options = {"budget": budget, "results": results, "whole_rows": whole_rows or None}
    given: dict[str, Any] = {key: value for key, value in options.items() if value is not None}
    if stored or not _is_files(project):
        with _finished(project, settings, workers, data_dir, asked=stored) as found:
            found.client.sensitivity(found.id, **given)
            follow(found, out, as_json)
        return
    overrides, spec = _read(project, settings)
    wanted = spec.document().get("sensitivity", {}) | given
    _start(project, overrides, "sensitivity", wanted, workers, out, data_dir, remote, as_json)


def _grid(texts: list[str]) -> Any:
    if len(texts) == 1 and "=" not in texts[0]:
        return value_from(texts[0])
    return {name: v for text in texts for name, v in candidate_from(text).items()} or None


def _is_files(project: str) -> bool:
    """Whether files or an example have this name. A folder of results stands for its project."""
    try:
        path = locate(project)
    except ProjectError:
        return False
    return (path / "project.toml").is_file() or not (path / "result.json").is_file()


@contextmanager
def _finished(
    project: str,
    settings: list[str] | None,
    workers: int | None,
    data_dir: Path | None,
    *,
    asked: bool,
) -> "Iterator[Stored]":
    from scenopt_cli.finding import reach

    with ExitStack() as stack:
        try:
            found = stack.enter_context(
                reach(project, workers=workers, master_first=not asked, patient=True)
            )
        except ScenoptError as no_project:
            try:
                if not asked:
                    locate(project)
            except ProjectError as no_file:
                raise ScenoptError(f"{no_file}\nNor is it on a master: {no_project}") from None
            raise
        if settings or data_dir or (workers and not found.cluster):
            raise ScenoptError(
                "--set, --workers and --data-dir are for a project's files, "
                f"not for project {found.id}"
            )
        yield found


def _read(project: str, settings: list[str] | None) -> "tuple[dict[str, Any], ProjectSpec]":
    from scenopt.bundle import read_project
    from scenopt.spec.overrides import parse_settings
    from scenopt_cli.bundling import Bundle

    overrides = parse_settings(settings or [])
    with tempfile.TemporaryDirectory(prefix="scenopt-") as scratch:
        bundle = Bundle.of(project, Path(scratch, "bundle.zip"))
        return overrides, read_project(bundle.path, overrides)


def _start(
    project: str,
    overrides: dict[str, Any],
    kind: str,
    table: dict[str, Any],
    workers: int | None,
    out: Path | None,
    data_dir: Path | None,
    remote: bool,
    as_json: bool,
) -> None:
    """Run the project's files with this table as their only experiment."""
    from scenopt.spec.experiments import KINDS

    overrides = {key: value for key, value in overrides.items() if key.split(".")[0] not in KINDS}
    overrides |= dict.fromkeys(KINDS) | {kind: table}
    if not remote:
        require_services("a local cluster", f"{START_A_CLUSTER}, and add --remote")
        return run_here(project, overrides, workers, out, data_dir, as_json, suffix=f"-{kind}")
    if workers or data_dir:
        raise ScenoptError("--workers and --data-dir are for a local cluster, not for --remote")
    from scenopt_cli.remote import connect

    with connect() as client:
        submitted = client.submit(locate(project), overrides)
    return watch(submitted.id, out, as_json)
