"""Whose runs go to the queue next.

The queue is kept short, about one waiting workload for each slot, so that the choice is made
late and a new project gets the next free worker.
"""

from __future__ import annotations

import math
import time
from collections.abc import Sequence

from scenopt_master.evaluator.ledger import Ledger, OpenRun
from scenopt_master.evaluator.sizing import MOST_BYTES
from scenopt_master.evaluator.workloads import Cut

PATIENCE_SECONDS = 0.03
"""How long a study may take over its next requests before a part-filled workload goes anyway."""
SUSPECT_AFTER = 3
"""A run that has seen this many workers vanish travels alone, so that it takes no other along."""


def take_turns(ledgers: Sequence[Ledger], slots: int, target_seconds: float) -> list[Cut]:
    """Take runs from backlogs. Returns each new workload, and whether it may jump the queue."""
    active = [ledger for ledger in ledgers if ledger.project.status == "running"]
    opened = {ledger: ledger.workloads for ledger in active}
    total = slots_taken(ledgers)
    fair_share = math.ceil(slots / max(len(active), 1))
    wanting = [ledger for ledger in active if ledger.backlog]
    cuts = []
    while wanting:
        ledger = min(wanting, key=lambda it: (it.served + opened[it] * target_seconds, opened[it]))
        # A project that only some slots can serve is measured against those alone.
        confined = ledger.crew.confined
        taken, room = (opened[ledger], ledger.crew.seats) if confined else (total, slots)
        size = ledger.pace.size(ledger.unfinished, max(room, 1), target_seconds)
        owed = len(active) > 1 and opened[ledger] < min(fair_share, room)
        # A part-filled workload is for a slot that would otherwise idle, and is not about to fill.
        filling = time.monotonic() - (ledger.thinking_since or -math.inf) < PATIENCE_SECONDS
        full = len(ledger.backlog) >= size
        worthwhile = taken < 2 * room if full else taken < room and not filling
        if ledger.backlog and (owed or worthwhile):
            behind = any(it.served >= ledger.served for it in active if it is not ledger)
            cuts.append(Cut(ledger, _take(ledger, size), owed and behind))
            opened[ledger] += 1
            total += not confined
        else:
            wanting.remove(ledger)
    return cuts


def slots_taken(ledgers: Sequence[Ledger]) -> int:
    """The slots that open workloads hold or wait for, without those that wait for special ones."""
    confined = [ledger for ledger in ledgers if ledger.crew.confined]
    special = {name: w.slots for ledger in confined for name, w in ledger.crew.able.items()}
    wanted = sum(min(it.workloads, it.crew.seats) * it.crew.cores for it in confined)
    free = sum(ledger.workloads for ledger in ledgers if not ledger.crew.confined)
    return free + min(wanted, sum(special.values()))


def sample_usage(ledgers: Sequence[Ledger], slots: int, seconds: float) -> None:
    """Share the slots out among the projects by their open workloads, and note each one's part."""
    taken = slots_taken(ledgers)
    share, idle = min(1, slots / max(taken, 1)), max(slots - taken, 0)
    for ledger in ledgers:
        if ledger.project.status == "running":
            seats = ledger.crew.seats
            running = min(ledger.workloads * share, seats)
            ledger.usage.sample(seconds, seats, running, idle, thinking=not ledger.unfinished)


def _take(ledger: Ledger, size: int) -> list[OpenRun]:
    backlog = ledger.backlog
    runs = [backlog.popleft()]
    if runs[0].losses < SUSPECT_AFTER:
        for _ in range(min(size - 1, len(backlog), MOST_BYTES // len(runs[0].params))):
            runs.append(backlog.popleft())
    return runs
