"""Running a design on two projects. Each optimization is an ordinary project on the cluster."""

from __future__ import annotations

import hashlib
import json
import tomllib
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from scenopt.bundle import BundleLimits, normalize, pack, read_project
from scenopt.errors import ApiError, ProjectError, ProjectFailedError, ScenoptError
from scenopt.results import ENDED, Best, ProjectStatus
from scenopt.spec import ProjectSpec
from scenopt.spec.overrides import parse_settings, with_overrides
from scenopt_cli.projects import locate
from scenopt_master.lab import scenarios_of
from scenopt_master.seeds import generator
from scenopt_master.statistics.carryover import Design
from scenopt_master.statistics.gamma_glm import Array

if TYPE_CHECKING:
    from scenopt import Client

DEFAULT_SETTINGS: dict[str, Any] = {"search.optimizer": "evolution_strategy", "search.options": {}}
DEFAULT_FACTORS: dict[str, list[Any]] = {
    "search.options.parents": [2, 8],
    "search.options.offspring": [10, 40],
    "search.options.sigma": [0.02, 0.3],
}
_UNLIMITED = BundleLimits(2**62, 2**31)
"""The limits are the master's to apply."""


def parse_factors(texts: Iterable[str]) -> dict[str, list[Any]]:
    """Read `search.key=V1,V2` texts. Each value is read as `--set` reads one."""
    factors = {}
    for text in texts:
        key, equals, listed = (part.strip() for part in text.partition("="))
        if not (equals and key.startswith("search.")):
            raise ProjectError(
                f"--vary {text!r:.80} should name a setting under [search] and its values, "
                "such as search.options.parents=2,8"
            )
        if key in factors:
            raise ProjectError(f"--vary names {key} twice; list all its values in one place")
        try:
            factors[key] = tomllib.loads(f"values = [{listed}]")["values"]
        except (ValueError, RecursionError):
            factors[key] = [parse_settings([f"{key}={one}"])[key] for one in listed.split(",")]
    return factors


@dataclass(frozen=True, slots=True)
class Problem:
    """One scenario of a project."""

    role: str
    bundle: Path
    sha256: str
    spec: ProjectSpec
    overrides: dict[str, Any]

    @classmethod
    def load(
        cls, role: str, project: str, overrides: Mapping[str, Any], scenario: int, scratch: Path
    ) -> Self:
        """Bundle the project in `scratch`, and keep only that scenario."""
        packed, bundle = scratch / "packed.zip", scratch / f"{role}.zip"
        pack(locate(project), packed)
        with packed.open("rb") as file:
            sha256 = normalize(file, bundle, _UNLIMITED)
        spec = read_project(bundle, overrides)
        if not 0 <= scenario < spec.scenarios.size:
            last = spec.scenarios.size - 1
            raise ProjectError(f"--{role}-scenario: {project} has 0 to {last}, not {scenario}")
        # Each optimization has its own seed, which must not give it another scenario.
        chosen = scenarios_of(spec)[scenario]
        only = {"rows": [dict(chosen.row)]} if chosen.row else {"seeds": [chosen.seed]}
        own = {key: value for key, value in overrides.items() if not key.startswith("scenarios")}
        return cls(role, bundle, sha256, spec, own | {"scenarios": only})

    def under(self, setting: Mapping[str, Any]) -> ProjectSpec:
        """The project with one of the design's settings."""
        return ProjectSpec.parse(with_overrides(self.spec.document(), setting))


@dataclass(frozen=True, slots=True)
class Measured:
    """What the optimizations of one problem found, by setting and repeat."""

    problem: Problem
    losses: Array
    infeasible: int
    runs: int

    @property
    def objectives(self) -> Array:
        """The losses in the user's own direction."""
        return self.problem.spec.objective.sign * self.losses


def check(problems: Sequence[Problem], design: Design) -> None:
    """The experiment is about one optimizer, unless the optimizer is itself varied."""
    names = [problem.under(design.settings[0]).search.optimizer for problem in problems]
    if len(set(names)) > 1:
        raise ProjectError(
            f"the projects use different optimizers ({' and '.join(names)}); "
            "choose one with --set search.optimizer=NAME"
        )


def planned_runs(problem: Problem, design: Design) -> int:
    """The most runs that the design can take on the problem."""
    return design.repeats * sum(problem.under(each).search.budget for each in design.settings)


def measure(
    client: Client,
    problems: Sequence[Problem],
    design: Design,
    seed: int,
    on_done: Callable[[], object],
) -> list[Measured]:
    """Optimize each problem under each setting. What the master has already done is not redone."""
    projects: dict[str, list[ProjectStatus]] = {problem.role: [] for problem in problems}
    try:
        # The first repeat comes first, so that a setting which is refused costs nothing.
        for repeat in range(design.repeats):
            for setting in design.settings:
                for problem in problems:
                    projects[problem.role].append(_submit(client, problem, setting, repeat, seed))
        return [_collect(client, p, projects[p.role], design, on_done) for p in problems]
    except BaseException:
        ours = {project.id for listed in projects.values() for project in listed}
        with suppress(ScenoptError):
            for project in client.projects():
                if project.id in ours and project.status not in ENDED:
                    client.cancel(project.id)
        raise


def _submit(
    client: Client, problem: Problem, setting: dict[str, Any], repeat: int, seed: int
) -> ProjectStatus:
    described = ", ".join(f"{key.rpartition('.')[2]}={value}" for key, value in setting.items())
    # The tests assume independent results, so no two optimizations share a seed.
    own_seed = int(generator(seed, "carryover", problem.role, described, repeat).integers(2**53))
    name = f"{problem.spec.name:.60} ({described:.120}; repeat {repeat + 1})"
    overrides = problem.overrides | setting | {"seed": own_seed, "name": name}
    key = hashlib.sha256(json.dumps([problem.sha256, overrides], default=str).encode()).hexdigest()
    try:
        project = client.submit(problem.bundle, overrides, key=f"carryover-{key[:32]}")
    except ApiError as error:
        raise ApiError(error.status_code, f"{name}: {error}") from None
    stalled = project.status in ("paused", "cancelled", "failed")
    return client.resume(project.id) if stalled else project


def _collect(
    client: Client,
    problem: Problem,
    projects: list[ProjectStatus],
    design: Design,
    on_done: Callable[[], object],
) -> Measured:
    losses, runs = np.empty(len(projects)), 0
    for place, project in enumerate(projects):
        try:
            result = client.wait(project.id)
        except ProjectFailedError as error:
            raise ProjectFailedError(f"{project.name}: {error}", error.result) from None
        losses[place] = _loss(problem, result.scenarios[0].best)
        runs += result.runs
        on_done()
    infeasible = np.isnan(losses)
    if infeasible.all():
        raise ScenoptError(f"{problem.spec.name}: no optimization found a feasible candidate")
    losses[infeasible] = np.nanmax(losses)
    return Measured(problem, losses.reshape(design.repeats, -1).T, int(infeasible.sum()), runs)


def _loss(problem: Problem, best: Best | None) -> float:
    if best is None or not best.feasible or best.objective.mean is None:
        return np.nan
    return problem.spec.objective.sign * best.objective.mean
