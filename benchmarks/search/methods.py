"""The contestants. Each gets a task and a seed, spends the budget, and names one candidate.

All run with their default settings, and all are given the task's start where it has one.
"""

from __future__ import annotations

import asyncio
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from benchmarks.direct import DirectLab
from benchmarks.search.problems import Task
from scenopt.results import ScenarioResult
from scenopt.space import Space
from scenopt.spec import Parameter, Params, ProjectSpec
from scenopt_master.lab import scenarios_of
from scenopt_master.search import search


def searched(task: Task, seed: int, **settings: Any) -> ScenarioResult:
    """The result of a Scenopt search, whose selection and confirmation come out of the budget."""
    constraints = [f"excess{at} <= 0" for at in range(task.constraints)]
    spec = ProjectSpec.parse(
        {
            "seed": seed,
            "simulation": {"python": "benchmark:simulate"},
            "parameters": task.parameters,
            "objective": {"minimize": "loss", "constraints": constraints},
            "search": {"budget": task.budget, "start": [task.start] if task.start else []}
            | settings,
        }
    )
    lab = DirectLab(spec, lambda run: task.simulate(run.params, run.seed))
    result = asyncio.run(search(spec, lab, scenarios_of(spec))).result
    if lab.runs > spec.search.budget:
        raise SystemExit(f"{task.name}: {lab.runs} runs exceed the budget")
    return result


def auto(task: Task, seed: int) -> Params:
    """Scenopt's default."""
    result = searched(task, seed)
    if result.best is None:
        raise SystemExit(f"{task.name}: {result.error}")
    return result.best.params


def _objective(task: Task, seed: int, replications: int) -> Callable[[Params], float]:
    """What a general tuner is handed: a noisy number, from new seeds at every call."""
    rng = np.random.default_rng(seed)

    def objective(params: Params) -> float:
        ordered = {name: params[name] for name in task.parameters}
        seeds = rng.integers(2**31, size=replications).tolist()
        return task.penalized([task.simulate(ordered, run_seed) for run_seed in seeds])

    return objective


def optuna_sampler(sampler: str, replications: int, task: Task, seed: int) -> Params:
    """An Optuna study. It recommends its best trial."""
    import optuna

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    distributions: dict[str, optuna.distributions.BaseDistribution] = {}
    for name, p in task.parameters.items():
        if p["type"] == "int":
            step = p.get("step", 1)
            distributions[name] = optuna.distributions.IntDistribution(
                p["low"], p["high"], step=step
            )
        elif p["type"] == "float":
            log = p.get("log", False)
            distributions[name] = optuna.distributions.FloatDistribution(p["low"], p["high"], log)
        else:
            values = p.get("values", [False, True])
            distributions[name] = optuna.distributions.CategoricalDistribution(values)
    study = optuna.create_study(sampler=getattr(optuna.samplers, sampler)(seed=seed))
    if task.start:
        study.enqueue_trial(task.start)
    objective = _objective(task, seed, replications)
    for _ in range(task.budget // replications):
        trial = study.ask(distributions)
        study.tell(trial, objective(trial.params))
    return study.best_params


def ngopt(task: Task, seed: int) -> Params:
    """Nevergrad's wizard, told that the function is noisy."""
    import nevergrad as ng

    # One array for all the numbers: Nevergrad is fifty times slower with a scalar for each.
    ranges = Space({name: Parameter(**p) for name, p in task.parameters.items() if "low" in p})
    start = ranges.encode([task.start])[0] if task.start else np.full(ranges.dimensions, 0.5)
    choices = {
        name: ng.p.Choice(p.get("values", [False, True]))
        for name, p in task.parameters.items()
        if "low" not in p
    }

    def params(values: dict[str, Any]) -> Params:
        named = values | ranges.decode(values["numbers"][None])[0]
        return {name: named[name] for name in task.parameters}

    space = ng.p.Dict(numbers=ng.p.Array(init=start, lower=0, upper=1), **choices)
    space.function.deterministic = False
    space.random_state = np.random.RandomState(seed)
    np.random.seed(seed)
    optimizer, objective = ng.optimizers.NGOpt(space, task.budget), _objective(task, seed, 1)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return params(optimizer.minimize(lambda values: objective(params(values))).value)


def simopt_solver(name: str, task: Task, seed: int) -> Params:
    """A SimOpt solver, with its own common random numbers. It starts mid-box if not told where."""
    from mrg32k3a.mrg32k3a import MRG32k3a
    from simopt.base import Objective, RepResult
    from simopt.directory import problem_directory, solver_directory

    low, high = (tuple(p[end] for p in task.parameters.values()) for end in ("low", "high"))
    start = tuple(task.start.values()) if task.start else tuple(np.add(low, high) / 2)

    class Bounded(problem_directory["EXAMPLE-1"]):  # type: ignore[misc]
        """The task, dressed as a SimOpt problem."""

        dim, lower_bounds, upper_bounds = len(low), low, high
        gradient_available = False

        def before_replicate(self, rng_list: list[Any]) -> None:
            self.seed = int(rng_list[0].random() * 2**31)

        def replicate(self, x: tuple[float, ...]) -> Any:
            params = dict(zip(task.parameters, np.clip(x, low, high).tolist(), strict=True))
            return RepResult([Objective(stochastic=task.simulate(params, self.seed)["loss"])])

        def get_random_solution(self, rng: Any) -> tuple[float, ...]:
            return tuple(rng.uniform(*ends) for ends in zip(low, high, strict=True))

    solver = solver_directory[name]()
    solver.solution_progenitor_rngs = [MRG32k3a(s_ss_sss_index=[seed + 3, 0, 0])]
    solver.attach_rngs([MRG32k3a(s_ss_sss_index=[seed + 3, at + 1, 0]) for at in range(3)])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        found = solver.run(
            Bounded(fixed_factors={"initial_solution": start, "budget": task.budget})
        )
    x = found[found["budget"] <= task.budget]["solution"].iloc[-1]
    return dict(zip(task.parameters, np.clip(x, low, high).tolist(), strict=True))


Method = Callable[[Task, int], Params]

PEERS: dict[str, Method] = {
    "TPE x1": partial(optuna_sampler, "TPESampler", 1),
    "TPE x5": partial(optuna_sampler, "TPESampler", 5),
    "CMA-ES x1": partial(optuna_sampler, "CmaEsSampler", 1),
    "CMA-ES x5": partial(optuna_sampler, "CmaEsSampler", 5),
    "NGOpt": ngopt,
    "ASTRO-DF": partial(simopt_solver, "ASTRODF"),
    "Nelder-Mead": partial(simopt_solver, "NELDMD"),
}


def peers_for(task: Task) -> dict[str, Method]:
    """SimOpt's solvers take only a box of real numbers; Nelder-Mead wants 30 runs a vertex."""
    types = {parameter["type"] for parameter in task.parameters.values()}
    left_out = {"Nelder-Mead"} if task.budget < 30 * (len(task.parameters) + 1) else set()
    if types != {"float"} or task.constraints:
        left_out = {"ASTRO-DF", "Nelder-Mead"}
    return {name: method for name, method in PEERS.items() if name not in left_out}
