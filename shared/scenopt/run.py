"""What a Python simulation is called with."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import numpy as np


class Run:
    """One execution of the simulation: a candidate, a scenario and a replication's seed."""

    __slots__ = ("_rng", "params", "scenario", "scenario_seed", "seed")

    def __init__(
        self,
        params: dict[str, Any],
        *,
        scenario: dict[str, Any] | None = None,
        scenario_seed: int = 0,
        seed: int = 0,
    ) -> None:
        self.params = params
        self.scenario = {} if scenario is None else scenario
        self.scenario_seed = scenario_seed
        self.seed = seed
        self._rng: np.random.Generator | None = None

    @property
    def rng(self) -> np.random.Generator:
        """A generator seeded with `seed`, made on first use: that costs more than a fast run."""
        if self._rng is None:
            from numpy.random import default_rng

            self._rng = default_rng(self.seed)
        return self._rng

    def __repr__(self) -> str:
        return (
            f"Run({self.params!r}, scenario={self.scenario!r}, "
            f"scenario_seed={self.scenario_seed}, seed={self.seed})"
        )
