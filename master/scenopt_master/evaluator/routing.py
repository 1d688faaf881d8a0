"""Which queue a workload goes into, and when.

Most go into the queue that all workers share. One that not every worker may take goes into the own
queue of a worker that may, and waits here until such a worker has room.
"""

from __future__ import annotations

import time
from collections import Counter
from collections.abc import Collection

from scenopt.wire import Heartbeat
from scenopt_master.evaluator.ledger import Ledger
from scenopt_master.evaluator.roster import Roster
from scenopt_master.evaluator.workloads import OpenWorkload


def route(
    workloads: Collection[OpenWorkload], roster: Roster, target_seconds: float
) -> list[tuple[OpenWorkload, str | None]]:
    """The unsent workloads that can go now, each with its worker, or None for the shared queue."""
    unsent = [workload for workload in workloads if not workload.sent]
    if not any(_is_directed(w) or w.ledger.crew.simulation.max_parallel for w in unsent):
        return [(workload, None) for workload in unsent]
    out: Counter[Ledger] = Counter()
    load: Counter[str | None] = Counter()
    promised: Counter[str | None] = Counter()
    for workload in workloads:
        if workload.sent:
            out[workload.ledger] += 1
            load[workload.worker] += workload.ledger.crew.cores
            promised[workload.worker] += workload.ledger.crew.cores * _is_directed(workload)

    routes: list[tuple[OpenWorkload, str | None]] = []
    full: set[tuple[Ledger, frozenset[str]]] = set()
    for workload in sorted(unsent, key=lambda it: (not it.at_front, it.ledger.served)):
        ledger, crew = workload.ledger, workload.ledger.crew
        most = crew.simulation.max_parallel
        if most and (out[ledger] >= most or time.monotonic() < crew.not_before):
            continue
        name = None
        if _is_directed(workload):
            if (ledger, workload.only) in full or not (workers := candidates(workload)):
                continue
            # A short workload may wait at a busy worker, which then never waits for the master.
            depth = 2 if crew.cores == 1 and 0 < ledger.pace.seconds <= target_seconds else 1
            roomy = [n for n, w in workers.items() if promised[n] + crew.cores <= depth * w.slots]
            name = min(
                roomy or workers, key=lambda n: (not roster.is_well(n), load[n] / workers[n].slots)
            )
            # Without room it keeps its place, or narrower runs would pass a wide one for ever.
            load[name] += crew.cores
            promised[name] += crew.cores
            if not roomy:
                full.add((ledger, workload.only))
                continue
        out[ledger] += 1
        routes.append((workload, name))
    return routes


def candidates(workload: OpenWorkload) -> dict[str, Heartbeat]:
    """The workers that a workload may be sent to."""
    able = workload.ledger.crew.able
    return {name: able[name] for name in workload.only if name in able} or able


def _is_directed(workload: OpenWorkload) -> bool:
    return workload.ledger.crew.choosy or bool(workload.only)
