"""What can be known to be wrong with a search before any run is made."""

from __future__ import annotations

import numpy as np

from scenopt.errors import ProjectError
from scenopt.expression import Constraint
from scenopt.space import Space, columns_of
from scenopt.spec import ProjectSpec
from scenopt_master.optimizers import registry
from scenopt_master.seeds import STREAM_LENGTH, generator
from scenopt_master.statistics import required_results


def check(spec: ProjectSpec) -> None:
    """Raise `ProjectError` for a wrong optimizer, option, start, baseline or expression."""
    space, search = Space.of(spec), spec.search
    _check_expressions(spec)
    space.sample(generator(spec.seed, "check"), 1)
    optimizer = registry.load(search.optimizer)
    optimizer.check(space, spec.objective, optimizer.parse_options(search.options))
    for number, start in enumerate(search.start):
        space.validate(start, f"search.start[{number}]")
    if spec.baseline:
        space.validate(spec.baseline.params, "baseline.params", bounded=False)
    if search.budget > STREAM_LENGTH:
        raise ProjectError(f"search.budget: at most {STREAM_LENGTH:,} runs for one scenario")
    if search.replications and search.replications > search.budget:
        raise ProjectError(
            f"search.replications: {search.replications} is more than the budget ({search.budget})"
        )


def _check_expressions(spec: ProjectSpec) -> None:
    """Try each expression on a candidate: faults of type and shape do not depend on the values."""
    free = Space(spec.parameters)
    candidate = free.decode(np.full((1, free.dimensions), 0.5))
    columns = columns_of(candidate, spec.parameters, spec.parameters)
    columns |= {name: np.ones(1) for name in required_results(spec)}
    for expression in spec.objective.expressions():
        try:
            if isinstance(expression, Constraint):
                expression.excess(columns, 1)
            else:
                expression.evaluate(columns, 1)
        except ProjectError as error:
            raise ProjectError(f"objective: {error}") from None
