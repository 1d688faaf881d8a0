"""What an evaluation compares: listed candidates, policies, a grid and a Latin hypercube."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from scenopt.errors import PolicyError, ProjectError, did_you_mean
from scenopt.policy import Policy
from scenopt.space import Space
from scenopt.spec import Params, ProjectSpec
from scenopt.spec.experiments import MOST_CANDIDATES, Evaluation
from scenopt_master.bench import distinct, identity
from scenopt_master.seeds import generator
from scenopt_master.study.validation import baseline_of

Alternatives = dict[str, Policy | Params]
"""By name, in the order given."""


def alternatives_of(spec: ProjectSpec, given: Evaluation) -> Alternatives:
    """All of them, in canonical form. Raises ProjectError for a wrong one."""
    space, baseline = Space.of(spec), baseline_of(spec)
    found: list[tuple[str, Policy | Params]] = []
    for at, (name, candidate) in enumerate(given.named):
        where = f"evaluation.candidates[{repr(name) if given.names else at}]"
        found.append((name, space.validate((baseline or {}) | candidate, where, bounded=False)))
    found += [(name, _policy(spec, name, each)) for name, each in given.policies.items()]
    # Today's setting keeps its name where a design happens to hold it.
    named = {}
    if spec.baseline and baseline and given.baseline and not name_of(baseline, dict(found)):
        named = {identity(baseline): spec.baseline.name}
    if given.grid:
        found += _numbered("grid", _grid(space, given.grid, baseline or {}), named)
    if given.hypercube:
        found += _numbered("point", _hypercube(space, given.hypercube, spec.seed), named)
    if spec.baseline and baseline and given.baseline and not name_of(baseline, dict(found)):
        found.append((spec.baseline.name, baseline))
    if not found:
        raise ProjectError(
            "evaluation: there is nothing to run; give candidates, a table, a policy, a grid "
            "or a hypercube"
        )
    _check_count(len(found))
    alternatives: Alternatives = {}
    for name, each in found:
        if alternatives.setdefault(name, each) is not each:
            raise ProjectError(f"evaluation: two alternatives are called {name!r:.80}")
    return alternatives


def name_of(params: Params | None, alternatives: Alternatives) -> str | None:
    """The first alternative that is this candidate."""
    fixed = ((name, each) for name, each in alternatives.items() if isinstance(each, dict))
    return next((name for name, each in fixed if identity(each) == identity(params)), None)


def _check_count(count: int) -> None:
    if count > MOST_CANDIDATES:
        raise ProjectError(
            f"evaluation: {count:,} alternatives, and at most {MOST_CANDIDATES:,} can be compared; "
            "a hypercube covers many parameters with fewer"
        )


def _numbered(
    noun: str, candidates: list[Params], named: dict[bytes, str]
) -> Iterator[tuple[str, Params]]:
    """A name is taken out of `named` as it is used."""
    for at, each in enumerate(distinct(candidates), 1):
        yield named.pop(identity(each), f"{noun} {at}"), each


def _policy(spec: ProjectSpec, name: str, document: dict[str, Any]) -> Policy:
    where, space = f"evaluation.policies[{name!r}]", Space.of(spec)
    try:
        policy = Policy(document)
    except PolicyError as error:
        raise ProjectError(f"{where}: {error}") from None
    for variable in policy.variables:
        if variable not in spec.scenarios.variables:
            hint = did_you_mean(variable, spec.scenarios.variables)
            raise ProjectError(
                f"{where}: it decides from {variable!r}, which scenarios.variables lacks; {hint}"
            )
    document = policy.to_dict()
    for entry in document["configurations"]:
        entry["params"] = space.validate(entry["params"], where, bounded=False)
    return Policy(document)


def _grid(space: Space, grid: int | dict[str, Any], baseline: Params) -> list[Params]:
    """Every combination that meets the constraints on parameters."""
    wanted = dict.fromkeys(space.parameters, grid) if isinstance(grid, int) else grid
    for name in wanted.keys() - space.parameters.keys():
        hint = did_you_mean(name, space.parameters)
        raise ProjectError(f"evaluation.grid: unknown parameter {name!r}; {hint}")
    levels = {
        name: each if isinstance(each, list) else _levels(space, name, each)
        for name, each in wanted.items()
    }
    _check_count(math.prod(map(len, levels.values())))
    rows = (dict(zip(levels, row, strict=True)) for row in itertools.product(*levels.values()))
    candidates = [space.validate(baseline | row, "evaluation.grid", bounded=False) for row in rows]
    if not (allowed := [each for each in candidates if not space.broken_by(each)]):
        raise ProjectError(f"evaluation.grid: every point breaks {space.broken_by(candidates[0])}")
    return allowed


def _levels(space: Space, name: str, count: int) -> list[Any]:
    """So many values of each element from end to end, and all of a choice or a permutation."""
    alone = Space({name: space.parameters[name].unconditional})
    if alone.orders:
        if alone.size > MOST_CANDIDATES:
            raise ProjectError(
                f"evaluation.grid: {name} has too many orders to compare them all; "
                "list some, or use a hypercube"
            )
        return [each[name] for each in alone.decode(alone.candidates())]
    axes = [
        alone.values(at, len(axis.values) or count).tolist() for at, axis in enumerate(alone.axes)
    ]
    _check_count(math.prod(map(len, axes)))
    points = np.array(list(itertools.product(*axes)), dtype=float)
    return [each[name] for each in distinct(alone.decode(points))]


def _hypercube(space: Space, count: int, seed: int) -> list[Params]:
    """A point that breaks a constraint on parameters is moved onto it."""
    from scipy.stats import qmc

    rng = generator(seed, "hypercube")
    points = np.empty((1, 0))
    if space.dimensions:
        points = space.repair(qmc.LatinHypercube(space.dimensions, rng=rng).random(count), rng)
    return space.decode(points[space.violation(points) == 0])
