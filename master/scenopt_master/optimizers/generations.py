"""How large a generation is when the user does not say."""

from __future__ import annotations

from scenopt_master.optimizers.base import Problem


def population(problem: Problem, usual: int, *, generations: int, least: int = 8) -> int:
    """The `usual` size, or less if the budget would not last that many generations.

    It is never too small to fill the project's `search.width`.
    """
    affordable = problem.budget // (problem.replications * generations)
    return max(min(usual, affordable), least, (problem.width or 0) // problem.replications)
