"""A queueing network, described in data: servers, their queues, and where customers go next."""

from __future__ import annotations

import math
import tomllib
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

EXIT = "exit"
"""The destination of a customer who leaves the network."""


@dataclass(frozen=True)
class Queue:
    """The customers of one class at one node."""

    node: str
    service: Mapping[str, Any]
    """`distribution`, which is `constant` or a method of NumPy's Generator, and its arguments."""
    next: Mapping[str, float] = field(default_factory=lambda: {EXIT: 1.0})
    """The probability of each destination."""
    customer_class: str = ""
    source: bool = False
    """Never runs out of customers."""
    share: float | None = None
    """The probability that its node serves this queue next. Absent: the node goes by priority."""

    @property
    def name(self) -> str:
        """How destinations and traces refer to this queue."""
        return f"{self.node}:{self.customer_class}" if self.customer_class else self.node

    def draw_durations(self, rng: np.random.Generator, count: int) -> np.ndarray:
        """So many service times."""
        arguments = dict(self.service)
        distribution = arguments.pop("distribution", None)
        try:
            if distribution == "constant":
                durations = np.full(count, float(arguments["value"]))
            else:
                durations = getattr(rng, distribution)(**arguments, size=count).astype(float)
        except (AttributeError, KeyError, TypeError, ValueError) as error:
            raise ValueError(f"queue {self.name}: cannot draw {self.service}: {error}") from None
        if not 0 <= durations.min(initial=0) <= durations.max(initial=0) < math.inf:
            raise ValueError(f"queue {self.name}: {self.service} gave a negative or endless time")
        return durations


@dataclass(frozen=True)
class Network:
    """Queues in order of priority. Each node is one server, shared by that node's queues."""

    queues: tuple[Queue, ...]

    def __post_init__(self) -> None:
        names = [queue.name for queue in self.queues]
        for queue in self.queues:
            if queue.name == EXIT or names.count(queue.name) > 1:
                raise ValueError(f"queue {queue.name}: that name is already taken")
            if unknown := sorted(queue.next.keys() - {EXIT, *self.buffers}):
                raise ValueError(f"queue {queue.name}: next names {unknown[0]}, which is no buffer")
            _check_probabilities(f"queue {queue.name}: next", queue.next.values())
        for node in self.nodes:
            shares = [queue.share for queue in self.queues if queue.node == node]
            if any(share is not None for share in shares):
                _check_probabilities(f"node {node}: the shares", [share or 0 for share in shares])
        self._check_flow()

    def _check_flow(self) -> None:
        """Customers who could circle for ever would keep a simulation from ending."""
        if not any(queue.source for queue in self.queues):
            raise ValueError("the network needs a queue with source = true")
        leads_out = {EXIT}
        for _ in self.queues:
            for queue in self.queues:
                if any(queue.next.get(name) for name in leads_out):
                    leads_out.add(queue.name)
        if trapped := [queue.name for queue in self.queues if queue.name not in leads_out]:
            raise ValueError(f"queue {trapped[0]}: no route from it leaves the network")

    @classmethod
    def load(cls, path: Path) -> Network:
        """Read a TOML file of `[[queue]]` tables."""
        tables = tomllib.loads(path.read_text(encoding="utf-8")).get("queue", [])
        try:
            return cls(tuple(Queue(**table) for table in tables))
        except (TypeError, ValueError) as error:
            raise ValueError(f"{path.name}: {error}") from None

    @cached_property
    def nodes(self) -> list[str]:
        """The servers' names."""
        return list(dict.fromkeys(queue.node for queue in self.queues))

    @cached_property
    def buffers(self) -> list[str]:
        """The queues that an allocation gives slots to, in its order."""
        return [queue.name for queue in self.queues if not queue.source]

    @cached_property
    def number(self) -> dict[str, int]:
        """Each queue's position by its name. The exit comes after the last queue."""
        return {name: n for n, name in enumerate([*(queue.name for queue in self.queues), EXIT])}

    def shares(self, node: str) -> dict[str, float]:
        """The probability that a node serves each queue next. Empty if it goes by priority."""
        return {q.name: q.share for q in self.queues if q.node == node and q.share is not None}

    def rerouted(self, name: str, destinations: Mapping[str, float]) -> Network:
        """The same network with other routing probabilities out of one queue."""
        queues = list(self.queues)
        queues[self.number[name]] = replace(queues[self.number[name]], next=destinations)
        return Network(tuple(queues))


def _check_probabilities(where: str, values: Collection[float]) -> None:
    if any(value < 0 for value in values) or not math.isclose(sum(values), 1, abs_tol=1e-6):
        raise ValueError(f"{where} must be probabilities that add up to 1, not {list(values)}")
