"""The few candidates worth remembering. Their number is fixed, so a long search stays small."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

from scenopt.space import Floats
from scenopt.spec import Params
from scenopt_master.bench import identity
from scenopt_master.lab import Outcome
from scenopt_master.search.runner import Batch
from scenopt_master.statistics import Scorer, Scores

_KEPT = 32


@dataclass(slots=True, eq=False)
class Entry:
    """A candidate and the outcomes of its search runs, by replication."""

    point: Floats
    params: Params
    runs: dict[int, Outcome] = field(default_factory=dict)
    key: tuple[float, ...] = (math.inf,)
    scored: int = 0
    """How many runs the key was worked out from."""

    @property
    def usable(self) -> bool:
        """Whether it has been run, and did not fail."""
        return math.isfinite(self.key[0])

    def scores(self, scorer: Scorer) -> Scores:
        """Its scores over all its runs."""
        return scorer.score([self.params], list(self.runs.values()))


class Leaders:
    """The best candidates by their own runs, and the ones that an optimizer believes in."""

    def __init__(self, scorer: Scorer) -> None:
        self._scorer = scorer
        self._entries: dict[bytes, Entry] = {}
        self._followed: dict[bytes, Entry] = {}
        self.believed: list[Entry] = []
        """An optimizer's own choices, best first."""
        self._trusted: Entry | None = None
        self._latest: Batch | None = None
        self._bar: tuple[float, ...] = (math.inf,)

    def ranked(self) -> list[Entry]:
        """The usable candidates, best first."""
        entries = (self._entries | self._followed).values()
        return sorted((entry for entry in entries if entry.usable), key=lambda entry: entry.key)

    def get(self, key: bytes) -> Entry | None:
        """The candidate with this identity, if it is remembered."""
        return self._entries.get(key) or self._followed.get(key)

    def first(self, *, noisy: bool) -> Entry | None:
        """The leader. Under noise, a trusted choice leads whatever its own runs say."""
        if noisy and self._trusted and self._trusted.usable:
            return self._trusted
        return next(iter(self.ranked()), None)

    def follow(self, entries: Sequence[Entry]) -> list[Entry]:
        """Remember these whatever they score, in place of those followed before."""
        self._followed = {(k := identity(e.params)): self.get(k) or e for e in entries}
        return list(self._followed.values())

    def believe(self, entries: Sequence[Entry], *, trusted: bool) -> None:
        """Follow an optimizer's choices. A new first choice is trusted once it has been run."""
        before, self.believed = self.believed[:1], self.follow(entries)
        if self._latest:
            self._update(self._latest)
        usable = (entry for entry in self.believed[:1] + before if entry.usable)
        self._trusted = next(usable, self._trusted) if trusted else None

    def add(self, batch: Batch) -> None:
        """Take note of new runs."""
        self._latest = batch
        for row in batch.scores.order()[:_KEPT].tolist():
            if (rank := batch.scores.key(row)) >= self._bar:
                break
            if (key := batch.keys[row]) not in self._entries:
                runs = batch.runs_of(row)
                entry = Entry(
                    batch.points[row].copy(), batch.candidates[row], runs, rank, len(runs)
                )
                self._entries[key] = self._followed.get(key, entry)
        self._update(batch)
        if len(self._entries) > _KEPT:
            kept = sorted(self._entries.items(), key=lambda item: item[1].key)[:_KEPT]
            self._entries, self._bar = dict(kept), kept[-1][1].key

    def _update(self, batch: Batch) -> None:
        known = self._entries | self._followed
        if known.keys().isdisjoint(batch.keys):
            return
        touched = {}
        for row in [row for row, key in enumerate(batch.keys) if key in known]:
            known[batch.keys[row]].runs |= batch.runs_of(row)
            touched[known[batch.keys[row]]] = row
        for entry, row in touched.items():
            if len(entry.runs) == batch.replications.shape[1]:
                entry.key, entry.scored = batch.scores.key(row), len(entry.runs)
            elif len(entry.runs) > 1.1 * entry.scored:
                entry.key, entry.scored = entry.scores(self._scorer).key(0), len(entry.runs)
                self._bar = max(self._bar, entry.key)
