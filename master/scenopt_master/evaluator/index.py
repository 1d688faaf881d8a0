"""Finding a run that an earlier master, or an earlier revision, has stored."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np

from scenopt_master.bench import run_keys


class RunIndex:
    """The numbers of one scenario's runs. Sorted arrays fill several times faster than a dict."""

    def __init__(self, pages: Iterable[tuple[list[int], list[int], list[bytes]]]) -> None:
        """Each page has the numbers, replications and parameters of some runs."""
        columns = [
            np.array([run_keys(params, replications), numbers], dtype=np.int64)
            for numbers, replications, params in pages
        ]
        # A last key that is above all others spares a search the check for its end.
        keys, numbers = np.hstack([*columns, [[np.iinfo(np.int64).max], [0]]])
        order = np.argsort(keys)
        self._keys, self._numbers = keys[order], numbers[order]

    def numbers(self, keys: Sequence[int]) -> list[int]:
        """The number of each run, or 0 if it is not here."""
        wanted = np.array(keys, dtype=np.int64)
        # In rising order, each search finds what the last one read still in the processor's cache.
        order, at = np.argsort(wanted), np.empty(len(wanted), dtype=np.intp)
        at[order] = self._keys.searchsorted(wanted[order])
        numbers: list[int] = (self._numbers[at] * (self._keys[at] == wanted)).tolist()
        return numbers
