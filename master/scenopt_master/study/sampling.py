"""The runs of a sensitivity analysis, by number. A larger budget holds those of a smaller one.

Scattered point j has the numbers 2j and, for its repeat, 2j + 1. Pick-and-freeze blocks follow.
Each has A, B, A again, and then for each input A with that input taken from B.
"""

from __future__ import annotations

import zlib

import numpy as np
import orjson
from numpy.typing import NDArray
from scipy.stats import qmc

from scenopt.space import Floats
from scenopt.spec import ProjectSpec
from scenopt_master.bench import Runs
from scenopt_master.lab import Scenario
from scenopt_master.seeds import FIRST_SAMPLED, generator, sampled_replications
from scenopt_master.study.factors import Inputs

MOST_SCATTERED = 8000
"""The most runs that come before the blocks. Without blocks there may be twice as many."""
_FIRST_BLOCK = 4 * MOST_SCATTERED
_NAMES = {"objective": {"name", "unit"}, "scenarios": {"label"}}
"""What things are called has no say in the seeds."""

Numbers = NDArray[np.int64]


class Sampling:
    """Points follow scrambled Halton sequences.

    Sobol's is a regular fraction in choices of 2 or 4 values, and would confound interactions.
    """

    def __init__(self, spec: ProjectSpec, *, whole_rows: bool = False) -> None:
        self.inputs, self._seed = Inputs(spec, whole_rows=whole_rows), spec.seed
        self.size = len(self.inputs.factors)
        document = spec.model_dump(mode="json", exclude_unset=True, by_alias=True, exclude=_NAMES)
        ranges = [document.get(key) for key in ("parameters", "objective", "scenarios")]
        self._checksum = zlib.crc32(orjson.dumps(ranges))
        self._drawn: dict[int, Floats] = {}

    def blocks(self, count: int) -> Numbers:
        """(count, 3 + inputs) The numbers of the first blocks' runs."""
        return _FIRST_BLOCK + np.arange(count * (self.size + 3)).reshape(count, -1)

    def points(self, numbers: Numbers) -> Floats:
        """(runs, inputs) For runs that are all scattered, or all in blocks."""
        if numbers.max(initial=0) < _FIRST_BLOCK:
            return self._sequence(self.size, numbers // 2)
        block, slot = np.divmod(numbers - _FIRST_BLOCK, self.size + 3)
        a, b = np.hsplit(self._sequence(2 * self.size, block), 2)
        return np.where((slot[:, None] == 1) | (slot[:, None] - 3 == np.arange(self.size)), b, a)

    def runs(self, numbers: Numbers) -> Runs:
        """Each is on a seed of its own."""
        scenarios, candidates = self.inputs.runs(self.points(numbers), numbers.tolist())
        return scenarios, candidates, sampled_replications(self._checksum, numbers.tolist())

    def scenario(self, scenario: int, replication: int) -> Scenario | None:
        """The one that was made up for a stored run. None if the project has changed since."""
        number = scenario - FIRST_SAMPLED
        if sampled_replications(self._checksum, [number]) != [replication]:
            return None
        return self.runs(np.array([number]))[0][0]

    def _sequence(self, width: int, rows: Numbers) -> Floats:
        if (needed := int(rows.max(initial=0)) + 1) > len(self._drawn.get(width, ())):
            rng = generator(
                self._seed, "sensitivity", "scattered" if width == self.size else "blocks"
            )
            self._drawn[width] = qmc.Halton(width, rng=rng).random(2 * needed)
        return np.asarray(self._drawn[width][rows])
