"""What a search takes over from the runs made before its project was changed."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
import orjson

from scenopt.space import Floats, Space
from scenopt.spec import Params
from scenopt_master.bench import identity
from scenopt_master.lab import EarlierRun, Outcome
from scenopt_master.search.front import MOST_POINTS
from scenopt_master.search.leaders import Entry
from scenopt_master.search.runner import Batch, Runner
from scenopt_master.seeds import FIRST_RETRY, Stream
from scenopt_master.statistics.scores import error_of

_CHUNK = 4096
_ELITES = 16


@dataclass(slots=True)
class _Candidate:
    params: Params
    runs: dict[int, Outcome] = field(default_factory=dict)


class History:
    """Earlier runs. Of confirmation runs it keeps who was run and never what came out."""

    def __init__(
        self, earlier: Sequence[EarlierRun], space: Space, baseline: Params | None
    ) -> None:
        self.runs = [run for run in earlier if run.replication < Stream.AGGREGATION]
        """Those that count against the budget."""
        confirmed = Counter[bytes]()
        self.batches: list[Batch] = []
        searched: dict[bytes, _Candidate] = {}
        for run in self.runs:
            name = identity(run.params)
            if run.replication < Stream.CONFIRMATION:
                searched.setdefault(name, _Candidate(run.params)).runs[run.replication] = (
                    run.outcome
                )
            else:
                confirmed[name] += 1
        for candidate in searched.values():
            for number in [number for number in candidate.runs if number >= FIRST_RETRY]:
                candidate.runs[number - FIRST_RETRY] = candidate.runs.pop(number)
        self._inside = [
            _Candidate(params, candidate.runs)
            for candidate in searched.values()
            if (params := space.admit(candidate.params)) is not None
        ]
        self.searched = sum(len(candidate.runs) for candidate in searched.values())
        self.inside = sum(len(candidate.runs) for candidate in self._inside)
        """How many of the `searched` runs lie in today's space."""
        # The baseline is confirmed beside every winner, so it is the winner only if alone.
        winners = sorted(confirmed, key=lambda c: (orjson.loads(c) != baseline, confirmed[c]))
        self._winner = space.admit(orjson.loads(winners[-1])) if winners else None
        self._confirmed = [orjson.loads(name) for name, count in confirmed.items() if count > 2]

    def standing(self, space: Space) -> list[Params]:
        """The candidates that were confirmed, unless the change has ruled out most of them."""
        inside = [params for params in self._confirmed if space.admit(params)]
        return inside[-MOST_POINTS:] if 2 * len(inside) > max(len(self._confirmed), 4) else []

    def replay(self, runner: Runner) -> Iterator[Batch]:
        """Record the runs that lie in today's space, roughly in the order they were made."""
        size = min(len(self._inside) // 20 + 1, _CHUNK)
        for first in range(0, len(self._inside), size):
            alike: dict[int, list[_Candidate]] = {}
            for candidate in self._inside[first : first + size]:
                alike.setdefault(len(candidate.runs), []).append(candidate)
            for group in alike.values():
                candidates = [candidate.params for candidate in group]
                replications = np.array([sorted(candidate.runs) for candidate in group])
                outcomes = [c.runs[number] for c in group for number in sorted(c.runs)]
                batch = runner.record(runner.place(candidates), candidates, replications, outcomes)
                self.batches.append(batch)
                yield batch

    def elites(self) -> list[Entry]:
        """The candidates most surely good, so that a lucky single run does not lead.

        The last winner stays first unless today's objective shows that it should not.
        """
        # The best of n lucky draws lies about this many deviations out.
        bias = math.sqrt(2 * math.log(len(self._inside) + 1)) * self._noise()
        found = []
        for batch in self.batches:
            scores = batch.scores
            won = np.array([params == self._winner for params in batch.candidates])
            margin = np.where(won, -2.0, 1.5)[:, None] * bias / math.sqrt(scores.samples.shape[1])
            ranks = scores.keys.copy()
            ranks[:, 0] = np.maximum(scores.excess + margin[:, 1:], 0).sum(axis=1)
            ranks[:, 1] += margin[:, 0] if ranks.shape[1] == 2 else 0
            order = np.lexsort(ranks.T[::-1])
            for row in order[~scores.failed[order]][:_ELITES].tolist():
                runs = batch.runs_of(row)
                entry = Entry(
                    batch.points[row], batch.candidates[row], runs, scores.key(row), len(runs)
                )
                found.append(((*ranks[row].tolist(), not won[row]), entry))
        return [entry for _, entry in sorted(found, key=lambda pair: pair[0])[:_ELITES]]

    def _noise(self) -> Floats:
        """The typical deviation of one run: of its loss, then of each constraint's excess."""
        deviations = [
            error_of(batch.scores.responses[~batch.scores.failed]) * math.sqrt(width)
            for batch in self.batches
            if (width := batch.replications.shape[1]) > 1 and not batch.scores.failed.all()
        ]
        if not deviations:
            return np.zeros(self.batches[0].scores.responses.shape[2] if self.batches else 1)
        return np.median(np.vstack(deviations), axis=0)
