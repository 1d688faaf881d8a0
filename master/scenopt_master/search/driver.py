"""One search from start to end: measure the noise, optimize, select a winner, confirm it."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from scenopt.errors import ProjectError
from scenopt.results import ScenarioResult
from scenopt.results.search import StopReason
from scenopt.space import Space
from scenopt.spec import Params, ProjectSpec
from scenopt_master.bench import Bench
from scenopt_master.lab import Lab, Outcome, Scenario
from scenopt_master.optimizers import registry
from scenopt_master.search.confirmation import Confirmation
from scenopt_master.search.context import Context
from scenopt_master.search.guidance import Guidance, follow
from scenopt_master.search.history import History
from scenopt_master.search.leaders import Entry
from scenopt_master.search.optimizing import open_search, optimize
from scenopt_master.search.pipeline import Pipeline
from scenopt_master.search.progress import Progress
from scenopt_master.search.runner import Subject, distinct_rows
from scenopt_master.search.selection import select, wrap_up
from scenopt_master.seeds import FIRST_RETRY, generator
from scenopt_master.statistics import Scorer
from scenopt_master.statistics.scorer import check_expressions


@dataclass(frozen=True, slots=True)
class Found:
    """What a search gives the study."""

    result: ScenarioResult
    runs: int
    """The new runs that it took."""


async def search(
    spec: ProjectSpec,
    lab: Lab,
    scenarios: Scenario | Sequence[Scenario],
    *,
    budget: int | None = None,
    starts: Sequence[Params] = (),
    confirm: bool = True,
    beside: int = 1,
    guidance: Guidance | None = None,
    on_choice: Callable[[Params, Sequence[Outcome], int], None] | None = None,
) -> Found:
    """Find the best candidate for one scenario. Its earlier runs count against the budget.

    `starts` are tried after the project's own. Without `confirm`, the result's figures come from
    the search's own runs and may flatter. `beside` is how many searches run at a time. `on_choice`
    hears of the winner, its outcomes and the runs so far, before the winner is confirmed.
    """
    [scenario] = [scenarios] if isinstance(scenarios, Scenario) else scenarios
    earlier = lab.earlier(scenario)
    context = Context(
        spec,
        Subject(spec.search, Scorer(spec), Bench(lab), [scenario]),
        # A resumed search draws afresh, or it would propose its old points again.
        generator(spec.seed, "search", scenario.id, len(earlier)),
        spec.search.budget if budget is None else budget,
        confirm * (1 + (spec.baseline is not None)),
    )
    space, runner, progress = context.space, context.runner, Progress(context, scenario)
    name = f"search/{scenario.id}"
    context.pipeline = Pipeline(runner, spec.search, context.shares.budget, name, beside)
    baseline = None
    if spec.baseline:
        baseline = space.validate(spec.baseline.params, "baseline.params", bounded=False)
    history = History(earlier, space, baseline)
    elites = _take_over(context, progress, history)
    confirmation = Confirmation(context, progress, baseline, bool(history.runs))
    own = [space.validate(start, "search.start") for start in spec.search.start]

    def show() -> None:
        if so_far := progress.mark(runner.spent):
            lab.report(so_far)

    reason: StopReason = "stopped" if spec.search.stop else "budget"
    if spec.search.stop or (history.runs and runner.spent >= context.shares.optimized_by):
        settled = bool(elites) and confirmation.already(elites[0].params, 1) > 0
        if context.front:
            context.front.earlier = history.standing(space)
        ranked = await wrap_up(context, elites, runner.place(own), settled=settled)
    else:
        guided = await follow(context, guidance) if guidance else []
        offered = [*(entry.params for entry in elites[:4]), *own, *guided, *starts, baseline]
        ranked, reason = await find_best(context, list(filter(None, offered)), on_step=show)

    if not ranked:
        await context.land()
    elif on_choice:
        on_choice(ranked[0].params, list(ranked[0].runs.values()), runner.spent)
    result = await confirmation.conclude(ranked[0], reason) if ranked else progress.without_result()
    lab.report(result, done=True)
    return Found(result, runner.spent - len(history.runs))


async def find_best(
    context: Context,
    starts: Sequence[Params],
    radius: float | None = None,
    on_step: Callable[[], None] = lambda: None,
) -> tuple[list[Entry], StopReason]:
    """The finalists, best first. `radius` is how far from the starts the optimum is expected."""
    points = context.runner.place(list(filter(None, map(context.space.admit, starts))))
    opened = await open_search(context, distinct_rows(points))
    reason: StopReason = "failed"
    if not context.failures.hopeless:
        reason = await optimize(context, opened, radius, on_step)
    return await select(context, reason), reason


def _take_over(context: Context, progress: Progress, history: History) -> list[Entry]:
    """Go through the earlier runs as if they had just been made. Returns the best of them."""
    runner, replayed = context.runner, 0
    for batch in history.replay(runner):
        context.add(batch)
        runner.pin(batch.keys, batch.replications[:, 0].tolist())
        # Runs outside today's space are taken to have been spread evenly among the others.
        replayed += batch.replications.size
        progress.mark(replayed * history.searched // history.inside)
    runner.charge(history.runs)
    context.history += history.batches
    return context.leaders.follow(history.elites())


def check(spec: ProjectSpec) -> None:
    """Raise `ProjectError` for a wrong optimizer, option, start, baseline or expression."""
    space, search = Space.of(spec), spec.search
    check_expressions(spec)
    space.sample(generator(spec.seed, "check"), 1)
    optimizer = registry.load(search.optimizer)
    if space.orders and not optimizer.takes_orders:
        raise ProjectError(
            f"search.optimizer: {search.optimizer!r} cannot search a permutation, and "
            f"{space.axes[space.orders[0].start].name} is one; use auto, annealing, tabu or genetic"
        )
    optimizer.check(space, spec.objective, optimizer.parse_options(search.options))
    for number, start in enumerate(search.start):
        space.validate(start, f"search.start[{number}]")
    if spec.baseline:
        space.validate(spec.baseline.params, "baseline.params", bounded=False)
    if search.budget > FIRST_RETRY:
        raise ProjectError(f"search.budget: at most {FIRST_RETRY:,} runs for one scenario")
    if search.replications and search.replications > search.budget:
        raise ProjectError(
            f"search.replications: {search.replications} is more than the budget ({search.budget})"
        )
