"""Every random stream of a project, derived from its seed by address."""

from __future__ import annotations

import itertools
import math
import zlib
from collections.abc import Sequence
from enum import IntEnum
from functools import lru_cache

import numpy as np

_MASK = 2**31 - 1
STREAM_LENGTH = 100_000_000
FIRST_UNSEEN = 1_000_000_000
"""Scenarios drawn for validation are numbered from here, clear of any that a user adds."""
FIRST_EVALUATED = 1_250_000_000
"""Scenarios drawn for an evaluation are numbered from here."""
FIRST_RECALLED = 1_125_000_000
"""Conditions that are known only from `search.history` are numbered from here."""
FIRST_PRACTICE = 1_500_000_000
"""Scenarios drawn to learn from are numbered from here."""
FIRST_SAMPLED = 2_000_000_000
"""Scenarios made up by a sensitivity analysis are numbered from here."""


class Stream(IntEnum):
    """The first replication number of each stage. Stages never share a replication."""

    SEARCH = 0
    CONFIRMATION = STREAM_LENGTH
    AGGREGATION = 2 * STREAM_LENGTH
    VALIDATION = 3 * STREAM_LENGTH

    @classmethod
    def of(cls, replication: int) -> Stream:
        """The stage that a replication belongs to."""
        return cls(replication - replication % STREAM_LENGTH)


# Aggregation's replications come in eight parts: its table of candidates, six turns of searching
# for classes, and the measurement of losses.
_PART = STREAM_LENGTH // 8
FIRST_LOSS = Stream.AGGREGATION + 7 * _PART
FIRST_HELD_OUT = Stream.VALIDATION + 4 * _PART
"""Cross-validation has the second half of validation's replications."""
FIRST_EVALUATION = Stream.VALIDATION + STREAM_LENGTH
"""Experiments lie beyond every stage, so their seeds played no part in any search or choice."""
KEPT_REPLICATION = 2_000_000_000
"""The one on which a recommended candidate is run for the files of `simulation.keep`."""


def evaluation_numbers(rows: int) -> tuple[int, int]:
    """An evaluation's first replication and unseen scenario, given so many rows of history.

    Those may be the runs of an earlier evaluation, whose seeds then helped to choose the answer.
    """
    shift = (rows and 1 + rows % 15) * (STREAM_LENGTH // 16)
    return FIRST_EVALUATION + shift, FIRST_EVALUATED + shift


def sampled_replications(design: int, numbers: Sequence[int]) -> list[int]:
    """A replication for each run of a sensitivity analysis, whose inputs have this checksum.

    Under another design a made-up scenario has other conditions, so its runs must not be reused.
    """
    return [FIRST_EVALUATION + STREAM_LENGTH + design % 10**9 + number for number in numbers]


def recheck_replication(of: int, number: int) -> int:
    """A replication for running an outlier's candidate again: from the end of its stage's."""
    return max(Stream.of(of), Stream.AGGREGATION) + STREAM_LENGTH - 1 - number


FIRST_RETRY = STREAM_LENGTH // 2
"""A search's run that fails is tried again on the replication so much higher."""
FIRST_ELSEWHERE = FIRST_RETRY * 4 // 5
"""What a model is told as the replications of runs from elsewhere."""
_OWN_SEEDS = 4096


def is_elsewhere(replication: int) -> bool:
    """Whether a model's observation came from `search.history`."""
    return FIRST_ELSEWHERE <= replication < FIRST_RETRY


def own_replications(candidates: Sequence[bytes], count: int) -> np.typing.NDArray[np.int64]:
    """The first of `count` replications for each candidate that need not share its seeds."""
    sums = np.fromiter(map(zlib.crc32, candidates), np.int64, len(candidates))
    return sums % _OWN_SEEDS * count % FIRST_RETRY


def class_replication(turn: int, number: int) -> int:
    """A replication of the searches for classes. Each turn, from 0 to 5, has its own."""
    return Stream.AGGREGATION + (turn + 1) * _PART + number % _PART


def generator(seed: int, *address: int | str) -> np.random.Generator:
    """The random stream at an address such as `("search", 3)`."""
    key = [zlib.crc32(part.encode()) if isinstance(part, str) else part for part in address]
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=key))


def scenario_seed(seed: int, scenario: int) -> int:
    """The seed from which a simulation makes a scenario's environment."""
    return _permute([scenario], _keys(seed, "scenarios"))[0]


def spread(seed: int, dimensions: int, numbers: Sequence[int]) -> np.typing.NDArray[np.float64]:
    """A point of the unit cube for each scenario. Consecutive ones cover it evenly.

    This is Halton's sequence with each digit's values shuffled. SciPy's cannot jump to a number.
    Studied, unseen and practice scenarios are shuffled apart, or they would share leading digits.
    """
    given = np.asarray(numbers, dtype=np.int64)
    kinds = np.searchsorted([FIRST_UNSEEN, FIRST_PRACTICE], given, side="right")
    points = np.zeros((len(given), dimensions))
    for axis in range(dimensions):
        shuffles = _shuffles(seed, axis)
        _, places, base = shuffles.shape
        powers = base ** np.arange(places)
        digits = shuffles[kinds[:, None], np.arange(places), given[:, None] // powers % base]
        points[:, axis] = (digits @ powers[::-1] + 0.5) / base**places
    return points


@lru_cache(maxsize=256)
def _shuffles(seed: int, axis: int) -> np.typing.NDArray[np.int64]:
    """(kinds of scenario, places, digits) in the base of an axis, which is the next prime."""
    primes = (n for n in itertools.count(2) if all(n % d for d in range(2, math.isqrt(n) + 1)))
    base = next(itertools.islice(primes, axis, None))
    digits = np.tile(np.arange(base), (3, math.ceil(math.log(_MASK, base)), 1))
    return generator(seed, "ranges", axis).permuted(digits, axis=2)


def run_seeds(seed: int, scenario: int, replications: Sequence[int]) -> list[int]:
    """The seed of each replication of a scenario, the same for every candidate."""
    return _permute(replications, _keys(seed, "runs", scenario))


@lru_cache(maxsize=4096)
def _keys(seed: int, *address: int | str) -> tuple[int, ...]:
    return tuple(generator(seed, *address).integers(_MASK, size=3).tolist())


def _permute(numbers: Sequence[int], keys: tuple[int, ...]) -> list[int]:
    """A keyed one-to-one shuffle of the 31-bit integers.

    Seeds drawn at random from so few would collide after some 50,000 replications, and a
    confirmation run could then repeat a search run. Each step here can be undone, so none do.
    """
    x = np.asarray(numbers, dtype=np.int64)
    for key in keys:
        x = ((x ^ key) * 0x2C1B3C6D) & _MASK
        x ^= x >> 15
    return x.tolist()  # type: ignore[no-any-return]
