"""`scenopt carryover`"""

import json
import tempfile
from contextlib import ExitStack
from pathlib import Path
from typing import Annotated

from typer import Argument, Option, echo

from scenopt.errors import ScenoptError
from scenopt_cli.commands.options import AsJson, Overrides, Workers

_OwnOverrides = Annotated[
    list[str] | None, Option(metavar="A.B=V", help="Like --set, for this project alone.")
]
_Scenario = Annotated[
    int,
    Option(min=0, metavar="ID", help="The scenario to optimize. Default: 0.", show_default=False),
]


def carryover(
    cheap: Annotated[str, Argument(metavar="CHEAP", help="The project to tune on.")],
    costly: Annotated[str, Argument(metavar="COSTLY", help="The project that the tuning is for.")],
    vary: Annotated[
        list[str] | None,
        Option(
            metavar="A.B=V1,V2",
            help="A setting under [search] and its values; every combination is tried. "
            "Default: the evolution strategy's parents, offspring and sigma.",
        ),
    ] = None,
    repeats: Annotated[
        int, Option(min=2, max=1000, help="Optimizations of each project with each combination.")
    ] = 5,
    settings: Overrides = None,
    cheap_set: _OwnOverrides = None,
    costly_set: _OwnOverrides = None,
    cheap_scenario: _Scenario = 0,
    costly_scenario: _Scenario = 0,
    seed: Annotated[int, Option(min=0, help="The seed of the whole experiment.")] = 1,
    workers: Workers = None,
    data_dir: Annotated[
        Path | None,
        Option(metavar="DIR", help="Keep the optimizations here, to continue or add repeats."),
    ] = None,
    remote: Annotated[
        bool, Option("--remote", help="Use the running master at SCENOPT_URL.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Test whether optimizer tuning carries over between two projects."""
    from rich.console import Console
    from rich.progress import Progress

    from scenopt.spec.overrides import parse_settings
    from scenopt_cli.carryover import experiment
    from scenopt_cli.carryover.report import Report
    from scenopt_cli.cluster import LocalCluster
    from scenopt_cli.remote import connect
    from scenopt_cli.terminal import say
    from scenopt_master.statistics.carryover import Design, assess_carryover

    if remote and (workers or data_dir):
        raise ScenoptError("--workers and --data-dir are for a local cluster, not for --remote")
    design = Design(experiment.parse_factors(vary) if vary else experiment.DEFAULT_FACTORS, repeats)
    shared = ({} if vary else experiment.DEFAULT_SETTINGS) | parse_settings(settings or [])

    with ExitStack() as stack:
        scratch = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="scenopt-")))
        problems = [
            experiment.Problem.load(role, name, shared | parse_settings(own or []), at, scratch)
            for role, name, own, at in (
                ("cheap", cheap, cheap_set, cheap_scenario),
                ("costly", costly, costly_set, costly_scenario),
            )
        ]
        experiment.check(problems, design)
        each = len(design.settings) * repeats
        for problem in problems:
            runs = experiment.planned_runs(problem, design)
            say(f"Optimizing {problem.spec.name} {each} times: up to {runs:,} runs", err=True)

        if remote:
            client = stack.enter_context(connect(patient=True))
        else:
            client = stack.enter_context(LocalCluster(workers, data_dir)).client
        console = Console(stderr=True)
        bar = Progress(console=console, transient=True, disable=not console.is_terminal)
        task = stack.enter_context(bar).add_task("optimizations", total=2 * each)
        sides = experiment.measure(client, problems, design, seed, lambda: bar.advance(task))

    found = assess_carryover(design, sides[0].losses, sides[1].losses)
    report = Report(design, sides[0], sides[1], found)
    if as_json:
        echo(json.dumps(report.document(), indent=2, default=str))
    else:
        report.show()
