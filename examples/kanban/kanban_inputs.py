"""The input sequences that drive a network (section 2): drawn, recorded, saved and loaded.

Given these, a network's path is deterministic, whatever its buffers hold.
"""

from __future__ import annotations

import csv
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
from kanban_network import Network

MARK = -1
"""Follows the last known entry of every sequence."""

COLUMNS = ["queue", "duration", "next"]


@dataclass(frozen=True, eq=False)
class Inputs:
    """The paper's u_D and u_R for each queue, and u_S for each node."""

    durations: Sequence[np.ndarray]
    """How long the queue's k-th service takes."""
    routes: Sequence[np.ndarray]
    """The number of the queue that its k-th customer goes to."""
    schedules: Sequence[np.ndarray]
    """The number of the queue that the node serves k-th. Empty if it goes by priority."""

    @classmethod
    def draw(cls, network: Network, rng: np.random.Generator, count: int) -> Inputs:
        """So many fresh entries for every sequence."""

        def pick(probabilities: Mapping[str, float]) -> np.ndarray:
            numbers = np.array([network.number[name] for name in probabilities], np.int64)
            if len(numbers) < 2:
                return numbers.repeat(count)
            bounds = np.cumsum(list(probabilities.values()))[:-1]
            return numbers.take(bounds.searchsorted(rng.random(count), side="right"))

        return cls(
            [queue.draw_durations(rng, count) for queue in network.queues],
            [pick(queue.next) for queue in network.queues],
            [pick(network.shares(node)) for node in network.nodes],
        )

    def __add__(self, later: Inputs) -> Inputs:
        def join(first: Sequence[np.ndarray], second: Sequence[np.ndarray]) -> list[np.ndarray]:
            return [np.concatenate(pair) for pair in zip(first, second, strict=True)]

        return Inputs(
            join(self.durations, later.durations),
            join(self.routes, later.routes),
            join(self.schedules, later.schedules),
        )

    def split(self, by_queue: np.ndarray, by_node: np.ndarray) -> tuple[Inputs, Inputs]:
        """The first so many entries of each queue's and each node's sequences, and the rest."""

        def cut(sequences: Sequence[np.ndarray], at: np.ndarray) -> list[list[np.ndarray]]:
            pairs = list(zip(sequences, at.tolist(), strict=True))
            return [[entries[:n] for entries, n in pairs], [entries[n:] for entries, n in pairs]]

        first, rest = zip(
            cut(self.durations, by_queue),
            cut(self.routes, by_queue),
            cut(self.schedules, by_node),
            strict=True,
        )
        return Inputs(*first), Inputs(*rest)

    @cached_property
    def marked(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Durations, routes and schedules as tables with a row for each sequence, then marks."""
        return _with_marks(self.durations), _with_marks(self.routes), _with_marks(self.schedules)

    def save(self, network: Network, path: Path) -> None:
        """Write a trace: one row for each service, with each node's rows in order."""
        names = list(network.number)
        served = [0] * len(network.queues)
        with path.open("w", encoding="utf-8", newline="") as file:
            writer = csv.writer(file, lineterminator="\n")
            writer.writerow(COLUMNS)
            for node, schedule in zip(network.nodes, self.schedules, strict=True):
                own = [n for n, queue in enumerate(network.queues) if queue.node == node]
                in_any_order = np.repeat(own, [len(self.durations[n]) for n in own])
                for n in schedule if network.shares(node) else in_any_order:
                    k = served[n]
                    writer.writerow([names[n], self.durations[n][k], names[self.routes[n][k]]])
                    served[n] += 1

    @classmethod
    def load(cls, network: Network, path: Path) -> Inputs:
        """Read a trace. Rows of different nodes may be mixed, as in a log of the plant."""
        durations: list[list[float]] = [[] for _ in network.queues]
        routes: list[list[int]] = [[] for _ in network.queues]
        schedules: dict[str, list[int]] = {node: [] for node in network.nodes}
        with path.open(encoding="utf-8-sig", newline="") as file:
            rows = csv.DictReader(file, restval="")
            if not set(COLUMNS) <= set(rows.fieldnames or ()):
                raise ValueError(f"{path.name}: a trace needs the columns {', '.join(COLUMNS)}")
            for row in rows:
                try:
                    number, duration, route = _read_service(network, row)
                except ValueError as error:
                    raise ValueError(f"{path.name}, line {rows.line_num}: {error}") from None
                durations[number].append(duration)
                routes[number].append(route)
                if network.queues[number].share is not None:
                    schedules[network.queues[number].node].append(number)
        return cls(
            [np.array(entries, float) for entries in durations],
            [np.array(entries, np.int64) for entries in routes],
            [np.array(entries, np.int64) for entries in schedules.values()],
        )


def _read_service(network: Network, row: Mapping[str, str]) -> tuple[int, float, int]:
    queue = next((queue for queue in network.queues if queue.name == row["queue"]), None)
    if queue is None:
        raise ValueError(f"the network has no queue {row['queue']!r}")
    if row["next"] not in queue.next:
        raise ValueError(f"queue {queue.name} has no route to {row['next']!r}")
    duration = float(row["duration"])
    if not 0 <= duration < math.inf:
        raise ValueError(f"the duration {row['duration']} is negative or not finite")
    return network.number[queue.name], duration, network.number[row["next"]]


def _with_marks(sequences: Sequence[np.ndarray]) -> np.ndarray:
    table = np.full((len(sequences), max(map(len, sequences)) + 1), MARK, sequences[0].dtype)
    for row, entries in zip(table, sequences, strict=True):
        row[: len(entries)] = entries
    return table
